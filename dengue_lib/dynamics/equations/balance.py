"""The gains and the losses of each compartment, read from its equation."""

import functools
from collections import defaultdict

import sympy as sp

from .births import Term, written_apart
from .model import Model
from .terms import split


def gains_and_losses(model: Model) -> tuple[list[Term], list[Term]]:
    """The terms of all the equations, in a fixed order. A loss comes without its minus sign."""
    opens = functools.partial(_is_sum_of_rates, model=model)
    gains, losses = [], []
    for state in model.states:
        # SymPy merges 0.3*I - 0.1*I on sight, but the new infections still tell them apart.
        new = split(model.new_infections.get(state, sp.S.Zero), lambda _: False)
        merged = sp.Add(*(term for term in new if (term / state).is_number))
        *births, rest = written_apart(state, model)
        parts = [merged, *births, rest - merged]
        terms = [term for part in parts for term in split(part, opens)]
        terms = [piece for term in terms for piece in _without_net_rate(term, state, model)]
        for term in sorted(_netted(terms, state, model), key=sp.default_sort_key):
            if _has_minus(term):
                losses.append((state, -term))
            else:
                gains.append((state, term))
    return gains, losses


def varying_part(rate: sp.Expr, model: Model) -> sp.Expr:
    """What is left of a rate without its constant factors."""
    return rate.as_independent(*model.states, as_Add=False)[1]


def _has_minus(product: sp.Expr) -> bool:
    """Is the number in front of this product negative?"""
    return bool(product.as_coeff_Mul()[0] < 0)


def _is_sum_of_rates(bracket: sp.Expr, model: Model) -> bool:
    """Is the bracket a sum of rates, like (r + mu) or (beta*S - gamma), and not like (1 - c)?"""
    if not any(term.could_extract_minus_sign() for term in bracket.args):
        return True
    plain = not bracket.has(*model.states) or bracket.is_polynomial(*model.states)
    is_share = any(term.is_number for term in bracket.args) or sp.factor_terms(bracket).is_Mul
    return bool(plain and not is_share and not _is_a_remainder(bracket, model))


def _is_a_remainder(bracket: sp.Expr, model: Model) -> bool:
    """Does the bracket stand for an eliminated compartment, as N - S - I does?"""
    return any(-term in model.states for term in bracket.args)


def _without_net_rate(term: sp.Expr, state: sp.Symbol, model: Model) -> list[sp.Expr]:
    """Split a term such as (beta*S/N - gamma)*I in two, if one part is the new infections."""
    pieces = set(split(term, lambda _: True))
    if len(pieces) == 1:
        return [term]
    for infected, new in model.new_infections.items():
        moved = new if infected == state else -new
        own = set(split(moved, lambda _: True))
        if not own or not own < pieces:
            continue
        rest = sp.Add(*(pieces - own))
        if not _is_damping(rest, new, model):
            opens = functools.partial(_is_sum_of_rates, model=model)
            return [*split(moved, opens), *sp.Add.make_args(rest)]
    return [term]


def _is_damping(part: sp.Expr, new: sp.Expr, model: Model) -> bool:
    """Does `part` only reduce the new infections, as in new*(1 - u) or new*(1 - I/N)?"""
    above, below = sp.fraction(sp.cancel(part / new))
    needs_cases = above.xreplace(dict.fromkeys(model.infected, sp.S.Zero)) == 0
    return bool(needs_cases or not below.has(*new.free_symbols))


def _netted(terms: list[sp.Expr], state: sp.Symbol, model: Model) -> list[sp.Expr]:
    """Merge terms of opposite sign: in the equation of R, s*E - p*s*E becomes (1 - p)*s*E."""
    groups = defaultdict(list)
    for term in terms:
        groups[varying_part(term, model)].append(term)
    netted = []
    for varying, group in groups.items():
        signs = {_has_minus(term) for term in group}
        if len(signs) == 2 and varying != 1 and not varying.has(state):
            constant = sp.Add(*(term / varying for term in group))
            group = [sp.Mul(*_upright(sp.factor_terms(constant)), varying)]
        netted += group
    return netted


def _upright(product: sp.Expr) -> list[sp.Expr]:
    """The factors of a product, with -(p - 1) written as 1 - p."""
    factors = list(sp.Mul.make_args(product))
    brackets = [factor for factor in factors if factor.is_Add]
    if _has_minus(product) and brackets:
        factors.remove(brackets[0])
        return [-sp.Mul(*factors), -brackets[0]]
    return factors
