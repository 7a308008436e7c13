"""The threshold of a model with seasons (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

It is the factor R0 by which new infections must be divided, so that a small infection neither
grows nor shrinks over one period. The uninfected states follow their own cycle meanwhile.
"""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from ...equations.errors import SolverError, unsuited
from ...equations.model import Array, Model, Values, parameter_vector
from ...equations.numeric import prepare, pruned
from ...equations.tables import with_tables
from ...equations.time_switches import pieces
from ...solvers.simulation import simulate
from ...solvers.solver import Unbounded
from .. import periods
from ..equilibria.disease_free import the_disease_free_state
from ..equilibria.given import DiseaseFree
from ..equilibria.linearisation import slopes
from ..equilibria.totals import Totals, laws_without_infection
from ..equilibria.vector_field import VectorField

Rates = dict[sp.Symbol, sp.Expr]
Numbers = dict[sp.Symbol, float]

SMALL = 1e-130  # a start that leaves room to grow, and to shrink
OVERFLOW = 1000.0  # the logarithm of a growth beyond what floats hold
STRIDES = 0.5 * 1.3 ** np.arange(12)  # in log R0; together they reach 1e16 either way
PHASES = 24
OFF_CENTRE = 0.4183  # an odd share of an interval, so that no phase falls on a round time
DIVISOR = sp.Symbol("the divisor")  # no parameter of a user's has a space in its name
NUDGE = 1e-4  # in the logarithm of a state, for a difference quotient


def periodic_threshold(model: Model, values: Values, period: float, given: DiseaseFree) -> float:
    """R0 of a model whose rates repeat after `period`."""
    periods.check_positive(period)
    numbers = dict(zip(model.parameters, parameter_vector(model, values), strict=True))
    rates = with_tables([*model.equations.values(), *model.new_infections.values()], model.time)
    equations = dict(zip(model.states, rates, strict=False))
    new = dict(zip(model.new_infections, rates[len(equations) :], strict=True))
    phases = _phases(model, values, period)
    _check_period(model, sp.Tuple(*rates).xreplace(numbers), list(phases), period)

    level, laws = _mean_disease_free(model, equations, new, numbers, phases, given)
    linear = _linearised(model, equations, new)
    start = _on_the_cycle(linear, linear.select({**values, DIVISOR: 1}), level, laws, period)
    if DIVISOR not in linear.parameters:  # nothing infects
        return 0.0

    @functools.cache
    def growth(log_divisor: float) -> float:
        divided = linear.select({**values, DIVISOR: np.exp(log_divisor)})
        return _log_growth(linear, divided, start, model.infected, period)

    return _divisor_without(growth)


def _log_growth(
    linear: Model, values: Values, start: Numbers, infected: Sequence[sp.Symbol], period: float
) -> float:
    """The logarithm of the growth of a small infection over one period.

    That growth is the spectral radius of the monodromy matrix.
    """
    try:
        ends = [_after(linear, values, start | {x: SMALL}, period, infected) for x in infected]
    except SolverError as error:
        if not isinstance(error.args[0], Unbounded):
            raise
        return OVERFLOW
    return float(np.log(np.abs(np.linalg.eigvals(ends)).max() + 1e-305) - np.log(SMALL))


def _divisor_without(growth: Callable[[float], float]) -> float:
    """Bracket the zero of `growth`, which falls with the log of the divisor, and then find it."""
    low = high = 0.0
    for stride in STRIDES:
        if growth(high) > 0:
            low, high = high, high + stride
        elif growth(low) < 0:
            low, high = low - stride, low
        else:
            root = brentq(growth, low, high, xtol=1e-11)
            if abs(growth(root)) > 1e-2:  # a jump, and no zero
                raise SolverError("Within one period, infection swings further than floats reach.")
            return float(np.exp(root))
    if high < 0:
        return 0.0
    raise unsuited("R0 is not defined: even without new infections, infection would not fade.")


def _after(
    model: Model, values: Values, start: Values, time: float, states: Sequence[sp.Symbol]
) -> Array:
    """These states at the end of a run."""
    run = simulate(model, values, start, [0, time], engine="scipy", verify=False)
    return run[list(map(str, states))].to_numpy()[-1]


