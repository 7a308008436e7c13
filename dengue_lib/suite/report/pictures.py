"""Pictures as data inside the page, so that a report needs no other file and no network."""

import base64
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

MOST_MEGABYTES = 10
SVG = "image/svg+xml"
KINDS = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
    ".avif": "image/avif",
    ".bmp": "image/bmp",
    ".svg": SVG,
}
NAMESPACES = {"xmlns": "http://www.w3.org/2000/svg", "xmlns:xlink": "http://www.w3.org/1999/xlink"}


class PictureError(Exception):
    """Why a picture is left out."""


def from_bundle(bundle: Mapping[str, Any]) -> str:
    """The address of the picture in an output's data or in an attachment; empty if none."""
    for kind in KINDS.values():
        if content := "".join(bundle.get(kind, "")):
            if kind == SVG and "<" in content:
                return from_svg(content)
            return f"data:{kind};base64,{''.join(content.split())}"
    return ""


def from_svg(drawing: str) -> str:
    """An SVG drawing as a data address. In an img tag, it can run and fetch nothing."""
    for name, namespace in NAMESPACES.items():
        if f"{name}=" not in drawing:
            drawing = drawing.replace("<svg", f'<svg {name}="{namespace}"', 1)
    return _address(SVG, drawing.encode())


def is_remote(source: str) -> bool:
    """Is this address on the web?"""
    return source.lower().startswith(("http://", "https://", "//"))


def find(source: str, folder: Path, attachments: Mapping[str, Any]) -> str:
    """The address for what an img tag names."""
    if source.startswith("data:image/"):
        return source
    if is_remote(source):
        raise PictureError("it is on the web")
    if source.startswith("attachment:"):
        name = source.removeprefix("attachment:")
        if address := from_bundle(attachments.get(name) or attachments.get(unquote(name), {})):
            return address
        raise PictureError("the cell has no such attachment")
    try:
        return _from_file(unquote(re.split("[?#]", source)[0]), folder.resolve())
    except (OSError, ValueError, RuntimeError):  # the last is for a circle of symbolic links
        raise PictureError("the file cannot be read") from None


def _from_file(name: str, folder: Path) -> str:
    """The address for a picture file, which must lie within the notebook's folder."""
    path = (folder / name.replace("\\", "/")).resolve()
    if not path.is_relative_to(folder):
        raise PictureError("it is outside the notebook's folder")
    if not path.is_file():
        raise PictureError("there is no such file")
    if path.suffix.lower() not in KINDS:
        raise PictureError("browsers do not show this kind of file")
    if path.stat().st_size > MOST_MEGABYTES * 1_000_000:
        raise PictureError(f"it is larger than {MOST_MEGABYTES} MB")
    return _address(KINDS[path.suffix.lower()], path.read_bytes())


def _address(kind: str, content: bytes) -> str:
    """A data address that holds the content itself."""
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
