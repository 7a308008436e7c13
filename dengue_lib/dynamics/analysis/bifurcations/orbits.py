"""Periodic orbits of a forced model, by shooting, and their Floquet multipliers."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from ...equations.errors import SolverError, unsuited
from ...equations.forcing import is_gentle
from ...equations.model import (
    Array,
    Model,
    Values,
    check_kind,
    named,
    parameter_vector,
    state_vector,
)
from ...equations.numeric import Field, compiled_rates, logarithmic, numbered, prepare, pruned
from ...equations.state_switches import switches_on_states
from ...equations.switches import JUMPS, STAIRS
from ...solvers.engine_scipy import lsoda
from .. import periods
from ..equilibria.stability import Spectrum
from .continuation import LENGTH, Curve, Place, checked_ends

LONGEST_STEP = 0.25  # along a curve of orbits: a sixteenth of the parameter's range
SHIFT = 1e-5  # of the position in that range, for a difference quotient
PHASES = np.sqrt(np.arange(2, 14))  # times, in periods, most of which no shorter period divides
NEAR = 0.01  # in the logarithms: a guess this close to an equilibrium is a guess at it
NEEDS_FORCING = (
    "periodic_orbit needs seasonal forcing, but at these values the rates do not depend on t. "
    "The model may still have a cycle of its own: look for it with simulate."
)


@dataclass(frozen=True, eq=False)
class PeriodicOrbit:
    """An orbit that repeats with the forcing, as `periodic_orbit` returns it.

    Attributes
    ----------
    state : dict
        The value of each state at t = 0.
    multipliers : array
        The Floquet multipliers, largest first: the factors by which disturbances grow in a period.
    """

    state: dict[str, float]
    multipliers: Spectrum

    @property
    def stable(self) -> bool:
        """Whether every multiplier lies inside the unit circle."""
        return bool((np.abs(self.multipliers) < 1).all())


def periodic_orbit(model: Model, values: Values, guess: Values, period: float) -> PeriodicOrbit:
    """Find the positive orbit that repeats after `period`, whether it is stable or not.

    The method is shooting: Newton's method seeks the state that one period returns to itself.

    Parameters
    ----------
    model : Model
        Forced by plain sines and cosines of `t`, with no switch.
    values : dict
        A number for each parameter.
    guess : dict
        A positive value for each state, near the orbit at t = 0.
    period : float
        That of the forcing, or a multiple of it.

    Returns
    -------
    PeriodicOrbit
        With its `state`, its `multipliers`, and `stable`.

    Raises
    ------
    ModelError
        If the forcing does not repeat after `period`.
    SolverError
        If no orbit is found near the guess. A cycle of a model without forcing has a period of
        its own, and cannot be found in this way.

    Examples
    --------
    x' = 2 + cos t - x has the orbit 2 + (cos t + sin t)/2, and the multiplier exp(-2 pi).

    >>> import math
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import periodic_orbit
    >>> x, t = sp.symbols("x t")
    >>> orbit = periodic_orbit(Model({x: 2 + sp.cos(t) - x}), {}, {"x": 2}, 2*math.pi)
    >>> round(orbit.state["x"], 6), round(float(orbit.multipliers[0].real), 6)
    (2.5, 0.001867)
    """
    check_kind(model, Model)
    orbit = _orbit_near(model, values, guess, period)
    if not _is_forced(model, values):
        # Shooting then slides from a cycle to an equilibrium, which repeats after any period.
        has_moved = np.abs(_logs(model, orbit.state) - _logs(model, guess)).max() > NEAR
        if has_moved and not orbit.stable:
            raise SolverError(NEEDS_FORCING)
        if has_moved and model.time is None:
            warnings.warn(f"{NEEDS_FORCING} This result may be an equilibrium.", stacklevel=2)
    return orbit


def _orbit_near(model: Model, values: Values, guess: Values, period: float) -> PeriodicOrbit:
    """The state that one period returns to itself. Without forcing, that is an equilibrium."""
    start = _logs(model, guess)
    try:
        logs, found = periods.shoot(lambda logs: _one_period(model, values, logs, period), start)
    except SolverError:
        if not _is_forced(model, values):
            raise SolverError(NEEDS_FORCING) from None
        raise SolverError("No periodic orbit was found near this guess.") from None
    multipliers = found[np.argsort(-np.abs(found), kind="stable")]
    return PeriodicOrbit(dict(zip(model.names, np.exp(logs).tolist(), strict=True)), multipliers)


def period_doubling(
    model: Model,
    values: Values,
    guess: Values,
    period: float,
    parameter: str,
    between: tuple[float, float],
) -> float | None:
    """Find where a periodic orbit doubles its period: a Floquet multiplier passes through -1.

    Parameters
    ----------
    model, values, period
        As for `periodic_orbit`.
    guess : dict
        A state near the orbit, at the first end of the range.
    parameter : str
        The name of the parameter that moves.
    between : (float, float)
        Its range. The orbit is followed from the first end to the second, round folds too.

    Returns
    -------
    float or None
        The first such value of the parameter, or None if there is none.

    Raises
    ------
    SolverError
        If the orbit is lost on the way.

    Examples
    --------
    Prey and predators swing every 2 pi. Forced at half that period, they soon alternate.

    >>> import math
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import period_doubling
    >>> x, y, e, t = sp.symbols("x y e t")
    >>> model = Model({x: x*(1.1 + e*sp.sin(2*t) - x/10 - y), y: y*(x - 1)})
    >>> 0 < period_doubling(model, {}, {"x": 1, "y": 1}, math.pi, "e", (0, 1)) < 1
    True
    """
    low, high = checked_ends(between)
    others, stretch = named(values), LENGTH / (high - low)
    check_kind(model, Model)
    first = _orbit_near(model, others | {parameter: low}, guess, period)
    identity = np.eye(len(model.states))

    def value(position: float) -> float:
        return float(low + position / stretch)

    def mismatch(point: Array) -> tuple[Array, Array]:
        logs, position = point[:-1], point[-1]
        end, monodromy = _one_period(model, others | {parameter: value(position)}, logs, period)
        moved, _ = _one_period(model, others | {parameter: value(position + SHIFT)}, logs, period)
        return end - logs, np.c_[monodromy - identity, (moved - end) / SHIFT]

    def flip(place: Place) -> float:
        """det(monodromy + 1), which changes its sign as a multiplier passes -1."""
        return float(np.linalg.det(place.slope[:, :-1] + 2 * identity))

    curve = Curve(mismatch)
    before = curve.nearest(np.r_[_logs(model, first.state), 0])
    try:
        for after in curve.follow(before, lambda _: LONGEST_STEP):
            if flip(before) * flip(after) < 0:
                position = curve.locate(before, after, flip).position
                return value(position) if 0 <= position <= LENGTH else None
            if not 0 <= after.position <= LENGTH:
                break
            before = after
    except SolverError:
        lost_at = value(before.position)
        raise SolverError(f"The orbit was lost at {parameter} = {lost_at:.3g}.") from None
    return None


def cycle_length(samples: ArrayLike, tolerance: float = 1e-3) -> int | None:
    """Find after how many samples a sequence repeats.

    Parameters
    ----------
    samples : array_like
        A number, or a row of numbers, for each time. They must hold the cycle at least twice.
    tolerance : float
        The difference that is allowed, as a share of the largest sample.

    Returns
    -------
    int or None
        The shortest such length, or None if there is none. NaN gives None, with a warning.

    Examples
    --------
    >>> from dengue_lib.dynamics import cycle_length
    >>> cycle_length([1, 5, 2, 1, 5, 2, 1])
    3
    """
    x = np.asarray(samples, dtype=float)
    if not np.isfinite(x).all():
        warnings.warn("These samples hold NaN or infinity, so no cycle is seen.", stacklevel=2)
        return None
    if len(x) < 2:
        return None
    x = x.reshape(len(x), -1)
    allowed = tolerance * np.abs(x).max(axis=0)
    # Only a length after which the first sample comes back is worth trying on the others.
    returns = (np.abs(x[1 : len(x) // 2 + 1] - x[0]) <= allowed).all(axis=1)
    for length in np.flatnonzero(returns) + 1:
        if (np.abs(x[length:] - x[:-length]) <= allowed).all():
            return int(length)
    return None


def _logs(model: Model, guess: Values) -> Array:
    """The logarithms of a state."""
    x = state_vector(model, guess)
    if not x.all():
        raise unsuited("Shooting needs a guess in which every state is positive.")
    return np.log(x)


def _one_period(model: Model, values: Values, logs: Array, period: float) -> tuple[Array, Array]:
    """The logarithms of the state one period on, and the monodromy matrix."""
    field, coefficients = prepare(model)
    k, n = coefficients(parameter_vector(model, values)), len(logs)
    _check_period(pruned(field, k), k, np.exp(logs), period)
    atol = np.r_[np.full(n, 1e-12), np.full(n * n, 1e-10)]  # the matrix only steers Newton's method
    start, times = np.r_[logs, np.eye(n).ravel()], np.array([0.0, period])
    end = lsoda(_variational(field), k, start, times, rtol=1e-12, atol=atol).states[-1]
    if not np.isfinite(end).all():
        raise SolverError("The solver could not complete one period from this guess.")
    return end[:n], end[n:].reshape(n, n)


def _check_period(field: Field, k: Array, x: Array, period: float) -> None:
    """Refuse a period after which the rates at this state do not repeat."""
    periods.check_positive(period)
    rates, times = compiled_rates(field), period * PHASES
    now = rates(times, *x, *k).T
    later = rates(times + period, *x, *k).T
    periods.check_repeats(now, later, period)


def _is_forced(model: Model, values: Values) -> bool:
    """Do the rates depend on the time at these values?"""
    field, coefficients = prepare(model)
    return pruned(field, coefficients(parameter_vector(model, values))).forced


@lru_cache(maxsize=16)
def _variational(field: Field) -> Field:
    """Append M' = J M. Multipliers are the same for the logarithms as for the states."""
    if not is_gentle(field) or switches_on_states(field, JUMPS + STAIRS):
        raise unsuited("Shooting needs forcing by plain sines and cosines of t, and no switch.")
    field, n = logarithmic(field), len(field.x)
    M = sp.Matrix(n, n, numbered("m", n * n))
    moved = sp.Matrix(field.rates).jacobian(field.x) * M
    return Field((*field.rates, *moved), (*field.x, *M), field.k, field.sharp)
