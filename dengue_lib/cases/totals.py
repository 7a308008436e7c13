"""Running totals: telling them from new cases, and turning them into those."""

import pandas as pd

from .errors import CaseFileError
from .headers import CUMULATIVE

LONGEST_RISE = 6  # counts that never fall over this many intervals may be running totals


def refuse_if_running(values: pd.Series) -> None:
    """`values` by date. A total may be revised a little now and then, or restart each year."""
    known = values.dropna()
    falls = known.diff() < 0
    restarts = falls & _new_year(known)
    restarts &= restarts.sum() <= len(known) / 4  # yearly counts are no totals that restart
    revised = falls & ~restarts & (known > 0.95 * known.shift())
    excused = restarts | (revised & (revised.sum() <= max(1, len(known) / 10)))
    rising = (
        len(known) >= LONGEST_RISE
        and known.nunique() > 3
        and (falls & ~excused).mean() <= 0.05
        and (restarts.any() or known.iloc[-1] >= 0.9 * known.max())
    )
    if rising or CUMULATIVE.search(str(values.name)):
        reason = "hardly ever falls, so it" if rising else "has a header that says it"
        raise CaseFileError(
            f"Column {values.name!r} {reason} may hold running totals. Set cumulative to yes or no."
        )


def new_cases(totals: pd.Series, rows: pd.Series) -> pd.Series:
    """`totals` has an entry for every interval; `rows` has the file's row of each date.

    The first total is missing if it exceeds every later rise, as it then holds earlier cases.
    """
    new = totals.diff()
    new = new.mask((new < 0) & _new_year(totals) & (totals < totals.shift() / 2), totals)
    if (falls := totals.dropna().diff().lt(0) & ~_new_year(totals.dropna()) | (new < 0)).any():
        row = rows.iloc[rows.index.searchsorted(falls.idxmax())]
        raise CaseFileError(
            f"Row {row}, column {totals.name!r}: the running total falls. "
            "Correct the total before it, or leave that one empty."
        )
    if not totals.iloc[0] > new.max():
        new.iloc[0] = totals.iloc[0]
    return new


def _new_year(series: pd.Series) -> pd.Series:
    """Is it a year's first entry? A week may go by its first, fourth or last day."""
    years = (pd.Series((series.index + pd.Timedelta(days=d)).year, series.index) for d in (0, 3, 6))
    return pd.concat([year.diff() > 0 for year in years], axis=1).any(axis=1)