def _phases(model: Model, values: Values, period: float) -> dict[float, float]:
    """Times spread over the period and within each season, with the share that each stands for."""
    field, coefficients = prepare(model)
    k = coefficients(parameter_vector(model, values))
    seasons = [(piece.left, piece.right) for piece in pieces(pruned(field, k), k, 0, period)]
    if len(seasons) > PHASES:
        seasons = [(0, period)]
    count = PHASES // len(seasons)
    return {
        left + (i + OFF_CENTRE) * (right - left) / count: (right - left) / count / period
        for left, right in seasons
        for i in range(count)
    }


def _check_period(model: Model, rates: sp.Tuple, phases: list[float], period: float) -> None:
    """Refuse a period after which the rates, at an arbitrary state, do not repeat."""
    rates = rates.xreplace({x: 0.1 + 0.01 * i for i, x in enumerate(model.states)})
    now = np.array([rates.subs(model.time, t) for t in phases], dtype=float)
    later = np.array([rates.subs(model.time, t + period) for t in phases], dtype=float)
    periods.check_repeats(now, later, period)


def _mean_disease_free(
    model: Model,
    equations: Rates,
    new: Rates,
    numbers: Numbers,
    phases: dict[float, float],
    given: DiseaseFree,
) -> tuple[Numbers, Array]:
    """The disease-free state of the model averaged over its seasons, and its conservation laws."""

    def averaged(node: sp.Expr) -> sp.Expr:
        if not node.has(model.time):
            return node
        if node.has(*model.states) and (node.is_Add or node.is_Mul):
            return node.func(*map(averaged, node.args))
        factor, varying = node.as_independent(model.time, as_Add=False)
        known = varying.xreplace(numbers)
        mean = sp.Add(*(share * known.subs(model.time, t) for t, share in phases.items()))
        if mean.is_number:  # rounded, so that births with the mean 1 balance deaths exactly
            mean = sp.Rational(f"{float(mean):.12g}")
        return factor * mean

    where = {name: meaning.xreplace(numbers) for name, meaning in model.where.items()}
    rates = {x: averaged(f) for x, f in equations.items()}
    mean = Model(rates, dict.fromkeys(model.infected, 0), where=where)
    mean.new_infections = {x: averaged(f) for x, f in new.items()}  # they say who is susceptible
    vector_field = VectorField(mean, mean.select(numbers))
    x = the_disease_free_state(vector_field, given)
    return dict(zip(model.states, x.tolist(), strict=True)), laws_without_infection(vector_field)


def _linearised(model: Model, equations: Rates, new: Rates) -> Model:
    """The uninfected states without infection, and a small infection with F / divisor - V."""
    F, J = slopes(model, new), slopes(model, equations)
    infection = (F / DIVISOR - (F - J).expand()) * sp.Matrix(model.infected)
    healthy = dict.fromkeys(model.infected, sp.S.Zero)
    rates = {x: f.xreplace(healthy) for x, f in equations.items() if x not in healthy}
    rates |= dict(zip(model.infected, infection, strict=True))
    return Model({x: rates[x] for x in model.states})


def _on_the_cycle(
    linear: Model, values: Values, level: Numbers, laws: Array, period: float
) -> Numbers:
    """Where the uninfected states stand at t = 0, once they repeat with the seasons."""
    present = [x for x in level if level[x]]
    if linear.time is None or not any(linear.equations[x].has(linear.time) for x in present):
        return level

    def onward(logs: Array) -> Array:
        start = level | dict(zip(present, np.exp(logs), strict=True))
        return np.log(_after(linear, values, start, period, present))

    def one_period(logs: Array) -> tuple[Array, Array]:
        end, identity = onward(logs), np.eye(len(logs))
        monodromy = np.transpose([onward(logs + NUDGE * way) - end for way in identity]) / NUDGE
        # Along a conserved total nothing pulls back, and Newton's method must not follow noise.
        return end, np.where(np.abs(monodromy - identity) < 1e-5, identity, monodromy)

    unsettled = unsuited(
        "Without infection, the populations do not settle on a positive cycle of this period."
    )
    mean = np.array([*level.values()])
    totals = Totals(laws[:, mean > 0], laws @ mean)
    try:
        logs, multipliers = periods.shoot(
            one_period, onward(onward(np.log(mean[mean > 0]))), totals
        )
    except SolverError:
        raise unsettled from None
    if np.abs(multipliers).max() > 1 + NUDGE:
        raise unsettled
    return level | dict(zip(present, np.exp(logs).tolist(), strict=True))
