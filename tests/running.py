"""Running the command as a user does, and editing notebooks as an author does."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(sys.executable).parent
# Settings with which each of our notebooks runs all its cells, but computes few points.
QUICK = {
    "tumilaar2014": dict(long_years=100, orbit_points=2, map_points=2),
    "pongsumpun2008": dict(runs=5, sobol_power=5),
    "euler_sis_si": dict(orbit_points=4),
    "outbreak": dict(repeats=2),
}


def dengue(*arguments, cwd, program=BIN / "dengue", **environment):
    command = [program, *map(str, arguments)]
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 900}
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, **options)


def papermill(*arguments, cwd):
    """Plain papermill, which saves the notebook only at the end, and not after every cell."""
    options = ["--no-request-save-on-cell-execute", "--no-progress-bar"]
    return dengue(*arguments, *options, cwd=cwd, program=BIN / "papermill")


def nbval(*arguments, cwd):
    """`pytest --nbval`, without the parts of its start that take seconds and serve no notebook."""
    start = (
        "from dengue_lib.suite.running.slow_imports import skip_iri_grammar; skip_iri_grammar(); "
        "import pytest; raise SystemExit(pytest.main())"
    )
    flags = ["--nbval", "--color=no", "-rN", "--assert=plain"]
    flags += [f"-pno:{name}" for name in ("cacheprovider", "hypothesispytest", "xdist", "anyio")]
    options = {"program": sys.executable, "TMPDIR": str(cwd)}  # for the pictures of a difference
    return dengue("-P", "-c", start, *flags, *arguments, cwd=cwd, PYTEST_ADDOPTS="", **options)


def load(path):
    return json.loads(Path(path).read_bytes())


def edit(path, old, new):
    """Change the source of one cell, and leave the stored outputs as they are."""
    notebook = load(path)
    (cell,) = (cell for cell in notebook["cells"] if old in "".join(cell["source"]))
    cell["source"] = "".join(cell["source"]).replace(old, new)
    path.write_text(json.dumps(notebook))


def use_quick_settings(content, name):
    """Add that notebook's `QUICK` settings to the parameters cell of its JSON."""
    (cell,) = (c for c in content["cells"] if "parameters" in c["metadata"].get("tags", []))
    lines = [f"{setting} = {value}" for setting, value in QUICK.get(name, {}).items()]
    cell["source"] = "\n".join(["".join(cell["source"]), *lines])


def write_notebook(path, *sources, tags=()):
    code = {"cell_type": "code", "execution_count": None, "metadata": {}, "outputs": []}
    cells = [code | {"id": f"c{i}", "source": source} for i, source in enumerate(sources)]
    cells[0]["metadata"] = {"tags": list(tags)}
    path.write_text(
        json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 5})
    )
    return path


def snapshot(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}
