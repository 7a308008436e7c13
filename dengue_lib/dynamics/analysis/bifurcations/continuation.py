"""Following a curve of solutions by its arclength, so that a fold is no obstacle."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ...equations.errors import ModelError, SolverError
from ...equations.model import Array, finite

Equations = Callable[[Array], tuple[Array, Array]]
"""At a point whose last coordinate is the parameter: the residuals, and their derivatives."""

LENGTH = 4  # the parameter's whole range counts as much as this in the logarithm of a state
MOST_STEPS = 3000
SHORTEST_STEP = 1e-7
SHARPEST_TURN = 0.98  # the cosine between two directions in a row: 11 degrees
SPEED_UP = 1.6  # after a good step the next is this much longer; after a bad one, half as long


def checked_ends(between: tuple[float, float]) -> tuple[float, float]:
    """The two ends of a parameter's range, as given."""
    first, last = (finite("An end of `between`", end) for end in between)
    if first == last:
        raise ModelError("`between` needs two different ends.")
    return first, last


def newton(equations: Equations, point: Array, tries: int, close: float) -> tuple[Array, Array]:
    """A solution, reached when a step is below `close`, and the derivatives there."""
    for _ in range(tries):
        residual, slope = equations(point)
        if not (np.isfinite(residual).all() and np.isfinite(slope).all()):
            break
        step = np.linalg.lstsq(slope, residual)[0]
        size = np.abs(step).max()
        point = point - step / max(1, size)  # no step is longer than 1
        if size < close and np.abs(residual).max() < 10 * close:
            return point, slope
    raise SolverError("No solution was found near this guess.")


@dataclass(frozen=True, eq=False)
class Place:
    """A point of the curve, the direction onward, and the derivatives of the equations there."""

    point: Array
    direction: Array
    slope: Array

    @property
    def position(self) -> float:
        """Along the parameter's range, from 0 to LENGTH."""
        return float(self.point[-1])

    def turned(self) -> "Place":
        """This place, with its direction reversed."""
        return Place(self.point, -self.direction, self.slope)


@dataclass(frozen=True)
class Curve:
    """The solutions of equations that have one unknown too many."""

    equations: Equations
    close: float = 1e-7

    def step(self, point: Array, direction: Array, length: float) -> Place:
        """The place at which the curve has gone `length` in this direction."""

        def bordered(there: Array) -> tuple[Array, Array]:
            residual, slope = self.equations(there)
            gone = direction @ (there - point) - length
            return np.append(residual, gone), np.vstack([slope, direction])

        found, slope = newton(bordered, point + length * direction, 10, self.close)
        # The tangent keeps the equations at zero, and goes on in this direction.
        onward = np.linalg.lstsq(slope, np.eye(len(slope))[-1])[0]
        return Place(found, onward / np.linalg.norm(onward), slope[:-1])

    def nearest(self, point: Array, held: int = -1) -> Place:
        """The place near a point that shares one coordinate with it; by default the parameter."""
        return self.step(point, np.eye(len(point))[held], 0)

    def follow(self, place: Place, longest: Callable[[Place], float]) -> Iterator[Place]:
        """One place after another. A `SolverError` says if the curve is lost."""
        length = longest(place) / 2
        for _ in range(MOST_STEPS):
            ahead = self._smoothly(place, length)
            if ahead:
                yield ahead
                place, length = ahead, min(SPEED_UP * length, longest(ahead))
                continue
            length /= 2
            if length < SHORTEST_STEP:
                break
        raise SolverError("The curve was lost.")

    def locate(self, before: Place, after: Place, test: Callable[[Place], float]) -> Place:
        """The place between two at which `test` changes its sign."""
        stretch = _Stretch(self, before, after, test)
        if stretch.tested(0.0) * stretch.tested(stretch.whole) > 0:  # at an end, to rounding
            return min(before, after, key=lambda end: abs(test(end)))
        try:
            brentq(stretch.tested, 0.0, stretch.whole, xtol=self.close / 1000)
        except SolverError:  # where two curves cross, close in from both sides instead
            for gap in stretch.whole * np.array([0.1, -0.1, 0.01, -0.01, 0.001, -0.001]):
                with contextlib.suppress(SolverError):
                    stretch.tested(stretch.zero()[0] + gap)
        return Place(stretch.zero()[1], before.direction, before.slope)

    def _smoothly(self, place: Place, length: float) -> Place | None:
        """The next place; None if there is none, or the step may have jumped to another curve."""
        try:
            ahead = self.step(place.point, place.direction, length)
        except SolverError:
            return None
        gone = np.linalg.norm(ahead.point - place.point)
        if ahead.direction @ place.direction > SHARPEST_TURN and gone < 1.1 * length:
            return ahead
        return None


class _Stretch:
    """The curve between two places, with a test whose zero is sought there."""

    def __init__(
        self, curve: Curve, before: Place, after: Place, test: Callable[[Place], float]
    ) -> None:
        self.curve, self.before, self.test = curve, before, test
        self.whole = float(before.direction @ (after.point - before.point))
        self.seen = {0.0: before, self.whole: after}

    def tested(self, length: float) -> float:
        """The test's value, this far along."""
        if length not in self.seen:
            place = self.curve.step(self.before.point, self.before.direction, length)
            if place.direction @ self.before.direction < SHARPEST_TURN**2:
                raise SolverError("The step has landed on another curve.")
            self.seen[length] = place
        return float(self.test(self.seen[length]))

    def zero(self) -> tuple[float, Array]:
        """The arclength and the point at which the test is zero.

        Both are interpolated between the two nearest places that were computed.
        """
        pairs = itertools.pairwise(sorted(self.seen))
        low, high = next(pair for pair in pairs if self.tested(pair[0]) * self.tested(pair[1]) <= 0)
        fall = self.tested(low) - self.tested(high)
        share = self.tested(low) / fall if fall else 0
        point = self.seen[low].point + share * (self.seen[high].point - self.seen[low].point)
        return low + share * (high - low), point
