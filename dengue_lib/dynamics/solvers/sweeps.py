"""Many runs of one model, each reduced to a few numbers as soon as it is solved."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from tqdm import tqdm

from ..equations.errors import ModelError, did_you_mean
from ..equations.model import (
    Array,
    Model,
    Values,
    check_kind,
    named,
    parameter_vector,
    state_vector,
)
from ..equations.numeric import prepare
from .accuracy import confirm
from .engines import Engine, engine_name, load_engine
from .simulation import as_frame, check_dates, time_grid
from .solver import Solver, Trajectory

NUMBERS_A_BATCH = 4_000_000  # 32 MB of trajectories for each worker
VIEWS = (np.ndarray, pd.Series, pd.DataFrame)  # results that may share the memory of a run
Row = dict[str, Any]


def sweep(
    model: Model,
    values: Values,
    initial: Values,
    times: ArrayLike,
    runs: pd.DataFrame | Mapping[Any, Any] | Iterable[Values],
    reduce: Callable[[pd.DataFrame], Any],
    *,
    growth: bool = False,
    verify: bool = False,
    n_jobs: int | None = None,
    progress: bool = True,
    engine: str | None = None,
) -> pd.DataFrame:
    """Solve the model once for each row of `runs`, and keep only `reduce(trajectory)`.

    The runs go in batches through joblib. To use a cluster, connect a Dask client and call this
    inside ``with joblib.parallel_config(backend="dask"):``.

    Each run has the limit of time that `simulate` states, 60 s, which runs that are solved
    together pool. One that reaches it gets an `error`. `reduce` itself is not timed.

    Parameters
    ----------
    model, values, initial, times
        As for `simulate`. What `runs` varies may be left out of `values` and `initial`.
    runs : pandas.DataFrame, dict of lists, or list of dicts
        A row for each run, with the parameters and initial states that differ.
    reduce : callable
        From the DataFrame of one trajectory to a dictionary of results, or to one result.
    growth : bool, default False
        Give each trajectory the extra column `log_growth`: the logarithm of the factor by which
        a small perturbation has grown. Its slope in time is the largest Lyapunov exponent.
    verify : bool, default False
        Confirm each run as `simulate` does. The extra column `doubtful_from` holds the time from
        which its digits cannot be trusted, and NaN if they all can.
    n_jobs : int, optional
        How many workers to use. By default what `joblib.parallel_config` says, or every core.
    progress : bool, default True
        Whether a sweep that takes over half a second shows a progress bar.
    engine : {"heyoka", "scipy"}, optional
        As for `simulate`.

    Returns
    -------
    pandas.DataFrame
        The columns of `runs`, then those of the dictionary that `reduce` returns (or `result`,
        if it returns anything else), and `error`, which is empty unless the run failed. A result
        whose name is taken gets the ending `_result`.

    Raises
    ------
    ModelError
        For a slip that would spoil every run, such as an unknown name.

    Warns
    -----
    RuntimeWarning
        If some runs failed. The others are kept.

    Examples
    --------
    After ten days, a share exp(-10 gamma) is still infected.

    >>> import sympy as sp
    >>> from dengue_lib import Model, sweep
    >>> I, gamma = sp.symbols("I gamma")
    >>> table = sweep(
    ...     Model({I: -gamma * I}), {}, {"I": 1}, [0, 10], {"gamma": [0.1, 0.2]},
    ...     lambda run: {"left": run["I"].iloc[-1]}, progress=False,
    ... )
    >>> table["left"].round(4).tolist()
    [0.3679, 0.1353]
    """
    check_kind(model, Model)
    grid, index = time_grid(times)
    table = _table(runs)
    check_dates(model, index)
    shared = (model, named(values), named(initial), grid, index, reduce)
    job = _Job(*shared, growth, verify, engine_name(engine))
    job.check_names(list(table.columns))
    rows = _in_parallel(job, table, n_jobs or _configured_jobs(), progress)
    errors = [row.pop("error", "") for row in rows]
    results = pd.DataFrame(rows).rename(columns={name: f"{name}_result" for name in table})
    found = pd.concat([table, results], axis=1).assign(error=errors)
    failed = [i for i, error in enumerate(errors) if error]
    if failed:
        warnings.warn(
            f"{len(failed)} of {len(table)} runs failed; see the column 'error'. The first, "
            f"{table.iloc[failed[0]].to_dict()}: {errors[failed[0]]}",
            RuntimeWarning,
            stacklevel=2,
        )
    return found


def _configured_jobs() -> int | None:
    """The `n_jobs` of an enclosing `joblib.parallel_config`, or None if none is set.

    joblib's documented functions answer 1 both for "one worker" and for "not set".
    """
    return joblib.parallel.get_active_backend()[1]


def _in_parallel(job: _Job, table: pd.DataFrame, n_jobs: int | None, progress: bool) -> list[Row]:
    """The result of each row of the table, in its order."""
    engine = load_engine(job.engine)
    workers = joblib.effective_n_jobs(n_jobs or -1)  # -1 is every core
    size = _batch_size(job, engine, len(table), workers)
    firsts = range(0, len(table), size)
    if not n_jobs:
        n_jobs = max(1, min(len(firsts), workers))
    parallel = _pool(n_jobs, engine)
    options: dict[str, Any] = {"unit": "run", "leave": False, "delay": 0.5}
    if not progress:  # otherwise left unset, so that the variable TQDM_DISABLE still counts
        options["disable"] = True
    rows: list[Row] = []
    with tqdm(total=len(table), **options) as bar:
        batches = ([*table.iloc[i : i + size].to_dict("index").values()] for i in firsts)
        for reduced in parallel(joblib.delayed(job.run)(batch) for batch in batches):
            rows += reduced
            bar.update(len(reduced))
    return rows


def _pool(n_jobs: int, engine: Engine) -> joblib.Parallel:
    """Workers that hand over each batch when it is done, or all at the end if they cannot."""
    try:
        return joblib.Parallel(n_jobs, prefer=engine.PREFER, return_as="generator")
    except ValueError:  # as from the backend "multiprocessing"
        return joblib.Parallel(n_jobs, prefer=engine.PREFER)


def _batch_size(job: _Job, engine: Engine, runs: int, workers: int) -> int:
    """How many runs go together, so that they fit in memory and each worker has equal work."""
    numbers_a_run = len(job.times) * len(job.model.states)
    largest = max(1, min(engine.BATCH, NUMBERS_A_BATCH // numbers_a_run))
    smallest = math.ceil(largest / 4)  # a few runs are not worth another worker
    rounds = max(1, math.ceil(runs / (workers * largest)))
    return max(smallest, math.ceil(runs / (workers * rounds)))


def _table(runs: Any) -> pd.DataFrame:
    """The runs as a DataFrame, with names for columns."""
    try:
        return pd.DataFrame(runs).rename(columns=str).reset_index(drop=True)
    except (TypeError, ValueError) as error:
        raise ModelError(f"runs must be a table such as {{'beta': [0.1, 0.2]}}: {error}") from None


@dataclass(frozen=True)
class _Job:
    """All that a worker needs, on this machine or another."""

    model: Model
    values: Row
    initial: Row
    times: Array
    index: pd.Index
    reduce: Callable[[pd.DataFrame], Any]
    growth: bool
    verify: bool
    engine: str

    def check_names(self, varied: list[str]) -> None:
        """Refuse unknown or repeated names before solving, since they would spoil every run."""
        known = [p.name for p in self.model.parameters] + self.model.names
        for name in varied:
            if name == "error" or varied.count(name) > 1:
                raise ModelError(f"The result would have two columns named {name}.")
            if name not in known:
                hint = did_you_mean(name, known)
                raise ModelError(f"The model has no parameter or state named {name}. {hint}")
        self.vectors(dict.fromkeys(varied, 1.0))

    def vectors(self, row: Row) -> tuple[Array, Array]:
        """The parameters and the initial state of one run."""
        starts = {name: value for name, value in row.items() if name in self.model.names}
        changes = {name: value for name, value in row.items() if name not in starts}
        return (
            parameter_vector(self.model, self.values | changes),
            state_vector(self.model, self.initial | starts),
        )

    def run(self, batch: list[Row]) -> list[Row]:
        """Solve and reduce a batch. A run that fails gets an `error`, and spoils no other."""
        field, coefficients = prepare(self.model)
        solver = Solver(field, self.model, load_engine(self.engine), tangent=self.growth)
        rows: list[Row] = [{} for _ in batch]
        values, start = {}, {}
        for i, row in enumerate(batch):
            try:
                values[i], start[i] = self.vectors(row)
            except ModelError as error:
                rows[i]["error"] = str(error)
        if not start:
            return rows
        try:
            k = coefficients(np.array([*values.values()]).T).T
            # Without parameters there is one row of coefficients, which serves every run.
            k = np.broadcast_to(k, (len(start), len(field.k))).copy()
            starts = np.array([*start.values()])
            solved = solver.solve(k, starts, self.times)
            if self.verify:
                confirm(solver, k, starts, self.times, solved)
        except ModelError as error:  # find the run that it is about
            if len(batch) == 1:
                return [{"error": str(error)}]
            return [self.run([row])[0] for row in batch]
        names = pd.Index(self.model.names)
        for i, run in zip(start, solved, strict=True):
            rows[i] = self.result(run, start[i], names)
        return rows

    def result(self, run: Trajectory, start: Array, names: pd.Index) -> Row:
        """The row of one solved run."""
        if run.failure:
            return {"error": run.failure}
        frame = as_frame(run.logs, start, self.index, names)
        if self.growth:
            frame["log_growth"] = run.growth
        row = self.reduced(frame)
        if self.verify:
            row["doubtful_from"] = math.nan if run.doubt is None else run.doubt
        return row

    def reduced(self, frame: pd.DataFrame) -> Row:
        """What `reduce` makes of a trajectory, under the names of its columns."""
        try:
            result = self.reduce(frame)
        except Exception as error:  # the caller's code, which must not cost the other runs
            return {"error": f"reduce raised {type(error).__name__}: {error}"}
        if not _has_names(result):
            result = {"result": result}
        row = {}
        for key, value in result.items():
            name = str(key)
            if name == "error" or (self.verify and name == "doubtful_from"):
                name += "_result"
            if isinstance(value, VIEWS):
                value = value.copy()  # a slice would keep its whole trajectory alive
            row[name] = value
        return row


def _has_names(result: Any) -> bool:
    """Is it several results by name: a dictionary, or a Series such as `run.max()`?"""
    if isinstance(result, pd.Series):
        return bool(result.index.inferred_type == "string")
    return isinstance(result, Mapping)
