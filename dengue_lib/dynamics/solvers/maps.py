"""Difference equations: orbits, the Euler step bound, and what happens beyond it."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike

from ..equations.errors import ModelError, unsuited
from ..equations.model import (
    Array,
    Map,
    Model,
    Values,
    check_kind,
    named,
    parameter_vector,
    state_vector,
)
from ..equations.numeric import neutral, numbered, vectorised
from ..equations.switches import with_roots_in_cases

ESCAPE = 1e12  # an orbit that passes this, times the size of its start, has diverged
FAR_FROM_ESCAPE = 1e10  # a NaN from this many times below that limit is not an overflow
MOST_STEPS = 1_000_000
SHORTEST = 1e-300  # of a perturbation, which must have a logarithm even if the map erases it
NEAR_A_FLIP = 1e-5  # how far from -1 the eigenvalue of a flip may be
SECOND_FLIP = 1e-7  # two eigenvalues this close to -1 make a flip degenerate,
ON_THE_CIRCLE = 1e-12  # and so does another whose modulus is this close to 1


@dataclass(frozen=True, eq=False)
class Orbit:
    """The steps of a map from one initial state.

    Attributes
    ----------
    states : pandas.DataFrame
        A row a step, from n = 0, and a column a state.
    diverged_at : int or None
        The step at which the orbit diverged, if it did. `states` ends before it.
    """

    states: pd.DataFrame
    diverged_at: int | None


def euler_map(model: Model, step: sp.Symbol) -> Map:
    """Euler's method: x(n+1) = x + step * f(x).

    Parameters
    ----------
    model : Model
        The differential equations dx/dt = f(x).
    step : sympy.Symbol
        The symbol of the step size, which becomes a parameter of the map.

    Returns
    -------
    Map
        The difference equations.

    Raises
    ------
    ModelError
        If `step` has the name of a state.

    Warns
    -----
    UserWarning
        If `step` is already a parameter of the model.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import euler_map
    >>> I, gamma, h = sp.symbols("I gamma h")
    >>> euler_map(Model({I: -gamma * I}), h).equations
    {I: -I*gamma*h + I}
    """
    check_kind(model, Model)
    if str(step) in model.names:
        raise ModelError(f"{step} is a state of the model: give the step another name.")
    if step in model.parameters:
        warnings.warn(f"{step} is a parameter of the model, and now the step too.", stacklevel=2)
    return Map({x: x + step * f for x, f in model.equations.items()})


def critical_step(eigenvalues: ArrayLike) -> float:
    """The step below which Euler's method keeps an equilibrium of the ODE stable.

    |1 + h e| < 1 for an eigenvalue e exactly when h < -2 Re(e) / |e|^2.

    Parameters
    ----------
    eigenvalues : array_like
        Those of the Jacobian at the equilibrium, real or complex.

    Returns
    -------
    float
        The least of these bounds; zero if the equilibrium is not stable to begin with.

    Raises
    ------
    ModelError
        If there are no eigenvalues, or one is not finite.

    Examples
    --------
    >>> from dengue_lib.dynamics import critical_step
    >>> critical_step([-1, -4])  # 2/4
    0.5
    """
    values = np.asarray(eigenvalues, dtype=complex)
    if not values.size or not np.isfinite(values).all():
        raise ModelError(f"The eigenvalues must be finite numbers, not {values}.")
    if not (values.real < 0).all():
        return 0.0
    return float((-2 * values.real / np.abs(values) ** 2).min())


def iterate(system: Map, values: Values, initial: Values, steps: int) -> Orbit:
    """Apply the map `steps` times, or until the orbit diverges.

    An orbit has diverged when a state passes 1e12 times the size of the start (taken as at
    least 1), or is no longer a number.

    Parameters
    ----------
    system : Map
        The difference equations, which must not depend on `t`.
    values : dict
        A number for each parameter.
    initial : dict
        The value of each state at step 0.
    steps : int
        Up to a million.

    Returns
    -------
    Orbit
        `states`, with a row a step; and `diverged_at`, a step or None.

    Warns
    -----
    UserWarning
        If the orbit ends because the map is undefined, as at the root of a negative number.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import Map, iterate
    >>> x, r = sp.symbols("x r")
    >>> iterate(Map({x: r * x}), {"r": 2}, {"x": 1}, 3).states["x"].tolist()
    [1.0, 2.0, 4.0, 8.0]
    >>> iterate(Map({x: r * x}), {"r": 2}, {"x": 1}, 100).diverged_at  # 2**40 > 1e12
    40
    """
    if not 0 <= steps <= MOST_STEPS or steps != int(steps):
        raise ModelError(f"steps must be a whole number from 0 to {MOST_STEPS:,}, not {steps}.")
    advance = _one_step(system)
    p = parameter_vector(system, values)
    rows = [list(state_vector(system, initial))]
    diverged_at = None
    limit = ESCAPE * max(1, *map(abs, rows[0]))
    with np.errstate(all="ignore"):
        for n in range(1, int(steps) + 1):
            state = advance(*rows[-1], *p)
            if not all(abs(x) < limit for x in state):
                if np.isnan(state).any() and max(map(abs, rows[-1])) < limit / FAR_FROM_ESCAPE:
                    warnings.warn(f"The map is undefined at step {n}.", stacklevel=2)
                diverged_at = n
                break
            rows.append(state)
    states = pd.DataFrame(rows, columns=system.names, dtype=float).rename_axis("n")
    return Orbit(states, diverged_at)


def attractors(
    system: Map,
    values: Values,
    initial: Values,
    parameter: str,
    grid: ArrayLike,
    *,
    settle: int = 2000,
    keep: int = 64,
) -> pd.DataFrame:
    """Where the orbit settles for each value of a parameter: an orbit diagram.

    Each orbit takes `settle` steps to forget its start. Over `settle` further steps, the mean
    logarithm of the growth of a small perturbation gives the largest Lyapunov exponent, and the
    last `keep` states are kept.

    Parameters
    ----------
    system : Map
        The difference equations, which must not depend on `t`.
    values : dict
        A number for each of the other parameters.
    initial : dict
        The state from which every orbit starts.
    parameter : str
        The name of the parameter to vary.
    grid : array_like
        Its values.
    settle : int, default 2000
        The number of steps in each of the two stages.
    keep : int, default 64
        How many states to keep for each value: from 1 to twice `settle`.

    Returns
    -------
    pandas.DataFrame
        `keep` rows for each value, with the parameter, the states, and `lyapunov`: the exponent
        per step, which is positive in chaos. The rows of an orbit that diverges hold NaN.

    Examples
    --------
    At r = 2.5 the logistic map settles at 1 - 1/r, where its exponent is log|2 - r|.

    >>> import sympy as sp
    >>> from dengue_lib.dynamics import Map, attractors
    >>> x, r = sp.symbols("x r")
    >>> table = attractors(Map({x: r * x * (1 - x)}), {}, {"x": 0.3}, "r", [2.5], keep=1)
    >>> table.round(3).to_dict("records")
    [{'r': 2.5, 'x': 0.6, 'lyapunov': -0.693}]
    """
    if not 1 <= keep <= 2 * settle:
        raise ModelError(f"keep must be from 1 to twice settle, not {keep}.")
    points = np.asarray(grid, dtype=float)
    fixed = named(values)
    p = np.array([parameter_vector(system, fixed | {parameter: value}) for value in points]).T
    x = np.repeat(state_vector(system, initial)[:, None], len(points), axis=1)
    kept, exponents = _settled(system, x, p, settle, keep)
    by_value = np.transpose(kept, (2, 0, 1))  # [value, step, state]
    table = pd.DataFrame(by_value.reshape(-1, len(x)), columns=system.names)
    table.insert(0, parameter, np.repeat(points, len(kept)))
    return table.assign(lyapunov=np.repeat(exponents, len(kept)))


def _settled(system: Map, x: Array, p: Array, settle: int, keep: int) -> tuple[list[Array], Array]:
    """The last states and the Lyapunov exponents of many orbits at once, a column each."""
    limit = ESCAPE * max(1, np.abs(x).max())
    advance, stretch = _derivatives(system, 0), _tangent(system)
    v = np.ones_like(x) * np.arange(1, len(x) + 1)[:, None]  # uneven, so as to share no symmetry
    growth = np.zeros(x.shape[1])
    kept = []
    with np.errstate(all="ignore"):
        for step in range(2 * settle):
            x, v = advance(*x, *p), stretch(*x, *p, *v)
            length = np.maximum(np.sqrt((v * v).sum(axis=0)), SHORTEST)
            v /= length
            x[:, ~(np.abs(x) < limit).all(axis=0)] = np.nan
            if step >= settle:
                growth += np.log(length)
            if step >= 2 * settle - keep:
                kept.append(x)
    return kept, np.where(np.isnan(x[0]), np.nan, growth / settle)


def flip_coefficient(system: Map, values: Values, point: Values) -> float:
    """The cubic coefficient c of the normal form y -> -y + c y^3 at a flip bifurcation.

    c > 0: a stable 2-cycle is born (supercritical). c < 0: none is (subcritical).
    With A q = -q, |q| = 1, A'p = -p, p.q = 1, and B, C the second and third derivatives,
    c = p.C(q, q, q) / 6 - p.B(q, (A - 1)^-1 B(q, q)) / 2.

    Parameters
    ----------
    system : Map
        The difference equations, which must not depend on `t`.
    values : dict
        The parameters at the flip.
    point : dict
        The fixed point, at which the Jacobian A has the eigenvalue -1.

    Returns
    -------
    float
        The coefficient c.

    Raises
    ------
    ModelError
        If the point is not fixed, no eigenvalue is -1, or a second lies on the unit circle.

    Examples
    --------
    The logistic map flips at r = 3, where B = -2r and C = 0, so that c = B^2 / 4.

    >>> import sympy as sp
    >>> from dengue_lib.dynamics import Map, flip_coefficient
    >>> x, r = sp.symbols("x r")
    >>> round(flip_coefficient(Map({x: r * x * (1 - x)}), {"r": 3}, {"x": 2 / 3}), 6)
    9.0
    """
    x = state_vector(system, point)
    at = (*x, *parameter_vector(system, values))
    n = len(x)
    A = _derivatives(system, 1)(*at).reshape(n, n)
    B = _derivatives(system, 2)(*at).reshape(n, n, n)
    C = _derivatives(system, 3)(*at).reshape(n, n, n, n)
    # Loosely, since the point may have been typed from a few printed digits.
    if not np.allclose(_derivatives(system, 0)(*at), x, rtol=1e-4, atol=1e-6 * np.abs(x).max()):
        raise ModelError("This point is not a fixed point of the map, so it has no flip.")
    multipliers, right = np.linalg.eig(A)
    which = _flipping(multipliers)
    q, p = right[:, which].real, np.linalg.inv(right)[which].real
    bend = np.linalg.solve(A - np.eye(n), B @ q @ q)
    return float(p @ (C @ q @ q @ q) / 6 - p @ (B @ bend @ q) / 2)


def _flipping(multipliers: Any) -> int:
    """Which eigenvalue is -1. It must be the only one on the unit circle."""
    distances = np.abs(multipliers + 1)
    which = int(distances.argmin())
    if distances[which] > NEAR_A_FLIP:
        raise unsuited(f"There is no flip here: no eigenvalue of {multipliers} is -1.")
    others = np.delete(multipliers, which)
    another_on_the_circle = (np.abs(np.abs(others) - 1) < ON_THE_CIRCLE).any()
    if another_on_the_circle or np.count_nonzero(distances < SECOND_FLIP) > 1:
        raise unsuited("The flip is degenerate: a second eigenvalue lies on the unit circle.")
    return which


def _in_neutral_symbols(system: Map) -> tuple[list[sp.Symbol], list[sp.Expr]]:
    """The states and parameters as x0, ..., p0, ..., and the equations in those.

    SymPy orders a sum by its symbols' names, so other names would change the rounding, and with
    it every chaotic orbit.
    """
    if not isinstance(system, Map):
        raise ModelError("Expected a Map, as euler_map makes one.")
    if system.time:
        raise unsuited("A Map may not depend on the time t.")
    renaming = neutral(system)
    following = [with_roots_in_cases(f, system.states) for f in system.equations.values()]
    return list(renaming.values()), [f.xreplace(renaming) for f in following]


@lru_cache(maxsize=64)
def _one_step(system: Map) -> Callable[..., list[float]]:
    """From the states and the parameters to the next states, without the cost of arrays."""
    return sp.lambdify(*_in_neutral_symbols(system), "scipy")


@lru_cache(maxsize=64)
def _tangent(system: Map) -> Callable[..., Array]:
    """From the states, the parameters and a perturbation v: the next one, J v."""
    symbols, following = _in_neutral_symbols(system)
    v = numbered("v", len(following))
    moved = sp.Matrix(following).jacobian(symbols[: len(v)]) * sp.Matrix(v)
    return vectorised([*symbols, *v], list(moved))


@lru_cache(maxsize=64)
def _derivatives(system: Map, order: int) -> Callable[..., Array]:
    """All the derivatives of this order by the states, in one list; order 0 is the map."""
    symbols, entries = _in_neutral_symbols(system)
    for _ in range(order):
        entries = [entry.diff(x) for entry in entries for x in symbols[: len(system.states)]]
    return vectorised(symbols, entries)
