"""Rates that follow a table, such as daily temperatures."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from .dates import as_days, first_date, interval_edges
from .errors import ModelError

MANY_CASES = 8  # a Piecewise in time with more is read as a table
FEW_FACTORS = 6  # and each factor of its cases, up to this many, gets a table of its own


class Rows(sp.AtomicExpr):
    """From `edges[i]` to `edges[i + 1]`, the value is `values[i] + slopes[i] * (t - edges[i])`.

    To SymPy this is one atom, however long the table is.
    """

    is_commutative, is_real = True, True

    def __new__(
        cls, name: str, edges: bytes, values: bytes, slopes: bytes, origin: str = ""
    ) -> Rows:
        rows = super().__new__(cls)
        # The numbers come as bytes, since SymPy must hash and compare them.
        rows.content = (name, edges, values, slopes, origin)
        rows.label, rows.origin = name, origin  # the date of t = 0, if the table has dates
        rows.edges, rows.values, rows.slopes = map(np.frombuffer, (edges, values, slopes))
        return rows

    def __getnewargs__(self) -> tuple[Any, ...]:
        """What pickle needs to rebuild the table in a worker."""
        return self.content

    def _hashable_content(self) -> tuple[Any, ...]:
        """SymPy's hook for what makes two atoms equal."""
        return self.content

    def _sympystr(self, _: Any) -> str:
        """SymPy's hook for printing as text."""
        return self.label

    def line(self, t: Any) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The intercept and the slope of the row that holds at each time; NaN where none does."""
        row = np.clip(np.searchsorted(self.edges, t, side="right") - 1, 0, len(self.values) - 1)
        slope = self.slopes[row]
        # A flat row may start at minus infinity, which must not be multiplied by its slope 0.
        intercept = self.values[row] - np.where(slope, self.edges[row], 0) * slope
        return np.where((self.edges[0] <= t) & (t <= self.edges[-1]), intercept, np.nan), slope


class Tabulated(sp.Function):
    """The value of the table `args[1]` at the time `args[0]`."""

    is_real = True

    @classmethod
    def eval(cls, time: sp.Expr, rows: Rows) -> sp.Expr | None:
        """A number at a numeric time; None leaves the call as it stands."""
        if not time.is_number:
            return None
        intercept, slope = rows.line(float(time))
        return sp.Float(float(intercept + slope * float(time)))

    def _sympystr(self, printer: Any) -> str:
        """SymPy's hook for printing as text."""
        return f"{self.args[1].label}({printer.doprint(self.args[0])})"

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        """SymPy's hook for printing as LaTeX."""
        name = printer._print(sp.Symbol(self.args[1].label))
        call = rf"{name}\left({printer._print(self.args[0])}\right)"
        if exp:
            return f"{call}^{{{exp}}}"
        return call


def tabulated(
    t: sp.Expr,
    values: ArrayLike,
    times: ArrayLike | None = None,
    *,
    interpolate: bool = False,
    name: str = "f",
) -> sp.Expr:
    """A formula in `t` that follows a table: `values[i]` from `times[i]` until the next time.

    Use it in an equation like any other rate. The solver stops and restarts at each row. The
    last value holds for one more interval (among dates, the calendar's next month, quarter or
    year), and a run that leaves the table is an error.

    Parameters
    ----------
    t : sympy.Expr
        The time. Give ``sympy.Mod(t, 365)`` to repeat a year.
    values : array_like or pandas.Series
        Two finite numbers or more.
    times : array_like, optional
        Increasing numbers, dates, periods or durations; dates count as days since the first.
        By default the index of a Series, or else 0, 1, 2, ...
    interpolate : bool, default False
        Whether straight lines join the values.
    name : str, default "f"
        What the table is called in printed equations and in messages.

    Returns
    -------
    sympy.Expr
        A function of `t`, which is one symbol to SymPy however long the table is.

    Raises
    ------
    ModelError
        If a value is missing, or the times do not increase.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import tabulated
    >>> t = sp.Symbol("t")
    >>> float(tabulated(t, [20, 30], [0, 10]).subs(t, 5))
    20.0
    >>> float(tabulated(t, [20, 30], [0, 10], interpolate=True).subs(t, 5))
    25.0
    """
    if not isinstance(t, sp.Expr | int | float):
        raise ModelError(f"t must be the symbol of the time, not a {type(t).__name__}.")
    try:
        heights = np.asarray(values, dtype=float)
        if times is None:
            times = values.index if isinstance(values, pd.Series) else range(len(heights))
        days, index = as_days(pd.Index(times))
        origin = first_date(index)
    except (TypeError, ValueError, IndexError):
        raise ModelError("A table needs a list of numbers, at times or dates.") from None
    if heights.shape != days.shape or len(days) < 2 or not (np.diff(days) > 0).all():
        raise ModelError("A table needs two values or more, each at a later time than the last.")
    if not np.isfinite(heights).all():
        raise ModelError(f"The table {name} has no value in row {np.isfinite(heights).argmin()}.")
    slopes = np.zeros(len(heights))
    if interpolate:
        slopes[:-1] = np.diff(heights) / np.diff(days)
    edges = interval_edges(days, index)
    return Tabulated(t, Rows(name, edges.tobytes(), heights.tobytes(), slopes.tobytes(), origin))


