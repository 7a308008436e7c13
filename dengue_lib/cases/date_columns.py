"""Which columns hold the dates. Their contents decide, so any language will do."""

import pandas as pd

from .columns import listed, named
from .date_numbers import Found, from_numbers
from .dates import Dates, Hints, from_text, holds_dates
from .errors import CaseFileError
from .headers import ENDING, WEEK
from .numbers import is_numeric, sample

MOST_OFFSETS = 4  # between the starts and the ends of intervals: months have four lengths
FULLER = 1.05  # a column with this many times the dates of another is not its companion
HALF_YEAR = pd.Timedelta(days=182)
_GIVEN = "the given year"


def find_dates(table: pd.DataFrame, wanted: str, hints: Hints) -> Found:
    """The dates of a table; `wanted` may name their column, or several with commas between."""
    if wanted:
        parts = [wanted] if wanted in table.columns else wanted.split(",")
        names = [named(table, part.strip(), "date_column") for part in parts]
        table = table[list(dict.fromkeys(names))]
    if hints.year is None:
        return _with_own_year(table, hints, is_named=bool(wanted))
    dates, sources = _in_given_year(table, hints, is_named=bool(wanted))
    years = dates.values.dt.year
    if not years.eq(hints.year).any() or (years - hints.year).abs().max() > 1:
        raise CaseFileError(
            f"The dates in column {sources[0]!r} have years of their own. Leave year empty, and "
            "choose rows with first and last."
        )
    return dates, sources


def _with_own_year(table: pd.DataFrame, hints: Hints, *, is_named: bool) -> Found:
    """Find dates that include their year: in one column of text, or in columns of numbers."""
    found = {name: from_text(table[name], hints) for name in table if holds_dates(table[name])}
    varying = {name: dates for name, dates in found.items() if dates.values.nunique() > 1}
    if not varying:  # such as the day on which the table was made
        try:
            return from_numbers(table.drop(columns=[*found]), hints, is_named=is_named)
        except CaseFileError:
            if not found:
                raise
    name = _earliest(varying or found)
    if ENDING.search(name) and not found[name].unit:
        return _from_ends(found[name], name), [name]
    return found[name], [name]


def _in_given_year(table: pd.DataFrame, hints: Hints, *, is_named: bool) -> Found:
    """Dates that lack a year. Where they run once through New Year, the next one begins."""
    spelled = [name for name in table if holds_dates(table[name] + f" {hints.year}")]
    lacks_year = any(not is_numeric(table[name]) for name in spelled)
    if not lacks_year and _has_years(table):
        return _with_own_year(table, hints, is_named=is_named)

    def dated(years: pd.Series) -> Found:
        with_years = pd.concat([years.astype(str).rename(_GIVEN), table], axis=1)
        dates, sources = from_numbers(with_years, hints, is_named=is_named)
        return dates, [name for name in sources if name != _GIVEN]

    years = pd.Series(hints.year, table.index)
    dates, sources = dated(years)
    days = dates.values.dropna()
    days = days[days != days.shift()]
    falls = days.diff() < pd.Timedelta(0)
    rises = days.diff() > pd.Timedelta(0)
    backwards = falls.sum() > rises.sum()
    turns = rises if backwards else falls
    if turns.sum() != 1 or not days.is_unique or days.diff()[turns].abs().max() < HALF_YEAR:
        return dates._replace(
            remark=f"{dates.remark} All are put in {hints.year}.".strip()
        ), sources
    dates, sources = dated(years + ((table.index >= turns.idxmax()) != backwards))
    remark = f"{dates.remark} They begin in {hints.year}, and go on into the next year."
    return dates._replace(remark=remark.strip()), sources


def _has_years(table: pd.DataFrame) -> bool:
    """Whether a column holds whole dates, or years."""
    for name in table:
        cells = sample(table[name])
        if holds_dates(cells) or (len(cells) and cells.str.fullmatch(r"(19|20)\d\d(\d\d)?").all()):
            return True
    return False


def _from_ends(dates: Dates, header: str) -> Dates:
    """Read dates whose header says that they end their intervals.

    The end of a week is moved to its start. Other dates are kept, with a warning if needed.
    """
    days = dates.values.dropna().drop_duplicates().sort_values()
    step = days.diff().dt.days.median()
    if step == 7 or (WEEK.search(header) and step > 1):
        remark = f"{dates.remark} Each date ends its week.".strip()
        return dates._replace(
            values=dates.values - pd.Timedelta(days=6), unit="week", remark=remark
        )
    if not step > 1 or days.dt.is_month_end.all():
        return dates
    doubt = (
        f"Each date is read as the first day of its interval, though its header is {header!r}. "
        "If it is the last, give the file a column of first days, and set date_column to that."
    )
    return dates._replace(doubt=f"{dates.doubt} {doubt}".strip())


def _earliest(found: dict[str, Dates]) -> str:
    """The column that starts the intervals. Any other must keep step with it, as their ends do."""
    days = {name: dates for name, dates in found.items() if not dates.unit}
    starts = {name: dates for name, dates in days.items() if not ENDING.search(name)}
    candidates = starts or days or found  # days say more than weeks or months
    distinct = {name: dates.values.nunique() for name, dates in candidates.items()}
    if any(dates.values.is_unique for dates in candidates.values()):  # a row an interval, then
        candidates = {
            n: candidates[n] for n in distinct if distinct[n] > max(distinct.values()) / 2
        }
    name = min(candidates, key=lambda name: candidates[name].values.min())
    earliest = candidates[name].values
    for dates in candidates.values():
        offsets = (dates.values - earliest).nunique()
        if offsets > MOST_OFFSETS or dates.values.count() > FULLER * earliest.count():
            raise CaseFileError(
                f"Several columns hold dates. Set date_column to one of: {listed([*candidates])}."
            )
    return name
