"""What a caller's `disease_free` says: the values of some states, and of some totals."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from ...equations.errors import ModelError
from ...equations.model import Array, Model, Values, by_name, named
from ...equations.notation import spelled_out
from .totals import Totals
from .vector_field import VectorField

WHICH_TO_NAME = (
    "A state means that state's own value without infection, which is less than the population "
    "if some are vaccinated or immune. To give the population's size, name a total that the "
    "model defines, as in Model(..., where={N: S + I + R})."
)


@dataclass(frozen=True, eq=False)
class Given:
    """The states that are fixed, by name; the totals; and all of it as the caller wrote it."""

    states: dict[str, float]
    totals: Totals
    words: str


DiseaseFree = Values | Given | None


def read_given(vector_field: VectorField, disease_free: DiseaseFree) -> Given:
    """Check the names and the numbers, and turn each named total into a row of weights."""
    if isinstance(disease_free, Given):
        return disease_free
    model, words = vector_field.model, {} if disease_free is None else disease_free
    if hasattr(words, "items"):
        for name in model.select(named(words)):
            raise ModelError(
                f"{name} is a parameter, so disease_free cannot set it. {WHICH_TO_NAME}"
            )
    numbers = by_name(words, [*model.names, *map(str, model.where)], "state")
    infected = [x.name for x in model.infected]
    for name, value in numbers.items():
        if value < 0 or (value > 0 and name in infected):
            raise ModelError(f"{name} cannot be {value:g} in a disease-free state.")
    states = {name: value for name, value in numbers.items() if name in model.names}
    # The search holds counters at zero, so what is given for one is taken off the totals.
    counted = np.where(vector_field.counters, [states.get(name, 0) for name in model.names], 0)
    totals = {name: value for name, value in numbers.items() if name not in states}
    laws = np.array([_weights(vector_field, name) for name in totals]).reshape(-1, vector_field.n)
    values = np.array([*totals.values()]) - laws @ counted
    return Given(states, Totals(laws, values), str(numbers) if numbers else "")


def sums_of_states(model: Model) -> dict[str, sp.Expr]:
    """The abbreviations that are weighted sums of states, spelled out."""
    found = {}
    for name in model.where:
        formula = spelled_out(name, model.where)
        is_linear = not any(formula.diff(x).has(*model.states) for x in model.states)
        vanishes = formula.xreplace(dict.fromkeys(model.states, sp.S.Zero)) == 0
        if is_linear and vanishes and formula.has(*model.states):
            found[name.name] = formula
    return found


def _weights(vector_field: VectorField, name: str) -> Array:
    """The weight of each state in the total that an abbreviation defines."""
    model = vector_field.model
    numbers = dict(zip(model.parameters, vector_field.parameters, strict=True))
    total = sums_of_states(model).get(name, sp.nan).xreplace(numbers)
    if total is sp.nan or not total.free_symbols <= set(model.states):
        raise ModelError(f"{name} is no sum of states, so it cannot give a population's size.")
    return np.array([total.diff(x) for x in model.states], dtype=float)
