"""Which column holds the counts. Its contents decide, so any language will do."""

import pandas as pd

from .dates import holds_dates
from .errors import CaseFileError
from .headers import AGE, CASES
from .numbers import is_numeric, numbers

ROWS = "rows"
MOST_LISTED = 30  # columns that a message names
LEAST_SERIALS = 20  # so many numbers without a repeat, in a list of cases, are identifiers


def named(table: pd.DataFrame, wanted: str, option: str) -> str:
    """A column by its header, in any case, or by its number from 1."""
    names = list(table.columns)
    if wanted in names:
        return wanted
    for name in names:
        if name.lower() == wanted.strip().lower():
            return str(name)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return str(names[int(wanted) - 1])
    raise CaseFileError(f"There is no column {wanted!r}. Set {option} to one of: {listed(names)}.")


def listed(names: list[str]) -> str:
    """Headers, for a message."""
    return ", ".join(map(repr, names[:MOST_LISTED]))


def find_counts(table: pd.DataFrame, dates: pd.Series, wanted: str, *, add_up: bool) -> str | None:
    """The column of counts; None for a list in which each row is a case."""
    if wanted == ROWS and ROWS not in table:
        return None
    if wanted:
        return named(table, wanted, "column")
    repeats = bool(dates.duplicated().any())
    numeric = [name for name in table if is_numeric(table[name]) and not holds_dates(table[name])]
    numeric = [name for name in numeric if CASES.search(name) or not AGE.search(name)]
    counting = [n for n in numeric if CASES.search(n) or not _only_labels(numbers(table[n]), dates)]
    if not counting and not repeats:  # no list of cases, so what looks like labels must be counts
        counting = numeric
    if len(counting) > 1 or (add_up and numeric and not counting):
        offered = counting or numeric
        whole = [name for name in offered if not (numbers(table[name]) % 1 > 0).any()]
        choices = listed(whole or offered)
        decimals = f" Of {listed(offered)}, some have decimals." * (
            0 < len(whole) < len(offered) < 9
        )
        if repeats:
            choices += f"; or to {ROWS!r} if each row is one case"
        raise CaseFileError(
            f"Several columns could hold the counts.{decimals} Set column to one of: {choices}."
        )
    if counting:
        return str(counting[0])
    if repeats:
        return None
    raise CaseFileError(f"No column holds counts. If each row is one case, set column to {ROWS!r}.")


def _only_labels(values: pd.Series, dates: pd.Series) -> bool:
    """Is it a constant, a serial number, or the date again?"""
    if values.isna().any() or len(values) < 3:
        return False
    repeats = dates.duplicated().any()
    is_identifier = repeats and values.is_unique and len(values) >= LEAST_SERIALS
    # Beside repeated dates, a column of ones may count one case a row.
    is_constant = values.nunique() == 1 and (not repeats or values.iloc[0] > 1)
    is_row_number = (values.diff().iloc[1:] == 1).all()
    return bool(is_identifier or is_constant or is_row_number or _restates(values, dates))


def _restates(values: pd.Series, dates: pd.Series) -> bool:
    """Is it the time elapsed, or each date's day, week, month or year?"""
    days = (dates - dates.min()).dt.days
    if any((values - elapsed).nunique() == 1 for elapsed in (days, days / 7)):
        return True
    if any((values == part).all() for part in (dates.dt.month, dates.dt.day)):
        return True
    # Calendars of weeks differ by one, in the week and in its year, and by more around New Year.
    if ((values - dates.dt.year).abs() <= 1).all():
        return True
    week = dates.dt.isocalendar()["week"].astype(float)
    return bool(len(values) > 5 and ((values - week).abs() <= 1).mean() > 0.9)
