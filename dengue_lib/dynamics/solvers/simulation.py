"""One trajectory, with its accuracy checked."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike

from ..equations.errors import AccuracyWarning, ModelError, SolverError
from ..equations.model import Array, Model, Values, check_kind, parameter_vector, state_vector
from ..equations.numeric import prepare
from ..equations.tables import Rows
from .accuracy import confirm
from .engines import engine_name, load_engine
from .solver import Solver

MOST_TIMES = 10_000_000
DAY = pd.Timedelta(days=1)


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

    Dates count as days since the first of them, and durations as days.
    Every state has a relative error of at most 1e-6, however small it is. A second run confirms
    that, unless `verify` is false. Where it cannot, as in chaos, an `AccuracyWarning` says from
    which time.
    """
    check_kind(model, Model)
    grid, index = time_grid(times)
    check_dates(model, index)
    field, coefficients = prepare(model)
    k, start = coefficients(parameter_vector(model, values)), state_vector(model, initial)
    solver = Solver(field, model, load_engine(engine_name(engine)))
    runs = solver.solve(k[None], start[None], grid)
    if runs[0].failure:
        raise SolverError(runs[0].failure)
    if verify:
        confirm(solver, k[None], start[None], grid, runs)
    if runs[0].doubt is not None:
        warnings.warn(
            f"From t = {runs[0].doubt:g} a second run does not confirm this trajectory's digits. "
            "In chaos its pattern can still be trusted. If a small quantity is written as a "
            "difference, such as 1 - S, it has lost its digits: make it a state of its own.",
            AccuracyWarning,
            stacklevel=2,
        )
    return as_frame(runs[0].logs, start, index, pd.Index(model.names))


def as_frame(logs: Array, start: Array, times: pd.Index, names: pd.Index) -> pd.DataFrame:
    with np.errstate(under="ignore"):
        states = np.exp(logs, out=logs)
    states[0] = start
    return pd.DataFrame(states, index=times, columns=names, copy=False)


def time_grid(times: Any) -> tuple[Array, pd.Index]:
    """The times as numbers, and as the index of a result."""
    try:
        if not 0 < len(times) <= MOST_TIMES:
            raise ModelError(f"The times must be a list of 1 to {MOST_TIMES:,} numbers.")
        given = np.asarray(times)
        dates = _dates(times) if given.dtype.kind in "mMO" else None
        if dates is None:
            grid = given.astype(float)
        else:
            elapsed = dates if isinstance(dates, pd.TimedeltaIndex) else dates - dates[0]
            grid = np.asarray(elapsed / DAY)
    except ModelError:
        raise
    except (TypeError, ValueError):
        raise ModelError("The times must be a list of numbers, dates or durations.") from None
    if grid.ndim != 1 or not np.isfinite(grid).all() or (grid[1:] <= grid[:-1]).any():
        raise ModelError("The times must be one list, finite and increasing.")
    return grid, pd.Index(grid if dates is None else dates, name="t")


def check_dates(model: Model, index: pd.Index) -> None:
    """A run and a table both count their days from their first date, so these must agree."""
    if not isinstance(index, pd.DatetimeIndex):
        return
    for rows in sp.Tuple(*model.equations.values()).atoms(Rows):
        if rows.origin and rows.origin != index[0].tz_localize(None).isoformat():
            raise ModelError(
                f"The table {rows.label} starts on {rows.origin[:10]}, and the run on "
                f"{index[0].date()}. Cut the table to start with the run, or give times in days."
            )


def _dates(times: Any) -> Any:
    kind = pd.api.types.infer_dtype(times)
    if kind == "period":
        return pd.PeriodIndex(times).to_timestamp()
    if kind.startswith("timedelta"):
        return pd.TimedeltaIndex(times)
    return pd.DatetimeIndex(times) if kind.startswith("date") else None
