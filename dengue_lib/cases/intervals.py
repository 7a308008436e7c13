"""Dated counts as an unbroken row of intervals, in which what is unknown is NaN."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .errors import CaseFileError
from .ledger import Ledger

DAY = pd.Timedelta(days=1)
STEPS = {
    "day": pd.DateOffset(days=1),
    "week": pd.DateOffset(days=7),
    "month": pd.DateOffset(months=1),
}
FEW_DAYS = 4  # a gap this short is no week of uneven length
IN_STEP = 2 / 3  # of the dates: where so many keep one step, the rest are strays
MOST_INTERVALS = 200_000  # guards memory against a mistyped year
LONG_GAP = 1.5  # times the usual step: from here on, rows are missing
ENOUGH_SHORT_GAPS = 5  # so many equal short gaps are the true step, and no slips


class Intervals(NamedTuple):
    """Counts by the start of each interval, the end of the last, and the usual length in words."""

    counts: pd.Series
    end: pd.Timestamp
    unit: str


def spaced(counts: pd.Series, unit: str, *, fill: float | None, months: int = 0) -> Intervals:
    """Counts by date as intervals.

    An interval runs to the next date. Where that is half as far again as usual, rows are missing.
    `fill` is their count, if the file is known to leave out rows. `months` is the length of
    each, where the rows themselves say so.
    """
    dates = pd.DatetimeIndex(counts.index)
    absent = np.nan if fill is None else fill
    if unit == "month" or (unit != "week" and _are_months(dates)):
        return _by_months(counts, absent, months or int(fill is not None and unit == "month"))
    gaps = np.diff(dates) / DAY
    step = _usual_step(gaps, unit)
    if fill is not None and not unit and _is_sparse(gaps, step):
        step = int(np.gcd.reduce(gaps.astype(int)))
    check_length(dates, step)
    filler = []
    for i in np.flatnonzero(gaps >= LONG_GAP * step):
        parts = max(2, round(gaps[i] / step))
        filler.append(pd.DatetimeIndex(dates[i] + DAY * step * np.arange(1, parts)))
    every = dates.append(filler).sort_values()
    name = {1: "day", 7: "week"}.get(step, f"{step} days")
    return Intervals(counts.reindex(every, fill_value=absent), dates[-1] + step * DAY, name)


def tallied(days: pd.Series, unit: str, since: pd.Timestamp | None) -> Intervals:
    """Count a list of cases by day, or by week or month if its dates stand for those.

    An interval without a row has zero cases.
    """
    check_length(pd.DatetimeIndex(days), 1)
    if not unit and days.nunique() > 3:  # fewer could share a weekday by chance
        if (days.dt.day == 1).all():
            unit = "month"
        elif days.dt.day_of_week.nunique() == 1:
            unit = "week"
    start = days.min()
    if since and not unit:
        start = since
    unit = unit or "day"
    every = pd.date_range(start, days.max(), freq=STEPS[unit])
    counts = days.value_counts().reindex(every, fill_value=0)
    return Intervals(counts, every[-1] + STEPS[unit], unit)


def _are_months(dates: pd.DatetimeIndex) -> bool:
    """Is each date in a month of its own, and all on the same day of it, or on its last?"""
    if len(dates) < 2 or dates.to_period("M").has_duplicates:
        return False
    return bool((dates.day == np.minimum(dates.day.max(), dates.days_in_month)).all())


def _usual_step(gaps: NDArray[np.float64], unit: str) -> int:
    """The shortest gap, in days, that is at least a third as common as the commonest."""
    if unit == "week":
        step = 7
    else:
        lengths, seen = np.unique(gaps, return_counts=True)
        step = int(lengths[seen >= seen.max() / 3].min())
    if (gaps < step / 2).any() and (gaps == gaps.min()).sum() >= ENOUGH_SHORT_GAPS:
        return int(gaps.min())
    return step


def _is_sparse(gaps: NDArray[np.float64], step: int) -> bool:
    """In a file without its zeros: is the usual gap chance, and the true step a shorter one?"""
    days = np.cumsum([0, *gaps]).astype(int)
    if step <= FEW_DAYS or not (days % 7).any():
        return True
    has_strays = np.bincount(days % step).max() >= IN_STEP * len(days)
    return not has_strays and bool(np.abs(gaps / step - np.round(gaps / step)).max() > 1 / 3)


def _by_months(counts: pd.Series, absent: float, months: int) -> Intervals:
    """Arrange the counts in intervals of months, quarters or years.

    If all dates are the last days of months, each stands for the interval that it ends.
    """
    dates = pd.DatetimeIndex(counts.index)
    numbers = np.asarray(12 * dates.year + dates.month)
    months = months or int(np.gcd.reduce(np.diff(numbers)))
    first, day = dates[0].replace(day=1), int(dates.day.max())
    if dates.is_month_end.all():
        first, day = first - pd.DateOffset(months=months - 1), 1
    steps = np.arange(0, numbers[-1] - numbers[0] + months + 1, months)
    # Each edge is counted from the first, so that February does not pull the later ones back.
    edges = pd.DatetimeIndex([first + pd.DateOffset(months=int(n), day=day) for n in steps])
    every = counts.set_axis(numbers - numbers[0]).reindex(steps[:-1], fill_value=absent)
    name = "month" if months == 1 else f"{months} months"
    return Intervals(every.set_axis(edges[:-1]), edges[-1], name)


def check_length(dates: pd.DatetimeIndex, step: int) -> None:
    """Refuse dates that span too many intervals of `step` days."""
    if (dates.max() - dates.min()) / DAY / step > MOST_INTERVALS:
        raise CaseFileError(
            f"From {dates.min().date()} to {dates.max().date()} are too many intervals."
        )


def summed(
    fine: Intervals, per: str, cut: pd.Series | None, sunday: bool | None, ledger: Ledger
) -> Intervals:
    """Weeks from the first date, or calendar months. One that lacks a count is missing.

    A list of cases lacks nothing beyond its ends but `cut`, the dates that were not chosen; counts
    have None there. `sunday` makes weeks start on Sunday, or on Monday.
    """
    counts, end = fine.counts, fine.end
    starts = pd.DatetimeIndex(counts.index)
    first = starts[0]
    if per == "month":
        first = first.replace(day=1)
    elif per == "week" and sunday is not None:
        first -= DAY * ((first.day_of_week + sunday) % 7)
    edges = pd.date_range(first, end - DAY + STEPS[per], freq=STEPS[per])
    inner = edges[(edges > starts[0]) & (edges < end)]
    if not inner.isin(starts).all():
        raise CaseFileError(f"The file's intervals do not add up to a {per}: leave per empty.")
    belongs_to = edges[edges.searchsorted(starts, side="right") - 1]
    sums = counts.groupby(belongs_to)
    lacks = sums.count() < sums.size()
    if cut is None:
        lacks |= (lacks.index < starts[0]) | (edges[1:] > end)
    else:
        lacks |= lacks.index.isin(edges[edges.searchsorted(cut[cut >= edges[0]], side="right") - 1])
    ledger.leave(sums.sum()[lacks].sum(), f"in {per}s that lack a part")
    return Intervals(sums.sum().mask(lacks), edges[-1], per)
