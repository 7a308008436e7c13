"""The look of every figure: its colours, panels and legend, and how it is shown."""

from __future__ import annotations

import base64
import io
import math
import string
from collections.abc import Iterator
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.figure import Figure, FigureBase
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler

from ...dynamics.equations.model import check_kind
from .. import records
from ..output import send

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
BLUE, ORANGE, RED, GREEN = "#0072B2", "#E69F00", "#D55E00", "#009E73"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#666666"
HOSTS = {
    "S": BLUE,
    "X": ORANGE,
    "E": ORANGE,
    "I": RED,
    "R": GREEN,
    "A": SKY,
    "M": GREY,
    "V": PURPLE,
}
VECTORS = {"S": GREY, "X": SKY, "E": SKY, "I": PURPLE}
STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY]),
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}
DECORATION = "_decoration"  # the label of what is drawn, but is no data
AUTOMATIC = "_automatic"  # the label of a panel's legend that nobody asked for
DPI = 130
WIDTH = 9  # inches
CSS_DPI = 96  # a browser's pixels to the inch
LEGEND_WIDTH = 140  # characters that fit across a figure
HANDLE_WIDTH = 8  # characters that a legend's sample of a line takes up, with its gaps


def colour(state: Any) -> str:
    """The colour of a compartment, the same in every notebook.

    The palette is Okabe and Ito's, which readers with colour blindness can tell apart.

    Parameters
    ----------
    state : symbol or str
        Its first letter decides: S, X or E, I, R, A, M or V. A name that ends in `_v` or `^v` is
        a vector's, and S, X or E, and I have other colours there.

    Returns
    -------
    str
        A colour for matplotlib; "black" for any other name.

    Examples
    --------
    >>> from dengue_lib.notebook import colour
    >>> colour("I_h"), colour("I_v"), colour("N")
    ('#D55E00', '#CC79A7', 'black')
    """
    name = str(state)
    is_vector = name.lower().endswith(("_v", "^v"))
    palette = VECTORS if is_vector else HOSTS
    return palette.get(name[0], "black")


def blank_figure(
    height: float, layout: Literal["constrained", "none"], width: float = WIDTH
) -> Figure:
    """A figure, by default of the page's width. From now on, matplotlib draws in our style."""
    mpl.rcParams.update(STYLE)  # type: ignore[arg-type]
    return Figure(figsize=(width, height), layout=layout)  # type: ignore[arg-type]  # stubs lack "none"


def panels(
    rows: int = 1,
    columns: int = 1,
    height: float = 3,
    *,
    width: float = WIDTH,
    letters: bool = False,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its axes. It also sets our style in `rcParams`.

    Parameters
    ----------
    rows, columns : int, default 1
        The grid of panels.
    height : float, default 3
        Of the whole figure, in inches.
    width : float, default 9
        Of the whole figure, in inches. The default fills the page. For 85 mm, give `85 / 25.4`.
    letters : bool, default False
        Name the panels a, b, c, ... row by row.
    **options
        For matplotlib's `subplots`, such as `sharex=True`.

    Returns
    -------
    figure : matplotlib.figure.Figure
        Show it with `Run.figure`.
    axes : Axes or array of Axes
        As `subplots` returns them.

    Examples
    --------
    >>> from dengue_lib.notebook import panels
    >>> figure, axes = panels(2, 3, height=5, letters=True)
    >>> axes.shape, axes[1, 0].texts[0].get_text()
    ((2, 3), 'd')
    >>> figure, ax = panels(width=3.5, height=2.5)
    >>> figure.get_size_inches().tolist()
    [3.5, 2.5]
    """
    figure = blank_figure(height, layout="constrained", width=width)
    axes = figure.subplots(rows, columns, **options)
    if letters:
        place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
        for ax, letter in zip(figure.axes, string.ascii_lowercase, strict=False):
            ax.annotate(letter, (0, 1), (-14, 6), weight="bold", size=11, **place)
    return figure, axes


def legend(figure: Figure) -> None:
    """Put one legend above a figure, which names each kind of line or bar in any of its panels.

    In a figure that is narrower than the default, the legend takes as many rows as it needs to fit.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        From `panels`, with at least one label. Equilibria that `time_series` and
        `phase_plane` have marked are named too.

    Raises
    ------
    ValueError
        If nothing in the figure has a label.

    Examples
    --------
    >>> from dengue_lib.notebook import legend, panels
    >>> figure, axes = panels(1, 2)
    >>> for ax in axes:
    ...     lines = ax.plot([0, 1], label="as printed")
    >>> legend(figure)
    >>> [text.get_text() for text in figure.legends[0].get_texts()]
    ['as printed']
    """
    check_kind(figure, FigureBase)
    found: dict[str, Any] = {}
    for artist in _drawn(figure):
        name = str(artist.get_label())
        if name.startswith("_equilibrium"):
            found.setdefault("equilibrium", Line2D([], [], color=GREY, ls=":", lw=1))
        elif name in ("_stable", "_unstable"):
            found.setdefault(f"{name[1:]} equilibrium", artist)
        elif name and not name.startswith("_"):
            found.setdefault(name, artist)
    if not found:
        raise ValueError("Nothing in this figure has a label, so it can have no legend.")
    for ax in figure.axes:
        if (own := ax.get_legend()) and own.get_label() == AUTOMATIC:
            own.remove()
    rows = math.ceil(sum(len(name) + HANDLE_WIDTH for name in found) / LEGEND_WIDTH)
    columns = math.ceil(len(found) / rows)
    while True:
        box = figure.legend(found.values(), found, loc="outside upper center", ncols=columns)
        if columns == 1 or not _is_too_wide(box, figure):
            break
        box.remove()
        columns -= 1
    for handle in box.get_lines():  # the tiny dots of an orbit diagram
        handle.set_markersize(max(handle.get_markersize(), 5))


def _is_too_wide(box: Legend, figure: Figure) -> bool:
    """Does the legend reach past the sides of a narrow figure?

    A figure of the default width is not measured, so that its layout does not depend on the fonts.
    """
    room = figure.bbox.width
    return room < WIDTH * figure.dpi and box.get_window_extent().width > room


def _drawn(figure: Figure) -> Iterator[Any]:
    """All that may carry a label. That of bars, error bars and stems is on their container."""
    for ax in figure.axes:
        yield from (*ax.lines, *ax.patches, *ax.collections, *ax.containers)


def publish_picture(figure: Figure, alt: str, metadata: dict[str, Any]) -> None:
    """Show a figure as a PNG with its alt text, and without matplotlib's version in it."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, metadata={"Software": None})
    data = {"image/png": base64.b64encode(buffer.getvalue()).decode(), "text/plain": alt}
    size = {"width": round(figure.get_figwidth() * CSS_DPI), "alt": alt}
    seen = records.observed(figure, with_data=False)
    send(data, {"image/png": size} | metadata | seen)
