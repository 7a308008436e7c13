"""The code in the docs runs, and their links lead somewhere."""

import importlib
import json
import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from in_process import command
from running import ROOT, load

from dengue_lib import read_cases

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WRITTEN_PAGES = [page for page in PAGES if page.name != "errata.md"]  # which is generated
WIDTH = 100


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)\n```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.slow
def test_the_walk_through(tmp_path):
    opening, closing = (block.splitlines() for block in blocks("docs/your-own-paper.md", "sh"))
    assert command(*shlex.split(opening[0])[1:], cwd=tmp_path).returncode == 0
    notebook, sources = (
        load(tmp_path / "vaccination.ipynb"),
        blocks("docs/your-own-paper.md", "python"),
    )
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    for cell, source in zip(code, sources, strict=False):
        cell["source"] = source
    notebook["cells"] = [cell for cell in notebook["cells"] if cell not in code[len(sources) :]]
    (tmp_path / "vaccination.ipynb").write_text(json.dumps(notebook))
    for line in closing:
        done = command(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.returncode == 0, done.stdout + done.stderr
    claims = load(tmp_path / "outputs/vaccination/claims.json")["claims"]
    assert [claim["verdict"] for claim in claims] == ["erratum", "reproduced", "reproduced"]
    results = load(tmp_path / "runs/p-0.75/vaccination/results.json")
    assert results["R0"] == pytest.approx(0.5 * 0.25 / (1 / 7 + 1e-4))


def test_the_reference_example():
    scope = {}
    exec(*blocks("docs/reference.md", "python"), scope)
    assert scope["R0"] == pytest.approx(0.5 / 0.1001)
    assert scope["peaks"]["result"][1] == pytest.approx(scope["states"]["I"].max())


def test_the_sbml_example(report, tmp_path, monkeypatch):
    shutil.copytree(report, tmp_path / "outputs")
    monkeypatch.chdir(tmp_path)
    scope = {}
    exec(*blocks("docs/sbml.md", "python"), scope)
    assert scope["result"][3650, 3] == pytest.approx(4.312292e-22, rel=1e-5, abs=0)


@pytest.mark.parametrize("module", ["", ".dynamics", ".notebook", ".models"])
def test_the_reference_names_everything_public(module):
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    names = importlib.import_module(f"dengue_lib{module}").__all__
    assert [name for name in names if not re.search(rf"`{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in headings]


@pytest.mark.parametrize("page", WRITTEN_PAGES, ids=lambda page: page.name)
def test_prose_is_wrapped(page):
    """Code, table rows and HTML pictures may be longer."""
    prose = re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))
    lines = [line for line in prose.splitlines() if not line.lstrip().startswith(("|", "<img"))]
    assert [line for line in lines if len(line) > WIDTH] == []


def test_the_examples_of_analyses():
    scope = {}
    exec("\n".join(blocks("docs/analyses.md", "python")), scope)
    assert scope["R0"].subs(scope["values"]) == pytest.approx(0.5 / 0.11)
    assert [scope[name].evidence for name in ("stays", "falls")] == ["proof", "proof"]
    assert scope["exists"].proved and scope["stable"].proved
    at = scope["values"]
    assert scope["endemic"][scope["I"]].subs(at) == pytest.approx(10 / 0.11 * (1 - 0.11 / 0.5))
    assert scope["found"].points[0].value == pytest.approx(0.11)
    assert scope["threshold"].value == pytest.approx(0.1)
    assert scope["periodic"] == pytest.approx(0.5 * 100 / 365 / 0.11)


def test_the_example_of_a_fit():
    scope = {}
    exec("\n".join(blocks("docs/fitting.md", "python")), scope)
    assert scope["R0"].low < scope["R0"].estimate < scope["R0"].high and not scope["found"].doubts


def test_the_example_of_a_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.bdate_range("2023-05-01", periods=20, name="date")
    pd.Series(np.arange(20) ** 2, days, name="total").to_csv("reports.zip")
    exec(*blocks("docs/case-files.md", "python"), {})
    counts = read_cases("weekly.csv", cumulative=False).counts.dropna()
    assert counts.tolist() == [9**2 - 4**2, 14**2 - 9**2, 19**2 - 14**2]
    assert str(counts.index[0].date()) == "2023-05-06"


def test_the_two_choices_of_the_walk_through():
    scope, page = {}, "docs/your-own-paper.md"
    exec("\n".join([blocks(page, "python")[0], *blocks(page, "py")]), scope)
    assert (scope["R0_per_step"] ** 2, scope["R0_hosts"]) == pytest.approx((12, 12))
