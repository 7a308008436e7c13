"""The pages of a run: an index of what was found, and each notebook as an article."""

import base64
import functools
import importlib.util
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import pygments
from fontTools.ttLib import TTFont
from markupsafe import Markup
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from ..notebook import records
from ..notebook.parameters import in_words
from . import markup
from .catalogue import SIGNATURE, Notebook
from .findings import Findings

TEMPLATES = Path(__file__).parent / "templates"


def index(notebooks: Sequence[Notebook]) -> str:
    return templates().get_template("index.html").render(papers=[*map(Findings.of, notebooks)])


def page(notebook: Notebook) -> str:
    cells = [cell for cell in notebook.content["cells"] if "".join(cell["source"]).strip()]
    return templates().get_template("page.html").render(paper=Findings.of(notebook), cells=cells)


@functools.cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "block": markup.block,
        "inline": markup.inline,
        "in_words": in_words,
        "remarks": records.remarks,
        "quote": quote,
        "highlight": _highlight,
        "output": _output,
    }
    environment.globals |= {
        "signature": Markup(SIGNATURE),
        "font": _font(),
        "code_colours": Markup(HtmlFormatter(style="friendly").get_style_defs(".code")),
        "verdicts": records.VERDICTS,
        "marks": records.MARKS,
    }
    return environment


def _font() -> str:
    """STIX Two Math, as ziamath ships it. Without such a font, brackets and roots do not grow."""
    package = Path(str(importlib.util.find_spec("ziamath").origin)).parent  # type: ignore[union-attr]
    font, packed = TTFont(next(package.glob("fonts/STIX*")), recalcTimestamp=False), io.BytesIO()
    font.flavor = "woff"
    font.save(packed)
    return base64.b64encode(packed.getvalue()).decode()


def _highlight(source: str) -> Markup:
    return Markup(pygments.highlight(source, PythonLexer(), HtmlFormatter(nowrap=True)))


def _output(output: Mapping[str, Any]) -> Markup:
    """One output of a cell, in the richest form that needs no kernel."""
    record = records.record_of(output)
    if output.get("data") == {}:
        return Markup()
    data = {kind: "".join(value) for kind, value in output.get("data", {}).items()}
    text = "".join(output.get("text", "")) or data.get("text/plain", output.get("evalue", ""))
    if "image/svg+xml" in data:
        data["image/svg+xml"] = base64.b64encode(data["image/svg+xml"].encode()).decode()
    for kind in ("image/png", "image/jpeg", "image/svg+xml"):
        if kind in data:
            picture = Markup('<img src="data:{};base64,{}" alt="{}">')
            picture = picture.format(kind, data[kind].strip(), text or "A picture")
            if record.get("kind") == "figure":
                return Markup('<figure id="figure-{}">{}</figure>').format(
                    record["number"], picture
                )
            return Markup("<figure>{}</figure>").format(picture)
    if written := data.get("text/markdown") or data.get("text/latex"):
        if claim := record.get("claim"):
            frame = Markup('<div class="claim {}" id="claim-{}">{}</div>')
            return frame.format(claim["verdict"], claim["id"], markup.block(written))
        return Markup('<div class="{}">{}</div>').format(
            record.get("kind", ""), markup.block(written)
        )
    if "text/html" in data:
        return Markup('<div class="wide">{}</div>').format(markup.safe_html(data["text/html"]))
    return Markup("<pre>{}</pre>").format(re.sub(r"\x1b\[[\d;]*m", "", text))
