"""Several counts for one date: parts of a sum, or corrections. Only the caller knows which."""

import pandas as pd

from .columns import ROWS
from .errors import Unsettled, Way

MOSTLY = 0.8  # the share of the dates that makes a rule
MOST_COLUMNS = 3  # that are tried in `where`


def refuse_repeats(table: pd.DataFrame, days: pd.Series, counts: str, may_be_listed: bool) -> None:
    """Name two rows with one date, and the options that might settle them."""
    again = days.duplicated()
    if not again.any():
        return
    one, other = days.index[days == days[again.idxmax()]][:2]
    differing = table.columns[table.loc[one] != table.loc[other]].drop(counts, errors="ignore")
    columns = sorted(differing, key=lambda name: table[name].nunique())[:MOST_COLUMNS]
    conditions = [f"{name}={table.loc[one, name]}" for name in columns]
    groups = [
        [Way(f"keep some rows with where, as in {c[:80]!r}", {"where": c}) for c in conditions],
        [Way("if they are parts of a sum, set add_up to 'yes'", {"add_up": "yes"})],
        [Way(f"if each row is one case, set column to {ROWS!r}", {"column": ROWS})] * may_be_listed,
    ]
    cause = f"Rows {one} and {other} have the same date, {days[one].date()}."
    raise Unsettled(cause, groups, "Remove one of them.")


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
