"""A notebook's own Markdown and HTML, shown as Jupyter shows them."""

import functools
import html
import re
from collections.abc import Iterable, Mapping
from html.parser import HTMLParser
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pygments
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.anchors.index import slugify
from mdit_py_plugins.gfm_autolink import gfm_autolink_plugin
from mdit_py_plugins.tasklists import tasklists_plugin
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

from . import pictures, sanitiser
from .delimiters import PLACEHOLDER, Formula, take_out
from .formulas import Formulas
from .macros import DEFINITION

LEFT_OUT = Markup('<span class="left-out">{}</span>')
NEEDS_JUPYTER = LEFT_OUT.format("Interactive or embedded content is left out: it needs Jupyter.")
BOX = Markup('<div class="authored">{}</div>')
LONE_FORMULA = re.compile(r'<p><div class="math inline">((?:(?!</div>).)*)</div></p>', re.DOTALL)


class Prose:
    """Renders the cells of one notebook in order. They share its folder, macros and ids."""

    def __init__(self, folder: Path, cells: Iterable[str], taken: set[str]) -> None:
        self.folder, self.taken, self.formulas = folder, taken, Formulas()
        for cell in cells:  # a reference may come before its equation
            for formula in take_out(cell)[1]:
                self.formulas.number(formula.tex)

    def markdown(self, source: str, attachments: Mapping[str, Any] | None = None) -> Markup:
        """Markdown as HTML. If it holds HTML of its own, a box keeps that from the page."""
        text, formulas = take_out(source)
        parser = _parser()
        tokens = parser.parse(text)
        rendered = parser.renderer.render(tokens, parser.options, {})
        shown = self._finish(rendered, formulas, attachments or {})
        children = [child for token in tokens for child in token.children or []]
        if any(token.type.startswith("html_") for token in tokens + children):
            return BOX.format(shown)
        return shown

    def html(self, source: str) -> Markup:
        """An HTML output. Jupyter typesets the formulas in these too."""
        text, formulas = take_out(sanitiser.DRAWING.sub(sanitiser.as_picture, source))
        unescaped = [
            Formula(html.unescape(f.tex), f.block, html.unescape(f.written)) for f in formulas
        ]
        return BOX.format(self._finish(text, unescaped, {}))

    def learn_macros(self, source: str) -> None:
        """Record the TeX macros that are defined in a cell that is not shown."""
        for formula in take_out(source)[1]:
            if DEFINITION.search(formula.tex):
                self.formulas.typeset(formula.tex, formula.block)

    def distinct(self, name: str) -> str:
        """An id that nothing else on the page has."""
        free, count = name, 1
        while free in self.taken:
            count += 1
            free = f"{name}-{count}"
        self.taken.add(free)
        return free

    def with_links_mended(self, shown: Markup) -> Markup:
        """Change links to headings from Jupyter's form, #The-Model, to ours, #the-model."""
        return Markup(re.sub(r'<a href="#([^"]*)"', self._mended, shown))

    def _mended(self, link: re.Match[str]) -> str:
        """The start of one link, with our address if only that exists."""
        name = unquote(html.unescape(link[1]))
        if name not in self.taken and slugify(name) in self.taken:
            return f'<a href="#{slugify(name)}"'
        return link[0]

    def _finish(self, text: str, formulas: list[Formula], attachments: Mapping[str, Any]) -> Markup:
        """Clean the HTML, and put in its formulas and pictures."""
        writer = _Writer(self, formulas, attachments)
        writer.feed(sanitiser.clean(text))
        writer.close()
        shown = LONE_FORMULA.sub(r'<div class="math block">\n\1\n</div>', "".join(writer.parts))
        if sanitiser.NEEDS_JUPYTER.search(text):
            return Markup(shown) + NEEDS_JUPYTER
        return Markup(shown)


