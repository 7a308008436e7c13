"""Running totals: telling them from new cases, and turning them into those."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .errors import CaseFileError
from .headers import CUMULATIVE, YEAR_TO_DATE
from .ledger import EARLIER, Ledger

LONGEST_RISE = 6  # counts that never fall over this many intervals may be running totals
SMALL_REVISION = 0.95  # a total that keeps more than this share of itself may have been revised
MOST_FALLS = 0.05  # the share of entries that may fall without an excuse
DAYS_INTO_A_WEEK = (3, 0, 6)  # a week may go by the year of its fourth, first or last day
HALF_A_YEAR = 182  # days
NEAR_PEAK = 0.9  # a total that never restarts ends at this share of its highest value, or above


def refuse_if_running(values: pd.Series) -> str:
    """Ask the caller about `values`, by date, if they look like running totals.

    Real totals rise unevenly. So a straight line is read as it stands, and a doubt is returned.
    """
    known, headed = values.dropna(), CUMULATIVE.search(str(values.name))
    if not headed and not _keeps_rising(known):
        return ""
    reason = "has a header that says it" if headed else "hardly ever falls, so it"
    question = (
        f"Column {values.name!r} {reason} may hold running totals. Set cumulative to yes or no."
    )
    if headed or known.diff().nunique() > 1:
        raise CaseFileError(question)
    return question


def _keeps_rising(known: pd.Series) -> bool:
    """A total may be revised a little now and then, or restart each year."""
    if len(known) < LONGEST_RISE or known.nunique() <= 3:
        return False
    falls = known.diff() < 0
    restarts = falls & _new_year(known)
    if restarts.sum() > len(known) / 4:  # yearly counts are no totals that restart
        restarts[:] = False
    revised = falls & ~restarts & (known > SMALL_REVISION * known.shift())
    unexcused = falls & ~restarts
    if revised.sum() <= max(1, len(known) / 10):  # revisions are rare
        unexcused &= ~revised
    ends_high = known.iloc[-1] >= NEAR_PEAK * known.max()
    return bool(unexcused.mean() <= MOST_FALLS and (restarts.any() or ends_high))


def years_of(totals: pd.Series, every: pd.Series, ledger: Ledger) -> tuple[pd.Series, str]:
    """A number for each interval that goes up where the totals restart; and a doubt about that.

    Totals that restart in one year do in all, even where a quiet year hides the fall. So `every`,
    the whole column by date, decides.
    """
    every = every.dropna()
    restarts = _new_year(every) & (every < SMALL_REVISION * every.shift())
    if restarts.any() or YEAR_TO_DATE.search(str(totals.name)):
        is_daily = np.diff(totals.index).min() < pd.Timedelta(days=7)
        ways = [0] if is_daily else DAYS_INTO_A_WEEK
        days = max(ways, key=lambda days: (_new_year(every, [days]) & restarts).sum())
        seen = _new_year(totals) & totals.index.isin(every.index[restarts])
        beside = seen.shift(1, fill_value=False) | seen.shift(-1, fill_value=False)
        return (seen | (_new_year(totals, [days]) & ~beside)).cumsum(), ""
    could_hide = _new_year(totals) & totals.shift().between(1, totals.diff().max())
    is_likely = False
    if could_hide.any():
        day = could_hide.idxmax()
        is_likely = (day - every.index[0]).days > HALF_A_YEAR  # all of which was that quiet
        ledger.assumed = (
            f"The totals are read as running on through New Year, at {day.date()}. If they restart "
            "there, put 'ytd' in their header."
        )
    return pd.Series(0, totals.index), ledger.assumed if is_likely else ""


def new_cases(
    totals: pd.Series, years: pd.Series, rows: pd.Series, has_base: bool, ledger: Ledger
) -> pd.Series:
    """`totals` has an entry for every interval; `rows` has the file's row of each date.

    With `has_base`, the first total only says how many cases came before. Otherwise it is missing
    if it exceeds every later rise, as it then holds earlier cases.
    """
    known = totals.dropna()
    rises = known.groupby(years).diff().fillna(known)  # each year rises from zero
    if (rises < 0).any():
        raise CaseFileError(
            f"Row {rows.iloc[rows.index.searchsorted(rises.lt(0).idxmax())]}, column "
            f"{totals.name!r}: the running total falls. Correct the total before it, or leave that "
            "one empty."
        )
    ledger.in_rows += known.groupby(years).last().sum()
    new = totals - totals.shift().mask(years.diff() > 0, 0)
    first = totals.iloc[:1].sum()
    if has_base:
        ledger.in_rows -= first
    elif first > new.max():
        ledger.leave(first, EARLIER)
    else:
        new.iloc[0] = totals.iloc[0]
    after_gap = rises[new[known.index].isna() & (known.index != totals.index[0])]
    is_first = (after_gap.index == known.index.min()) & (years[after_gap.index] == 0)
    ledger.leave(after_gap[is_first].sum(), EARLIER)
    ledger.leave(
        after_gap[~is_first].sum(),
        "in rises across a missing total, which belong to no one interval",
    )
    return new


def _new_year(series: pd.Series, ways: Iterable[int] = DAYS_INTO_A_WEEK) -> pd.Series:
    """Is it a year's first entry, in one of these ways of dating a week?"""
    years = (pd.Series((series.index + pd.Timedelta(days=d)).year, series.index) for d in ways)
    return pd.concat([year.diff() > 0 for year in years], axis=1).any(axis=1)
