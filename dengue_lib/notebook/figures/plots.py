"""The plots that every paper needs: time series, phase planes and bifurcation diagrams."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from ...dynamics.analysis.bifurcations.branches import Branches
from ...dynamics.analysis.equilibria.search import Equilibrium
from ...dynamics.equations.errors import ModelError, did_you_mean
from ...dynamics.equations.model import check_kind
from ..typeset import symbol_tex
from .distinct import set_apart
from .log_axis import FLOOR, use_log_scale
from .style import AUTOMATIC, DECORATION, colour

DAYS_A_YEAR = 365
LARGEST_FRACTION = 3  # a map may take a fraction somewhat past 1
ARROWS_BETWEEN = (0.1, 0.6)  # shares of an orbit's length; its end often crowds round a point
MARKERS = {"transcritical": "ko", "fold": "ks", "hopf": "kD"}
SMALLEST = 1e-250  # a curve stops here, short of where floats give out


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
    """Plot states against time, each in its colour. Several curves in a panel get a legend.

    A curve that would look just like one already in the panel takes an unused colour, unless you
    give `color`. The same holds in `phase_plane` and `bifurcation_diagram`.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    states : Series or DataFrame
        A column for each state, indexed by times or dates, as `simulate` returns them.
    log : bool, default False
        Make the vertical axis logarithmic. A fraction's stops at 1e-30 unless you set its limits.
    years : bool, default True
        Take the times as days, and show them in years of 365 days. Dates stay dates.
    level : Equilibrium, optional
        Draw a dotted line at its value of each state.
    unit : str, optional
        For the labels. By default "number" if any value exceeds 3, and else "fraction".
    **style
        For matplotlib's `plot`, such as `label` or `ls`.

    Examples
    --------
    >>> import pandas as pd
    >>> from dengue_lib.notebook import panels, time_series
    >>> figure, ax = panels()
    >>> time_series(ax, pd.Series([0.1, 0.01], index=[0, 730], name="I"), log=True)
    >>> ax.lines[0].get_xydata().tolist(), ax.get_ylabel()
    ([[0.0, 0.1], [2.0, 0.01]], '$I$ (fraction)')
    """
    _check_kinds(ax, [level])
    frame = pd.DataFrame(states)
    times, time_label = _time_axis(frame.index, years)
    own_colours = {colour(name) for name in frame.columns}
    for name, values in frame.items():
        look: dict[str, Any] = {"color": colour(name), "label": _symbol(name)} | style
        (line,) = ax.plot(times, _visible(values, log), **look)
        if "color" not in style:
            set_apart([line], ax.lines[:-1], own_colours)
        if level and (level.state[str(name)] > 0 or not log):
            height = level.state[str(name)]
            ax.axhline(height, color=line.get_color(), ls=":", lw=1, label=f"_equilibrium {name}")
    _name_the_curves(ax)
    ax.set_xlabel(time_label)
    unit = unit or _unit(frame)
    if len(frame.columns) == 1:
        ax.set_ylabel(f"{_symbol(frame.columns[0])} ({unit})")
    else:
        ax.set_ylabel(unit)
    if log:
        use_log_scale(ax, unit)


def _name_the_curves(ax: Axes) -> None:
    """Give a panel with several labels a legend, unless its author has given it one."""
    named = {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    earlier = ax.get_legend()
    if len(named) > 1 and (earlier is None or earlier.get_label() == AUTOMATIC):
        ax.legend(named.values(), named).set_label(AUTOMATIC)


def _time_axis(times: pd.Index, years: bool) -> tuple[pd.Index, str]:
    """The times as they are plotted, and the label of their axis."""
    if isinstance(times, pd.DatetimeIndex):
        return times, "date"
    if isinstance(times, pd.TimedeltaIndex):
        times = times / pd.Timedelta(days=1)
    if years:
        return times / DAYS_A_YEAR, "time (years)"
    return times, "time"


def phase_plane(
    ax: Axes,
    states: pd.DataFrame,
    x: Any,
    y: Any,
    points: Iterable[Equilibrium] = (),
    *,
    log: bool = False,
    unit: str | None = None,
    arrows: int = 2,
    **style: Any,
) -> None:
    """Plot one state against another, with arrows for the direction of time.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    states : DataFrame
        A column for each state, as `simulate` returns them.
    x, y : symbol or str
        The states on the horizontal and the vertical axis.
    points : iterable of Equilibrium, optional
        Equilibria to mark: a stable one is filled, an unstable one open.
    log : bool, default False
        Make the vertical axis logarithmic. A fraction's stops at 1e-30 unless you set its limits.
    unit : str, optional
        For the labels. By default "number" if any value exceeds 3, and else "fraction".
    arrows : int, default 2
        The number of arrowheads.
    **style
        For matplotlib's `plot`.

    Examples
    --------
    >>> import pandas as pd
    >>> from dengue_lib.notebook import panels, phase_plane
    >>> figure, ax = panels()
    >>> phase_plane(ax, pd.DataFrame({"S": [990, 500, 200], "I": [10, 300, 50]}), "S", "I")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('$S$ (number)', '$I$ (number)')
    """
    points = list(points)
    _check_kinds(ax, points)
    _check_columns(states, x, y)
    x, y = str(x), str(y)
    look: dict[str, Any] = {"color": colour(y), "lw": 0.9, "label": "_orbit"} | style
    (line,) = ax.plot(states[x].to_numpy(), _visible(states[y], log), **look)
    if "color" not in style:
        set_apart([line], ax.lines[:-1])
    _arrows(ax, line, arrows, log)
    for point in points:
        if point.state[y] > 0 or not log:
            fill, label = ("black", "_stable") if point.stable else ("white", "_unstable")
            ax.plot(point.state[x], point.state[y], "ko", ms=5, mfc=fill, label=label, zorder=5)
    unit = unit or _unit(states)
    ax.set(xlabel=f"{_symbol(x)} ({unit})", ylabel=f"{_symbol(y)} ({unit})")
    ax.locator_params(axis="x", nbins=5)
    if log:
        use_log_scale(ax, unit)


def _arrows(ax: Axes, line: Line2D, count: int, log: bool) -> None:
    """Arrowheads at even distances along a line, which show the direction of time."""
    path = np.asarray(line.get_xydata())
    path = path[np.isfinite(path).all(axis=1)]
    if log:
        path = path[path[:, 1] > FLOOR]
    if not count or len(path) < 3:
        return
    distance = _distance_along(path, log)
    if not distance[-1]:
        return
    head: dict[str, Any] = {"arrowstyle": "-|>", "shrinkA": 0, "shrinkB": 0, "lw": 0}
    head |= {"color": line.get_color(), "gid": line.get_gid(), "label": DECORATION}
    for i in np.searchsorted(distance, np.linspace(*ARROWS_BETWEEN, count) * distance[-1]):
        ax.add_artist(FancyArrowPatch(path[i], path[i + 1], mutation_scale=15, **head))


def _distance_along(path: np.ndarray, log: bool) -> np.ndarray:
    """The length of a path up to the end of each step, as the eye sees it in a square panel."""
    seen = path.copy()
    if log:
        seen[:, 1] = np.log(path[:, 1])
    extent = np.ptp(seen, axis=0) + 1e-300  # never zero, even if a state is constant
    steps = np.diff(seen, axis=0) / extent
    return np.cumsum(np.hypot(steps[:, 0], steps[:, 1]))


def bifurcation_diagram(ax: Axes, found: Branches, state: Any, *, unit: str | None = None) -> None:
    """Plot a state along each branch, solid where stable and dashed where not.

    A circle marks a transcritical point, a square a fold, and a diamond a Hopf point.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The panel to draw on.
    found : Branches
        What `dengue_lib.dynamics.branches` returned.
    state : symbol or str
        The state on the vertical axis.
    unit : str, optional
        For the labels. By default "number" if any value exceeds 3, and else "fraction".

    Examples
    --------
    The SIS model becomes endemic at beta = gamma.

    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import branches
    >>> from dengue_lib.notebook import bifurcation_diagram, panels
    >>> I, beta, gamma = sp.symbols("I beta gamma")
    >>> new = beta * (1 - I) * I
    >>> found = branches(Model({I: new - gamma * I}, {I: new}), {"gamma": 1}, "beta", (0.5, 2))
    >>> figure, ax = panels()
    >>> bifurcation_diagram(ax, found, I)
    >>> ax.lines[-1].get_label(), round(float(ax.lines[-1].get_xdata()[0]), 3)
    ('transcritical', 1.0)
    """
    check_kind(ax, Axes)
    check_kind(found, Branches)
    _check_columns(found.table, state)
    table, name = found.table, str(state)
    labelled: set[str] = set()
    earlier = list(ax.lines)
    by_colour: dict[str, list[Line2D]] = defaultdict(list)
    for _, branch in table.groupby("branch"):
        kind, tint = _branch_look(branch, name)
        for part, stable in _stretches(branch):
            words, dashes = ("stable", "-") if stable else ("unstable", "--")
            label = _once(kind + words, labelled)
            x, y = part[found.parameter], part[name]
            by_colour[tint] += ax.plot(x, y, dashes, color=tint, label=label)
    for lines in by_colour.values():
        set_apart(lines, earlier, [line.get_color() for line in ax.lines])
    for point in found.points:
        label = _once(point.kind, labelled)
        ax.plot(point.value, point.state[name], MARKERS[point.kind], ms=5, mfc="white", label=label)
    unit = unit or _unit(table.drop(columns=["branch", found.parameter, "stable", "endemic"]))
    ax.set(xlabel=_symbol(found.parameter), ylabel=f"{_symbol(name)} at equilibrium ({unit})")
    ax.legend()


def _branch_look(branch: pd.DataFrame, state: str) -> tuple[str, str]:
    """The start of a branch's label, and its colour."""
    if branch["endemic"].isna().any():  # the model names no infected states
        return "", colour(state)
    if branch["endemic"].mean() > 0.5:
        return "endemic, ", colour(state)
    return "disease-free, ", "0.3"


