"""Whether the numbers behind two figures differ."""

import io
from collections.abc import Container, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...notebook.records import DETAIL

TOLERANCE = 1e-4  # relative to each value
LOOSE_TOLERANCE = 0.1  # of the range of a series that is marked as sensitive
NEAR_ZERO = 1e-7  # of the largest value: where a series changes sign, it has no digits to compare
UNDERFLOW = 1e-300  # below this, a float itself is about to lose its digits
GAP_TOLERANCE = 0.03  # by which the share of finite values in a sensitive series may change


def differences(stored: str, fresh: str, marks: Container[list[Any]]) -> Iterator[str]:
    """In words, how the second table of figure data departs from the first."""
    before, after = _by_series(stored), _by_series(fresh)
    for key in before | after:
        where = f"panel {key[0]}, series {key[1]!r}"
        if key not in before and DETAIL in key[1]:
            continue
        if key not in before:
            yield f"{where} is new"
        elif key not in after:
            yield f"{where} is gone"
        elif [*key, "unchecked"] not in marks:
            compare = _in_pattern if [*key, "sensitive"] in marks else _in_digits
            if problem := compare(before[key], after[key]):
                yield f"{where}: {problem}"


def _by_series(text: str) -> dict[Any, Any]:
    """The rows (x, y, z) of a table of figure data, by panel and series."""
    options: dict[str, Any] = {"keep_default_na": False, "na_values": dict.fromkeys("xyz", "")}
    table = pd.read_csv(io.StringIO(text), dtype={"series": str}, **options)
    groups = table.groupby(["panel", "series"], sort=False)
    return {key: rows[["x", "y", "z"]].to_numpy(dtype=float) for key, rows in groups}


def _in_digits(old: Any, new: Any) -> str | None:
    """Relative to each value, so that a trough of 1e-23 counts as much as a peak."""
    if len(old) != len(new):
        return f"{len(old)} points were stored, and {len(new)} are drawn now"
    scale = np.abs(np.nan_to_num(old, posinf=0, neginf=0)).max(axis=0)
    floor = np.where((old < 0).any(axis=0), NEAR_ZERO * scale, UNDERFLOW)
    wrong = ~np.isclose(new, old, rtol=TOLERANCE, atol=floor, equal_nan=True).all(axis=1)
    if not wrong.any():
        return None
    first = wrong.argmax()
    was, now = _coordinates(old[first]), _coordinates(new[first])
    return f"{wrong.sum()} of {len(old)} points moved; the first was ({was}) and is ({now})"


def _coordinates(point: Any) -> str:
    """A point as text, without its z if it has none."""
    return ", ".join(f"{value:g}" for value in point).removesuffix(", nan")


def _in_pattern(old: Any, new: Any) -> str | None:
    """In each third of the x range, the values must be spread as before."""
    column = 1 if np.isnan(old[:, 2]).all() else 2  # the values are y, or z if there is one
    change_in_gaps = abs(np.isfinite(old).mean() - np.isfinite(new).mean())
    if len(old) != len(new) or change_in_gaps > GAP_TOLERANCE:
        return "the number of points has changed"
    x_old, v_old = _finite_points(old, column)
    x_new, v_new = _finite_points(new, column)
    if not len(v_old):
        return None
    if v_old.min() > 0 and v_new.min() > 0:
        v_old, v_new = np.log(v_old), np.log(v_new)
    edges = np.quantile(x_old, [1 / 3, 2 / 3])
    allowed = LOOSE_TOLERANCE * np.ptp(v_old) + TOLERANCE
    for part in range(3):
        was = v_old[np.digitize(x_old, edges) == part]
        now = v_new[np.digitize(x_new, edges) == part]
        if len(was) and (not len(now) or _distance(was, now) > allowed):
            return f"the spread of values has changed in third {part + 1} of the x range"
    return None


def _finite_points(points: Any, column: int) -> Any:
    """The x and the values in `column`, as two rows, where both are finite."""
    pairs = points[:, [0, column]]
    return pairs[np.isfinite(pairs).all(axis=1)].T


def _distance(one: Any, other: Any) -> float:
    """The Wasserstein distance: how far values must move to turn one sample into the other."""
    from scipy.stats import wasserstein_distance  # slow to import, and only a check needs it

    return float(wasserstein_distance(one, other))
