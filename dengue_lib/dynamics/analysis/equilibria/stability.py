"""The eigenvalues of an equilibrium at fixed totals, and what they say about it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ...equations.model import Array, Values
from .vector_field import Mask, VectorField

Spectrum = NDArray[np.complex128]

ROUNDING = 1e-14  # of the largest eigenvalue: a real part closer to zero is not called negative
REAL = 1e-7  # an eigenvalue whose imaginary part is a smaller share of it is real, to rounding


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state at which nothing changes, as `equilibria` returns it.

    Attributes
    ----------
    state : dict
        The value of each state, by name. A counter that keeps growing here has the value NaN.
    eigenvalues : array
        Of the Jacobian at fixed totals, from the largest real part down. Counters have none. Nor
        has the direction along a line of disease-free states, as in a closed SIR model: there a
        stable state is one at which a few cases start no outbreak.
    stable : bool
        Whether all their real parts are negative. Exactly at a threshold, rounding decides.
    endemic : bool or None
        Whether anyone is infected; None if the model does not say which states are infected.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model, equilibria
    >>> x = sp.Symbol("x")
    >>> (point,) = equilibria(Model({x: 6 - 2*x}), {})
    >>> round(point.state["x"], 9), point.stable, point.period
    (3.0, True, None)
    """

    state: dict[str, float]
    eigenvalues: Spectrum
    stable: bool
    endemic: bool | None

    @property
    def period(self) -> float | None:
        """The period of the swings around this state, or None if there are none to be seen."""
        for rank, value in enumerate(self.eigenvalues):
            turns = value.imag > REAL * abs(value)
            outlasts_a_turn = self.stable and value.imag > -2 * value.real
            if turns and (rank == 0 or outlasts_a_turn):
                return 2 * math.pi / float(value.imag)
        return None


class Equilibria(list[Equilibrium]):
    """A plain list, which a notebook shows as a table."""

    def _repr_html_(self) -> str:
        """A row for each equilibrium, to six digits."""
        import pandas as pd  # slow to import, and seldom needed here

        kinds = {True: "endemic", False: "disease-free", None: ""}
        rows = [
            {name: f"{value:.6g}" for name, value in point.state.items()}
            | {"stable": "yes" if point.stable else "no"}
            | {"growth rate": f"{max(point.eigenvalues.real, default=math.nan):.4g}"}
            | {"period": f"{point.period:.4g}" if point.period else "none"}
            for point in self
        ]
        return str(pd.DataFrame(rows, [kinds[point.endemic] for point in self]).to_html(border=0))


def eigenvalues_among(jacobian: Array, states: Mask, laws: Array) -> Spectrum:
    """The eigenvalues for disturbances of these states that keep the totals fixed.

    The largest real part comes first.

    All are NaN where a derivative does not exist.
    """
    block = jacobian[np.ix_(states, states)]
    if laws[:, states].any():
        within = scipy.linalg.null_space(laws[:, states])
        with np.errstate(invalid="ignore"):
            block = within.T @ block @ within
    if not np.isfinite(block).all():
        return np.full(len(block), complex(math.nan))
    return np.sort(np.linalg.eigvals(block).astype(complex))[::-1]


def along_and_across(
    jacobian: Array, present: Mask, absent: Mask, laws: Array
) -> tuple[Spectrum, Spectrum]:
    """The eigenvalues among the states that are present, and those by which absent ones invade."""
    no_laws = laws[:0]  # the states that are present make up for what the invaders add to a total
    return eigenvalues_among(jacobian, present, laws), eigenvalues_among(jacobian, absent, no_laws)


def _eigenvalues(vector_field: VectorField, x: Array, laws: Array) -> Spectrum:
    """The eigenvalues at an equilibrium, with the totals of these laws held fixed."""
    jacobian, infected = vector_field.jacobian(x), vector_field.infected
    kept = ~vector_field.counters
    if not len(laws) or x[infected].any():
        return eigenvalues_among(jacobian, kept, laws)
    along, across = along_and_across(jacobian, kept & ~infected, infected, laws)
    return np.sort(np.r_[along, across])[::-1]


def describe(vector_field: VectorField, x: Array, laws: Array, given: Values) -> Equilibrium:
    """The equilibrium at the root x. A counter at rest has its `given` value, or else 0."""
    names, infected = vector_field.model.names, vector_field.infected
    eigenvalues = _eigenvalues(vector_field, x, laws)
    state = dict(zip(names, x.tolist(), strict=True))
    for i in np.flatnonzero(vector_field.counters):
        state[names[i]] = float(given.get(names[i], 0))
    state |= dict.fromkeys(vector_field.running_counters(x), math.nan)
    stable = (eigenvalues.real < -ROUNDING * np.abs(eigenvalues).max(initial=0)).all()
    endemic = bool(x[infected].any()) if infected.any() else None
    return Equilibrium(state, eigenvalues, bool(stable), endemic)