class _Writer(HTMLParser):
    """Copies clean HTML, putting in its formulas and pictures, and making its ids distinct."""

    def __init__(
        self, prose: Prose, formulas: list[Formula], attachments: Mapping[str, Any]
    ) -> None:
        super().__init__()
        self.prose, self.attachments = prose, attachments
        self.formulas = {str(number): formula for number, formula in enumerate(formulas)}
        self.parts: list[str] = []
        self.code_depth, self.in_link = 0, False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Copy a tag, with a distinct id and with its picture as data."""
        attributes = {name: PLACEHOLDER.sub(self._written, value or "") for name, value in attrs}
        old_style_anchor = attributes.pop("name", "")
        if anchor := attributes.pop("id", old_style_anchor):
            attributes = {"id": self.prose.distinct(anchor)} | attributes
        if tag == "img":
            source = attributes.get("src", "")
            try:
                attributes["src"] = pictures.find(source, self.prose.folder, self.attachments)
            except pictures.PictureError as reason:
                alt = attributes.get("alt", "")
                self.parts.append(_missing(source, alt, str(reason), may_link=not self.in_link))
                return
        self.in_link |= tag == "a"
        if tag == "table":
            self.parts.append('<div class="wide">')
        if tag in ("code", "pre"):
            self.code_depth += 1
        listed = "".join(f' {name}="{html.escape(value)}"' for name, value in attributes.items())
        self.parts.append(f"<{tag}{listed}>")

    def handle_endtag(self, tag: str) -> None:
        """Copy a closing tag, and close the frame of a table."""
        self.parts.append(f"</{tag}>")
        self.in_link &= tag != "a"
        if tag == "table":
            self.parts.append("</div>")
        if tag in ("code", "pre"):
            self.code_depth -= 1

    def handle_data(self, data: str) -> None:
        """Copy text, typesetting its formulas unless it is code."""
        if self.code_depth:
            self.parts.append(html.escape(PLACEHOLDER.sub(self._written, data), quote=False))
        else:
            self.parts.append(PLACEHOLDER.sub(self._typeset, html.escape(data, quote=False)))

    def _written(self, placeholder: re.Match[str]) -> str:
        """A placeholder's formula as its author wrote it."""
        formula = self.formulas.get(placeholder[1])
        if formula is None:
            return placeholder[0]
        return formula.written

    def _typeset(self, placeholder: re.Match[str]) -> str:
        """A placeholder's formula as MathML."""
        formula = self.formulas.get(placeholder[1])
        if formula is None:
            return placeholder[0]
        mathml = self.prose.formulas.typeset(formula.tex, formula.block)
        if not mathml:
            return ""
        tag = "div" if formula.block else "span"
        return f'<{tag} class="math inline">{mathml}</{tag}>'


def _missing(source: str, alt: str, reason: str, may_link: bool) -> Markup:
    """The note that stands for a picture that is left out."""
    name: str = unquote(source)
    if may_link and pictures.is_remote(source):
        address = re.sub("^//", "https://", source)
        name = Markup('<a href="{}">{}</a>').format(address, alt or name)
    elif alt:
        name = f"“{alt}” ({name})"
    return LEFT_OUT.format(Markup("The picture {} is left out: {}.").format(name, reason))


def highlight(code: str, language: str = "python", _: str = "") -> str:
    """A cell, or a fenced block of code, as coloured HTML."""
    try:
        lexer = get_lexer_by_name(language)
    except ClassNotFound:
        return ""  # the parser then shows the code plain
    formatter = HtmlFormatter(nowrap=True, noclasses=True, style="friendly")
    return str(pygments.highlight(code, lexer, formatter))


@functools.cache
def _parser() -> MarkdownIt:
    """Markdown with the extensions that Jupyter has."""
    parser = MarkdownIt("commonmark", {"highlight": highlight}).enable(["table", "strikethrough"])
    parser.use(anchors_plugin, max_level=6, slug_func=_slug)
    parser.use(tasklists_plugin).use(gfm_autolink_plugin)
    parser.validateLink = lambda url: True  # type: ignore[method-assign]  # the sanitiser decides
    return parser


def _slug(title: str) -> str:
    """The id of a heading, from its words without its formulas."""
    return slugify(PLACEHOLDER.sub("", title)) or "section"