def _stretches(branch: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, bool]]:
    """The parts of a branch between its changes of stability, and whether each is stable."""
    stable = branch["stable"].to_numpy()
    stable_steps = stable[:-1] | stable[1:]  # a bifurcation itself is not stable
    if not len(stable_steps):
        return
    changes = np.flatnonzero(np.diff(stable_steps)) + 1
    for first, last in itertools.pairwise([0, *changes, len(stable_steps)]):
        yield branch.iloc[first : last + 1], bool(stable_steps[first])


def _once(label: str, labelled: set[str]) -> str:
    """A label for the legend the first time, and a hidden one after that."""
    if label in labelled:
        return "_" + label
    labelled.add(label)
    return label


def _unit(states: pd.DataFrame) -> str:
    """Guess whether the states are numbers or fractions, if the caller gives no unit."""
    return "number" if (states.to_numpy() > LARGEST_FRACTION).any() else "fraction"


def _symbol(name: Any) -> str:
    """A name as a formula, for a label."""
    return f"${symbol_tex(str(name))}$"


def _visible(values: pd.Series, log: bool) -> Any:
    """The values, with gaps where a logarithmic axis cannot show them."""
    return np.where(values > SMALLEST, values, np.nan) if log else values.to_numpy()


def _check_kinds(ax: Any, points: Iterable[Any]) -> None:
    """Refuse a whole row of axes, and anything but an equilibrium or None for a point."""
    check_kind(ax, Axes)
    for point in points:
        if point is not None and not hasattr(point, "state"):
            raise ModelError(f"Expected an equilibrium, not a {type(point).__name__}.")


def _check_columns(table: Any, *states: Any) -> None:
    """Refuse a state that the table does not hold."""
    if not hasattr(table, "keys"):
        raise ModelError(f"Expected a table of states, not a {type(table).__name__}.")
    known = list(map(str, table.keys()))
    for name in map(str, states):
        if name not in known:
            raise ModelError(f"There is no state {name}. {did_you_mean(name, known)}")
