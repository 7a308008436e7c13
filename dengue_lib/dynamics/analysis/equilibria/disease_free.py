"""Which disease-free state a question is about, and so which totals its population has."""

import warnings

import numpy as np

from ...equations.errors import AccuracyWarning, ModelError, unsuited
from ...equations.model import Array
from .given import WHICH_TO_NAME, DiseaseFree, Given, read_given, sums_of_states
from .newton import Root
from .roots import search
from .totals import Totals, is_closed, laws_without_infection
from .vector_field import Mask, VectorField

NEUTRAL = 1e-10  # of the Jacobian's largest entry: a growth rate below this is rounding


def disease_free_states(vector_field: VectorField, disease_free: DiseaseFree) -> list[Root]:
    """The disease-free states that agree with what is given, and could be the one that is meant.

    A state that the uninfected population would leave, such as one without mosquitoes, counts
    only when there is no other (van den Driessche and Watmough's condition for R0).
    """
    healthy, given = vector_field.without_infection(), read_given(vector_field, disease_free)
    fixed = {healthy.model.names.index(name): value for name, value in given.states.items()}
    empty = np.flatnonzero(healthy.infected | healthy.counters).tolist()
    found = search(healthy, fixed | dict.fromkeys(empty, 0.0), given.totals)
    roots = found.roots or found.run(effort=8)
    # Emptying the infected states has hidden any 0/0 in their terms.
    roots = [root for root in roots if not np.isnan(vector_field.terms(root.x[None])).any()]
    if not roots:
        raise _no_disease_free_state(healthy, given)
    if given.words:
        roots = _with_the_unnamed_empty(healthy, roots, found.unknown)
    lasting = [root for root in roots if _persists(healthy, root)]
    if not lasting and not given.words:
        warnings.warn(
            "Even without infection the population leaves its disease-free state, to grow or to "
            "cycle. A threshold taken at that state says little about the disease.",
            AccuracyWarning,
            stacklevel=4,
        )
    if len(given.totals.laws):
        return _most_susceptible(lasting or roots, healthy.susceptible)
    return lasting or roots


def the_disease_free_state(vector_field: VectorField, disease_free: DiseaseFree) -> Array:
    """The disease-free state that the caller means; an error if several are possible."""
    roots = disease_free_states(vector_field, disease_free)
    if len(roots) > 1:
        raise ambiguous(vector_field, roots)
    return roots[0].x


def same_totals(x: Array, *vector_fields: VectorField) -> Given:
    """The population of the disease-free state x, in a form that holds as parameters move."""
    laws = laws_without_infection(*vector_fields)
    return Given({}, Totals(laws, laws @ x), "the totals that the population had at first")


def ambiguous(vector_field: VectorField, roots: list[Root]) -> ModelError:
    """The error that asks the caller to choose among these states."""
    model = vector_field.model
    if all(root.isolated for root in roots):
        states = [dict(zip(model.names, root.x.round(10).tolist(), strict=True)) for root in roots]
        return unsuited(
            f"The model has several disease-free states: {'; '.join(map(str, states))}. "
            "Say which you mean with disease_free={...}."
        )
    if not is_closed(vector_field):
        return unsuited(
            "The equilibria form a curve at these values, though no total is conserved. Say which "
            "you mean by giving a state, with disease_free={...}."
        )
    return unsuited(
        "The disease-free states form a line, as in a closed population. Say which you mean by "
        f"giving the size of each population, for example disease_free={_example(vector_field)}. "
        + WHICH_TO_NAME
    )


def _example(vector_field: VectorField) -> dict[str, int]:
    """A total for each susceptible state that the model puts in one, or else the state itself."""
    model, example = vector_field.model, {}
    totals = sums_of_states(model)
    for i in np.flatnonzero(vector_field.susceptible).tolist() or [0]:
        around = [name for name, total in totals.items() if total.has(model.states[i])]
        example[[*around, model.names[i]][0]] = 1000
    return example


def _with_the_unnamed_empty(healthy: VectorField, roots: list[Root], unknown: Mask) -> list[Root]:
    """From a line of disease-free states, choose the ends, where unspecified states are zero.

    A state such as R may be assumed to be zero, but mosquitoes may not: that is an error.
    """
    ends = [root for root in roots if root.isolated]
    if not ends:
        return roots
    unnamed = healthy.susceptible & unknown
    lines = [root for root in roots if not root.isolated and root.x[unnamed].any()]
    # Mosquitoes that cannot persist, as in the cold, are absent from the line too.
    on_lines = np.any([root.x > 0 for root in lines], axis=0) & unnamed
    if lines and not any(root.x[on_lines].all() for root in ends):
        raise ambiguous(healthy, lines)
    return ends


def _most_susceptible(roots: list[Root], susceptible: Mask) -> list[Root]:
    """Keep the roots in which the most susceptible states are positive.

    A given total could be all susceptible or all recovered, and the caller means the first.
    """
    present = [set(np.flatnonzero((root.x > 0) & susceptible)) for root in roots]
    pairs = zip(roots, present, strict=True)
    return [root for root, own in pairs if not any(own < other for other in present)]


def _persists(healthy: VectorField, root: Root) -> bool:
    """Does no disturbance grow there, as long as no one is infected?"""
    block = healthy.jacobian(root.x)[np.ix_(~healthy.infected, ~healthy.infected)]
    if not np.isfinite(block).all():
        return False
    return bool((np.linalg.eigvals(block).real <= NEUTRAL * np.abs(block).max(initial=0)).all())


def _no_disease_free_state(healthy: VectorField, given: Given) -> ModelError:
    """The error that names the likeliest cause."""
    model = healthy.model
    anywhere = np.where(healthy.infected, 0, 0.6)
    has_terms = healthy.owner @ (np.nan_to_num(healthy.terms(anywhere[None])[0]) != 0) > 0
    fed = healthy.infected & has_terms
    if fed.any():
        return unsuited(
            f"The model has no disease-free state: {model.names[fed.argmax()]} changes even when "
            f"{', '.join(map(str, model.infected))} are all zero. Either cases are imported, or "
            "an infected state is missing from new_infections (give it 0 there)."
        )
    if given.words:
        return ModelError(
            f"The model has no disease-free state with {given.words}. "
            "Give only the states that are free to choose; the others are computed."
        )
    return unsuited(
        "The model has no disease-free state: without infection, the population never settles. "
        "If it grows or shrinks for ever, write the model in fractions."
    )
