"""One reader for daily, weekly or monthly counts, and for lists with a row a case."""

import contextlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import intervals, numbers, totals
from .columns import ROWS, find_counts, find_dates
from .dates import Dates, from_text, week_start
from .errors import CaseFileError
from .sheets import read_table

MOST_FOOTNOTES = 5


@dataclass(frozen=True, eq=False)
class Cases:
    """`counts` by the first day of each interval, with NaN where unknown, up to the day `end`.

    `about` says which columns were taken, and how they were read.
    """

    counts: pd.Series
    end: pd.Timestamp
    about: str

    @property
    def edges(self) -> NDArray[np.float64]:
        """Where the intervals start and end, in days since the first."""
        dates = pd.DatetimeIndex([*self.counts.index, self.end])
        return np.asarray((dates - dates[0]) / intervals.DAY)

    def __repr__(self) -> str:
        return self.about


def read_cases(
    path: str | os.PathLike[str],
    *,
    column: str | int = "",
    date_column: str | int = "",
    first: Any = "",
    last: Any = "",
    per: str = "",
    day_first: bool | str = "",
    cumulative: bool | str = "",
    sheet: str = "",
) -> Cases:
    """Read a CSV file or a workbook. A date is the first day of its interval.

    The options settle what the file leaves open, and a `CaseFileError` names the one to use.
    Columns go by their header or their number; column="rows" says that each row is one case.
    Only intervals that start from `first` to `last` are kept. `per` sums to a "week" or a "month".
    """
    if per not in ("", *intervals.STEPS):
        raise CaseFileError(f"per must be day, week or month, not {per!r}.")
    table = read_table(Path(path).expanduser(), str(sheet))
    dates, sources = find_dates(table, str(date_column), _choice("day_first", day_first))
    dated = dates.values.notna()
    if not dated.any():
        raise CaseFileError(f"Column {sources[-1]!r} holds no valid date.")
    others = table if column else table.drop(columns=sources)
    name = find_counts(others[dated], dates.values[dated], str(column))
    remarks = [dates.remark, _undated(table, dates, sources, is_list=name is None)]
    days = dates.values[dated].sort_values(kind="stable")
    cells = table[sources[0]][dated]
    since, until = _date("first", first, dates, cells), _date("last", last, dates, cells)
    chosen = days[days.between(since or days.min(), until or days.max())]
    if chosen.nunique() < 2:
        span = f"{days.min().date()} to {days.max().date()}"
        raise CaseFileError(f"Fewer than two dates are left to read. The file runs from {span}.")
    if name is None:
        counts, end, unit = _tallied(chosen, dates.unit, since)
    else:
        running = _choice("cumulative", cumulative)
        counts, end, unit = _counts(table[name], days, chosen, dates.unit, running)
    if per and per != unit:
        listed_to = end
        (counts, end), unit = intervals.summed(counts, end, per, whole=name is None), per
        if name is None and end > listed_to:
            remarks.append(f"The last {per} is taken to have no case after {chosen.max().date()}.")
    if counts.isna().all():
        raise CaseFileError(
            f"Every {unit} lacks a count in column {name!r}. Check the column, or leave per empty."
        )
    counts = counts.astype(float).rename("cases").rename_axis("start")
    counts.index = pd.DatetimeIndex(counts.index, freq=None).as_unit("s")
    length = unit if unit[0].isdigit() else f"a {unit}"
    about = (
        f"{counts.sum():,.0f} cases in {len(counts):,} intervals of {length}, "
        f"from {counts.index[0].date()} to {(end - intervals.DAY).date()}. "
        f"Dates come from {' and '.join(map(repr, sources))}, and "
        + ("each row is one case." if name is None else f"counts from {name!r}.")
    )
    remarks.append(f"Intervals without a count: {counts.isna().sum():,}." if counts.hasnans else "")
    return Cases(counts, end, " ".join(filter(None, [about, *remarks])))


def _choice(option: str, given: bool | str | None) -> bool | None:
    answers = {"": None, "none": None, "yes": True, "true": True, "no": False, "false": False}
    if str(given).lower() not in answers:
        raise CaseFileError(f"{option} must be yes or no, not {given!r}.")
    return answers[str(given).lower()]


