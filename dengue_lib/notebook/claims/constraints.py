"""Solving constraints that must all hold, one symbol after another.

Symbols are first eliminated, as in the method of Fourier and Motzkin, and then given values in
the opposite order. This always finds a solution of linear constraints on real symbols. For others,
the elimination only narrows the choice, and a dead end is left by trying another value.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...dynamics.equations.numeric import compiled
from .conditions import DIGITS, NO_VALUE, compares, is_allowed, value_at
from .counterexamples import Point
from .roots import root_near

MOST_DERIVED = 300  # constraints that the elimination of one symbol may add
MOST_TERMS = 200  # of a constraint from which others are derived
MOST_DEGREE = 12  # of a polynomial whose roots are found exactly
MOST_CHANGES = 8  # of sign, that are located for one formula
CHOICES = 3  # values of a real symbol that are tried before going back
NEIGHBOURS = 12  # integers that are tried on each side of a bound
SIZES = np.geomspace(1e-12, 1e12, 2401)
GRID = np.r_[-SIZES[::-1], 0, SIZES]  # on which a change of sign is looked for


class Constraint(NamedTuple):
    """`formula relation 0`, where the relation is ">", ">=", "==" or "!="."""

    formula: sp.Expr
    relation: str
    sources: frozenset[int] = frozenset()
    """The numbers of the given inequalities from which it is derived."""


Step = tuple[sp.Symbol, list[Constraint]]
"""A symbol, and its constraints. These hold no other symbols than those of earlier steps."""


def plan(constraints: Sequence[Constraint], order: Sequence[sp.Symbol]) -> list[Step] | None:
    """The steps for giving values in this order; None if the constraints contradict each other."""
    left = [c._replace(sources=frozenset([i])) for i, c in enumerate(constraints)]
    steps: list[Step] = []
    for symbol in reversed(order):
        own = [c for c in left if c.formula.has(symbol)]
        left = [c for c in left if not c.formula.has(symbol)]
        steps.insert(0, (symbol, own))
        left += itertools.islice(_without(symbol, own, len(steps)), MOST_DERIVED)
    return steps if all(_is_met(constraint, {}) for constraint in left) else None


def _without(symbol: sp.Symbol, own: list[Constraint], eliminated: int) -> Iterator[Constraint]:
    """Constraints on the other symbols that follow from those that are linear in this one."""
    lower, upper = [], []
    for constraint in own:
        slope, rest = _as_line(constraint.formula, symbol)
        if constraint.relation == "==" and slope.is_nonzero:
            for other in own:
                with contextlib.suppress(*NO_VALUE):
                    formula = value_at(other.formula, {symbol: -rest / slope})
                    yield cleared(other._replace(formula=formula))
            return
        if constraint.relation in (">", ">=") and slope.is_positive:
            lower.append((slope, rest, constraint))
        elif constraint.relation in (">", ">=") and slope.is_negative:
            upper.append((slope, rest, constraint))
    for (rise, low, first), (fall, high, second) in itertools.product(lower, upper):
        sources = first.sources | second.sources
        if len(sources) <= eliminated + 1:  # Chernikov's rule: any other is redundant
            relation = ">" if ">" in (first.relation, second.relation) else ">="
            yield cleared(Constraint(rise * high - fall * low, relation, sources))


def _as_line(formula: sp.Expr, symbol: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The slope and the rest of a formula that is linear in the symbol; otherwise two zeros."""
    terms = sp.Add.make_args(formula)
    rest, varying = formula.as_independent(symbol, as_Add=True)
    slope = sp.Add(*(term / symbol for term in sp.Add.make_args(varying)))
    if slope.has(symbol) or len(terms) > MOST_TERMS:
        return sp.S.Zero, sp.S.Zero
    return slope, rest


def cleared(constraint: Constraint) -> Constraint:
    """The constraint multiplied out, and without its denominator if that changes nothing."""
    above, below = constraint.formula.as_numer_denom()
    if below.is_Number:
        return constraint._replace(formula=sp.expand(constraint.formula))
    if constraint.relation in ("==", "!=") or below.is_nonnegative:
        return constraint._replace(formula=sp.expand(above))
    if below.is_nonpositive:
        return constraint._replace(formula=sp.expand(-above))
    return constraint


def solutions(steps: Sequence[Step], near: Point, chosen: Point) -> Iterator[Point | None]:
    """Points that extend `chosen`, close to `near`. Each dead end yields None, to be counted."""
    if not steps:
        yield chosen
        return
    symbol, constraints = steps[0]
    try:
        known = [c._replace(formula=value_at(c.formula, chosen)) for c in constraints]
    except NO_VALUE:
        yield None
        return
    values = (
        value
        for value in _candidates(symbol, known, near[symbol])
        if is_allowed(symbol, value) and all(_is_met(c, {symbol: value}) for c in known)
    )
    for value in itertools.islice(values, 2 * NEIGHBOURS if symbol.is_integer else CHOICES):
        yield from solutions(steps[1:], near, chosen | {symbol: value})
    yield None


def _is_met(constraint: Constraint, point: Point) -> bool:
    try:
        return compares(value_at(constraint.formula, point), constraint.relation)
    except NO_VALUE:
        return False


