"""The regression check: a fresh run of each notebook against the outputs stored in it."""

import importlib
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...notebook.records import STORED_BY, VERSION, is_baseline
from ..running.atomic import writing
from ..running.catalogue import Notebook
from ..running.overrides import Job
from ..running.progress import opening
from ..running.runner import Outcome, execute
from ..running.tags import options_of
from . import pictures
from .cells import compare
from .comparison import Output

UPDATE_HINT = "If the change is meant, store the new outputs: dengue check --update NOTEBOOK"
Cell = Mapping[str, Any]


@dataclass
class Report:
    """Lines on how a notebook or a cell differs, and on what was not compared."""

    changes: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        verdict = "agrees with its stored outputs"
        if self.changes:
            verdict = "DIFFERS from its stored outputs"
        elif self.omissions:
            verdict = "passes, in part"
        lines = [verdict, *self.changes]
        if self.omissions:
            lines += ["Not compared:", *(f"  {line}" for line in self.omissions)]
        return "\n  ".join(lines)


def check(notebooks: Sequence[Notebook], timeout: float) -> dict[str, Report]:
    """Run the notebooks side by side, and report on each."""
    reports = {}
    for notebook in notebooks:
        cells, lacks = notebook.code_cells(), []
        if not counts_were_cleared(cells):
            lacks = [lack for lack in map(missing_run, cells) if lack]
        reports[notebook.name] = Report(lacks[:1])
    ready = [notebook for notebook in notebooks if not reports[notebook.name].changes]
    jobs = [Job(notebook, {}, {}) for notebook in ready]
    outcomes = execute(jobs, timeout, checking=True, meanwhile=_load_nbval)
    for notebook, outcome in zip(ready, outcomes, strict=True):
        reports[notebook.name] = _report_on(notebook, outcome)
    return reports


def _load_nbval() -> None:
    """Import nbval. This takes seconds, so it is done while the notebooks run."""
    importlib.import_module("nbval.plugin")


def counts_were_cleared(cells: Sequence[Cell]) -> bool:
    """Has a tool, such as a commit hook, kept the outputs and cleared the execution counts?

    A missing count then does not mean that a cell was never run, and its outputs are compared.
    """
    return any(
        cell.get("outputs") and cell.get("execution_count") is None and not options_of(cell).skip
        for cell in cells
    )


def missing_run(cell: Cell) -> str | None:
    """A sentence, if the cell should have a stored run and has none."""
    if cell.get("execution_count") is not None or not "".join(cell["source"]).strip():
        return None
    if options_of(cell).skip:
        return None
    return f"The cell that begins {opening(cell)} has no stored run (no execution count)."


def other_version(content: Mapping[str, Any]) -> list[str]:
    """A sentence for a baseline that differs, unless this version stored it."""
    unnamed = "An earlier version" if is_baseline(content) else "An earlier version, or Jupyter,"
    version = content.get("metadata", {}).get(STORED_BY)
    who = f"Version {version}" if version else unnamed
    hint = f"{who} stored this baseline, and this is {VERSION}: see docs/upgrading.md."
    return [] if version == VERSION else [hint]


def judge_cell(stored: Cell, fresh: list[Output], mask: Callable[[str], str] = str) -> Report:
    """Compare one cell's fresh outputs with its stored ones, after `mask` has seen each text."""
    where, options = f"In the cell that begins {opening(stored)}", options_of(stored)
    if options.skip:
        return Report(omissions=[f"{where}, everything: it is skipped."])
    if not options.check:
        return Report(omissions=[f"{where}, everything: its outputs are ignored."])
    found = compare(stored["outputs"], fresh, mask)
    for number, pair in enumerate(found.pairs, 1):
        path = Path(tempfile.mkdtemp(prefix="dengue-check-"), f"picture_{number}.png")
        with writing(path):
            pictures.write_side_by_side(*pair, path)
        found.changes.append(f"The stored picture, the new one and their difference: {path}")
    report = Report(omissions=[f"{where}, {line}." for line in dict.fromkeys(found.omissions)])
    if found.changes:
        report.changes = [f"{where}:", *(f"  {line}" for line in found.changes)]
    return report


def _report_on(notebook: Notebook, outcome: Outcome) -> Report:
    """Judge each cell that ran, and say if the notebook stopped early."""
    report = Report()
    finished = []
    if outcome.notebook:
        finished = outcome.notebook.content["cells"][: outcome.failed_at]
    for stored, fresh in zip(notebook.content["cells"], finished, strict=False):
        if stored["cell_type"] == "code" and "".join(stored["source"]).strip():
            found = judge_cell(stored, fresh["outputs"])
            report.changes += found.changes
            report.omissions += found.omissions
    if outcome.failure:
        report.changes.append(f"It did not run to its end: {outcome.failure}")
    if report.changes:
        report.changes += other_version(notebook.content)
    return report
