"""A model in counts as a random process: each of its flows moves one individual at a time."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..equations.errors import ModelError, unsuited
from ..equations.model import Array, Model, Values, check_kind, state_vector
from .branching import extinction_chances
from .events import Event, events_of, imports_cases
from .reactions import Reactions

MOST_EVENTS = 4e8  # in all the runs of one call, which bounds its time
SAMPLES_A_CALL = 100  # a call is costly, and so is running on after extinction
CALL_GROWTH = 30  # so the first call is shorter: at most this many times the rows so far
LEAST_PROBABILITY = 1e-7  # less is the error of Newton's method at the threshold, and counts as 0


@dataclass(frozen=True, eq=False)
class Outbreak:
    """One random run.

    Attributes
    ----------
    states : pandas.DataFrame
        The counts, with a row for each whole unit of time.
    extinct_at : int or None
        The first whole time at which no one is infected, where `states` ends. None if the run
        went on to the horizon.
    """

    states: pd.DataFrame
    extinct_at: int | None


def outbreaks(
    model: Model, values: Values, initial: Values, *, runs: int, horizon: int, seed: int
) -> list[Outbreak]:
    """Exact (Gillespie) runs, each until no one is infected or until `horizon`.

    Each flow of the model is an event that moves one individual, and a counter counts the events
    that it tallies. Where cases are imported, every run goes on to `horizon`. A rate of 0/0, as
    S*I/N in an empty population, is 0. While a rate is negative, as logistic growth is above its
    capacity, the flow runs backwards.

    Parameters
    ----------
    model : Model
        In counts, with its `new_infections`. Of the states, a rate may hold sums, products,
        powers, exp, Abs, Min, Max, Heaviside and Piecewise.
    values : dict
        A number for each parameter.
    initial : dict
        The whole number of individuals in each state.
    runs : int
        How many runs to make.
    horizon : int
        The time at which a run stops at the latest.
    seed : int
        The same seed gives the same runs.

    Returns
    -------
    list of Outbreak
        Each has `states`, with a row a unit of time, and `extinct_at`, a time or None.

    Raises
    ------
    ModelError
        If a flow depends on the time, has a negative constant, is infinite or takes from an
        empty state; or if a count is not whole.

    Warns
    -----
    UserWarning
        If the limit of about 4e8 events is spent: the runs completed so far are returned. Also
        if a gain is read as a share of a loss, whose rest leaves the model: see `flows`.

    Examples
    --------
    Without transmission, all five cases recover in every run.

    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import outbreaks
    >>> I, R, gamma = sp.symbols("I R gamma")
    >>> model = Model({I: -gamma * I, R: gamma * I}, new_infections={I: 0})
    >>> found = outbreaks(model, {"gamma": 1}, {"I": 5, "R": 0}, runs=3, horizon=100, seed=1)
    >>> [int(run.states["R"].iloc[-1]) for run in found]
    [5, 5, 5]
    """
    check_kind(model, Model)
    start = state_vector(model, initial)
    if (start != start.round()).any():
        raise ModelError("A stochastic run starts from whole numbers of individuals.")
    if min(runs, horizon) < 0 or runs != int(runs) or horizon != int(horizon):
        raise ModelError("runs and horizon must be whole numbers, and not negative.")
    process = _Process(model, events_of(model, values))
    found: list[Outbreak] = []
    for stream in np.random.default_rng(seed).spawn(int(runs)):
        outbreak = process.run(start, int(horizon), stream)
        if outbreak is None:
            limit = f"Only {len(found)} of {runs} runs fit in {MOST_EVENTS:g} events."
            warnings.warn(limit, stacklevel=2)
            break
        found.append(outbreak)
    return found


class _Process:
    """The runs of one call, with an estimate of how many events have happened so far."""

    def __init__(self, model: Model, events: list[Event]) -> None:
        self.names = model.names
        self.reactions = Reactions(model, events)
        self.infected = [x in model.infected for x in model.states]
        self.imported = imports_cases(model, events)
        self.work = 0.0

    def run(self, start: Array, horizon: int, stream: np.random.Generator) -> Outbreak | None:
        """One run, or None if it would pass the limit on events."""
        path = start[None].astype(int)
        rate = self.reactions.total_rate(path)[-1]
        while (self.imported or path[-1, self.infected].any()) and len(path) <= horizon:
            span = min(SAMPLES_A_CALL, CALL_GROWTH * len(path), horizon + 1 - len(path))
            self.work += span * rate
            if self.work > MOST_EVENTS:
                return None
            later = self.reactions.advance(path[-1], span, stream)
            rate = self.reactions.total_rate(later)[-1]
            path = np.vstack([path, later])
        healthy = np.flatnonzero(~path[:, self.infected].any(axis=1))
        extinct_at = None
        if len(healthy) and not self.imported:
            extinct_at = int(healthy[0])
            path = path[: extinct_at + 1]
        return Outbreak(pd.DataFrame(path, columns=self.names).rename_axis("t"), extinct_at)


def outbreak_probability(model: Model, values: Values, initial: Values) -> float:
    """The chance that the few infected in `initial` start a major outbreak, by branching theory.

    While the uninfected stay at their numbers in `initial`, each infected individual of type j
    has independent events. Its line dies out with probability q_j, the smallest solution of
    q_j = sum over its events of P(event) * (product of q over the individuals left after it).
    The chance of a major outbreak is 1 minus the product of q over those infected at first.

    The rates are linearised in the infected, as for R0. So the chance is 0 unless R0 > 1 at
    the uninfected numbers in `initial`.

    Parameters
    ----------
    model : Model
        In counts, with its `new_infections`.
    values : dict
        A number for each parameter.
    initial : dict
        The number of individuals in each state.

    Returns
    -------
    float
        The probability. One below 1e-7 is returned as 0.

    Raises
    ------
    ModelError
        If cases are imported; or a flow depends on the time, is negative, or has no slope at
        zero infection, as sqrt(I) has none.

    Examples
    --------
    With R0 = 2, two cases start a major outbreak with probability 1 - (1/R0)^2.

    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import outbreak_probability
    >>> S, I, beta, gamma = sp.symbols("S I beta gamma")
    >>> sir = Model({S: -beta * S * I, I: beta * S * I - gamma * I}, {I: beta * S * I})
    >>> round(outbreak_probability(sir, {"beta": 0.002, "gamma": 1}, {"S": 1000, "I": 2}), 6)
    0.75
    """
    check_kind(model, Model)
    start = state_vector(model, initial)
    infected = np.array([x in model.infected for x in model.states])
    events = events_of(model, values)
    if imports_cases(model, events):
        raise unsuited("Cases are imported, so the infection never dies out for good.")
    extinction = extinction_chances(model, events, start)
    probability = 1 - float(np.prod(extinction ** start[infected]))
    if probability > LEAST_PROBABILITY:
        return probability
    return 0.0
