"""A column as dates. What one cell leaves open, the other cells settle."""

import contextlib
import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import headers, weeks
from .errors import CaseFileError
from .numbers import sample
from .spellings import TIME, Parts, is_date, parse


class Hints(NamedTuple):
    """What the caller or the file has said about the dates; None where that is left open."""

    day_first: bool | None = None
    sunday: bool | None = None
    year: int | None = None
    from_1904: bool = False


class Dates(NamedTuple):
    """NaT where a row has none. `unit` is "week" or "month" if the spelling says so.

    `spare` marks the rows of a week 53 in a year that has none.
    """

    values: pd.Series
    unit: str = ""
    remark: str = ""
    doubt: str = ""
    spare: pd.Series | None = None


def holds_dates(column: pd.Series) -> bool:
    """Whether at least half of what is filled in is spelled like a date."""
    cells = sample(column)
    return bool(len(cells) and cells.map(is_date).mean() >= 0.5)


@dataclass(frozen=True, eq=False)
class _Parsed:
    """A column with each distinct text parsed once: `codes` gives each row's place in `parts`."""

    column: pd.Series
    codes: NDArray[np.intp]
    parts: list[Parts | None]

    def read(self, to_date: Callable[[Parts], datetime.date]) -> pd.Series:
        """Each row's date under one reading of the parts, or NaT where the calendar has none."""
        dates: list[datetime.date | None] = [None] * len(self.parts)
        for i, part in enumerate(self.parts):
            if part:
                with contextlib.suppress(ValueError):
                    dates[i] = to_date(part)
        days = pd.DatetimeIndex(dates).as_unit("s")
        return pd.Series(days[self.codes], self.column.index, name=self.column.name)

    def numbers(self, field: str) -> pd.Series:
        """One of the parts for each row, or NaN."""
        found = np.array([getattr(part, field, np.nan) for part in self.parts], dtype=float)
        return pd.Series(found[self.codes], self.column.index, name=self.column.name)

    def without(self, kinds: set[str]) -> "_Parsed":
        """A copy in which the cells of these kinds do not count as dates."""
        parts = list(self.parts)
        for i, part in enumerate(parts):
            if part and part.kind in kinds:
                parts[i] = None
        return replace(self, parts=parts)


def from_text(column: pd.Series, hints: Hints) -> Dates:
    """The dates in a column of text."""
    codes, texts = pd.factorize(column.str.replace(TIME, "", regex=True))
    parsed = _Parsed(column, codes, [parse(text) for text in texts])
    found = [part for part in parsed.parts if part]
    kinds = {part.kind for part in found}
    if kinds == {"week"} or (kinds == {"month"} and _are_weeks(str(column.name), found, hints)):
        return _as_weeks(parsed, hints)
    if kinds != {"month"}:
        parsed = parsed.without({"week", "month"})
    _refuse_lookalikes(column, dict(zip(texts, parsed.parts, strict=True)))
    if kinds == {"month"}:
        return Dates(parsed.read(_month_first), "month")
    if "either" in kinds:
        dates = _in_either_order(parsed, hints.day_first)
    else:
        dates = Dates(parsed.read(_month_first))
    unknown = next((part.unknown for part in found if part.unknown), "")
    if unknown:
        doubt = f"Column {column.name!r}: the word {unknown!r} beside a date is not understood."
        return dates._replace(doubt=f"{doubt} Check that each date is its interval's first day.")
    return dates


def _month_first(part: Parts) -> datetime.date:
    """The parts read as a year, a month and a day."""
    return datetime.date(part.year, part.first, part.second)


def _day_first(part: Parts) -> datetime.date:
    """The parts read with the day first, where the spelling leaves that open."""
    if part.kind == "either":
        return datetime.date(part.year, part.second, part.first)
    return _month_first(part)


def _as_weeks(parsed: _Parsed, hints: Hints) -> Dates:
    """The parts read as a year and a week."""
    numbers = parsed.numbers("first")
    header = f"{parsed.column.name} {sample(parsed.column).iloc[0]}"
    if re.search(r" \d{4}-W\d\d$", header) and not headers.EPI_WEEK.search(header):
        header += " ISO"  # the standard's own spelling
    starts, remark, doubt = weeks.from_numbers(
        parsed.numbers("year"), numbers, header, hints.sunday
    )
    return Dates(starts, "week", remark, doubt, spare=numbers.eq(53) & starts.isna())


def _in_either_order(parsed: _Parsed, day_first: bool | None) -> Dates:
    """Dates such as 01/02/2011: in the order given, or in the one that makes more of them valid."""
    month_day, day_month = parsed.read(_month_first), parsed.read(_day_first)
    if day_first is None:
        if day_month.count() == month_day.count() and not day_month.equals(month_day):
            column = parsed.column
            row = (day_month.ne(month_day) & day_month.notna()).idxmax()
            raise CaseFileError(
                f"Row {row}, column {column.name!r}: {column[row]!r} may have the day or the month "
                "first. Set day_first to yes or no."
            )
        day_first = day_month.count() >= month_day.count()
    if day_first:
        return Dates(day_month, remark="Dates have the day first.")
    return Dates(month_day, remark="Dates have the month first.")


def _are_weeks(header: str, found: list[Parts], hints: Hints) -> bool:
    """Do texts such as 2011-03 mean weeks, rather than months?"""
    if headers.MONTH.search(header) or headers.WEEK.search(header):
        return not headers.MONTH.search(header)
    return max(part.first for part in found) > 12 or hints.sunday is not None


def _refuse_lookalikes(column: pd.Series, spelled: dict[str, Parts | None]) -> None:
    """Refuse spellings that would be read as valid dates, but far from the intended ones."""
    found = {text: part for text, part in spelled.items() if part}
    either = [part for part in found.values() if part.kind == "either"]
    days = [part for part in found.values() if part.kind == "day"]
    months = [part for part in found.values() if part.kind == "month"]
    years = {part.year for part in found.values()}
    short_years = len(found) > 3 and not any(re.search(r"\d{4}", text) for text in found)
    # Sep-11, Sep-12, Sep-13 have far more years than so few months in a row could.
    if short_years and months and len(years) > len(months) / 12 + 2:
        problem = "may be days without a year. Set year, or write them as 2011-09-01"
    elif short_years and _may_start_with_year(either, years):
        problem = "may have the year first. Write it with four digits"
    elif _are_half_swapped(days, either):
        problem = (
            "stand beside dates in which a spreadsheet may have swapped the day and the month. "
            "Write them all as 2011-09-01"
        )
    else:
        return
    text = next(text for text, part in found.items() if part.kind != "day")
    raise CaseFileError(f"Column {column.name!r}: dates such as {text!r} {problem}.")


def _may_start_with_year(either: list[Parts], years: set[int]) -> bool:
    """Could the first number be the year, as in 11/09/01, 11/09/02?

    It could if the last number varies far more than the first, and is small enough for a day.
    """
    firsts = {part.first for part in either}
    if not firsts or len(years) <= 2 * len(firsts):
        return False
    return all(part.year % 100 <= 31 and part.second <= 12 for part in either)


def _are_half_swapped(days: list[Parts], either: list[Parts]) -> bool:
    """Has a spreadsheet swapped the day and the month in some of the dates?

    If it expects the other order, it converts days up to 12, and leaves the rest as text.
    """
    if not days or not either:
        return False
    converted = all(part.second <= 12 for part in days)
    return converted and all(max(part.first, part.second) > 12 for part in either)
