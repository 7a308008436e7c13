"""Confirming the digits of a run, by solving it again in another way."""

from dataclasses import replace

import numpy as np

from ..equations.model import Array
from ..equations.numeric import Field, multipliers, pruned
from ..equations.state_switches import switches_on_states
from .cancellation import first_cancellation
from .engines import ROUGH
from .solver import LOWEST_LOG, Solver, Trajectory

ACCURACY = 1e-6  # the relative error that `simulate` promises
NUDGE = 1e-9  # the largest relative change to a term or a start in the quick test
COMPARED_TIMES = 100  # of the quick test
CALM = 3e-4  # errors 1000 times the usual ones may move a run this far


def confirm(solver: Solver, k: Array, start: Array, times: Array, runs: list[Trajectory]) -> None:
    """Set `doubt` on each run whose digits are not confirmed, and refine those that need it."""
    suspects = [
        i
        for i, run in enumerate(runs)
        if not run.failure and not _is_calm(solver, k[i], start[i], times, run)
    ]
    for level in range(1, solver.engine.LEVELS):
        if not suspects:
            break
        finer = replace(solver, level=level).solve(k[suspects], start[suspects], times)
        for i, again in zip(suspects, finer, strict=True):
            runs[i] = _compared(runs[i], again, times)
        suspects = [i for i in suspects if runs[i].doubt is not None]
    for coefficients, run in zip(k, runs, strict=True):
        if not run.failure:
            _note_cancellation(pruned(solver.field, coefficients), coefficients, times, run)


def _note_cancellation(field: Field, k: Array, times: Array, run: Trajectory) -> None:
    """Doubt the run from the time at which a rate loses its digits, if there is one."""
    since = first_cancellation(field, k, times, run.logs)
    if since is not None:
        run.cancels = True
        run.doubt = since if run.doubt is None else min(since, run.doubt)


def _compared(run: Trajectory, finer: Trajectory, times: Array) -> Trajectory:
    """The better of two runs, with the time from which they disagree as its `doubt`."""
    if finer.failure:
        if run.doubt is None:  # nothing after the start is confirmed
            run.doubt = float(times[min(1, len(times) - 1)])
        return run
    doubtful = _apart(run.logs, finer.logs) > ACCURACY
    if doubtful.any():
        finer.doubt = float(times[doubtful.argmax()])
    return finer


def _is_calm(solver: Solver, k: Array, start: Array, times: Array, run: Trajectory) -> bool:
    """The quick test: a rough run, with the start and every term nudged, stays close.

    A nudge to the terms also exposes a difference such as 1 - S that has lost its digits.
    """
    field = pruned(solver.field, k)
    if run.laborious or field.forced or switches_on_states(field):
        return False
    some = np.unique(np.linspace(0, len(times) - 1, COMPARED_TIMES).round().astype(int))
    # The sines of 1, 4, 9, ... are as irregular as random numbers, and need no generator.
    nudges = NUDGE * np.sin(np.arange(1, len(k) + len(start) + 1) ** 2)
    start = start * (1 + nudges[len(k) :])
    k = k * (1 + nudges[: len(k)] * multipliers(field))
    (rough,) = replace(solver, level=ROUGH, tangent=False).solve(k[None], start[None], times[some])
    return not rough.failure and bool(_apart(run.logs[some], rough.logs).max() < CALM)


def _apart(logs: Array, others: Array) -> Array:
    """At each time, the largest relative difference between two runs."""
    return np.abs(np.maximum(logs, LOWEST_LOG) - np.maximum(others, LOWEST_LOG)).max(axis=1)
