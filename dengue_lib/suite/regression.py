"""`dengue check`: strict nbval, and a comparison of the data that nbval cannot see.

This module is also the pytest plugin that adds that comparison to each of nbval's cells, so a
notebook runs only once.
"""

import difflib
import re
import tempfile
from collections.abc import Generator, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pytest

from ..notebook.plotted import differences
from ..notebook.records import record_of, unpack
from .catalogue import Notebook
from .processes import KERNEL, Task, run_all

CELL_DONE, PROBLEM = "dengue: cell done", "dengue> "


def check(notebooks: Sequence[Notebook], timeout: float) -> dict[str, str]:
    """For each notebook, how a fresh run differs from its stored outputs; empty if it does not."""
    found = {notebook.name: _without_baseline(notebook) for notebook in notebooks}
    with tempfile.TemporaryDirectory(prefix="dengue-", ignore_cleanup_errors=True) as folder:
        settings = Path(folder, "pytest.ini")  # the author's own settings must not loosen it
        settings.write_text("[pytest]\n")
        options = ["--nbval", "--nbval-kernel-name", KERNEL, "--nbval-cell-timeout", "1e6"]
        options += ["-c", str(settings), "--noconftest", "-p", __name__, "-p", "no:cacheprovider"]
        options += ["--capture=no", "--tb=line", "--color=no"]
        tasks = [
            Task(n.name, ["pytest", *options, str(n.path)], CELL_DONE, len(n.sources("code")))
            for n in notebooks
            if not found[n.name]
        ]
        run_all(tasks, Path(folder), timeout)
    for task in tasks:
        if task.status is None:
            found[task.name] = f"It did not finish in {timeout:g} s; raise --timeout."
        elif task.status != 0:
            lines = re.findall(f"^{PROBLEM}(.*)$", task.log, flags=re.MULTILINE)
            found[task.name] = "\n".join(lines) or task.log
    return found


def _without_baseline(notebook: Notebook) -> str:
    """nbval would pass a cell that was never run, whatever it prints."""
    for cell in notebook.content["cells"]:
        source = "".join(cell["source"]).strip()
        if cell["cell_type"] == "code" and source and cell.get("execution_count") is None:
            return f"The cell that begins {source.splitlines()[0]!r} has no stored run."
    return ""


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: Any) -> Generator[None, None, None]:
    problems: list[str] = []
    try:
        yield
    except Exception as error:
        errors = [out for out in item.test_outputs or [] if out["output_type"] == "error"]
        if errors:
            item.session.shouldfail = "The cells after an error say nothing new."
            problems = [f"{errors[0]['ename']}: {errors[0]['evalue']}"]
        else:
            problems = _text_changes(item.cell.outputs, item.test_outputs or []) or [str(error)]
    if item.options["check"] and not item.session.shouldfail:
        problems += _data_changes(item.cell.outputs, item.test_outputs or [])
    print(f"\n{CELL_DONE}")
    if problems:
        first = item.cell.source.strip().split("\n")[0]
        lines = "\n".join(problems).splitlines()
        for line in [f"In the cell that begins {first!r}:", *(f"  {line}" for line in lines)]:
            print(PROBLEM + line)
        pytest.fail("The outputs differ.", pytrace=False)


def _text_changes(stored: list[Any], fresh: list[Any]) -> list[str]:
    def lines(outputs: list[Any]) -> list[str]:
        texts = [out.get("text", "") for out in outputs]
        for data in (out.get("data", {}) for out in outputs):
            texts.append(data.get("text/markdown") or data.get("text/plain", ""))
        return "\n".join(filter(None, texts)).replace(r" \\ ", " \\\\\n").splitlines()

    changes = difflib.unified_diff(lines(stored), lines(fresh), n=0, lineterm="")
    labels = {"-": "stored: ", "+": "now:    "}
    return [labels[line[0]] + line[1:] for line in list(changes)[2:] if line[0] in labels]


def _data_changes(stored: list[Any], fresh: list[Any]) -> Iterator[str]:
    before, after = _figures(stored), _figures(fresh)
    for number in before | after:
        if number not in before or number not in after:
            yield f"Figure {number} is {'new' if number in after else 'gone'}."
            continue
        old, new = before[number], after[number]
        for change in differences(unpack(old["data"]), unpack(new["data"]), old["marks"]):
            yield f"Figure {number}, {change}."


def _figures(outputs: list[Mapping[str, Any]]) -> dict[str, Any]:
    return {r["number"]: r for r in map(record_of, outputs) if r.get("kind") == "figure"}
