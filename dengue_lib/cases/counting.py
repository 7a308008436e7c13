"""A column of counts as the new cases in each interval."""

from typing import NamedTuple

import pandas as pd

from . import intervals, numbers, repeats, totals
from .intervals import Intervals
from .ledger import Ledger

SEVERAL = 3  # so many intervals without a count are a habit of the file
FEW_CASES = 2  # a file with a count this low would have zeros too, if it wrote them


class Rules(NamedTuple):
    """What the caller has said about the counts; None where that is left open."""

    cumulative: bool | None
    add_up: bool | None
    blank_is_zero: bool | None


def new_cases(
    column: pd.Series,
    days: pd.Series,
    chosen: pd.Series,
    unit: str,
    months: int,
    rules: Rules,
    ledger: Ledger,
) -> tuple[Intervals, list[str], list[str]]:
    """Convert a column to the new cases per interval, for the `chosen` ones of all `days`.

    Also return two lists of warnings: the ordinary ones and the serious ones.
    """
    every = numbers.numbers(column[days.index]).set_axis(days).groupby(level=0).sum(min_count=1)
    before = days.iloc[:0]
    if rules.cumulative:  # the total before the first one chosen says how many of its cases are new
        earlier = days[days < chosen.iloc[0]]
        base = every[every.index < chosen.iloc[0]].last_valid_index() or earlier.max()
        before = earlier[earlier >= base]
        before = before if rules.add_up else before.drop_duplicates(keep="last")
    used = pd.concat([before, chosen])
    cells = column[used.index]
    parts = numbers.counts(cells)
    if rules.blank_is_zero and not rules.cumulative:
        parts = parts.mask(numbers.is_blank(cells), 0)
    values = parts = parts.set_axis(used)
    doubts, grave = [numbers.doubt_of_errors(cells)], []
    if rules.add_up:
        grave = repeats.doubts_of_sums(parts, may_lack=rules.blank_is_zero or rules.cumulative)
        values = repeats.added(parts, are_totals=bool(rules.cumulative))
    if rules.cumulative is None:
        doubts.append(totals.refuse_if_running(every))
    found = intervals.spaced(values, unit, fill=_filler(rules), months=months)
    if not rules.cumulative:
        ledger.in_rows += parts.sum()
        ledger.leave(
            parts[values.reindex(used).isna().to_numpy()].sum(), "in sums that lack a part"
        )
        if rules.blank_is_zero is None:
            doubts += _doubts_of_blanks(cells, found.counts)
        return found, doubts, grave
    running = found.counts
    years, doubt = totals.years_of(running, every, ledger)
    if rules.blank_is_zero:  # no new case leaves the total as it was
        said_unknown = used[values.reindex(used).isna().to_numpy() & ~numbers.is_blank(cells)]
        running = running.groupby(years).ffill()
        running = running.mask(running.isna() & (years > 0), 0).mask(
            running.index.isin(said_unknown)
        )
    once = used.drop_duplicates()
    new = totals.new_cases(running, years, pd.Series(once.index, once), len(before) > 0, ledger)
    if len(before):
        new = new[new.index > before.max()]
    return found._replace(counts=new), [*doubts, doubt], grave


def _filler(rules: Rules) -> float | None:
    """What an interval without a row gets, if the file leaves out those without cases."""
    if not rules.blank_is_zero:
        return None
    return float("nan") if rules.cumulative else 0.0


def _doubts_of_blanks(cells: pd.Series, counts: pd.Series) -> list[str]:
    """Whether what is read as unknown may mean "no cases"."""
    advice = "Set blank to zero or unknown."
    dashes = cells.isin(numbers.DASHES)
    if dashes.any():
        return [
            f"A dash, as in row {dashes.idxmax()}, is read as an unknown count, but many tables "
            f"print it for no cases. {advice}"
        ]
    blanks = counts.isna().sum() - (cells.ne("") & numbers.numbers(cells).isna()).sum()
    if blanks >= SEVERAL and 0 < counts.min() <= FEW_CASES:
        return [
            f"{blanks:,} intervals without a count are read as unknown, but no count is zero: the "
            f"file may leave out its zeros. {advice}"
        ]
    return []
