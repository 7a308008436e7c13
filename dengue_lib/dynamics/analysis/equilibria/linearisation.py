"""The slopes of the infected states' rates, while all those states are empty."""

from collections import defaultdict
from collections.abc import Mapping

import sympy as sp
from sympy.core.relational import Relational

from ...equations.model import Model
from ...equations.switches import SWITCHES, as_cases, with_roots_in_cases

TRACE = sp.Rational(1, 10**40)  # of infection: below any threshold that a model could mean
Linear = tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]
"""A formula's value without infection, and its slopes there."""


def slopes(model: Model, rates: Mapping[sp.Symbol, sp.Expr]) -> sp.Matrix:
    """A row for each infected state's rate, and a column for each infected state.

    A rate that jumps at zero infection has no slopes, and gets a row of NaN.
    """
    lineariser, rows = _Lineariser(model), []
    for state in model.infected:
        rate = with_roots_in_cases(rates[state], model.states)
        value, row = lineariser.linear(rate)
        if rate.has(*SWITCHES) and sp.expand(value - rate.xreplace(lineariser.healthy)) != 0:
            row = dict.fromkeys(model.infected, sp.nan)
        rows.append([row.get(x, 0) for x in model.infected])
    return sp.Matrix(rows)


class _Lineariser:
    """Takes sums and products apart itself, so that their many zeros are never differentiated.

    With 100 states that is twenty times as quick as a Jacobian.
    """

    def __init__(self, model: Model) -> None:
        self.healthy = dict.fromkeys(model.infected, sp.S.Zero)
        self._known: dict[sp.Expr, Linear] = {}

    def linear(self, node: sp.Expr) -> Linear:
        """The linearisation of a formula, cached so that each part is computed only once."""
        if node not in self._known:
            self._known[node] = self._worked_out(node)
        return self._known[node]

    def _worked_out(self, node: sp.Expr) -> Linear:
        infected = node.free_symbols & self.healthy.keys()
        if not infected:
            return node, {}
        if node.is_Add or node.is_Mul:
            return self._by_parts(node)
        if node.has(*SWITCHES):
            smooth = self._just_above_zero(node)
            if smooth != node:
                return self.linear(smooth)
        derivatives = {x: node.diff(x).xreplace(self.healthy) for x in infected}
        return node.xreplace(self.healthy), derivatives

    def _by_parts(self, node: sp.Expr) -> Linear:
        """The sum rule, or the product rule."""
        values, parts = zip(*map(self.linear, node.args), strict=True)
        found = defaultdict(list)
        for i, part in enumerate(parts):
            weight = 1
            if node.is_Mul and part:
                weight = sp.Mul(*values[:i], *values[i + 1 :])
            for state, slope in part.items():
                found[state].append(weight * slope)
        return node.func(*values), {state: sp.Add(*terms) for state, terms in found.items()}

    def _just_above_zero(self, node: sp.Expr) -> sp.Expr:
        """Decide the switches that stand at zero infection, such as I > 0, for a trace of it."""
        cases, trace = as_cases(node), dict.fromkeys(self.healthy, TRACE)
        conditions = cases.atoms(Relational)
        at_zero = [c for c in conditions if (c.lhs - c.rhs).xreplace(self.healthy) == 0]
        if not at_zero:
            return node
        return cases.xreplace({condition: condition.xreplace(trace) for condition in at_zero})
