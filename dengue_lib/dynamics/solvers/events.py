"""The flows of a model in counts as random events, each of which moves one individual."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from ..equations.errors import unsuited
from ..equations.flows import Flow, counters, matched
from ..equations.model import Model, Values, check_infected, parameter_vector
from ..equations.terms import drives

ROUNDING = 1e-12  # two rate constants this close, relatively, are equal
TINY = sp.Rational(1, 10**60)  # added to a denominator, it makes 0/0 zero and changes nothing else


@dataclass(frozen=True)
class Event:
    """It happens at `constant` times `shape`, a formula in the states. `flow` is for messages."""

    constant: float
    shape: sp.Expr
    source: sp.Symbol | None
    targets: tuple[sp.Symbol, ...]
    flow: sp.Expr

    @property
    def sources(self) -> tuple[sp.Symbol, ...]:
        """The source, unless that is the outside world."""
        return () if self.source is None else (self.source,)

    @property
    def is_mass_action(self) -> bool:
        """Is the shape a product of distinct states, the source among them?"""
        factors = set(sp.Mul.make_args(self.shape)) - {sp.S.One}
        return all(factor.is_Symbol for factor in factors) and factors >= set(self.sources)

    @property
    def defined_shape(self) -> sp.Expr:
        """The shape, with S*I/N zero where the population is empty."""
        return self.shape.replace(
            lambda part: part.is_Pow and part.exp.is_negative,
            lambda power: (power.base + TINY) ** power.exp,
        )

    def stops_without(self, states: Iterable[sp.Symbol]) -> bool:
        """Is the rate zero while all these states are empty?"""
        left = self.defined_shape.xreplace(dict.fromkeys(states, sp.S.Zero))
        counts = {x: sp.Dummy(positive=True) for x in left.free_symbols}
        return bool(left.xreplace(counts).is_zero)


def imports_cases(model: Model, events: list[Event]) -> bool:
    """Can anyone become infected while no one is?"""
    return any(_is_import(model, event) for event in events)


def _is_import(model: Model, event: Event) -> bool:
    """Does the event fill an infected state without needing one?"""
    infected = set(model.infected)
    return not infected.isdisjoint(event.targets) and not event.stops_without(infected)


def events_of(model: Model, values: Values) -> list[Event]:
    """The flows as events. A counter counts the events that it tallies, as they happen."""
    numbers = dict(zip(model.parameters, parameter_vector(model, values), strict=True))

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
    counting = counters(model)
    tallies = [e for e in events if e.source is None and e.targets[0] in counting]
    events = [event for event in events if not any(event is tally for tally in tallies)]
    for tally in tallies:
        events = _tallied(events, tally)
    return [event for event in events if event.constant]


def _check_infected_are_known(model: Model, events: list[Event]) -> None:
    """Refuse a model in which a state seems to be missing from the infected states.

    Such a state is filled only by the infected, and leads back to them.
    """
    if not model.infected:
        check_infected(model)  # raises, and says what is missing
    ill = set(model.infected)
    happening = [event for event in events if event.constant]
    imports = [event for event in happening if _is_import(model, event)]
    for event in imports:
        drivers = [x for x in model.states if drives(x, event.shape)]
        for state in drivers:
            feeds = [e for e in happening if state in e.targets]
            if feeds and all(e.source in ill for e in feeds):
                check_infected(model)


def _tallied(events: list[Event], tally: Event) -> list[Event]:
    """Add the tally to the events that it matches, or to its share of them."""
    alike = _counted_by(tally, events)
    total = sum(event.constant for event in alike)
    if tally.shape == 1 or not total:
        return [*events, tally]
    share = tally.constant / total
    if share > 1 + ROUNDING:  # it counts more than happens, so it is an event of its own
        return [*events, tally]
    result = [event for event in events if not any(event is e for e in alike)]
    for e in alike:
        result.append(replace(e, constant=e.constant * share, targets=e.targets + tally.targets))
        result.append(replace(e, constant=e.constant * max(1 - share, 0)))
    return result


def _counted_by(tally: Event, events: list[Event]) -> list[Event]:
    """The event at the tally's rate; else all that add up to it; else all but the deaths."""
    alike = [event for event in events if event.shape == tally.shape and event.constant]
    for event in alike:
        if np.isclose(event.constant, tally.constant, rtol=ROUNDING, atol=0):
            return [event]
    if np.isclose(sum(event.constant for event in alike), tally.constant, rtol=ROUNDING, atol=0):
        return alike
    return [event for event in alike if event.targets]


def _event(model: Model, flow: Flow, numbers: dict[sp.Symbol, float]) -> Event:
    """A flow as an event, at these values of the parameters."""
    if model.time in flow.rate.free_symbols:
        raise unsuited(
            f"The flow {flow.rate} depends on the time, and random events need rates that do not."
        )
    constant, varying = flow.rate.as_independent(*model.states, as_Add=False)
    factor, shape = varying.subs(numbers).as_independent(*model.states, as_Add=False)
    constant = constant.subs(numbers) * factor
    if not constant.is_real or constant < 0 or shape.has(sp.nan, sp.zoo):
        raise unsuited(f"The flow {flow.rate} is negative or infinite at these values.")
    targets = () if flow.target is None else (flow.target,)
    return Event(float(constant), shape, flow.source, targets, flow.rate)
