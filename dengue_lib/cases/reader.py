"""One reader for daily, weekly or monthly counts, and for lists with a row a case."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from . import counting, intervals, lengths, numbers, options, repeats, selection
from .columns import find_counts
from .date_columns import find_dates
from .dates import Hints
from .errors import THROUGH_PANDAS, CaseFileError, Unsettled, Way
from .headers import CASES, ENDING, STARTING
from .intervals import Intervals
from .ledger import Ledger
from .sheets import Sheet, read_table

DAYS_A_MONTH = 30.4


@dataclass(frozen=True, eq=False)
class Cases:
    """Counts of cases in an unbroken row of intervals, as `read_cases` returns them.

    Attributes
    ----------
    counts : pandas.Series
        By the first day of each interval, with NaN where unknown.
    end : pandas.Timestamp
        The day after the last interval.
    edges : array
        Where the intervals start and end, in days since the first.
    about : str
        Which columns were taken, and how they were read.
    left_out : dict
        The cases in the chosen rows that `counts` does not hold, by the reason.
    """

    counts: pd.Series
    end: pd.Timestamp
    about: str
    left_out: dict[str, int] = field(default_factory=dict)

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
    where: str = "",
    add_up: bool | str = "",
    blank: str = "",
    year: int | str = "",
    week_start: str = "",
    encoding: str = "",
) -> Cases:
    r"""Read counts of cases, or a list with a row a case, from a CSV file or a workbook.

    The separator, the encoding, the header and the columns are found from the contents. A date is
    the first day of its interval. An empty count or a missing row is unknown; but in a list of
    cases, a day without a row had none. The options settle what the file leaves open.

    Parameters
    ----------
    path : str or path
        A file of up to 100 MB, 1,000 columns and 200,000 intervals.
    column : str or int, optional
        The column of counts, by its header or its number from 1. "rows" makes each row one case.
    date_column : str or int, optional
        The column of dates, likewise; or several, as in "year,week".
    first, last : date or str, optional
        Only intervals that start from `first` to `last` are kept.
    per : {"day", "week", "month"}, optional
        Sum to weeks from the first date, or to calendar months. A sum that lacks a part is unknown.
    day_first : bool, "yes" or "no", optional
        Whether 01/02/2011 is in February.
    cumulative : bool, "yes" or "no", optional
        Whether the counts are running totals, which may restart each year. A first total above
        every later rise is taken as unknown.
    sheet : str, optional
        The sheet to read, in a workbook with several tables.
    where : str, optional
        The rows to keep, as in "district=South", or "district!=Total; sex=F".
    add_up : bool, "yes" or "no", optional
        Whether to add the counts of rows with one date.
    blank : {"zero", "unknown"}, optional
        What an empty cell, a dash or a missing row means. "NA" is always unknown.
    year : int or str, optional
        The year in which dates without one begin.
    week_start : {"monday", "sunday"}, optional
        The first day of numbered weeks (ISO's, or the CDC's), and of those that `per` makes.
    encoding : str, optional
        That of a text file, such as "big5". Unicode and Windows-1252 are found without it.

    Returns
    -------
    Cases
        With `.counts`, `.edges`, `.end`, `.about` and `.left_out`. `fit` takes it as it is.

    Raises
    ------
    CaseFileError
        If the file can be read in two ways, or has repeated dates, rows of different lengths, or
        counts that are negative or not whole. The message names the row or the column, and the
        option to use, if one gives a sound reading.

    Warns
    -----
    UserWarning
        If one reading is likely, but another remains. The message says how to settle it.

    Notes
    -----
    Weeks such as 2011-W36 are ISO weeks from Monday, or weeks from Sunday if only that calendar
    fits. Months may be named in English, Spanish, Portuguese, French, German, Italian, Dutch,
    Indonesian or Malay. A table with a column a year is not read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from dengue_lib import read_cases
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cases.csv")
    ...     _ = path.write_text("week,cases\n2011-W36,3\n2011-W37,8\n2011-W39,5")
    ...     cases = read_cases(path)
    >>> cases.counts.tolist()  # week 38 has no row
    [3.0, 8.0, nan, 5.0]
    >>> cases.edges.tolist()
    [0.0, 7.0, 14.0, 21.0, 28.0]
    """
    given = dict(column=column, date_column=date_column, first=first, last=last, per=per)
    given |= dict(day_first=day_first, cumulative=cumulative, where=where, add_up=add_up)
    given |= dict(blank=blank, year=year, week_start=week_start)
    _understood(given)  # a bad option is named before the file is opened
    found = read_table(Path(path).expanduser(), str(sheet), str(encoding or ""))
    try:
        cases, doubts, grave = _read(found, given)
    except CaseFileError as error:  # garbled headers may be the cause
        sentences = [_with_advice(found, given, error), found.doubt, THROUGH_PANDAS]
        raise CaseFileError(" ".join(filter(None, sentences))) from None
    for doubt in filter(None, [*grave, found.doubt, *doubts]):
        warnings.warn(_with_advice(found, given, doubt), stacklevel=2)
    return cases


def _understood(given: dict[str, Any]) -> tuple[Hints, counting.Rules]:
    """What the options say about the dates, and about the counts."""
    if given["per"] not in ("", *intervals.STEPS):
        raise CaseFileError(f"per must be day, week or month, not {given['per']!r}.")
    hints = Hints(
        options.yes_or_no("day_first", given["day_first"]),
        options.choice("week_start", given["week_start"], {"monday": False, "sunday": True}),
        options.as_year(given["year"]),
    )
    return hints, counting.Rules(
        options.yes_or_no("cumulative", given["cumulative"]),
        options.yes_or_no("add_up", given["add_up"]),
        options.choice("blank", given["blank"], {"zero": True, "unknown": False}),
    )


def _with_advice(sheet: Sheet, given: dict[str, Any], fault: Exception | str) -> str:
    """The message for a fault, with those options that give a sound reading when tried."""
    if not isinstance(fault, Unsettled):
        return str(fault)
    tried = (_first_sound(sheet, given, group) for group in fault.groups)
    words = "; or ".join(way.words for way in tried if way)
    return f"{fault} {words[0].upper()}{words[1:]}." if words else f"{fault} {fault.otherwise}"


def _first_sound(sheet: Sheet, given: dict[str, Any], ways: list[Way]) -> Way | None:
    """The first way that gives a sound reading; or else a `where` with the step that it needs."""
    unfinished = []
    for way in ways:
        is_sound, further = _attempt(sheet, given, way)
        if is_sound:
            return way
        if "where" in way.options:
            unfinished += [_together(way, step) for step in further]
    return next((way for way in unfinished if _attempt(sheet, given, way)[0]), None)


def _together(where: Way, step: Way) -> Way:
    """A `where` and a further step, as one piece of advice."""
    if "where" not in step.options:
        return Way(f"{where.words}, and then, {step.words}", where.options | step.options)
    both = f"{where.options['where']}; {step.options['where']}"
    return Way(f"keep some rows with where, as in {both[:160]!r}", step.options | {"where": both})


def _attempt(sheet: Sheet, given: dict[str, Any], way: Way) -> tuple[bool, list[Way]]:
    """Whether the reading is sound with these options, and the ways out of its refusal."""
    changed = given | way.options
    if "where" in way.options and given["where"]:
        changed["where"] = f"{given['where']}; {way.options['where']}"
    if _understood(given)[1].cumulative is None:
        changed["cumulative"] = False  # that question comes in its own turn
    try:
        return not any(_read(sheet, changed)[2]), []
    except Unsettled as refusal:
        return False, [step for group in refusal.groups for step in group]
    except CaseFileError:
        return False, []


def _read(sheet: Sheet, given: dict[str, Any]) -> tuple[Cases, list[str], list[Any]]:
    """The cases in a table, the doubts about them, and apart from those the grave ones."""
    hints, rules = _understood(given)
    hints, ledger = hints._replace(from_1904=sheet.from_1904), Ledger()
    column, where, per = str(given["column"]), str(given["where"] or ""), given["per"]
    table, filters = selection.matching(sheet.table, where)
    dates, sources = find_dates(table, str(given["date_column"]), hints)
    dated = dates.values.notna()
    if not dated.any():
        raise CaseFileError(f"Column {sources[-1]!r} holds no valid date.")
    candidates = table if column else table.drop(columns=[*sources, *filters])
    name = find_counts(candidates[dated], dates.values[dated], column, add_up=bool(rules.add_up))

    days = dates.values[dated].sort_values(kind="stable")
    cells = table[sources[0]][dated]
    since, until = (selection.limit(end, given[end], dates, cells) for end in ("first", "last"))
    undated = selection.check_undated(table, dates, sources, name, (since, until), ledger)
    remarks = [dates.remark, undated, *_remarks_on(where, rules)]
    chosen = selection.between(days, since, until)

    doubts: list[str] = []
    grave: list[Any] = []
    own = None
    if name is None:
        ledger.in_rows += len(chosen)
        found = intervals.tallied(chosen, dates.unit, since)
    else:
        cells, others = table[name][chosen.index], table.drop(columns=[*sources, name])
        rows = lengths.Rows(others.loc[chosen.index], chosen, numbers.numbers(cells), hints)
        own = lengths.own_lengths(rows, table[sources[0]][chosen.index])
        if not rules.add_up:
            may_be_listed = not column and own is None and not CASES.search(name)
            repeats.refuse_repeats(table, chosen, name, may_be_listed)
        if own is None and dates.unit == "week":
            own = pd.Series(7, chosen.index)
        unit, months = dates.unit, 0
        if own is not None and rows.gaps.median() >= 0.9 * own.min():  # the dates leave it room
            is_weekly = own.eq(7).all() and (rows.gaps % 7).median() == 0
            unit, months = "week" if is_weekly else unit, round(own.min() / DAYS_A_MONTH)
        found, doubts, of_sums = counting.new_cases(
            table[name], days, chosen, unit, months, rules, ledger
        )
        is_named = bool(column and given["date_column"])
        grave = [*of_sums, lengths.check(rows, own, found, rules.blank_is_zero, is_named)]
        whole = table.loc[chosen.index]
        grave.append(repeats.doubt_of_copies(whole, rows.cases, chosen, bool(rules.cumulative)))
        doubts.append(numbers.doubt_of_thousands(cells, sheet.decimal_mark))
        if sheet.hides_errors and rules.blank_is_zero and cells.eq("").any():
            doubts.append("In this kind of workbook an error, such as #REF!, is read as a blank.")
    if own is None and not dates.unit:
        doubts.append(_doubt_of_weekday(found, sources[0], hints.sunday))
    if per and per != found.unit:
        listed_to, cut = found.end, days.drop(chosen.index) if name is None else None
        found = intervals.summed(found, per, cut, hints.sunday, ledger)
        if name is None and found.end > listed_to and not np.isnan(found.counts.iloc[-1]):
            remarks.append(f"The last {per} is taken to have no case after {chosen.max().date()}.")
    account, doubt = ledger.settle(found.counts.sum())
    cases = _as_cases(found, sources, name, [*remarks, ledger.assumed, account], ledger)
    return cases, [doubt, dates.doubt, *doubts], grave


def _remarks_on(where: str, rules: counting.Rules) -> list[str]:
    """What the options did to the rows."""
    remarks = {
        f"Only rows with {where!r} are read.": where.strip(),
        "Rows with one date are added up.": rules.add_up,
        "A blank or a missing row means no cases.": rules.blank_is_zero,
    }
    return [remark for remark, applies in remarks.items() if applies]


def _doubt_of_weekday(found: Intervals, header: str, sunday: bool | None) -> str:
    """A doubt, if weeks start on Saturday, or on another day than the caller has named."""
    days = set(found.counts.index.day_name())
    if sunday is None:
        odd = days == {"Saturday"} and not (STARTING.search(header) or ENDING.search(header))
    else:
        odd = ("Sunday" if sunday else "Monday") not in days
    if found.unit != "week" or not odd:
        return ""
    return (
        f"The dates in {header!r} are read as starting their weeks, on {min(days)}. If they end "
        "their weeks, head them 'week ending'; if not, 'week starting'."
    )


def _as_cases(
    found: Intervals, sources: list[str], name: str | None, remarks: list[str], ledger: Ledger
) -> Cases:
    """The result, with its account of how the dates in `sources` and the counts were read."""
    counts, end, unit = found
    if counts.isna().all():
        raise CaseFileError(
            f"Every {unit} lacks a count in column {name!r}. Check the column, or leave per empty."
        )
    counts = counts.astype(float).rename("cases").rename_axis("start")
    counts.index = pd.DatetimeIndex(counts.index, freq=None).as_unit("s")
    length = unit if unit[0].isdigit() else f"a {unit}"
    origin = "each row is one case" if name is None else f"counts from {name!r}"
    sentences = [
        f"{counts.sum():,.0f} cases in {len(counts):,} intervals of {length}, "
        f"from {counts.index[0].date()} to {(end - intervals.DAY).date()}.",
        f"Dates come from {' and '.join(map(repr, sources))}, and {origin}.",
        *filter(None, remarks),
    ]
    if counts.hasnans:
        sentences.append(f"Intervals without a count: {counts.isna().sum():,}.")
    return Cases(counts, end, " ".join(sentences), ledger.left_out)
