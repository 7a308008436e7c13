"""Profile likelihood: how well the counts can be fitted while one quantity is held at a value."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...equations.model import Array
from .climbing import Likelihood, Summit

MOST_STEPS = 40


@dataclass(frozen=True, eq=False)
class Interval:
    """`profile` holds the best log-likelihood at each value tried.

    `closed` says for each end whether the likelihood fell far enough there. If not, that end is
    only where the bounds stopped the search.
    """

    estimate: float
    low: float
    high: float
    closed: tuple[bool, bool]
    profile: pd.Series


def profile_interval(
    likelihood: Likelihood,
    best: Summit,
    quantity: Callable[[Array], Array],
    level: float,
    tick: Callable[[], object],
) -> Interval:
    """A stiff spring pulls the quantity to a value. Wherever it comes to rest is on the profile."""
    estimate = float(quantity(best.point[None])[0])
    goal = float(ndtri((1 + level) / 2))  # the root of twice the fall in log-likelihood
    unit = 1e-3 * abs(estimate) or 1e-6

    def scaled(points: Array) -> Array:
        return np.arcsinh(quantity(points) / unit)

    centre = float(scaled(best.point[None])[0])
    gradient = scaled(
        best.point + 1e-5 * np.vstack([np.eye(len(best.point)), -np.eye(len(best.point))])
    )
    gradient = np.subtract(*gradient.reshape(2, -1)) / 2e-5
    information = best.slopes.T @ best.slopes + 1e-3 * np.eye(len(best.point))
    error = float(np.clip(math.sqrt(gradient @ np.linalg.solve(information, gradient)), 1e-9, 0.5))
    tried = {estimate: best.log_likelihood}

    def spring(target: float) -> Callable[[Array], Array]:
        return lambda points: 30 * (scaled(points) - target) / error

    def one_end(way: int) -> tuple[float, bool]:
        inner, outer, summit = (0.0, 0.0), None, best  # each (distance, root of twice the fall)
        distance = 0.7 * error
        for _ in range(MOST_STEPS):
            held = likelihood.climb(summit.point, summit.noise, spring(centre + way * distance))
            tick()
            value, reached = (
                float(quantity(held.point[None])[0]),
                way * (scaled(held.point[None])[0] - centre),
            )
            fall = math.sqrt(2 * max(best.log_likelihood - held.log_likelihood, 0))
            tried[value] = held.log_likelihood
            if abs(fall - goal) < 2e-3:
                return unit * math.sinh(centre + way * reached * goal / fall), True
            if fall > goal:
                outer = (reached, fall)
            elif outer is None and distance - reached > 0.3 * error:
                return value, False
            else:
                inner, summit = (reached, fall), held
            if outer is None:
                aim = reached * goal / max(fall, 1e-3)
                distance += min(aim - reached, max(0.7 * error, 0.5 * reached))
            elif outer[0] - inner[0] < 1e-4 * error:
                break
            else:
                share = np.clip((goal - inner[1]) / (outer[1] - inner[1]), 0.02, 0.98)
                distance += inner[0] + share * (outer[0] - inner[0]) - reached
        return unit * math.sinh(centre + way * inner[0]), outer is not None

    (low, closed_below), (high, closed_above) = one_end(-1), one_end(1)
    profile = pd.Series(tried, name="log_likelihood").sort_index()
    return Interval(estimate, low, high, (closed_below, closed_above), profile)
