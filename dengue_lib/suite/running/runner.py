"""Running temporary copies of notebooks through papermill, so that a failure damages no files."""

import json
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...notebook.records import FAILURE, FRAMES_WANTED
from . import progress
from .atomic import writing
from .catalogue import Notebook
from .derived import with_values
from .overrides import Job
from .processes import KERNEL, Worker, run_all
from .stored import for_storage
from .tags import INJECTED, tags_of

OBSERVER = "dengue_lib.suite.checking.observer"
PLAIN_ERRORS = ("ParameterError", "CaseFileError")  # their sentence needs neither name nor cell


@dataclass(frozen=True)
class Outcome:
    """A notebook with its outputs, as far as it ran; and why it stopped, if it did."""

    notebook: Notebook | None
    failure: str | None
    failed_at: int | None = None
    """The index of the cell at which it stopped."""


def execute(
    jobs: Sequence[Job],
    timeout: float,
    *,
    checking: bool = False,
    meanwhile: Callable[[], object] = lambda: None,
) -> list[Outcome]:
    """Run the jobs' notebooks in parallel, and return the outcome of each.

    The outputs get extra data for the report or, with `checking`, for the regression check.
    `meanwhile` is called while the notebooks run.

    After Ctrl-C, the `KeyboardInterrupt` has a note on where each notebook was.
    """
    with tempfile.TemporaryDirectory(prefix="dengue-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        results = [scratch / f"{i}-done.ipynb" for i in range(len(jobs))]
        workers = [_worker(job, path, checking) for job, path in zip(jobs, results, strict=True)]
        if checking:
            options, variables = [f"--ext={OBSERVER}"], {FRAMES_WANTED: ""}
        else:
            options, variables = [], {FRAMES_WANTED: "1"}
        try:
            with writing(scratch):
                run_all(workers, scratch, timeout, options, variables, meanwhile)
        except KeyboardInterrupt as interrupt:
            for job, worker in zip(jobs, workers, strict=True):
                if worker.started and worker.status is None:
                    interrupt.add_note(f"{worker.name}: stopped {_place(job, worker)}.")
            raise
        return [_outcome(*each, timeout) for each in zip(jobs, workers, results, strict=True)]


def _worker(job: Job, result: Path, checking: bool) -> Worker:
    """Write the job's notebook and its description beside `result`, for a worker to read."""
    content = with_values(job.notebook.content, job.inject)
    source = result.with_suffix(".in.ipynb")  # papermill would fill in any {braces} in a path
    description: dict[str, Any] = {
        "input_path": str(source),
        "result": str(result),
        "parameters": job.inject,
        "kernel_name": KERNEL,
        "language": "python",
        "cwd": str(job.notebook.path.parent),
        "checking": checking,
        "address": job.notebook.address,
    }
    job_file = result.with_suffix(".json")
    with writing(result.parent):
        source.write_text(json.dumps(content))
        job_file.write_text(json.dumps(description))
    arguments = [f"{__package__}.worker", str(job_file)]
    return Worker(job.notebook.name, arguments, len(content["cells"]))


def _outcome(job: Job, worker: Worker, result: Path, timeout: float) -> Outcome:
    """What became of a job, from its worker's status, log and result."""
    if worker.status is None:
        limit = f"stopped at the time limit of {timeout:g} s"
        return Outcome(None, f"{limit}, {_place(job, worker)}; raise the limit with --timeout.")
    if not result.exists():
        message = progress.last_message(worker.log)
        if progress.is_in_a_cell(worker.log):  # as when the kernel dies
            message += f", {_place(job, worker)}"
        return Outcome(None, message)
    content = json.loads(result.read_bytes())
    failure = content["metadata"].get(FAILURE)
    notebook = Notebook(job.notebook.path, for_storage(content, job.notebook.content))
    if not failure:
        return Outcome(notebook, None)
    return Outcome(notebook, _cause(failure, content["cells"][failure["cell"]]), failure["cell"])


def _place(job: Job, worker: Worker) -> str:
    """Where a worker was when it stopped. Cells may begin alike, so their number is given too."""
    index = progress.cells_done(worker.log)
    if not progress.is_in_a_cell(worker.log):
        return "while no cell was running" if index else "before its first cell"
    cells = job.notebook.content["cells"]
    if job.inject and not job.notebook.sources("code", INJECTED):
        # papermill has added a cell after the parameters cell, which the reader's file lacks.
        added_after = next(i for i, cell in enumerate(cells) if "parameters" in tags_of(cell))
        if index > added_after:
            index -= 1
    number = sum(cell["cell_type"] == "code" for cell in cells[: index + 1])
    return f"in the cell that begins {progress.opening(cells[index])} (code cell {number})"


def _cause(failure: Mapping[str, Any], cell: Mapping[str, Any]) -> str:
    """One line on why a cell failed."""
    message = " ".join(failure["text"].split())
    if failure["name"] in PLAIN_ERRORS:
        return message
    if failure["name"] != "NotApplicable":
        message = f"{failure['name']}: {message}"
    return f"{message} (in the cell that begins {progress.opening(cell)})"
