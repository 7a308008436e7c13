"""A model in counts as a random process: each of its flows moves one individual at a time."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import rebop
import sympy as sp

from ..equations.errors import ModelError
from ..equations.flows import Flow, counters, matched
from ..equations.model import Array, Model, Values, check_infected, parameter_vector, state_vector

MOST_EVENTS = 4e8
SAMPLES_A_CALL = 100  # a call is costly, and so is running on after extinction


@dataclass(frozen=True, eq=False)
class Outbreak:
    """One run, a row a unit of time. It ends at `extinct_at`, or at the horizon if that is None."""

    states: pd.DataFrame
    extinct_at: int | None


@dataclass(frozen=True)
class _Event:
    """It happens at `constant` times the product of the `reactants`."""

    constant: float
    reactants: frozenset[sp.Symbol]
    source: sp.Symbol | None
    targets: tuple[sp.Symbol, ...]


def outbreaks(
    model: Model, values: Values, initial: Values, *, runs: int, horizon: int, seed: int
) -> list[Outbreak]:
    """Exact (Gillespie) runs, each until no one is infected or until `horizon`.

    Where cases are imported, every run goes on to `horizon`. The work is limited to about 4e8
    events. If that is spent, the runs completed so far are returned, with a warning.
    """
    start = state_vector(model, initial)
    if (start != start.round()).any():
        raise ModelError("A stochastic run starts from whole numbers of individuals.")
    if min(runs, horizon) < 0 or runs != int(runs) or horizon != int(horizon):
        raise ModelError("runs and horizon must be whole numbers, and not negative.")
    events, horizon = _events(model, values), int(horizon)
    process = rebop.Gillespie()
    for event in events:
        reactants = [x for x in model.states if x in event.reactants]
        products = [x for x in reactants if x != event.source] + list(event.targets)
        process.add_reaction(event.constant, list(map(str, reactants)), list(map(str, products)))
    constants = np.array([event.constant for event in events])
    exponents = np.array([[x in event.reactants for x in model.states] for event in events])
    infected, imported = [x in model.infected for x in model.states], _imports(model, events)
    found: list[Outbreak] = []
    work = 0.0
    for stream in np.random.default_rng(seed).spawn(int(runs)):
        path = start[None].astype(int)
        while (imported or path[-1, infected].any()) and len(path) <= horizon:
            span = min(SAMPLES_A_CALL, 30 * len(path), horizon + 1 - len(path))
            work += span * constants @ np.prod(path[-1].astype(float) ** exponents, axis=1)
            if work > MOST_EVENTS:
                limit = f"Only {len(found)} of {runs} runs fit in {MOST_EVENTS:g} events."
                warnings.warn(limit, stacklevel=2)
                return found
            now = dict(zip(model.names, path[-1].tolist(), strict=True))
            later = process.run(now, tmax=span, nb_steps=span, rng=stream, sparse=True).variables
            path = np.vstack([path, np.array([later[name].values[1:] for name in now]).T])
        over = np.flatnonzero(~path[:, infected].any(axis=1))
        end = int(over[0]) if len(over) and not imported else None
        frame = pd.DataFrame(path[: None if end is None else end + 1], columns=model.names)
        found.append(Outbreak(frame.rename_axis("t"), end))
    return found


def outbreak_probability(model: Model, values: Values, initial: Values) -> float:
    """The chance that the few infected in `initial` start a major outbreak, by branching theory.

    While the uninfected stay at their numbers in `initial`, each infected individual of type j
    has independent events. Its line dies out with probability q_j, the smallest solution of
    q_j = sum over its events of P(event) * (product of q over the individuals left after it).
    """
    start, n = state_vector(model, initial), len(model.infected)
    infected = np.array([x in model.infected for x in model.states])
    events, counts = _events(model, values), dict(zip(model.states, start, strict=True))
    if _imports(model, events):
        raise ModelError("Cases are imported, so the infection never dies out for good.")
    q = sp.Matrix(sp.symbols(f"q:{n}"))
    chance = dict(zip(model.infected, q, strict=True))
    balance = sp.zeros(n, 1)
    for event in events:
        if len(cases := event.reactants & set(model.infected)) == 1:
            (case,) = cases
            rate = event.constant * np.prod([counts[x] for x in event.reactants - cases])
            left = [*event.targets] + ([] if event.source == case else [case])
            after = sp.Mul(*(chance.get(x, 1) for x in left))
            balance[model.infected.index(case)] += rate * (after - chance[case])
    residual, slope = (sp.lambdify([list(q)], f) for f in (balance, balance.jacobian(q)))
    extinction = np.zeros(n)
    for _ in range(60):  # from zero, Newton's method climbs to the smallest solution
        step = np.linalg.lstsq(slope(extinction), residual(extinction))[0].ravel()
        extinction = np.clip(extinction - step, 0, 1)
    probability = 1 - float(np.prod(extinction ** start[infected]))
    return probability if probability > 1e-7 else 0.0


def _imports(model: Model, events: list[_Event]) -> bool:
    ill = set(model.infected)
    return any(ill & set(event.targets) and not ill & event.reactants for event in events)


def _events(model: Model, values: Values) -> list[_Event]:
    """The flows as events. A counter counts the events that it tallies, as they happen."""
    vector: Array = parameter_vector(model, values)
    numbers = dict(zip(model.parameters, vector, strict=True))

    def is_share(factor: sp.Expr) -> bool:
        value = factor.subs(numbers)
        return bool(value.is_number and value.is_finite and 0 <= value <= 1)

    found, guessed = matched(model, is_share)
    events = [_event(model, flow, numbers) for flow in found]
    _check_infected_are_known(model, events)
    for flow in guessed:
        warnings.warn(
            f"{flow.rate} is read as the share of those leaving {flow.source} that goes to "
            f"{flow.target}. To be certain of that, add the compartment that takes the rest.",
            stacklevel=3,
        )
    tallies = [e for e in events if e.source is None and e.targets[0] in counters(model)]
    events = [event for event in events if not any(event is tally for tally in tallies)]
    for tally in tallies:
        events = _tallied(events, tally)
    return [event for event in events if event.constant]


def _check_infected_are_known(model: Model, events: list[_Event]) -> None:
    """An uninfected state that only the infected fill must not lead back to them."""
    if not model.infected:
        check_infected(model)
    ill = set(model.infected)
    happening = [event for event in events if event.constant]
    for event in (e for e in happening if ill & set(e.targets) and not ill & e.reactants):
        for state in event.reactants:
            feeds = [e for e in happening if state in e.targets]
            if feeds and all(e.source in ill for e in feeds):
                check_infected(model)


def _tallied(events: list[_Event], tally: _Event) -> list[_Event]:
    """Add the tally to the events that it matches, or to its share of them."""
    alike = [e for e in events if e.reactants == tally.reactants and e.constant]
    exact = [e for e in alike if np.isclose(e.constant, tally.constant, rtol=1e-12, atol=0)][:1]
    whole = np.isclose(sum(e.constant for e in alike), tally.constant, rtol=1e-12, atol=0)
    alike = exact or [e for e in alike if e.targets or whole]
    share = tally.constant / (sum(e.constant for e in alike) or np.nan)
    if not tally.reactants or not share <= 1 + 1e-12:
        return [*events, tally]
    result = [event for event in events if not any(event is e for e in alike)]
    for e in alike:
        result.append(replace(e, constant=e.constant * share, targets=e.targets + tally.targets))
        result.append(replace(e, constant=e.constant * max(1 - share, 0)))
    return result


def _event(model: Model, flow: Flow, numbers: dict[sp.Symbol, float]) -> _Event:
    constant, product = flow.rate.as_independent(*model.states, as_Add=False)
    present = frozenset(sp.Mul.make_args(product)) - {sp.S.One}
    constant = constant.subs(numbers)
    takes_what_is_there = flow.source is None or flow.source in present
    if not (present <= set(model.states) and constant.is_number and takes_what_is_there):
        raise ModelError(
            f"The flow {flow.rate} is not a constant times distinct states, its source among "
            "them, which is what a stochastic run needs."
        )
    if not constant.is_finite or constant < 0:
        raise ModelError(f"The flow {flow.rate} is negative or infinite at these values.")
    targets = () if flow.target is None else (flow.target,)
    return _Event(float(constant), present, flow.source, targets)