def _date(option: str, given: Any, dates: Dates, cells: pd.Series) -> pd.Timestamp | None:
    """A date that is spelled as in the file means the same as there, and so does a week."""
    if given is None or given == "":
        return None
    if (same := cells == str(given)).any() and dates.values[cells.index[same]].nunique() == 1:
        return pd.Timestamp(dates.values[same.idxmax()])
    try:
        found = from_text(pd.Series([str(given)]), None)
    except CaseFileError:
        found = None
    if found is None or found.values.hasnans:
        raise CaseFileError(f"{option} must be a date such as 2011-09-01, not {given!r}.")
    day = pd.Timestamp(found.values[0])
    if found.unit == "week" and day.day_of_week == 0 and dates.values.min().day_of_week == 6:
        with contextlib.suppress(ValueError):  # a week 53 that the Sunday calendar lacks
            day = pd.Timestamp(week_start(*day.isocalendar()[:2], sunday=True))
    if option == "last" and found.unit:
        return day + intervals.STEPS[found.unit] - intervals.DAY
    return day


def _undated(table: pd.DataFrame, dates: Dates, sources: list[str], *, is_list: bool) -> str:
    """A total or a note at either end is passed over; and so is a listed case without a date."""
    text = table[sources[0]][dates.values.isna()]
    below = text.index > dates.values.last_valid_index()
    ends = below | ((text.index == table.index[0]) & (text != "").to_numpy())
    footer = ends & ~text.str.contains(r"^\d").to_numpy() & (ends.sum() <= MOST_FOOTNOTES)
    unknown = text.str.lower().isin(numbers.MISSING).to_numpy() & is_list
    if (wrong := ~(footer | unknown)).any():
        row = text.index[wrong.argmax()]
        cells = " ".join(table.loc[row, sources])[:40]
        raise CaseFileError(
            f"Row {row}, column {sources[-1]!r}: {cells!r} is not a date. Correct or remove it. "
            f"{dates.remark}".strip()
        )
    return (
        f"Rows without a date are left out: {len(text):,}, from row {text.index[0]}."
        if len(text)
        else ""
    )


def _tallied(
    days: pd.Series, unit: str, since: pd.Timestamp | None
) -> tuple[pd.Series, pd.Timestamp, str]:
    """In a list of cases, a day without a row had none. Dates may stand for weeks or months."""
    intervals.check_length(pd.DatetimeIndex(days), 1)
    if not unit and days.nunique() > 3:
        weekly, monthly = days.dt.day_of_week.nunique() == 1, (days.dt.day == 1).all()
        unit = "month" if monthly else "week" if weekly else ""
    step = intervals.STEPS[unit or "day"]
    every = pd.date_range(days.min() if unit or not since else since, days.max(), freq=step)
    return days.value_counts().reindex(every, fill_value=0), every[-1] + step, unit or "day"


def _counts(
    column: pd.Series, days: pd.Series, chosen: pd.Series, unit: str, cumulative: bool | None
) -> tuple[pd.Series, pd.Timestamp, str]:
    if (again := chosen.duplicated()).any():
        rows = chosen.index[chosen == chosen[again.idxmax()]]
        raise CaseFileError(
            f"Rows {rows[0]} and {rows[1]} have the same date, {chosen[rows[0]].date()}. Add up or "
            f"remove such rows; or, if each row is one case, set column to {ROWS!r}."
        )
    before = days[days < chosen.iloc[0]].tail(1 if cumulative else 0)
    used = pd.concat([before, chosen])
    values = numbers.counts(column[used.index]).set_axis(used)
    if cumulative is None:
        once = days.drop_duplicates()
        totals.refuse_if_running(numbers.numbers(column[once.index]).set_axis(once))
    rows = pd.Series(used.index, used)
    counts, end, unit = intervals.spaced(values, rows, unit)
    if cumulative:
        counts = totals.new_cases(counts, rows)
        counts = counts[counts.index > before.iloc[0]] if len(before) else counts
    return counts, end, unit
