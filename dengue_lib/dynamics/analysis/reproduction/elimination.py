"""The disease-free state in symbols, by eliminating one state after another."""

import sympy as sp

from ...equations.errors import ModelError, unsuited
from ...equations.model import Model
from ..equilibria.vector_field import susceptible
from ..proofs.algebra import is_positive

Point = dict[sp.Symbol, sp.Expr]
ADVICE = "Give it with disease_free={...}."


def completed(model: Model, point: Point, totals: list[sp.Expr]) -> Point:
    """Solve for the states that `point` lacks, each time from the simplest equation left.

    Each of the `totals` is a formula that must be zero, such as S + I + R - 1000.
    """
    needed = _needed(model)
    unknown = [x for x in model.states if x not in point and x in needed]
    rates = [sp.nsimplify(model.equations[x], rational=True).xreplace(point) for x in unknown]
    while rates := _numerators(rates):
        rate = min(rates, key=lambda f: (len(f.free_symbols & set(unknown)), sp.count_ops(f)))
        state, value = _solved(rate, unknown)
        unknown.remove(state)
        rates = [other.xreplace({state: value}) for other in rates if other is not rate]
        point = {x: f.xreplace({state: value}) for x, f in point.items()} | {state: value}
    point = {x: _tidied(f) for x, f in point.items()}
    # What is still free and can be spared, such as the recovered of a closed population, is empty.
    spare = [x for x in unknown if x not in susceptible(model)]
    point |= {x: sp.S.Zero for x in spare if not any(f.has(x) for f in point.values())}
    for total in totals:
        point = _with_total(model, point, total, [x for x in unknown if x not in point])
    return point


def _with_total(model: Model, point: Point, total: sp.Expr, free: list[sp.Symbol]) -> Point:
    """Fix one more of the free states by a total. A counter in it counts as empty."""
    rest = total.xreplace(point)
    rest = rest.xreplace({x: sp.S.Zero for x in model.states if x not in free})
    rest = sp.numer(sp.cancel(rest))
    if not rest.has(*free):
        if rest != 0:
            raise ModelError(
                f"The equations already fix the total that is given, and it has that value only "
                f"if {sp.factor(rest)} is zero. Leave it out of disease_free."
            )
        return point
    state, value = _solved(rest, free)
    return {x: _tidied(f.xreplace({state: value})) for x, f in (point | {state: state}).items()}


def _needed(model: Model) -> set[sp.Symbol]:
    """The states on which the infected depend, directly or not. That leaves counters aside."""
    needed = set(model.infected)
    for _ in model.states:
        symbols = set().union(*(model.equations[x].free_symbols for x in needed))
        needed |= symbols & set(model.states)
    return needed


def _numerators(rates: list[sp.Expr]) -> list[sp.Expr]:
    """The numerators of the rates that are not yet zero."""
    numerators = [sp.numer(sp.cancel(rate)) for rate in rates]
    return [numerator for numerator in numerators if numerator != 0]


def _tidied(formula: sp.Expr) -> sp.Expr:
    """The formula factored, unless it contains a root, which factoring would only spread out."""
    if any(not power.exp.is_integer for power in formula.atoms(sp.Pow)):
        return formula
    return sp.factor(formula)


def _solved(rate: sp.Expr, unknown: list[sp.Symbol]) -> tuple[sp.Symbol, sp.Expr]:
    """A state and its value, at which the rate is zero; a value above zero if there can be one."""
    if not rate.has(*unknown) or not rate.is_polynomial(*unknown):
        raise unsuited(f"No disease-free state was found at which {rate} = 0. {ADVICE}")
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor(rate)))
    factors = [base for base, _ in powers if base.has(*unknown)]
    can_vanish = [f for f in factors if not (is_positive(f) or is_positive(-f))]
    if not can_vanish:
        terms = sp.Add.make_args(factors[0])
        if not all(term.has(*unknown) for term in terms):
            raise unsuited(f"Without infection the population never settles: {rate} is not zero.")
        return next(x for x in unknown if terms[0].has(x)), sp.S.Zero  # each term must be zero
    factor = can_vanish[0]
    state = min((x for x in unknown if factor.has(x)), key=lambda x: sp.degree(factor, x))
    root = _only_root(sp.Poly(factor, state).all_coeffs())
    if root is None or len(can_vanish) > 1:
        raise unsuited(f"{state} may have several disease-free values, or no formula. {ADVICE}")
    return state, root


def _only_root(coefficients: list[sp.Expr]) -> sp.Expr | None:
    """The root of a linear polynomial, or the positive root of a quadratic; otherwise None.

    The two roots of the quadratic must differ in sign.
    """
    if len(coefficients) == 2:
        return -coefficients[1] / coefficients[0]
    if len(coefficients) != 3 or not is_positive(-coefficients[2] / coefficients[0]):
        return None
    a, b, c = coefficients
    if not is_positive(a):
        a, b, c = -a, -b, -c
    return (sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a)
