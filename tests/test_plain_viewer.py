"""The stored notebooks as GitHub and nbviewer show them: through nbconvert, with nothing folded."""

import ast
import re

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbconvert import HTMLExporter
from running import ROOT

from dengue_lib.notebook.records import outputs_of
from dengue_lib.notebook.typeset import as_text
from dengue_lib.suite.workspace import TEMPLATE

PATHS = [*sorted(ROOT.glob("notebooks/*.ipynb")), TEMPLATE]


@pytest.fixture(params=PATHS, ids=lambda path: path.stem)
def notebook(request):
    return nbformat.read(request.param, 4)


def test_every_table_is_rendered(notebook):
    page = BeautifulSoup(
        HTMLExporter(template_name="basic").from_notebook_node(notebook)[0], "html.parser"
    )
    for code in page.find_all(["pre", "code"]):
        code.decompose()
    assert ":--" not in page.get_text() and not re.search(r"(?m)^\s*\|", page.get_text())
    cards = [head for head in page.find_all("th") if head.get_text() == "we find"]
    assert len(cards) == len(list(outputs_of(notebook, "claim")))


def test_the_code_reads_without_folds(notebook):
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            assert not re.search(r"\bfolded\b|`make ", cell.source)
            continue
        assert all(len(line) <= 79 for line in cell.source.splitlines()), cell.source
        functions = [n for n in ast.walk(ast.parse(cell.source)) if isinstance(n, ast.FunctionDef)]
        assert [function.name for function in functions if not ast.get_docstring(function)] == []
        if cell.metadata.get("jupyter", {}).get("source_hidden"):
            assert cell.source.startswith("# ")
        if "solution" in cell.metadata.get("tags", []):
            assert cell.source.startswith("# Answer to")
            (answer,) = cell.outputs  # one closed box, which running the cell does not open
            box = r"<details><summary>Answer</summary>\n\n[^<]+\n\n</details>"
            assert re.fullmatch(box, answer.data["text/markdown"])


def test_exercises_come_last_with_room_to_work_and_links_from_and_to_their_topic(notebook):
    cells = notebook.cells
    answers = [i for i, cell in enumerate(cells) if cell.source.startswith("# Answer")]
    titles = re.findall(r"(?m)^#+ (.*)", "\n".join(c.source for c in cells[: min(answers or [0])]))
    for i in answers:
        question, room = cells[i - 2 : i]
        assert "**Exercise" in question.source and (room.cell_type, room.source) == ("code", "")
        (topic,) = re.findall(r"\]\(#(.*?)\)", question.source)
        assert topic in [title.replace(" ", "-") for title in titles]
        assert not any(
            "claims." in cell.source or "run.results" in cell.source for cell in cells[i:]
        )
        headings = re.findall(r"(?m)^#+ (.*)", "\n".join(c.source for c in cells[i - 4 : i - 1]))
        link = f"](#{headings[-1].replace(' ', '-')})"
        assert any(link in cell.source for cell in cells[: answers[0] - 4])


def test_a_card_says_what_is_the_papers_and_what_is_a_test_point():
    cards = {
        record["claim"]["id"]: data["text/markdown"]
        for path in PATHS
        for record, data in outputs_of(nbformat.read(path, 4), "claim")
    }
    assert "| $dU/dt$ | – | our own step, $" in cards["T14"]
    assert "| $E_0$ | 0.95 | 0.959687 |" in cards["P9"]
    assert "I_{e}$ = " in cards["E8"].partition("The test point, chosen only")[2]


def test_a_norm_keeps_its_double_bars():
    assert as_text(r"$\|x\| < |y|$") == r"$\Vert{}x\Vert{} \lt{} \vert{}y\vert{}$"
