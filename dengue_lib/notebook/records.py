"""How a notebook hands over its claims, results, figure data and models.

They travel in the metadata of the output that shows them. So a notebook writes no file, runs
from any folder, and, once stored with its outputs, is its own baseline.
"""

import base64
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
IN_CHECKOUT = not (PACKAGE / "notebooks").is_dir()
SHIPPED = (PACKAGE.parent if IN_CHECKOUT else PACKAGE) / "notebooks"
KEY = "dengue"
FORMAT = 1
VERSION = "1.3.0"
WORDING = 2  # marks the record of a verdict that names its witness and its ranges
SEEN = "dengue_seen"  # what a check adds to an output: a figure's sketch, or a table's hidden rows
CAPTURED = "dengue_captured"  # marks an output that was shown inside a widget
EXTRA = "dengue_extra"  # marks an output that older baselines lack, such as an interactive figure
DETAIL = " ~ "  # joins a series and something more about it, which a baseline need not hold
BASELINE = "dengue_baseline"  # in the metadata of a notebook that `dengue check --update` stored
STORED_BY = "dengue_version"  # beside it, the version that did so; 1.0.0 left none
FAILURE = "dengue_failure"  # in the metadata of a run that stopped: the cell and the exception
FRAMES = "dengue_frames"  # an explorer's pictures for the report, which no stored notebook keeps
FRAMES_WANTED = "DENGUE_FRAMES"  # the variable by which `dengue reproduce` asks for them
NOTEBOOK = "DENGUE_NOTEBOOK"  # the variable by which it tells a notebook how it was named
VERDICTS = ("reproduced", "approximate", "erratum", "undetermined")
MARKS = dict(zip(VERDICTS, "✓≈✗?", strict=True))
EDITED = (
    "**These are not the paper's equations.** Figures, findings and results follow your edit. "
    "Verdicts, proofs and the text between the cells stay with the paper's model."
)
PASSED_OVER = "Passed over with your equations"
Record = dict[str, Any]
observer: Callable[[Any, bool], Record] | None = None
"""During a check, what describes a figure, with or without its data."""


def observed(figure: Any, *, with_data: bool) -> Record:
    """What the observer of a check says of a figure; empty outside a check."""
    return {SEEN: observer(figure, with_data)} if observer else {}


def metadata(kind: str, **fields: Any) -> dict[str, Record]:
    """The metadata of an output that carries a record of this kind."""
    return {KEY: {"format": FORMAT, "kind": kind, **fields}}


def record_of(output: Mapping[str, Any]) -> Record:
    """What this output carries; empty for an ordinary output."""
    return dict(output.get("metadata", {}).get(KEY, {}))


def outputs_of(notebook: Mapping[str, Any], kind: str) -> Iterator[tuple[Record, Record]]:
    """Each record of this kind, with the data of its output."""
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            record = record_of(output)
            if record.get("kind") == kind:
                yield record, output["data"]


def without_warnings(outputs: Iterable[Any]) -> list[Any]:
    """No baseline holds or compares the warning that a symbol has become a number."""
    return [output for output in outputs if record_of(output).get("kind") != "warning"]


def is_baseline(notebook: Mapping[str, Any]) -> bool:
    """Did `dengue check --update` store it? An earlier release left only its marks on outputs."""
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    marks = {mark for output in outputs for mark in output.get("metadata", {})}
    return BASELINE in notebook.get("metadata", {}) or bool(marks & {SEEN, CAPTURED})


def pack(text: str) -> str:
    """A long text, compressed into a form that JSON can hold."""
    return base64.b64encode(zlib.compress(text.encode(), 9)).decode()


def unpack(packed: str) -> str:
    """The text that `pack` was given."""
    return zlib.decompress(base64.b64decode(packed)).decode()


def in_order(claims: Iterable[Record]) -> list[Record]:
    """By id, with T2 before T10."""

    def padded_id(claim: Record) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(9), claim["id"])

    return sorted(claims, key=padded_id)


def found_in(row: Record) -> str:
    """What a row of a claim says that we find. A witness is called what it is."""
    before, at, point = row["computed"].rpartition(" at ")
    return f"{before} at the test point {point}" if at and row.get("witness") else row["computed"]


def remarks(claim: Record) -> list[str]:
    """The paragraphs that follow a claim's checks, in Markdown."""
    found = []
    if correction := claim.get("correction"):
        found.append(f"**Correction.** {correction}")
    if conclusion := claim.get("conclusion"):
        fate = "survives" if conclusion["survives"] else "does not survive"
        found.append(f"**The conclusion {fate}:** {conclusion['statement']}")
    if slip := claim.get("slip"):
        found.append(f"**A harmless slip.** {slip}")
    if claim["note"]:
        found.append(claim["note"])
    return found
