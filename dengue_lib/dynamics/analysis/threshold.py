"""The basic reproduction number, by the next-generation matrix, and what it depends on."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd
import sympy as sp

from ..equations.errors import AccuracyWarning, ModelError
from ..equations.model import Array, Model, Values, check_infected
from ..equations.numeric import TIME, neutral, vectorised
from .disease_free import ambiguous, disease_free_states
from .landscape import Landscape


def reproduction_number(
    model: Model, values: Values, *, disease_free: Values | None = None
) -> float:
    """R0, the spectral radius of F V^-1 at the disease-free state.

    F holds the derivatives of the new infections, and V those of all other movements out of the
    infected states. Where R0 depends on which disease-free state is meant, `disease_free` says.
    """
    landscape = Landscape(model, values)
    return _radius(model, _disease_free(landscape, disease_free), landscape.parameters)


def elasticities(model: Model, values: Values, *, disease_free: Values | None = None) -> pd.Series:
    """(p / R0) dR0/dp for each parameter p: the percent change in R0 for one percent more of p.

    The disease-free state moves with the parameter, at fixed conserved totals.
    """
    landscape = Landscape(model, values)
    x, p = _disease_free(landscape, disease_free), landscape.parameters
    if (radius := _radius(model, x, p)) == 0:
        raise ModelError("R0 is zero at these values, so it has no elasticities.")
    present = x > 0
    laws = landscape.conserved()[:, present] * x[present]
    system = np.vstack([landscape.jacobian(x)[np.ix_(present, present)] * x[present], laws])
    scale = np.abs(system).max(axis=1, initial=1e-300)
    inverse = np.linalg.pinv(system / scale[:, None], rcond=1e-11) / scale
    rates, h = _compiled(model)[2], 1e-5
    found = {}
    for parameter, dp in zip(model.parameters, np.diag(h * p), strict=True):
        push = (rates(*x, *(p + dp), 0.0) - rates(*x, *(p - dp), 0.0))[present] / 2
        dx = np.zeros_like(x)
        dx[present] = -x[present] * (inverse[:, : len(push)] @ push)
        up, down = (s * (_radius(model, x + s * dx, p + s * dp) / radius - 1) / h for s in (1, -1))
        if abs(up - down) > 1e-2 * max(1, abs(up)):
            warnings.warn(
                f"R0 has a corner here: its elasticity to {parameter} is {up:.3g} upwards and "
                f"{down:.3g} downwards. Two strains or routes may be exactly as strong.",
                AccuracyWarning,
                stacklevel=2,
            )
        found[parameter.name] = (up + down) / 2
    return pd.Series(found, name="elasticity", dtype=float)


@lru_cache(maxsize=64)
def _compiled(model: Model) -> tuple[Callable[..., Array], ...]:
    """The entries of F and of the infected block of the Jacobian; and the right-hand side."""
    renaming = neutral(model)
    symbols = [*(renaming[s] for s in (*model.states, *model.parameters)), TIME]
    infected = [renaming[x] for x in model.infected]
    new = sp.Matrix([model.new_infections[x] for x in model.infected]).xreplace(renaming)
    every = sp.Matrix([model.equations[x] for x in model.infected]).xreplace(renaming)
    return (
        vectorised(symbols, list(new.jacobian(infected))),
        vectorised(symbols, list(every.jacobian(infected))),
        vectorised(symbols, [f.xreplace(renaming) for f in model.equations.values()]),
    )


def _disease_free(landscape: Landscape, given: Values | None) -> Array:
    model = landscape.model
    if not any(rate != 0 for rate in model.new_infections.values()):
        raise ModelError(
            "R0 needs to know the new infections: Model(..., new_infections={I: beta*S*I}), "
            "with a key for every infected state."
        )
    pairs = zip(model.parameters, landscape.parameters, strict=True)
    check_infected(model, [parameter for parameter, value in pairs if value == 0])
    roots = disease_free_states(landscape, given)
    radii = [_radius(model, root.x, landscape.parameters) for root in roots]
    if not np.allclose(radii, radii[0], rtol=1e-9, atol=0):
        raise ambiguous(landscape, roots)
    return roots[0].x


def _radius(model: Model, x: Array, parameters: Array) -> float:
    n = len(model.infected)
    new, every = (f(*x, *parameters, 0.0).reshape(n, n) for f in _compiled(model)[:2])
    if not np.isfinite([new, every]).all():
        raise ModelError("The equations have no derivative at the disease-free state.")
    transitions = new - every
    tiny = 1e-12 * np.abs(every).max()
    if (new < -tiny).any():
        state = model.infected[np.argwhere(new < -tiny)[0, 0]]
        raise ModelError(f"The new infections of {state} are negative near the disease-free state.")
    if np.linalg.eigvals(transitions).real.min() <= 1e-15 * np.abs(transitions).max():
        raise ModelError(
            "R0 is not defined: even without new infections, the infected states would not empty. "
            "Check that infections end, and that new_infections holds every route of infection."
        )
    generation = new @ np.linalg.inv(transitions)
    if (generation < -1e-9 * np.abs(generation).max()).any():
        raise ModelError(
            "R0 is not defined: the next-generation matrix has a negative entry. Check the signs "
            "of the flows between infected states, and of the parameters."
        )
    return float(np.abs(np.linalg.eigvals(generation)).max())
