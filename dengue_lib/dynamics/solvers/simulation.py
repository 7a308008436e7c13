"""One trajectory, with its accuracy checked."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike

from ..equations.dates import as_days, first_date
from ..equations.errors import AccuracyWarning, ModelError, SolverError
from ..equations.model import Array, Model, Values, check_kind, parameter_vector, state_vector
from ..equations.numeric import prepare
from ..equations.tables import Rows
from .accuracy import confirm
from .engines import engine_name, load_engine
from .solver import LOWEST_LOG, Solver, Trajectory

MOST_TIMES = 10_000_000  # 80 MB a state
MOST_ROUNDS, PARTS = 10, 6  # each round cuts the steps beside a peak into so many parts
FIRST_MOMENTS = 0.1 ** np.arange(1, 4)  # of the first step, within which a peak could come and go


def simulate(
    model: Model,
    values: Values,
    initial: Values,
    times: ArrayLike,
    *,
    engine: str | None = None,
    verify: bool = True,
    peaks: bool = False,
) -> pd.DataFrame:
    """Solve the model from `initial` at `times[0]`: a row a time, a column a state.

    Every state has a relative error of at most 1e-6, however small it is, because the solver
    follows the logarithms of the states. States may start at zero, and so may a whole patch.
    One below about 1e-308 is returned as 0.

    Parameters
    ----------
    model : Model
        The equations.
    values : dict
        A number for each parameter, by name or by symbol.
    initial : dict
        The value of each state at the first time. None may be negative.
    times : array_like
        Up to 10 million increasing numbers, dates, periods or durations. Dates count as days
        since the first of them, and durations as days.
    engine : {"heyoka", "scipy"}, optional
        By default the one in the variable DENGUE_ENGINE, or else heyoka if it is installed.
        heyoka hands stiff values, and functions with kinks, to SciPy's LSODA.
    verify : bool, default True
        Whether a second run confirms the digits. A rough run with every term nudged is enough
        for a short one that stays close; any other is repeated at higher precision. With False
        the bound of 1e-6 is not promised: a run that magnifies errors misses it without a warning.
    peaks : bool, default False
        For drawing: add times around each peak, until none lies over 2% above the rows.
        The times must be numbers, and close enough to tell one peak from the next.

    Returns
    -------
    pandas.DataFrame
        The states, with the times as the index `t`. Dates stay dates.

    Raises
    ------
    ModelError
        If a value is missing, unknown or not finite, or the times do not increase.
    SolverError
        If a state turns negative or grows without bound, or the run needs more than a few
        million steps or more than its limit of time.

    Warns
    -----
    AccuracyWarning
        Names the time from which the two runs disagree. That happens in chaos, and where a tiny
        quantity is written as a difference such as 1 - S: make it a state of its own. It is also
        given when terms cancel in a rate, as in sqrt(1 + I) - 1 for a tiny I.

    Notes
    -----
    A run stops after 60 s of processor time, and 0.01 s more for each switch that it has passed.
    `verify` makes up to three more runs with that limit, and warns if they cannot finish. SymPy's
    preparation of the equations, once a model, comes on top.

    Write a switch in time as a condition on `t`, with `sympy.Piecewise` or `sympy.Heaviside`.
    The solver stops and restarts at each one, up to 200,000 a run. Switches may repeat, with
    `sympy.Mod`, or follow a table: see `tabulated`. A loss that becomes infinite at a switch,
    as 1/lifespan does where the lifespan falls to zero, leaves its state at exactly 0.

    A Piecewise, Heaviside, Min, Max or Abs of a state is solved by locating each crossing, up to
    20,000 of them. Where both sides push towards the threshold, the solution slides along it
    (Filippov's solution). Sliding along two thresholds at once is refused, and so is a floor of
    a state. These runs use SciPy on the states themselves, down to 1e-280, and are slower. A
    smooth bump in a state, such as a steep tanh, is seen if the run spends a thousandth of its
    time in it.

    Examples
    --------
    Recovery alone gives I(t) = 100 exp(-gamma t).

    >>> import sympy as sp
    >>> from dengue_lib import Model, simulate
    >>> I, R, gamma = sp.symbols("I R gamma")
    >>> recovery = Model({I: -gamma * I, R: gamma * I})
    >>> states = simulate(recovery, {"gamma": 0.1}, {"I": 100, "R": 0}, [0, 10, 20])
    >>> states["I"].round(2).tolist()
    [100.0, 36.79, 13.53]
    """
    check_kind(model, Model)
    grid, index = time_grid(times)
    check_dates(model, index)
    field, coefficients = prepare(model)
    k = coefficients(parameter_vector(model, values))
    start = state_vector(model, initial)
    solver = Solver(field, model, load_engine(engine_name(engine)))
    if peaks and len(grid) > 1:
        if isinstance(index, pd.DatetimeIndex):
            raise ModelError("With peaks=True, give the times as numbers.")
        grid = np.union1d(grid, grid[0] + (grid[1] - grid[0]) * FIRST_MOMENTS)
    for rounds_left in reversed(range(MOST_ROUNDS if peaks else 1)):
        # A solver takes a batch of runs, a row each: here, a batch of one.
        runs = solver.solve(k[None], start[None], grid)
        if runs[0].failure:
            raise SolverError(runs[0].failure)
        if not rounds_left or not (more := _around_peaks(grid, runs[0].logs)).size:
            break
        grid = np.union1d(grid, more)
    if peaks:
        index = pd.Index(grid, name="t")
    if verify:
        confirm(solver, k[None], start[None], grid, runs)
    if runs[0].doubt is not None:
        warnings.warn(_doubt_in_words(runs[0]), AccuracyWarning, stacklevel=2)
    return as_frame(runs[0].logs, start, index, pd.Index(model.names))


def _doubt_in_words(run: Trajectory) -> str:
    """The warning for a run whose digits are not confirmed."""
    if run.cancels:
        return (
            f"By t = {run.doubt:g} this trajectory's digits are in doubt, because terms cancel in "
            "a rate, as in sqrt(1 + I) - 1 for a tiny I. Write the rate without the difference, as "
            "in I/(sqrt(1 + I) + 1). If the difference is like 1 - S, make it a state of its own."
        )
    return (
        f"From t = {run.doubt:g} a second run does not confirm this trajectory's digits. "
        "In chaos its pattern can still be trusted. If a small quantity is written as a "
        "difference, such as 1 - S, it has lost its digits: make it a state of its own."
    )


def _around_peaks(times: Array, logs: Array) -> Array:
    """More times on both sides of each row that is a state's highest, far above a neighbour."""
    rise = np.diff(np.maximum(logs, LOWEST_LOG), axis=0)
    before, after, steps = rise[:-1], -rise[1:], np.diff(times)[:, None]
    # Carried on across the other step, the slope on one side bounds the top.
    longer = steps[1:] / steps[:-1]
    unsure = np.maximum(before * longer, after / longer) > np.log(1.02)
    rows = np.flatnonzero(((before > 0) & (after >= 0) & unsure).any(axis=1))
    first = np.union1d(rows, rows + 1)
    return np.ravel(times[first, None] + steps[first] * np.arange(1, PARTS) / PARTS)


def as_frame(logs: Array, start: Array, times: pd.Index, names: pd.Index) -> pd.DataFrame:
    """The table of a run. It overwrites `logs`, to save a copy."""
    with np.errstate(under="ignore"):
        states = np.exp(logs, out=logs)
    states[0] = start  # exactly, which exp(log(x)) need not be
    return pd.DataFrame(states, index=times, columns=names, copy=False)


def time_grid(times: Any) -> tuple[Array, pd.Index]:
    """The times as numbers, and as the index of a result."""
    try:
        if not 0 < len(times) <= MOST_TIMES:
            raise ModelError(f"The times must be a list of 1 to {MOST_TIMES:,} numbers.")
        grid, dates = as_days(times)
    except ModelError:  # a kind of ValueError, which already has its message
        raise
    except (TypeError, ValueError):
        raise ModelError("The times must be a list of numbers, dates or durations.") from None
    if grid.ndim != 1 or not np.isfinite(grid).all() or (grid[1:] <= grid[:-1]).any():
        raise ModelError("The times must be one list, finite and increasing.")
    if dates is None:
        return grid, pd.Index(grid, name="t")
    return grid, pd.Index(dates, name="t")


def check_dates(model: Model, index: pd.Index) -> None:
    """Refuse a run and a table that start on different dates: each counts days from its start."""
    if not isinstance(index, pd.DatetimeIndex):
        return
    for rows in sp.Tuple(*model.equations.values()).atoms(Rows):
        if rows.origin and rows.origin != first_date(index):
            raise ModelError(
                f"The table {rows.label} starts on {rows.origin[:10]}, and the run on "
                f"{index[0].date()}. Cut the table to start with the run, or give times in days."
            )
