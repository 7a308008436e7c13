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

TOLERANCES = (1e-13, 1e-16)
LEVELS = len(TOLERANCES)
LANES = hy.recommended_simd_size()
BATCH = 128
PREFER = "threads"
MOST_STEPS = 200_000  # beyond this the values are stiff, and an implicit method is quicker
EASY_STEPS = 2_000
ANALYTIC = {sp.exp: hy.exp, sp.log: hy.log, sp.sin: hy.sin, sp.cos: hy.cos, sp.tanh: hy.tanh}

hy.set_logger_level_error()  # it would print into a notebook when its disk cache is not writable

_compiling = threading.Lock()
_per_thread = threading.local()


def integrate(
    field: Field, k: Array, start: Array, times: Array, level: int, span: float
) -> Solution:
    level, shape = max(level, 0), (len(k), len(times), len(field.x))
    if not _is_analytic(field):
        return Solution(np.full(shape, np.nan), True)
    if len(k) == 1:
        return _single(_integrator(field, 1, level), k[0], start[0], times)
    integrator, states = _integrator(field, LANES, level), np.empty(shape)
    grid = np.repeat(times[:, None], LANES, axis=1)
    for first in range(0, len(k), LANES):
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
    integrator.time = times[0]
    integrator.state[:] = start
    integrator.pars[:] = k[: len(integrator.pars)]
    outcome, _, _, steps, *_, states = integrator.propagate_grid(times, max_steps=MOST_STEPS)
    if outcome != hy.taylor_outcome.time_limit:
        states = np.full((len(times), len(start)), np.nan)
    return Solution(states[None], steps > EASY_STEPS)


@lru_cache(maxsize=256)
def _is_analytic(field: Field) -> bool:
    """A Taylor series sees neither a kink nor a narrow pulse coming."""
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
    known = {x: hy.expression(x.name) for x in field.x} | {TIME: hy.time}
    known |= {k: hy.par[j] for j, k in enumerate(field.k)}

    def translate(node: sp.Expr) -> Any:
        if node not in known:
            if node.is_number:
                known[node] = hy.expression(float(node))
            elif node.is_Pow and node.exp == 2:  # the rule for powers divides by the base
                known[node] = translate(node.base) * translate(node.base)
            else:
                parts = [translate(argument) for argument in node.args]
                if node.is_Add or node.is_Mul:
                    known[node] = (hy.sum if node.is_Add else hy.prod)(parts)
                else:
                    known[node] = (pow if node.is_Pow else ANALYTIC[node.func])(*parts)
        return known[node]

    system = [(known[x], translate(rate)) for x, rate in zip(field.x, field.rates, strict=True)]
    # Unrolled code is faster, but the time to compile it grows quickly with the model.
    options = {"tol": TOLERANCES[level], "compact_mode": level > 0 or len(known) > 70}
    if lanes == 1:
        return hy.taylor_adaptive(system, np.zeros(len(system)), **options)
    return hy.taylor_adaptive_batch(system, np.zeros((len(system), lanes)), **options)
