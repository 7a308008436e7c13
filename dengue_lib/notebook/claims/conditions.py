"""Whether a condition holds at one point, decided without rounding.

This file alone decides whether a point is a witness. The search in `witnesses.py` only suggests
points, so a fault in the search can lose a witness but cannot invent one.
"""

import itertools
import math
import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from .counterexamples import LARGEST_EXPONENT, Point
from .domain import row_of
from .roots import Root

DIGITS = 30  # of an irrational number; a second evaluation with twice as many must agree
LARGEST_DENOMINATOR = 10**6  # of a fraction that a float is taken to stand for
ROUNDING = sp.Rational(1, 2**51)  # the relative error of a float after a few operations
LARGEST_EXACT = 1000  # exponent or factorial: the deadline cannot interrupt a huge integer
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
NO_VALUE = (ArithmeticError, TypeError, ValueError, NotImplementedError, sp.PolynomialError)
"""What SymPy raises where a formula is undefined or complex, or where it has no method."""


class Condition:
    """A condition, together with the assumptions of its symbols and the ranges of the table.

    `parts` must all hold. They contain no floats, and no `Not` in front of a relation.
    """

    def __init__(self, given: Boolean) -> None:
        given = without_negations(given.replace(is_system, lambda eq: sp.And(*by_entry(eq))))
        labels = {entry.base.label for entry in given.atoms(sp.Indexed)}  # the x of x[1]
        self.symbols = sorted(given.free_symbols - labels, key=sp.default_sort_key)
        exact = {number: _as_fraction(number) for number in given.atoms(sp.Float)}
        self.parts = [given.xreplace(exact), *_ties(self.symbols)]
        for symbol in self.symbols:
            self.parts += _range_of(symbol)
        self._nudged = _with_nudged_floats(given, exact)

    def holds_at(self, point: Point) -> bool:
        """Is the point allowed, and is the whole condition true there?"""
        return (
            all(is_allowed(symbol, point[symbol]) for symbol in self.symbols)
            and all(_is_true(part, point) for part in self.parts)
            and all(_is_true(part, point) for part in self._nudged)
        )


def is_system(condition: sp.Basic) -> bool:
    """Is it an equation of two matrices or two tuples, whose entries are written out?"""
    sides = condition.args if isinstance(condition, sp.Eq) else ()
    return bool(sides) and all(isinstance(side, sp.MatrixBase | sp.Tuple) for side in sides)


def by_entry(equation: sp.Eq) -> list[sp.Eq]:
    """One equation for each entry of such a system, or else the equation itself."""
    if not is_system(equation):
        return [equation]
    return [sp.Eq(*pair, evaluate=False) for pair in zip(*equation.args, strict=True)]


def without_negations(condition: Boolean) -> Boolean:
    """The condition in And and Or alone, so that a part without a value cannot be negated."""
    held = {part: sp.Dummy() for part in condition.atoms(sp.Contains)}  # to_nnf refuses these
    plain = sp.to_nnf(condition.xreplace(held), simplify=False)
    return plain.xreplace({dummy: part for part, dummy in held.items()})


def is_allowed(symbol: sp.Symbol, value: sp.Expr) -> bool:
    """Is the value a finite number with all that the symbol assumes, and whole if it must be?"""
    if not value.is_number or (is_whole(symbol) and not value.is_Integer):
        return False
    for fact, assumed in {"finite": True, **symbol.assumptions0}.items():
        known = getattr(value, f"is_{fact}")
        if known is None:
            known = getattr(value.evalf(DIGITS), f"is_{fact}")
        if known != assumed:
            return False
    return True


def is_whole(symbol: sp.Symbol) -> bool:
    """Do its assumptions or its row in the table ask for an integer?"""
    row = row_of(symbol)
    return bool(symbol.is_integer or (row and row.integer))


def compares(difference: sp.Expr, relation: str) -> bool:
    """Is this number certainly `relation` zero, for a relation such as ">=" or "!="?"""
    if difference.is_Rational:
        return bool(RELATIONS[relation](difference.p, 0))
    rough, fine = (difference.evalf(digits) for digits in (DIGITS, 2 * DIGITS))
    if fine.is_finite and fine != 0 and _is_resolved(rough, fine):
        if relation in ("==", "!="):
            return relation == "!="
        return bool(fine.is_real and RELATIONS[relation](fine, 0))
    return relation in ("==", "<=", ">=") and _is_zero(difference)


