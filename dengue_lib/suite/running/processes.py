"""Child processes that run side by side, and that never outlive the command."""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import joblib
import psutil
from tqdm import tqdm

KERNEL = "python3"
POLL_SECONDS = 0.05
FEWEST_AT_ONCE = 2  # tasks, even on one core
PROGRESS = "{percentage:3.0f}% |{bar:24}| {n}/{total} cells, {elapsed} {desc}"


@dataclass
class Task:
    """Runs `python -m ARGUMENTS`, which prints `marker` for each of its `steps`."""

    name: str
    arguments: list[str]
    marker: str
    steps: int
    log: str = ""
    status: int | None = None
    """The exit status, which stays None if the time ran out."""

    @property
    def steps_done(self) -> int:
        """How many steps its log reports."""
        return min(self.log.count(self.marker), self.steps)


def run_all(
    tasks: Sequence[Task],
    scratch: Path,
    timeout: float,
    kernel_options: list[str],
    variables: Mapping[str, str],
    meanwhile: Callable[[], object],
) -> None:
    """Run the tasks, one a core, showing their progress. `meanwhile` gets a thread of its own."""
    environment = {**_environment(scratch, kernel_options), **variables}
    # The shortest go last, where they fill the gaps and keep no core waiting.
    waiting = sorted(enumerate(tasks), key=lambda pair: -pair[1].steps)
    helper = threading.Thread(target=meanwhile, daemon=True)
    helper.start()
    running: dict[int, _Child] = {}
    steps = sum(task.steps for task in tasks)
    with tqdm(total=steps, bar_format=PROGRESS, leave=False, disable=None) as bar:
        try:
            while waiting or running:
                while waiting and len(running) < max(FEWEST_AT_ONCE, joblib.cpu_count()):
                    i, task = waiting.pop(0)
                    bar.write(f"{task.name}: running", file=sys.stderr)
                    running[i] = _Child(task.arguments, scratch / f"{i}.log", environment)
                time.sleep(POLL_SECONDS)
                for i, child in list(running.items()):
                    task, seconds = tasks[i], time.monotonic() - child.started
                    task.status = child.poll()
                    task.log = child.log.read_text("utf-8", "replace")
                    if task.status is not None or seconds > timeout:
                        running.pop(i).stop()
                        outcome = "finished" if task.status == 0 else "stopped"
                        bar.write(f"{task.name}: {outcome} after {seconds:.0f} s", file=sys.stderr)
                bar.set_description_str(", ".join(tasks[i].name for i in running), refresh=False)
                bar.update(sum(task.steps_done for task in tasks) - bar.n)
        finally:
            for child in running.values():
                child.stop()
    helper.join()


class _Child:
    """A process and all that it starts. A kernel has its own session, so a signal misses it."""

    def __init__(self, arguments: list[str], log: Path, environment: Mapping[str, str]) -> None:
        self.log, self.started = log, time.monotonic()
        self.family: set[psutil.Process] = set()
        with log.open("wb") as file:
            self.process = psutil.Popen(
                [sys.executable, "-P", "-m", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )

    def poll(self) -> int | None:
        """The exit status, or None while it runs. Its descendants are noted, for `stop`."""
        with contextlib.suppress(psutil.Error):
            self.family.update(self.process.children(recursive=True))
        return self.process.poll()

    def stop(self) -> None:
        """Kill the process and its descendants."""
        with contextlib.suppress(psutil.Error):
            self.process.suspend()  # so that it starts nothing between the listing and the kill
        self.poll()
        for process in (*self.family, self.process):
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.process.wait()


def _environment(scratch: Path, kernel_options: list[str]) -> dict[str, str]:
    """Offer this very Python as the kernel, whichever others the user has registered."""
    folder = scratch / "kernels" / KERNEL
    folder.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    spec = {"argv": command + kernel_options, "display_name": "Python 3", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    paths = os.pathsep.join(filter(None, [str(scratch), os.environ.get("JUPYTER_PATH")]))
    temporary = dict.fromkeys(("TMPDIR", "TEMP"), str(scratch))
    return {**os.environ, **kernel_variables(), "JUPYTER_PATH": paths, **temporary}


def kernel_variables() -> dict[str, str]:
    """What makes one run of a kernel like the next. The hash seed fixes the order of a set."""
    unless_set = {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}
    always = {"TQDM_DISABLE": "1", "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"}
    return {name: os.environ.get(name, value) for name, value in unless_set.items()} | always
