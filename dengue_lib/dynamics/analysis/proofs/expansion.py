"""Determinants of a matrix of formulas: multiplied out if they are small, and otherwise not.

SymPy needs minutes or more to multiply out and cancel a large one. The choice is made by counting
terms, so that a result has the same form on every machine. Only floats need a clock as well: with
them, SymPy's division of polynomials may never end, however few the terms.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.polys.polyerrors import ExactQuotientFailed

from .deadline import OutOfTime, deadline
from .quotients import evaluated, factored

MOST_NODES = 20_000  # in the formula of one entry
MOST_PRODUCTS = 300_000  # of two terms, in one multiplication
MOST_IN_AN_ENTRY = 1000  # terms, above or below its line
MOST_WITH_FLOATS = 150  # the same, for an entry with floats that is not yet multiplied out
MOST_DENSE = 10**8  # terms that the degrees allow: the cost of a common divisor grows with it
MOST_DENSE_ROUNDED = 600  # the same, where several denominators hold rounded floats
MOST_DEGREE_ROUNDED = 150
MOST_ROWS = 6  # of a matrix whose determinant is quickly written out, product by product
SECONDS_WITH_FLOATS = 5
BASE = 2**16  # a term is stored as one integer, whose digits in this base are its exponents

Terms = set[int]
Method = Callable[[DomainMatrix], list[Any]]


class Limits(NamedTuple):
    """The most terms that SymPy handles in a few seconds, measured on epidemic models."""

    polynomials: float
    fractions: float
    floats: float
    """For fractions with floats."""
    functions: float
    """For formulas with roots or other functions, where cancelling is slowest."""


class TooLargeError(Exception):
    """Even counting the terms would take too long."""


def determinants(matrix: sp.Matrix, method: Method, rows: int, limits: Limits) -> list[sp.Expr]:
    """What `method` gives for the matrix, of which it uses the first `rows` rows and columns."""
    may_stall = matrix.free_symbols and matrix.has(sp.Float)
    time_limit = deadline(SECONDS_WITH_FLOATS) if may_stall else contextlib.nullcontext()
    # With floats, a division that should be exact can also end with a remainder.
    with contextlib.suppress(OutOfTime, ExactQuotientFailed), time_limit:
        if (exact := _expandable(matrix, rows, limits)) is not None:
            return _multiplied_out(exact, method, rows)
    plain, entries = _with_plain_symbols(matrix.tolist())
    meanings = dict(zip(plain.domain.symbols, entries, strict=True))
    return [polynomial.as_expr().xreplace(meanings) for polynomial in method(plain)]


def _multiplied_out(exact: DomainMatrix, method: Method, rows: int) -> list[sp.Expr]:
    """What `method` gives for the matrix, each result as one fraction in lowest terms."""
    domain = exact.domain
    if domain.is_FractionField and domain.domain.is_ZZ and rows <= MOST_ROWS:
        plain, entries = _with_plain_symbols(exact.to_list())
        values = [factored(entry) for entry in entries]
        return [evaluated(polynomial, values) for polynomial in method(plain)]
    return [domain.to_sympy(result) for result in method(exact)]


def _with_plain_symbols(rows: list[list[Any]]) -> tuple[DomainMatrix, list[Any]]:
    """The matrix with a symbol for each entry other than zero, and the entries in their order."""
    entries = list(dict.fromkeys(entry for row in rows for entry in row if entry != 0))
    domain = sp.ZZ.poly_ring(*(sp.Dummy() for _ in entries))
    symbols = dict(zip(entries, domain.gens, strict=True))
    plain = [[symbols.get(entry, domain.zero) for entry in row] for row in rows]
    return DomainMatrix(plain, (len(rows), len(rows)), domain).to_sparse(), entries


def _expandable(matrix: sp.Matrix, rows: int, limits: Limits) -> DomainMatrix | None:
    """The matrix for exact arithmetic; None if the minor of its first `rows` is too large."""
    if not matrix.free_symbols:
        return DomainMatrix.from_Matrix(matrix)
    try:
        for entry in set(matrix):
            _check_entry(entry)
        exact = DomainMatrix.from_Matrix(matrix)
        return exact if rows < 2 or _is_small(exact[:rows, :rows], limits) else None
    except TooLargeError:
        return None


def _check_entry(entry: sp.Expr) -> None:
    """Refuse an entry that is too large when it is written as one fraction."""
    if any(True for _ in itertools.islice(sp.preorder_traversal(entry), MOST_NODES, None)):
        raise TooLargeError
    unknowns: dict[sp.Expr, int] = {}

    @functools.cache
    def terms(node: sp.Expr) -> Terms:
        if node.is_Number:
            return {0}
        if node.is_Add:
            return set().union(*map(terms, node.args))
        if node.is_Mul:
            return _product(map(terms, node.args))
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return _product(itertools.repeat(terms(node.base), int(node.exp)))
        return {BASE ** unknowns.setdefault(node, len(unknowns))}

    sides = entry.as_numer_denom()
    above, below = map(terms, sides)
    is_expanded = all(len(sp.Add.make_args(side)) >= len(terms(side)) for side in sides)
    most = MOST_WITH_FLOATS if entry.has(sp.Float) and not is_expanded else MOST_IN_AN_ENTRY
    if len(below) > 1 and max(len(above), len(below)) > most:
        raise TooLargeError


def _is_small(exact: DomainMatrix, limits: Limits) -> bool:
    """Are there few terms in the product of its rows, over one common denominator?"""
    domain = exact.domain
    if domain.is_Numerical:
        return True
    if domain.is_PolynomialRing:
        if limits.polynomials == math.inf:
            return True
        rows = [set().union({0}, *map(_terms, row)) for row in exact.to_list()]
        return len(_product(rows)) <= limits.polynomials
    entries = exact.to_list_flat()
    if domain.is_EX:
        formulas = [sp.nsimplify(domain.to_sympy(entry), rational=True) for entry in entries]
        entries = sp.sfield(formulas)[1]
    has_floats = not domain.is_EX and not domain.domain.is_Exact
    common, factors = _common_denominator([entry.denom for entry in entries], has_floats)
    numerators = [_product([_terms(entry.numer), factors[entry.denom]]) for entry in entries]
    n = exact.shape[0]
    whole = _product(common.union(*numerators[i : i + n]) for i in range(0, n * n, n))
    if domain.is_EX:
        return len(whole) <= limits.functions
    degrees = [max(term // BASE**i % BASE for term in whole) for i in range(len(domain.gens))]
    dense = math.prod(degree + 1 for degree in degrees)
    if not has_floats:
        return len(whole) <= limits.fractions and dense <= MOST_DENSE
    if n > 2 and sum(map(_is_rounded, factors)) > 1:
        return dense <= MOST_DENSE_ROUNDED and max(degrees) <= MOST_DEGREE_ROUNDED
    return len(whole) <= limits.floats


def _is_rounded(polynomial: Any) -> bool:
    """Is it a sum with a float such as 0.14, which unlike 0.5 is a fraction of huge integers?"""
    return len(polynomial) > 1 and any(float(c) * 1024 % 1 for c in polynomial.coeffs())


def _common_denominator(given: list[Any], has_floats: bool) -> tuple[Terms, dict[Any, Terms]]:
    """The terms of the common denominator, and of the factor that takes each given one to it."""
    distinct = list(dict.fromkeys(given))
    if has_floats:  # rounding hides the factors that they share
        others = {d: _product(_terms(e) for e in distinct if e != d) for d in distinct}
        return _product(map(_terms, distinct)), others
    common = distinct[0]
    for denominator in distinct[1:]:
        common = common.lcm(denominator)
        if len(common) > MOST_IN_AN_ENTRY:
            raise TooLargeError
    return _terms(common), {d: _terms(common.quo(d)) for d in distinct}


def _terms(polynomial: Any) -> Terms:
    """The terms of one of SymPy's sparse polynomials, without their coefficients."""
    return {sum(e * BASE**i for i, e in enumerate(term)) for term in polynomial.itermonoms()}


def _product(factors: Iterable[Terms]) -> Terms:
    """The terms of a product, if none cancel."""
    product = {0}
    for factor in factors:
        if len(product) * len(factor) > MOST_PRODUCTS:
            raise TooLargeError
        product = {a + b for a in product for b in factor}
    return product
