"""A figure drawn without fonts, so that it looks the same on every computer.

Each text becomes a plain bar and is listed in words. The panels go to standard places, since a
layout follows the widths of letters. Series marked as chaos or noise are left out.
"""

import base64
import contextlib
import io
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import PIL.Image
from matplotlib.artist import getp
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure, SubplotParams
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

DPI = 64  # low, since every sketch is stored in the notebook
POINTS_PER_INCH = 72
LONGEST_BAR = 40  # letters
ROUNDING = 1e-9  # of an axis's limits: a smaller range of data is no range
PLAIN_FONT, PLAIN_FACE = "DejaVu Sans", "DejaVuSans.ttf"
MARGINS = {"left": 0.12, "right": 0.8, "bottom": 0.18, "top": 0.86, "wspace": 0.3, "hspace": 0.4}


class _Renderer(RendererAgg):
    """Draws each text as a bar, and lists the texts."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__(width, height, DPI)
        self.texts: list[str] = []

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        """The size of a text in pixels, if every letter were half as wide as high."""
        size = prop.get_size_in_points() * DPI / POINTS_PER_INCH
        return 0.5 * size * min(len(s), LONGEST_BAR), size, 0.2 * size

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *_: Any, **__: Any
    ) -> None:
        """Note the text, and draw a bar in its place."""
        self.texts.append(s)
        width, height, _descent = self.get_text_width_height_descent(s, prop, False)
        place = Affine2D().scale(width, height / 2).rotate_deg(angle).translate(x, self.height - y)
        gc.set_linewidth(0)
        self.draw_path(gc, Path.unit_rectangle(), place, gc.get_rgb())


def sketch(figure: Figure) -> dict[str, Any]:
    """The drawing as a PNG in base64, its texts and fonts, and the marks of what was left out.

    A figure in other fonts than matplotlib's own is drawn a second time, as `plain`, in that one.
    """
    marked = figure.findobj(lambda artist: artist.get_gid() in ("sensitive", "unchecked"))
    headings = [text.get_text() for text in figure.texts if text.get_visible()]
    texts = figure.findobj(Text)
    faces = {", ".join(text.get_fontfamily()): _face(text) for text in texts}
    hidden = [artist for artist in (*marked, *figure.texts) if artist.get_visible()]
    with _standard_layout(figure), _changed(hidden, "visible", False), _rescaled(marked):
        drawing, drawn_texts = _drawn(figure)
        found = {"sketch": drawing, "texts": headings + drawn_texts, "faces": faces}
        if set(faces.values()) - {PLAIN_FACE}:
            # matplotlib places even a bar by the height of its font, so all get the one it ships.
            with _changed(figure.findobj(Text), "fontfamily", PLAIN_FONT):
                found["plain"], _ = _drawn(figure)
    return found | {"hidden": sorted({str(artist.get_gid()) for artist in marked})}


def _drawn(figure: Figure) -> tuple[str, list[str]]:
    """The figure as a PNG in base64, and the texts that it drew."""
    width, height = figure.bbox.size
    renderer = _Renderer(round(width), round(height))
    buffer = io.BytesIO()
    figure.draw(renderer)
    flattened(PIL.Image.fromarray(np.asarray(renderer.buffer_rgba()))).save(buffer, format="png")
    return base64.b64encode(buffer.getvalue()).decode(), renderer.texts


def _face(text: Text) -> str:
    """The file of the regular font that this computer finds for a text's family."""
    return PurePath(findfont(FontProperties(family=text.get_fontfamily()))).name


def flattened(picture: PIL.Image.Image) -> PIL.Image.Image:
    """The picture on a white background, without transparency."""
    paper = PIL.Image.new("RGBA", picture.size, "white")
    return PIL.Image.alpha_composite(paper, picture.convert("RGBA")).convert("RGB")


@contextlib.contextmanager
def _standard_layout(figure: Figure) -> Iterator[None]:
    """For a while, give the figure our resolution and margins, and no layout engine."""
    engine, dpi, margins = figure.get_layout_engine(), figure.dpi, figure.subplotpars
    places = [(ax, ax.get_position(original=True), ax.get_in_layout()) for ax in figure.axes]
    figure.set_layout_engine("none")
    figure.dpi, figure.subplotpars = DPI, SubplotParams(**MARGINS)
    for i, ax in enumerate(figure.axes):
        if spec := ax.get_subplotspec():
            ax.set_position(spec.get_position(figure))
        elif ax.get_label() == "<colorbar>":  # side by side, in the right margin
            ax.set_position((0.82 + 0.03 * (i % 5), 0.18, 0.03, 0.68))
    try:
        yield
    finally:
        figure.dpi, figure.subplotpars = dpi, margins
        figure.set_layout_engine(engine or "none")
        for ax, place, in_layout in places:
            ax.set_position(place)
            ax.set_in_layout(in_layout)


@contextlib.contextmanager
def _changed(artists: list[Any], setting: str, value: Any) -> Iterator[None]:
    """For a while, give these artists one value of a setting."""
    before = [getp(artist, setting) for artist in artists]
    for artist in artists:
        artist.set(**{setting: value})
    try:
        yield
    finally:
        for artist, own in zip(artists, before, strict=True):
            artist.set(**{setting: own})


@contextlib.contextmanager
def _rescaled(marked: list[Any]) -> Iterator[None]:
    """Temporarily compute the automatic axis limits without the `marked` series.

    Those series are chaotic or noisy, so limits that include them differ between computers.
    """
    panels = [
        (ax, ax.dataLim.frozen(), ax.get_xlim(), ax.get_ylim())
        for ax in dict.fromkeys(artist.axes for artist in marked if artist.axes)
    ]
    for ax, _, across, up in panels:
        ax.relim(visible_only=True)
        ax.dataLim.intervalx = _steady_range(ax.dataLim.intervalx, across)
        ax.dataLim.intervaly = _steady_range(ax.dataLim.intervaly, up)
    for ax, *_ in panels:
        ax.autoscale_view()
    try:
        yield
    finally:
        for ax, data, across, up in panels:
            ax.dataLim.set(data)
            ax.set_xlim(across, auto=None)
            ax.set_ylim(up, auto=None)


def _steady_range(data_range: Any, limits: tuple[float, float]) -> tuple[float, float]:
    """The range of the data; a fixed one for nothing or a level line, where rounding would rule."""
    low, high = data_range
    negligible = ROUNDING * np.abs(limits).max()
    if high - low > negligible and np.isfinite(high - low):
        return low, high
    level = 0.0
    if abs(low) > negligible:
        level = float(f"{low:.6g}")
    if not np.isfinite(level):  # nothing is left
        level = 1.0
    if level == 0:
        return 0.0, 1.0
    return level, level + abs(level)
