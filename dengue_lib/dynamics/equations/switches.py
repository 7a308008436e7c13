"""The kinds of switch that a formula may hold, and how each is written as cases.

A switch has a *guard*, a function whose sign decides it: the guard of Max(a, b) is a - b.
"""

from collections.abc import Callable, Iterable, Sequence

import sympy as sp
from sympy.core.relational import Relational

STEPS = (sp.Heaviside, sp.sign)
EXTREMES = (sp.Min, sp.Max)
JUMPS = (Relational, *STEPS)  # the value jumps
KINKS = (sp.Abs, *EXTREMES)  # the slope jumps
STAIRS = (sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.DiracDelta)  # no one sign decides these
SWITCHES = (sp.Piecewise, *STEPS, *KINKS)  # all that `as_cases` leaves as a Piecewise

Side = Callable[[sp.Expr], sp.Symbol]
"""From a guard to the symbol that stands for its sign: -1, 0 or 1."""


def as_cases(
    node: sp.Basic, kinds: tuple[type, ...] = SWITCHES, *, instants: bool = True
) -> sp.Basic:
    """The formula with every Abs, Min, Max, Heaviside and sign in it written as a Piecewise.

    `kinds` narrows that list. Without `instants`, a step has no case of its own for the instant
    at which it happens, and is 1 there.
    """

    def rewritten(switch: sp.Basic) -> sp.Basic:
        inside = switch.args[0]
        if isinstance(switch, sp.Abs):  # SymPy rewrites it only if it knows `inside` to be real
            return sp.Piecewise((inside, inside >= 0), (-inside, True))
        if isinstance(switch, STEPS) and not instants:
            return sp.Piecewise((1, inside >= 0), (switch.func(-1), True))
        return switch.rewrite(sp.Piecewise)

    return node.replace(lambda part: isinstance(part, kinds), rewritten)


def with_roots_in_cases(node: sp.Basic, states: Iterable[sp.Symbol]) -> sp.Basic:
    """sqrt(Max(0, x)) as a Piecewise. The chain rule would give 0/0 where x is not in force."""

    def is_cut_root(part: sp.Basic) -> bool:
        is_root = part.is_Pow and part.exp.is_number and 0 < part.exp < 1
        return bool(is_root and any(cut.has(*states) for cut in part.base.atoms(*EXTREMES)))

    return node.replace(is_cut_root, lambda root: sp.piecewise_fold(as_cases(root, EXTREMES)))


def by_sides(switch: sp.Basic, parts: Sequence[sp.Expr], side: Side) -> sp.Basic:
    """One jump or kink, with the arguments `parts`, as cases of the signs of its guards.

    A solver holds those signs fixed between two crossings, and so sees smooth equations.
    """
    if isinstance(switch, Relational):
        return switch.func(side(parts[0] - parts[1]), 0)
    if isinstance(switch, STEPS):
        return as_cases(switch.func(side(parts[0]), *parts[1:]))
    if isinstance(switch, sp.Abs):
        return side(parts[0]) * parts[0]
    if isinstance(switch, sp.Max):
        return _largest(parts, side)
    return -_largest([-part for part in parts], side)


def _largest(parts: Sequence[sp.Expr], side: Side) -> sp.Expr:
    """The maximum, by comparing each part with the largest of those before it."""
    largest = parts[0]
    for part in parts[1:]:
        largest = sp.Piecewise((largest, side(largest - part) >= 0), (part, True))
    return largest
