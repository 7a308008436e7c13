"""`dengue check`: a fresh run of each notebook against the outputs stored in it."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..notebook.plotted import differences
from ..notebook.records import record_of, unpack
from .catalogue import Notebook
from .checking import pictures, texts
from .checking.cells import Output, compare
from .overrides import Job
from .runner import Outcome, execute, markers, opening

UNCOMPARED = {"nbval-skip": "it is skipped", "nbval-ignore-output": "its outputs are ignored"}


@dataclass
class Report:
    """Lines on how one notebook differs, and on what was not compared."""

    changes: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        verdict = "agrees with its stored outputs"
        if self.changes or self.omissions:
            verdict = "DIFFERS from its stored outputs" if self.changes else "passes, in part"
        left_out = ["Not compared:", *(f"  {line}" for line in self.omissions)]
        return "\n  ".join([verdict, *self.changes, *(left_out if self.omissions else [])])


def check(notebooks: Sequence[Notebook], timeout: float) -> dict[str, Report]:
    reports = {notebook.name: Report(_without_baseline(notebook)) for notebook in notebooks}
    ready = [notebook for notebook in notebooks if not reports[notebook.name].changes]
    outcomes = execute([Job(notebook, {}, {}) for notebook in ready], timeout, checking=True)
    for notebook, outcome in zip(ready, outcomes, strict=True):
        reports[notebook.name] = report_on(notebook, outcome)
    return reports


def _without_baseline(notebook: Notebook) -> list[str]:
    for cell in notebook.code_cells():
        skipped = markers(cell) & {"nbval-skip", "skip-execution"}
        if cell.get("execution_count") is None and not skipped:
            return [f"The cell that begins {opening(cell)} has no stored run."]
    return []


def report_on(notebook: Notebook, outcome: Outcome) -> Report:
    report, folder = Report(), None
    fresh_cells = outcome.notebook.code_cells() if outcome.notebook else []
    for number, (stored, fresh) in enumerate(
        zip(notebook.code_cells(), fresh_cells, strict=False), 1
    ):
        where = f"the cell that begins {opening(stored)}"
        tags = markers(stored) | ({"nbval-skip"} if "skip-execution" in markers(stored) else set())
        if reasons := [UNCOMPARED[tag] for tag in sorted(tags) if tag in UNCOMPARED]:
            report.omissions.append(f"In {where}, everything: {reasons[-1]}.")
            continue
        failed = any(output["output_type"] == "error" for output in fresh["outputs"])
        expected = tags & {"raises-exception", "nbval-raises-exception"}
        if outcome.failure and (fresh["execution_count"] is None or (failed and not expected)):
            break
        found = compare(stored["outputs"], fresh["outputs"])
        found.changes += _data_changes(stored["outputs"], fresh["outputs"])
        for i, pair in enumerate(found.pairs, 1):
            folder = folder or Path(tempfile.mkdtemp(prefix="dengue-check-"))
            path = folder / f"cell_{number}_picture_{i}.png"
            pictures.write_side_by_side(*pair, path)
            found.changes.append(f"The stored picture, the new one and their difference: {path}")
        if found.changes:
            report.changes += [f"In {where}:", *(f"  {line}" for line in found.changes)]
        report.omissions += [f"In {where}, {line}." for line in dict.fromkeys(found.omissions)]
    if outcome.failure:
        report.changes.append(f"It did not run to its end: {outcome.failure}")
    return report


def _data_changes(stored: list[Output], fresh: list[Output]) -> Iterator[str]:
    """In the points behind each numbered figure, and in each exported model."""
    before, after = (_records(outputs) for outputs in (stored, fresh))
    for name in before | after:
        if name not in before or name not in after:
            yield f"{name} is {'new' if name in after else 'gone'}."
            continue
        old, new = unpack(before[name]["data"]), unpack(after[name]["data"])
        if before[name]["kind"] == "figure":
            yield from (f"{name}, {line}." for line in differences(old, new, before[name]["marks"]))
        elif lines := texts.changes(old, new):
            yield from (f"{name} has changed:", *lines)


def _records(outputs: list[Output]) -> dict[str, Any]:
    names = {"figure": "Figure {number}", "sbml": "The SBML of {name}"}
    found = [record for record in map(record_of, outputs) if record.get("kind") in names]
    return {names[record["kind"]].format(**record): record for record in found}
