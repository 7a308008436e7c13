"""The pytest plugin by which `pytest --nbval` sees all that `dengue check` sees.

pytest loads this at every start, so it imports nothing heavy until it meets a baseline.
"""

import json
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from .comparison import NOT_COMPARED


@pytest.hookimpl(wrapper=True)
def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> Generator[None, Any, Any]:
    """Take over from nbval's collector, where the notebook is one of our baselines."""
    collectors = yield
    by_nbval = [found for found in collectors if type(found).__module__ == "nbval.plugin"]
    if not by_nbval or not _holds_a_baseline(file_path):
        return collectors
    from .nbval_cells import BaselineFile

    others = [found for found in collectors if found not in by_nbval]
    return [*others, BaselineFile.from_parent(parent, path=file_path)]


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """List what was not compared. It travels in the reports, so that xdist passes it on."""
    lines = []
    for reports in terminalreporter.stats.values():
        for report in reports:
            notes = getattr(report, "user_properties", [])
            lines += [f"{report.nodeid}: {line}" for key, line in notes if key == NOT_COMPARED]
    if lines:
        terminalreporter.section(NOT_COMPARED, yellow=True)
        for line in dict.fromkeys(lines):  # each phase of a test repeats them
            terminalreporter.line(line)


def _holds_a_baseline(path: Path) -> bool:
    """Did `dengue check --update` store this notebook's outputs?"""
    from ...notebook.records import is_baseline

    try:
        return is_baseline(json.loads(path.read_bytes()))
    except (ValueError, KeyError, TypeError, AttributeError):  # nbval will say what is wrong
        return False
