"""The threshold of a model with seasons (Bacaer and Guernaoui 2006; Wang and Zhao 2008).

It is the factor R0 by which new infections must be divided, so that a small infection neither
grows nor shrinks over one period.
"""

import functools

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from ..equations.errors import ModelError, SolverError
from ..equations.model import Array, Model, Values, finite, parameter_vector
from ..equations.numeric import prepare, pruned
from ..equations.switches import pieces
from ..equations.tables import with_tables
from ..solvers.simulation import simulate
from .continuation import newton
from .disease_free import ambiguous, disease_free_states
from .landscape import Landscape
from .linearisation import slopes


def periodic_threshold(model: Model, values: Values, period: float, given: Values | None) -> float:
    if not finite("The period", period) > 0:
        raise ModelError(f"The period must be positive, not {period:g}.")
    numbers = dict(zip(model.parameters, parameter_vector(model, values), strict=True))
    rates = with_tables([*model.equations.values(), *model.new_infections.values()], model.time)
    equations = dict(zip(model.states, rates, strict=False))
    new = dict(zip(model.new_infections, rates[len(equations) :], strict=True))
    phases = _phases(model, values, period)
    _check_period(model, sp.Tuple(*rates).xreplace(numbers), phases, period)
    level = _disease_free(model, equations, values, phases, given)
    linear, divisor = _linearised(model, equations, new)
    start = _orbit(linear, linear.select({**values, divisor: 1}), level, model, period)

    @functools.cache
    def growth(log_divisor: float) -> float:
        """The logarithm of the spectral radius of the monodromy matrix."""
        at = linear.select({**values, divisor: np.exp(log_divisor)})
        ends = [
            _after(linear, at, start | {x: 1e-100}, period, model.infected) for x in model.infected
        ]
        return float(np.log(np.abs(np.linalg.eigvals(ends)).max() / 1e-100 + 1e-200))

    if not linear.select({divisor: 1}):
        return 0.0
    low = high = 0.0
    for stride in 0.5 * 1.3 ** np.arange(12):
        try:
            above = growth(high) > 0
        except SolverError:  # it grew beyond the largest float
            above, low = True, high + stride
        if above:
            low, high = max(low, high), max(low, high) + stride
        elif growth(low) < 0:
            low, high = low - stride, low
        else:
            return float(np.exp(brentq(growth, low, high, xtol=1e-10)))
    if high < 0:
        return 0.0
    raise ModelError("R0 is not defined: even without new infections, infection would not fade.")


def _after(
    model: Model, values: Values, start: Values, time: float, states: tuple[sp.Symbol, ...]
) -> Array:
    run = simulate(model, values, start, [0, time], engine="scipy", verify=False)
    return run[list(map(str, states))].to_numpy()[-1]


def _phases(model: Model, values: Values, period: float) -> list[float]:
    """Times spread over the period, some of them within each season."""
    field, coefficients = prepare(model)
    k = coefficients(parameter_vector(model, values))
    cut = pieces(pruned(field, k), k, 0, period)
    middles = [0.4 * piece.left + 0.6 * piece.right for piece in cut[:: 1 + len(cut) // 12]]
    return [*middles, *((np.arange(8) + 0.3183) * period / 8).tolist()]


def _check_period(model: Model, rates: sp.Tuple, phases: list[float], period: float) -> None:
    rates = rates.xreplace({x: 0.1 + 0.01 * i for i, x in enumerate(model.states)})
    now, later = (
        np.array([rates.subs(model.time, t + shift) for t in phases], dtype=float)
        for shift in (0, period)
    )
    # A table that ends with the period gives NaN, and is taken to repeat.
    if (np.abs(later - now) > 1e-5 * np.ptp(now, axis=0) + 1e-9 * np.abs(now)).any():
        raise ModelError(
            f"The model does not repeat after {period:g}: give the period of its seasons."
        )


def _disease_free(
    model: Model,
    equations: dict[sp.Symbol, sp.Expr],
    values: Values,
    phases: list[float],
    given: Values | None,
) -> dict[sp.Symbol, float]:
    """That of the model averaged over its seasons, as a first guess."""
    averaged = {
        x: sp.Add(*(f.subs(model.time, t) for t in phases)) / len(phases)
        if f.has(model.time)
        else f
        for x, f in equations.items()
    }
    mean = Model(averaged, dict.fromkeys(model.infected, 0))
    landscape = Landscape(mean, mean.select(values))
    roots = disease_free_states(landscape, given)
    if len(roots) > 1:
        raise ambiguous(landscape, roots)
    return dict(zip(model.states, roots[0].x.tolist(), strict=True))


def _linearised(
    model: Model, equations: dict[sp.Symbol, sp.Expr], new: dict[sp.Symbol, sp.Expr]
) -> tuple[Model, sp.Symbol]:
    """The uninfected states without infection, and a small infection with F / divisor - V."""
    divisor, small = sp.Symbol("the divisor"), sp.Matrix(model.infected)
    F, J = slopes(model, new), slopes(model, equations)
    rates = dict(zip(model.infected, (F / divisor - (F - J).expand()) * small, strict=True))
    healthy = dict.fromkeys(model.infected, sp.S.Zero)
    rates |= {x: f.xreplace(healthy) for x, f in equations.items() if x not in healthy}
    return Model({x: rates[x] for x in model.states}), divisor


def _orbit(
    linear: Model, values: Values, level: dict[sp.Symbol, float], model: Model, period: float
) -> dict[sp.Symbol, float]:
    """Where the uninfected states stand at t = 0, once they repeat with the seasons."""
    present = tuple(x for x in level if level[x])
    if not any(linear.equations[x].has(model.time) for x in present):
        return level

    def onward(logs: Array) -> Array:
        start = level | dict(zip(present, np.exp(logs), strict=True))
        return np.log(_after(linear, values, start, period, present))

    def mismatch(logs: Array) -> tuple[Array, Array]:
        end, unit = onward(logs), np.eye(len(logs))
        slope = np.transpose([onward(logs + 1e-4 * way) - end for way in unit]) / 1e-4 - unit
        return end - logs, np.where(np.abs(slope) < 1e-5, 0, slope)

    logs = np.log([level[x] for x in present])
    try:
        logs, slope = newton(mismatch, onward(onward(logs)), 30, 1e-7)
    except SolverError:
        slope = None
    if slope is None or np.abs(np.linalg.eigvals(slope + np.eye(len(logs)))).max() > 1 + 1e-4:
        raise ModelError(
            "Without infection, the populations do not settle on a positive cycle of this period."
        )
    return level | dict(zip(present, np.exp(logs).tolist(), strict=True))
