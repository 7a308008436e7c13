"""Rates that are infinite at a switch in time, such as 1/lifespan where the lifespan reaches 0.

A state that is lost at the rate c/|t - t0| goes as |t - t0|^c, so it is exactly zero at t0. No
solver can step there: the limit is read from times ever closer to it.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ..equations.model import Array
from ..equations.numeric import TIME, Field, compiled_rates, vectorised

GAPS = np.array([1e-3, 1e-4, 1e-5])  # from the pole, as shares of the piece or of a unit of time
AT_ZERO = 1e-3  # a divisor this much smaller at an edge than at the least gap is zero there
STEADY = 0.02  # a power of the gap falls by the same factor in each decade, to within this share
SETTLED = 1e-3  # the most that any other logarithm may move in the last decade,
SHRINKING = 0.2  # and then by no more than this share of its move in the one before,
STILL = 1e-8  # unless it moves by less than this


@functools.lru_cache(maxsize=256)
def _divisors(field: Field) -> Callable[..., Array] | None:
    """The functions of time alone by which the rates divide; None if there are none."""
    powers = sp.Tuple(*field.rates).atoms(sp.Pow)
    bases = [p.base for p in powers if p.exp.is_negative and p.exp <= -1 and p.base.has(TIME)]
    bases = [base for base in bases if not base.has(*field.x)]
    if not bases:
        return None
    return vectorised((TIME, *field.k), bases)


def approach(edge: float, other: float) -> Array:
    """Three times ever closer to one edge of a piece, whose other edge is given."""
    return edge + GAPS * np.clip(other - edge, -1, 1)


def has_pole(field: Field, k: Array, edge: float, other: float) -> bool:
    """Do the rates divide by zero at this edge of a piece?"""
    divisors = _divisors(field)
    if divisors is None:
        return False
    at, beside = np.abs(divisors(np.array([edge, approach(edge, other)[-1]]), *k)).T
    return bool((at < AT_ZERO * beside).any())


def emptied_at_once(field: Field, k: Array, left: float, right: float) -> Any:
    """Which states a pole at the start of a piece empties, whatever they held."""
    times = approach(left, right)[1:]
    far, near = (compiled_rates(field)(times, *np.ones(len(field.x)), *k) * (times - left)).T
    return (near < 0) & (np.abs(near - far) < STEADY * np.abs(near))


def limit(logs: Array) -> Array | None:
    """The logarithms at a pole, from those at the times of `approach`; None if they have none."""
    found = logs[-1].copy()
    for i in np.flatnonzero(np.isfinite(found)):
        first, second = np.diff(logs[:, i])
        if abs(second) < STILL:
            continue
        if second < (1 - STEADY) * first < 0:
            found[i] = -np.inf
        elif abs(second) < min(SETTLED, SHRINKING * abs(first)):
            found[i] += second**2 / (first - second)  # the rest of a geometric series
        else:
            return None
    return found
