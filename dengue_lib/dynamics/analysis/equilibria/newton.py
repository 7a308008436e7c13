"""Newton's method from many starts at once, steered away from the zeros that are known.

It runs on log(inflow / outflow) as a function of the logarithms of the states, which is close to
linear whether the states are 1e-9 or 1e9.
"""

from dataclasses import dataclass

import numpy as np

from ...equations.model import Array
from .totals import Totals, is_closed
from .vector_field import Mask, VectorField

BALANCE = 1e-11  # at a zero, inflow and outflow agree to this relative precision
CLOSE = 1e-7  # an imbalance from which Newton's plain step is safe
STRIDE = 2.0  # the longest step, in the logarithm of a state
LAST_STEP = 1e-4  # a point that balances but still moves further is running along an asymptote
MOST_STEPS = 150
SMALLEST, LARGEST = 1e-60, 1e30  # a point that leaves this range of states is given up
TINY = 1e-300  # added to a flow, so that none has the logarithm of zero
ONE_SIDED = 600  # log(1 / TINY) is 690: such an equation has lost its inflow or its outflow
PROGRESS = 0.7  # a point is closing in while each step leaves this share of its imbalance
EXTREME = 1e9  # a state above this, or below its inverse, is beyond any population


@dataclass(frozen=True)
class Root:
    """A verified zero. One that is not `isolated` lies on a line or surface of zeros."""

    x: Array
    isolated: bool


@dataclass(frozen=True)
class Balance:
    """The equations to solve: no state changes, and the totals have their values."""

    vector_field: VectorField
    totals: Totals

    def imbalance(self, points: Array) -> tuple[Array, Array]:
        """log(inflow / outflow) of each equation and total, and its derivatives by log x."""
        owner, terms = self.vector_field.owner, self.vector_field.terms(points)
        inflow = np.maximum(terms, 0) @ owner.T + TINY
        outflow = np.maximum(-terms, 0) @ owner.T + TINY
        residual = np.log(inflow / outflow)
        # The derivative of a logarithm: each term's slope, over the side to which it belongs.
        side = np.where(terms > 0, inflow @ owner, outflow @ owner)
        slope = self.vector_field.slopes(points, np.where(terms != 0, 1 / side, 0))
        if len(self.totals.laws):
            excess, excess_slope = self._excess(points)
            residual, slope = np.hstack([residual, excess]), np.hstack([slope, excess_slope])
        return residual, np.where(points[:, None] > 0, slope * points[:, None], 0)

    def solve(self, points: Array, free: Mask, known: list[Root], patience: int) -> list[Root]:
        """Move the `free` states of each point to a zero, other than the `known` ones.

        After `patience` steps, only the points that are closing in go on.
        """
        found: list[Root] = []
        avoid = np.array([root.x for root in known if root.isolated]).reshape(-1, points.shape[1])
        last_miss, moving = np.full(len(points), np.inf), free.any(axis=0)
        for iteration in range(MOST_STEPS):
            residual, slope = self.imbalance(points)
            slope = (slope * free[:, None])[..., moving]
            miss = np.abs(residual).max(axis=1)
            alive = (miss < ONE_SIDED) & np.isfinite(slope).all(axis=(1, 2))
            slope[~alive], residual[~alive] = 0, 0

            deflated = slope
            if len(avoid):
                deflated = slope + residual[..., None] * _repulsion(points, avoid)[:, None, moving]
            near = BALANCE if iteration < patience else CLOSE
            step = np.zeros_like(points)
            step[:, moving] = _step(deflated, residual, alive & (miss < near))
            step *= free
            points, length = points * np.exp(-step), np.abs(step).max(axis=1)

            done = alive & (miss < BALANCE) & (length < LAST_STEP)
            going = alive & ~done & _is_hopeful(miss, last_miss, iteration, patience)
            going &= length > 1e-6 * miss  # else it is stuck where the imbalance is least
            going &= ((points < LARGEST) & ((points > SMALLEST) | ~free)).all(axis=1)
            if done.any():
                found += self._as_roots(points[done], slope[done], free[done])
                arrived = points[done.argmax()]  # the others about to arrive there add nothing
                going &= ~(np.abs(points - arrived) <= 1e-3 * arrived).all(axis=1)
            points, free, last_miss = points[going], free[going], miss[going]
            if not len(points):
                break
        return found

    def _excess(self, points: Array) -> tuple[Array, Array]:
        """The imbalance of each total, with its negative parts moved to the other side."""
        laws, values = self.totals.laws, self.totals.values
        plus, minus = np.maximum(laws, 0), np.maximum(-laws, 0)
        above = points @ plus.T + np.maximum(-values, 0) + TINY
        below = points @ minus.T + np.maximum(values, 0) + TINY
        return np.log(above / below), plus / above[..., None] - minus / below[..., None]

    def _as_roots(self, points: Array, slopes: Array, free: Mask) -> list[Root]:
        """The points as `Root`s, without those that only lie on an asymptote.

        A root is isolated if the equations there determine every free state.
        """
        ranks = np.linalg.matrix_rank(slopes, tol=1e-12) if slopes.size else 0
        isolated = ranks == free.sum(axis=1)
        real = isolated if isolated.all() else isolated | ~self._is_asymptote(points)
        return list(map(Root, points[real], isolated[real].tolist()))

    def _is_asymptote(self, points: Array) -> Mask:
        """Which points look like zeros only because large terms balance and hide all the others?

        A true line of zeros may have such terms too, but only with a conserved total, and at states
        of a reasonable size.

        A true line may have such terms too, but it needs a conserved total, and a sensible size.
        """
        owner, sizes = self.vector_field.owner, np.abs(self.vector_field.terms(points))
        whole_equation = sizes @ owner.T @ owner
        drowned = ((sizes > 0) & (sizes < 10 * BALANCE * whole_equation)).any(axis=1)
        if not drowned.any() or not is_closed(self.vector_field):
            return np.asarray(drowned)
        extreme = (points > EXTREME) | ((points > 0) & (points < 1 / EXTREME))
        return np.asarray(drowned & extreme.any(axis=1))


