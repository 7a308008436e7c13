"""Finding a rate that loses its digits in floats, such as sqrt(1 + I) - 1 when I is tiny.

A second run cannot always show this, because it may lose the same digits as the first.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..equations.model import Array
from ..equations.numeric import TIME, Field, compiled_rates, divides_by_states, logarithmic
from .solver import LOWEST_LOG

SMOOTH = (sp.exp, expm1, sp.log, log1p, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.atan)
SWITCHING = (sp.Piecewise, sp.Heaviside, sp.sign, sp.Abs, sp.Min, sp.Max, sp.Mod, sp.floor)
ASIDE = 1e-7 * np.pi  # a step away from a switch, at which rounding could decide the side
DIGITS = 350  # enough to add the smallest float to 1
COMPARED_TIMES = 8
HARMFUL = 1e-4  # the relative error in a state, if the error in its rate lasted for the whole run


def first_cancellation(field: Field, k: Array, times: Array, logs: Array) -> float | None:
    """The first of a few times at which a rate in floats is far from its true value, or None."""
    precise = _precise_rates(field)
    if precise is None:
        return None
    in_floats = compiled_rates(logarithmic(field))
    spread = np.linspace(0, len(times) - 1, COMPARED_TIMES).round().astype(int)
    for row in np.union1d(spread, logs.argmin(axis=0)):
        at = [times[row] + ASIDE, *np.maximum(logs[row], LOWEST_LOG) - ASIDE, *k]
        try:
            with mpmath.workdps(DIGITS):
                true = np.array([float(rate) for rate in precise(*map(mpmath.mpf, at))])
        except (ArithmeticError, TypeError):  # a rate has no real value exactly here
            continue
        live = (logs[row] > LOWEST_LOG) & np.isfinite(true)
        error = np.abs(in_floats(*at)[live] - true[live])
        # A state that has just left zero changes so fast that plain rounding is large.
        if ((error * (times[-1] - times[0]) > HARMFUL) & (error > 1e-9 * abs(true[live]))).any():
            return float(times[row])
    return None


@lru_cache(maxsize=64)
def _precise_rates(field: Field) -> Callable[..., Any] | None:
    """The rates of the logarithms in mpmath; None for polynomials and for other functions."""
    calls = sp.Tuple(*field.rates).atoms(sp.Function, sp.Min, sp.Max)
    if not all(isinstance(call, SMOOTH + SWITCHING) for call in calls):
        return None
    in_logs = logarithmic(field)
    if not (in_logs.sharp or divides_by_states(field)):
        return None
    function: Callable[..., Any] = sp.lambdify(
        (TIME, *field.x, *field.k), list(in_logs.rates), "mpmath", cse=True, docstring_limit=0
    )
    return function
