"""Which rows are read: those that meet `where` and have a date, from `first` to `last`."""

import contextlib
import re
from typing import Any

import numpy as np
import pandas as pd

from .columns import listed, named
from .dates import Dates, Hints, from_text
from .errors import CaseFileError
from .intervals import DAY, STEPS
from .ledger import UNDATED, Ledger
from .numbers import MISSING, numbers
from .weeks import week_start

MOST_FOOTNOTES = 5  # more rows without a date, at the ends, are taken for a fault
MONDAY, SUNDAY = 0, 6  # as pandas numbers them


def matching(table: pd.DataFrame, where: str) -> tuple[pd.DataFrame, list[str]]:
    """The rows that meet conditions such as "district=South; sex!=F", and the columns named."""
    if not where.strip():
        return table, []
    table, names = table.apply(_with_every_year), []
    for condition in re.split(r"[;,](?=[^;,=]+=)", where):
        header, equals, value = condition.partition("=")
        if not equals:
            raise CaseFileError(f"where must be such as 'district=South', not {where!r}.")
        name = named(table, header.removesuffix("!").strip(), "the column in where")
        present = list(table[name].unique())
        wanted = [cell for cell in present if _folded(cell) == _folded(value)]
        if not wanted:
            raise CaseFileError(
                f"No row has {value.strip()!r} in column {name!r}. In where, give one of: "
                f"{listed(present)}."
            )
        table = table[table[name].isin(wanted) != header.endswith("!")]
        if table.empty:
            raise CaseFileError(f"No row meets {where!r}: check where.")
        names.append(name)
    return table, names


def _folded(text: str) -> str:
    """The text in a form for comparison, which ignores case, extra spaces and quotes."""
    return " ".join(text.strip("'\" ").casefold().split())


def _with_every_year(column: pd.Series) -> pd.Series:
    """Fill in a year that is written only in its first row, since that row may be dropped."""
    filled = column[column != ""]
    if 0 < len(filled) <= len(column) / 2 and filled.str.fullmatch(r"(19|20)\d\d").all():
        return column.mask(column == "").ffill().fillna("")
    return column


def check_undated(
    table: pd.DataFrame,
    dates: Dates,
    sources: list[str],
    counts: str | None,
    limits: tuple[pd.Timestamp | None, pd.Timestamp | None],
    ledger: Ledger,
) -> str:
    """Refuse a row without a date, or return a remark on those that are passed over.

    Passed over are a total or a note at either end, a listed case whose date is missing, a week 53
    without cases in a year that has no such week, and any row that stands outside the `limits`.
    """
    undated = dates.values.isna() & ~_outside(dates.values, *limits)
    text = table[sources[0]][undated]
    if text.empty:
        return ""
    below = text.index > dates.values.last_valid_index()
    above = (text.index == table.index[0]) & (text != "").to_numpy()
    at_ends = below | above
    wrong = np.ones(len(text), dtype=bool)
    if at_ends.sum() <= MOST_FOOTNOTES:  # what starts with a digit is a mistyped date, not a note
        wrong = ~at_ends | text.str.contains(r"^\d").to_numpy()
    if counts is None:
        wrong &= ~text.str.lower().isin(MISSING).to_numpy()
    spare = np.zeros(len(text), dtype=bool)
    if dates.spare is not None:
        spare = dates.spare[undated].to_numpy()
        has_cases = True if counts is None else (numbers(table[counts][undated]) > 0).to_numpy()
        wrong = np.where(spare, has_cases, wrong)
    if wrong.any():
        row = text.index[wrong.argmax()]
        cells = " ".join(table.loc[row, sources])[:40]
        is_in_order = _outside(dates.values, dates.values.max(), dates.values.min())[row]
        advice = "Correct or remove it" + ", or leave it out with first and last" * bool(
            is_in_order
        )
        if spare[wrong.argmax()]:
            advice = f"That year has no week 53. Check week_start. {advice}"
        raise CaseFileError(
            f"Row {row}, column {sources[-1]!r}: {cells!r} is not a date. {advice}. "
            f"{dates.remark}".strip()
        )
    held = np.ones(len(text)) if counts is None else numbers(table[counts][undated]).to_numpy()
    cases = held[np.isfinite(held) & (held > 0)].round().sum()
    ledger.in_rows += cases
    ledger.leave(cases, UNDATED)
    return f"Rows without a date are left out: {len(text):,}, from row {text.index[0]}."


def _outside(days: pd.Series, since: pd.Timestamp | None, until: pd.Timestamp | None) -> pd.Series:
    """The rows whose place, in a file that is in order, is before `since` or after `until`."""
    known = days.dropna()
    outside = pd.Series(False, days.index)
    if not (known.is_monotonic_increasing or known.is_monotonic_decreasing):
        return outside
    earlier, later = days.ffill(), days.bfill()
    if not known.is_monotonic_increasing:
        earlier, later = later, earlier
    if since:
        outside |= later <= since
    if until:
        outside |= earlier + (known.diff().abs().median()) > until
    return outside


def limit(option: str, given: Any, dates: Dates, cells: pd.Series) -> pd.Timestamp | None:
    """The day that the option "first" or "last" stands for; None if it is not given.

    A date that is spelled as in the file's `cells` means the same as there, and so does a week.
    """
    if given is None or given == "":
        return None
    same = cells == str(given)
    if same.any() and dates.values[cells.index[same]].nunique() == 1:
        return pd.Timestamp(dates.values[same.idxmax()])
    try:
        found = from_text(pd.Series([str(given)]), Hints())
    except CaseFileError:
        found = None
    if found is None or found.values.hasnans:
        raise CaseFileError(f"{option} must be a date such as 2011-09-01, not {given!r}.")
    day = pd.Timestamp(found.values[0])
    is_iso_week = found.unit == "week" and day.day_of_week == MONDAY
    if is_iso_week and dates.values.min().day_of_week == SUNDAY:
        with contextlib.suppress(ValueError):  # a week 53 that the Sunday calendar lacks
            day = pd.Timestamp(week_start(*day.isocalendar()[:2], sunday=True))
    if option == "last" and found.unit:
        return day + STEPS[found.unit] - DAY
    return day


def between(days: pd.Series, since: pd.Timestamp | None, until: pd.Timestamp | None) -> pd.Series:
    """The dates within the limits, of which two at least must differ."""
    chosen = days[days.between(since or days.min(), until or days.max())]
    if chosen.nunique() < 2:
        span = f"{days.min().date()} to {days.max().date()}"
        raise CaseFileError(f"Fewer than two dates are left to read. The file runs from {span}.")
    return chosen
