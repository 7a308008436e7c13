"""The reasons not to take a fit at its word."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .climbing import Likelihood, Summit

SAME = 0.01  # of a log-likelihood


def doubts(likelihood: Likelihood, summits: Sequence[Summit]) -> Iterator[str]:
    """`summits` are where the starts ended, the best first."""
    best = summits[0]
    if not best.converged:
        yield "The search did not converge: these are the best values that it reached."
    if len(summits) > 1 and summits[1].log_likelihood < best.log_likelihood - SAME:
        yield "Only one start reached this maximum, so a higher one may exist: raise starts."
    yield from _on_bounds(likelihood, best)
    yield from _confounded(likelihood.expectation.names, best)
    if best.noise.kind == "negative binomial" and math.isinf(best.noise.spread):
        yield "The counts scatter no more than Poisson counts, so k has no finite estimate."
    known = ~np.isnan(likelihood.counts)
    residuals = best.noise.residuals(likelihood.counts[known], best.mean[known])[0]
    streak = residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)
    if len(best.point) and streak > max(0.4, 3 / math.sqrt(len(residuals))) and not _is_exact(best):
        yield (
            "The counts lie above or below the curve in long streaks. The model misses their "
            "shape, and intervals will be too narrow."
        )


def _is_exact(best: Summit) -> bool:
    return best.noise.is_normal and best.noise.spread < 1e-10 * np.mean(best.mean**2)


def _on_bounds(likelihood: Likelihood, best: Summit) -> Iterator[str]:
    expectation = likelihood.expectation
    for i, name in enumerate(expectation.names):
        for side, word in enumerate(("lower", "upper")):
            gap = abs(best.point[i] - expectation.limits[side, i])
            effect = np.linalg.norm(best.slopes[:, i])
            if gap < 1e-4 or (gap < 3 and 0 < gap * effect < 0.02):
                bound = expectation.bounds[i, side]
                yield f"{name} sits on its {word} bound, {bound:g}, which the counts would pass."


def _confounded(names: list[str], best: Summit) -> Iterator[str]:
    effects = np.linalg.norm(best.slopes, axis=0)
    felt = effects > 1e-4
    for name in np.array(names)[~felt]:
        yield f"The counts say nothing about {name}."
    if felt.sum() < 2:
        return
    _, strengths, directions = np.linalg.svd(
        best.slopes[:, felt] / effects[felt], full_matrices=False
    )
    for limit, verb in [(1e-4, "cannot"), (0.02, "can hardly")]:
        if (flat := strengths < limit).any():
            involved = np.array(names)[felt][np.linalg.norm(directions[flat], axis=0) > 0.15]
            yield (
                f"The counts {verb} tell {' and '.join(involved)} apart: a change in one is made "
                "up by the rest. Fix one of them, or trust only their intervals."
            )
            return
