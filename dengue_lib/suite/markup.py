"""Markdown and TeX as HTML that needs no script and no network. Text in it stays text."""

import functools
import html
import re
from typing import Any

import nh3
from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

MATH_TAGS = (
    "math mi mn mo mrow mfrac msqrt mroot msub msup msubsup mover munder munderover mtable mtr mtd "
    "mtext mspace mstyle mpadded mphantom"
)
MATH_ATTRIBUTES = (
    "display displaystyle scriptlevel mathvariant stretchy fence form accent columnalign width "
    "linethickness lspace rspace minsize maxsize"
)


@functools.lru_cache(maxsize=4096)
def formula(source: str, block: bool) -> str:
    """MathML, which browsers typeset themselves."""
    tex = re.sub(r"\\begin\{aligned\}", r"\\begin{array}{rl}", source)
    tex = re.sub(r"\\end\{aligned\}", r"\\end{array}", tex)
    try:
        mathml = convert(tex, display="block" if block else "inline")
    except Exception:  # the converter has no common base class for bad TeX
        return f"<code>{html.escape(source)}</code>"
    return nh3.clean(
        mathml, tags=set(MATH_TAGS.split()), attributes={"*": set(MATH_ATTRIBUTES.split())}
    )


def _image(_: Any, tokens: Any, i: int, options: Any, environment: Any) -> str:
    """Only a picture that the notebook holds is shown; any other becomes a link."""
    source, alt = str(tokens[i].attrs["src"]), html.escape(tokens[i].content or "picture")
    attached = environment.get("attachments", {}).get(source.removeprefix("attachment:"), {})
    for kind, data in attached.items():
        source = f"data:{kind};base64,{''.join(data)}"
    if source.startswith("data:image/"):
        return f'<img src="{html.escape(source)}" alt="{alt}">'
    return f'<a href="{html.escape(source)}">{alt}</a>'


@functools.cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.use(anchors_plugin, max_level=3)
    parser.use(
        dollarmath_plugin,
        allow_labels=False,
        double_inline=True,
        renderer=lambda source, options: formula(source, options["display_mode"]),
    )
    parser.add_render_rule("image", _image)
    parser.add_render_rule("table_open", lambda *_: '<div class="wide"><table>')
    parser.add_render_rule("table_close", lambda *_: "</table></div>")
    return parser


def block(markdown: str, attachments: Any = None) -> Markup:
    return Markup(_parser().render(markdown, {"attachments": attachments or {}}))


def inline(markdown: str) -> Markup:
    return Markup(_parser().renderInline(markdown))


def safe_html(text: str) -> Markup:
    """A cell's HTML output, such as a DataFrame, without scripts, styles or pictures."""
    return Markup(nh3.clean(text, tags=nh3.ALLOWED_TAGS - {"img"}))
