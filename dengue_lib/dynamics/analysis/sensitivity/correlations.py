"""Partial rank correlations of a result with the inputs, over a Latin hypercube."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...equations.errors import ModelError, unsuited
from ...equations.model import Array, Model, Values, finite, named
from ...solvers.sweeps import sweep

MOST_SAMPLES = 1_000_000
SPARE_SAMPLES = 10  # beyond the number of inputs, each of which takes a degree of freedom
EXPLAINED = 0.6  # of the variance of a result's ranks; with less, it is hardly monotone


@dataclass(frozen=True, eq=False)
class RankCorrelations:
    """What `rank_correlations` returns.

    Attributes
    ----------
    prcc : pandas.DataFrame
        The partial rank correlation coefficients: a row an input, and a column a result.
        A result that does not vary, such as a state on day 0, has NaN.
    p_values : pandas.DataFrame
        Of the two-sided t test that each is zero.
    runs : pandas.DataFrame
        The sweep behind them.
    """

    prcc: pd.DataFrame
    p_values: pd.DataFrame
    runs: pd.DataFrame


def rank_correlations(
    model: Model,
    values: Values,
    initial: Values,
    times: ArrayLike,
    ranges: Mapping[Any, Any],
    reduce: Callable[[pd.DataFrame], Any],
    *,
    samples: int = 1000,
    seed: int = 0,
    **options: Any,
) -> RankCorrelations:
    """Correlate the ranks of a result with those of each input, with the other inputs held.

    The inputs are drawn as a Latin hypercube. The method assumes that a result rises or falls
    steadily with each of them.

    Parameters
    ----------
    model, values, initial, times
        As for `simulate`.
    ranges : dict
        For each parameter or initial state that varies: a uniform ``(low, high)``, or a
        distribution of `scipy.stats`, such as ``norm(1, 0.1)`` or ``Normal(mu=1, sigma=0.1)``.
    reduce : callable
        From a trajectory to a number, or to a dictionary of numbers, such as one for each day.
    samples : int
        How many runs; up to a million.
    seed : int
        Of the hypercube.
    **options
        Passed on to `sweep`.

    Returns
    -------
    RankCorrelations
        With `prcc`, `p_values` and `runs`.

    Raises
    ------
    ModelError
        If a range cannot be read, or no result varies.

    Warns
    -----
    UserWarning
        If ranks explain under 60% of a result, runs without it are left out, or it does not vary.

    Examples
    --------
    What is left after one day falls with the rate of decay, and rises with the start.

    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import rank_correlations
    >>> x, k = sp.symbols("x k")
    >>> found = rank_correlations(Model({x: -k*x}), {}, {}, [0, 1], {"k": (0, 1), "x": (1, 3)},
    ...                           lambda run: run["x"].iloc[-1], samples=50, progress=False)
    >>> found.prcc["result"].round().to_dict()
    {'k': -1.0, 'x': 1.0}
    """
    from scipy import stats  # slow to import

    fewest = len(ranges) + SPARE_SAMPLES
    if not ranges or not fewest <= samples <= MOST_SAMPLES:
        raise ModelError(f"Give a range, and {fewest} to {MOST_SAMPLES:,} samples.")
    cube = stats.qmc.LatinHypercube(len(ranges), rng=seed).random(int(samples))
    pairs = zip(named(ranges).items(), cube.T, strict=True)
    inputs = {name: _drawn(name, spread, shares) for (name, spread), shares in pairs}
    runs = sweep(model, values, initial, times, inputs, reduce, **options)
    results = runs.columns.difference([*inputs, "error", "doubtful_from"], sort=False)
    if results.empty:
        raise unsuited(f"No run gave a result. {runs['error'][0]}")
    varying = _varying(runs[results], len(inputs))
    found = {name: _partial(runs[list(inputs)], runs[name]) for name in varying}
    prcc = pd.DataFrame(found, index=list(inputs)).reindex(columns=results)
    freedom = runs[results].count().to_numpy() - len(inputs) - 1
    with np.errstate(divide="ignore"):
        student = prcc.abs() * np.sqrt(freedom / (1 - prcc**2))
    p_values = pd.DataFrame(2 * stats.t.sf(student, freedom), prcc.index, prcc.columns)
    return RankCorrelations(prcc, p_values, runs)


def _drawn(name: str, spread: Any, shares: Array) -> Array:
    """The quantiles of one input at these shares."""
    if hasattr(spread, "ppf"):
        return np.asarray(spread.ppf(shares))
    if hasattr(spread, "icdf"):  # its name in SciPy's newer distributions
        return np.asarray(spread.icdf(shares))
    ends = [finite(f"An end of the range of {name}", end) for end in np.atleast_1d(spread)]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ModelError(f"The range of {name} must be (low, high), or a distribution.")
    return ends[0] + (ends[1] - ends[0]) * shares


def _known(result: pd.Series) -> Any:
    """Which runs have a number for this result."""
    try:
        return np.isfinite(result.astype(float))
    except (TypeError, ValueError):
        raise ModelError(
            f"The result {result.name!r} must be one number a run. For several, return a "
            "dictionary, such as run['I'].to_dict()."
        ) from None


def _varying(results: pd.DataFrame, inputs: int) -> list[str]:
    """The names of the results that have correlations. The others are named in a warning."""
    varying, fixed = [], []
    for name in results.columns:
        numbers = results[name][_known(results[name])]
        if numbers.nunique() > 1 and len(numbers) >= inputs + 3:
            varying.append(name)
        else:
            fixed.append(repr(name))
    message = f"The result {', '.join(fixed)} does not vary, or too few runs have it."
    if not varying:
        raise unsuited(message)
    if fixed:
        warnings.warn(message, stacklevel=3)
    return varying


def _partial(inputs: pd.DataFrame, result: pd.Series) -> Array:
    """One result's correlation with each input, from the inverse of the ranks' correlations."""
    known = _known(result)
    if not known.all():
        warnings.warn(f"{(~known).sum()} runs without {result.name!r} are left out.", stacklevel=3)
    ranks = np.c_[inputs[known].rank(), result[known].astype(float).rank()]
    ridge = 1e-12 * np.eye(ranks.shape[1])  # for a result that one input decides alone
    precision = np.linalg.inv(np.corrcoef(ranks.T) + ridge)
    explained = 1 - 1 / precision[-1, -1]
    if explained < EXPLAINED:
        warnings.warn(
            f"Ranks explain only {explained:.0%} of {result.name!r}: it does not rise or fall "
            "steadily with the inputs, so a small correlation does not mean a small effect.",
            stacklevel=3,
        )
    return -precision[-1, :-1] / np.sqrt(precision[-1, -1] * precision.diagonal()[:-1])