def _is_hopeful(miss: Array, last_miss: Array, iteration: int, patience: int) -> Mask:
    """Which points deserve another step. One at a double root closes in slowly, so it gets more."""
    is_close = (miss < CLOSE) & (iteration < 2 * patience)
    return np.asarray((iteration < patience) | (miss < PROGRESS * last_miss) | is_close)


def _repulsion(points: Array, avoid: Array) -> Array:
    """Deflation: the gradient of log(1 + 1/d^2), summed over the known zeros on the same face."""
    same_face = ((points[:, None] > 0) == (avoid > 0)).all(axis=2)
    gap = np.log(np.maximum(points, TINY))[:, None] - np.log(np.maximum(avoid, TINY))
    square = (gap**2).sum(axis=2) + 1e-30
    pull = np.where(same_face, -2 / (square * (1 + square)), 0)
    return np.einsum("pr,prn->pn", pull, gap)


def _step(slope: Array, residual: Array, near: Mask) -> Array:
    """A short step down into a valley, and what Newton's step adds to it, cut to a stride.

    Both are Levenberg-Marquardt steps: the first strongly damped, the second hardly at all.
    Cutting the whole of Newton's step would run along a flat valley without ever reaching it.
    """
    transposed = slope.swapaxes(1, 2)
    normal, gradient = transposed @ slope, transposed @ residual[..., None]
    least = 1e-14 * (1 + np.trace(normal, axis1=1, axis2=2))  # keeps the matrix invertible
    dampings = np.array([least, least + (residual**2).sum(axis=1) / (4 * STRIDE) ** 2])
    damped = normal + dampings[..., None, None] * np.eye(slope.shape[2])
    full, short = np.linalg.solve(damped, gradient)[..., 0]
    if near.any() and slope.size:  # the normal equations lose half the digits: polish without them
        full[near] = (np.linalg.pinv(slope[near], rcond=1e-13) @ residual[near][..., None])[..., 0]
    rest = full - short
    return short + rest / np.abs(rest / STRIDE).max(axis=1, keepdims=True, initial=1)
