"""Elasticities: the percent change in a result for one percent more of each parameter."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ...equations.errors import AccuracyWarning, ModelError, did_you_mean, unsuited
from ...equations.model import Array, Model, Values
from ...equations.notation import expression, spelled_out
from ...equations.numeric import compiled
from ..equilibria.search import all_roots
from ..equilibria.stability import describe
from ..equilibria.totals import conservation_laws, laws_at
from ..equilibria.vector_field import VectorField
from ..reproduction.numeric import disease_free_state, spectral_radius

Measure = Callable[[Array, Array], float]
"""A result, from the states and the parameters."""

STEP = 1e-5  # of a parameter: the cube root of the rounding error suits a central difference
CORNER = 1e-2  # slopes to the two sides that differ by more than this share mark a corner


def elasticities(
    model: Model, values: Values, *, disease_free: Values | None = None, of: Any = None
) -> pd.Series:
    """Compute (p / R0) dR0/dp for each parameter p: R0's percent change for one percent more of p.

    The equilibrium moves with the parameter, at fixed conserved totals.

    Parameters
    ----------
    model : Model
        With its `new_infections`.
    values : dict
        A number for each parameter.
    disease_free : dict, optional
        Which population is meant, as in `equilibria`.
    of : str or sympy.Expr, optional
        A state, or a formula such as ``I/N``. Its value at the endemic state replaces R0.

    Returns
    -------
    pandas.Series
        By the name of the parameter.

    Raises
    ------
    ModelError
        If the result is zero; or if `of` is given, and there is not one stable endemic state.

    Warns
    -----
    AccuracyWarning
        If the result has a corner, as where two strains are exactly as strong.
    UserWarning
        With `of`, for a parameter that alone cannot move without opening a closed population.

    Examples
    --------
    For R0 = beta/(gamma + mu), gamma has -gamma/(gamma + mu).

    >>> import sympy as sp
    >>> from dengue_lib import Model, elasticities
    >>> S, I, beta, gamma, mu = sp.symbols("S I beta gamma mu")
    >>> sir = Model({S: mu - beta*S*I - mu*S, I: beta*S*I - (gamma + mu)*I}, {I: beta*S*I})
    >>> elasticities(sir, {"beta": 0.5, "gamma": 0.19, "mu": 0.01}).round(6).to_dict()
    {'beta': 1.0, 'gamma': -0.95, 'mu': -0.05}
    """
    vector_field = VectorField(model, values)
    measure: Measure
    if of is None:
        name, x = "R0", disease_free_state(vector_field, disease_free)
        measure = functools.partial(spectral_radius, model)
    else:
        name, x = str(of), _endemic(vector_field, disease_free)
        measure = _measure(vector_field, of)
    p = vector_field.parameters
    size = measure(x, p)
    if size == 0:
        raise unsuited(f"{name} is zero at these values, so it has no elasticities.")
    found, shift = {}, _shift_of_equilibrium(vector_field, x, laws_at(vector_field, x))
    for parameter, dp in zip(model.parameters, np.diag(STEP * p), strict=True):
        if of is not None and not _keeps_the_totals(vector_field, p + dp):
            warnings.warn(
                f"With any other {parameter} the population is no longer closed, and has no "
                f"endemic state of this size. Its elasticity is NaN.",
                stacklevel=2,
            )
            found[parameter.name] = np.nan
            continue
        dx = shift(dp)
        up = (measure(x + dx, p + dp) / size - 1) / STEP
        down = (1 - measure(x - dx, p - dp) / size) / STEP
        if abs(up - down) > CORNER * max(1, abs(up)):
            warnings.warn(
                f"{name} has a corner here: its elasticity to {parameter} is {up:.3g} upwards and "
                f"{down:.3g} downwards. Two strains or routes may be exactly as strong.",
                AccuracyWarning,
                stacklevel=2,
            )
        found[parameter.name] = (up + down) / 2
    return pd.Series(found, name="elasticity", dtype=float)


def _keeps_the_totals(vector_field: VectorField, parameters: Array) -> bool:
    """Are the totals still conserved at these parameter values?

    They are not if a total needs two parameters to be equal, such as the birth and death rates.
    """
    model, laws = vector_field.model, conservation_laws(vector_field)
    if not len(laws):
        return True
    moved = VectorField(model, dict(zip(model.parameters, parameters, strict=True)))
    return len(conservation_laws(moved)) >= len(laws)


def _shift_of_equilibrium(
    vector_field: VectorField, x: Array, laws: Array
) -> Callable[[Array], Array]:
    """From a small change of the parameters to that of the equilibrium x, at fixed totals.

    By the implicit function theorem, J dx cancels the change of the rates.
    """
    present, p = x > 0, vector_field.parameters
    system = np.vstack([vector_field.jacobian(x)[present], laws])[:, present] * x[present]
    scale = np.abs(system).max(axis=1, initial=1e-300)  # so that slow equations count as much
    inverse = np.linalg.pinv(system / scale[:, None], rcond=1e-11) / scale

    def shift(dp: Array) -> Array:
        more = vector_field.with_parameters(p + dp).rates(x)
        less = vector_field.with_parameters(p - dp).rates(x)
        dx = np.zeros_like(x)
        dx[present] = -x[present] * (inverse[:, : present.sum()] @ (more - less)[present] / 2)
        return dx

    return shift


def _endemic(vector_field: VectorField, disease_free: Values | None) -> Array:
    """The one endemic state, or else the one that is stable."""
    if not vector_field.infected.any():
        raise ModelError("To tell the endemic state, the model needs its new_infections.")
    endemic = [x for x in all_roots(vector_field, disease_free) if x[vector_field.infected].any()]
    stable = [x for x in endemic if describe(vector_field, x, laws_at(vector_field, x), {}).stable]
    if len(stable) == 1:
        return stable[0]
    if len(endemic) == 1:
        warnings.warn("The endemic state is not stable, so runs do not end there.", stacklevel=3)
        return endemic[0]
    count = f"{len(stable)} stable ones among {len(endemic)}" if endemic else "none"
    raise unsuited(f"This needs one endemic state, and these values give {count}.")


def _measure(vector_field: VectorField, of: Any) -> Measure:
    """The caller's state or formula as a function."""
    model = vector_field.model
    symbols = [*model.states, *model.parameters]
    known = [symbol.name for symbol in symbols]
    formula = sp.Symbol(of) if isinstance(of, str) else expression(of, "quantity", {})
    formula = spelled_out(formula, model.where)
    for name in map(str, formula.free_symbols):
        if name not in known:
            raise ModelError(f"The model has no {name}. {did_you_mean(name, known)}")
        if name in np.array(model.names)[vector_field.counters]:
            raise ModelError(f"{name} is a counter, so it has no endemic value.")
    function = compiled([formula], symbols)
    return lambda x, p: float(function(*x, *p)[0])
