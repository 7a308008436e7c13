"""Dates that are written as plain numbers, in one column or in several."""

import numpy as np
import pandas as pd

from .columns import listed
from .dates import Dates, Hints, from_text, holds_dates
from .errors import CaseFileError
from .headers import CASES, DAY, MONTH, WEEK
from .numbers import is_numeric, numbers
from .spellings import FIRST_YEAR, LAST_YEAR
from .words import LANGUAGES

EPOCHS = {1900: "1899-12-30", 1904: "1904-01-01"}  # a spreadsheet's day 0
DAY_NUMBERS = (20_000, 80_000)  # a spreadsheet's, from 1954 to 2119
STEADY = 0.7  # the share of rows in which a week or a month moves on by one

Found = tuple[Dates, list[str]]
"""The dates, and the columns from which they come."""
Numeric = dict[str, pd.Series]
"""The columns that hold numbers, as numbers."""


def from_numbers(table: pd.DataFrame, hints: Hints, *, is_named: bool) -> Found:
    """A year with a week or a month; or one column of 201136, or of a spreadsheet's day numbers.

    `is_named` says that the caller has named these columns, so each is part of the date.
    """
    numeric = [name for name in table if is_numeric(table[name])]
    values = {name: numbers(table[name]).replace(np.inf, np.nan) for name in numeric}
    years = _within(values, FIRST_YEAR, LAST_YEAR)
    if years:
        found = _beside_year(table, values, years[0], hints, is_named)
        if found:
            return found
    for name in _within(values, 100 * FIRST_YEAR + 1, 100 * LAST_YEAR + 53):
        if (values[name].dropna() % 100).between(1, 53).all() and values[name].nunique() > 1:
            return _from_six_digits(values[name], hints), [name]
    for name in _within(values, *DAY_NUMBERS):
        if values[name].nunique() > 1 and not CASES.search(name):
            epoch = 1904 if hints.from_1904 else 1900
            days = pd.Timestamp(EPOCHS[epoch]).as_unit("s") + pd.to_timedelta(values[name], "D")
            remark = f"Dates are a spreadsheet's day numbers, counted from {epoch}."
            return Dates(days, remark=remark), [name]
    raise CaseFileError(
        f"None of the columns {listed([*table.columns])} holds dates, such as 2011-09-01 or "
        "2011-W36, or a year beside a week. If the dates lack their year, set year. If they stand "
        f"in several columns, name these in date_column. Months may be named in {LANGUAGES}."
    )


def _from_six_digits(values: pd.Series, hints: Hints) -> Dates:
    """Read numbers such as 201109 as weeks or as months.

    Months get a warning, unless the header says "month" or January follows December.
    """
    text = _spelled(values)
    dates = from_text(text.str[:4] + "-" + text.str[4:], hints)
    turns = (values + 89).isin(values.dropna()) & (values % 100 == 12)
    if dates.unit != "month" or MONTH.search(str(values.name)) or turns.any():
        return dates
    return dates._replace(
        doubt=f"Column {values.name!r} is read as months, but may count weeks. For weeks, set "
        "week_start to monday or sunday; for months, head it 'month'."
    )


def _within(values: Numeric, low: int, high: int) -> list[str]:
    """The columns that hold only whole numbers from `low` to `high`."""
    names = []
    for name, column in values.items():
        known = column.dropna()
        if len(known) and (known.between(low, high) & (known % 1 == 0)).all():
            names.append(name)
    return names


def _spelled(values: pd.Series) -> pd.Series:
    """Whole numbers as text, empty where missing."""
    return values.astype("Int64").astype(str).fillna("")


def _beside_year(
    table: pd.DataFrame, values: Numeric, year: str, hints: Hints, is_named: bool
) -> Found | None:
    """Read dates from a column of years and a column of weeks or months (numbers or names).

    A year may be written only in its first row.
    """
    years = _spelled(values[year].ffill())
    parts = {name: column for name, column in values.items() if not CASES.search(name)}
    weeks = [name for name in _within(parts, 1, 53) if WEEK.search(name)]
    months = [name for name in _within(parts, 1, 12) if MONTH.search(name)]
    if not weeks and not months:
        for name in table:
            if name in values:
                continue
            text = (table[name] + " " + years).rename(name)
            if holds_dates(text):
                return from_text(text, hints), [year, name]
        weeks, months = _by_their_values(parts, year, hints, is_named)
    if weeks:
        text = _joined(years + "W", values, weeks[0]).rename(f"{year}, {weeks[0]}")
        return from_text(text, hints), [year, weeks[0]]
    if not months:
        return None
    hints = hints._replace(sunday=None)  # these are no weeks
    text = _joined(years + "-", values, months[0])
    day = _day_column(text, values, months[0], is_named)
    if day:
        return from_text(text + "-" + _spelled(values[day]), hints), [year, months[0], day]
    return from_text(text, hints), [year, months[0]]


def _by_their_values(
    values: Numeric, year: str, hints: Hints, is_named: bool
) -> tuple[list[str], list[str]]:
    """The columns that run like weeks, and those that run like months, whatever their headers."""
    small = _within(values, 1, 53)
    if is_named and len(small) == 2 and values[small[0]].max() <= 12:
        return [], small[:1]  # a year, a month and a day
    if not (is_named and len(small) == 1):
        small = [n for n in small if (values[n].diff().abs().dropna() == 1).mean() > STEADY]
    weeks = [name for name in small if values[name].max() > 12 or hints.sunday is not None]
    months = [name for name in small if values[name].max() == 12 and values[year].nunique() > 1]
    if small and not weeks and not months:
        raise CaseFileError(
            f"Column {small[0]!r} may count weeks or months. For weeks, set week_start to monday "
            "or sunday; for months, head it 'month'."
        )
    return weeks, months


def _joined(prefix: pd.Series, values: Numeric, name: str) -> pd.Series:
    """Each row's prefix with its number in the column `name`; empty where that is missing."""
    return (prefix + _spelled(values[name])).rename(name).where(values[name].notna(), "")


def _day_column(months: pd.Series, values: Numeric, month: str, is_named: bool) -> str | None:
    """The column that tells the rows of a month apart, if one is still left for the counts."""
    others = [name for name in _within(values, 1, 31) if name != month and not CASES.search(name)]
    headed = [name for name in others if is_named or DAY.fullmatch(name)]
    if headed:
        return headed[0]
    if not months.duplicated().any() or len(values) <= 3:
        return None
    for name in others:
        if not pd.concat([months, values[name]], axis=1).duplicated().any():
            return name
    return None
