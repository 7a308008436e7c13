"""Several counts for one date: parts of a sum, or corrections. Only the caller knows which."""

import pandas as pd

from .columns import ROWS
from .errors import CaseFileError, Unsettled, Way
from .numbers import is_numeric

NO_COPIES = "Remove such copies, as drop_duplicates in pandas does."
MOSTLY = 0.8  # the share of the dates that makes a rule
MOST_COLUMNS = 3  # that are tried in `where`


def refuse_repeats(table: pd.DataFrame, days: pd.Series, counts: str, may_be_listed: bool) -> None:
    """Name two rows with one date, and the options that might settle them."""
    again = days.duplicated()
    if not again.any():
        return
    one, other = days.index[days == days[again.idxmax()]][:2]
    differing = table.columns[table.loc[one] != table.loc[other]].drop(counts, errors="ignore")
    columns = sorted(differing, key=lambda name: (is_numeric(table[name]), table[name].nunique()))
    conditions = [f"{name}={table.loc[one, name]}" for name in columns[:MOST_COLUMNS]]
    groups = [
        [Way(f"keep some rows with where, as in {c[:80]!r}", {"where": c}) for c in conditions],
        [Way("if they are parts of a sum, set add_up to 'yes'", {"add_up": "yes"})],
        [Way(f"if each row is one case, set column to {ROWS!r}", {"column": ROWS})] * may_be_listed,
    ]
    cause = f"Rows {one} and {other} have the same date, {days[one].date()}."
    otherwise = "Remove one of them; or if they are parts of a sum, set add_up to 'yes'."
    if table.loc[one].equals(table.loc[other]):
        cause, otherwise = f"{cause} They are the same in every column.", NO_COPIES
    elif columns and table[columns[0]].eq(table.loc[one, columns[0]]).sum() > days.nunique() / 2:
        otherwise = (
            f"Column {columns[0]!r} tells them apart: {groups[0][0].words}. That alone does not "
            "settle it: if the rows are parts of a sum, set add_up to 'yes'."
        )
    raise Unsettled(cause, groups, otherwise)


def doubt_of_copies(rows: pd.DataFrame, cases: pd.Series, days: pd.Series, are_totals: bool) -> str:
    """A warning if `add_up` would add rows that are identical in every column.

    Rows of a single case may be identical. Copies of running totals can be an error.
    """
    copies = rows.duplicated() & (cases > 1)
    if not copies.any():
        return ""
    doubt = (
        f"add_up adds {cases[copies].sum():,.0f} from rows that may be mere copies: row "
        f"{copies.idxmax()} and an earlier one are the same in every column. {NO_COPIES}"
    )
    if are_totals and days[~rows.duplicated()].is_unique:  # no other rows are there to be added
        raise CaseFileError(doubt)
    return doubt


def added(values: pd.Series, *, are_totals: bool) -> pd.Series:
    """The sum of each date's counts; unknown if one is, or if a running total has dropped out."""
    groups = values.groupby(level=0)
    return groups.sum(skipna=False).mask(are_totals & (groups.size() < groups.size().cummax()))


def doubts_of_sums(values: pd.Series, *, may_lack: bool | None) -> list[str]:
    """Whether a sum may hold a part twice, or lack one."""
    groups, doubts = values.groupby(level=0), []
    sums, sizes = groups.sum(), groups.size()
    telling = (sums > 0) & (sizes > 1)
    if telling.sum() > 2 and (2 * groups.max() == sums)[telling].mean() >= MOSTLY:
        doubts.append(
            "At most dates one row equals the sum of the others, so add_up may count every case "
            "twice. Leave the totals out with where, as in 'district!=Total'."
        )
    short = sizes < sizes.max()
    if not may_lack and short.any() and (~short).mean() >= 0.5:
        doubts.append(
            f"Some dates, such as {short.idxmax().date()}, have fewer rows than the usual "
            f"{sizes.max()}, so their sums may lack a part. If a missing row means no cases, set "
            "blank to zero."
        )
    return doubts
