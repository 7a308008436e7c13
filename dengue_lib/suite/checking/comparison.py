"""What the comparison of a cell finds, and what the observer has added to its outputs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...notebook.records import SEEN

RASTERS = ("image/png", "image/jpeg")
SVG = "image/svg+xml"
NOT_COMPARED = "not compared"  # the key of an omission in a report of pytest
Output = Mapping[str, Any]


@dataclass
class Comparison:
    """How the outputs differ, what was not compared, and the pairs of pictures that changed."""

    changes: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    pairs: list[tuple[Any, Any]] = field(default_factory=list)


def observed(output: Output) -> dict[str, Any]:
    """What `observer.py` recorded about an output; empty if nothing."""
    return dict(output.get("metadata", {}).get(SEEN, {}))
