"""The outputs of one cell against those stored for it."""

import json
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ...notebook.records import CAPTURED, EXTRA, PASSED_OVER, record_of, unpack, without_warnings
from ..running.stored import WIDGET
from . import figures, texts, verdicts
from .comparison import RASTERS, SVG, Comparison, Output, observed

# How pandas and NumPy print a table or an array whose middle they leave out.
ELIDED = re.compile(r"\[\d+ rows x \d+ columns\]|, Length: \d+|[\d.\],] +\.\.\.,?\s+[-\d\[]")
# HTML that runs a script, or loads its content from elsewhere.
IN_BROWSER = re.compile(
    r"""<(script|iframe|object|embed)\b|<(img|video|audio|source)\b[^>]*\bsrc=["']?+(?!data:)""",
    re.I,
)
PLAIN_TEXTS = ("stdout", "stderr", "text/plain")
WIDGET_OUTPUTS = {CAPTURED: "what its widget shows", EXTRA: "its interactive output"}
RECORD_NAMES = {"figure": "Figure {number}", "sbml": "The SBML of {name}"}


def compare(stored: list[Output], fresh: list[Output], mask: Callable[[str], str]) -> Comparison:
    """Compare verdicts, texts, controls, tables, figures and models. `mask` sees each text."""
    found = Comparison()
    stored, fresh = without_warnings(stored), without_warnings(fresh)
    _name_the_unseen(fresh, found)
    for mark, what in WIDGET_OUTPUTS.items():
        if _marked(fresh, mark) and not _marked(stored, mark):
            found.omissions.append(f"{what}, which the baseline does not hold")
            fresh = [output for output in fresh if mark not in output.get("metadata", {})]
    verdicts.compare_verdicts(stored, fresh, mask, found)
    old, new = ([o for o in outputs if not verdicts.is_verdict(o)] for outputs in (stored, fresh))
    _compare_texts(_by_type(old, mask), _by_type(new, mask), found)
    _compare_controls(stored, fresh, found)
    _compare_tables(stored, fresh, found)
    figures.compare_figures(stored, fresh, found)
    _compare_records(stored, fresh, found)
    return found


def _compare_texts(old: dict[str, str], new: dict[str, str], found: Comparison) -> None:
    """Compare the text of each stream and each type of data."""
    changed = {kind: texts.changes(old[kind], new[kind]) for kind in sorted(old | new)}
    # The same table again, and harder to read; or one for what an earlier release only printed.
    was_printed = old["text/plain"].startswith("[Equilibrium(") and not old["text/html"]
    if changed.get("text/plain") or was_printed:
        changed.pop("text/html", None)
    for lines in changed.values():
        found.changes += lines


def _compare_controls(stored: list[Output], fresh: list[Output], found: Comparison) -> None:
    """Compare the settings of widgets, if both runs recorded them."""
    old = "\n".join(_gathered(stored, "controls"))
    new = "\n".join(_gathered(fresh, "controls"))
    if old and new:
        found.changes += texts.changes(old, new)


def _gathered(outputs: list[Output], key: str) -> list[Any]:
    """All that the observer listed under this key."""
    return [item for output in outputs for item in observed(output).get(key, [])]


def _marked(outputs: list[Output], mark: str) -> bool:
    """Does any of the outputs carry this mark in its metadata?"""
    return any(mark in output.get("metadata", {}) for output in outputs)


def _name_the_unseen(fresh: list[Output], found: Comparison) -> None:
    """List the outputs that only a browser can draw as not compared, even if their text agrees."""
    recorded = _marked(fresh, EXTRA)
    for output in fresh:
        data = output.get("data", {})
        if WIDGET in data and not (recorded or _marked(fresh, CAPTURED)):
            found.omissions.append("what its widget shows")
        elif observed(output).get("drawn_by_browser") and not recorded:
            found.omissions.append("what a part of its widget draws")
        page = "".join(data.get("text/html", ""))
        if not recorded and ("application/javascript" in data or IN_BROWSER.search(page)):
            found.omissions.append("what its script draws, or what it loads from elsewhere")


def _compare_records(stored: list[Output], fresh: list[Output], found: Comparison) -> None:
    """Compare the points behind each numbered figure, and each exported model."""
    before, after = _records(stored), _records(fresh)
    for name in before | after:
        if name not in before:
            found.changes.append(f"{name} is new.")
        elif name not in after:
            found.changes.append(f"{name} is gone.")
        elif before[name]["kind"] == "figure":
            lines = figures.data_changes(before[name], after[name])
            found.changes += [f"{name}, {line}." for line in lines]
        else:
            lines = texts.changes(unpack(before[name]["data"]), unpack(after[name]["data"]))
            if lines:
                found.changes += [f"{name} has changed:", *lines]


def _records(outputs: list[Output]) -> dict[str, Any]:
    """The records of numbered figures and exported models, by what a report calls them."""
    found = {}
    for record in map(record_of, outputs):
        if record.get("kind") in RECORD_NAMES:
            found[RECORD_NAMES[record["kind"]].format(**record)] = record
    return found


def _by_type(outputs: list[Output], mask: Callable[[str], str] = str) -> dict[str, str]:
    """All the text of each stream and each type of data, since a stream arrives in any pieces."""
    found: dict[str, str] = defaultdict(str)
    for output in outputs:
        if output["output_type"] == "stream":
            found[output["name"]] += "".join(output["text"])
        elif output["output_type"] == "error":
            found["error"] += f"{output['ename']}: {output['evalue']}\n"
        for kind, value in output.get("data", {}).items():
            if kind not in (*RASTERS, SVG, WIDGET):
                found[kind] += f"{_as_text(kind, value)}\n"
    for kind, text in found.items():
        if PASSED_OVER in text:  # before 1.2.0, the stars in its reason were not escaped
            text = text.replace(r"\*", "*")
        found[kind] = mask(text)
        if kind in PLAIN_TEXTS:
            found[kind] = texts.with_sorted_sets(found[kind])
    return found


def _as_text(kind: str, value: Any) -> str:
    """One type of an output's data, with an item of JSON a line."""
    if kind.endswith("json"):
        return json.dumps(value, indent=0, sort_keys=True)
    return "".join(value)


def _compare_tables(stored: list[Output], fresh: list[Output], found: Comparison) -> None:
    """Compare the rows that a table or an array hides, or say why that cannot be done."""
    old, new = _gathered(stored, "tables"), _gathered(fresh, "tables")
    if None in old + new:
        found.omissions.append(
            "the hidden rows of a table of over 500,000 values, or of an odd kind"
        )
    elif new and not old:
        found.omissions.append("the hidden rows of a table, which the baseline does not hold")
    elif not new and ELIDED.search(_by_type(fresh)["stdout"] + _by_type(fresh)["text/plain"]):
        found.omissions.append("the values that its '...' leaves out")
    for one, other in zip(old, new, strict=False):
        if not one or not other:
            continue
        if lines := texts.changes(unpack(one), unpack(other)):
            found.changes += ["In the whole table:", *lines]
