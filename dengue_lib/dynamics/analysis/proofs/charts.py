"""Maps from positive symbols onto a region, under which a sign can be read off the terms.

For example, x -> x / (x + s) maps all positive x and s onto 0 < x < 1. It turns 1 - x into
s / (x + s), which is plainly positive.
"""

from collections.abc import Collection, Sequence

import sympy as sp

from ...equations.errors import unsuited
from .algebra import is_positive, is_zero

Point = dict[sp.Symbol, sp.Expr]


def chart_of(
    region: Sequence[sp.Expr], edges: Sequence[sp.Expr], states: Collection[sp.Symbol]
) -> tuple[Point, list[sp.Expr]]:
    """A map from positive symbols onto the region, and the conditions that it does not ensure."""
    chart: Point = {}
    unmapped = []
    given = sp.Tuple(*region, *edges).free_symbols
    conditions = [(g, True) for g in edges] + [(g, False) for g in region]
    conditions.sort(key=lambda pair: not pair[0].has(*states))  # those on the states first
    for g, is_edge in conditions:
        now = g.xreplace(chart)
        slack = sp.S.Zero if is_edge else sp.Dummy(positive=True)
        if now == 0 or (not is_edge and is_plainly_nonnegative(now, {})):
            continue
        if is_positive(sp.denom(sp.together(now))):
            now = sp.numer(sp.together(now))
        step = _step(now, slack, states)
        if step:
            chart = step | {s: f.xreplace(step) for s, f in chart.items()}
        elif is_edge:
            raise unsuited(f"The edge {g} = 0 cannot be traced: write it as a sum <= a bound.")
        else:
            unmapped.append(g)
    # A later step may rescale an earlier slack, which is no symbol of the region.
    return {s: f for s, f in chart.items() if s in given}, unmapped


def _step(g: sp.Expr, slack: sp.Expr, states: Collection[sp.Symbol]) -> Point | None:
    """Rescale some symbols, so that g >= 0 holds; or g = 0, if there is no slack.

    If g = bound - total, with the total linear in them, each y becomes y bound / (total + slack).
    """
    if g in states and slack == 0:
        return {g: sp.S.Zero}
    terms = sp.Add.make_args(sp.expand(g))
    for sign in (-1, 1):
        side = [term for term in terms if term.could_extract_minus_sign() == (sign < 0)]
        if g.has(*states):
            side = [term for term in side if term.has(*states)]
        rest = sp.Add(*(term for term in terms if term not in side))
        free = sp.Add(*side).free_symbols - rest.free_symbols
        chosen = _one_in_each(side, sorted(free, key=lambda s: (s not in states, s.name)))
        total, bound = sign * sp.Add(*side), -sign * rest
        if not chosen or not is_positive(total):
            continue
        # With the states bounded by the parameters alone, a bound below zero leaves no region.
        bounds_states = g.has(*states) and not bound.has(*states) and bound != 0
        if is_positive(bound) or bounds_states:
            is_upper_bound = sign < 0
            factor = bound / (total + slack) if is_upper_bound else (bound + slack) / total
            return {y: y * factor for y in chosen}
    return None


def _one_in_each(terms: list[sp.Expr], symbols: list[sp.Symbol]) -> list[sp.Symbol]:
    """Symbols of which each term has exactly one, as a plain factor."""
    if not terms:
        return []
    for symbol in symbols:
        mine = [term for term in terms if term.has(symbol)]
        if terms[0] in mine and not any((term / symbol).has(symbol) for term in mine):
            others = [term for term in terms if term not in mine]
            if not others:
                return [symbol]
            apart = [s for s in symbols if not any(term.has(s) for term in mine)]
            more = _one_in_each(others, apart)
            if more:
                return [symbol, *more]
    return []


def on_chart(formula: sp.Expr, chart: Point) -> sp.Expr:
    """The formula in positive symbols alone."""
    mapped = formula.xreplace(chart)
    # A sine or a cosine lies between -1 and 1, as (v - u) / (v + u) does for positive u and v.
    waves = mapped.atoms(sp.sin, sp.cos)
    pairs = {wave: sp.symbols("u v", cls=sp.Dummy, positive=True) for wave in waves}
    return mapped.xreplace({wave: (v - u) / (v + u) for wave, (u, v) in pairs.items()})


def is_plainly_nonnegative(formula: sp.Expr, chart: Point) -> bool:
    """Whether the signs of its terms prove the formula not negative on the chart's region."""
    mapped = on_chart(formula, chart)
    if mapped.has(sp.nan, sp.zoo):
        return False
    return bool(mapped == 0 or is_positive(mapped) or mapped.is_nonnegative or is_zero(mapped))
