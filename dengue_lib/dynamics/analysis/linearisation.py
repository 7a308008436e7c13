"""The slopes of the infected states' rates, while all those states are empty."""

import functools
from collections import defaultdict
from collections.abc import Mapping

import sympy as sp

from ..equations.model import Model

Slopes = dict[sp.Symbol, sp.Expr]


def slopes(model: Model, rates: Mapping[sp.Symbol, sp.Expr]) -> sp.Matrix:
    """A row for each infected state's rate, and a column for each infected state.

    Sums and products are taken apart here, so that their many zeros are never differentiated.
    With 100 states that is twenty times as quick as a Jacobian.
    """
    healthy = dict.fromkeys(model.infected, sp.S.Zero)

    @functools.cache
    def linear(node: sp.Expr) -> tuple[sp.Expr, Slopes]:
        """The value without infection, and the slopes there."""
        if not (infected := node.free_symbols & healthy.keys()):
            return node, {}
        if node.is_Add or node.is_Mul:
            values, parts = zip(*map(linear, node.args), strict=True)
            found = defaultdict(list)
            for i, part in enumerate(parts):
                weight = sp.Mul(*values[:i], *values[i + 1 :]) if node.is_Mul and part else 1
                for state, slope in part.items():
                    found[state].append(weight * slope)
            return node.func(*values), {state: sp.Add(*terms) for state, terms in found.items()}
        return node.xreplace(healthy), {x: node.diff(x).xreplace(healthy) for x in infected}

    rows = [linear(rates[x])[1] for x in model.infected]
    return sp.Matrix([[row.get(x, 0) for x in model.infected] for row in rows])
