"""What an explorer says below its picture: R0, and each equilibrium."""

from dataclasses import replace
from itertools import compress

from ...dynamics.analysis.equilibria.disease_free import same_totals, the_disease_free_state
from ...dynamics.analysis.equilibria.given import DiseaseFree
from ...dynamics.analysis.equilibria.search import Equilibrium, equilibria
from ...dynamics.analysis.equilibria.totals import is_closed
from ...dynamics.analysis.equilibria.vector_field import VectorField
from ...dynamics.analysis.reproduction.numeric import reproduction_number
from ...dynamics.equations.errors import ModelError
from ...dynamics.equations.model import Model, Values, named
from .sliders import short


def analysis_lines(
    model: Model, values: Values, disease_free: Values | None, at_first: Values
) -> list[str]:
    """A line for R0 and one for each equilibrium, or the reason why they cannot be found."""
    lines = []
    try:
        population = _population(model, values, disease_free, at_first)
        lines.append(f"R₀ = {reproduction_number(model, values, disease_free=population):.4g}")
        points = equilibria(model, values, disease_free=population)
    except ModelError as error:
        return [*lines, str(error)]
    return [*lines, *map(_described, points)]


def _population(
    model: Model, values: Values, disease_free: Values | None, at_first: Values
) -> DiseaseFree:
    """The `disease_free` argument for these values.

    A closed population keeps its initial totals, wherever the sliders are moved.
    """
    if disease_free is None:
        return None
    now = VectorField(model, values)
    if not is_closed(now):
        return disease_free
    first = the_disease_free_state(VectorField(model, at_first), disease_free)
    return replace(same_totals(first, now), states=_counters(now, disease_free))


def _counters(vector_field: VectorField, disease_free: Values) -> dict[str, float]:
    """What is given for the states that no total holds, since nothing depends on them."""
    counters = list(compress(vector_field.model.names, vector_field.counters))
    return {name: value for name, value in named(disease_free).items() if name in counters}


def _described(point: Equilibrium) -> str:
    """An equilibrium in one line."""
    kind = "Endemic" if point.endemic else "Disease-free"
    state = ", ".join(f"{name} = {short(value)}" for name, value in point.state.items())
    stability = "stable" if point.stable else "not stable"
    oscillation = "no oscillation"
    if point.period:
        oscillation = f"oscillates with period {point.period:.4g}"
    return f"{kind} equilibrium ({state}): {stability}, {oscillation}"
