"""Dates, months and epidemiological weeks, however they are spelled."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from . import headers
from .errors import CaseFileError

# The first letters of each month in English, Spanish, Portuguese, French, German, Italian, Dutch,
# Indonesian and Malay, without accents.
MONTHS = (
    "jan ene gen|feb fev|mar mrz mrt maa mac|apr abr avr|may mai mag mei|jun juin giu|jul juil lug|"
    "aug ago aou agu ags agt ogo|sep set|oct out okt ott|nov nop|dec dic dez des dis"
)
_MONTH = {start: i for i, starts in enumerate(MONTHS.split("|"), 1) for start in starts.split()}
_TIME = r"(?i)[T\s,]+\d{1,2}:\d\d.*$"
_WORD = r"(?:w|wk|week|ew|se|s|sem|semana|semaine|kw|woche|minggu)"
_WEEK = re.compile(rf"(\d{{4}})\W*{_WORD}\W*(\d{{1,2}})|{_WORD}\W*(\d{{1,2}})\W+(\d{{4}})")
_RANGE = re.compile(r"(.{8,}?)\s+(?:-|–|to|al?|au|bis)\s+.{8,}")
EXCEL_EPOCH = datetime.date(1899, 12, 30)


class Dates(NamedTuple):
    """NaT where a row has none. `unit` is "week" or "month" if the spelling says so."""

    values: pd.Series
    unit: str = ""
    remark: str = ""


class _Parts(NamedTuple):
    """`kind` is "day", "week", "month", or "either" if day and month could be swapped."""

    kind: str
    year: int
    first: int
    second: int = 1


def _parts(text: str) -> _Parts | None:
    if span := _RANGE.fullmatch(text[:80]):
        return _parts(span[1])
    plain = unicodedata.normalize("NFKD", re.sub(_TIME, "", text[:80]).lower())
    plain = "".join(c for c in plain if not unicodedata.combining(c)).strip("'\"= ")
    if week := _WEEK.fullmatch(plain):
        return _Parts("week", int(week[1] or week[4]), int(week[2] or week[3]))
    digits = re.findall(r"\d+", plain)
    figures, sizes = list(map(int, digits)), list(map(len, digits))
    words = [
        word
        for word in re.findall(r"[a-z]+", plain)
        if word not in ("st", "nd", "rd", "th", "de", "del", "of", "er")
    ]
    months = [_MONTH.get(word[:4]) or _MONTH.get(word[:3]) for word in words]
    if words and (len(words) > 2 or not months[-1]):  # a weekday may come before the month
        return None
    if words and (month := months[-1]):
        if sizes == [4]:
            return _Parts("month", figures[0], month)
        if re.fullmatch(r"[a-z]+\.?-\d\d", plain):  # as spreadsheets write a month
            return _Parts("month", _full(figures[0]), month)
        if len(sizes) == 2:
            day, year = figures[::-1] if sizes[0] == 4 else figures
            return _Parts("day", _full(year), month, day)
    elif sizes == [8] and plain.isdigit():
        return _Parts("day", figures[0] // 10000, figures[0] // 100 % 100, figures[0] % 100)
    elif len(sizes) == 3 and sizes[0] == 4:
        return _Parts("day", *figures)
    elif len(sizes) == 3 and max(sizes[:2]) <= 2 and sizes[2] in (2, 4):
        return _Parts("either", _full(figures[2]), *figures[:2])
    elif sorted(sizes) in ([1, 4], [2, 4]) and not re.search("[.,]", plain):
        return _Parts("month", max(figures), min(figures))
    return None


def _full(year: int) -> int:
    return year if year > 99 else year + (1900 if year > 68 else 2000)


def is_date(text: str) -> bool:
    return (parts := _parts(text)) is not None and 1800 <= parts.year <= 2200


def holds_dates(column: pd.Series) -> bool:
    sample = column[column != ""].head(200)
    return bool(len(sample) and sample.map(is_date).mean() >= 0.5)


def week_start(year: int, week: int, *, sunday: bool) -> datetime.date:
    """Week 1 holds 4 January: from Monday in ISO's calendar, and from Sunday in the CDC's."""

    def first(year: int) -> datetime.date:
        day = datetime.date(year, 1, 4)
        return day - datetime.timedelta((day.weekday() + sunday) % 7)

    if (
        not first(year)
        <= (start := first(year) + datetime.timedelta(weeks=week - 1))
        < first(year + 1)
    ):
        raise ValueError(week)
    return start


def from_text(column: pd.Series, day_first: bool | None) -> Dates:
    codes, texts = pd.factorize(column.str.replace(_TIME, "", regex=True))
    parts = [_parts(text) if is_date(text) else None for text in texts]
    found = [part for part in parts if part]
    kinds = {part.kind for part in found}

    def read(make: Callable[[_Parts], datetime.date]) -> pd.Series:
        def one(part: _Parts | None) -> datetime.date | None:
            try:
                return make(part) if part else None
            except ValueError:
                return None

        days = pd.DatetimeIndex([one(part) for part in parts]).as_unit("s")
        return pd.Series(days[codes], column.index, name=column.name)

    if kinds == {"week"} or (kinds == {"month"} and _are_weeks(str(column.name), found)):
        iso, cdc = (read(lambda p: week_start(p.year, p.first, sunday=s)) for s in (False, True))  # noqa: B023
        if (cdc.count(), -_gaps(cdc)) > (iso.count(), -_gaps(iso)):
            return Dates(cdc, "week", "Weeks start on Sunday, as only that calendar fits.")
        return Dates(iso, "week", "Weeks are ISO weeks, from Monday.")
    usable = ("month",) if kinds == {"month"} else ("day", "either")
    parts = [part if part and part.kind in usable else None for part in parts]
    _refuse_lookalikes(column, dict(zip(texts, parts, strict=True)))
    month_day = read(lambda p: datetime.date(p.year, p.first, p.second))
    if "either" not in kinds:
        return Dates(month_day, "month" if kinds == {"month"} else "")
    day_month = read(
        lambda p: datetime.date(
            p.year, *((p.second, p.first) if p.kind == "either" else (p.first, p.second))
        )
    )
    if (
        day_first is None
        and day_month.count() == month_day.count()
        and not day_month.equals(month_day)
    ):
        row = (day_month.ne(month_day) & day_month.notna()).idxmax()
        raise CaseFileError(
            f"Row {row}, column {column.name!r}: {column[row]!r} may have the day or the month "
            "first. Set day_first to yes or no."
        )
    if day_month.count() >= month_day.count() if day_first is None else day_first:
        return Dates(day_month, remark="Dates have the day first.")
    return Dates(month_day, remark="Dates have the month first.")


def _are_weeks(header: str, found: list[_Parts]) -> bool:
    """Is 2011-03 a week?"""
    if headers.MONTH.search(header) or headers.WEEK.search(header):
        return not headers.MONTH.search(header)
    return max(part.first for part in found) > 12


def _refuse_lookalikes(column: pd.Series, spelled: dict[str, _Parts | None]) -> None:
    """Spellings that would read as valid dates, but far from the ones meant."""
    found = {text: part for text, part in spelled.items() if part}
    either, days, months = (
        [part for part in found.values() if part.kind == kind]
        for kind in ("either", "day", "month")
    )
    years = {part.year for part in found.values()}
    short_years = len(found) > 3 and not any(re.search(r"\d{4}", text) for text in found)
    year_first = (
        short_years
        and len(years) > 2 * len({part.first for part in either}) > 0
        and all(part.year % 100 <= 31 and part.second <= 12 for part in either)
    )
    half_swapped = (
        days
        and either
        and all(part.second <= 12 for part in days)
        and all(max(part.first, part.second) > 12 for part in either)
    )
    problem = ""
    if short_years and months and len(years) > len(months) / 12 + 2:
        problem = "may be days without a year. Write them as 2011-09-01"
    elif year_first:
        problem = "may have the year first. Write it with four digits"
    elif half_swapped:
        problem = (
            "stand beside dates in which a spreadsheet may have swapped the day and the month. "
            "Write them all as 2011-09-01"
        )
    if problem:
        text = next(text for text, part in found.items() if part.kind != "day")
        raise CaseFileError(f"Column {column.name!r}: dates such as {text!r} {problem}.")


def _gaps(weeks: pd.Series) -> int:
    return int((weeks.dropna().drop_duplicates().sort_values().diff().dt.days > 7).sum())
