"""Conserved totals, such as the size of a closed population."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from ...equations.model import Array
from .vector_field import VectorField

SAMPLES_A_STATE = 40
CONSERVED = 1e-11  # a sum is conserved if its sampled rates are this small against their terms
REMEMBERED = 64

_known: dict[object, Array] = {}


@dataclass(frozen=True, eq=False)
class Totals:
    """The conditions `laws @ x == values`. A law is a row of weights, such as (1, 1, 1)."""

    laws: Array
    values: Array

    @classmethod
    def none(cls, states: int) -> Self:
        """No condition at all."""
        return cls(np.zeros((0, states)), np.zeros(0))

    @property
    def key(self) -> bytes:
        """A cache key, which is equal for equal conditions."""
        return self.laws.tobytes() + self.values.tobytes()


def conservation_laws(*vector_fields: VectorField) -> Array:
    """Rows w such that w.x never changes in any of these, each with a 1 where the others have a 0.

    They are the null space of the rates, sampled at states of very different sizes.
    """
    key = tuple(vector_field.key for vector_field in vector_fields)
    if key not in _known:
        if len(_known) > REMEMBERED:
            _known.clear()
        _known[key] = _null_space(np.vstack([*map(_sampled_rates, vector_fields)]))
    return _known[key]


def laws_without_infection(*vector_fields: VectorField) -> Array:
    """The totals that stay fixed while no one is infected.

    There can be more of them: in a closed SIR model S and R then each stay as they are, and deaths
    from the disease no longer drain a population.
    """
    laws = conservation_laws(*(vector_field.without_infection() for vector_field in vector_fields))
    laws = np.where(vector_fields[0].infected, 0, laws)
    return laws[laws.any(axis=1)]


def laws_at(vector_field: VectorField, x: Array) -> Array:
    """The totals that hold the equilibrium x in its place on a line of them."""
    if x[vector_field.infected].any():
        return conservation_laws(vector_field)
    return laws_without_infection(vector_field)


def is_closed(vector_field: VectorField) -> bool:
    """Is any total conserved, at least while no one is infected?"""
    return bool(len(laws_without_infection(vector_field)))


def _sampled_rates(vector_field: VectorField) -> Array:
    """`[point, state]`, each row scaled to its largest term."""
    n, rng = vector_field.n, np.random.default_rng(0)
    size = 10.0 ** rng.uniform(-4, 8, (SAMPLES_A_STATE * n, 1))
    terms = vector_field.terms(size * 10.0 ** rng.uniform(-3, 0, (len(size), n)))
    terms = terms[np.isfinite(terms).all(axis=1) & terms.any(axis=1)]
    return terms @ vector_field.owner.T / np.abs(terms).max(axis=1, keepdims=True, initial=0)


def _null_space(rates: Array) -> Array:
    """The weights under which every row adds up to zero, in reduced form."""
    n = rates.shape[1]
    scale = np.linalg.norm(rates, axis=0)  # so that a slow state is not taken for a constant one
    scale[scale == 0] = 1
    padded = np.vstack([rates / scale, np.zeros((n, n))])  # at least n rows, for n directions
    _, singular, directions = np.linalg.svd(padded, full_matrices=False)
    laws = directions[singular < CONSERVED] / scale
    if not len(laws):
        return laws
    pivots = scipy.linalg.qr(laws, pivoting=True)[2][: len(laws)]
    return np.linalg.solve(laws[:, pivots], laws).round(10)
