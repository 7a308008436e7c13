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


def decoded(data: str | list[str]) -> PIL.Image.Image:
    return flattened(PIL.Image.open(io.BytesIO(base64.b64decode("".join(data)))))


def changed(stored: PIL.Image.Image, fresh: PIL.Image.Image, *, strict: bool) -> bool:
    """An edge may move by a pixel. If `strict`, only a few may, so that a width of line counts."""
    if max(abs(a - b) for a, b in zip(stored.size, fresh.size, strict=True)) > 2:
        return True
    old, new = _aligned(stored, fresh)
    gap = np.abs(old - new).max(axis=2)
    if not gap.any():
        return False
    if strict and (gap > FAINT).mean() > SHARE:
        return True
    return bool((_foreign(old, new) | _foreign(new, old)).sum() > 2)


def _aligned(*pictures: PIL.Image.Image) -> list[Any]:
    size = max(p.width for p in pictures), max(p.height for p in pictures)
    sheets = [PIL.Image.new("RGB", size, "white") for _ in pictures]
    for sheet, picture in zip(sheets, pictures, strict=True):
        sheet.paste(picture)
    return [np.asarray(sheet, dtype=np.int16) for sheet in sheets]


def _foreign(one: Any, other: Any) -> Any:
    """The pixels of `one` whose colour is not among those around the same place in `other`."""
    low, high = (f(other, (3, 3, 1)) for f in (ndimage.minimum_filter, ndimage.maximum_filter))
    return ((one < low - SHADE) | (one > high + SHADE)).any(axis=2)


def write_side_by_side(stored: PIL.Image.Image, fresh: PIL.Image.Image, path: Path) -> None:
    old, new = _aligned(stored, fresh)
    moved = ndimage.binary_dilation(np.abs(old - new).max(axis=2) > FAINT)
    difference = np.where(moved[..., None], (213, 0, 0), 191 + new // 4)
    height, width = moved.shape
    sheet = PIL.Image.new("RGB", (3 * width + 40, height + 32), "white")
    for i, (title, pixels) in enumerate(
        {"stored": old, "now": new, "difference": difference}.items()
    ):
        sheet.paste(PIL.Image.fromarray(pixels.astype(np.uint8)), (i * (width + 20), 32))
        PIL.ImageDraw.Draw(sheet).text((i * (width + 20) + 6, 4), title, "black", font_size=20)
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(path)


def maker(data: str | list[str]) -> str | None:
    """The program that a PNG names as its maker."""
    if not data:
        return None
    return PIL.Image.open(io.BytesIO(base64.b64decode("".join(data)))).info.get("Software")
