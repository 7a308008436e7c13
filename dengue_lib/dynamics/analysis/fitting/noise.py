"""How observed counts scatter about their expected values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import minimize_scalar

from ...equations.errors import ModelError
from ...equations.model import Array

KINDS = ("negative binomial", "poisson", "least squares")
LEAST_K, MOST_K = 1e-2, 1e6


@dataclass(frozen=True)
class Noise:
    """`spread` is k, with the variance m + m^2/k and infinite for Poisson; or a normal variance."""

    kind: str
    spread: float

    @classmethod
    def named(cls, kind: str) -> "Noise":
        plain = str(kind).lower().replace("_", " ").replace("-", " ")
        if plain not in KINDS:
            raise ModelError(f"noise must be one of {', '.join(map(repr, KINDS))}, not {kind!r}.")
        return cls(plain, math.inf if plain == "poisson" else 5.0)

    @property
    def is_normal(self) -> bool:
        return self.kind == "least squares"

    def variance(self, mean: Array) -> Array:
        return np.full_like(mean, self.spread) if self.is_normal else mean + mean**2 / self.spread

    def log_likelihood(self, counts: Array, mean: Array) -> float:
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
        pull = gap if math.isinf(k) else (counts + k) * (np.log1p(counts / k) - np.log1p(mean / k))
        deviance = 2 * np.maximum(special.xlogy(counts, counts / mean) - pull, 0)
        close = np.abs(gap) < 1e-4 * mean  # where the deviance has lost its digits
        residuals = np.where(close, pearson, np.sign(gap) * np.sqrt(deviance))
        ratio = np.divide(pearson, residuals, out=np.ones_like(gap), where=residuals != 0)
        return residuals, -ratio / np.sqrt(variance)

    def tuned(self, counts: Array, mean: Array) -> "Noise":
        """With the spread that is most likely for these expected counts."""
        if self.kind == "poisson":
            return self
        if self.is_normal:
            least = 1e-16 * np.mean(counts**2) + 1e-300
            return Noise(self.kind, float(max(np.mean((counts - mean) ** 2), least)))
        found = minimize_scalar(
            lambda log_k: -Noise(self.kind, math.exp(log_k)).log_likelihood(counts, mean),
            bounds=(math.log(LEAST_K), math.log(MOST_K)),
            options={"xatol": 1e-5},
        )
        options = (Noise(self.kind, math.inf), Noise(self.kind, math.exp(found.x)))
        return max(options, key=lambda noise: noise.log_likelihood(counts, mean))

    def quantile(self, level: float, mean: Array) -> Array:
        from scipy import stats  # slow to import

        if self.is_normal:
            return np.asarray(stats.norm.ppf(level, mean, math.sqrt(self.spread)))
        if math.isinf(k := self.spread):
            return np.asarray(stats.poisson.ppf(level, mean))
        return np.asarray(stats.nbinom.ppf(level, k, k / (k + mean)))
