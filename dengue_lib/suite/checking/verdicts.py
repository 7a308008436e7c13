"""Verdicts are compared by their records, so that their look is free to change."""

import re
from collections.abc import Callable

from ...notebook.records import MARKS, Record, record_of
from . import texts
from .comparison import Comparison, Output

# How a check and the table of all claims are known in a baseline that has no record of them.
UNRECORDED = {
    "text/plain": re.compile(r"<\w+: \w+, by \w+>$"),
    "text/markdown": re.compile(r"\*\*\d+ claims: .*\*\*\n\n\| claim \| the paper says \|"),
}
FIELDS = ("id", "verdict", "statement", "evidence", "correction", "conclusion", "slip", "note")


def is_verdict(output: Output) -> bool:
    """Is it a claim, a check that shows itself, or the table of all claims?"""
    data = output.get("data", {})
    is_older = any(form.match("".join(data.get(kind, ""))) for kind, form in UNRECORDED.items())
    return is_older or record_of(output).get("kind") in ("claim", "check", "scorecard")


def compare_verdicts(
    stored: list[Output], fresh: list[Output], mask: Callable[[str], str], found: Comparison
) -> None:
    """Compare the stored and the new verdicts of one cell, in their order."""
    old, new = [*filter(is_verdict, stored)], [*filter(is_verdict, fresh)]
    if len(old) != len(new):
        found.changes.append(f"{len(old)} verdicts were stored, and there are {len(new)} now.")
    for pair in zip(old, new, strict=False):
        was, now = map(record_of, pair)
        if now.get("kind") == "scorecard":
            before, after = _tables(pair, found)
        else:
            before = was.get("claim") or was.get("check") or _check_in(pair[0])
            after = now.get("claim") or now.get("check", {})
        if "wording" not in was:
            after = _as_first_recorded(before, after, found)
        found.changes += texts.changes(mask(_in_lines(before)), mask(_in_lines(after)))


def _tables(pair: tuple[Output, Output], found: Comparison) -> tuple[Record, Record]:
    """Two tables of all claims. An older one has only its text, which begins with the tally."""
    was, now = (record_of(output).get("claims") for output in pair)
    if was is None:
        was, now = ("".join(output["data"].get("text/markdown", "")) for output in pair)
        if was != now:
            found.omissions.append("the rows of its table of claims, which have no record")
            was, now = was.partition("\n")[0], now.partition("\n")[0]
    return {"statement": was}, {"statement": now}


def _check_in(output: Output) -> Record:
    """The record that a check of an earlier version would have had, from its one line."""
    line = "".join(output["data"].get("text/markdown", ""))
    if not (parts := re.fullmatch(r"\*\*(.)\*\* (.*?): (.*) \((\w+)\)", line)):
        return {"statement": line}
    verdict = next((name for name, mark in MARKS.items() if mark == parts[1]), parts[1])
    row = {"what": parts[2], "printed": "", "computed": parts[3]}
    return {"verdict": verdict, "evidence": [parts[4]], "checks": [row]}


def _as_first_recorded(stored: Record, fresh: Record, found: Comparison) -> Record:
    """The fresh claim, with the stored words where the first three releases recorded less."""
    rows = [dict(row) for row in fresh.get("checks", [])]
    for was, now in zip(stored.get("checks", []), rows, strict=False):
        lacked = {key: was[key] for key in ("printed", "computed") if now[key] != was[key]}
        goes_on = all(now[key].startswith(f"{text}, ") for key, text in lacked.items())
        is_theorem = [*lacked] == ["computed"] and now["computed"].startswith("no: ")
        if lacked and now.get("witness") and (goes_on or is_theorem):
            found.omissions.append("the test point of an erratum, which was not recorded so")
            now |= lacked
        elif lacked and goes_on and ":" not in was["computed"]:  # a reader's words follow a colon
            found.omissions.append("the ranges that a check assumes, which were not recorded")
            now |= lacked
    if stored.get("evidence") != fresh.get("evidence"):
        found.omissions.append("the kind of evidence, which an earlier version named otherwise")
    return fresh | {"checks": rows, "evidence": stored.get("evidence")}


def _in_lines(claim: Record) -> str:
    """A line for each field, and for each row."""
    lines = [f"{name}: {claim[name]}" for name in FIELDS if claim.get(name)]
    for row in claim.get("checks", []):
        lines.append("| {what} | {printed} | {computed} | ".format(**row) + row.get("verdict", ""))
    return "\n".join(lines)
