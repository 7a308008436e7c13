"""A bounded search for the non-negative zeros of a vector field.

Every face of the orthant that can hold a zero is searched from seeded starts. Then the search is
repeated from around each zero, with the known ones excluded, until it finds nothing new.
"""

from collections.abc import Mapping

import numpy as np

from ...equations.model import Array
from .faces import faces
from .index_theorem import indices_add_up
from .newton import Balance, Root
from .totals import Totals
from .vector_field import Mask, VectorField

# These bound the work. With them the search matches exact counts of roots in the tests.
MOST_STARTS = 4000
MOST_ROOTS = 200  # more than this are points of a line
ROUNDS = 8
PATIENCE = 14  # Newton steps from a scattered start; one beside a known zero gets half as many
SEEDS = np.logspace(-9, -0.5, 8)  # the sizes tried for states that a neighbouring zero lacks
OFFSETS = np.array([-3, -1, -0.2, -1e-3, 1e-3, 0.2, 1, 3])  # in logarithms, along a valley
SAME = 1e-5  # two zeros this close count as one
REMEMBERED = 16

_recent: dict[tuple[object, ...], "Search"] = {}


def search(vector_field: VectorField, fixed: Mapping[int, float], totals: Totals) -> "Search":
    """Run a search, or reuse a recent one: an explorer asks several times at each move."""
    key = (*vector_field.key, vector_field.infected.tobytes(), tuple(fixed.items()), totals.key)
    found = _recent.pop(key, None)
    if found is None:
        found = Search(vector_field, fixed, totals)
        found.run()
    _recent[key] = found
    for old in list(_recent)[:-REMEMBERED]:
        _recent.pop(old, None)
    return found


class Search:
    """The zeros that have the `fixed` states, given by their position, and these totals."""

    def __init__(
        self, vector_field: VectorField, fixed: Mapping[int, float], totals: Totals
    ) -> None:
        self.vector_field, self.balance = vector_field, Balance(vector_field, totals)
        self.given = np.zeros(vector_field.n)
        self.given[list(fixed)] = list(fixed.values())
        self.unknown = np.array([i not in fixed for i in range(vector_field.n)])
        self.faces = faces(vector_field, self.given, self.unknown, every=not fixed)
        self.rng = np.random.default_rng(0)
        self.roots: list[Root] = []
        self._tested: dict[bytes, bool] = {}

    def run(self, effort: int = 1) -> list[Root]:
        """Add to the zeros that are known. `effort` multiplies the number of starts."""
        if not len(self.faces):
            return []
        patience = PATIENCE * effort**0.5
        with np.errstate(all="ignore"):
            self._add(*self._scattered(effort), patience)
            fresh = self.roots
            for _ in range(ROUNDS):
                if not fresh or len(self.roots) > MOST_ROOTS:
                    break
                fresh = self._add(*self._around(fresh, effort), patience / 2)
        return self.roots

    def adds_up(self, roots: list[Root]) -> bool:
        """Does this list pass the index theorem? It says nothing where zeros form a line."""
        if not all(root.isolated for root in self.roots):
            return True
        points = np.array([root.x for root in roots]).reshape(-1, self.vector_field.n)
        if points.tobytes() not in self._tested:
            self._tested[points.tobytes()] = indices_add_up(
                self.vector_field, points, self.faces, self.given, self.balance.totals.laws
            )
        return self._tested[points.tobytes()]

    def _add(self, points: Array, free: Mask, patience: float) -> list[Root]:
        """Run Newton's method from these starts, and return the zeros that are new."""
        if not len(points):
            return []
        before = {id(root) for root in self.roots}
        found = self.balance.solve(points, free, self.roots, round(patience))
        self.roots = _distinct(self.roots + found)
        return [root for root in self.roots if id(root) not in before]

    def _scattered(self, effort: int) -> tuple[Array, Mask]:
        """Random starts on every face, more of them where it has more states."""
        wanted = np.where(self.faces.any(axis=1), 12 + 4 * self.faces.sum(axis=1).clip(0, 12), 1)
        each = np.minimum(wanted, max(4, MOST_STARTS // len(self.faces))) * effort
        free, rng = np.repeat(self.faces, each, axis=0), self.rng
        # In powers of ten: half the starts are fractions, and half have a population of any size.
        size = rng.uniform(-2, 8, (len(free), 1)) * rng.integers(0, 2, (len(free), 1))
        # Infected states lie up to seven decades below that size, and the others up to two.
        depth = rng.uniform(0, 7, (len(free), 1)) * np.where(self.vector_field.infected, 1, 0.3)
        logs = size - depth * rng.uniform(0.3, 1, free.shape)
        # In every third start, all states are of a like size.
        logs[::3] = size[::3] + rng.uniform(-2, 1.5, logs[::3].shape)
        return np.where(free, 10.0**logs, self.given), free

    def _around(self, roots: list[Root], effort: int) -> tuple[Array, Mask]:
        """Starts where the neighbours of a zero lie: past a fold, or just off its face."""
        starts = [np.zeros((0, self.vector_field.n))]
        for root in roots:
            if root.isolated:
                starts += self._on_its_face(root.x, effort) + self._off_its_face(root.x, effort)
        points = np.vstack(starts)[: MOST_STARTS * effort]
        return points, (points > 0) & self.unknown

    def _on_its_face(self, x: Array, effort: int) -> list[Array]:
        """Starts near x on its own face: along the flattest direction, and a few at random."""
        present = (x > 0) & self.unknown
        if not present.any():
            return []
        _, (slope,) = self.balance.imbalance(x[None])
        flattest = np.linalg.svd(np.nan_to_num(slope[:, present]))[2][-1]
        random = self.rng.normal(0, 2, (6 * effort, len(flattest)))
        moves = np.zeros((len(OFFSETS) + len(random), len(x)))
        moves[:, present] = np.vstack([np.outer(OFFSETS, flattest), random])
        return [x * np.exp(moves)]

    def _off_its_face(self, x: Array, effort: int) -> list[Array]:
        """Starts near x on the next larger faces, with a small amount of each added state."""
        present, starts = (x > 0) & self.unknown, []
        larger = self.faces[(self.faces >= present).all(axis=1) & (self.faces > present).any(1)]
        size = x.max() or 1  # the empty state has no size of its own
        for face in larger[np.argsort(larger.sum(axis=1), kind="stable")][: 12 * effort]:
            seeds = np.outer(SEEDS * size, self.rng.uniform(0.2, 1, len(x)))
            starts.append(np.where(face & ~present, seeds, x))
        return starts


def _distinct(found: list[Root]) -> list[Root]:
    """Drop repeats, and zeros that only rounding separates from one with more empty states."""
    ordered = sorted(found, key=lambda root: np.count_nonzero(root.x))
    table, kept = np.array([root.x for root in ordered]), []
    blur = np.where([root.isolated for root in ordered], 1e-10, 1e-6)
    left = np.arange(len(ordered))
    while len(left):
        kept.append(ordered[left[0]])
        x, others = table[left[0]], table[left]
        gap = np.abs(others - x)
        same = (gap <= SAME * x).all(axis=1)
        size = np.where(x > 0, x, others.max(axis=1, keepdims=True))
        shadow = (gap <= blur[left, None] * size).all(axis=1)
        left = left[~(same | shadow)]
    return kept
