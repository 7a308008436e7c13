"""The recipes in docs/recipes.md, run as they are written."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
from xml.etree import ElementTree

import nbformat
import pandas as pd
import pytest
import yaml
from running import BIN, ROOT, edit, write_notebook

from dengue_lib.notebook import records
from dengue_lib.suite.running.catalogue import NAMES
from dengue_lib.suite.running.tags import tags_of


def blocks(heading, language):
    """The code in one recipe."""
    sections = (ROOT / "docs/recipes.md").read_text("utf-8").split("\n## ")
    (section,) = (text for text in sections if text.startswith(heading))
    found = re.findall(rf"```{language}\n(.*?)\n *```", section, re.DOTALL)
    return [textwrap.dedent(block) for block in found]


def shell(command, status=0):
    done = subprocess.run(["sh", "-ec", command], capture_output=True, text=True, timeout=900)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def threshold(C, N_T=5000):
    """Pongsumpun's E0, from the paper's formula and its other values."""
    mu_h, alpha_h, r, mu_v, alpha_v = 3.91e-5, 1 / 5, 1 / 14, 1 / 14, 1 / 10
    to_mosquitoes = alpha_h / (alpha_h + mu_h) * 8e-5 * N_T / (r + mu_h)
    to_people = alpha_v / (alpha_v + mu_v) * 5e-5 * C / mu_v**2
    return to_mosquitoes * to_people


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)


@pytest.mark.slow
def test_a_handout(tmp_path):
    town = nbformat.read(ROOT / "notebooks/pongsumpun2008.ipynb", 4)
    (cell,) = (cell for cell in town.cells if "parameters" in tags_of(cell))
    assert cell.source.startswith("# The paper's values")
    (lines,) = blocks("Make a handout", "python")
    for line in [*lines.splitlines(), "years = 5", "runs = 10", "sobol_power = 5"]:
        cell.source, count = re.subn(rf"(?m)^{line.split()[0]} = .*", line, cell.source)
        assert count == 1
    nbformat.write(town, "town.ipynb")
    shell(*blocks("Make a handout", "sh"))

    handout = nbformat.read("handout.ipynb", 4)
    kept = [cell.source for cell in town.cells if "solution" not in tags_of(cell)]
    assert [cell.source for cell in handout.cells] == kept and len(kept) < len(town.cells)
    assert "Answer" not in (tmp_path / "handout.ipynb").read_text("utf-8")
    found = [record["results"] for record, _ in records.outputs_of(handout, "results")]
    (E0,) = (results["E0"] for results in found if "E0" in results)
    assert pytest.approx(threshold(C=150, N_T=12000)) == E0


@pytest.mark.parametrize("name", NAMES)
def test_no_handout_holds_or_promises_an_answer(name):
    for cell in nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4).cells:
        if re.search(
            r"\bAnswers?\b|\b[Oo]ur (solution|answer)|\banswers? (is|are) below", cell.source
        ):
            assert "solution" in tags_of(cell), cell.source


@pytest.mark.slow
def test_several_values(tmp_path):
    script, reading = blocks("Run a notebook", "python")
    scope = {}
    exec(script.replace("[100, 200, 300, 400, 500]", "[100, 500]"), scope)
    table = pd.read_csv("results.csv", index_col=0)
    expected = {C: threshold(C) for C in (100, 500)}
    assert table["compartment.threshold"].to_dict() == pytest.approx(expected)
    (curve,) = scope["ax"].lines
    assert list(curve.get_xdata()) == [100, 500] and (tmp_path / "peaks.png").exists()
    assert 0 < curve.get_ydata()[0] < curve.get_ydata()[1] < 1

    (tmp_path / "notebooks").mkdir()
    shutil.copy(ROOT / "notebooks/comparison.ipynb", "notebooks")
    shell(*blocks("Run a notebook", "sh"))
    exec(reading, scope)
    assert scope["results"]["compartment"] == pytest.approx(scope["rows"][0]["compartment"])


def test_a_figure_for_a_manuscript(tmp_path):
    scope = {}
    exec(*blocks("Put a figure", "python"), scope)
    pdf = (tmp_path / "figure.pdf").read_bytes()
    in_pdf = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    in_svg = float(ElementTree.parse("figure.svg").getroot().get("width").removesuffix("pt"))
    assert [points / 72 * 25.4 for points in (in_pdf, in_svg)] == pytest.approx([85, 85])
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf  # FontFile2 is an embedded TrueType font
    figure = scope["figure"]
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert all(figure.bbox_inches.contains(x, y) for x, y in drawn.corners())
    assert not figure.get_supxlabel()


@pytest.mark.slow
def test_ci_in_a_readers_repository(tmp_path, monkeypatch):
    source, environment = tmp_path / "source", tmp_path / "venv"
    for name in ("dengue_lib", "notebooks"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    commit = shell(
        "cd source; git init -q; git add .;"
        "git -c user.name=test -c user.email=test@example.org commit -qm Test; git rev-parse HEAD"
    )
    (line,) = blocks("Check your own", "text")
    line = line.replace("URL", f"file://localhost{source}").replace("COMMIT", commit)
    (tmp_path / "requirements.txt").write_text(line)

    # A new environment that borrows the dependencies, so that pip needs no network.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    (site,) = environment.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    monkeypatch.setenv("PATH", str(environment / "bin"), prepend=os.pathsep)
    offline = " --no-deps --no-build-isolation --ignore-installed --no-compile"

    (tmp_path / "notebooks").mkdir()
    mine = write_notebook(tmp_path / "notebooks/mine.ipynb", "print(6 * 7)")
    install, update = blocks("Check your own", "sh")[0].splitlines()
    steps = yaml.safe_load(*blocks("Check your own", "yaml"))["jobs"]["check"]["steps"]
    install_in_ci, check = (step["run"] for step in steps if "run" in step)
    assert install_in_ci == install
    shell(f"python -m {install} {offline}")
    assert shutil.which("dengue") == str(environment / "bin/dengue")
    shell(update)
    assert "agrees" in shell(check)
    edit(mine, "6 * 7", "6 * 8")
    assert "48" in shell(check, status=1)


def test_a_plain_install_has_the_tools_of_the_recipes():
    pinned = re.findall(r"(?m)^[\w-]+", (ROOT / "requirements.txt").read_text("utf-8"))
    assert {"nbconvert", "papermill"} <= set(pinned)
