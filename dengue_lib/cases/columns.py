"""Which columns hold the dates and the counts. Their contents decide, so any language will do."""

import numpy as np
import pandas as pd

from .dates import EXCEL_EPOCH, Dates, from_text, holds_dates
from .errors import CaseFileError
from .headers import AGE, CASES, MONTH, WEEK, WEEK_ENDING
from .numbers import is_numeric, numbers

ROWS = "rows"


def named(table: pd.DataFrame, wanted: str, option: str) -> str:
    """A column by its header, in any case, or by its number from 1."""
    names = list(table.columns)
    for name in [
        *(n for n in names if n == wanted),
        *(n for n in names if n.lower() == wanted.strip().lower()),
    ]:
        return str(name)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return str(names[int(wanted) - 1])
    raise CaseFileError(f"There is no column {wanted!r}. Set {option} to one of: {_listed(names)}.")


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:30]))


def find_dates(table: pd.DataFrame, wanted: str, day_first: bool | None) -> tuple[Dates, list[str]]:
    """The dates, and the columns from which they come."""
    if wanted:
        parts = [wanted] if wanted in table.columns else wanted.split(",")
        table = table[[named(table, part.strip(), "date_column") for part in parts]]
    found = {name: from_text(table[name], day_first) for name in table if holds_dates(table[name])}
    varying = {name: dates for name, dates in found.items() if dates.values.nunique() > 1}
    if not varying:  # such as the day on which the table was made
        try:
            return _from_numbers(table.drop(columns=[*found]))
        except CaseFileError:
            if not found:
                raise
    found = varying or found
    exact = {name: dates for name, dates in found.items() if not dates.unit} or found
    name = min(exact, key=lambda name: exact[name].values.min())
    earliest = exact[name].values
    if any(
        (dates.values - earliest).nunique() > 4 or dates.values.count() > 1.05 * earliest.count()
        for dates in exact.values()
    ):
        raise CaseFileError(
            f"Several columns hold dates. Set date_column to one of: {_listed([*exact])}."
        )
    if WEEK_ENDING.search(name) and not exact[name].unit:
        remark = f"{exact[name].remark} Each date ends its week.".strip()
        return Dates(earliest - pd.Timedelta(days=6), "week", remark), [name]
    return exact[name], [name]


def _from_numbers(table: pd.DataFrame) -> tuple[Dates, list[str]]:
    """A year with a week or a month; or one column of 201136, or of a spreadsheet's day numbers."""
    values = {
        name: numbers(table[name]).replace(np.inf, np.nan)
        for name in table
        if is_numeric(table[name])
    }
    for year in _within(values, 1800, 2200)[:1]:
        if found := _beside_year(table, values, year):
            return found
    for name in _within(values, 180001, 220053):
        if (values[name].dropna() % 100).between(1, 53).all() and values[name].nunique() > 1:
            text = _spelled(values[name])
            return from_text(text.str[:4] + "-" + text.str[4:], None), [name]
    for name in _within(values, 20000, 80000):
        if values[name].nunique() > 1 and not CASES.search(name):
            days = pd.Timestamp(EXCEL_EPOCH) + pd.to_timedelta(values[name], unit="D")
            return Dates(days, remark="Dates are a spreadsheet's day numbers."), [name]
    raise CaseFileError(
        f"None of the columns {_listed([*table.columns])} holds dates, such as 2011-09-01 or "
        "2011-W36, or a year beside a week."
    )


def _within(values: dict[str, pd.Series], low: int, high: int) -> list[str]:
    known = {name: column.dropna() for name, column in values.items()}
    return [n for n, v in known.items() if len(v) and (v.between(low, high) & (v % 1 == 0)).all()]


def _spelled(values: pd.Series) -> pd.Series:
    return values.astype("Int64").astype(str).fillna("")


def _beside_year(
    table: pd.DataFrame, values: dict[str, pd.Series], year: str
) -> tuple[Dates, list[str]] | None:
    """A week or a month, by number or by name. A year may stand on its first row only."""
    years, small = _spelled(values[year].ffill()), _within(values, 1, 53)
    weeks = [name for name in small if WEEK.search(name)]
    months = [name for name in _within(values, 1, 12) if MONTH.search(name)]
    if not weeks and not months:
        for name in (name for name in table if name not in values):
            if holds_dates(text := (table[name] + " " + years).rename(name)):
                return from_text(text, None), [year, name]
        steady = [n for n in small if (values[n].diff().abs().dropna() == 1).mean() > 0.7]
        weeks = [name for name in steady if values[name].max() > 12][:1]
        months = [n for n in steady if values[n].max() == 12 and values[year].nunique() > 1][:1]
        if steady and not weeks and not months:
            raise CaseFileError(
                f"Column {steady[0]!r} may count weeks or months: head it 'week' or 'month'."
            )
    for name, kind in [*((n, "W") for n in weeks), *((n, "-") for n in months)]:
        text = (years + kind + _spelled(values[name])).rename(name).where(values[name].notna(), "")
        days = [
            n
            for n in _within(values, 1, 31)
            if n != name and not pd.concat([text, values[n]], axis=1).duplicated().any()
        ]
        if kind == "-" and text.duplicated().any() and days and len(values) > 3:
            return from_text(text + "-" + _spelled(values[days[0]]), None), [year, name, days[0]]
        return from_text(text, None), [year, name]
    return None


def find_counts(table: pd.DataFrame, dates: pd.Series, wanted: str) -> str | None:
    """The column of counts; None for a list in which each row is a case."""
    if wanted:
        return None if wanted == ROWS and ROWS not in table else named(table, wanted, "column")
    numeric = [name for name in table if is_numeric(table[name]) and not holds_dates(table[name])]
    repeats = bool(dates.duplicated().any())
    numeric = [name for name in numeric if CASES.search(name) or not AGE.search(name)]
    counting = [n for n in numeric if CASES.search(n) or not _only_labels(numbers(table[n]), dates)]
    counting = counting or ([] if repeats else numeric)
    if len(counting) > 1:
        raise CaseFileError(
            f"Several columns could hold the counts. Set column to one of: {_listed(counting)}"
            + (f"; or to {ROWS!r} if each row is one case." if repeats else ".")
        )
    if not counting and not repeats:
        raise CaseFileError(
            f"No column holds counts. If each row is one case, set column to {ROWS!r}."
        )
    return counting[0] if counting else None


def _only_labels(values: pd.Series, dates: pd.Series) -> bool:
    """Is it a constant, a serial number, or the date again as a day, week, month or year?"""
    if values.isna().any() or len(values) < 3:
        return False
    days = (dates - dates.min()).dt.days
    week = dates.dt.isocalendar()["week"].astype(float)
    is_serial = dates.duplicated().any() and values.is_unique and len(values) >= 20
    return bool(
        is_serial
        or (values.nunique() == 1 and (not dates.duplicated().any() or values.iloc[0] > 1))
        or (values.diff().iloc[1:] == 1).all()
        or any((values - part).nunique() == 1 for part in (days, days / 7))
        or any((values == part).all() for part in (dates.dt.month, dates.dt.day))
        or ((values - dates.dt.year).abs() <= 1).all()
        or (len(values) > 5 and ((values - week).abs() <= 1).mean() > 0.9)
    )
