"""The look of every figure, and the two plots that every paper needs."""

import base64
import io
import itertools
import math
from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import sympy as sp
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from ..dynamics.analysis.branches import Branches
from ..dynamics.analysis.steady import Equilibrium
from . import records
from .typeset import tex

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
DPI = 130
WIDTH = 9
SMALLEST = 1e-250  # a log axis stops here, short of where floats give out


def colour(state: Any) -> str:
    """One colour for a compartment in every notebook: S, X or E, I, R, and `_v` for vectors."""
    name = str(state)
    return (VECTORS if name.lower().endswith(("_v", "^v")) else HOSTS).get(name[0], "black")


def panels(
    rows: int = 1, columns: int = 1, height: float = 3, **options: Any
) -> tuple[Figure, Any]:
    """A figure of the page's width and its axes; `options` go to matplotlib's `subplots`."""
    mpl.rcParams.update(STYLE)  # type: ignore[arg-type]
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def time_series(
    ax: Axes,
    states: pd.Series | pd.DataFrame,
    *,
    log: bool = False,
    years: bool = True,
    level: Equilibrium | None = None,
    unit: str | None = None,
    **style: Any,
) -> None:
    """Plot states against time, each in its colour, with a dotted line at the `level` of each.

    With `years`, the times are taken as days and shown in years.
    """
    frame = pd.DataFrame(states)
    times, dated = frame.index, isinstance(frame.index, pd.DatetimeIndex)
    if isinstance(times, pd.TimedeltaIndex):
        times = times / pd.Timedelta(days=1)
    if years and not dated:
        times = times / 365
    for name, values in frame.items():
        look: dict[str, Any] = {"color": colour(name), "label": _symbol(name)} | style
        ax.plot(times, _visible(values, log), **look)
        if level and (level.state[str(name)] > 0 or not log):
            height = level.state[str(name)]
            ax.axhline(height, color=look["color"], ls=":", lw=1, label=f"_equilibrium {name}")
    ax.set_xlabel("date" if dated else "time (years)" if years else "time")
    unit = unit or _unit(frame)
    ax.set_ylabel(f"{_symbol(frame.columns[0])} ({unit})" if frame.shape[1] == 1 else unit)
    if log:
        _log_scale(ax)


def phase_plane(
    ax: Axes,
    states: pd.DataFrame,
    x: Any,
    y: Any,
    points: Iterable[Equilibrium] = (),
    *,
    log: bool = False,
    unit: str | None = None,
    **style: Any,
) -> None:
    """Plot state `y` against state `x`. A stable equilibrium is filled, an unstable one open."""
    x, y = str(x), str(y)
    look: dict[str, Any] = {"color": colour(y), "lw": 0.9, "label": "_orbit"} | style
    ax.plot(states[x], _visible(states[y], log), **look)
    for point in points:
        if point.state[y] > 0 or not log:
            fill, label = ("black", "_stable") if point.stable else ("white", "_unstable")
            ax.plot(point.state[x], point.state[y], "ko", ms=5, mfc=fill, label=label, zorder=5)
    unit = unit or _unit(states)
    ax.set(xlabel=f"{_symbol(x)} ({unit})", ylabel=f"{_symbol(y)} ({unit})")
    ax.locator_params(axis="x", nbins=5)
    if log:
        _log_scale(ax)


def bifurcation_diagram(ax: Axes, found: Branches, state: Any, *, unit: str | None = None) -> None:
    """Plot a state along each branch, solid where stable and dashed where not."""
    table, name, named = found.table, str(state), set()

    def once(label: str) -> str:
        """A label for the legend the first time, and a hidden one after that."""
        hidden = label in named
        named.add(label)
        return "_" + label if hidden else label

    for _, branch in table.groupby("branch"):
        stable = branch["stable"].to_numpy()
        solid = stable[:-1] | stable[1:]  # a bifurcation itself is not stable
        ends = [0, *np.flatnonzero(np.diff(solid)) + 1, len(solid)]
        ill = branch["endemic"].mean() > 0.5 if branch["endemic"].notna().all() else None
        kind = {True: "endemic, ", False: "disease-free, ", None: ""}[ill]
        for first, last in itertools.pairwise(ends if len(solid) else []):
            part, words = branch.iloc[first : last + 1], "stable" if solid[first] else "unstable"
            look = {
                "color": "0.3" if ill is not None and not ill else colour(name),
                "label": once(kind + words),
            }
            ax.plot(part[found.parameter], part[name], "-" if solid[first] else "--", **look)
    for point in found.points:
        marker = {"transcritical": "ko", "fold": "ks", "hopf": "kD"}[point.kind]
        ax.plot(point.value, point.state[name], marker, ms=5, mfc="white", label=once(point.kind))
    unit = unit or _unit(table.drop(columns=["branch", found.parameter, "stable", "endemic"]))
    ax.set(xlabel=_symbol(found.parameter), ylabel=f"{_symbol(name)} at equilibrium ({unit})")
    ax.legend()


def _unit(states: pd.DataFrame) -> str:
    """A guess, for a caller who gives none. A map may take a fraction somewhat past 1."""
    return "number" if (states.to_numpy() > 3).any() else "fraction"


def _symbol(name: Any) -> str:
    return f"${tex(sp.Symbol(str(name)))}$"


def _visible(values: pd.Series, log: bool) -> Any:
    return np.where(values > SMALLEST, values, np.nan) if log else values.to_numpy()


def _log_scale(ax: Axes) -> None:
    """Ticks in plain text, which draw several times faster than matplotlib's formulas."""
    if not any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in ax.lines):
        ax.set_ylim(1e-6, 1)
        ax.text(0.5, 0.5, "zero throughout", ha="center", color=GREY, transform=ax.transAxes)
    if ax.get_yscale() != "log":
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(_Decades())
        ax.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))
        ax.yaxis.set_minor_locator(NullLocator())


class _Decades(LogLocator):
    """A tick a decade or fewer; round numbers where the axis spans less than that."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        if vmax < 4 * vmin:
            return MaxNLocator(4).tick_values(vmin, vmax)
        subs = (1, 2, 5) if vmax < 150 * vmin else (1,)
        return LogLocator(subs=subs, numticks=6).tick_values(vmin, vmax)


def _power_of_ten(value: float, _: Any) -> str:
    if not 0 < value < math.inf or 0.01 <= value <= 1000:
        return f"{value:g}"
    mantissa, exponent = f"{value:.3e}".split("e")
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return (f"{float(mantissa):g}×" if float(mantissa) != 1 else "") + f"10{raised}"


def publish_picture(figure: Figure, alt: str, metadata: dict[str, Any]) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DPI, metadata={"Software": None})
    data = {"image/png": base64.b64encode(buffer.getvalue()).decode(), "text/plain": alt}
    size = {"width": round(figure.get_figwidth() * 96), "alt": alt}
    seen = records.observed(figure, with_data=False)
    display(data, raw=True, metadata={"image/png": size} | metadata | seen)
