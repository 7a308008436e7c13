"""The fast engine: heyoka's Taylor method, compiled once a field and run in SIMD batches."""

import copy
import threading
from functools import lru_cache
from typing import Any

import heyoka as hy
import numpy as np
import sympy as sp

from ..equations.forcing import is_gentle
from ..equations.model import Array
from ..equations.numeric import TIME, Field
from .engines import Solution

TOLERANCES = (1e-13, 1e-16)  # by level
# A sweep's runs need six digits, and this gives about nine in a tenth less time than 1e-13.
BATCH_TOLERANCES = (1e-11, 1e-16)
LEVELS = len(TOLERANCES)
LANES = hy.recommended_simd_size()  # how many runs the processor advances with one instruction
BATCH = 128
PREFER = "threads"
MOST_STEPS = 200_000  # beyond this the values are stiff, and an implicit method is quicker
EASY_STEPS = 2_000  # the errors of more steps may have added up
MOST_UNROLLED = 70  # parts of a field; unrolled code is faster, but slow to compile beyond this
ANALYTIC = {sp.exp: hy.exp, sp.log: hy.log, sp.sin: hy.sin, sp.cos: hy.cos, sp.tanh: hy.tanh}

hy.set_logger_level_error()  # it would print into a notebook when its disk cache is not writable

_compiling = threading.Lock()
_per_thread = threading.local()


def integrate(
    field: Field, k: Array, start: Array, times: Array, level: int, span: float
) -> Solution:
    """`Engine.integrate`. A field that is not analytic gets NaN, and so goes to LSODA."""
    level = max(level, 0)  # a rough level would need a compilation of its own
    shape = (len(k), len(times), len(field.x))
    if not _is_analytic(field):
        return Solution(np.full(shape, np.nan), True)
    if len(k) == 1:
        return _single(_integrator(field, 1, level), k[0], start[0], times)
    integrator, states = _integrator(field, LANES, level), np.empty(shape)
    grid = np.repeat(times[:, None], LANES, axis=1)
    for first in range(0, len(k), LANES):
        # The last run fills any spare lanes.
        runs = np.minimum(np.arange(first, first + LANES), len(k) - 1)
        integrator.set_time(times[0])
        integrator.state[:] = start[runs].T
        integrator.pars[:] = k[runs, : len(integrator.pars)].T
        states[runs] = integrator.propagate_grid(grid, max_steps=MOST_STEPS)[-1].transpose(2, 0, 1)
        for run, (outcome, *_) in zip(runs, integrator.propagate_res, strict=True):
            if outcome != hy.taylor_outcome.time_limit:  # one bad lane stops its neighbours too
                states[run] = integrate(field, k[[run]], start[[run]], times, level, span).states[0]
    return Solution(states, True)


def _single(integrator: Any, k: Array, start: Array, times: Array) -> Solution:
    """One run, without SIMD."""
    integrator.time = times[0]
    integrator.state[:] = start
    integrator.pars[:] = k[: len(integrator.pars)]
    outcome, _, _, steps, *_, states = integrator.propagate_grid(times, max_steps=MOST_STEPS)
    if outcome != hy.taylor_outcome.time_limit:
        states = np.full((len(times), len(start)), np.nan)
    return Solution(states[None], steps > EASY_STEPS)


@lru_cache(maxsize=256)
def _is_analytic(field: Field) -> bool:
    """Is the field smooth enough for a Taylor method, which misses kinks and narrow pulses?"""
    calls = sp.Tuple(*field.rates).atoms(sp.Function, sp.Min, sp.Max)
    return is_gentle(field) and not field.sharp and all(call.func in ANALYTIC for call in calls)


def _integrator(field: Field, lanes: int, level: int) -> Any:
    """This thread's copy of the compiled integrator."""
    if not hasattr(_per_thread, "copy"):
        _per_thread.copy = lru_cache(maxsize=64)(lambda *key: copy.copy(_compiled(*key)))
    with _compiling:
        return _per_thread.copy(field, lanes, level)


@lru_cache(maxsize=64)
def _compiled(field: Field, lanes: int, level: int) -> Any:
    """The integrator of a field, compiled to machine code."""
    known = {x: hy.expression(x.name) for x in field.x} | {TIME: hy.time}
    known |= {k: hy.par[j] for j, k in enumerate(field.k)}
    rates = [_translated(rate, known) for rate in field.rates]
    system = [(known[x], rate) for x, rate in zip(field.x, rates, strict=True)]
    compact = level > 0 or len(known) > MOST_UNROLLED
    if lanes == 1:
        return hy.taylor_adaptive(
            system, np.zeros(len(system)), tol=TOLERANCES[level], compact_mode=compact
        )
    starts = np.zeros((len(system), lanes))
    return hy.taylor_adaptive_batch(
        system, starts, tol=BATCH_TOLERANCES[level], compact_mode=compact
    )


def _translated(node: sp.Expr, known: dict[sp.Expr, Any]) -> Any:
    """A SymPy formula as heyoka's. It and its parts are added to `known`."""
    if node in known:
        return known[node]
    if node.is_number:
        result = hy.expression(float(node))
    elif node.is_Pow and node.exp == 2:  # the rule for powers divides by the base
        base = _translated(node.base, known)
        result = base * base
    else:
        parts = [_translated(argument, known) for argument in node.args]
        if node.is_Add:
            result = hy.sum(parts)
        elif node.is_Mul:
            result = hy.prod(parts)
        elif node.is_Pow:
            result = pow(*parts)
        else:
            result = ANALYTIC[node.func](*parts)
    known[node] = result
    return result
