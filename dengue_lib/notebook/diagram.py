"""A flow diagram, drawn from the equations themselves."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyBboxPatch

from ..dynamics.equations.errors import ModelError
from ..dynamics.equations.flows import flows
from ..dynamics.equations.model import Model
from ..dynamics.equations.terms import drives
from .figures import GREY, colour, panels, publish_picture
from .typeset import publish, tex

ACROSS, DOWN = 2.6, 1.9  # from one box to the next
HALF = np.array([0.55, 0.34])  # of a box


def flow_diagram(model: Model, *rows: Mapping[sp.Symbol, str]) -> None:
    """Show the compartments and the flows between them. Each row is {state: its name}."""
    place = {
        state: np.array([ACROSS * column, -DOWN * line])
        for line, row in enumerate(rows)
        for column, state in enumerate(row)
    }
    if set(place) != set(model.states):
        raise ModelError(f"The rows of the diagram must hold the states {', '.join(model.names)}.")
    figure, ax = panels(height=0.3 + 1.65 * len(rows))
    right, bottom = ACROSS * (max(map(len, rows)) - 1), -DOWN * (len(rows) - 1)
    ax.set(xlim=(-1.8, right + 1), ylim=(bottom - 1.05, 1.05), aspect="equal")
    ax.set_axis_off()
    for row in rows:
        for state, name in row.items():
            _box(ax, place[state], state, name)
    total: dict[tuple[Any, Any], sp.Expr] = defaultdict(int)
    for flow in flows(model):
        total[flow.source, flow.target] += flow.rate
    for (source, target), rate in total.items():
        middle = _flow(ax, place, source, target, rate / (source or 1), (target, source) in total)
        others = [x for x in model.infected or model.states if x not in (source, target)]
        for driver in [x for x in others if source and target and drives(x, rate)]:
            side = np.array([0, np.sign(middle[1] - place[driver][1]) or -1])
            bend = 0.0 if abs(middle[1] - place[driver][1]) > 0.5 else -0.3
            start, end = place[driver] + HALF * side, middle - 0.06 * side
            _arrow(
                ax, start, end, ls="--", color=colour(driver), connectionstyle=f"arc3,rad={bend}"
            )
    listed = "; ".join(", ".join(row.values()) for row in rows)
    publish_picture(figure, f"Flow diagram of the compartments: {listed}.", {})
    publish(
        "*An arrow from a box carries its rate per individual, and an arrow from outside its "
        "total rate. A dashed line shows who causes an infection.*"
    )


def _box(ax: Axes, centre: Any, state: sp.Symbol, name: str) -> None:
    look: dict[str, Any] = {"ec": colour(state), "fc": to_rgba(colour(state), 0.12), "lw": 1.5}
    shape = "round,pad=0,rounding_size=0.08"
    ax.add_patch(FancyBboxPatch(centre - HALF, 2 * HALF[0], 2 * HALF[1], shape, **look))
    x, y = centre
    ax.text(x, y + 0.1, f"${tex(state)}$", ha="center", va="center", size=13)
    ax.text(x, y - 0.2, name, ha="center", va="center", size=7.5, parse_math=False)


def _flow(ax: Axes, place: Any, source: Any, target: Any, rate: sp.Expr, paired: bool) -> Any:
    """Draw one flow with its label on the side away from the other row; return its middle."""
    x, y = place[source or target]
    way = np.zeros(2)
    out = 1 if y == 0 else -1
    rate = rate.replace(sp.Piecewise, lambda *_: sp.Symbol(r"\mathrm{switch}(t)"))
    label = f"${tex(sp.factor_terms(rate))}$".replace(r"\frac", r"\dfrac")
    if source is None and x == 0:
        start, end = np.array([x - 1.6, y]), np.array([x - HALF[0], y])
    elif source is None or target is None:
        x += 0.25 * paired * (x > 0) * (1 if source else -1)
        near, far = np.array([x, y + out * HALF[1]]), np.array([x, y + out * 0.95])
        _arrow(ax, *((near, far) if source else (far, near)))
        side = "left" if source else "right"
        ax.text(x + (0.08 if source else -0.08), y + out * 0.68, label, ha=side, va="center")
        return near
    else:
        way = place[target] - place[source]
        if way[1] == 0 and abs(way[0]) > 1.5 * ACROSS:  # an arc, past the boxes in between
            start, end = (place[s] - [0, out * HALF[1]] for s in (source, target))
            _arrow(ax, start, end, connectionstyle=f"arc3,rad={out * 0.5 / way[0]}")
            ax.text(x + way[0] / 2, y - out * 0.78, label, ha="center", va="center")
            return (start + end) / 2
        edge = way / np.abs(way / HALF).max()
        shift = np.array([0, 0.13 * out * paired * -np.sign(way[0])])
        start, end = place[source] + edge + shift, place[target] - edge + shift
        out *= -1 if paired and way[0] > 0 else 1
    _arrow(ax, start, end)
    middle = (start + end) / 2
    ax.text(
        middle[0], middle[1] + 0.07 * out, label, ha="center", va="bottom" if out > 0 else "top"
    )
    return middle + [0, 0.27 * out * (paired and way[0] > 0)]


def _arrow(ax: Axes, start: Any, end: Any, **style: Any) -> None:
    look = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0} | style
    ax.annotate("", end, start, arrowprops=look)
