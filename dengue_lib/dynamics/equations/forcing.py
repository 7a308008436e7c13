"""How time enters a field, and how short a solver's steps must be to notice it."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp

from .model import Array
from .numeric import TIME, Field, vectorised


@lru_cache(maxsize=256)
def is_gentle(field: Field) -> bool:
    """Does time enter only through plain sines and cosines, as in seasonal forcing?"""
    stand_ins = {wave: sp.Dummy() for wave in waves(field)}
    for rate in field.rates:
        for term in sp.Add.make_args(rate.xreplace(stand_ins)):
            forcing = term.as_independent(TIME, *stand_ins.values(), as_Add=False)[1]
            if forcing == 1:
                continue
            if forcing.has(TIME) or not forcing.is_polynomial(*stand_ins.values()):
                return False
            if any(power.exp > 2 for power in forcing.atoms(sp.Pow) if power.exp.is_number):
                return False
    return True


@lru_cache(maxsize=256)
def waves(field: Field) -> list[sp.Expr]:
    """The sines and cosines whose phase rises evenly with time."""
    return [
        wave
        for wave in sp.Tuple(*field.rates).atoms(sp.sin, sp.cos)
        if wave.has(TIME)
        and wave.args[0].is_polynomial(TIME)
        and not wave.args[0].diff(TIME).has(TIME, *field.x)
    ]


@lru_cache(maxsize=256)
def _speeds(field: Field) -> Callable[..., Array]:
    return vectorised(field.k, [wave.args[0].diff(TIME) for wave in waves(field)])


def shortest_period(field: Field, k: Array) -> float:
    fastest = np.abs(_speeds(field)(*k)).max() if waves(field) else 0
    return 2 * math.pi / fastest if fastest else math.inf


def longest_step(field: Field, k: Array, span: float) -> float:
    """A step short enough to notice the forcing and sharp rates; infinite without either."""
    cautious = span / 1000 if field.sharp else math.inf
    if not field.forced:
        return cautious
    period = shortest_period(field, k)
    period = period if math.isfinite(period) else span
    return min(cautious, period / (8 if is_gentle(field) else 1000))
