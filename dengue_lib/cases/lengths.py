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
from .headers import ENDING, STARTING
from .intervals import DAY, LONG_GAP, Intervals
from .ledger import HANDFUL
from .numbers import is_numeric

CALENDAR = ((28, 31), (89, 92), (365, 366))  # days in a month, a quarter, a year
WORDS = {"day": 1, "daily": 1, "week": 7, "weekly": 7, "month": 30, "monthly": 30, "year": 365}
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


def own_lengths(rows: Rows, dated_by: pd.Series) -> pd.Series | None:
    """The days that each row covers, named after the column that says so, if one does.

    That is a column of ends beside the dates, one of starts if they are ends, or one of words.
    """
    for name, cells in rows.others.items():
        with contextlib.suppress(CaseFileError):
            if not holds_dates(cells) or (other := from_text(cells, rows.hints)).unit:
                continue
            starts, ends = rows.days, other.values
            if ENDING.search(str(dated_by.name)):
                starts, ends = ends, from_text(dated_by, rows.hints).values
            spans = ((ends - starts) / DAY).rename(name)
            meets = [(ends + extra * DAY).isin(starts).mean() for extra in (0, 1)]
            is_end = ENDING.search(str(name)) and spans.nunique() <= MOST_LABELS
            if (spans.dropna() >= 0).all() and spans.max() > 0 and (max(meets) >= 0.5 or is_end):
                return spans + (meets[1] >= meets[0])  # its last day is part of it, or not
    for _, cells in rows.others.items():
        if cells.iloc[0].lower() in WORDS and cells.str.lower().isin(WORDS).all():
            return cells.str.lower().map(WORDS)
    return None


def check(
    rows: Rows, own: pd.Series | None, found: Intervals, blank_is_zero: bool | None, is_named: bool
) -> Unsettled | None:
    """Refuse a reading that the rows contradict, and return that as a doubt where they only may.

    Once the dates and the counts are both named, no other column can refuse it.
    """
    edges = pd.DatetimeIndex([*found.counts.index, found.end])
    lengths, gaps = np.diff(edges) / DAY, rows.gaps
    ours = pd.Series(lengths[edges.searchsorted(rows.days, side="right") - 1], rows.days.index)
    step = float(np.median(lengths))
    other, strays = _other_dates(rows, step)
    if own is not None and (odd := _differ(own, ours)).any():
        row, column = odd.idxmax(), rows.others[own.name]
        sure = not holds_dates(column) or any(h.search(column.name) for h in (STARTING, ENDING))
        # Where the next row follows on time, the column is about something else, such as a report.
        sure = sure and not is_named and _differ(gaps.fillna(own), ours)[odd].mean() >= 0.5
        fault = f"covers {own[row]:g} days by column {own.name!r}, and not {ours[row]:g}"
        if not sure:
            check(rows, None, found, blank_is_zero, is_named)  # the dates alone may still refuse it
    elif (soon := gaps < step / 2).any():
        odd, row, sure = soon | strays, soon.idxmax(), True
        fault = f"is {gaps[row]:g} days from the next, where most are {step:g} apart"
    elif (odd := strays).any():
        row, sure, fault = odd.idxmax(), False, "has a date that is out of step with its week"
    elif own is None and (odd := _stretches(rows, step, bool(blank_is_zero))).any():
        row, sure = odd.idxmax(), blank_is_zero is None
        fault = f"begins a stretch of counts {gaps[row]:g} days apart, where others are {step:g}"
    elif own is None and (odd := _too_many(rows, step)).any():
        row, sure = odd.idxmax(), False
        fault = f"may cover all {gaps[row]:g} days up to the next, but is read as {ours[row]:g}"
    else:
        return None
    named = ", ".join(map(str, sorted(odd.index[odd])[:MOST_ROWS]))
    more = f" and {odd.sum() - MOST_ROWS:,} more" if odd.sum() > MOST_ROWS else ""
    cause = f"The rows disagree on what an interval is: see row {named}{more}. Row {row} {fault}."
    ways = [*_by_label(rows, gaps if own is None else own), *other]
    if not sure:
        return Unsettled(cause, [ways], "To be sure, check those rows.")
    ways = ways or [*_last_resorts(rows, odd, may_be_zero=blank_is_zero is None)]
    raise Unsettled(cause, [ways], "Correct those rows.")


