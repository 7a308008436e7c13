"""One output of a cell, in the richest form that needs no kernel and no script."""

import base64
import json
import re
from collections.abc import Mapping
from typing import Any

from markupsafe import Markup

from ...notebook import records
from . import markup, pictures, sanitiser
from .prose import LEFT_OUT, NEEDS_JUPYTER, Prose

STILL = LEFT_OUT.format("A still picture: the moving or interactive version needs Jupyter.")
SCRIPTED_KINDS = re.compile(r"javascript|^application/vnd\.(?!.*(colaboratory|dataresource))")
EMBEDDED_FRAME = re.compile(r"data:image/[a-z+]+;base64,(?:[A-Za-z0-9+/=]|\\\r?\n|\\n)+")
TERMINAL_CODES = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]")


def show(output: Mapping[str, Any], prose: Prose) -> Markup:
    """An output as HTML."""
    data = output.get("data")
    if data is None:
        return _plain("".join(output.get("text", "")) or _error(output))
    texts = {kind: "".join(value) for kind, value in data.items() if kind.startswith("text/")}
    page, written = texts.get("text/html", ""), texts.get("text/markdown", "")
    # Our tables and sentences come with a record, or without a plain form.
    if written and (records.record_of(output) or "text/plain" not in texts):
        return _ours(written, records.record_of(output))
    picture = _picture(output, texts.get("text/plain", ""))
    if picture and records.record_of(output):
        return picture
    if sanitiser.NEEDS_JUPYTER.search(page):
        return _stand_in(picture) if picture else _without_script(page, prose)
    if not page and _is_scripted(data):
        return _stand_in(picture)
    if page:
        return _visible(page, picture, data, prose)
    written = written or texts.get("text/latex", "")
    if written:
        return Markup("<div>{}</div>").format(prose.markdown(written))
    return picture or _as_text(data, texts)


def zoomable(picture: Markup) -> Markup:
    """The picture as a button. The page's script shows it at full size when that is pressed."""
    button = Markup('<button type="button" class="zoom" aria-haspopup="dialog">{}</button>')
    return button.format(picture)


def _ours(written: str, record: records.Record) -> Markup:
    """Markdown that this library wrote, framed as a claim or by its kind."""
    if claim := record.get("claim"):
        frame = Markup('<div class="claim {}" id="claim-{}">{}</div>')
        return frame.format(claim["verdict"], claim["id"], markup.block(written))
    shown = markup.block(written)
    if record.get("kind") == "scorecard":
        link = r'\1<a href="#claim-\2">\2</a>'
        shown = Markup(re.sub(r"(<tr>\s*<td[^>]*>)([\w.-]+)(?=</td>)", link, str(shown)))
    elif record.get("kind") == "sbml":
        shown = Markup("<p>This model as SBML: {}</p>").format(
            sbml_link(record["name"], record["data"])
        )
    return Markup('<div class="{}">{}</div>').format(record.get("kind", ""), shown)


def download(file: str, content: bytes, label: str = "") -> Markup:
    """A link that holds the file itself: from the disk, a browser would show it and not save it."""
    link = Markup('<a href="data:application/octet-stream;base64,{}" download="{}">{}</a>')
    return link.format(base64.b64encode(content).decode(), file, label or file)


def sbml_link(name: str, packed: str) -> Markup:
    """The download of a model."""
    return download(f"{name}.xml", records.unpack(packed).encode())


def _picture(output: Mapping[str, Any], alt: str) -> Markup:
    """The output's picture as a figure; empty if it has none."""
    address, record = pictures.from_bundle(output["data"]), records.record_of(output)
    if not address:
        return Markup()
    size = Markup()
    kind = address.removeprefix("data:").partition(";")[0]
    metadata = output.get("metadata", {})
    width = metadata.get(kind, metadata).get("width")
    if width and not record:
        size = Markup(' width="{}"').format(width)
    image = Markup('<img src="{}" alt="{}"{}>').format(address, alt or "A picture", size)
    picture = zoomable(image)
    if record.get("kind") == "figure":
        link = '<a class="caption data" href="figure_{0}.csv" download>Its points, as CSV</a>'
        figure = Markup(f'<figure id="figure-{{0}}">{{1}}{link}</figure>')
        return figure.format(record["number"], picture)
    return Markup("<figure>{}</figure>").format(picture)


def _without_script(page: str, prose: Prose) -> Markup:
    """The first frame of a matplotlib animation, or a video's poster; else what stands still."""
    frame = EMBEDDED_FRAME.search(page)
    if not frame or not re.search(r"new Animation\(|\bposter=", page):
        return prose.html(page)
    address = re.sub(r"\\\r?\n|\\n", "", frame[0])
    picture = Markup('<img src="{}" alt="The first frame of an animation">').format(address)
    return Markup("<figure>{}</figure>").format(zoomable(picture)) + STILL


def _visible(page: str, picture: Markup, data: Mapping[str, Any], prose: Prose) -> Markup:
    """HTML that is only an empty frame, for a script to fill, gives way to the picture."""
    shown = prose.html(page)
    if shown.striptags() or "<img" in shown:
        return shown
    if _is_scripted(data):
        return _stand_in(picture)
    return picture or shown


def _is_scripted(data: Mapping[str, Any]) -> bool:
    """Does the output hold a type of data that only a script can show?"""
    return any(SCRIPTED_KINDS.search(kind) for kind in data)


def _stand_in(picture: Markup) -> Markup:
    """In place of what needs a script: its still picture if it has one, and a note."""
    return picture + STILL if picture else NEEDS_JUPYTER


def _as_text(data: Mapping[str, Any], texts: Mapping[str, str]) -> Markup:
    """The last resort: JSON or plain text, and a note on what is left out."""
    for kind, value in data.items():
        if kind.endswith("json"):
            return _plain(json.dumps(value, indent=2, ensure_ascii=False))
    others = [kind for kind in data if kind not in texts]
    text = _plain(texts.get("text/plain") or "".join(texts.values()))
    if others:
        return text + LEFT_OUT.format(f"An output of type {others[0]} is left out.")
    return text


def _error(output: Mapping[str, Any]) -> str:
    """The name and the text of an exception; empty for any other output."""
    return ": ".join(filter(None, [output.get("ename"), output.get("evalue")]))


def _plain(text: str) -> Markup:
    """As a terminal leaves it: no colour codes, and only the last state of a progress bar."""
    lines = TERMINAL_CODES.sub("", text).split("\n")
    text = "\n".join(line.rstrip("\r").rpartition("\r")[2] for line in lines)
    if not text:
        return Markup()
    return Markup("<pre>{}</pre>").format(text)
