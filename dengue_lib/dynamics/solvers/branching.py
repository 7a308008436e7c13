"""The branching process of a few cases: each has its own events, at the linearised rates."""

import math
from collections.abc import Collection

import numpy as np
import sympy as sp

from ..equations.errors import ModelError, unsuited
from ..equations.model import Array, Model
from .events import Event

NEWTON_STEPS = 60  # at the threshold each only halves the error
TRACE = sp.Rational(1, 10**20)  # of infection: below any threshold that a model could mean
SMALLER_TRACE = sp.Rational(1, 10**30)
SAME_SLOPE = 1e-9  # relatively

Counts = dict[sp.Symbol, sp.Expr]


def extinction_chances(model: Model, events: list[Event], start: Array) -> Array:
    """For a case in each infected state, the chance that its line dies out."""
    q = sp.Matrix(sp.symbols(f"q:{len(model.infected)}"))
    balance = _extinction_equations(model, events, start, q)
    residual = sp.lambdify([list(q)], balance)
    slope = sp.lambdify([list(q)], balance.jacobian(q))
    extinction = np.zeros(len(q))
    for _ in range(NEWTON_STEPS):  # from zero, Newton's method climbs to the smallest solution
        step = np.linalg.lstsq(slope(extinction), residual(extinction))[0].ravel()
        extinction = np.clip(extinction - step, 0, 1)
    return extinction


def _extinction_equations(
    model: Model, events: list[Event], start: Array, q: sp.Matrix
) -> sp.Matrix:
    """For each infected state, what is zero when `q` holds the chances that lines die out."""
    healthy = dict(zip(model.states, map(sp.Rational, start), strict=True))
    healthy |= dict.fromkeys(model.infected, sp.S.Zero)
    chance = dict(zip(model.infected, q, strict=True))
    balance = sp.zeros(len(q), 1)
    for event in events:
        if chance.keys().isdisjoint([*event.sources, *event.targets]):
            continue
        for case, rate in _rates_per_case(event, model.infected, healthy).items():
            left = list(event.targets)
            if event.source != case:
                left.append(case)
            after = sp.Mul(*(chance.get(x, 1) for x in left))
            balance[model.infected.index(case)] += rate * (after - chance[case])
    return balance


def _rates_per_case(
    event: Event, infected: Collection[sp.Symbol], healthy: Counts
) -> dict[sp.Symbol, float]:
    """How often one case, in each infected state, sets the event off."""
    cases = [x for x in infected if event.shape.has(x)]
    slopes = {case: _slope(event, [case], healthy) for case in cases}
    if not math.isclose(sum(slopes.values()), _slope(event, cases, healthy), rel_tol=SAME_SLOPE):
        raise _not_linear(event)
    rates = {case: event.constant * slope for case, slope in slopes.items() if slope}
    if any(rate < 0 for rate in rates.values()):
        raise unsuited(f"The flow {event.flow} is negative at these values and counts.")
    if event.source in infected and rates.keys() - {event.source}:
        raise unsuited(f"The flow {event.flow} goes on when {event.source} is empty.")
    return rates


def _slope(event: Event, cases: list[sp.Symbol], healthy: Counts) -> float:
    """The limit of the shape per case, from above. Exact numbers keep 1 - exp(-I) accurate."""
    shape = event.defined_shape
    shape = shape.xreplace({number: sp.Rational(number) for number in shape.atoms(sp.Float)})
    quotients = []
    for trace in (TRACE, SMALLER_TRACE):
        quotient = (shape.xreplace(healthy | dict.fromkeys(cases, trace)) / trace).evalf()
        if not quotient.is_real:
            raise _not_linear(event)
        quotients.append(float(quotient))
    far, near = quotients
    if math.isclose(far, near, rel_tol=SAME_SLOPE):
        return near
    if abs(near) < abs(far):  # of a higher order: while cases are few, two of them never meet
        return 0.0
    raise _not_linear(event)


def _not_linear(event: Event) -> ModelError:
    return unsuited(
        f"The flow {event.flow} is not proportional to the number of cases while they are few, "
        "so branching theory does not apply."
    )