def _differ(one: pd.Series, other: pd.Series | float) -> pd.Series:
    """Where two lengths are too far apart to be the same kind of interval."""
    return (one >= LONG_GAP * other) | (other >= LONG_GAP * one)


def _stretches(rows: Rows, step: float, lacks_zeros: bool) -> pd.Series:
    """The rows with cases that are followed, again and again, by one and the same long gap.

    Where zeros are left out, gaps repeat by chance. A longer interval also holds more cases.
    """
    gaps = rows.gaps[~rows.days.duplicated()]
    kinds, is_long = gaps.copy(), gaps >= LONG_GAP * step
    for shortest, longest in CALENDAR:
        kinds[gaps.between(shortest, longest)] = shortest
    cases = rows.days[gaps.index].map(rows.cases.groupby(rows.days).sum())
    least = LONG_GAP * cases[~is_long].mean() if lacks_zeros else 0
    kinds = kinds.where(is_long & (cases > least))
    times = kinds.groupby(kinds.ne(kinds.shift()).cumsum()).transform("count")
    is_off_step = (kinds >= 365) | ((kinds >= 28) & (step == 7) & (gaps % 7 > 0))
    return (times >= 3 - is_off_step).reindex(rows.days.index, fill_value=False)


def _too_many(rows: Rows, step: float) -> pd.Series:
    """The rows before a long gap that hold far more cases than any ordinary row."""
    before_gap = rows.gaps >= LONG_GAP * step
    return before_gap & (rows.cases > FAR_MORE * max(rows.cases[~before_gap].max(), HANDFUL))


def _by_label(rows: Rows, lengths: pd.Series) -> list[Way]:
    """The column that tells the rows of the usual length from the others, if there is one."""
    unusual = _differ(lengths, lengths.quantile(0.5, interpolation="lower"))
    found = []
    for name, cells in rows.others.items():
        if not unusual.any() or not 1 < cells.nunique() <= MOST_LABELS or is_numeric(cells):
            continue
        usual = cells[~unusual].mode().iloc[0]
        apart = cells != usual
        if usual and min(unusual[apart].mean(), apart[unusual].mean()) >= MOSTLY:
            options = {"where": f"{name}={usual}"}
            words = f"{_in_words(options)} (others: {listed([*cells[apart].unique()])})"
            found.append((unusual[apart].sum(), Way(words, options)))
    return [max(found, key=lambda pair: pair[0])[1]] if found else []


def _other_dates(rows: Rows, step: float) -> tuple[list[Way], pd.Series]:
    """Numbered weeks beside the dates; and the rows whose dates step out of line."""
    none = pd.Series(False, rows.days.index)
    uneven = rows.gaps.notna() & (rows.gaps != step)
    if step != 7 or not uneven.any():
        return [], none
    is_sunday = bool(rows.days.dt.day_name().mode().iloc[0] == "Sunday")
    days = [name for name in rows.others if holds_dates(rows.others[name])]
    days = [name for name in days if not rows.others[name].str.contains("W").all()]
    try:
        hints = Hints(sunday=is_sunday)
        weeks, sources = find_dates(rows.others.drop(columns=days).sort_index(), "", hints)
    except CaseFileError:
        return [], none
    offsets = (rows.days - weeks.values).reindex(rows.days.index) / DAY
    strays = offsets.ne(offsets.median()) & (uneven | uneven.shift(fill_value=False))
    if weeks.unit != "week" or offsets.eq(offsets.median()).mean() < 2 / 3:
        return [], none
    options = {"date_column": ",".join(sources), "week_start": "sunday" if is_sunday else "monday"}
    return [Way(_in_words(options), options)] * bool(strays.any()), strays


def _last_resorts(rows: Rows, odd: pd.Series, *, may_be_zero: bool) -> Iterator[Way]:
    """Advice for uneven rows that no column explains.

    It suggests that rows with zero cases were left out, or reading the longest regular stretch.
    """
    if may_be_zero and not rows.cases.eq(0).any():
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
    """The options as advice, such as "set first to '2020-01-01' and last to '2020-06-01'"."""
    return "set " + " and ".join(f"{name} to {value!r}" for name, value in options.items())
