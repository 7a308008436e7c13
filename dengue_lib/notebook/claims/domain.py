"""Where the symbols of a statement live: in its region, and in the ranges of the run's table."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from ...dynamics.equations.errors import ModelError
from ...dynamics.equations.model import items_of
from ...dynamics.equations.notation import spelled_out
from ..parameters import Parameter
from ..typeset import as_text, entry

_rows: dict[str, Parameter] = {}


def use_ranges(rows: Iterable[Parameter]) -> None:
    """From now on, a symbol with the name of one of these rows keeps to its range."""
    numbers = [row for row in rows if row.kind == "number"]
    _rows.clear()
    _rows.update({name: row for row in numbers for name in (row.name, row.name.rstrip("_"))})


def row_of(symbol: sp.Symbol) -> Parameter | None:
    """The table's row for this symbol, if it has one."""
    return _rows.get(symbol.name)


def limits_of(symbol: sp.Symbol) -> list[sp.Expr]:
    """What its range says beyond its sign, as quantities that are not negative."""
    if not (row := row_of(symbol)):
        return []
    low, high = (float(f"{end:.12g}") if abs(end) > 1e-300 else 0 for end in row.bounds)
    limits = []
    if math.isfinite(low) and low > -1e300 and (low > 0 or not symbol.is_nonnegative):
        limits.append(symbol - sp.Rational(str(low)))
    if high < 1e300:
        limits.append(sp.Rational(str(high)) - symbol)
    return limits


def may_be_negative(symbol: sp.Symbol) -> bool:
    """Do both the table and the symbol's own assumptions allow that?"""
    row = row_of(symbol)
    return row is not None and row.bounds[0] < 0 and not symbol.is_nonnegative


def ranges_in_words(symbols: Iterable[sp.Symbol]) -> list[str]:
    """For a check's row, such as "u in [0, 1]"."""
    rows = {symbol: row_of(symbol) for symbol in sorted(symbols, key=str)}
    return [f"{entry(s)} in {as_text(row.range)}" for s, row in rows.items() if row]


class Domain:
    """A statement's conditions, spelled out, with exact numbers and a sign on every symbol.

    Each of `region` is at least zero, and each of `edges` is zero. `states` may be zero, and other
    symbols are positive. With `shift`, one that may be negative stands for its distance from the
    low end of its range, which `shifts` holds. `strict` are those of `region` that are not zero.
    """

    def __init__(
        self,
        what: str,
        conditions: Iterable[Any],
        where: Mapping[Any, Any] | None,
        states: Collection[str] = (),
        shift: bool = False,
    ) -> None:
        self._shift = shift
        self.shifts: dict[sp.Symbol, sp.Expr] = {}
        self._what, self._where, self._states = what, dict(items_of(where)), states
        self.region: list[sp.Expr] = []
        self.edges: list[sp.Expr] = []
        self.strict: list[sp.Expr] = []
        self.may_be_zero: set[sp.Symbol] = set()
        if isinstance(conditions, sp.Basic):
            conditions = [conditions]
        self.conditions = [
            part
            for given in conditions
            for part in sp.And.make_args(sp.sympify(given, strict=True))
        ]
        for condition in self.conditions:
            self._add(condition)

    def spelled(self, formula: Any) -> sp.Expr:
        """The formula without abbreviations; refused if that leaves it circular or undefined."""
        try:
            formula = _substituted(sp.sympify(formula, strict=True), self._where)
        except ModelError as error:
            raise ValueError(f"{self._what}: {error}") from None
        # A Piecewise may be NaN on purpose, outside its cases.
        nan_counts = isinstance(formula, sp.Expr) and not formula.has(sp.Piecewise)
        if formula.has(sp.zoo) or (formula.has(sp.nan) and nan_counts):
            raise ValueError(
                f"{self._what}: a formula is undefined ({formula}), so it can judge nothing."
            )
        return formula

    def plain(self, formula: Any) -> sp.Expr:
        """The formula spelled out, with fractions for floats and a sign on every symbol."""
        whole = self.spelled(formula)
        exact = {number: sp.nsimplify(number, rational=True) for number in whole.atoms(sp.Float)}
        for symbol in whole.free_symbols:
            exact[symbol] = signed = self.signed(symbol)
            below = may_be_negative(symbol) or symbol.is_nonpositive
            if self._shift and below and symbol.name not in self._states:
                exact[symbol] += self.shifts.setdefault(signed, _low_end(symbol, signed))
            if (below or symbol.is_nonnegative) and not symbol.is_nonzero:
                self.may_be_zero.add(signed)
        return whole.xreplace(exact)

    def signed(self, symbol: sp.Symbol) -> sp.Symbol:
        """The symbol of that name, with the sign that it has here."""
        if symbol.name in self._states:
            return sp.Symbol(symbol.name, nonnegative=True)
        return sp.Symbol(symbol.name, positive=True)

    def _add(self, condition: Any) -> None:
        """Add a condition to the region, or an equation to its edges."""
        if condition is sp.true:  # SymPy has already decided S >= 0 for a positive S
            return
        if not isinstance(condition, Relational) or isinstance(condition, sp.Ne):
            raise ValueError(f"{self._what}: a condition reads like S + I <= 1, not {condition}.")
        is_edge = isinstance(condition, sp.Eq)
        small, large = map(
            self.plain, condition.args if is_edge else (condition.lts, condition.gts)
        )
        rooted = any(p.exp == sp.S.Half for side in (small, large) for p in side.atoms(sp.Pow))
        if rooted and 1 in (small, large):  # as in R0 <= 1, where R0 is a square root
            small, large = small**2, large**2
        (self.edges if is_edge else self.region).append(large - small)
        if condition.rel_op in ("<", ">"):
            self.strict.append(large - small)
        elif small == 0 and large.is_Symbol:
            self.may_be_zero.add(large)


def _low_end(symbol: sp.Symbol, signed: sp.Symbol) -> sp.Expr:
    """What takes a positive symbol onto all the values that this one can have."""
    if symbol.is_nonpositive or not (row := row_of(symbol)):
        return -2 * signed
    low = row.bounds[0]
    if low > -1e300:
        return sp.Rational(f"{low:.12g}")
    return -sp.Dummy(positive=True) * sp.Dummy(positive=True)  # a sample of two reaches further


def _substituted(formula: sp.Expr, where: Mapping[Any, Any]) -> sp.Expr:
    """Apply `spelled_out`, for keys that are symbols, names, or parts such as f(t)."""
    parts = [key for key in where if isinstance(key, sp.Basic) and type(key) is not sp.Symbol]
    stand_ins = {part: sp.Symbol(str(part)) for part in parts}
    abbreviations, kept = {}, {}
    for key, given in where.items():
        meaning = sp.sympify(given, strict=True)
        if meaning == key or (meaning.is_Symbol and meaning.name == str(key)):
            # {S: S} is no circle: it at most changes the symbol's assumptions.
            kept[str(key)] = meaning
        else:
            abbreviations[sp.Symbol(str(key))] = meaning.xreplace(stand_ins)
    formula = spelled_out(formula.xreplace(stand_ins), abbreviations)
    return formula.xreplace({s: kept[s.name] for s in formula.free_symbols if s.name in kept})
