"""A model in counts as a random process: each of its flows moves one individual at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import rebop
import sympy as sp

from ..equations.errors import ModelError
from ..equations.flows import Flow, flows
from ..equations.model import Model, Values, parameter_vector, state_vector

MOST_EVENTS = 4e8
SAMPLES_A_CALL = 100  # a call is costly, and so is running on after extinction


@dataclass(frozen=True, eq=False)
class Outbreak:
    """One run, a row a unit of time. It ends at `extinct_at`, or at the horizon if that is None."""

    states: pd.DataFrame
    extinct_at: int | None


def outbreaks(
    model: Model, values: Values, initial: Values, *, runs: int, horizon: int, seed: int
) -> list[Outbreak]:
    """Exact (Gillespie) runs, each until no one is infected or until `horizon`.

    The work is limited to about 4e8 events. If that is spent, the runs completed so far are
    returned, so the list may be shorter than `runs`.
    """
    start = state_vector(model, initial)
    if (start != start.round()).any():
        raise ModelError("A stochastic run starts from whole numbers of individuals.")
    reactions = _reactions(model, values)
    process = rebop.Gillespie()
    for flow, constant, powers in reactions:
        reactants = [x for x, power in zip(model.states, powers, strict=True) if power]
        products = [x for x in (*reactants, flow.target) if x not in (flow.source, None)]
        process.add_reaction(constant, list(map(str, reactants)), list(map(str, products)))
    constants = np.array([constant for _, constant, _ in reactions])
    exponents = np.array([powers for _, _, powers in reactions])
    infected = [x in model.infected for x in model.states]
    found: list[Outbreak] = []
    events = 0.0
    for stream in np.random.default_rng(seed).spawn(runs):
        path = start[None].astype(int)
        while path[-1, infected].any() and len(path) <= horizon:
            span = min(SAMPLES_A_CALL, 30 * len(path), horizon + 1 - len(path))
            events += span * constants @ np.prod(path[-1].astype(float) ** exponents, axis=1)
            if events > MOST_EVENTS:
                return found
            now = dict(zip(model.names, path[-1].tolist(), strict=True))
            later = process.run(now, tmax=span, nb_steps=span, rng=stream, sparse=True).variables
            path = np.vstack([path, np.array([later[name].values[1:] for name in now]).T])
        over = np.flatnonzero(~path[:, infected].any(axis=1))
        end = int(over[0]) if len(over) else None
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
    q = sp.Matrix(sp.symbols(f"q:{n}"))
    chance = dict(zip(model.infected, q, strict=True))
    balance = sp.zeros(n, 1)
    for flow, constant, powers in _reactions(model, values):
        if powers[infected].sum() == 1:
            j = int(powers[infected].argmax())
            rate = constant * np.prod(start[~infected] ** powers[~infected])
            left = chance.get(flow.target, 1) * (1 if flow.source == model.infected[j] else q[j])
            balance[j] += rate * (left - q[j])
    residual, slope = (sp.lambdify([list(q)], f) for f in (balance, balance.jacobian(q)))
    extinction = np.zeros(n)
    for _ in range(60):  # from zero, Newton's method climbs to the smallest solution
        step = np.linalg.lstsq(slope(extinction), residual(extinction))[0].ravel()
        extinction = np.clip(extinction - step, 0, 1)
    probability = 1 - float(np.prod(extinction ** start[infected]))
    return probability if probability > 1e-7 else 0.0


def _reactions(model: Model, values: Values) -> list[tuple[Flow, float, np.ndarray]]:
    """Each flow with its rate constant, and the power (0 or 1) of each state in its rate."""
    numbers = dict(zip(model.parameters, parameter_vector(model, values), strict=True))
    found = []
    for flow in flows(model):
        constant, product = flow.rate.as_independent(*model.states, as_Add=False)
        present = set(sp.Mul.make_args(product)) - {sp.S.One}
        constant = constant.subs(numbers)
        takes_what_is_there = flow.source is None or flow.source in present
        if not (present <= set(model.states) and constant.is_number and takes_what_is_there):
            raise ModelError(
                f"The flow {flow.rate} is not a constant times distinct states, its source among "
                "them, which is what a stochastic run needs."
            )
        if constant < 0:
            raise ModelError(f"The flow {flow.rate} is negative at these values.")
        found.append((flow, float(constant), np.array([x in present for x in model.states], int)))
    return found
