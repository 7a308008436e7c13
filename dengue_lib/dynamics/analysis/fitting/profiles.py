"""Profile likelihood: how well the counts can be fitted while one quantity is held at a value."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...equations.model import Array
from .optimiser import MOST_ROUNDS, STEP, Likelihood, Maximum

MOST_STEPS = 40  # in the search for one end
RIDGE = 1e-3  # added to the information matrix, so that a flat direction leaves it invertible

# In standard errors of the quantity:
PENALTY_WEIGHT = 30  # the residual for missing the value held by one standard error
FIRST_STEP = 0.7
STALLED = 0.3  # a quantity that stays this far short of the value held has met a bound
NARROWEST = 1e-4  # a bracket this narrow holds a jump in the profile
FARTHER = 0.01  # another maximum counts if it lies this far beyond an end

# In units of the root deviance:
TOLERANCE = 2e-3  # an end is found when its root deviance is this near to the goal
INSIDE = 0.01  # another maximum counts if it lies this far below the goal
HOPELESS = 6  # beyond this, no further maximum is sought

# In log-likelihood, the gain at which a fit stops:
HELD_GAIN = 1e-5  # on the way to an end, which needs TOLERANCE and no more
ROUGH_GAIN = 1e-3  # beyond an end

# The look for further maxima beyond an end:
MULTIPLES = (2, 3, 5, 8)  # of the distance to the end
QUICK_ROUNDS = 3
MOST_EXTENSIONS = 5


@dataclass(frozen=True, eq=False)
class Interval:
    """A profile-likelihood confidence interval, as `Fit.interval` returns it.

    Attributes
    ----------
    estimate : float
        The quantity at the maximum of the likelihood.
    low, high : float
        The ends of the interval.
    closed : (bool, bool)
        For each end, whether the likelihood fell far enough there. If not, that end is only where
        the bounds stopped the search.
    profile : pandas.Series
        The best log-likelihood at each value tried.
    """

    estimate: float
    low: float
    high: float
    closed: tuple[bool, bool]
    profile: pd.Series


class _End(NamedTuple):
    """One end of an interval, with the fit there."""

    distance: float
    closed: bool
    maximum: Maximum


class _Sample(NamedTuple):
    """A point of the profile."""

    distance: float
    root_deviance: float


class Profile:
    """The profile likelihood of a quantity, by the penalty method.

    A penalty term draws the quantity towards a value. It need not get there: wherever the penalised
    maximum lies, no point with the same quantity is more likely, so it is on the profile.

    Distances from the estimate are on a scale that is logarithmic away from zero, and `way` is -1
    below the estimate and 1 above. The root deviance is the root of twice the loss in
    log-likelihood, which grows nearly in step with the distance.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        maxima: Sequence[Maximum],
        quantity: Callable[[Array], Array],
        level: float,
        tick: Callable[[], object],
    ) -> None:
        self._likelihood, self._maxima, self._best = likelihood, maxima, maxima[0]
        self._quantity, self._tick = quantity, tick
        self._goal = float(ndtri((1 + level) / 2))  # the root deviance at an end: 1.96 for 95%
        self._estimate = float(quantity(self._best.point[None])[0])
        self._unit, self._error = _scale(self._estimate, _standard_error(quantity, self._best))
        self._centre = math.asinh(self._estimate / self._unit)
        self._tried = {self._estimate: self._best.log_likelihood}
        self.has_gaps = False
        """Whether the interval spans several peaks, with unlikely values between them."""
        self.ends: list[Maximum] = []

    def interval(self) -> Interval:
        """Search for both ends, and keep the fits there in `ends`."""
        below, above = self._outermost(-1), self._outermost(1)
        self.ends = [below.maximum, above.maximum]
        low = self._unit * math.sinh(self._centre - below.distance)
        high = self._unit * math.sinh(self._centre + above.distance)
        profile = pd.Series(self._tried, name="log_likelihood").sort_index()
        return Interval(self._estimate, low, high, (below.closed, above.closed), profile)

    def _outermost(self, way: int) -> _End:
        """The end of the farthest peak that the starts, or a look beyond an end, have found."""
        end = self._end(way, self._best)
        for _ in range(MOST_EXTENSIONS):
            further = [
                maximum
                for maximum in (*self._maxima, *self._beyond(way, end))
                if self._root_deviance(maximum) < self._goal - INSIDE
                and self._distance(way, maximum) > end.distance + FARTHER * self._error
            ]
            if not further:
                break
            if end.closed:
                self.has_gaps = True
            farthest = max(further, key=lambda maximum: self._distance(way, maximum))
            end = self._end(way, farthest)
        return end

    def _beyond(self, way: int, end: _End) -> Iterator[Maximum]:
        """Rough fits beyond a closed end, as starts from which the interval may go on."""
        if not end.closed:
            return
        maximum = end.maximum
        for multiple in MULTIPLES:
            maximum = self._held(way, multiple * end.distance, maximum, rough=True)
            yield maximum
            if not self._root_deviance(maximum) < HOPELESS:
                return

    def _end(self, way: int, maximum: Maximum) -> _End:
        """Step outwards until the goal is bracketed, and then close in by false position."""
        error, goal = self._error, self._goal
        inner, outer = self._sample(way, maximum), None
        target = inner.distance + FIRST_STEP * error
        for _ in range(MOST_STEPS):
            held = self._held(way, target, maximum)
            new = self._sample(way, held)
            if abs(new.root_deviance - goal) < TOLERANCE:
                rise = max(new.root_deviance - inner.root_deviance, TOLERANCE)
                slope = (new.distance - inner.distance) / rise
                return _End(new.distance + (goal - new.root_deviance) * slope, True, held)
            if new.root_deviance > goal:
                outer = new
            elif outer is None and target - new.distance > STALLED * error:
                return _End(new.distance, False, held)
            else:
                inner, maximum = new, held
            # The target moves by a difference, since the quantity always stays a little behind it.
            if outer is None:
                target += _step_outwards(new, goal, error)
            elif outer.distance - inner.distance < NARROWEST * error:
                break
            else:
                target += _false_position(inner, outer, goal) - new.distance
        return _End(inner.distance, outer is not None, maximum)

    def _held(self, way: int, distance: float, near: Maximum, rough: bool = False) -> Maximum:
        """The best fit with the quantity held near this distance, starting from `near`."""

        def penalty(points: Array) -> Array:
            return PENALTY_WEIGHT * (self._offset(points) - way * distance) / self._error

        self._tick()
        rounds, gain = (QUICK_ROUNDS, ROUGH_GAIN) if rough else (MOST_ROUNDS, HELD_GAIN)
        return self._likelihood.maximise(near.point, near.noise, penalty, rounds, gain)

    def _sample(self, way: int, maximum: Maximum) -> _Sample:
        """Add a fit to the profile, and say where on it the fit lies."""
        self._tried[float(self._quantity(maximum.point[None])[0])] = maximum.log_likelihood
        return _Sample(self._distance(way, maximum), self._root_deviance(maximum))

    def _offset(self, points: Array) -> Array:
        """The signed distance of the quantity from its estimate, at each point."""
        return np.arcsinh(self._quantity(points) / self._unit) - self._centre

    def _distance(self, way: int, maximum: Maximum) -> float:
        """How far a fit lies from the estimate in this direction."""
        return way * float(self._offset(maximum.point[None])[0])

    def _root_deviance(self, maximum: Maximum) -> float:
        """The root of twice the log-likelihood that a fit has lost against the best."""
        return math.sqrt(2 * max(self._best.log_likelihood - maximum.log_likelihood, 0))


