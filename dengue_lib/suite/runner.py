"""Running notebooks through papermill, away from the files that a failure must not spoil."""

import copy
import json
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..notebook.records import CELL_DONE, FRAMES_WANTED
from .catalogue import Notebook
from .overrides import Job
from .processes import KERNEL, Task, run_all
from .stored import for_storage

FOR_PAPERMILL = {"nbval-skip": "skip-execution", "nbval-raises-exception": "raises-exception"}


@dataclass(frozen=True)
class Outcome:
    """A notebook with its outputs, as far as it ran; and why it stopped, if it did."""

    notebook: Notebook | None
    failure: str | None


def markers(cell: dict[str, Any]) -> set[str]:
    """The cell's tags, with nbval's comments such as `# NBVAL_SKIP` spelled as tags."""
    source = "".join(cell["source"]).replace("PYTEST_VALIDATE_", "NBVAL_")
    comments = re.findall(r"^\s*#+\s*(NBVAL_\w+)\s*$", source, flags=re.MULTILINE)
    return {*cell["metadata"].get("tags", []), *(c.lower().replace("_", "-") for c in comments)}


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
        options = [f"--ext={__package__}.checking.observer"] if checking else []
        variables = {FRAMES_WANTED: "" if checking else "1"}
        run_all(tasks, scratch, timeout, options, variables, meanwhile)
        return [_outcome(*each, timeout) for each in zip(jobs, tasks, results, strict=True)]


def _task(job: Job, result: Path, checking: bool) -> Task:
    content = copy.deepcopy(job.notebook.content)
    for cell in content["cells"]:
        tags = cell.setdefault("metadata", {}).get("tags", [])
        wanted = markers(cell) - ({"nbval-skip"} if not checking else set())
        added = [tag for name, tag in FOR_PAPERMILL.items() if name in wanted and tag not in tags]
        cell["metadata"] |= {"tags": tags + added, "added_tags": added}
    source = result.with_suffix(".in.ipynb")  # papermill would fill in any {braces} in a path
    source.write_text(json.dumps(content))
    order = {"input_path": str(source), "result": str(result), "parameters": job.inject}
    order |= {"kernel_name": KERNEL, "language": "python", "cwd": str(job.notebook.path.parent)}
    result.with_suffix(".json").write_text(json.dumps(order))
    arguments = [f"{__package__}.worker", str(result.with_suffix(".json"))]
    return Task(job.notebook.name, arguments, CELL_DONE, len(content["cells"]))


def _outcome(job: Job, task: Task, result: Path, timeout: float) -> Outcome:
    if task.status is None:
        return Outcome(
            None, f"stopped at the time limit of {timeout:g} s; raise it with --timeout."
        )
    last_words = (task.log.strip() or "papermill failed").splitlines()[-1]
    if not result.exists():
        return Outcome(None, last_words)
    content = json.loads(result.read_bytes())
    failure = None if task.status == 0 else _cause(content["cells"]) or last_words
    return Outcome(Notebook(job.notebook.path, for_storage(content, job.notebook.content)), failure)


def _cause(cells: list[Any]) -> str | None:
    for cell in cells:
        for output in cell.get("outputs", []):
            if output["output_type"] == "error" and cell["metadata"]["papermill"]["exception"]:
                message = " ".join(output["evalue"].split())
                if output["ename"] in ("ParameterError", "CaseFileError"):
                    return message
                return f"{output['ename']}: {message} (in the cell that begins {opening(cell)})"
    return None


def opening(cell: dict[str, Any]) -> str:
    return repr("".join(cell["source"]).strip().split("\n")[0][:60])
