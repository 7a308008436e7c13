"""The pages of a run: an index of what was found, and each notebook as an article."""

import base64
import functools
import hashlib
import importlib.util
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from fontTools.ttLib import TTFont
from markupsafe import Markup

from ...notebook import records
from ...notebook.parameters import in_words
from ..running.catalogue import NAMES, SIGNATURE, Notebook
from ..running.stored import as_json
from ..running.tags import tags_of
from . import displays, links, markup
from .findings import Findings, listed_remarks
from .prose import Prose, highlight

MOST_FRAME_BYTES = 1_950_000  # so that the sliders' pictures add under 2 MB to a page
FOLDED = {"solution": "Answer", "aside": "In full"}  # by tag
ANSWER = re.compile(r"<details>\s*<summary>Answer</summary>(.*)</details>", re.DOTALL)
NUMBER = re.compile(r"<mtext>\(([\w.]{1,6})\)</mtext>")  # of an equation
TEMPLATES = Path(__file__).parent / "templates"


def index(notebooks: Sequence[Notebook]) -> str:
    """The HTML of the front page: the summaries, the scorecard and the errata."""
    taken = {"scorecard", "errata", "slips", *(f"about-{each.name}" for each in notebooks)}
    names = [notebook.name for notebook in notebooks]
    summaries = {
        notebook.name: links.to_pages(_summary(notebook, taken), names, root="")
        for notebook in notebooks
    }
    papers = [Findings.of(notebook) for notebook in notebooks]
    ours = any(paper.name in NAMES for paper in papers)
    template = templates().get_template("index.html")
    downloads = {notebook.name: _notebook_link(notebook) for notebook in notebooks}
    return template.render(papers=papers, summaries=summaries, links=downloads, ours=ours)


def page(notebook: Notebook, others: Collection[str] = ()) -> str:
    """The HTML of one executed notebook. `others` names the notebooks that it can link to."""
    paper = Findings.of(notebook)
    taken = {"all-code", *(f"claim-{claim['id']}" for claim in paper.claims)}
    taken |= {f"figure-{figure['number']}" for figure in paper.figures}
    prose = Prose(notebook.path.parent, notebook.sources("markdown"), taken)
    blocks = _blocks(notebook, prose)
    for block in blocks:
        block.prose = links.to_pages(prose.with_links_mended(block.prose), others, root="../")
    _link_equations(blocks)
    contents = [heading for block in blocks for heading in _headings(block.prose)]
    template = templates().get_template("page.html")
    link = _notebook_link(notebook)
    return template.render(paper=paper, blocks=blocks, contents=contents, link=link)


def _notebook_link(notebook: Notebook) -> Markup:
    """The download of a copy without outputs, which would double the size of a page."""
    blank: dict[str, Any] = {"outputs": [], "execution_count": None}
    cells = [cell | blank if "outputs" in cell else cell for cell in notebook.content["cells"]]
    copy = as_json(notebook.content | {"cells": cells})
    return displays.download(f"{notebook.name}.ipynb", copy, "notebook")


def _summary(notebook: Notebook, taken: set[str]) -> Markup:
    """The cells tagged `summary`, with the macros that the cells before them define."""
    prose = Prose(notebook.path.parent, notebook.sources("markdown"), taken)
    shown = Markup()
    for cell in notebook.content["cells"]:
        if cell["cell_type"] != "markdown":
            continue
        source = "".join(cell["source"])
        if "summary" in tags_of(cell):
            shown += prose.markdown(source, cell.get("attachments"))
        else:
            prose.learn_macros(source)
    return shown


@dataclass
class _Block:
    """Prose; or the code of some cells in a row, and then their outputs."""

    prose: Markup = Markup()
    code: str = ""
    outputs: list[tuple[Markup, Any]] = field(default_factory=list)
    """Each as HTML, with the frames of its sliders if it is an explorer."""
    folded: str = ""
    """What a block is called whose code and outputs wait for a click."""


