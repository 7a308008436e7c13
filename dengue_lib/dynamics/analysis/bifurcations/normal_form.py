"""The directions and the curvature at a point where two branches of equilibria cross."""

import numpy as np
import scipy.linalg

from ...equations.model import Array
from ..equilibria.vector_field import Mask, VectorField

STEP = 1e-6  # of the states, for a second derivative from exact first ones


def invasion_vectors(
    vector_field: VectorField, x: Array, absent: Mask, laws: Array
) -> tuple[Array, Array]:
    """w and v with J w = 0, v J = 0 and v.w = 1. The absent states in w add up to 1."""
    jacobian, present = vector_field.jacobian(x), x > 0
    w, v = np.zeros((2, len(x)))
    w[absent], v[absent] = _null_vectors(jacobian[np.ix_(absent, absent)])
    if w.sum():
        w /= w.sum()
    # The states that are present move so as to stay at rest, and to keep the totals.
    rows = np.vstack([jacobian[present], laws])
    w[present] = -np.linalg.lstsq(rows[:, present], rows @ w)[0]
    return w, v / (v @ w)


def is_at_rest(vector_field: VectorField, x: Array, w: Array) -> bool:
    """Is J w zero? Without births it is not: any infection uses up the susceptible for good."""
    jacobian = vector_field.jacobian(x)
    return bool((np.abs(jacobian @ w) <= 1e-4 * np.abs(jacobian) @ np.abs(w))[x > 0].all())


def inner_vectors(vector_field: VectorField, x: Array) -> tuple[Array, Array]:
    """The null vectors w and v where two branches cross and no state is empty.

    They are as in `invasion_vectors`, but w has the length 1.
    """
    present = x > 0
    w, v = np.zeros((2, len(x)))
    w[present], v[present] = _null_vectors(vector_field.jacobian(x)[np.ix_(present, present)])
    return w, v / (v @ w)


def reach(x: Array, w: Array) -> float:
    """How far along w the states that are present stay near their size."""
    fastest = np.abs(w[x > 0] / x[x > 0]).max(initial=0)
    if fastest:
        return float(1 / fastest)
    return float(x.max() or 1)  # the empty state has no size of its own


def curvature(vector_field: VectorField, x: Array, w: Array, v: Array) -> float:
    """a = sum of v_k w_i w_j d2f_k/dx_i dx_j; exactly 0 if it is within rounding of that."""
    h = STEP * reach(x, w)
    here, near, far = (v @ vector_field.jacobian(x + steps * h * w) @ w for steps in (0, 1, 2))
    change = 4 * near - 3 * here - far  # one-sided, since an absent state cannot go below zero
    if abs(change) <= 1e-14 * abs(v) @ abs(vector_field.jacobian(x)) @ abs(w):
        return 0.0
    return float(change / (2 * h))


def _null_vectors(matrix: Array) -> tuple[Array, Array]:
    """The right and the left eigenvector of the eigenvalue nearest to zero."""
    values, left, right = scipy.linalg.eig(matrix, left=True)
    nearest = np.abs(values).argmin()
    return right[:, nearest].real, left[:, nearest].real
