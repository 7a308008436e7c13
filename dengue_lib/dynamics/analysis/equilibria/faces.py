"""Which states can be empty together at an equilibrium: the faces of the orthant to search.

A *face* is a mask of the states that are positive. On a face that holds an equilibrium, each
equation has no term at all, or terms of both signs.
"""

from typing import NamedTuple

import numpy as np

from ...equations.errors import unsuited
from ...equations.model import Array
from .vector_field import Mask, VectorField

MOST_UNDECIDED = 18  # 2**18 faces take seconds to test
MANY = 8  # of more undecided states than this, a search that may skip tries a few likely faces
SIZES = (1e-4, 0.1, 1, 1e2, 1e6)  # of the states at which signs are read: fractions, and counts
FACES_AT_ONCE = 2000  # to bound the memory


class Signs(NamedTuple):
    """`[face, equation]`: whether it has a gain there, a loss, and a term that is undefined."""

    gains: Mask
    losses: Mask
    undefined: Mask


def faces(vector_field: VectorField, given: Array, unknown: Mask, *, every: bool) -> Mask:
    """`[face, state]`: the unknown states that are positive. The rest are zero, or as `given`."""
    least, most = _bounds(vector_field, given, unknown)
    undecided = np.flatnonzero(most & ~least)
    if not every and len(undecided) > MANY:
        filled = signs(vector_field, given, most[None]).gains[0]
        found = np.unique(
            [least, least | (most & filled), least | (most & vector_field.susceptible), most],
            axis=0,
        )
    elif len(undecided) > MOST_UNDECIDED:
        raise unsuited(
            f"{len(undecided)} of the model's states can be empty at an equilibrium; "
            f"the limit for listing equilibria is {MOST_UNDECIDED}."
        )
    else:  # the binary digits of a face's number say which undecided states it has
        found = np.tile(least, (2 ** len(undecided), 1))
        found[:, undecided] = (np.arange(len(found))[:, None] >> np.arange(len(undecided))) & 1
    parts = np.array_split(found, 1 + len(found) // FACES_AT_ONCE)
    return found[np.concatenate([_can_balance(vector_field, given, part) for part in parts])]


def signs(vector_field: VectorField, given: Array, positive: Mask) -> Signs:
    """The signs of the terms on each of these faces, read at a few sizes of the states."""
    shape = np.random.default_rng(0).uniform(0.3, 0.9, (len(SIZES), 1, vector_field.n))
    points = np.where(positive, shape * np.reshape(SIZES, (-1, 1, 1)), given)
    terms = vector_field.terms(points.reshape(-1, vector_field.n))
    terms, owner = terms.reshape(len(SIZES), len(positive), -1), vector_field.owner
    return Signs(
        gains=(terms > 0).any(axis=0) @ owner.T > 0,
        losses=(terms < 0).any(axis=0) @ owner.T > 0,
        undefined=np.isnan(terms).all(axis=0) @ owner.T > 0,
    )


def _bounds(vector_field: VectorField, given: Array, unknown: Mask) -> tuple[Mask, Mask]:
    """The states that every equilibrium has, and those that any can have.

    A state that gains whenever it is empty is present, and one that only loses is not. Each
    state so decided may decide others.
    """
    least, most = np.zeros_like(unknown), unknown.copy()
    itself = np.eye(vector_field.n, dtype=bool)
    while True:
        bare = signs(vector_field, given, least[None])
        full = signs(vector_field, given, most[None])
        added = signs(vector_field, given, least | itself)
        removed = signs(vector_field, given, most & ~itself)
        fed = bare.gains[0] & ~(removed.losses | removed.undefined).diagonal()
        drained = added.losses.diagonal() & ~(full.gains | full.undefined)[0]
        decided = most & ~least & (fed | drained)
        if not decided.any():
            return least, most
        least = least | (decided & fed)
        most = most & ~(decided & drained & ~fed)


def _can_balance(vector_field: VectorField, given: Array, positive: Mask) -> Mask:
    """For each face: does every equation have both gains and losses there, or neither?"""
    gains, losses, undefined = signs(vector_field, given, positive)
    return np.asarray(((gains == losses) & ~undefined).all(axis=1))
