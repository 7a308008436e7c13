"""Whether two pictures differ to a reader, and where."""

import base64
import io
from pathlib import Path
from typing import Any

import numpy as np
import PIL.Image
import PIL.ImageDraw
from scipy import ndimage

from .sketch import flattened

SHADE = 24  # of 255: a smaller change of colour is smoothing
FAINT, SHARE = 10, 4e-4  # but not if this share of a sketch changes by that much
SIZE_TOLERANCE = 2  # pixels of width or height, since each edge may move by one
STRAY_PIXELS = 2  # so few pixels of a new colour are no change to a reader
GUTTER, HEADER = 20, 32  # pixels between the pictures of a sheet, and above them
RED = (213, 0, 0)


def decoded(data: str | list[str]) -> PIL.Image.Image:
    """A picture from its base64 in a notebook, on white paper."""
    return flattened(PIL.Image.open(io.BytesIO(base64.b64decode("".join(data)))))


def changed(stored: PIL.Image.Image, fresh: PIL.Image.Image, *, strict: bool) -> bool:
    """Do the two pictures differ visibly? An edge may move by one pixel.

    With `strict`, only a few edges may move, so that a change of line width is detected.
    """
    if max(abs(a - b) for a, b in zip(stored.size, fresh.size, strict=True)) > SIZE_TOLERANCE:
        return True
    old, new = _aligned(stored, fresh)
    gap = np.abs(old - new).max(axis=2)
    if not gap.any():
        return False
    if strict and (gap > FAINT).mean() > SHARE:
        return True
    return bool((_foreign(old, new) | _foreign(new, old)).sum() > STRAY_PIXELS)


def _aligned(*pictures: PIL.Image.Image) -> list[Any]:
    """The pictures as arrays of one size, padded with white."""
    size = max(p.width for p in pictures), max(p.height for p in pictures)
    sheets = [PIL.Image.new("RGB", size, "white") for _ in pictures]
    for sheet, picture in zip(sheets, pictures, strict=True):
        sheet.paste(picture)
    return [np.asarray(sheet, dtype=np.int16) for sheet in sheets]


def _foreign(one: Any, other: Any) -> Any:
    """The pixels of `one` whose colour is not among those around the same place in `other`."""
    neighbours = (3, 3, 1)  # rows, columns and colour channels
    low = ndimage.minimum_filter(other, neighbours)
    high = ndimage.maximum_filter(other, neighbours)
    return ((one < low - SHADE) | (one > high + SHADE)).any(axis=2)


def write_side_by_side(stored: PIL.Image.Image, fresh: PIL.Image.Image, path: Path) -> None:
    """Save a sheet with both pictures, and a third that marks in red where they differ."""
    old, new = _aligned(stored, fresh)
    moved = ndimage.binary_dilation(np.abs(old - new).max(axis=2) > FAINT)
    faded = 191 + new // 4  # three parts white
    panels = {"stored": old, "now": new, "difference": np.where(moved[..., None], RED, faded)}
    height, width = moved.shape
    sheet = PIL.Image.new("RGB", (3 * width + 2 * GUTTER, height + HEADER), "white")
    for i, (title, pixels) in enumerate(panels.items()):
        left = i * (width + GUTTER)
        sheet.paste(PIL.Image.fromarray(pixels.astype(np.uint8)), (left, HEADER))
        PIL.ImageDraw.Draw(sheet).text((left + 6, 4), title, "black", font_size=20)
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(path)


def maker(data: str | list[str]) -> str | None:
    """The program that a PNG names as its maker."""
    if not data:
        return None
    return PIL.Image.open(io.BytesIO(base64.b64decode("".join(data)))).info.get("Software")
