"""Rates that follow a table, such as daily temperatures."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from .errors import ModelError

MANY_CASES = 8  # a Piecewise in time with more is read as a table
FEW_FACTORS = 6


class Rows(sp.AtomicExpr):
    """From `edges[i]` to `edges[i + 1]`, the value is `values[i] + slopes[i] * (t - edges[i])`.

    To SymPy this is one atom, however long the table is.
    """

    is_commutative, is_real = True, True

    def __new__(
        cls, name: str, edges: bytes, values: bytes, slopes: bytes, origin: str = ""
    ) -> "Rows":
        rows = super().__new__(cls)
        rows.content = (name, edges, values, slopes, origin)
        rows.label, rows.origin = name, origin  # the date of t = 0, if the table has dates
        rows.edges, rows.values, rows.slopes = map(np.frombuffer, (edges, values, slopes))
        return rows

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.content

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.content

    def _sympystr(self, _: Any) -> str:
        return self.label

    def line(self, t: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The intercept and the slope of the row that holds at each time; NaN where none does."""
        row = np.clip(np.searchsorted(self.edges, t, side="right") - 1, 0, len(self.values) - 1)
        slope = self.slopes[row]
        intercept = self.values[row] - np.where(slope, self.edges[row], 0) * slope
        return np.where((self.edges[0] <= t) & (t <= self.edges[-1]), intercept, np.nan), slope


class Tabulated(sp.Function):
    """The value of the table `args[1]` at the time `args[0]`."""

    is_real = True

    @classmethod
    def eval(cls, time: sp.Expr, rows: Rows) -> sp.Expr | None:
        if not time.is_number:
            return None
        intercept, slope = rows.line(float(time))
        return sp.Float(float(intercept + slope * float(time)))

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[1].label}({printer.doprint(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = printer._print(sp.Symbol(self.args[1].label))
        return rf"{name}\left({printer._print(self.args[0])}\right)" + (
            f"^{{{exp}}}" if exp else ""
        )


def tabulated(
    t: sp.Expr,
    values: ArrayLike,
    times: ArrayLike | None = None,
    *,
    interpolate: bool = False,
    name: str = "f",
) -> sp.Expr:
    """A formula in `t` that follows a table: `values[i]` from `times[i]` until the next time.

    The times are 0, 1, 2, ..., or the index of a Series; dates count as days since the first.
    The last value holds for one more interval. With `interpolate`, straight lines join the values.
    Give `sympy.Mod(t, 365)` for `t` to repeat a year.
    """
    try:
        heights = np.asarray(values, dtype=float)
        if times is None:
            times = values.index if isinstance(values, pd.Series) else range(len(heights))
        index, origin, last = pd.Index(times), "", None
        if isinstance(index, pd.DatetimeIndex):
            origin = index[0].tz_localize(None).isoformat()
            if index.is_month_start.all():
                last = index[-1].days_in_month
            index = index - index[0]
        days = index / pd.Timedelta(days=1) if isinstance(index, pd.TimedeltaIndex) else index
        edges = np.asarray(days, dtype=float)
    except (TypeError, ValueError, IndexError):
        raise ModelError("A table needs a list of numbers, at times or dates.") from None
    if heights.shape != edges.shape or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise ModelError("A table needs two values or more, each at a later time than the last.")
    if not np.isfinite(heights).all():
        raise ModelError(f"The table {name} has no value in row {np.isfinite(heights).argmin()}.")
    slopes = np.r_[np.diff(heights) / np.diff(edges) * interpolate, 0]
    edges = np.r_[edges, edges[-1] + (last or edges[-1] - edges[-2])]
    return Tabulated(t, Rows(name, edges.tobytes(), heights.tobytes(), slopes.tobytes(), origin))


def with_tables(formulas: list[sp.Expr], t: sp.Symbol | None) -> list[sp.Expr]:
    """The same, with each long Piecewise in time as tables, so that it is compiled once."""
    found: dict[sp.Expr, sp.Expr] = {}

    def visit(node: sp.Basic) -> None:
        if isinstance(node, sp.Piecewise) and len(node.args) > MANY_CASES:
            if node not in found:
                found[node] = _as_tables(node, t)
        else:
            for argument in node.args:
                visit(argument)

    for formula in formulas if t is not None else ():
        visit(formula)
    return [formula.xreplace(found) for formula in formulas] if found else formulas


def _as_tables(cases: sp.Piecewise, t: sp.Symbol) -> sp.Expr:
    """A sum of factors, such as 1, t or beta, each times a table of its numbers."""
    spans = np.array([_span(condition, t) for _, condition in cases.args])
    for prepared in (lambda value: value, sp.expand):
        columns: dict[sp.Expr, Any] = defaultdict(lambda: np.zeros(len(cases.args)))
        for i, (value, _) in enumerate(cases.args):
            for factor, number in prepared(value).as_coefficients_dict().items():
                columns[factor][i] = float(number)
            if len(columns) > FEW_FACTORS:
                break
        else:
            break
    if np.isnan(spans).any() or len(columns) > FEW_FACTORS:
        return cases
    edges = np.unique(spans)
    case = np.full(len(edges) - 1, -1)
    for i in reversed(range(len(spans))):  # the first case that holds wins
        case[slice(*np.searchsorted(edges, spans[i]))] = i
    flat = np.zeros(len(case)).tobytes()
    heights = {factor: np.r_[column, np.nan][case].tobytes() for factor, column in columns.items()}
    rows = {factor: Rows("Piecewise", edges.tobytes(), h, flat) for factor, h in heights.items()}
    return sp.Add(*(factor * Tabulated(t, table) for factor, table in rows.items()))


def _span(condition: sp.Basic, t: sp.Symbol) -> tuple[float, float]:
    """The times at which a condition such as (t >= 3) & (t < 4) holds; NaN for any other kind."""
    low, high = -np.inf, np.inf
    for part in sp.And.make_args(condition) if condition is not sp.true else ():
        small, large = getattr(part, "lts", sp.nan), getattr(part, "gts", sp.nan)
        if small == t and large.is_Number:
            high = min(high, float(large))
        elif large == t and small.is_Number:
            low = max(low, float(small))
        else:
            return np.nan, np.nan
    return low, high
