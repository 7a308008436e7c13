"""What a cell's tags and comments ask of a check, as nbval reads them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

NEVER_RUN = "skip-execution"  # papermill's own tag, which nbval does not know
INJECTED = "injected-parameters"  # the tag of the cell in which papermill passes values


class Options(NamedTuple):
    """Whether a cell is left out, whether its outputs count, and whether it may fail."""

    skip: bool
    check: bool
    may_raise: bool


def options_of(cell: Mapping[str, Any]) -> Options:
    """A cell's options for the check. A comment such as `# NBVAL_CHECK_OUTPUT` overrides a tag."""
    from nbval.plugin import find_comment_markers, find_metadata_tags  # slow to import

    metadata = cell.get("metadata", {})
    asked = dict(find_metadata_tags(metadata)) | dict(find_comment_markers("".join(cell["source"])))
    return Options(
        skip=asked.get("skip", False) or NEVER_RUN in tags_of(cell),
        check=asked.get("check", True),
        may_raise=asked.get("check_exception", False),
    )


def tags_of(cell: Mapping[str, Any]) -> list[str]:
    """The cell's tags, if it has any."""
    return list(cell.get("metadata", {}).get("tags", []))
