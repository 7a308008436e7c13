"""An explorer's pictures for a few slider positions, for a report that has no kernel."""

import base64
import io
import itertools
import os
from collections.abc import Callable, Mapping, Sequence

import PIL.Image

from ..records import FRAMES_WANTED, Record

MOST_BYTES = 1_900_000  # of one explorer's frames as text; the report shares 2 MB among several
MOST_FRAMES = 200
QUALITIES = ((64, 1), (24, 1), (24, 2), (12, 4), (4, 8))  # colours and shrinking, best first
NEARLY_WHITE = 247  # of 255; fewer colours would otherwise tint the paper
View = Callable[[dict[str, float]], tuple[PIL.Image.Image, list[str]]]


def are_wanted() -> bool:
    """Has `dengue reproduce` asked for frames?"""
    return bool(os.environ.get(FRAMES_WANTED))


def record(stops: Mapping[str, Sequence[float]], view: View) -> list[Record]:
    """A picture and a read-out for each combination of stops; the last slider runs fastest."""
    corners = itertools.product(*((values[0], values[-1]) for values in stops.values()))
    for corner in corners:  # so that the axes are wide enough from the start
        view(dict(zip(stops, corner, strict=True)))
    views = [view(dict(zip(stops, at, strict=True))) for at in itertools.product(*stops.values())]
    for colours, shrink in QUALITIES:
        frames = [{"picture": _png(p.reduce(shrink), colours), "lines": text} for p, text in views]
        if len(str(frames)) <= MOST_BYTES:
            break
    return frames


def _png(picture: PIL.Image.Image, colours: int) -> str:
    """The picture in so many colours, as a PNG in base64."""
    small = picture.quantize(colours, PIL.Image.Quantize.FASTOCTREE)
    palette = small.getpalette() or []
    for i in range(0, len(palette), 3):  # red, green and blue of each colour
        if min(palette[i : i + 3]) > NEARLY_WHITE:
            palette[i : i + 3] = [255] * 3
    small.putpalette(palette)
    buffer = io.BytesIO()
    small.save(buffer, format="png")
    return base64.b64encode(buffer.getvalue()).decode()
