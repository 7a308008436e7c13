"""Running notebooks through papermill, away from the files that a failure must not spoil."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from .catalogue import Notebook
from .overrides import Job
from .processes import KERNEL, Task, run_all
from .stored import for_storage


def execute(jobs: Sequence[Job], timeout: float) -> tuple[list[Notebook], list[str]]:
    """The notebooks that ran to their end, with outputs; and a line for each that did not."""
    with tempfile.TemporaryDirectory(prefix="dengue-", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder)
        results = [scratch / f"{i}-done.ipynb" for i in range(len(jobs))]
        tasks = [_task(job, result) for job, result in zip(jobs, results, strict=True)]
        run_all(tasks, scratch, timeout)
        finished, failures = [], []
        for job, task, result in zip(jobs, tasks, results, strict=True):
            if task.status == 0:
                content = for_storage(json.loads(result.read_bytes()), job.notebook.content)
                finished.append(Notebook(job.notebook.path, content))
            else:
                failures.append(f"{task.name}: {_cause(task, result, timeout)}")
    return finished, failures


def _task(job: Job, result: Path) -> Task:
    source = result.with_suffix(".in.ipynb")  # papermill would fill in any {braces} in a path
    source.write_text(json.dumps(job.notebook.content))
    arguments = ["papermill", str(source), str(result), "--kernel", KERNEL, "--language", "python"]
    arguments += ["--cwd", str(job.notebook.path.parent), "--log-output", "--no-progress-bar"]
    arguments += ["--no-request-save-on-cell-execute", "--autosave-cell-every", "0"]
    if job.inject:
        arguments += ["--parameters_yaml", yaml.safe_dump(job.inject)]
    return Task(job.notebook.name, arguments, "Ending Cell", len(job.notebook.content["cells"]))


def _cause(task: Task, result: Path, timeout: float) -> str:
    if task.status is None:
        return f"stopped at the time limit of {timeout:g} s; raise it with --timeout."
    cells: list[Any] = json.loads(result.read_bytes())["cells"] if result.exists() else []
    for cell in cells:
        for output in cell.get("outputs", []):
            if output["output_type"] == "error" and cell["metadata"]["papermill"]["exception"]:
                message = " ".join(output["evalue"].split())
                if output["ename"] == "ParameterError":
                    return message
                first = "".join(cell["source"]).strip().split("\n")[0]
                return f"{output['ename']}: {message} (in the cell that begins {first[:60]!r})"
    return (task.log.strip() or "papermill failed").splitlines()[-1]
