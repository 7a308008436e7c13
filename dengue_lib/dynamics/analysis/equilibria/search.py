"""Listing the equilibria of a model."""

from __future__ import annotations

import warnings

import numpy as np

from ...equations.errors import AccuracyWarning, unsuited
from ...equations.model import Array, Model, Values
from .disease_free import ambiguous, the_disease_free_state
from .given import DiseaseFree, read_given
from .newton import Root
from .roots import search
from .stability import Equilibria, Equilibrium, describe
from .totals import Totals, conservation_laws, laws_at
from .vector_field import VectorField

MOST_STATES = 40
HARDER = 12  # times the effort, for a list that fails its test


def equilibria(
    model: Model, values: Values, *, disease_free: DiseaseFree = None
) -> list[Equilibrium]:
    """Find the non-negative states at which nothing changes, and judge their stability.

    Parameters
    ----------
    model : Model
        With up to 40 states, of which 18 may be empty. It must not depend on `t` at these values.
    values : dict
        A number for each parameter.
    disease_free : dict, optional
        Which population is meant, where equilibria form a line, as they do in a closed one. Name
        a total that the model's `where` defines, ``{"N": 1000}``, if you know the population's
        size. Name a state, ``{"S": 200}``, if you know that state's own value without infection;
        the two differ where some are vaccinated. An unnamed state that is free, such as R, is
        taken as empty. The equilibria, and their stability, are then those at these totals.

    Returns
    -------
    list of Equilibrium
        From the least infected to the most, each with `state`, `eigenvalues`, `stable`,
        `endemic` and `period`. A notebook shows it as a table, with the largest real part of
        the eigenvalues as the growth rate of a disturbance.

    Raises
    ------
    ModelError
        If a value is missing, or the equilibria form a line and nothing says which is meant.

    Warns
    -----
    AccuracyWarning
        If the list fails the test below.

    Notes
    -----
    Newton's method runs from seeded starts on every set of states that can be zero together, and
    again around each equilibrium with the known ones excluded. A point counts only if inflow and
    outflow balance to 1e-11. States outside 1e-60 to 1e30 are not found, and two equilibria
    within 1e-5 of each other count as one.

    The list is then tested: if solutions stay bounded and non-negative, the signs of det(-J) add
    up to 1 over the equilibria that no absent state can invade. The test cannot see a missing
    *pair* of opposite signs, and is skipped exactly at a bifurcation, or where a state is zero
    only because terms cancel.

    A *counter* is an uninfected state on which nothing depends, such as the total of cases. It is
    set aside. Where it keeps growing its value is NaN, and a warning names it.

    Examples
    --------
    In the SIS model the endemic prevalence is 1 - gamma/beta.

    >>> import sympy as sp
    >>> from dengue_lib import Model, equilibria
    >>> I, beta, gamma = sp.symbols("I beta gamma")
    >>> sis = Model({I: beta*(1 - I)*I - gamma*I}, {I: beta*(1 - I)*I})
    >>> for point in equilibria(sis, {"beta": 0.4, "gamma": 0.1}):
    ...     print(round(point.state["I"], 9), point.stable)
    0.0 False
    0.75 True
    """
    vector_field = VectorField(model, values)
    roots = all_roots(vector_field, disease_free)
    running = {name for x in roots for name in vector_field.running_counters(x)}
    if running:
        warnings.warn(
            f"Set aside, with the value NaN: {', '.join(sorted(running))} (a counter, on which "
            "nothing depends, and which need not come to rest).",
            stacklevel=2,
        )
    if disease_free is None:
        return Equilibria(describe(vector_field, x, Totals.none(len(x)).laws, {}) for x in roots)
    given = read_given(vector_field, disease_free).states
    return Equilibria(describe(vector_field, x, laws_at(vector_field, x), given) for x in roots)


def all_roots(vector_field: VectorField, disease_free: DiseaseFree) -> list[Array]:
    """Search, test the list, and search harder if it fails the test."""
    if vector_field.n > MOST_STATES:
        raise unsuited(f"The model has {vector_field.n} states; the limit here is {MOST_STATES}.")
    chosen, totals = None, Totals.none(vector_field.n)
    if disease_free is not None:
        chosen = the_disease_free_state(vector_field, disease_free)
        laws = conservation_laws(vector_field)
        totals = Totals(laws, laws @ chosen)
    found = search(vector_field, {}, totals)
    roots = _isolated(vector_field, found.roots, chosen)
    if not found.adds_up(roots):
        roots = _isolated(vector_field, found.run(HARDER), chosen)
    if not found.adds_up(roots):
        warnings.warn(
            "An equilibrium may be missing: the signs of the Jacobians' determinants do not add up "
            "as index theory demands. If none is, some solutions grow without bound, turn "
            "negative, or end where the equations jump or are undefined.",
            AccuracyWarning,
            stacklevel=3,
        )
    infected = vector_field.infected
    return sorted((root.x for root in roots), key=lambda x: (x[infected].sum(), -x.sum()))


def _isolated(vector_field: VectorField, roots: list[Root], chosen: Array | None) -> list[Root]:
    """The zeros that can be listed: of a line of disease-free states, only the chosen one."""
    endemic = [root for root in roots if root.x[vector_field.infected].any()]
    free = [root for root in roots if not root.x[vector_field.infected].any()]
    has_free_line = not all(root.isolated for root in free)
    if has_free_line and chosen is None:
        raise ambiguous(vector_field, free)
    if not all(root.isolated for root in endemic):
        raise unsuited(
            "The endemic equilibria form a line at these values, so they cannot be listed. "
            "Two strains may be exactly as fit as each other, or a rate may be zero."
        )
    if chosen is None:
        return roots
    if has_free_line:
        roots = endemic
    others = [root for root in roots if not np.allclose(root.x, chosen, rtol=1e-7, atol=0)]
    return [*others, Root(chosen, isolated=True)]
