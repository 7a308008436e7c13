"""Equilibria and their local stability."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..equations.errors import ModelError
from ..equations.model import Array, Model, Values, by_name
from ..equations.terms import drives
from .roots import Landscape, Root


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which nothing changes. The eigenvalues run from the largest real part down."""

    state: dict[str, float]
    eigenvalues: NDArray[np.complex128]
    stable: bool
    endemic: bool

    @property
    def period(self) -> float | None:
        """The period of the swings around this state, or None if there are none to be seen."""
        for rank, value in enumerate(self.eigenvalues):
            outlasts_a_turn = self.stable and value.imag > -2 * value.real
            if value.imag > 1e-7 * abs(value) and (rank == 0 or outlasts_a_turn):
                return 2 * math.pi / float(value.imag)
        return None


def equilibria(
    model: Model, values: Values, *, disease_free: Values | None = None
) -> list[Equilibrium]:
    """The non-negative equilibria, from the least infected to the most.

    Where equilibria form a line, as they do when a total is conserved, `disease_free` says which
    population is meant, for example {"S": 1000}. Stability is then judged at fixed totals.
    """
    landscape = Landscape(model, values)
    if disease_free is None:
        roots = landscape.roots({})
    else:
        chosen = disease_free_states(landscape, disease_free)
        if len(chosen) > 1:
            raise ambiguous(landscape, chosen)
        roots = landscape.roots({}, totals_of=chosen[0].x)
        endemic = [root for root in roots if root.x[landscape.infected].any()]
        if sum(not root.isolated for root in roots) > sum(not root.isolated for root in endemic):
            roots = endemic  # of a line of disease-free states, only the chosen one is listed
        roots = [root for root in roots if not np.allclose(root.x, chosen[0].x, rtol=1e-7, atol=0)]
        roots.append(Root(chosen[0].x, isolated=True))
    if lines := [root for root in roots if not root.isolated]:
        if disease_free is None and not all(root.x[landscape.infected].any() for root in lines):
            raise ambiguous(landscape, lines)
        raise ModelError(
            "The endemic equilibria form a line at these values, so they cannot be listed. "
            "Two strains may be exactly as fit as each other, or a rate may be zero."
        )
    within = np.eye(landscape.n)
    if disease_free is not None and len(laws := landscape.conserved()):
        within = scipy.linalg.null_space(laws)
    roots.sort(key=lambda root: (root.x[landscape.infected].sum(), -root.x.sum()))
    return [_describe(landscape, root.x, within) for root in roots]


def _describe(landscape: Landscape, x: Array, within: Array) -> Equilibrium:
    jacobian = landscape.jacobian(x)
    eigenvalues = np.full(within.shape[1], complex(math.nan))  # where no derivative exists
    if np.isfinite(jacobian).all():
        eigenvalues = np.sort_complex(np.linalg.eigvals(within.T @ jacobian @ within))[::-1]
    return Equilibrium(
        state=dict(zip(landscape.model.names, x.tolist(), strict=True)),
        eigenvalues=eigenvalues,
        stable=bool((eigenvalues.real < -1e-14 * np.abs(eigenvalues).max(initial=0)).all()),
        endemic=bool(x[landscape.infected].any()),
    )


def disease_free_states(landscape: Landscape, given: Values | None) -> list[Root]:
    """The disease-free states that agree with `given` and could be the one that is meant.

    A state that the uninfected population would leave, such as one without mosquitoes, counts
    only when there is no other (van den Driessche and Watmough's condition for R0).
    """
    model, healthy = landscape.model, ~landscape.infected
    named = by_name(given or {}, model.names, "state")
    fixed = {model.names.index(name): value for name, value in named.items()}
    for i, value in fixed.items():
        if value < 0 or (value > 0 and landscape.infected[i]):
            raise ModelError(f"{model.names[i]} cannot be {value:g} in a disease-free state.")
    roots = landscape.roots(fixed | dict.fromkeys(np.flatnonzero(~healthy).tolist(), 0.0))
    if not roots:
        raise _no_disease_free_state(landscape, named)
    if named and any(root.isolated for root in roots):
        # An unnamed R may be taken as empty, but an unnamed population of mosquitoes may not.
        open_ = [i for i in _susceptible(model) if i not in fixed]
        single = [root for root in roots if root.isolated]
        lines = [root for root in roots if not root.isolated and root.x[open_].any()]
        if lines and not any(root.x[open_].all() for root in single):
            raise ambiguous(landscape, lines)
        roots = single

    def persists(root: Root) -> bool:
        block = landscape.jacobian(root.x)[np.ix_(healthy, healthy)]
        if not np.isfinite(block).all():
            return False
        return bool((np.linalg.eigvals(block).real <= 1e-10 * np.abs(block).max(initial=0)).all())

    return [root for root in roots if persists(root)] or roots


def ambiguous(landscape: Landscape, roots: list[Root]) -> ModelError:
    names = landscape.model.names
    if all(root.isolated for root in roots):
        states = [dict(zip(names, root.x.round(10).tolist(), strict=True)) for root in roots]
        return ModelError(
            f"The model has several disease-free states: {'; '.join(map(str, states))}. "
            "Say which you mean with disease_free={...}."
        )
    example = {names[i]: 1000 for i in _susceptible(landscape.model) or [0]}
    return ModelError(
        "The disease-free states form a line, as in a closed population. Say which you mean by "
        f"giving the size of each population, for example disease_free={example}."
    )


def _susceptible(model: Model) -> list[int]:
    """The uninfected states without which some route of infection stops."""
    routes = model.new_infections.values()
    return [
        i
        for i, x in enumerate(model.states)
        if x not in model.infected and any(drives(x, rate) for rate in routes)
    ]


def _no_disease_free_state(landscape: Landscape, named: dict[str, float]) -> Exception:
    model = landscape.model
    terms = landscape.terms(np.where(landscape.infected, 0, 0.6)[None])[0]
    fed = landscape.infected & (landscape.owner @ (np.nan_to_num(terms) != 0) > 0)
    if fed.any():
        return ModelError(
            f"The model has no disease-free state: {model.names[fed.argmax()]} changes even when "
            f"{', '.join(map(str, model.infected))} are all zero. Either cases are imported, or "
            "an infected state is missing from new_infections (give it 0 there)."
        )
    if named:
        return ModelError(
            f"The model has no disease-free state with {named}. "
            "Give only the states that are free to choose; the others are computed."
        )
    return ModelError(
        "The model has no disease-free state: without infection, the population never settles. "
        "If it grows or shrinks for ever, write the model in fractions."
    )
