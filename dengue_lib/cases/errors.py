"""A file that cannot be read, or can be read in more than one way."""

from __future__ import annotations

from typing import NamedTuple

THROUGH_PANDAS = (
    "If no option fits the file, read it with pandas: pass a series by date to fit, or save it "
    "with to_csv."
)


class CaseFileError(ValueError):
    """A file of cases that cannot be read, or can be read in more than one way.

    The message names the row or the column, and the option of `read_cases` that settles it.

    Examples
    --------
    >>> from dengue_lib import CaseFileError, read_cases
    >>> try:
    ...     read_cases("no_such_file.csv")
    ... except CaseFileError as error:
    ...     print(error)
    There is no file no_such_file.csv.
    """

    def _render_traceback_(self) -> list[str]:
        """The line that IPython shows instead of a traceback."""
        return [f"CaseFileError: {self}"]


class Way(NamedTuple):
    """Options that might settle a refusal, and the words that advise them."""

    words: str
    options: dict[str, str]


class Unsettled(CaseFileError):
    """A refusal with groups of options that might resolve it, which have not been tried yet.

    The final message names the first option of each group that gives a sound reading.
    """

    def __init__(self, cause: str, groups: list[list[Way]], otherwise: str) -> None:
        super().__init__(cause)
        self.groups, self.otherwise = groups, otherwise
