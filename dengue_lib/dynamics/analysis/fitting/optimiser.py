"""From a start to the nearest maximum of the likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from ...equations.model import Array
from .expectation import Expectation
from .noise import Noise

STEP = 1e-5  # of a finite difference: far above the solver's error, and far below the curvature
MOST_EVALUATIONS = 150  # in one call of least_squares
MOST_ROUNDS = 30  # of fitting the curve and the spread of the noise in turn
TOLERANCES = {"xtol": 1e-8, "gtol": 1e-6}
LEAST_GAIN = 1e-8  # in log-likelihood: a new spread that gains less ends the rounds
USUAL_DEVIANCE = 100  # turns that gain into the relative one that least_squares takes

Penalty = Callable[[Array], Array]
"""One more residual for each point, by which a profile holds a quantity near a value."""


@dataclass(frozen=True, eq=False)
class Maximum:
    """A local maximum of the likelihood, or where the search for one stopped."""

    point: Array
    noise: Noise
    mean: Array
    """The expected count of every interval, with or without an observed one."""
    log_likelihood: float
    slopes: Array
    """Of the expected counts by the point, in standard deviations of the noise."""
    converged: bool


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The likelihood of the counts, as a function of the free numbers and the noise."""

    expectation: Expectation
    counts: Array
    """NaN where a count is missing."""

    @property
    def known(self) -> NDArray[np.bool_]:
        """Which intervals have a count."""
        return ~np.isnan(self.counts)

    def maximise(
        self,
        point: Array,
        noise: Noise,
        penalty: Penalty | None = None,
        rounds: int = MOST_ROUNDS,
        least_gain: float = LEAST_GAIN,
    ) -> Maximum:
        """Least squares on the deviance residuals, in turn with the spread of the noise."""
        known, counts = self.known, self.counts[self.known]
        problem = _LeastSquares(self, penalty)
        converged = False
        for _ in range(rounds):
            point, finished = problem.solve(point, noise, least_gain)
            mean, slopes = problem.curve(point)
            if not np.isfinite(mean).all():
                return Maximum(point, noise, mean, -np.inf, np.zeros((0, len(point))), False)
            before = noise.log_likelihood(counts, mean[known])
            noise = noise.tuned(counts, mean[known])
            after = noise.log_likelihood(counts, mean[known])
            if after - before < least_gain:
                converged = finished
                break
        deviation = np.sqrt(noise.variance(mean[known]))
        return Maximum(point, noise, mean, after, slopes[known] / deviation[:, None], converged)


class _LeastSquares:
    """The deviance residuals, with the penalty as the last of them, and their Jacobian."""

    def __init__(self, likelihood: Likelihood, penalty: Penalty | None) -> None:
        self._expectation, self._penalty = likelihood.expectation, penalty
        self._known = likelihood.known
        self._counts = likelihood.counts[self._known]
        self._latest: dict[bytes, tuple[Array, Array]] = {}

    def solve(self, point: Array, noise: Noise, least_gain: float) -> tuple[Array, bool]:
        """The best point for this noise, and whether the search ended within its evaluations."""
        if len(point) == 0 or not np.isfinite(self._residuals(point, noise)).all():
            return point, True
        found = least_squares(
            self._residuals,
            point,
            self._jacobian,
            tuple(self._expectation.limits),
            args=(noise,),
            max_nfev=MOST_EVALUATIONS,
            ftol=least_gain / USUAL_DEVIANCE,
            **TOLERANCES,
        )
        return found.x, found.status > 0

    def curve(self, point: Array) -> tuple[Array, Array]:
        """The expected counts and their slopes."""
        values, slopes = self._evaluated(point)
        return values[:-1], slopes[:-1]

    def _residuals(self, point: Array, noise: Noise) -> Array:
        """The deviance residual of each known count, followed by the penalty."""
        values = self._evaluated(point)[0]
        residuals = noise.residuals(self._counts, values[:-1][self._known])[0]
        return np.append(residuals, values[-1])

    def _jacobian(self, point: Array, noise: Noise) -> Array:
        """The slopes of the residuals, by the chain rule through the expected counts."""
        values, slopes = self._evaluated(point)
        by_mean = noise.residuals(self._counts, values[:-1][self._known])[1]
        return np.vstack([by_mean[:, None] * slopes[:-1][self._known], slopes[-1]])

    def _evaluated(self, point: Array) -> tuple[Array, Array]:
        """The expected counts and the penalty, with their slopes, from one batch of runs."""
        key = point.tobytes()
        if key not in self._latest:  # SciPy asks for the Jacobian at the point it last evaluated
            high = self._expectation.limits[1]
            steps = np.where(point + STEP > high, -STEP, STEP)
            points = np.vstack([point, point + np.diag(steps)])
            means, penalties = self._expectation(points), np.zeros(len(points))
            if self._penalty:
                penalties = self._penalty(points)
            table = np.c_[means, penalties]
            slopes = np.nan_to_num((table[1:] - table[0]).T / steps)
            self._latest = {key: (table[0], slopes)}
        return self._latest[key]
