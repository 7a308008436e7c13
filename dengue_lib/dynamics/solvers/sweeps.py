"""Many runs of one model, each reduced to a few numbers as soon as it is solved."""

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
from ..equations.model import Array, Model, Values, check_kind, parameter_vector, state_vector
from ..equations.numeric import prepare
from .accuracy import confirm
from .engines import engine_name, load_engine
from .simulation import as_frame, check_dates, time_grid
from .solver import Solver

NUMBERS_A_BATCH = 4_000_000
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

    `runs` is a table of the parameters and initial states that differ from `values` and
    `initial`. The result has its columns, then those of the dictionary that `reduce` returns
    (or `result`, if it returns anything else), and `error`, which is empty unless the run failed.

    With `growth`, a trajectory has the extra column `log_growth`: the logarithm of the factor by
    which a small perturbation has grown. Its slope in time is the largest Lyapunov exponent.
    With `verify`, each run is confirmed as in `simulate`. The extra column `doubtful_from` holds
    the time from which its digits cannot be trusted, and NaN if they all can.
    Batches go through joblib, on every core unless `n_jobs` or `joblib.parallel_config` says less.
    """
    check_kind(model, Model)
    (grid, index), table = time_grid(times), _table(runs)
    check_dates(model, index)
    shared = (model, _named(values), _named(initial), grid, index, reduce)
    job = _Job(*shared, growth, verify, engine_name(engine))
    job.check_names(list(table.columns))
    chosen = load_engine(job.engine)
    n_jobs = n_jobs or joblib.parallel.get_active_backend()[1]
    workers = joblib.effective_n_jobs(n_jobs or -1)
    largest = max(1, min(chosen.BATCH, NUMBERS_A_BATCH // (len(grid) * len(model.states))))
    rounds = max(1, math.ceil(len(table) / (workers * largest)))  # equal work for each worker
    size = max(math.ceil(largest / 4), math.ceil(len(table) / (workers * rounds)))
    firsts = range(0, len(table), size)
    n_jobs = n_jobs or max(1, min(len(firsts), workers))
    parallel = joblib.Parallel(n_jobs, prefer=chosen.PREFER, return_as="generator")
    rows: list[Row] = []
    hidden: dict[str, Any] = {} if progress else {"disable": True}
    with tqdm(total=len(table), unit="run", leave=False, delay=0.5, **hidden) as bar:
        batches = ([*table.iloc[i : i + size].to_dict("index").values()] for i in firsts)
        for reduced in parallel(joblib.delayed(job.run)(batch) for batch in batches):
            rows += reduced
            bar.update(len(reduced))
    errors = [row.pop("error", "") for row in rows]
    results = pd.DataFrame(rows).rename(columns={name: f"{name}_result" for name in table})
    found = pd.concat([table, results], axis=1).assign(error=errors)
    if failed := [i for i, error in enumerate(errors) if error]:
        warnings.warn(
            f"{len(failed)} of {len(table)} runs failed; see the column 'error'. The first, "
            f"{table.iloc[failed[0]].to_dict()}: {errors[failed[0]]}",
            RuntimeWarning,
            stacklevel=2,
        )
    return found


def _named(given: Values) -> Row:
    return {str(name): value for name, value in given.items()}


def _table(runs: Any) -> pd.DataFrame:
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
        """A slip that would spoil every run is an error at once."""
        known = [p.name for p in self.model.parameters] + self.model.names
        for name in varied:
            if name == "error" or varied.count(name) > 1:
                raise ModelError(f"The result would have two columns named {name}.")
            if name not in known:
                hint = did_you_mean(name, known)
                raise ModelError(f"The model has no parameter or state named {name}. {hint}")
        self.vectors(dict.fromkeys(varied, 1.0))

    def vectors(self, row: Row) -> tuple[Array, Array]:
        starts = {name: value for name, value in row.items() if name in self.model.names}
        changes = {name: value for name, value in row.items() if name not in starts}
        return (
            parameter_vector(self.model, self.values | changes),
            state_vector(self.model, self.initial | starts),
        )

    def run(self, batch: list[Row]) -> list[Row]:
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
            k = coefficients(np.array([*values.values()]).T).T.reshape(len(start), len(field.k))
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
            if run.failure:
                rows[i]["error"] = run.failure
                continue
            frame = as_frame(run.logs, start[i], self.index, names)
            if self.growth:
                frame["log_growth"] = run.growth
            rows[i] = self.reduced(frame)
            if self.verify:
                rows[i]["doubtful_from"] = math.nan if run.doubt is None else run.doubt
        return rows

    def reduced(self, frame: pd.DataFrame) -> Row:
        try:
            result = self.reduce(frame)
        except Exception as error:  # the caller's code, which must not cost the other runs
            return {"error": f"reduce raised {type(error).__name__}: {error}"}
        named = isinstance(result, Mapping) or (
            isinstance(result, pd.Series) and result.index.inferred_type == "string"
        )
        row = _named(result) if named else {"result": result}
        ours = ("error", "doubtful_from") if self.verify else ("error",)
        row = {f"{name}_result" if name in ours else name: v for name, v in row.items()}
        # A slice would keep its whole trajectory alive.
        views = (np.ndarray, pd.Series, pd.DataFrame)
        return {name: v.copy() if isinstance(v, views) else v for name, v in row.items()}
