"""What each subcommand of `dengue` does. Each returns the exit status.

Heavy modules load late, so that a slip is reported at once.
"""

import importlib.util
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..notebook.parameters import Parameters, as_typed, in_words, quoted
from ..notebook.records import IN_CHECKOUT, SHIPPED
from . import workspace
from .report.findings import Findings, scorecard
from .running import catalogue, derived, overrides
from .running.atomic import replace_files
from .running.catalogue import UserError
from .running.overrides import Job
from .running.stored import as_baseline, as_json

SUCCESS, FAILURE = 0, 1
WITHOUT_HEYOKA = (
    "heyoka would make this several times faster: conda install -c conda-forge heyoka.py, "
    "or on Linux pip install --only-binary heyoka heyoka"
)


def list_notebooks(options: Namespace) -> int:
    """`dengue list`: print our notebooks, or the parameters of one."""
    if not options.notebook:
        for notebook in catalogue.find([]):
            print(f"{notebook.name:<16} {notebook.title}")
        return SUCCESS
    (notebook,) = catalogue.find([options.notebook])
    table = notebook.table()
    if table is None:
        raise UserError(f"{notebook.name} has no Parameters(...) table of plain numbers and text.")
    _print_table(table)
    return SUCCESS


def _print_table(table: Parameters) -> None:
    """Print the parameters in aligned columns."""
    rows = [("name", "default", "unit", "range", "source", "meaning")]
    for row in table:
        allowed = row.range if row.kind == "number" else row.kind
        rows.append((row.name, as_typed(row.value), row.unit, allowed, row.source, row.meaning))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())


def reproduce(options: Namespace) -> int:
    """`dengue reproduce`: run the notebooks, and write the outputs of those that finish."""
    notebooks = catalogue.find(options.notebooks)
    given: dict[str, str] = {}
    for path in options.files:
        given |= overrides.read_file(path)
    given |= dict(options.values)
    jobs = overrides.plan(notebooks, given)
    folder = options.out or overrides.folder_for([job.changes for job in jobs])
    for job in jobs:
        _mention_other_changes(job)
    if not importlib.util.find_spec("heyoka"):
        print(f"dengue: {WITHOUT_HEYOKA}", file=sys.stderr)
    from .report import outputs
    from .running import runner

    outputs.check_folder(folder, notebooks)
    outcomes = runner.execute(jobs, options.timeout, meanwhile=outputs.prepare)
    finished = [done.notebook for done in outcomes if done.notebook and not done.failure]
    findings = [Findings.of(notebook) for notebook in finished]
    if not options.out and folder == Path("outputs"):  # values that only the kernel could read
        folder = overrides.folder_for([found.overrides for found in findings])
    if finished:
        outputs.publish(folder, finished)
        print(f"{scorecard(findings)}\n\nReport: {folder / 'index.html'}".lstrip())
    return _report_failures(jobs, outcomes)


def _mention_other_changes(job: Job) -> None:
    """Say what the notebook will run with, where the command line alone does not tell."""
    for note in job.notes:
        print(f"{job.notebook.name}: {note}", file=sys.stderr)
    if names := derived.following(job.notebook.content, job.inject):
        print(f"{job.notebook.name}: recomputing {', '.join(names)} too", file=sys.stderr)


def check(options: Namespace) -> int:
    """`dengue check`: compare a fresh run with the stored outputs, or store it."""
    here = [str(path) for path in sorted(Path().glob("*.ipynb"))]
    notebooks = catalogue.find(options.notebooks or here)
    jobs = overrides.plan(notebooks, {})
    for job in jobs:
        if job.notebook.injected():  # an edit of the parameters cell may have no effect
            _mention_other_changes(job)
    if options.update:
        return _update(jobs, options.timeout)
    from .checking import regression

    reports = regression.check(notebooks, options.timeout)
    for name, report in reports.items():
        print(f"{name}: {report}")
    if any(report.changes for report in reports.values()):
        print(regression.UPDATE_HINT)
        return FAILURE
    return SUCCESS


def _update(jobs: list[Job], timeout: float) -> int:
    """Run the notebooks, and store in each that finishes its outputs as the baseline."""
    any_of_ours = any(job.notebook.path.parent == SHIPPED for job in jobs)
    if any_of_ours and not IN_CHECKOUT:
        raise UserError("The installed notebooks are not updated: name a notebook of your own.")
    from .running.runner import Outcome, execute

    outcomes = execute(jobs, timeout, checking=True)
    for i, (job, done) in enumerate(zip(jobs, outcomes, strict=True)):
        if not done.notebook or done.failure:
            continue
        path = job.notebook.path
        if catalogue.read(path).content != job.notebook.content:
            outcomes[i] = Outcome(None, "it was edited during the run, and is left as it is.")
            continue
        baseline = as_baseline(done.notebook.content, job.notebook.content)
        replace_files(path.parent, {path: as_json(baseline, sort_keys=True)}, keep_modes=True)
        message = f"{job.notebook.name}: outputs stored"
        if changed := Findings.of(done.notebook).overrides:
            message += f", with {in_words(changed)}"
        print(message)
    return _report_failures(jobs, outcomes)


def _report_failures(jobs: list[Job], outcomes: Sequence[Any]) -> int:
    """Print why each notebook that failed did so, and return the exit status."""
    status = SUCCESS
    for job, outcome in zip(jobs, outcomes, strict=True):
        if outcome.failure:
            print(f"dengue: {job.notebook.name}: {outcome.failure}", file=sys.stderr)
            status = FAILURE
    return status


def new(options: Namespace) -> int:
    """`dengue new`: write a notebook from the template."""
    path = quoted(str(workspace.new_notebook(options.name)))
    print(f"Wrote {path}. Edit it with: dengue lab .\nRun it with: dengue reproduce {path}")
    return SUCCESS


def lab(options: Namespace) -> int:
    """`dengue lab`: open JupyterLab on our notebooks, or on another folder."""
    if not options.folder:
        folder = workspace.lab_folder()
    elif options.folder.is_dir():
        folder = options.folder.resolve()
    else:
        raise UserError(f"{options.folder} is not a folder.")
    workspace.start_lab(folder, options.port, options.browser)
    return SUCCESS


BY_NAME = {"list": list_notebooks, "reproduce": reproduce, "check": check, "new": new, "lab": lab}
