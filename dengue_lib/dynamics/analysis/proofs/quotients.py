"""A polynomial in fractions, in lowest terms, without SymPy's search for common divisors.

That search can take minutes in seven symbols. Here every factor that might cancel is known,
because it divides one of the given denominators. The result is the one that SymPy gives.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import sympy as sp


class Quotient(NamedTuple):
    """A polynomial over an integer and some irreducible polynomials, with their exponents."""

    above: Any
    integer: int
    factors: Counter[Any]


def factored(fraction: Any) -> Quotient:
    """An element of one of SymPy's fields of fractions over the integers."""
    integer, factors = fraction.denom.factor_list()
    return Quotient(fraction.numer, int(integer), Counter(dict(factors)))


def evaluated(polynomial: Any, values: Sequence[Quotient]) -> sp.Expr:
    """One of SymPy's sparse polynomials over the integers, at these values of its symbols."""
    ring = values[0].above.ring
    terms = []
    for exponents, coefficient in polynomial.terms():
        parts = [value for value, n in zip(values, exponents, strict=True) for _ in range(n)]
        above = math.prod((part.above for part in parts), start=ring(coefficient))
        factors = sum((part.factors for part in parts), Counter[Any]())
        terms.append(Quotient(above, math.prod(part.integer for part in parts), factors))
    return _in_lowest_terms(_sum(terms, ring))


def _sum(terms: list[Quotient], ring: Any) -> Quotient:
    """The sum over the least common denominator."""
    integer, factors = math.lcm(*(term.integer for term in terms)), Counter[Any]()
    for term in terms:
        factors |= term.factors
    above = ring.zero
    for term in terms:
        missing = math.prod((factors - term.factors).elements(), start=ring.one)
        above += term.above * missing * (integer // term.integer)
    return Quotient(above, integer, factors)


def _in_lowest_terms(quotient: Quotient) -> sp.Expr:
    above, integer, factors = quotient
    if not above:
        return sp.S.Zero
    shared = math.gcd(int(above.content()), integer)
    above, below = above.quo_ground(shared), above.ring(integer // shared)
    for factor, exponent in factors.items():
        for left in range(exponent, 0, -1):
            divided, remainder = above.div(factor)
            if remainder:
                below *= factor**left
                break
            above = divided
    if below.LC < 0:
        above, below = -above, -below
    return above.as_expr() / below.as_expr()