def _is_resolved(rough: sp.Expr, fine: sp.Expr) -> bool:
    """Are two evaluations the same number, and not the noise that a cancellation leaves?"""
    parts = fine.as_real_imag()
    if not all(part.is_Number for part in parts) or not any(p.is_comparable for p in parts if p):
        return False
    return bool(abs(rough - fine) < abs(fine) / 10 ** (DIGITS // 2))


def _is_zero(number: sp.Expr) -> bool:
    """Can SymPy prove it?"""
    if sp.expand(number) == 0:
        return True
    if roots := number.atoms(Root):
        return any(root.makes_zero(number) for root in roots)
    if number.is_algebraic or number.has(sp.CRootOf):
        return bool(sp.minimal_polynomial(number).is_Symbol)
    return bool(sp.simplify(number) == 0)


def value_at(formula: sp.Expr, point: Point) -> sp.Expr:
    """The formula with these exact values. It is an ArithmeticError if a part has no value."""
    if formula in point or formula.free_symbols.isdisjoint(point):
        return point.get(formula, formula)
    if isinstance(formula, sp.Piecewise):
        for value, case in formula.args:
            if _is_true(without_negations(case), point):
                return value_at(value, point)
            if not _is_true(without_negations(~case), point):
                break
        raise ArithmeticError
    if not isinstance(formula, sp.Add | sp.Mul | sp.Pow | sp.Function):
        return formula.subs(point).doit()  # such as an integral, which has a variable of its own
    arguments = [value_at(argument, point) for argument in formula.args]
    if isinstance(formula, sp.exp):
        value = _power(sp.E, *arguments)
    elif isinstance(formula, sp.Pow):
        value = _power(*arguments)
    elif isinstance(formula, sp.factorial | sp.gamma | sp.binomial) and _is_large(arguments[-1]):
        raise OverflowError
    else:
        value = formula.func(*arguments)
    if value is sp.zoo or value is sp.nan:
        raise ZeroDivisionError
    return value


class _HeldPower(sp.Function):
    """A power that can be evaluated to any number of digits, but is never multiplied out."""

    def _eval_evalf(self, precision: int) -> sp.Expr:
        base, exponent = (argument.evalf(precision) for argument in self.args)
        return (base**exponent).evalf(precision // 3)  # from bits to digits


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base**exponent, held back if SymPy would compute a huge integer for it."""
    if not (base.is_number and exponent.is_number) or base in (0, 1, -1):
        return base**exponent
    if abs(exponent) > LARGEST_EXPONENT:
        raise OverflowError
    is_fine = base.is_Rational and exponent.is_Rational and exponent.q > LARGEST_EXACT
    return _HeldPower(base, exponent) if is_fine or _is_large(exponent) else base**exponent


def _is_large(number: sp.Expr) -> bool:
    return bool(number.is_number and abs(number) > LARGEST_EXACT)


def _is_true(condition: Boolean, point: Point) -> bool:
    """Is the condition true at the point? False also if it is undefined or undecidable."""
    if isinstance(condition, sp.And):
        return all(_is_true(part, point) for part in condition.args)
    if isinstance(condition, sp.Or):
        return any(_is_true(part, point) for part in condition.args)
    try:
        if condition.has(sp.AppliedPredicate):  # such as Q.positive(x)
            return sp.ask(condition.subs(point)) is True
        if not isinstance(condition, sp.Rel) or not isinstance(condition.lhs, sp.Expr):
            return condition.subs(point) is sp.true
        left, right = (value_at(side, point) for side in condition.args)
        if left.is_Rational and right.is_Rational:
            return compares(left - right, condition.rel_op)
        if not (left.is_number and right.is_number):
            return False
        is_order = condition.rel_op not in ("==", "!=")
        if is_order and not all(side.evalf(DIGITS).is_extended_real for side in (left, right)):
            return False
        if left.is_infinite or right.is_infinite:
            return condition.func(left.evalf(), right.evalf()) is sp.true
        return compares(left - right, condition.rel_op)
    except NO_VALUE:
        return False


def _as_fraction(number: sp.Float) -> sp.Rational:
    """What a float stands for: 1/3 for 1/3.0, and otherwise the decimal that it prints as."""
    if number != sp.Float(float(number)):  # it has more digits than a float of Python
        return sp.Rational(str(number))
    decimal = sp.Rational(repr(float(number)))
    simple = sp.Rational(Fraction(float(number)).limit_denominator(LARGEST_DENOMINATOR))
    if _is_rounded(decimal) and abs(simple - decimal) <= ROUNDING * abs(decimal):
        return simple
    return decimal


def _is_rounded(number: sp.Rational) -> bool:
    """Does it need more than 15 digits, as a computed float does and a typed one does not?"""
    return bool(sp.Rational(f"{float(number):.15g}") != number)


def _with_nudged_floats(condition: Boolean, exact: dict[sp.Float, sp.Rational]) -> list[Boolean]:
    """Copies of the condition, in whose strict inequalities one float is off by its rounding.

    Without them, rounding alone could leave room between x > c and x/c < 1.
    """
    strict = condition.atoms(sp.Lt, sp.Gt)
    rounded = [n for n, value in exact.items() if value.q > LARGEST_DENOMINATOR]
    copies = []
    for number, direction in itertools.product(rounded, (-1, 1)):
        if _is_rounded(exact[number]):
            nudged = exact | {number: exact[number] * (1 + direction * ROUNDING)}
            copies.append(condition.xreplace(exact | {s: s.xreplace(nudged) for s in strict}))
    return copies


def _range_of(symbol: sp.Symbol) -> list[Any]:
    """The table's range as inequalities, with each end as it is written there."""
    row = row_of(symbol)
    if row is None:
        return []
    low, high = row.bounds  # for an open end, the nearest float inside it
    above, below = sp.Ge, sp.Le
    if "(" in row.range:
        above, low = sp.Gt, math.nextafter(low, -math.inf)
    if ")" in row.range:
        below, high = sp.Lt, math.nextafter(high, math.inf)
    ends = [(above, low), (below, high)]
    return [
        relation(symbol, sp.Rational(repr(end)), evaluate=False)
        for relation, end in ends
        if math.isfinite(end)
    ]


def _ties(symbols: Iterable[sp.Symbol]) -> list[Any]:
    """Equations that make symbols of one name equal, even if their assumptions differ."""
    named = [symbol for symbol in symbols if not symbol.is_Dummy]
    return [sp.Eq(a, b) for a, b in itertools.combinations(named, 2) if a.name == b.name]
