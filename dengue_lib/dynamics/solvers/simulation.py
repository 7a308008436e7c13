"""One trajectory, with its accuracy checked."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..equations.errors import AccuracyWarning, ModelError, SolverError
from ..equations.model import Array, Model, Values, parameter_vector, state_vector
from ..equations.numeric import prepare, pruned
from .engines import engine_name, load_engine
from .solver import Solver

ACCURACY = 1e-6
MOST_TIMES = 10_000_000


def simulate(
    model: Model,
    values: Values,
    initial: Values,
    times: ArrayLike,
    *,
    engine: str | None = None,
    verify: bool = True,
) -> pd.DataFrame:
    """Solve the model from `initial` at `times[0]`: a row a time, a column a state.

    Every state has a relative error of at most 1e-6, however small it is. A long or forced run
    is repeated at higher precision to confirm that, unless `verify` is false. Chaos defeats any
    precision in the end, and an `AccuracyWarning` then says from which time.
    """
    grid = time_grid(model, times)
    field, coefficients = prepare(model)
    k, start = coefficients(parameter_vector(model, values)), state_vector(model, initial)
    solver = Solver(field, model.names, load_engine(engine_name(engine)))
    (run,) = solver.solve(k[None], start[None], grid)
    if run.failure:
        raise SolverError(run.failure)
    if verify and (run.laborious or pruned(field, k).forced):
        doubtful = np.zeros(len(grid), dtype=bool)
        for level in range(1, solver.engine.LEVELS):
            (finer,) = replace(solver, level=level).solve(k[None], start[None], grid)
            if finer.failure:
                break
            apart = np.maximum(run.logs, -700) - np.maximum(finer.logs, -700)
            run, doubtful = finer, (np.abs(apart) > ACCURACY).any(axis=1)
            if not doubtful.any():
                break
        if doubtful.any():
            warnings.warn(
                f"From t = {grid[doubtful.argmax()]:g} this trajectory amplifies rounding errors, "
                "as chaos does: its pattern can be trusted there, but not its digits.",
                AccuracyWarning,
                stacklevel=2,
            )
    return as_frame(run.logs, start, pd.Index(grid, name="t"), pd.Index(model.names))


def as_frame(logs: Array, start: Array, times: pd.Index, names: pd.Index) -> pd.DataFrame:
    with np.errstate(under="ignore"):
        states = np.exp(logs, out=logs)
    states[0] = start
    return pd.DataFrame(states, index=times, columns=names, copy=False)


def time_grid(model: Model, times: ArrayLike) -> Array:
    """Check that `model` is a continuous model and that `times` can be used for it."""
    if not isinstance(model, Model):
        raise ModelError(f"Expected a Model, not a {type(model).__name__}.")
    try:
        grid = np.array(times, dtype=float)
    except (TypeError, ValueError):
        raise ModelError("The times must be a list of numbers.") from None
    if grid.ndim != 1 or not 0 < len(grid) <= MOST_TIMES:
        raise ModelError(f"The times must be a list of 1 to {MOST_TIMES:,} numbers.")
    if not np.isfinite(grid).all() or (grid[1:] <= grid[:-1]).any():
        raise ModelError("The times must be finite and increasing.")
    return grid