def _standard_error(quantity: Callable[[Array], Array], best: Maximum) -> float:
    """By the delta method, from the Fisher information. It only sizes the steps of the search."""
    identity = np.eye(len(best.point))
    steps = STEP * identity
    gradient = (quantity(best.point + steps) - quantity(best.point - steps)) / (2 * STEP)
    information = best.slopes.T @ best.slopes + RIDGE * identity
    return math.sqrt(gradient @ np.linalg.solve(information, gradient))


def _scale(estimate: float, error: float) -> tuple[float, float]:
    """The unit of the scale arcsinh(quantity / unit), and the standard error on that scale."""
    unit = max(1e-3 * abs(estimate), 1e-4 * error)  # far below both, where the scale turns linear
    if unit == 0:
        unit = 1e-6  # nothing gives a size, so any will do
    scaled = error / math.hypot(estimate, unit)
    return unit, float(np.clip(scaled, 1e-9, 0.5))  # so that steps neither vanish nor leap


def _step_outwards(last: _Sample, goal: float, error: float) -> float:
    """The next step away from the estimate, by linear extrapolation to the goal.

    It is limited to half the distance so far, or to the size of the first step if that is larger.
    """
    aim = last.distance * goal / max(last.root_deviance, 1e-3)  # a flat profile has none
    longest = max(FIRST_STEP * error, 0.5 * last.distance)
    return min(aim - last.distance, longest)


def _false_position(inner: _Sample, outer: _Sample, goal: float) -> float:
    """The distance at which the chord between two samples meets the goal."""
    share = (goal - inner.root_deviance) / (outer.root_deviance - inner.root_deviance)
    share = np.clip(share, 0.02, 0.98)  # off the ends, so that the bracket always shrinks
    return inner.distance + share * (outer.distance - inner.distance)
