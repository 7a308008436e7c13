"""What the report shows of anyone's notebook. No kernel runs."""

import base64
import re

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_raw_cell

from dengue_lib.suite.report import pages, pictures
from dengue_lib.suite.running.catalogue import Notebook

GIF = "R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw=="


@pytest.fixture
def shown(tmp_path):
    """The article for these cells. A string is a Markdown cell."""

    def render(*cells):
        cells = [new_markdown_cell(c) if isinstance(c, str) else c for c in cells]
        (tmp_path / "book").mkdir(exist_ok=True)
        notebook = Notebook(tmp_path / "book/n.ipynb", {"cells": cells})
        return pages.page(notebook).split("<main>")[1].split("</main>")[0]

    return render


def output(data):
    outputs = [{"output_type": "display_data", "data": data, "metadata": {}}]
    return dict(new_code_cell("x")) | {"outputs": outputs}


def words(page):
    return " ".join(re.sub("<[^>]*>", "", page).split())


@pytest.mark.parametrize("around", ["{}", "So {} holds.", "<center>{}</center>", "$${}$$", "- {}"])
@pytest.mark.parametrize(
    "name", ["align", "align*", "eqnarray", "gather*", "cases", "pmatrix", "aligned", "split"]
)
def test_environments(shown, name, around):
    tex = f"\\begin{{{name}}}\na &= b \\nonumber \\\\[2pt]\n\nc &=\n- d_1 * e_2\n\\end{{{name}}}"
    page = shown(around.format(tex))
    assert page.count("<mtr>") == 2 and not re.search(r"\\|\$|2pt|<em>", page)


def test_a_price_before_an_environment_with_text(shown):
    page = shown(r"For $10, \begin{equation} 1 \text{if $x$} \end{equation}")
    assert words(page).startswith("For $10, 1if") and "<mi>x</mi>" in page


def test_labels_tags_and_references(shown):
    page = shown(
        r"See \eqref{b} and $\ref{a}$.",
        r"\begin{align} x \label{a} \\ y \tag{S} \label{b} \end{align}",
    )
    assert words(page) == "See (S) and 1. x(1)y(S)"


def test_macros_carry_across_cells_and_outputs_but_not_notebooks(shown):
    page = shown(
        r"$\newcommand{\dd}[2][t]{\frac{d#2}{d#1}} \def\b{\beta} \DeclareMathOperator{\tr}{tr}$",
        r"$\dd{S} \dd[a]I \tr A$",
        output({"text/latex": r"$\b S$"}),
    )
    assert "dSdtdIdatrA" in words(page) and "βS" in words(page) and "\\" not in page
    assert "β" not in shown(r"$\b$")


@pytest.mark.parametrize("tex", [r"\def\a{\a}\a", r"\def\a{\a\a}\a", r"\def\a{", "x^1^2"])
def test_bad_tex_is_shown_as_written(shown, tex):
    assert f"<code>{tex}</code>" in shown(f"${tex}$")


@pytest.mark.parametrize("text", [r"\\(x\\)", r"\(x^2\)", r"\\[x\\]", "$ x $", "$5 or $x$", "$2x$"])
def test_delimiters(shown, text):
    assert shown(text).count("<math") == 1


@pytest.mark.parametrize(
    "text",
    [
        "$5 or $10",
        "$5-$10",
        "5$ or 10$",
        r"\$a\$",
        r"\[12\]",
        "`$x$`",
        "```\n$x$\n```",
        "a\n\n    $x$",
        '<table><tr><td>$5</td><td align="left">$6</td></tr></table>',
    ],
)
def test_what_is_no_formula(shown, text):
    page = shown(text)
    assert "<math" not in page and page.count("$") == text.count("$")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('<font color="red">a</font>', '<font color="red">'),
        ('<b style="color: red; position: fixed; background: url(a)">a</b>', 'style="color: red"'),
        ("<details><summary>a</summary>\n\n*b*\n\n</details>", "<em>b</em>"),
        ("~~a~~", "<s>a</s>"),
        ("- [x] a", "checked"),
        ("See https://example.org/a.", 'href="https://example.org/a"'),
        ("```python\ndef f(): pass\n```", "<span style"),
        ("[up](#The-Model)\n## The Model", 'href="#the-model"'),
        ('<a name="x"></a><a id="x"></a>', 'id="x-2"'),
        ('<p id="all-code">a</p>', 'id="all-code-2"'),
        ("[a](javascript:f()) <a href='data:text/html,a'>b</a>", "<a>a</a> <a>b</a>"),
        ("![far](https://example.org/a.png)", '<a href="https://example.org/a.png">far</a>'),
        (new_raw_cell("<b>"), "<pre>&lt;b&gt;</pre>"),
    ],
)
def test_markdown_and_html(shown, text, expected):
    assert expected in shown(text)


