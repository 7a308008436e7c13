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

from . import progress

KERNEL = "python3"
POLL_SECONDS = 0.05
FEWEST_AT_ONCE = 2  # workers, even on one core
PROGRESS = "{percentage:3.0f}% |{bar:24}| {n}/{total} cells, {elapsed} {desc}"


@dataclass
class Worker:
    """The process `python -m ARGUMENTS`, which runs a notebook of so many `cells`."""

    name: str
    arguments: list[str]
    cells: int
    log: str = ""
    started: bool = False
    status: int | None = None
    """The exit status, which stays None after a time-out or an interrupt."""

    @property
    def cells_done(self) -> int:
        """How many cells its log reports as finished."""
        return min(progress.cells_done(self.log), self.cells)


def run_all(
    workers: Sequence[Worker],
    scratch: Path,
    timeout: float,
    kernel_options: list[str],
    variables: Mapping[str, str],
    meanwhile: Callable[[], object],
) -> None:
    """Run the workers, one a core, showing their progress. `meanwhile` gets its own thread."""
    environment = {**_environment(scratch, kernel_options), **variables}
    # The shortest go last, where they fill the gaps and keep no core waiting.
    waiting = sorted(enumerate(workers), key=lambda pair: -pair[1].cells)
    helper = threading.Thread(target=meanwhile, daemon=True)
    helper.start()
    running: dict[int, _Child] = {}
    cells = sum(worker.cells for worker in workers)
    with tqdm(total=cells, bar_format=PROGRESS, leave=False, disable=None) as bar:
        try:
            while waiting or running:
                while waiting and len(running) < _most_at_once():
                    i, worker = waiting.pop(0)
                    bar.write(f"{worker.name}: running", file=sys.stderr)
                    running[i] = _Child(worker.arguments, scratch / f"{i}.log", environment)
                    worker.started = True
                time.sleep(POLL_SECONDS)
                for i, child in list(running.items()):
                    worker, seconds = workers[i], time.monotonic() - child.started
                    worker.status = child.poll()
                    worker.log = child.printed()
                    if worker.status is not None or seconds > timeout:
                        running.pop(i).stop()
                        ending = "finished" if worker.status == 0 else "stopped"
                        bar.write(f"{worker.name}: {ending} after {seconds:.0f} s", file=sys.stderr)
                bar.set_description_str(", ".join(workers[i].name for i in running), refresh=False)
                bar.update(sum(worker.cells_done for worker in workers) - bar.n)
        finally:
            for child in running.values():
                child.stop()
            for i, child in running.items():
                workers[i].log = child.printed()
    helper.join()


def _most_at_once() -> int:
    """How many workers run side by side: one for each core that this process may use."""
    return max(FEWEST_AT_ONCE, joblib.cpu_count())


class _Child:
    """A process and its descendants, which can be stopped together.

    A kernel has its own session, so a signal to the process alone would miss it.
    """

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

    def printed(self) -> str:
        """All that the process has printed so far."""
        return self.log.read_text("utf-8", "replace")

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
