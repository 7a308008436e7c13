"""A flow diagram, drawn from the equations themselves."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyBboxPatch
from matplotlib.textpath import TextPath

from ...dynamics.equations.errors import ModelError
from ...dynamics.equations.flows import flows
from ...dynamics.equations.model import Model, System, check_kind, items_of
from ...dynamics.equations.notation import spelled_out
from ...dynamics.equations.terms import drives, split
from ..typeset import publish, tex
from .style import GREY, WIDTH, colour, panels, publish_picture

ACROSS, DOWN = 2.6, 1.9  # from one box to the next
HALF = np.array([0.55, 0.34])  # of a box
NOTE = 0.5  # the height of a line below the diagram
LEFT, RIGHT, MARGIN = 1.8, 1.6, 1.1  # room beside the outer boxes' centres, and above and below
LARGEST_UNIT = 0.88  # inches; it keeps a small diagram from filling the page
APART = 0.13  # how far each of two opposite arrows moves off the line between their boxes
ROOM = 1.45  # for a label between two boxes
POINTS_AN_INCH = 72
PAPER = {"fc": "white", "ec": "none", "pad": 1}  # behind a label that lies on its arrow
Row = Mapping[sp.Symbol, str]
Ends = tuple[Any, Any]  # of a flow: its source and its target, with None for outside


def flow_diagram(model: Model, *rows: Row) -> None:
    """Show the compartments and the flows between them, drawn from the equations.

    The labels keep the model's abbreviations. One that is still too long is written out below.

    Parameters
    ----------
    model : Model
        The equations.
    *rows : mapping
        Each row, such as people and mosquitoes, is {state: its name}, of up to five states. Give
        a side branch, such as asymptomatic cases, a row of its own.

    Raises
    ------
    ModelError
        Unless the rows hold each state once.

    Examples
    --------
    Outside a notebook, the picture's alt text stands in for it.

    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.notebook import flow_diagram
    >>> S, I, beta = sp.symbols("S I beta")
    >>> model = Model({S: -beta * S * I, I: beta * S * I})
    >>> flow_diagram(model, {S: "susceptible", I: "infected"})  # doctest: +ELLIPSIS
    Flow diagram of the compartments: susceptible, infected.
    *An arrow from a box carries its rate per individual, ...*
    """
    check_kind(model, System)
    rows = tuple(dict(items_of(row)) for row in rows)
    if sorted(str(state) for row in rows for state in row) != sorted(model.names):
        raise ModelError(f"The rows of the diagram must hold the states {', '.join(model.names)}.")
    symbols = dict(zip(model.names, model.states, strict=True))
    rows = tuple({symbols[str(state)]: name for state, name in row.items()} for row in rows)
    rates = _rates(model)
    drawing = _Drawing(_places(rows, rates), rates)
    for row in rows:
        for state, name in row.items():
            drawing.box(state, name)
    for (source, target), rate in rates.items():
        middle = drawing.flow(source, target)
        if source is None or target is None:
            continue
        for driver in model.infected or model.states:
            if driver != source and drives(driver, spelled_out(rate, model.where)):
                drawing.cause(driver, middle, own=driver == target)
    listed = "; ".join(", ".join(row.values()) for row in rows)
    publish_picture(drawing.finished(), f"Flow diagram of the compartments: {listed}.", {})
    publish(
        "*An arrow from a box carries its rate per individual, and an arrow from outside its "
        "total rate. A dashed line shows who causes an infection.*"
    )


def _rates(model: Model) -> dict[Ends, sp.Expr]:
    """The total flow between each two compartments, in the model's abbreviations."""
    written = dict(model.written)
    for state, equation in model.written.items():
        for term in split(equation, lambda _: True):
            if term.could_extract_minus_sign() and not term.has(state):
                # An abbreviation for a whole flow is opened, to show its rate per individual.
                whole = {k: f for k, f in model.where.items() if term.has(k) and drives(state, f)}
                written = {x: f.xreplace(whole) for x, f in written.items()}
    varying = [s for s in sp.Tuple(*written.values()).free_symbols if s not in written]
    varying = [s for s in varying if spelled_out(s, model.where).has(*model.states)]
    # An abbreviation that holds states stands in as a state that never changes.
    total: dict[Ends, sp.Expr] = defaultdict(int)
    shown = Model(written | dict.fromkeys(varying, 0), dict.fromkeys(model.infected, 0))
    shown.new_infections = model.new_infections  # they tell births and net rates from transfers
    for flow in flows(shown):
        total[flow.source, flow.target] += flow.rate
    return dict(total)


