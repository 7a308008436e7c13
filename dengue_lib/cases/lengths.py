"""The second check on any reading: the rows agree with it on what an interval is."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .columns import listed
from .date_columns import find_dates
from .dates import Hints, from_text, holds_dates
from .errors import CaseFileError, Unsettled, Way
from .headers import ENDING
from .intervals import DAY, LONG_GAP, Intervals
from .ledger import HANDFUL
from .numbers import is_numeric

CALENDAR = ((7, 7), (28, 31), (89, 92), (365, 366))  # days in a week, a month, a quarter, a year
MOSTLY = 0.8  # the share of the rows that makes a rule
MOST_LABELS = 6  # in a column that tells kinds of row apart
FAR_MORE = 3  # times the largest count of an ordinary row
MOST_ROWS = 3  # that a message names


class Rows(NamedTuple):
    """The chosen rows in order: their other columns, their dates, and their cases."""

    others: pd.DataFrame
    days: pd.Series
    cases: pd.Series
    hints: Hints

    @property
    def gaps(self) -> pd.Series:
        """The days from each row to the next date; NaN at the last."""
        dates = pd.DatetimeIndex(self.days.unique())
        return self.days.map(pd.Series(np.diff(dates) / DAY, dates[:-1]))


def own_lengths(rows: Rows) -> pd.Series | None:
    """The days that each row covers, named after the column of ends that says so, if any."""
    for name in rows.others:
        with contextlib.suppress(CaseFileError):
            if not holds_dates(rows.others[name]):
                continue
            ends = from_text(rows.others[name], rows.hints)
            spans = ((ends.values - rows.days) / DAY).rename(name)
            if ends.unit or not (spans.dropna() >= 0).all():
                continue
            shares = [(spans + extra == rows.gaps).mean() for extra in (0, 1)]  # is the end in it?
            if max(shares) >= 0.5 or (ENDING.search(name) and spans.nunique() <= 4):
                return spans + (shares[1] >= shares[0])
    return None


def check(rows: Rows, own: pd.Series | None, found: Intervals, *, has_zeros: bool) -> str:
    """Refuse a reading that the rows contradict, and return a doubt where they only may.

    `has_zeros` says that missing rows were read as no cases, so that long gaps are expected.
    """
    edges = pd.DatetimeIndex([*found.counts.index, found.end])
    lengths, gaps = np.diff(edges) / DAY, rows.gaps
    ours = pd.Series(lengths[edges.searchsorted(rows.days, side="right") - 1], rows.days.index)
    step = float(np.median(lengths))
    label = _label(rows, gaps if own is None else own)
    other, strays = _other_dates(rows, step)
    stretch = _stretches(rows, step, calendar_only=has_zeros)
    if own is not None and (odd := _differ(own, ours)).any():
        row, sure = odd.idxmax(), bool(ENDING.search(str(own.name)))
        fault = (
            f"covers {own[row]:g} days by column {own.name!r}, but would be read as {ours[row]:g}"
        )
    elif (odd := (gaps < step / 2) | (strays & ~_differ(gaps, step))).any():
        sure, row = bool((gaps < step / 2).any()), odd.idxmax()
        odd |= strays
        fault = f"is {gaps[row]:g} days from the next, where most are {step:g} apart"
    elif own is None and (odd := stretch).any():
        row, sure = odd.idxmax(), not has_zeros
        fault = f"begins a stretch of counts {gaps[row]:g} days apart, where others are {step:g}"
    elif own is None and (odd := label[1] if label else _too_many(rows, step)).any():
        row, sure = odd.idxmax(), False
        fault = f"may cover all {gaps[row]:g} days up to the next, but is read as {ours[row]:g}"
    else:
        return ""
    named = ", ".join(map(str, sorted(odd.index[odd])[:MOST_ROWS]))
    more = f" and {odd.sum() - MOST_ROWS:,} more" * bool(odd.sum() > MOST_ROWS)
    cause = f"The rows disagree on what an interval is: see row {named}{more}. Row {row} {fault}."
    ways = [label[0]] if label else []
    if other and strays.any():
        ways.append(other)
    if not sure:
        return f"{cause} To be sure, {ways[0].words if ways else 'check those rows'}."
    raise Unsettled(cause, [ways or [*_last_resorts(rows, odd, has_zeros)]], "Correct those rows.")


def _differ(one: pd.Series, other: pd.Series | float) -> pd.Series:
    """Where two lengths are too far apart to be the same kind of interval."""
    return (one >= LONG_GAP * other) | (other >= LONG_GAP * one)


def _stretches(rows: Rows, step: float, *, calendar_only: bool) -> pd.Series:
    """The rows with cases that are followed, again and again, by one and the same long gap."""
    gaps = rows.gaps[~rows.days.duplicated()]
    kinds = pd.Series(np.nan, gaps.index) if calendar_only else gaps.copy()
    for shortest, longest in CALENDAR:
        kinds[gaps.between(shortest, longest)] = shortest
    has_cases = rows.days[gaps.index].map(rows.cases.groupby(rows.days).sum()) > 0
    kinds = kinds.where((gaps >= LONG_GAP * step) & has_cases)
    times = kinds.groupby(kinds.ne(kinds.shift()).cumsum()).transform("count")
    return ((times >= 3) | ((times == 2) & (kinds >= 365))).reindex(
        rows.days.index, fill_value=False
    )


def _too_many(rows: Rows, step: float) -> pd.Series:
    """The rows before a long gap that hold far more cases than any ordinary row."""
    before_gap = rows.gaps >= LONG_GAP * step
    return before_gap & (rows.cases > FAR_MORE * max(rows.cases[~before_gap].max(), HANDFUL))


def _label(rows: Rows, lengths: pd.Series) -> tuple[Way, pd.Series] | None:
    """The column that tells the rows of the usual length from the others; and those others."""
    unusual = _differ(lengths, lengths.median())
    found = []
    for name, cells in rows.others.items():
        if not unusual.any() or not 1 < cells.nunique() <= MOST_LABELS or is_numeric(cells):
            continue
        usual = cells[~unusual].mode().iloc[0] if not unusual.all() else cells.iloc[0]
        apart = cells != usual
        if usual and unusual[apart].mean() >= MOSTLY:
            words = (
                f"set where to {f'{name}={usual}'!r} (others: {listed([*cells[apart].unique()])})"
            )
            found.append((unusual[apart].sum(), Way(words, {"where": f"{name}={usual}"}), apart))
    return max(found, key=lambda each: each[0])[1:] if found else None


def _other_dates(rows: Rows, step: float) -> tuple[Way | None, pd.Series]:
    """Numbered weeks or months beside the dates; and the rows whose dates step out of line."""
    none = pd.Series(False, rows.days.index)
    uneven = rows.gaps.notna() & (rows.gaps != step)
    if step != 7 or not uneven.any():
        return None, none
    is_sunday = bool(rows.days.dt.day_name().mode().iloc[0] == "Sunday")
    days = [name for name in rows.others if holds_dates(rows.others[name])]
    days = [name for name in days if not rows.others[name].str.contains("W").all()]
    try:
        hints = Hints(sunday=is_sunday)
        weeks, sources = find_dates(rows.others.drop(columns=days).sort_index(), "", hints)
    except CaseFileError:
        return None, none
    offsets = (rows.days - weeks.values).reindex(rows.days.index) / DAY
    strays = offsets.ne(offsets.median()) & (uneven | uneven.shift(fill_value=False))
    if weeks.unit != "week" or offsets.eq(offsets.median()).mean() < 2 / 3:
        return None, none
    options = {"date_column": ",".join(sources), "week_start": "sunday" if is_sunday else "monday"}
    return Way(_in_words(options), options), strays


def _last_resorts(rows: Rows, odd: pd.Series, has_zeros: bool) -> Iterator[Way]:
    """Where no column settles it: that zeros were left out, or the longest stretch in order."""
    if not has_zeros and not rows.cases.eq(0).any():
        yield Way(
            "if the file leaves out intervals without cases, set blank to 'zero'", {"blank": "zero"}
        )
    beside = odd | odd.shift(fill_value=False)
    if not beside.all():
        runs = beside.cumsum()[~beside]
        days = rows.days[runs.index[runs == runs.mode().iloc[0]]]
        options = {"first": str(days.min().date()), "last": str(days.max().date())}
        yield Way(f"to read one even stretch, {_in_words(options)}", options)


def _in_words(options: dict[str, str]) -> str:
    """As in "set first to '2020-01-01' and last to '2020-06-01'"."""
    return "set " + " and ".join(f"{name} to {value!r}" for name, value in options.items())
