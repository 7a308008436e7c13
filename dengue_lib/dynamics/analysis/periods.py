"""What periodic orbits and the periodic threshold share: checking a period, and shooting."""

from collections.abc import Callable

import numpy as np

from ..equations.errors import ModelError, unsuited
from ..equations.model import Array, finite
from .bifurcations.continuation import newton
from .equilibria.stability import Spectrum
from .equilibria.totals import Totals

OnePeriod = Callable[[Array], tuple[Array, Array]]
"""From the logarithms of some states: the same one period later, and its derivatives."""

TRIES = 30
CLOSE = 1e-7  # in the logarithms; a period is solved about a hundred times as precisely


def check_positive(period: float) -> None:
    """Refuse a period that is no positive number."""
    if not finite("The period", period) > 0:
        raise ModelError(f"The period must be positive, not {period:g}.")


def check_repeats(now: Array, later: Array, period: float) -> None:
    """Refuse rates, `[time, equation]`, that are not the same one period later.

    A period given to five digits passes. So does a table that ends with it, and gives NaN.
    """
    noise = 1e-5 * np.ptp(now, axis=0) + 1e-9 * np.abs(now).max(axis=0)
    if (np.abs(later - now) > noise).any():
        raise unsuited(
            f"The model does not repeat after {period:g}: give the period of its seasons."
        )


def shoot(
    one_period: OnePeriod, guess: Array, totals: Totals | None = None
) -> tuple[Array, Spectrum]:
    """The logarithms that one period returns to themselves, and the Floquet multipliers there.

    Where such states form a line, the `totals` choose among them.
    """
    n, identity = len(guess), np.eye(len(guess))
    totals = totals or Totals.none(n)
    held = totals.values != 0
    laws = totals.laws[held] / totals.values[held, None]  # so that each comes to 1

    def mismatch(logs: Array) -> tuple[Array, Array]:
        end, monodromy = one_period(logs)
        parts = laws * np.exp(logs)
        return np.r_[end - logs, parts.sum(axis=1) - 1], np.vstack([monodromy - identity, parts])

    logs, slope = newton(mismatch, guess, TRIES, CLOSE)
    return logs, np.linalg.eigvals(slope[:n] + identity).astype(complex)
