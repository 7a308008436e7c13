"""How observed counts scatter about their expected values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import minimize_scalar

from ...equations.errors import ModelError
from ...equations.model import Array

KINDS = ("negative binomial", "poisson", "least squares")
LEAST_K, MOST_K = 1e-2, 1e6  # the range in which k is sought; infinity is tried as well
FIRST_SPREAD = 5.0  # only a start, until there is a curve to tune it to
CLOSE = 1e-4  # of the mean: for a count this near to it, the deviance has lost its digits
LEAST_VARIANCE = 1e-16  # of the mean square count: keeps the likelihood of an exact fit finite
TINY = 1e-300  # keeps a denominator above zero


@dataclass(frozen=True)
class Noise:
    """`spread` is k, with the variance m + m^2/k and infinite for Poisson; or a normal variance."""

    kind: str
    spread: float

    @classmethod
    def named(cls, kind: str) -> "Noise":
        """The noise that the user's word stands for, with a first guess at its spread."""
        plain = str(kind).lower().replace("_", " ").replace("-", " ")
        if plain not in KINDS:
            raise ModelError(f"noise must be one of {', '.join(map(repr, KINDS))}, not {kind!r}.")
        if plain == "poisson":
            return cls(plain, math.inf)
        return cls(plain, FIRST_SPREAD)

    @property
    def is_normal(self) -> bool:
        """Whether the noise is that of least squares."""
        return self.kind == "least squares"

    def variance(self, mean: Array) -> Array:
        """The variance of a count about each expected count."""
        if self.is_normal:
            return np.full_like(mean, self.spread)
        return mean + mean**2 / self.spread

    def log_likelihood(self, counts: Array, mean: Array) -> float:
        """The sum of the counts' log-probabilities, with all constant terms."""
        k = self.spread
        if self.is_normal:
            return float(-((counts - mean) ** 2 / k + np.log(2 * np.pi * k)).sum() / 2)
        terms = special.xlogy(counts, mean) - special.gammaln(counts + 1)
        if math.isinf(k):
            return float((terms - mean).sum())
        terms += special.gammaln(counts + k) - special.gammaln(k) - counts * np.log(k)
        return float((terms - (counts + k) * np.log1p(mean / k)).sum())

    def residuals(self, counts: Array, mean: Array) -> tuple[Array, Array]:
        """Deviance residuals, and their slopes by the mean.

        Their sum of squares is -2 log L plus a constant, so least squares maximises L.
        """
        k, gap, variance = self.spread, counts - mean, self.variance(mean)
        pearson = gap / np.sqrt(variance)
        if self.is_normal:
            return pearson, -1 / np.sqrt(variance)
        if math.isinf(k):
            linear_term = gap  # the limit of the line below
        else:
            linear_term = (counts + k) * (np.log1p(counts / k) - np.log1p(mean / k))
        deviance = 2 * np.maximum(special.xlogy(counts, counts / mean) - linear_term, 0)
        close = np.abs(gap) < CLOSE * mean
        residuals = np.where(close, pearson, np.sign(gap) * np.sqrt(deviance))
        ratio = np.divide(pearson, residuals, out=np.ones_like(gap), where=residuals != 0)
        return residuals, -ratio / np.sqrt(variance)

    def tuned(self, counts: Array, mean: Array) -> "Noise":
        """A copy of this noise, with the most likely spread for these expected counts."""
        if self.kind == "poisson":
            return self
        if self.is_normal:
            least = LEAST_VARIANCE * np.mean(counts**2) + TINY
            return Noise(self.kind, float(max(np.mean((counts - mean) ** 2), least)))
        found = minimize_scalar(
            lambda log_k: -Noise(self.kind, math.exp(log_k)).log_likelihood(counts, mean),
            bounds=(math.log(LEAST_K), math.log(MOST_K)),
            options={"xatol": 1e-5},
        )
        options = (Noise(self.kind, math.inf), Noise(self.kind, math.exp(found.x)))
        return max(options, key=lambda noise: noise.log_likelihood(counts, mean))

    def quantile(self, level: float, mean: Array) -> Array:
        """The count below which this share of counts would fall, for each expected count."""
        from scipy import stats  # slow to import

        if self.is_normal:
            return np.asarray(stats.norm.ppf(level, mean, math.sqrt(self.spread)))
        k = self.spread
        if math.isinf(k):
            return np.asarray(stats.poisson.ppf(level, mean))
        return np.asarray(stats.nbinom.ppf(level, k, k / (k + mean)))
