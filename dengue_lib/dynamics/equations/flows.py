"""Who moves where: the flows between compartments, read from the equations."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from .model import Model, check_kind
from .terms import split

MOST_BRANCHES = 12  # of one flow
Term = tuple[sp.Symbol, sp.Expr]


class Flow(NamedTuple):
    """Individuals move from `source` to `target` at `rate`. `None` is the outside world."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


def flows(model: Model) -> list[Flow]:
    """Pair the losses in the equations with the gains; the rest are births and deaths.

    A bracket such as (r + mu) is two flows, while (1 - c) is a factor. A loss may split into
    gains that add up to it, such as p and 1 - p. If only the share p of it is gained elsewhere,
    the rest leaves the model.
    """
    return matched(model, lambda share: not share.is_number or bool(0 < share < 1))[0]


def matched(model: Model, is_share: Callable[[sp.Expr], bool]) -> tuple[list[Flow], list[Flow]]:
    """The flows; and those among them that rest on reading a factor as a share of a loss."""
    check_kind(model, Model)
    gains, losses = _gains_and_losses(model)
    idle = counters(model)
    gains.sort(key=lambda gain: gain[0] in idle)  # a counter takes what is left
    # The flows keep the order of their losses, on which seeded random runs depend.
    found: dict[Term, list[Flow]] = {loss: [] for loss in losses}
    guessed = []
    for last_resort in (False, True):
        takers = [gain for gain in gains if last_resort or gain[0] not in idle]
        for size in range(1, min(MOST_BRANCHES, max(len(gains), len(losses))) + 1):
            for loss in list(losses):
                chosen = _adding_up(loss, takers, size, model)
                if all(gain[0] in idle for gain in chosen) and any(
                    gain[0] not in idle and _share(gain, loss, model, is_share) for gain in gains
                ):
                    continue  # a counter of the whole flow must not take it from its share
                for gain in chosen:
                    found[loss].append(Flow(loss[0], *gain))
                    _remove(gain, gains, takers)
                    _remove(loss, losses)
            for gain in list(takers) if size > 1 else ():
                for loss in _adding_up(gain, losses, size, model):
                    found[loss].append(Flow(loss[0], gain[0], loss[1]))
                    _remove(gain, gains, takers)
                    _remove(loss, losses)
    for loss in losses:
        (source, rate), left = loss, sp.S.One
        for target, gain in list(gains):
            share = _share((target, gain), loss, model, is_share)
            if share is not None and share != 1 and is_share(share / left):
                guessed.append(Flow(source, target, gain))
                found[loss].append(guessed[-1])
                gains.remove((target, gain))
                left -= share
        found[loss].append(Flow(source, None, rate if left == 1 else sp.factor_terms(left) * rate))
    births = [Flow(None, target, rate) for target, rate in gains]
    return [*births, *itertools.chain(*found.values())], guessed


def _share(
    gain: Term, loss: Term, model: Model, is_share: Callable[[sp.Expr], bool]
) -> sp.Expr | None:
    """The factor p, if the gain is p times a loss of another state."""
    if gain[0] == loss[0] or not _alike(gain[1], loss[1], model):
        return None
    share = sp.cancel(gain[1] / loss[1])
    return share if not sp.denom(share).has(*loss[1].free_symbols) and is_share(share) else None


def counters(model: Model) -> set[sp.Symbol]:
    """The uninfected states on which no equation depends."""
    needed = set(model.infected).union(*(f.free_symbols for f in model.equations.values()))
    return set(model.states) - needed


def _remove(term: Term, *lists: list[Term]) -> None:
    for terms in lists:
        if term in terms:
            terms.remove(term)


def _varying(rate: sp.Expr, model: Model) -> sp.Expr:
    """What is left of a rate without its constant factors."""
    return rate.as_independent(*model.states, as_Add=False)[1]


def _alike(one: sp.Expr, other: sp.Expr, model: Model) -> bool:
    return bool(_varying(one, model) == _varying(other, model) != 1)


def _adding_up(whole: Term, parts: list[Term], size: int, model: Model) -> tuple[Term, ...]:
    """`size` terms of other states that add up to `whole`, if there are such."""
    state, rate = whole
    others = [part for part in parts if part[0] != state]
    if size > 1:
        others = [part for part in others if _alike(part[1], rate, model)][:MOST_BRANCHES]
    for chosen in itertools.combinations(others, size):
        total = sp.Add(*(part[1] for part in chosen))
        if total.free_symbols >= rate.free_symbols and _equal(total, rate):
            return chosen
    return ()


def _equal(one: sp.Expr, other: sp.Expr) -> bool:
    """To rounding, since 0.1 + 0.2 is not 0.3."""
    symbols = sorted(one.free_symbols, key=str)
    point = {
        symbol: sp.Float(0.2 + 0.6 * (i * 0.618034 % 1)) for i, symbol in enumerate(symbols, 1)
    }
    a, b = (side.xreplace(point) for side in (one, other))
    if one.has(sp.Piecewise, sp.Heaviside, sp.Min, sp.Max) or not (a.is_finite and b.is_nonzero):
        return bool(sp.expand(one - other) == 0)
    return bool(abs(a / b - 1) < 1e-12)


def _gains_and_losses(model: Model) -> tuple[list[Term], list[Term]]:
    def is_sum_of_rates(bracket: sp.Expr) -> bool:
        if not any(term.could_extract_minus_sign() for term in bracket.args):
            return True
        plain = not bracket.has(*model.states) or bracket.is_polynomial(*model.states)
        is_share = any(term.is_number for term in bracket.args) or sp.factor_terms(bracket).is_Mul
        return bool(plain and not is_share and not _is_a_remainder(bracket, model))

    gains, losses = [], []
    for state, equation in model.equations.items():
        # SymPy merges 0.3*I - 0.1*I on sight, but the new infections still tell them apart.
        new = split(model.new_infections.get(state, sp.S.Zero), lambda _: False)
        merged = sp.Add(*(term for term in new if (term / state).is_number))
        terms = [*split(merged, is_sum_of_rates), *split(equation - merged, is_sum_of_rates)]
        for term in sorted(_netted(terms, state, model), key=sp.default_sort_key):
            if term.as_coeff_Mul()[0] < 0:
                losses.append((state, -term))
            else:
                gains.append((state, term))
    return gains, losses


def _is_a_remainder(bracket: sp.Expr, model: Model) -> bool:
    """N - S - I is a compartment that was left out, where beta*S - gamma is two rates."""
    return any(-term in model.states for term in bracket.args)


def _netted(terms: list[sp.Expr], state: sp.Symbol, model: Model) -> list[sp.Expr]:
    """In the equation of R, s*E - p*s*E is the one gain (1 - p)*s*E."""
    groups = defaultdict(list)
    for term in terms:
        groups[_varying(term, model)].append(term)
    netted = []
    for varying, group in groups.items():
        signs = {bool(term.as_coeff_Mul()[0] < 0) for term in group}
        if len(signs) == 2 and varying != 1 and not varying.has(state):
            constant = sp.Add(*(term / varying for term in group))
            group = [sp.Mul(*_upright(sp.factor_terms(constant)), varying)]
        netted += group
    return netted


def _upright(product: sp.Expr) -> list[sp.Expr]:
    """The factors of a product, with -(p - 1) written as 1 - p."""
    factors = list(sp.Mul.make_args(product))
    brackets = [factor for factor in factors if factor.is_Add]
    if product.as_coeff_Mul()[0] < 0 and brackets:
        factors.remove(brackets[0])
        return [-sp.Mul(*factors), -brackets[0]]
    return factors
