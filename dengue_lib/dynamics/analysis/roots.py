"""A bounded numerical search for the non-negative zeros of a field.

Every way for some states to be zero and stay zero (a face of the orthant) is searched from many
starts. Newton's method runs on log(inflow / outflow) as a function of the logarithms of the
states, which is close to linear whether the states are 1e-9 or 1e9.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg
import sympy as sp
from numpy.typing import NDArray

from ..equations.errors import ModelError
from ..equations.model import Array, Model, Values, parameter_vector
from ..equations.numeric import Field, prepare, pruned, vectorised

MOST_STATES = 18
MOST_STARTS = 6000
BALANCE = 1e-11  # at a zero, inflow and outflow agree to this relative precision
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Root:
    """A verified zero. One that is not `isolated` lies on a line or surface of zeros."""

    x: Array
    isolated: bool


@lru_cache(maxsize=64)
def _compiled(
    field: Field,
) -> tuple[Array, Callable[..., Array], Callable[..., Array], NDArray[np.int_]]:
    """Which equation owns each term; the terms; their non-zero slopes; and whose those are."""
    owned = [(i, term) for i, rate in enumerate(field.rates) for term in sp.Add.make_args(rate)]
    terms = [term for _, term in owned]
    where = [(m, j) for m, term in enumerate(terms) for j, x in enumerate(field.x) if term.has(x)]
    slopes = [terms[m].diff(field.x[j]).replace(sp.DiracDelta, lambda *_: 0) for m, j in where]
    owner = np.eye(len(field.x))[[i for i, _ in owned]].T
    symbols = (*field.x, *field.k)
    pairs = np.array(where, dtype=int).reshape(-1, 2)
    return owner, vectorised(symbols, terms), vectorised(symbols, slopes), pairs


class Landscape:
    """A model at given values, as a function of its state."""

    def __init__(self, model: Model, values: Values) -> None:
        if not isinstance(model, Model):
            raise ModelError(f"Expected a Model, not a {type(model).__name__}.")
        field, coefficients = prepare(model)
        self.model, self.n = model, len(model.states)
        self.parameters = parameter_vector(model, values)
        self.k = coefficients(self.parameters)
        self.field = pruned(field, self.k)
        if self.field.forced:
            raise ModelError(
                "The model depends on the time t, so it has no equilibria and no next-generation "
                "matrix. Set the forcing to zero, or use the model without it."
            )
        if self.n > MOST_STATES:
            raise ModelError(f"The model has {self.n} states; the limit here is {MOST_STATES}.")
        self.owner, self._terms, self._slopes, self._pairs = _compiled(self.field)
        self.infected = np.array([x in model.infected for x in model.states])

    def terms(self, points: Array) -> Array:
        """`[point, term]`"""
        return self._terms(*points.T, *self.k).T

    def slopes(self, points: Array) -> Array:
        """`[point, term, state]`"""
        table = np.zeros((len(points), self.owner.shape[1], self.n))
        table[:, self._pairs[:, 0], self._pairs[:, 1]] = self._slopes(*points.T, *self.k).T
        return table

    def jacobian(self, x: Array) -> Array:
        with np.errstate(invalid="ignore"):
            return self.owner @ self.slopes(x[None])[0]

    def conserved(self) -> Array:
        """Rows w such that w.x never changes, each with a 1 where the others have a 0."""
        rng = np.random.default_rng(0)
        size = 10.0 ** rng.uniform(-4, 8, (40 * self.n, 1))
        terms = self.terms(size * 10.0 ** rng.uniform(-3, 0, (len(size), self.n)))
        terms = terms[np.isfinite(terms).all(axis=1) & terms.any(axis=1)]
        rates = terms @ self.owner.T / np.abs(terms).max(axis=1, keepdims=True)
        scale = np.linalg.norm(rates, axis=0)
        scale[scale == 0] = 1
        padded = np.vstack([rates / scale, np.zeros((self.n, self.n))])
        _, singular, directions = np.linalg.svd(padded, full_matrices=False)
        laws = directions[singular < 1e-11] / scale
        if not len(laws):
            return laws
        pivots = scipy.linalg.qr(laws, pivoting=True)[2][: len(laws)]
        return np.linalg.solve(laws[:, pivots], laws).round(10)

    def roots(self, fixed: Mapping[int, float], totals_of: Array | None = None) -> list[Root]:
        """The zeros with the `fixed` states, and with the same conserved totals as `totals_of`."""
        laws = self.conserved() if totals_of is not None else np.zeros((0, self.n))
        totals = laws @ totals_of if totals_of is not None else np.zeros(0)
        given = np.zeros(self.n)
        given[list(fixed)] = list(fixed.values())
        faces = self._faces(given, [i for i in range(self.n) if i not in fixed])
        if not len(faces):
            return []
        each = max(4, min(12 + 4 * self.n**2, MOST_STARTS // len(faces)))
        free = np.repeat(faces, each, axis=0)
        rng = np.random.default_rng(0)
        size = rng.uniform(-2, 8, (len(free), 1)) * rng.integers(0, 2, (len(free), 1))
        depth = rng.uniform(0, 7, (len(free), 1)) * np.where(self.infected, 1, 0.3)
        points = np.where(free, 10.0 ** (size - depth * rng.uniform(0.3, 1, free.shape)), given)
        with np.errstate(all="ignore"):
            return _distinct(self._newton(points, free, laws, totals))

    def _faces(self, given: Array, unknown: list[int]) -> Mask:
        """The sets of unknown states that can be positive while all the others stay zero."""
        faces = np.zeros((2 ** len(unknown), self.n), dtype=bool)
        faces[:, unknown] = np.arange(len(faces))[:, None] >> np.arange(len(unknown)) & 1
        points = np.where(faces, np.random.default_rng(0).uniform(0.3, 0.9, self.n), given)
        terms = self.terms(points)
        defined = ~np.isnan(terms).any(axis=1)
        active = (terms != 0) @ self.owner.T > 0
        return faces[defined & ~(active & (points == 0)).any(axis=1)]

    def _imbalance(self, points: Array, laws: Array, totals: Array) -> tuple[Array, Array]:
        """log(inflow / outflow) of each equation and law, and its derivatives by log x."""
        terms = self.terms(points)
        slopes = np.where(points[:, None] > 0, self.slopes(points) * points[:, None], 0)
        sides = []
        for sign in (1, -1):
            mine = self.owner * (sign * terms > 0)[:, None]
            weights = np.maximum(sign * laws, 0)
            flow = np.hstack(
                [
                    (mine @ (sign * terms)[..., None])[..., 0],
                    points @ weights.T + np.maximum(-sign * totals, 0),
                ]
            )
            slope = np.hstack([mine @ (sign * slopes), weights * points[:, None]])
            sides.append((flow + 1e-300, slope))
        (inflow, d_in), (outflow, d_out) = sides
        return np.log(inflow / outflow), d_in / inflow[..., None] - d_out / outflow[..., None]

    def _newton(self, points: Array, free: Mask, laws: Array, totals: Array) -> list[Root]:
        found: list[Root] = []
        for iteration in range(120):
            residual, slope = self._imbalance(points, laws, totals)
            slope = slope * free[:, None]
            miss = np.abs(residual).max(axis=1)
            alive = (miss < (600 if iteration < 50 else 1e-2)) & np.isfinite(slope).all(axis=(1, 2))
            alive &= ((points < 1e30) & ((points > 1e-60) | ~free)).all(axis=1)
            points, free, residual, slope, miss = (
                array[alive] for array in (points, free, residual, slope, miss)
            )
            step = _least_squares(slope, residual, near=miss < 1e-4) * free
            length = np.abs(step).max(axis=1, keepdims=True, initial=0)
            points = points * np.exp(-step * np.minimum(1, 3 / length))
            done = (miss < BALANCE) & (length[:, 0] < 1e-4)
            if done.any():
                ranks = np.linalg.matrix_rank(slope[done], tol=1e-12)
                found += map(Root, points[done], (ranks == free[done].sum(axis=1)).tolist())
            going = ~done & (length[:, 0] > 1e-6 * miss)  # the others are stuck
            points, free = points[going], free[going]
            if not len(points):
                break
        return found


def _least_squares(slope: Array, residual: Array, near: Mask) -> Array:
    """Newton steps: by the quick normal equations far from a zero, by the SVD near one."""
    turned = slope.swapaxes(1, 2)
    normal = turned @ slope
    damping = 1e-12 * (1 + np.trace(normal, axis1=1, axis2=2))[:, None, None]
    step = np.linalg.solve(normal + damping * np.eye(slope.shape[2]), turned @ residual[..., None])
    if near.any():
        step[near] = np.linalg.pinv(slope[near], rcond=1e-13) @ residual[near][..., None]
    return step[..., 0]


def _distinct(found: list[Root]) -> list[Root]:
    """Drop repeats, and zeros that only rounding separates from one with more empty states."""
    kept: list[Root] = []
    table = np.zeros((0, len(found[0].x) if found else 0))
    for root in sorted(found, key=lambda root: np.count_nonzero(root.x)):
        gap = np.abs(table - root.x)
        same = (gap <= 1e-5 * table).all(axis=1)
        shadow = (gap <= 1e-10 * np.where(table > 0, table, root.x.max())).all(axis=1)
        if not (same | shadow).any():
            kept.append(root)
            table = np.vstack([table, root.x])
    return kept
