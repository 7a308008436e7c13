"""Random events as the reactions of rebop, which makes the exact (Gillespie) runs."""

import numpy as np
import rebop
import sympy as sp

from ..equations.errors import unsuited
from ..equations.model import Array, Model
from .events import Event
from .rate_formulas import formula, negative_part, positive_part

INFINITE_RATE = 1e30  # only a division by zero gives more


class Reactions:
    """Advances the counts of a model, and checks what rebop does not."""

    def __init__(self, model: Model, events: list[Event]) -> None:
        self.states = model.states
        self.events = events
        self.names = {x: f"x{i}" for i, x in enumerate(model.states)}
        self.gillespie = rebop.Gillespie()
        self.used: set[sp.Symbol] = set()  # rebop knows only the states that are in a reaction
        for event in events:
            if event.is_mass_action:
                self._add(event.constant, event, event.sources, event.targets)
            else:
                self._add_formula(event)
        self._shapes = sp.lambdify(model.states, [e.defined_shape for e in events], dummify=True)

    def _add_formula(self, event: Event) -> None:
        """Add the reactions for an event whose rate is a general formula.

        Where the rate is negative, as logistic growth can be, individuals move the other way.
        """
        if event.source is not None and not event.stops_without(event.sources):
            raise unsuited(
                f"The flow {event.flow} goes on when {event.source} is empty, so a stochastic "
                "run would make that count negative."
            )
        rate = formula(event.constant * event.shape, self.names)
        counts = {x: sp.Dummy(positive=True) for x in self.states}
        if not event.shape.has(sp.Piecewise) and event.shape.xreplace(counts).is_nonnegative:
            self._add(rate, event, event.sources, event.targets)
            return
        self._add(positive_part(rate), event, event.sources, event.targets)
        self._add(negative_part(rate), event, event.targets, event.sources)

    def _add(
        self,
        rate: float | str,
        event: Event,
        taken: tuple[sp.Symbol, ...],
        given: tuple[sp.Symbol, ...],
    ) -> None:
        """One reaction. A state that only sets its rate stands on both sides."""
        reactants = [x for x in self.states if event.shape.has(x) or x in taken]
        products = [x for x in reactants if x not in taken] + list(given)
        self.used.update(reactants, products)
        self.gillespie.add_reaction(
            rate, [self.names[x] for x in reactants], [self.names[x] for x in products]
        )

    def total_rate(self, counts: Array) -> Array:
        """The events in a unit of time, for each row of counts. Each rate must be finite."""
        for state, column in zip(self.states, counts.T, strict=True):
            if (column < 0).any():
                raise unsuited(f"A negative flow took from {state} while it was empty.")
        with np.errstate(all="ignore"):
            shapes = self._shapes(*counts.T.astype(float))
        total = np.zeros(len(counts))
        for event, shape in zip(self.events, shapes, strict=True):
            rate = event.constant * np.abs(shape)
            if not np.all(rate < INFINITE_RATE):
                raise unsuited(f"The flow {event.flow} is infinite or undefined during a run.")
            total += rate
        return total

    def advance(self, counts: Array, span: int, stream: np.random.Generator) -> Array:
        """A row of counts for each of the next `span` units of time."""
        rows = np.tile(counts, (span, 1))
        columns = {self.names[x]: i for i, x in enumerate(self.states) if x in self.used}
        if columns:
            now = {name: int(counts[i]) for name, i in columns.items()}
            later = self.gillespie.run(now, tmax=span, nb_steps=span, rng=stream, sparse=True)
            for name, i in columns.items():
                rows[:, i] = later.variables[name].values[1:]
        return rows
