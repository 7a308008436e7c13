"""What a fit returns: the estimates, the curve, and intervals on request."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from tqdm import tqdm

from ...equations.errors import AccuracyWarning, ModelError
from ...equations.model import Array
from ...equations.notation import expression, spelled_out
from .diagnostics import interval_doubts
from .optimiser import Likelihood, Maximum
from .profiles import Interval, Profile

LONGEST_NAME = 40  # characters: a doubt calls a longer formula "this number"


class Fit:
    """A model fitted to counts, as `fit` returns it.

    Attributes
    ----------
    estimates : dict
        The free numbers at the maximum of the likelihood.
    values : dict
        All the model's parameters, with the estimates among them.
    k : float or None
        Of the variance m + m^2/k. Infinite for Poisson noise, and None for least squares.
    log_likelihood : float
        At the maximum, with all constant terms.
    aic : float
        2 (parameters - log_likelihood), with k or the variance of least squares as a parameter.
    converged : bool
        Whether the search that reached the maximum met its tolerances.
    expected : pandas.Series
        The expected count of each interval.
    table : pandas.DataFrame
        The curve with the counts, a prediction band and residuals.
    doubts : list of str
        What is wrong with the fit or its intervals, in sentences. Each was a warning too.
    """

    def __init__(
        self, likelihood: Likelihood, maxima: list[Maximum], counts: pd.Series, progress: bool
    ) -> None:
        self._likelihood, self._maxima, self._counts = likelihood, maxima, counts
        self._best = best = maxima[0]
        self._progress = progress
        expectation = likelihood.expectation
        numbers = {name: float(v) for name, v in expectation.numbers(best.point).items()}
        self.estimates = {name: numbers[name] for name in expectation.names}
        self.values = expectation.model.select(numbers)
        self.k = None if best.noise.is_normal else best.noise.spread
        self.log_likelihood, self.converged = best.log_likelihood, best.converged
        estimated = len(best.point)
        if best.noise.kind != "poisson":
            estimated += 1  # the spread of the noise
        self.aic = 2 * (estimated - best.log_likelihood)
        self.expected = pd.Series(best.mean, counts.index, name="expected")
        self.doubts: list[str] = []

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name} = {value:.4g}" for name, value in self.estimates.items())
        lengths = np.diff(self._likelihood.expectation.edges)
        usual = " to ".join(dict.fromkeys(f"{length:g}" for length in (min(lengths), max(lengths))))
        unit = "(in the model's unit of time)"
        if self._counts.index.dtype.kind not in "iuf":  # dates or durations
            unit = "(in days, which must be the model's unit of time)"
        head = f"Fit: {estimates}; log-likelihood {self.log_likelihood:.2f}"
        return "\n".join([head, f"{len(lengths)} intervals of length {usual} {unit}", *self.doubts])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row an interval, with `cases`, `expected`, `low`, `high` and the deviance `residual`.

        95% of counts would fall from `low` to `high`, at the estimates: the band leaves out the
        uncertainty of the estimates themselves.
        """
        noise, mean = self._best.noise, self._best.mean
        return pd.DataFrame(
            {
                "cases": self._counts,
                "expected": mean,
                "low": noise.quantile(0.025, mean),
                "high": noise.quantile(0.975, mean),
                "residual": noise.residuals(self._counts.to_numpy(), mean)[0],
            }
        )

    def interval(self, of: Any, level: float = 0.95) -> Interval:
        """The profile-likelihood interval of a free number, or of a number derived from them.

        It holds the values at which the best log-likelihood is within chi2(level, 1) / 2 of the
        maximum: 1.92 for 95%. It takes in any further peak that a start reached, or that lies
        within eight times the distance to its end. A peak beyond a deep valley can be missed.

        Parameters
        ----------
        of : str, formula or function
            A name, a formula such as `reproduction_formula(model)`, or a function of the model's
            values.
        level : float
            The confidence level, between 0 and 1.

        Returns
        -------
        Interval
            With `.estimate`, `.low`, `.high`, `.closed` and `.profile`.

        Raises
        ------
        ModelError
            If `of` holds an unknown name, or is a formula in no free number.

        Warns
        -----
        AccuracyWarning
            If the interval is open, ends at another number's bound, spans several peaks, or meets
            a better fit.

        Examples
        --------
        With 20 cases in 4 days, the ends solve 20 log(5 / rate) - 20 + 4 rate = 1.92.

        >>> import sympy as sp
        >>> from dengue_lib import Model, fit
        >>> C, rate = sp.symbols("C rate")
        >>> found = fit(Model({C: rate}), {}, {C: 0}, [3, 6, 4, 7], flow=rate,
        ...             free={"rate": (0, 100)}, noise="poisson", progress=False)
        >>> interval = found.interval("rate")
        >>> round(interval.low, 1), round(interval.high, 1)
        (3.1, 7.5)
        """
        if not 0 < level < 1 or not self.estimates:
            raise ModelError("An interval needs a free number, and a level such as 0.95.")
        name = "this number"
        if isinstance(of, str | sp.Basic) and len(str(of)) < LONGEST_NAME:
            name = str(of)
        with progress_bar(self._progress, unit="step") as bar, np.errstate(all="ignore"):
            profile = Profile(self._likelihood, self._maxima, self._quantity(of), level, bar.update)
            found = profile.interval()
        for doubt in interval_doubts(self._likelihood, self._best, profile, found, name):
            self._doubt(doubt)
        return found

    def _quantity(self, of: Any) -> Callable[[Array], Array]:
        """What `interval` was asked for, as a function of points."""
        expectation = self._likelihood.expectation
        if callable(of) and not isinstance(of, sp.Basic):
            try:
                of(dict(self.values))
            except KeyError as error:
                raise ModelError(
                    f"The function gets the model's parameters, and {error} is none of them. "
                    "Give a SymPy formula instead."
                ) from None
            return lambda points: np.array(
                [float(of(expectation.model.select(expectation.numbers(p)))) for p in points]
            )
        formula = sp.Symbol(of) if isinstance(of, str) else expression(of, "quantity", {})
        formula = spelled_out(formula, expectation.model.where)
        function = expectation.compiled([formula])
        if not {symbol.name for symbol in formula.free_symbols} & set(expectation.names):
            raise ModelError(f"{of} depends on no free number, so it has no interval.")
        return lambda points: function(expectation.numbers(points))[0]

    def _doubt(self, doubt: str) -> None:
        """Keep a doubt, and warn of it at the line that called `fit` or `interval`."""
        if doubt not in self.doubts:
            self.doubts.append(doubt)
        warnings.warn(doubt, AccuracyWarning, stacklevel=3)


def progress_bar(progress: bool, *items: Any, unit: str) -> Any:
    """A bar that appears only if the work takes over two seconds."""
    hidden: dict[str, Any] = {}  # disable=False would overrule TQDM_DISABLE
    if not progress:
        hidden["disable"] = True
    return tqdm(*items, unit=unit, leave=False, delay=2, **hidden)
