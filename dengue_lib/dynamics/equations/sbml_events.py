"""Switches and pulses in time as SBML events, at which other simulators stop."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from .forcing import is_gentle
from .model import Array, Model
from .numeric import TIME, Field, prepare, pruned, vectorised
from .sbml_elements import as_math, assign, new_identifier
from .switches import STEPS, as_cases
from .time_switches import FAR_FUTURE, Piece, pieces

FLANKS = np.array([1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 0.1, 0.5])  # shares of a pulse's rise
NEAREST = 1e-9  # a pulse is read from this close to the ends of a piece,
READINGS = 4000  # at this many times from each end, spaced evenly in the logarithm


def with_events(
    sbml: Any, model: Model, parameters: Array, ids: dict[sp.Symbol, str], taken: set[str]
) -> sp.Tuple:
    """The equations, with each condition on time read from a flag that events set.

    Other simulators then stop at a switch or a pulse, instead of stepping over it.
    """
    writer = _EventWriter(sbml, ids, taken)
    field, coefficients = prepare(model)
    k = coefficients(parameters)
    cut = pieces(pruned(field, k), k, 0, math.inf)
    edges = {float(f"{piece.left:.15g}") for piece in cut[1:]}  # without bisection's last digit
    on_flanks = {stop for piece in cut for stop in _flanks(piece)}
    equations = as_cases(sp.Tuple(*model.equations.values()), STEPS, instants=False)
    if edges or on_flanks:
        marker = writer.variable("last_switch")
        for time in sorted(edges | on_flanks):
            writer.event(model.time >= sp.Float(time), marker, time)
        if on_flanks:
            equations = _reading(marker, equations, model.time)
    flags = {}
    for condition in sorted(equations.atoms(Relational), key=str):
        if model.time in condition.free_symbols:
            flags[condition] = writer.flag(condition) > 0.5
    return equations.xreplace(flags)


@dataclass
class _EventWriter:
    """Adds events, and the variables that they set, to a libSBML model."""

    sbml: Any
    ids: dict[sp.Symbol, str]
    taken: set[str]

    def variable(self, name: str) -> sp.Symbol:
        """A new variable that starts at 0."""
        symbol = sp.Dummy()
        self.ids[symbol] = new_identifier(name, self.taken)
        assign(self.sbml.createParameter(), Id=self.ids[symbol], Value=0, Constant=False)
        return symbol

    def event(self, condition: sp.Basic, target: sp.Symbol, value: float) -> None:
        """Set `target` to `value` whenever the condition becomes true."""
        event = self.sbml.createEvent()
        assign(event, UseValuesFromTriggerTime=True)
        trigger = as_math(condition, self.ids)
        assign(event.createTrigger(), InitialValue=True, Persistent=True, Math=trigger)
        number = as_math(sp.S(value), self.ids)
        assign(event.createEventAssignment(), Variable=self.ids[target], Math=number)

    def flag(self, condition: sp.Basic) -> sp.Symbol:
        """A new variable that is 1 while the condition holds, and otherwise 0."""
        flag = self.variable("switch")
        at_first = as_math(sp.Piecewise((1, condition), (0, True)), self.ids)
        assign(self.sbml.createInitialAssignment(), Symbol=self.ids[flag], Math=at_first)
        self.event(condition, flag, 1)
        self.event(~condition, flag, 0)
        return flag


def _reading(marker: sp.Symbol, equations: sp.Tuple, time: sp.Symbol) -> sp.Tuple:
    """Multiply each equation that depends on time by a factor that reads the marker and is 1.

    COPASI restarts its solver only for an event that an equation reads.
    """
    one = sp.Piecewise((1, marker >= 0), (0, True))
    result = []
    for equation in equations:
        if equation.has(time):
            equation = equation * one
        result.append(equation)
    return sp.Tuple(*result)


def _flanks(piece: Piece) -> list[float]:
    """Times on the way up and down each smooth pulse, from its faint tail to its top."""
    field, k, left, right = piece
    if is_gentle(field):
        return []
    offsets = np.geomspace(NEAREST, right - left, READINGS)[:-1]
    times = left + offsets
    if right < FAR_FUTURE / 10:  # the last piece has no real end to read from
        times = np.r_[times, right - offsets]
    times = np.unique(times)
    states = np.ones(len(field.x)) / 3  # any at which no term, such as (1 - S)*I, vanishes
    table = vectorised((TIME, *field.x, *field.k), _pulses(field))(times, *states, *k)
    stops: set[float] = set()
    for values in np.nan_to_num(table, posinf=0, neginf=0):
        steps = np.abs(np.diff(values))
        forwards = (steps.cumsum(), times[1:])
        backwards = (steps[::-1].cumsum(), times[-2::-1])
        for change, when in (forwards, backwards):
            if change[-1]:
                stops.update(when[np.searchsorted(change, FLANKS * change[-1])])
    return [float(f"{stop:.10g}") for stop in stops]


def _pulses(field: Field) -> list[sp.Expr]:
    """The terms in which time enters as neither a plain wave nor a polynomial."""
    terms = [term for rate in field.rates for term in sp.Add.make_args(rate)]
    terms = [term for term in terms if not is_gentle(Field((term,), field.x, field.k))]
    return [term for term in terms if not term.is_polynomial(TIME)]
