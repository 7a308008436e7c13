"""Is a formula never negative on a region? A proof, a counterexample, or only a sample.

All symbols are positive, and the region is a list of formulas that are not negative. It is mapped
onto new positive symbols. A formula whose terms are then all positive is proved.
"""

import contextlib
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from .algebra import is_positive, is_zero
from .charts import Point, chart_of, is_plainly_nonnegative
from .deadline import OutOfTime, deadline
from .sampling import Finding, search

SECONDS = 30  # for a proof; a tenth of it goes to a first try, before any sampling


def never_negative(
    formula: sp.Expr,
    region: Sequence[sp.Expr],
    states: Collection[sp.Symbol],
    *,
    edges: Sequence[sp.Expr] = (),
    lowest_at: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> Finding | None:
    """Test whether the formula is never negative where `region` >= 0 and `edges` = 0.

    The result is None if no such point is found.

    `lowest_at` is a guess at the states at which the formula is zero.
    """
    chart, unmapped = chart_of(region, edges, states)
    with contextlib.suppress(OutOfTime), deadline(SECONDS / 10):
        if is_plainly_nonnegative(formula, chart):
            return Finding(proved=True)
    with np.errstate(all="ignore"):
        found = search(formula, chart, unmapped)
    if found is None or found.counterexample:
        return found
    with contextlib.suppress(OutOfTime), deadline(SECONDS):
        on_parameters = [g for g in region if not g.has(*states)]
        parameter_chart = chart_of(on_parameters, [], states)[0]
        for form in _on_edges(formula, edges, states):
            if is_plainly_nonnegative(form, parameter_chart):
                return Finding(proved=True)
        if lowest_at and _is_convex_about(formula, lowest_at, states, parameter_chart):
            return Finding(proved=True)
        if is_plainly_nonnegative(formula, chart):  # again, with more time
            return Finding(proved=True)
        if is_plainly_nonnegative(_without_squares(formula), chart):
            return Finding(proved=True)
    return found


def _without_squares(formula: sp.Expr) -> sp.Expr:
    """The formula without its factors of even power, which cannot change its sign."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(formula)))
    return sp.Mul(*(base**power for base, power in powers if not power.is_even))


def _on_edges(
    formula: sp.Expr, edges: Sequence[sp.Expr], states: Collection[sp.Symbol]
) -> Iterator[sp.Expr]:
    """The formula with one state eliminated by an edge, which can cancel a bound with a root."""
    for edge, x in itertools.product(edges, states):
        if not edge.has(x):
            continue
        slope = edge.diff(x)
        if not slope.has(*states):
            yield sp.expand(formula.xreplace({x: sp.expand(x - edge / slope)}))


def _is_convex_about(
    formula: sp.Expr, at: Mapping[sp.Symbol, sp.Expr], states: Collection[sp.Symbol], chart: Point
) -> bool:
    """Try to prove the formula non-negative by convexity, as for Volterra's functions.

    A constant plus positive multiples of products of powers is convex in the logarithms of the
    states. So if it is zero and flat at one point, it is nowhere negative.
    """
    weights = _weights(formula, states)
    for product, weight in weights.items():
        if product == 1 or weight == 0:
            continue
        bases = {factor.as_base_exp()[0] for factor in sp.Mul.make_args(product)}
        if not (bases <= set(states) and is_plainly_nonnegative(weight, chart)):
            return False
    if not all(is_positive(sp.factor(x).xreplace(chart)) for x in at.values()):
        return False
    # The terms in other states are not negative, so it is enough that these are not.
    terms = [w * product for product, w in weights.items() if product.free_symbols <= set(at)]
    core = sp.Add(*terms)
    slopes = [core.diff(x) for x in at]
    return all(is_zero(part.xreplace(at)) for part in (core, *slopes))


def _weights(formula: sp.Expr, states: Collection[sp.Symbol]) -> Point:
    """The formula multiplied out: each product of states, with its coefficient."""
    constants: Point = {}
    weights: Point = {}
    for term in sp.Add.make_args(sp.expand(_shortened(formula, states, constants))):
        weight, product = term.as_independent(*states, as_Add=False)
        weights[product] = weights.get(product, 0) + weight
    meanings = {short: constant for constant, short in constants.items()}
    return {product: sp.factor(weight.xreplace(meanings)) for product, weight in weights.items()}


def _shortened(node: sp.Expr, states: Collection[sp.Symbol], constants: Point) -> sp.Expr:
    """The formula with a symbol for each part without states, so that it expands much faster.

    The symbols are recorded in `constants`.
    """
    if node.is_Atom:
        return node
    if not node.has(*states):
        return constants.setdefault(node, sp.Dummy())
    return node.func(*(_shortened(part, states, constants) for part in node.args))