def _places(rows: Sequence[Row], rates: Mapping[Ends, sp.Expr]) -> dict[sp.Symbol, Any]:
    """The position of each compartment.

    A row that branches off an earlier row starts one column after the state that feeds it.
    """
    place: dict[sp.Symbol, Any] = {}
    for line, row in enumerate(rows):
        feeders = [place[a][0] + ACROSS for a, b in rates if a in place and b == next(iter(row))]
        left = min(feeders, default=0)
        place |= {x: np.array([left + ACROSS * i, -DOWN * line]) for i, x in enumerate(row)}
    return place


class _Drawing:
    """A diagram in the making. Its lengths are in the axes' units, and chosen for the look."""

    def __init__(self, place: dict[sp.Symbol, Any], rates: dict[Ends, sp.Expr]) -> None:
        self.place = place
        self.rates = rates
        self.notes: list[str] = []
        self.figure, self.ax = panels()
        self.right = max(x for x, _ in place.values()) + RIGHT
        self.bottom = min(y for _, y in place.values())
        self.inches = min(WIDTH / (self.right + LEFT), LARGEST_UNIT)  # of one unit

    def finished(self) -> Any:
        """The figure, with the long labels below it, cut to size."""
        low = self.bottom - MARGIN
        for note in self.notes:
            low -= NOTE
            self.ax.text(-1.6, low + NOTE / 2, note, va="center")
        self.figure.set_figheight((MARGIN - low) * self.inches + 0.1)
        self.ax.set(xlim=(-LEFT, self.right), ylim=(low, MARGIN), aspect="equal")
        self.ax.set_axis_off()
        return self.figure

    def box(self, state: sp.Symbol, name: str) -> None:
        """Draw a compartment, with its symbol and its name."""
        centre, tint = self.place[state], colour(state)
        look: dict[str, Any] = {"ec": tint, "fc": to_rgba(tint, 0.12), "lw": 1.5}
        shape = "round,pad=0,rounding_size=0.08"
        self.ax.add_patch(FancyBboxPatch(centre - HALF, 2 * HALF[0], 2 * HALF[1], shape, **look))
        x, y = centre
        self.ax.text(x, y + 0.1, f"${tex(state)}$", ha="center", va="center", size=13)
        self.ax.text(x, y - 0.2, name, ha="center", va="center", size=7.5, parse_math=False)

    def label(self, rate: sp.Expr, at: Any, room: float = ROOM, **align: Any) -> None:
        """Write a rate; or, if it is wider than `room`, the number of a note that holds it."""
        rate = rate.replace(sp.Piecewise, lambda *_: sp.Symbol(r"\mathrm{switch}(t)"))
        text = (
            tex(sp.factor_terms(rate))
            .replace(r"\frac", r"\dfrac")
            .replace(r"\bmod", r"\,\mathrm{mod}\,")
        )
        width = np.ptp(TextPath((0, 0), f"${text}$", size=9.5).vertices[:, 0]) / POINTS_AN_INCH
        if width > room * self.inches:
            self.notes.append(f"$[{len(self.notes) + 1}] = {text}$")
            text = f"[{len(self.notes)}]"
        self.ax.text(*at, f"${text}$", **({"ha": "center", "va": "center"} | align))

    def flow(self, source: Any, target: Any) -> Any:
        """Draw one flow with its label on the side away from the other rows; return its middle."""
        rate = self.rates[source, target]
        if source is not None:
            rate = rate / source  # per individual
        paired = (target, source) in self.rates  # another flow runs the opposite way
        if source is None or target is None:
            return self.outside(source, target, rate, paired)
        way = self.place[target] - self.place[source]
        if way[1] == 0 and abs(way[0]) > 1.5 * ACROSS:
            return self.arc(source, target, rate)
        return self.straight(source, target, rate, paired)

    def arc(self, source: Any, target: Any, rate: sp.Expr) -> Any:
        """A flow within a row, past the boxes in between."""
        x, y = self.place[source]
        across = self.place[target][0] - x
        out = _outward(y)
        inset = 0.3 * np.sign(across)
        start = self.place[source] + [inset, -out * HALF[1]]
        end = self.place[target] + [-inset, -out * HALF[1]]
        _arrow(self.ax, start, end, connectionstyle=f"arc3,rad={out * 0.7 / across}")
        self.label(rate, (x + 0.2 * across, y - out * 0.56), bbox=PAPER)
        return (start + end) / 2

    def straight(self, source: Any, target: Any, rate: sp.Expr, paired: bool) -> Any:
        """A flow to a neighbour, or to another row."""
        way = self.place[target] - self.place[source]
        out = _outward(self.place[source][1])
        within_row = way[1] == 0
        edge = way / np.abs(way / HALF).max()  # from a box's centre to its border
        start, end = self.place[source] + edge, self.place[target] - edge
        if paired:
            shift = APART * (np.array([-way[1], way[0]]) / np.linalg.norm(way))
            if within_row:
                shift *= -out
            start, end = start + shift, end + shift
        _arrow(self.ax, start, end)
        middle = (start + end) / 2
        if not within_row:
            along = 0.3 if paired else 0.5
            self.label(rate, start + along * (end - start), bbox=PAPER)
            return middle
        if paired and way[0] > 0:  # the inner arrow of the two: a dashed line ends past its label
            self.label_beside(rate, middle, -out)
            return middle + [0, -0.27 * out]
        self.label_beside(rate, middle, out)
        return middle

    def label_beside(self, rate: sp.Expr, at: Any, side: int, room: float = ROOM) -> None:
        """Write a rate just above (side 1) or below (side -1) a level arrow."""
        anchor = "bottom" if side > 0 else "top"
        self.label(rate, (at[0], at[1] + 0.07 * side), room, va=anchor)

    def outside(self, source: Any, target: Any, rate: sp.Expr, paired: bool) -> Any:
        """A birth or a death."""
        x, y = self.place[source or target]
        out = _outward(y)
        if source is None and x == 0:  # into the first box of a row, from the left
            _arrow(self.ax, (x - 1.7, y), (x - HALF[0], y))
            self.label_beside(rate, (x - 1.15, y), out, room=1.15)
            return np.array([x, y])
        if paired and x > 0:  # side by side, the death on the right
            x += -0.25 if source is None else 0.25
        room = 1.1 if paired and x > 0 else 1.5
        length = 0.95 if y in (0, self.bottom) else 0.8  # shorter between two rows
        near, far = np.array([x, y + out * HALF[1]]), np.array([x, y + out * length])
        height = y + out * (length - 0.22)
        if source is None:
            _arrow(self.ax, far, near)
            self.label(rate, (x - 0.08, height), room, ha="right")
        else:
            _arrow(self.ax, near, far)
            self.label(rate, (x + 0.08, height), room, ha="left")
        return near

    def cause(self, driver: sp.Symbol, middle: Any, *, own: bool) -> None:
        """A dashed line from those who infect to the flow that they cause."""
        x, y = self.place[driver]
        if abs(middle[1] - y) < 0.8:  # in the same row, so it bends clear of the boxes
            side: Any = -_outward(y)
            bend = 0.6 * side if own else 0.3 * side
            end = middle + [0, 0.06 * side]
        else:
            side = np.sign(middle[1] - y)
            bend = -0.06 * side
            end = middle + [0, -0.06 * side]
        leftward = np.sign(x - middle[0])
        start = np.array([x - 0.3 * leftward, y + side * HALF[1]])
        curve = f"arc3,rad={bend * leftward}"
        _arrow(self.ax, start, end, ls="--", color=colour(driver), connectionstyle=curve)


def _outward(y: float) -> int:
    """The way from a row at this height, away from the other rows: up from the first."""
    return 1 if y == 0 else -1


def _arrow(ax: Any, start: Any, end: Any, **style: Any) -> None:
    """Draw an arrow that reaches both of its ends exactly."""
    look = {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0} | style
    ax.annotate("", end, start, arrowprops=look, zorder=2)