def with_tables(formulas: list[sp.Expr], t: sp.Symbol | None) -> list[sp.Expr]:
    """The formulas with each long Piecewise in time turned into tables, which compile once."""
    if t is None:
        return formulas
    long = {cases for formula in formulas for cases in _long_cases(formula)}
    tables = {cases: _as_tables(cases, t) for cases in long}
    return [formula.xreplace(tables) for formula in formulas]


def _long_cases(node: sp.Basic) -> Iterator[sp.Piecewise]:
    """The outermost Piecewise formulas that have many cases."""
    if isinstance(node, sp.Piecewise) and len(node.args) > MANY_CASES:
        yield node
    else:
        for argument in node.args:
            yield from _long_cases(argument)


def _columns(values: list[sp.Expr], expand: bool) -> dict[sp.Expr, Any] | None:
    """The number that multiplies each factor in each value; None if the factors are many."""
    columns: dict[sp.Expr, Any] = defaultdict(lambda: np.zeros(len(values)))
    for i, value in enumerate(values):
        if expand:
            value = sp.expand(value)
        for factor, number in value.as_coefficients_dict().items():
            columns[factor][i] = float(number)
        if len(columns) > FEW_FACTORS:
            return None
    return columns


def _as_tables(cases: sp.Piecewise, t: sp.Symbol) -> sp.Expr:
    """A sum of factors, such as 1, t or beta, each times a table of its numbers."""
    spans = np.array([_span(condition, t) for _, condition in cases.args])
    values = [value for value, _ in cases.args]
    columns = _columns(values, expand=False)
    if columns is None:
        columns = _columns(values, expand=True)
    if columns is None or np.isnan(spans).any():
        return cases
    edges = np.unique(spans)
    case = np.full(len(edges) - 1, -1)
    for i in reversed(range(len(spans))):  # the first case that holds wins
        case[slice(*np.searchsorted(edges, spans[i]))] = i
    flat = np.zeros(len(case)).tobytes()
    terms = []
    for factor, column in columns.items():
        heights = np.r_[column, np.nan][case]  # where no case holds, -1 picks the NaN
        rows = Rows("Piecewise", edges.tobytes(), heights.tobytes(), flat)
        terms.append(factor * Tabulated(t, rows))
    return sp.Add(*terms)


def _span(condition: sp.Basic, t: sp.Symbol) -> tuple[float, float]:
    """The times at which a condition such as (t >= 3) & (t < 4) holds; NaN for any other kind."""
    low, high = -np.inf, np.inf
    if condition is sp.true:
        return low, high
    for part in sp.And.make_args(condition):
        # An inequality has a "less than side" and a "greater than side"; nothing else does.
        small, large = getattr(part, "lts", sp.nan), getattr(part, "gts", sp.nan)
        if small == t and large.is_Number:
            high = min(high, float(large))
        elif large == t and small.is_Number:
            low = max(low, float(small))
        else:
            return np.nan, np.nan
    return low, high
