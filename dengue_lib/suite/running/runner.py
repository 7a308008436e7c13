"""Running notebooks through papermill, away from the files that a failure must not spoil."""

import json
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...notebook.records import CELL_DONE, FAILURE, FRAMES_WANTED
from .catalogue import Notebook
from .derived import with_values
from .overrides import Job
from .processes import KERNEL, Task, run_all
from .stored import for_storage

OBSERVER = "dengue_lib.suite.checking.observer"
PLAIN_ERRORS = ("ParameterError", "CaseFileError")  # their sentence needs neither name nor cell
OPENING_LENGTH = 60  # characters by which a message names a cell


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
    """The outputs also record what a report needs; or with `checking`, what a comparison does."""
    with tempfile.TemporaryDirectory(prefix="dengue-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        results = [scratch / f"{i}-done.ipynb" for i in range(len(jobs))]
        tasks = [_task(job, path, checking) for job, path in zip(jobs, results, strict=True)]
        if checking:
            options, variables = [f"--ext={OBSERVER}"], {FRAMES_WANTED: ""}
        else:
            options, variables = [], {FRAMES_WANTED: "1"}
        run_all(tasks, scratch, timeout, options, variables, meanwhile)
        return [_outcome(*each, timeout) for each in zip(jobs, tasks, results, strict=True)]


def _task(job: Job, result: Path, checking: bool) -> Task:
    """Write the notebook and the worker's order beside `result`, and return the task."""
    content = with_values(job.notebook.content, job.inject)
    source = result.with_suffix(".in.ipynb")  # papermill would fill in any {braces} in a path
    source.write_text(json.dumps(content))
    order: dict[str, Any] = {
        "input_path": str(source),
        "result": str(result),
        "parameters": job.inject,
        "kernel_name": KERNEL,
        "language": "python",
        "cwd": str(job.notebook.path.parent),
        "checking": checking,
        "address": job.notebook.address,
    }
    result.with_suffix(".json").write_text(json.dumps(order))
    arguments = [f"{__package__}.worker", str(result.with_suffix(".json"))]
    return Task(job.notebook.name, arguments, CELL_DONE, len(content["cells"]))


def _outcome(job: Job, task: Task, result: Path, timeout: float) -> Outcome:
    """What became of a job, from its worker's status, log and result."""
    if task.status is None:
        return Outcome(
            None, f"stopped at the time limit of {timeout:g} s; raise it with --timeout."
        )
    if not result.exists():
        return Outcome(None, _last_message(task.log))
    content = json.loads(result.read_bytes())
    failure = content["metadata"].get(FAILURE)
    notebook = Notebook(job.notebook.path, for_storage(content, job.notebook.content))
    if not failure:
        return Outcome(notebook, None)
    return Outcome(notebook, _cause(failure, content["cells"][failure["cell"]]), failure["cell"])


def _last_message(log: str) -> str:
    """The last line that a worker printed, other than its marks of progress."""
    for line in reversed(log.splitlines()):
        if line.strip() and line != CELL_DONE:
            return line
    return "papermill failed"


def _cause(failure: Mapping[str, Any], cell: Mapping[str, Any]) -> str:
    """One line on why a cell failed."""
    message = " ".join(failure["text"].split())
    if failure["name"] in PLAIN_ERRORS:
        return message
    if failure["name"] != "NotApplicable":
        message = f"{failure['name']}: {message}"
    return f"{message} (in the cell that begins {opening(cell)})"


def opening(cell: Mapping[str, Any]) -> str:
    """The start of a cell's first line, in quotes."""
    return repr("".join(cell["source"]).strip().split("\n")[0][:OPENING_LENGTH])