@pytest.mark.parametrize("form", ["![a]({})", '<img src="{}" width="20">'])
def test_pictures(shown, tmp_path, form, monkeypatch):
    (tmp_path / "book/below").mkdir(parents=True)
    for name in ("book/below/a b.gif", "outside.gif"):
        (tmp_path / name).write_bytes(base64.b64decode(GIF))
    (tmp_path / "book/link.gif").symlink_to(tmp_path / "outside.gif")
    held = {"a b.gif": {"image/gif": GIF}}
    assert GIF in shown(new_markdown_cell(form.format("attachment:a%20b.gif"), attachments=held))
    assert GIF in shown(form.format("below/a%20b.gif"))
    assert GIF in shown(output({"text/html": '<img src="below/a b.gif">'}))
    for name in ("../outside.gif", "link.gif", tmp_path / "outside.gif"):
        assert "outside the notebook" in shown(form.format(name))
    for name in ("none.gif", "attachment:none.gif", "a%00.gif"):
        assert "is left out" in shown(form.format(name))
    monkeypatch.setattr(pictures, "MOST_MEGABYTES", 0)
    assert "larger than" in shown(form.format("below/a%20b.gif"))


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ({"application/json": [1, 2], "text/plain": "<JSON>"}, "[\n  1,\n  2\n]"),
        ({"application/json": None}, "null"),
        ({"application/geo+json": {"a": 1}}, ": 1"),
        ({"image/gif": GIF}, GIF),
        ({"image/svg+xml": ["<svg>", "</svg>"]}, "data:image/svg+xml"),
        ({"application/pdf": "AAAA"}, "left out"),
        ({"application/javascript": "f()"}, "left out"),
        ({"application/vnd.jupyter.widget-view+json": {"model_id": "a"}}, "left out"),
        ({"application/vnd.plotly.v1+json": {"data": []}, "image/gif": GIF}, "still picture"),
        ({"application/vnd.bokehjs_exec.v0+json": "", "text/html": "<div></div>"}, "left out"),
        ({"text/html": '<iframe src="a.html"></iframe>'}, "left out"),
        ({"text/html": "<video controls>No video</video>"}, "left out"),
        ({"text/html": f'<script>"data:image/gif;base64,{GIF}\\\n"; new Animation(</script>'}, GIF),
        ({"text/markdown": "<b>a</b>", "text/plain": "<Markdown>"}, "<b>a</b>"),
        ({"text/markdown": "<b>a value</b>"}, "&lt;b&gt;a value"),
    ],
)
def test_outputs(shown, data, expected):
    page = shown(output(data))
    assert expected in page and not re.search("<(script|iframe|video)", page)


def test_the_index_shows_a_summary_with_earlier_macros(tmp_path):
    cells = [
        new_markdown_cell(r"# <center>Title</center>" "\n" r"$\def\b{\beta}$"),
        new_markdown_cell(r"<b>Rate</b> $\b$", metadata={"tags": ["summary"]}),
    ]
    index = pages.index([Notebook(tmp_path / "n.ipynb", new_notebook(cells=cells))])
    assert ">Title</a>" in index and "<b>Rate</b>" in index and "β" in index


@pytest.mark.parametrize("form", ["[the data]({})", "See {} for it.", "<{}>"])
def test_dollars_in_an_address_open_no_formula(shown, form):
    page = shown(form.format("https://example.org/a.csv?$where=y&$limit=5") + " So $x$.")
    assert 'href="https://example.org/a.csv?$where=y&amp;$limit=5"' in page
    assert page.count("<math") == 1


def test_no_link_stands_inside_a_link(shown):
    page = shown("[![Open it](https://example.org/badge.svg)](https://example.org/open)")
    assert page.count("<a ") == 1 and "Open it" in page
