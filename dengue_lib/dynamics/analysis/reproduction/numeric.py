"""The basic reproduction number at given values: the spectral radius of F V^-1.

`reproduction_number` finds the disease-free state, and `spectral_radius` builds the
next-generation matrix there.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...equations.errors import unsuited
from ...equations.model import Array, Model, Values, check_infected, check_kind, parameter_vector
from ...equations.numeric import TIME, compiled
from ..equilibria.disease_free import ambiguous, disease_free_states
from ..equilibria.given import DiseaseFree
from ..equilibria.linearisation import slopes
from ..equilibria.vector_field import VectorField
from .periodic import periodic_threshold


def reproduction_number(
    model: Model, values: Values, *, disease_free: DiseaseFree = None, period: float | None = None
) -> float:
    """Compute R0, the spectral radius of the next-generation matrix F V^-1.

    F holds the derivatives of the new infections by the infected states, and V those of all other
    movements out of the infected states (van den Driessche and Watmough 2002). Both are taken at
    a disease-free state that persists without infection, so not at one without mosquitoes.

    Parameters
    ----------
    model : Model
        With its `new_infections`. A hundred states take seconds.
    values : dict
        A number for each parameter.
    disease_free : dict, optional
        Which population is meant, where R0 depends on that: ``{"N": 1000}`` for a total that the
        model's `where` defines, or ``{"S": 200}`` for a state's own value. See `equilibria`.
    period : float, optional
        Of the seasons, for a model that depends on `t`. R0 is then the factor by which new
        infections must be divided, so that a small infection neither grows nor shrinks over a
        period (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

    Returns
    -------
    float
        If infections of mosquitoes count as new too, this is the growth per step, and its square
        counts from person to person.

    Raises
    ------
    ModelError
        If the model has no disease-free state, or several with different R0; or if the infected
        states would not empty even without new infections.

    Examples
    --------
    For SIR with births, R0 = beta/(gamma + mu).

    >>> import sympy as sp
    >>> from dengue_lib import Model, reproduction_number
    >>> S, I, beta, gamma, mu = sp.symbols("S I beta gamma mu")
    >>> sir = Model({S: mu - beta*S*I - mu*S, I: beta*S*I - (gamma + mu)*I}, {I: beta*S*I})
    >>> round(reproduction_number(sir, {"beta": 0.5, "gamma": 0.19, "mu": 0.01}), 9)
    2.5
    """
    check_kind(model, Model)
    if period is not None and model.time is not None:
        _check_infected(model, parameter_vector(model, values))
        return periodic_threshold(model, values, period, disease_free)
    vector_field = VectorField(model, values)
    x = disease_free_state(vector_field, disease_free)
    return spectral_radius(model, x, vector_field.parameters)


def disease_free_state(vector_field: VectorField, given: DiseaseFree) -> Array:
    """The disease-free state at which R0 is computed.

    If there are several, the caller must choose one, unless R0 is the same at all of them.
    """
    model = vector_field.model
    _check_infected(model, vector_field.parameters)
    if all(rate == 0 for rate in model.new_infections.values()):
        raise unsuited("R0 needs to know the new infections, and here they are all zero.")
    roots = disease_free_states(vector_field, given)
    radii = [spectral_radius(model, root.x, vector_field.parameters) for root in roots]
    if not np.allclose(radii, radii[0], rtol=1e-9, atol=0):
        raise ambiguous(vector_field, roots)
    return roots[0].x


def spectral_radius(model: Model, x: Array, parameters: Array) -> float:
    """The spectral radius of F V^-1 at the state x, after checking the signs of F and V."""
    n = len(model.infected)
    F, J = _matrices(model)(*x, *parameters, 0.0).reshape(2, n, n)
    if not np.isfinite([F, J]).all():
        raise unsuited("The equations have no derivative at the disease-free state.")
    V = F - J
    negative = np.less(F, -1e-12 * np.abs(J).max())  # by more than rounding, here and below
    if negative.any():
        state = model.infected[np.argwhere(negative)[0, 0]]
        raise unsuited(f"The new infections of {state} are negative near the disease-free state.")
    if np.linalg.eigvals(V).real.min() <= 1e-15 * np.abs(V).max():
        raise unsuited(
            "R0 is not defined: even without new infections, the infected states would not empty. "
            "Check that infections end, and that new_infections holds every route of infection."
        )
    next_generation = F @ np.linalg.inv(V)
    if (next_generation < -1e-9 * np.abs(next_generation).max()).any():
        raise unsuited(
            "R0 is not defined: the next-generation matrix has a negative entry. Check the signs "
            "of the flows between infected states, and of the parameters."
        )
    return float(np.abs(np.linalg.eigvals(next_generation)).max())


@lru_cache(maxsize=64)
def _matrices(model: Model) -> Callable[..., Array]:
    """The entries of F, and then those of J, the infected block of the Jacobian."""
    entries = [*slopes(model, model.new_infections), *slopes(model, model.equations)]
    return compiled(entries, [*model.states, *model.parameters, TIME])


def _check_infected(model: Model, parameters: Array) -> None:
    """Refuse a model whose infected states can fill while they are empty, at these values."""
    pairs = zip(model.parameters, parameters, strict=True)
    check_infected(model, [parameter for parameter, value in pairs if value == 0])
