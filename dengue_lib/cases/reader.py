"""One reader for daily, weekly or monthly counts, and for lists with a row a case."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import intervals, numbers
from .columns import ROWS, find_counts, find_dates
from .dates import Dates, from_text
from .errors import CaseFileError
from .sheets import read_table

LONGEST_RISE = 6  # counts that never fall over this many intervals may be running totals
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
    since, until = _date("first", first), _date("last", last)
    chosen = days[days.between(since or days.min(), until or days.max())]
    if chosen.nunique() < 2:
        span = f"{days.min().date()} to {days.max().date()}"
        raise CaseFileError(f"Fewer than two dates are left to read. The file runs from {span}.")
    if name is None:
        counts, end, unit = _tallied(chosen, dates.unit, since)
    else:
        values = _counts(table[name], days, chosen, _choice("cumulative", cumulative))
        counts, end, unit = intervals.spaced(
            values.set_axis(chosen), chosen.index.to_series(), dates.unit
        )
    if per and per != unit:
        (counts, end), unit = intervals.summed(counts, end, per, whole=name is None), per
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


def _date(option: str, given: Any) -> pd.Timestamp | None:
    if given is None or given == "":
        return None
    try:
        found = from_text(pd.Series([str(given)]), None)
    except CaseFileError:
        found = None
    if found is None or found.values.hasnans:
        raise CaseFileError(f"{option} must be a date such as 2011-09-01, not {given!r}.")
    if option == "last" and found.unit:
        return pd.Timestamp(found.values[0] + intervals.STEPS[found.unit] - intervals.DAY)
    return pd.Timestamp(found.values[0])


def _undated(table: pd.DataFrame, dates: Dates, sources: list[str], *, is_list: bool) -> str:
    """A footer, such as a total, is passed over; and so is a listed case that has no date."""
    text = table[sources[0]][dates.values.isna()]
    below = text.index > dates.values.last_valid_index()
    footer = below & ~text.str.match(r"\d").to_numpy() & (below.sum() <= MOST_FOOTNOTES)
    unknown = text.str.lower().isin(numbers.MISSING).to_numpy() & is_list
    if (wrong := ~(footer | unknown)).any():
        row = text.index[wrong.argmax()]
        cells = " ".join(table.loc[row, sources])[:40]
        raise CaseFileError(
            f"Row {row}, column {sources[-1]!r}: {cells!r} is not a date. Correct or remove it."
        )
    return (
        f"Rows without a date are left out: {len(text):,}, from row {text.index[0]}."
        if len(text)
        else ""
    )


def _tallied(
    days: pd.Series, unit: str, since: pd.Timestamp | None
) -> tuple[pd.Series, pd.Timestamp, str]:
    """In a list of cases, a day without a row had none."""
    intervals.check_length(pd.DatetimeIndex(days), 1)
    step = intervals.STEPS[unit or "day"]
    every = pd.date_range(days.min() if unit or not since else since, days.max(), freq=step)
    return days.value_counts().reindex(every, fill_value=0), every[-1] + step, unit or "day"


def _counts(
    column: pd.Series, days: pd.Series, chosen: pd.Series, cumulative: bool | None
) -> pd.Series:
    if (again := chosen.duplicated()).any():
        rows = chosen.index[chosen == chosen[again.idxmax()]]
        raise CaseFileError(
            f"Rows {rows[0]} and {rows[1]} have the same date, {chosen[rows[0]].date()}. Add up or "
            f"remove such rows; or, if each row is one case, set column to {ROWS!r}."
        )
    values = numbers.counts(column[chosen.index])
    if cumulative is None:
        known = numbers.numbers(column[days.index]).dropna()
        rising = (known.diff().iloc[1:] >= 0).mean() >= 0.95 and known.nunique() > 3
        if rising and len(known) >= LONGEST_RISE and known.iloc[-1] >= 0.9 * known.max():
            raise CaseFileError(
                f"Column {column.name!r} hardly ever falls, so it may hold running totals. "
                "Set cumulative to yes or no."
            )
    if not cumulative:
        return values
    before = days.index[days < chosen.iloc[0]][-1:]
    totals = numbers.counts(column[before.append(chosen.index)])
    new = pd.Series(np.diff(totals, prepend=0), totals.index)[chosen.index]
    if (new < 0).any():
        raise CaseFileError(
            f"Row {new.lt(0).idxmax()}, column {column.name!r}: the running total falls."
        )
    return new