def _blocks(notebook: Notebook, prose: Prose) -> list[_Block]:
    """The notebook's cells as blocks. A folded cell gets a block of its own."""
    blocks: list[_Block] = []
    room = MOST_FRAME_BYTES
    for cell in notebook.content["cells"]:
        source = "".join(cell["source"]).strip()
        if not source or "no-sliders" in tags_of(cell):
            continue
        if cell["cell_type"] == "markdown":
            if shown := prose.markdown(source, cell.get("attachments")):
                blocks.append(_Block(shown))
        elif cell["cell_type"] == "raw":
            blocks.append(_Block(Markup("<pre>{}</pre>").format(source)))
        elif cell["cell_type"] == "code":
            folded = next((FOLDED[tag] for tag in tags_of(cell) if tag in FOLDED), "")
            if not blocks or blocks[-1].prose or blocks[-1].folded or folded:
                blocks.append(_Block(folded=folded))
            blocks[-1].code = f"{blocks[-1].code}\n\n{source}".lstrip()
            for output in cell["outputs"]:
                frames = output.get("metadata", {}).get(records.FRAMES, "")
                size = len(str(frames))
                if size > room:  # this explorer keeps its still picture
                    frames = None
                else:
                    room -= size
                shown = displays.show(_unwrapped(output) if folded else output, prose)
                blocks[-1].outputs.append((shown, frames))
    return blocks


def _unwrapped(output: dict[str, Any]) -> dict[str, Any]:
    """An answer without the `details` that closes it in JupyterLab. Here its block is closed."""
    markdown = "".join(output.get("data", {}).get("text/markdown", ""))
    if answer := ANSWER.fullmatch(markdown):
        return output | {"data": output["data"] | {"text/markdown": answer[1]}}
    return output


def _link_equations(blocks: list[_Block]) -> None:
    """Give each equation's number an id, and make a link of each number that a claim names."""
    known: set[str] = set()

    def with_anchor(formula: re.Match[str]) -> str:
        new = [
            number for number in dict.fromkeys(NUMBER.findall(formula[0])) if number not in known
        ]
        known.update(new)  # the number stands at mid-height, and a link should land on the top
        return "".join(f'<div id="equation-{number}"></div>' for number in new) + formula[0]

    def with_anchors(shown: Markup) -> Markup:
        return Markup(re.sub(r'<math[^>]*display="block".*?</math>', with_anchor, shown))

    def link(found: re.Match[str]) -> str:
        return f'<a href="#equation-{found[1]}">{found[0]}</a>' if found[1] in known else found[0]

    for block in blocks:
        block.prose = with_anchors(block.prose)
        block.outputs = [(with_anchors(shown), frames) for shown, frames in block.outputs]
    for block in blocks:
        for i, (shown, frames) in enumerate(block.outputs):
            if shown.startswith('<div class="claim'):  # formulas, links and tags are passed over
                named = r"<math.*?</math>|<a .*?</a>|<[^>]*>|\(([\w.]+)\)"
                block.outputs[i] = Markup(re.sub(named, link, shown)), frames


def _headings(prose: Markup) -> list[tuple[str, Markup, Markup]]:
    """The level, id and title of each heading, for the table of contents."""
    found = re.findall(r'<h([23]) id="([^"]*)"[^>]*>(.*?)</h\1>', prose, flags=re.DOTALL)
    return [
        (level, Markup(anchor), Markup(re.sub(r'</?(a|img)\b[^>]*>| id="[^"]*"', "", title)))
        for level, anchor, title in found
    ]


@functools.cache
def templates() -> jinja2.Environment:
    """The templates, with the filters and constants that they use."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "undecorated": markup.undecorated,
        "inline": markup.inline,
        "in_words": in_words,
        "remarks": listed_remarks,
        "zoomable": displays.zoomable,
        "quote": quote,
        "sbml_link": displays.sbml_link,
        "found_in": records.found_in,
        "highlight": highlight,
    }
    script = (TEMPLATES / "page.js").read_text("utf-8")
    environment.globals |= {
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "signature": Markup(SIGNATURE),
        "font": _font(),
        "verdicts": records.VERDICTS,
        "marks": records.MARKS,
        "edited": records.EDITED,
    }
    return environment


def _font() -> str:
    """STIX Two Math, as ziamath ships it. Without such a font, brackets and roots do not grow."""
    package = Path(str(importlib.util.find_spec("ziamath").origin)).parent  # type: ignore[union-attr]
    font = TTFont(next(package.glob("fonts/STIX*")), recalcTimestamp=False)
    packed = io.BytesIO()
    font.flavor = "woff"
    font.save(packed)
    return base64.b64encode(packed.getvalue()).decode()
