"""Numbered weeks as dates. ISO's start on Monday, and those of the CDC and PAHO on Sunday."""

import datetime
from typing import NamedTuple

import pandas as pd

from . import headers

LAST_WEEKS = 52  # a year ends with this week, or the next


class Weeks(NamedTuple):
    """The first day of each row's week, or NaT; how they were read; and what is left open."""

    starts: pd.Series
    remark: str
    doubt: str


def week_start(year: int, week: int, *, sunday: bool) -> datetime.date:
    """The first day of a numbered week. In both calendars, week 1 contains 4 January."""
    start = _first_week(year, sunday) + datetime.timedelta(weeks=week - 1)
    if not _first_week(year, sunday) <= start < _first_week(year + 1, sunday):
        raise ValueError(week)
    return start


def _first_week(year: int, sunday: bool) -> datetime.date:
    """The Sunday or the Monday on or before 4 January."""
    day = datetime.date(year, 1, 4)
    days_into_week = day.weekday()
    if sunday:
        days_into_week = (days_into_week + 1) % 7
    return day - datetime.timedelta(days_into_week)


def from_numbers(years: pd.Series, weeks: pd.Series, header: str, sunday: bool | None) -> Weeks:
    """The weeks in the calendar that `sunday`, the header or the weeks themselves point to."""
    mended = _across_new_year(years, weeks)
    iso, cdc = (_starts(mended, weeks, sunday=choice) for choice in (False, True))
    remark, doubt = "", _wraps_within_a_year(mended, weeks)
    if sunday is None and headers.SUNDAY_WEEK.search(header):
        sunday = True
    if sunday is None:
        fits = [(starts.count(), -_gaps(starts)) for starts in (iso, cdc)]
        padded = (weeks.eq(53) & iso.isna() & cdc.isna()).any()  # then week 53 shows nothing
        if fits[1] > fits[0] and not padded:
            sunday, remark = True, "Weeks start on Sunday, as only that calendar fits."
        elif fits[0] == fits[1] or padded:
            doubt = f"{doubt} {_either_calendar(iso, cdc, header)}".strip()
    if not remark:
        remark = "Weeks start on Sunday." if sunday else "Weeks are ISO weeks, from Monday."
    moved = mended.ne(years) & years.notna()
    if moved.any():
        remark += f" Weeks around New Year go by their place in the file, as row {moved.idxmax()}."
    return Weeks(cdc if sunday else iso, remark, doubt)


def _starts(years: pd.Series, weeks: pd.Series, *, sunday: bool) -> pd.Series:
    """Each week's first day; NaT where its year has no such week."""
    known = [int(year) for year in years.dropna().unique()]
    firsts = {year: _first_week(year, sunday) for year in {*known, *(y + 1 for y in known)}}
    first_day = pd.Series(pd.DatetimeIndex(list(firsts.values())).as_unit("s"), list(firsts))
    this, following = (first_day.reindex(y).set_axis(years.index) for y in (years, years + 1))
    starts = this + pd.to_timedelta(7 * (weeks - 1), unit="D")
    return starts.where((weeks >= 1) & (starts < following)).dt.as_unit("s")


def _runs(years: pd.Series, weeks: pd.Series) -> pd.DataFrame:
    """The rows at which the week changes."""
    rows = pd.DataFrame({"year": years, "week": weeks}).dropna()
    return rows[rows.ne(rows.shift()).any(axis=1)]


def _across_new_year(years: pd.Series, weeks: pd.Series) -> pd.Series:
    """The years, mended where a week at New Year has the year of one of its days.

    In 2016-51, 2017-52, 2017-01 the second is the last week of 2016. In 2018-52, 2018-01, 2019-02
    it is the first of 2019. The rows may run backwards.
    """
    runs = _runs(years, weeks)
    shift = pd.Series(0, runs.index)
    for step in (1, -1):
        before, after = runs.shift(step), runs.shift(-step)
        turn = after["year"] == before["year"] + 1
        ends = (runs["week"] >= LAST_WEEKS) & (before["week"] == runs["week"] - 1)
        begins = (runs["week"] == 1) & (before["week"] >= LAST_WEEKS) & (after["week"] == 2)
        shift[turn & ends & (after["week"] == 1) & (runs["year"] == after["year"])] = -1
        shift[turn & begins & (runs["year"] == before["year"])] = 1
    return years + shift.reindex(years.index).ffill().fillna(0)


def _wraps_within_a_year(years: pd.Series, weeks: pd.Series) -> str:
    """A doubt if week 1 follows week 52 under one year, as when that is the year of a season."""
    runs = _runs(years, weeks)
    before = runs.shift()
    wraps = (runs["week"] == 1) & (before["week"] >= LAST_WEEKS) & (runs["year"] == before["year"])
    if not wraps.any() or runs.duplicated().any():
        return ""
    return (
        f"In row {wraps.idxmax()}, week 1 follows the last week of the same year, and is put "
        "before it. If a new year starts there, correct the years in the file."
    )


def _either_calendar(iso: pd.Series, cdc: pd.Series, header: str) -> str:
    """A doubt, if the header hints at Sunday, or the calendars lie more than a day apart."""
    apart = (iso - cdc).abs().max() > pd.Timedelta(days=1)
    if headers.MONDAY_WEEK.search(header) or not (apart or headers.EPI_WEEK.search(header)):
        return ""
    return (
        f"The weeks are read as ISO weeks, from Monday {iso.min().date()}. As epidemiological "
        f"weeks they would start on Sunday {cdc.min().date()}. Set week_start to monday or sunday."
    )


def _gaps(weeks: pd.Series) -> int:
    """How often the next week is missing."""
    return int((weeks.dropna().drop_duplicates().sort_values().diff().dt.days > 7).sum())
