"""A root that has no closed form, such as the final size of an epidemic, as an exact number."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy as sp
from sympy.core.evalf import PrecisionExhausted

CONTINUOUS = (sp.exp, sp.log, sp.sin, sp.cos)  # the functions that interval arithmetic has
WIDTH = sp.Rational(1, 10**10)  # of the interval around a root, relative to the root


class Root(sp.AtomicExpr):
    """The zero of a formula that is continuous from `low` to `high`, and changes its sign there."""

    is_number = True
    is_real = True

    def __new__(cls, formula: sp.Expr, symbol: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Any:
        root = super().__new__(cls)
        root.formula, root.symbol, root.low, root.high = formula, symbol, low, high
        return root

    def makes_zero(self, number: sp.Expr) -> bool:
        """Is the number, which holds this root, a multiple of the formula that defines it?"""
        ratio = sp.cancel(number.xreplace({self: self.symbol}) / self.formula)
        divisor = sp.denom(ratio).xreplace({self.symbol: self})
        try:
            return bool(divisor.evalf(strict=True) != 0)
        except PrecisionExhausted:  # the divisor may be zero
            return False

    def _hashable_content(self) -> tuple[sp.Expr, ...]:
        return self.formula, self.symbol, self.low, self.high

    def _eval_evalf(self, precision: int) -> sp.Float:
        function = sp.lambdify(self.symbol, self.formula, "mpmath")
        with mpmath.workprec(2 * precision + 64):
            ends = mpmath.mpf(self.low), mpmath.mpf(self.high)
            zero = mpmath.findroot(function, ends, solver="anderson", verify=False)
            return sp.Float(zero, precision=precision)

    def _sympystr(self, printer: Any) -> str:
        return f"{float(self.low + self.high) / 2:.8g}..."

    def _latex(self, printer: Any) -> str:
        return rf"\left(\text{{the root near {float(self.low + self.high) / 2:.8g}}}\right)"


def root_near(formula: sp.Expr, symbol: sp.Symbol, place: sp.Rational) -> Root | None:
    """The root there, if interval arithmetic proves one by the intermediate value theorem."""
    if any(not isinstance(call, CONTINUOUS) for call in formula.atoms(sp.Function)):
        return None
    low, high = sorted([place * (1 - WIDTH), place * (1 + WIDTH)])
    try:
        first, last = _enclosure(low, {}), _enclosure(high, {})
        whole = mpmath.iv.mpf([first.a, last.b])
        left, right, between = (_enclosure(formula, {symbol: x}) for x in (first, last, whole))
        is_proved = (left * right).b < 0 and between.delta < mpmath.iv.inf
    except (ArithmeticError, ValueError, TypeError, AttributeError):  # undefined or complex
        return None
    return Root(formula, symbol, low, high) if is_proved else None


def _enclosure(formula: sp.Expr, known: dict[sp.Symbol, Any]) -> Any:
    """An interval that holds every value of the formula. One with a pole is refused."""
    if formula in known:
        return known[formula]
    if formula.is_Rational:
        return mpmath.iv.mpf(formula.p) / formula.q
    if formula in (sp.pi, sp.E):
        return +mpmath.iv.pi if formula is sp.pi else +mpmath.iv.e
    parts = [_enclosure(part, known) for part in formula.args]
    if formula.is_Add:
        return mpmath.iv.fsum(parts)
    if formula.is_Mul:
        return mpmath.iv.fprod(parts)
    if isinstance(formula, CONTINUOUS):
        return getattr(mpmath.iv, type(formula).__name__)(*parts)
    if formula.is_Pow and (formula.exp.is_positive or 0 not in parts[0]):
        return parts[0] ** parts[1]
    raise ArithmeticError