def _candidates(symbol: sp.Symbol, known: list[Constraint], near: sp.Expr) -> Iterator[sp.Expr]:
    """Values for the one symbol that is left in these constraints, the plainest first."""
    formulas = [c.formula for c in known if c.formula.has(symbol)]
    yield near
    equations = [c.formula for c in known if c.relation == "==" and c.formula.has(symbol)]
    if equations and equations[0].is_polynomial(symbol):
        yield from _zeros(equations[0], symbol)
        return
    cuts = [cut for formula in formulas for cut in _sign_changes(formula, symbol)]
    first = _around(cuts, near, bool(symbol.is_integer))
    yield from (value for value in first if value != near)
    # Solving is slow, but it finds a gap that the grid missed, and the value for an equation.
    strict = [c.formula for c in known if c.relation == ">" and not c.formula.is_polynomial(symbol)]
    unsolved = [f for f in formulas if f not in strict or not _sign_changes(f, symbol)]
    cuts += [zero for formula in unsolved for zero in _zeros(formula, symbol)]
    yield from (v for v in _around(cuts, near, bool(symbol.is_integer)) if v not in first)
    for formula in equations[:1]:
        for place in _sign_changes(formula, symbol):
            if place.is_Rational and (root := root_near(formula, symbol, place)) is not None:
                yield root


def _around(cuts: list[sp.Expr], near: sp.Expr, whole: bool) -> list[sp.Expr]:
    """A round number in each interval into which the cuts divide the line, and then the cuts."""
    places = {cut: cut if cut.is_Rational else sp.Rational(cut.evalf(DIGITS)) for cut in cuts}
    ends = sorted({sp.S.Zero, *places.values()})
    if whole:
        starts = [math.floor(end) for end in (*ends, near)]
        integers = {start + i for start in starts for i in range(-NEIGHBOURS, NEIGHBOURS + 1)}
        return sorted(map(sp.Integer, integers), key=lambda n: (abs(n - near), n))
    ends = [3 * ends[0] - 2, *ends, 3 * ends[-1] + 2]
    inside = [_round_between(low, high) for low, high in itertools.pairwise(ends)]
    return [*sorted(inside, key=lambda value: abs(value - near)), *places]


def _round_between(low: sp.Rational, high: sp.Rational) -> sp.Rational:
    """A number with few digits in the middle half of an interval."""
    middle, reach = (low + high) / 2, (high - low) / 4
    unit = sp.Integer(10) ** len(str(math.ceil(abs(middle))))
    while abs((value := sp.floor(middle / unit + sp.S.Half) * unit) - middle) > reach:
        unit /= 10
    return value


def _polynomials(formula: sp.Expr, symbol: sp.Symbol) -> list[sp.Poly]:
    """Its numerator and denominator, if both are polynomials of low degree over the rationals."""
    parts = formula.as_numer_denom()
    if not all(part.is_polynomial(symbol) for part in parts):
        return []
    found = [sp.Poly(part, symbol) for part in parts]
    is_plain = all(p.degree() <= MOST_DEGREE and (p.domain.is_ZZ or p.domain.is_QQ) for p in found)
    return found if is_plain else []


@lru_cache(maxsize=1024)
def _zeros(formula: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """The real zeros that SymPy can give exactly."""
    if polynomials := _polynomials(formula, symbol):
        return list(dict.fromkeys(polynomials[0].real_roots()))
    exponents = [power.exp for power in formula.atoms(sp.Pow) if power.has(symbol)]
    if any(e.is_Rational and max(abs(e.p), e.q) > MOST_DEGREE for e in exponents):
        return []  # solve would treat x**0.37 as a polynomial of degree 100
    try:
        found = sp.solve(formula, symbol, check=False, simplify=False)
    except NO_VALUE:
        return []
    real = [zero for zero in found if zero.evalf(DIGITS).is_Number and zero.evalf().is_finite]
    # SymPy cannot confirm an equation at Lambert's function, so that serves only as a bound.
    return [sp.Rational(zero.evalf(DIGITS)) if zero.has(sp.LambertW) else zero for zero in real]


@lru_cache(maxsize=1024)
def _sign_changes(formula: sp.Expr, symbol: sp.Symbol) -> list[sp.Expr]:
    """Where a formula changes its sign or stops being real: exactly, if it is rational."""
    if polynomials := _polynomials(formula, symbol):
        return [root for polynomial in polynomials for root in polynomial.real_roots()]
    try:
        evaluate = compiled([formula.evalf()], [symbol])
        signs = np.nan_to_num(np.sign(evaluate(GRID)[0]), nan=2)
    except (*NO_VALUE, NameError):
        return []
    changes = np.flatnonzero(np.diff(signs))
    changes = changes[np.argsort(np.abs(np.log(np.abs(GRID[changes]) + SIZES[0])))][:MOST_CHANGES]
    low, high = GRID[changes], GRID[changes + 1]
    for _ in range(50):  # bisection, to the precision of a float
        middle = (low + high) / 2
        same = np.nan_to_num(np.sign(evaluate(middle)[0]), nan=2) == signs[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return [sp.Rational(f"{place:.14g}") for place in low]
