"""Who moves where: the flows between compartments, read from the equations."""

from typing import NamedTuple

import sympy as sp

from .model import Model
from .terms import split


class Flow(NamedTuple):
    """Individuals move from `source` to `target` at `rate`. `None` is the outside world."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


def flows(model: Model) -> list[Flow]:
    """Pair each loss in one equation with the same gain in another; the rest are births and deaths.

    A bracket such as (r + mu) is two flows, while one with a minus, such as (1 - c), is a factor.
    """

    def is_sum_of_rates(bracket: sp.Expr) -> bool:
        return not any(term.could_extract_minus_sign() for term in bracket.args)

    gains, losses = [], []
    for state, equation in model.equations.items():
        for term in sorted(split(equation, is_sum_of_rates), key=sp.default_sort_key):
            if term.as_coeff_Mul()[0] < 0:
                losses.append((state, -term))
            else:
                gains.append((state, term))
    found = []
    for source, rate in losses:
        gain = next((g for g in gains if g[0] != source and sp.expand(g[1] - rate) == 0), None)
        if gain:
            gains.remove(gain)
        found.append(Flow(source, gain[0] if gain else None, rate))
    return [Flow(None, target, rate) for target, rate in gains] + found
