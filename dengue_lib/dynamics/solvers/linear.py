"""Integration of the states themselves, where their logarithms cannot be used."""

from typing import Any

import numpy as np

from ..equations.model import Array
from ..equations.numeric import Field, divides_by_states
from . import engine_scipy

NEGLIGIBLE = 1e-200  # the absolute tolerance, where logarithms cannot be used
LEAVING_ZERO = 1e-60  # the same, on the short way that states are carried from zero
DEEPEST_FALL = 1e-30  # a state that falls further on it nears that tolerance: the way is too long
SHORTER_WAYS = 0.03 ** np.arange(8)
COARSE_AT_A_KINK, FINE_AT_A_KINK = 1e-15, 1e-18  # the same, where nothing smaller can be met
SMALLEST_TOLERANCE = 1e-290  # LSODA divides by it, which must not overflow
RELATIVE_TOLERANCE = 1e-12
SHORT_WAY = 20_000  # evaluations of the rates; leaving zero usually takes a few thousand
MOST_RESCALINGS = 25  # each gains about twelve decades, so these reach the smallest tolerance


def log(states: Array) -> Array:
    """The logarithms, with minus infinity for zero and no warning."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(states)


def carried_from_zero(field: Field, k: Array, logs: Array, times: Array) -> tuple[Array, Array]:
    """The logarithms a short way on, when they all exist; and the times, starting from there."""
    for length in min((times[1] - times[0]) / 2, 1.0) * SHORTER_WAYS:
        way = np.array([times[0], times[0] + length])
        pairs = zip(k, logs, strict=True)
        states = np.array([_carried(field, row, start, way) for row, start in pairs])
        if not (states < DEEPEST_FALL * np.exp(logs)).any():
            return log(states), np.r_[way[1], times[1:]]
    return np.full(logs.shape, np.nan), times


def _carried(field: Field, k: Array, logs: Array, way: Array) -> Array:
    """The states at the end of the way, to a relative tolerance all along it if that can be met."""
    states = _linear(field, k, logs, way, LEAVING_ZERO, evaluations=SHORT_WAY)[-1]
    if (states > 0).all():
        return states
    return _to_final_sizes(field, k, logs, way)


def _to_final_sizes(field: Field, k: Array, logs: Array, way: Array) -> Array:
    """The states at the end of the way, each to a tolerance set by its size there; or NaN.

    A rate such as T(t) - 17 is all rounding error as it rises from zero, so the state that it
    fills has no correct digit at first. That error is nothing beside what flows in afterwards.
    """
    start = np.exp(logs)
    sizes = np.where(start > 0, start, start.max() or 1.0)
    for _ in range(MOST_RESCALINGS):
        atol = np.maximum(RELATIVE_TOLERANCE * sizes, SMALLEST_TOLERANCE)
        states = _solved(field, k, start, way, atol)[-1]
        if np.isnan(states).any() or (states > sizes / 10).all():
            return states
        if (atol[states <= sizes / 10] == SMALLEST_TOLERANCE).all():
            break
        sizes = np.maximum(np.abs(states), atol)
    return np.full(len(start), np.nan)


def _linear(
    field: Field, k: Array, logs: Array, times: Array, floor: float, **options: Any
) -> Array:
    """Integrate with an absolute tolerance too small to matter."""
    start = np.exp(logs)
    atol = max(floor * start[start > 0].min(initial=1.0), SMALLEST_TOLERANCE)
    return _solved(field, k, start, times, atol, h0=floor, **options)


def _solved(field: Field, k: Array, start: Array, times: Array, atol: Any, **options: Any) -> Array:
    """One call of LSODA, with one absolute tolerance or one for each state."""
    if divides_by_states(field):  # an empty patch starts at 0/0, and fills at once
        trace = min(1e-30 * np.min(atol), 1e-100) or 1e-300  # far below the tolerance, but never 0
        start = np.maximum(start, trace)
    options |= {"rtol": RELATIVE_TOLERANCE, "atol": atol}
    return engine_scipy.lsoda(field, k, start, times, **options).states


def without_logs(field: Field, k: Array, logs: Array, times: Array) -> Array:
    """The last resort. No relative tolerance can be met where a state leaves zero at a kink, so
    there a larger absolute tolerance is accepted, if shrinking it changes nothing."""
    states = _linear(field, k, logs, times, NEGLIGIBLE)
    if np.isnan(states).any() and np.isneginf(logs).any():
        coarse = _linear(field, k, logs, times, COARSE_AT_A_KINK)
        fine = _linear(field, k, logs, times, FINE_AT_A_KINK)
        if np.allclose(coarse, fine, rtol=1e-7, atol=0):
            return fine
    return states
