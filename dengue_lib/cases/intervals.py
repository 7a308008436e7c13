"""Dated counts as an unbroken row of intervals, in which what is unknown is NaN."""

import numpy as np
import pandas as pd

from .errors import CaseFileError

DAY = pd.Timedelta(days=1)
STEPS = {
    "day": pd.DateOffset(days=1),
    "week": pd.DateOffset(days=7),
    "month": pd.DateOffset(months=1),
}
MOST_INTERVALS = 200_000


def spaced(counts: pd.Series, rows: pd.Series, unit: str) -> tuple[pd.Series, pd.Timestamp, str]:
    """The counts by the start of each interval, the end of the last, and the usual length.

    An interval runs to the next date. Where that is half as far again as usual, rows are missing.
    """
    dates = pd.DatetimeIndex(counts.index)
    gaps = np.diff(dates) / DAY
    by_month = len(gaps) and not dates.to_period("M").has_duplicates
    if unit == "month" or (by_month and (dates.is_month_end.all() or dates.day.nunique() == 1)):
        return _by_months(counts)
    lengths, seen = np.unique(gaps, return_counts=True)
    step = 7 if unit == "week" else int(lengths[seen >= seen.max() / 3].min())
    if (gaps < step / 2).any():
        step = int(gaps.min()) if (gaps == gaps.min()).sum() >= 5 else step
    if (short := gaps < step / 2).any():
        raise CaseFileError(
            f"Row {rows.iloc[short.argmax() + 1]} follows the date before it too soon for counts "
            f"that are {step} days apart. Correct its date, or leave it out with first and last."
        )
    long = gaps >= 1.5 * step
    regular = (
        long[:-2]
        & (gaps[:-2] == gaps[1:-1])
        & (gaps[:-2] == gaps[2:])
        & (counts.to_numpy()[1:-2] > 0)
    )
    if regular.any():
        raise CaseFileError(
            f"Around row {rows.iloc[regular.argmax() + 1]} the counts are "
            f"{gaps[regular.argmax()]:g} days apart, and elsewhere {step}. "
            "Choose one of these stretches with first and last."
        )
    check_length(dates, step)
    filler = [
        dates[i] + DAY * step * np.arange(1, max(2, round(gaps[i] / step)))
        for i in np.flatnonzero(long)
    ]
    every = dates.append([pd.DatetimeIndex(part) for part in filler]).sort_values()
    name = {1: "day", 7: "week"}.get(step, f"{step} days")
    return counts.reindex(every), dates[-1] + step * DAY, name


def _by_months(counts: pd.Series) -> tuple[pd.Series, pd.Timestamp, str]:
    """Months, quarters or years. The last day of a month stands for the interval that it ends."""
    starts = pd.DatetimeIndex(counts.index)
    months = int(np.gcd.reduce(np.diff(12 * starts.year + starts.month)))
    step = pd.DateOffset(months=months)
    if starts.is_month_end.all():
        starts = starts + DAY - step
    every = pd.date_range(starts[0], starts[-1], freq=step)
    name = "month" if months == 1 else f"{months} months"
    return counts.set_axis(starts).reindex(every), every[-1] + step, name


def check_length(dates: pd.DatetimeIndex, step: int) -> None:
    if (dates.max() - dates.min()) / DAY / step > MOST_INTERVALS:
        raise CaseFileError(
            f"From {dates.min().date()} to {dates.max().date()} are too many intervals."
        )


def summed(
    counts: pd.Series, end: pd.Timestamp, per: str, *, whole: bool
) -> tuple[pd.Series, pd.Timestamp]:
    """Weeks from the first date, or calendar months. One that lacks a count is missing.

    `whole` says that nothing is missing beyond the ends, as in a list of cases.
    """
    starts = pd.DatetimeIndex(counts.index)
    first = starts[0].replace(day=1) if per == "month" else starts[0]
    edges = pd.date_range(first, end - DAY + STEPS[per], freq=STEPS[per])
    inner = edges[(edges > starts[0]) & (edges < end)]
    if not inner.isin(starts).all():
        raise CaseFileError(f"The file's intervals do not add up to a {per}: leave per empty.")
    totals = counts.groupby(edges[edges.searchsorted(starts, side="right") - 1]).sum(skipna=False)
    if not whole:
        totals[(totals.index < starts[0]) | (edges[1:] > end)] = np.nan
    return totals, edges[-1]
