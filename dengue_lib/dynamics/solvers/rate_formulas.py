"""Rates that are not of mass action, written as the formulas that rebop parses.

Its grammar has numbers, names, + - * / ^ and exp, and no sign in front of a bracket. It checks
no rate: at 0/0 a run silently stands still, and a negative rate distorts all the others.
"""

from collections.abc import Mapping

import sympy as sp

from ..equations.errors import ModelError, unsuited
from ..equations.switches import STEPS, as_cases

Names = Mapping[sp.Symbol, str]
"""What rebop calls each state. A user's own names could be read as numbers or as operators."""


def formula(rate: sp.Expr, names: Names) -> str:
    """A rate that holds only states and numbers, with 0/0 read as 0."""
    return _text(as_cases(rate, STEPS), names)


def positive_part(text: str) -> str:
    """The formula where it is positive, and elsewhere 0."""
    return f"(({text} + {_absolute(text)}) / 2)"


def negative_part(text: str) -> str:
    """Minus the formula where it is negative, and elsewhere 0."""
    return f"(({_absolute(text)} - {text}) / 2)"


def _absolute(text: str) -> str:
    return f"(({text} ^ 2) ^ 0.5)"


def _is_zero(text: str) -> str:
    """A formula that is 1 where `text` is zero, and 0 elsewhere. It relies on 0^0 = 1."""
    return f"(0 ^ ({text} ^ 2))"


def _is_positive(text: str) -> str:
    return f"({positive_part(text)} / ({_absolute(text)} + {_is_zero(text)}))"


def _text(node: sp.Basic, names: Names, live: str = "") -> str:
    """A name, a number or a bracket, so that it can stand anywhere.

    Within a branch, `live` is 1 while that is in force, and else 0. rebop works out every branch,
    and 0 times NaN is NaN, so an idle one's powers and exponentials are taken of 1.
    """
    if node.is_Symbol:
        return names[node]
    if node.is_number and node.is_real:
        return _number(float(node))
    if isinstance(node, sp.Piecewise):
        return _cases(node, names, live or "1")
    if not isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.Abs | sp.Min | sp.Max):
        raise _unsupported(node)
    parts = [_text(part, names, live) for part in node.args]
    if live and isinstance(node, sp.Pow | sp.exp):
        parts[0] = f"({live} * {parts[0]} + (1 - {live}))"
    if node.is_Add:
        return f"({' + '.join(parts)})"
    if node.is_Mul:
        return f"({' * '.join(parts)})"
    if node.is_Pow:
        return _power(parts[0], parts[1], divides=bool(node.exp.is_negative))
    if isinstance(node, sp.exp):
        return f"(exp({parts[0]}))"
    if isinstance(node, sp.Abs):
        return _absolute(parts[0])
    return _extreme(parts, largest=isinstance(node, sp.Max))


def _number(value: float) -> str:
    if value < 0:
        return f"(0 - {-value!r})"
    return repr(value)


def _power(base: str, exponent: str, divides: bool) -> str:
    """A power as text. A denominator of 0 counts as 1, so an empty population has no events."""
    if divides:
        base = f"({base} + {_is_zero(base)})"
    return f"({base} ^ {exponent})"


def _extreme(parts: list[str], largest: bool) -> str:
    found = parts[0]
    for part in parts[1:]:
        gap = f"({part} - {found})"
        if largest:
            found = f"({found} + {positive_part(gap)})"
        else:
            found = f"({found} - {negative_part(gap)})"
    return found


def _cases(node: sp.Piecewise, names: Names, live: str) -> str:
    """A Piecewise as a sum, in which each case is multiplied by 1 where it applies, or by 0."""
    if node.args[-1].cond != sp.true:
        raise ModelError(f"{node} needs a last case, (..., True), for a stochastic run.")
    terms = []
    for value, condition in node.args:
        holds = "1" if condition == sp.true else _truth(condition, names, live)
        in_force, live = f"({live} * {holds})", f"({live} * (1 - {holds}))"
        terms.append(f"{in_force} * {_text(value, names, in_force)}")
    return f"({' + '.join(terms)})"


def _truth(condition: sp.Basic, names: Names, live: str) -> str:
    """1 where the condition holds, and elsewhere 0."""
    if isinstance(condition, sp.And):
        return f"({' * '.join(_truth(part, names, live) for part in condition.args)})"
    if isinstance(condition, sp.Eq):
        return _is_zero(_text(condition.lhs - condition.rhs, names, live))
    if isinstance(condition, sp.Gt | sp.Lt):
        return _is_positive(_text(condition.gts - condition.lts, names, live))
    if isinstance(condition, sp.Ge | sp.Le | sp.Ne | sp.Or):
        return f"(1 - {_truth(sp.Not(condition).to_nnf(simplify=False), names, live)})"
    raise _unsupported(condition)


def _unsupported(node: sp.Basic) -> ModelError:
    return unsuited(
        f"A stochastic run cannot take {node}. Of the states, a rate may hold sums, products, "
        "powers, exp, Abs, Min, Max, Heaviside and Piecewise."
    )
