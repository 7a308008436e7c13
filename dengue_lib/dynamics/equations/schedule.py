"""The switches in time that a field holds, listed in symbols before any value is known."""

import functools
from dataclasses import dataclass

import numpy as np
import sympy as sp

from .errors import ModelError, unsuited
from .forcing import waves
from .model import Array
from .numeric import TIME, Field
from .switches import JUMPS, KINKS, by_sides
from .tables import Rows, Tabulated

ADVICE = (
    "Write each switch as a condition on t, for example "
    "sympy.Piecewise((rate, sympy.Mod(t, 365) < 100), (0, True)). "
    "For a jump in a state, stop simulate there and start it again."
)
SIGN, FLOOR = "sign", "floor"  # how the names of those symbols of a step begin


@dataclass(frozen=True)
class Step:
    """Cuts where `guard` passes zero, a whole number, or an edge of `rows`."""

    guard: sp.Expr
    symbols: tuple[sp.Symbol, ...]
    """What it adds: nothing, the guard's sign, its floor, or a row's intercept and slope."""
    stairs: bool = False
    rows: Rows | None = None

    def values(self, guard: Array) -> list[Array]:
        """The values of `symbols` where the guard has these values."""
        if self.rows is not None:
            return list(self.rows.line(guard))
        if self.stairs:
            return [np.floor(guard)]
        if self.symbols:
            return [np.sign(guard)]
        return []


@functools.lru_cache(maxsize=256)
def schedule(field: Field, endless: bool) -> tuple[Field, list[Step]]:
    """The field in the symbols of its steps, and those steps, inner ones first.

    For an `endless` run, as in SBML, switches that repeat cannot all be listed, and are refused.
    """
    scheduler = _Scheduler(field.x, endless)
    rates = tuple(map(scheduler.rewrite, field.rates))
    steps = list(scheduler.steps.values())
    added = [symbol for step in steps for symbol in step.symbols]
    return Field(rates, field.x, (*field.k, *added)), steps


class _Scheduler:
    """Rewrites formulas in the symbols of steps, and collects those steps."""

    def __init__(self, states: tuple[sp.Symbol, ...], endless: bool) -> None:
        self.states, self.endless = states, endless
        self.steps: dict[tuple[object, ...], Step] = {}

    def rewrite(self, node: sp.Basic) -> sp.Basic:
        """The formula without its switches in time."""
        if not node.args or not node.has(TIME):
            return node
        parts = [self.rewrite(argument) for argument in node.args]
        if not node.has(*self.states):
            smooth = self.without_switch(node, parts)
            if smooth is not None:
                return smooth
        if isinstance(node, sp.Function | sp.Pow) and not isinstance(node, sp.sin | sp.cos):
            for part in parts:
                self.mark_pulse(part)
        return node.func(*parts)

    def without_switch(self, node: sp.Basic, parts: list[sp.Basic]) -> sp.Basic | None:
        """A function of time alone, with the arguments `parts`; None if it is no switch."""
        if isinstance(node, sp.DiracDelta | sp.Eq | sp.Ne) and sp.Tuple(*parts).has(TIME):
            raise ModelError(f"A solver would step over a single instant of t. {ADVICE}")
        inside = parts[0]
        if isinstance(node, Tabulated):
            return self.row(inside, parts[1])
        if isinstance(node, sp.floor):
            return self.floor(inside)
        if isinstance(node, sp.ceiling):
            return -self.floor(-inside)
        if isinstance(node, sp.frac):
            return inside - self.floor(inside)
        if isinstance(node, sp.Mod):
            period = parts[1]
            return inside - period * self.floor(inside / period)
        if isinstance(node, KINKS) and self.endless and node.has(sp.sin, sp.cos):
            return None  # it repeats for ever, but a kink can do without events
        if isinstance(node, JUMPS + KINKS):
            return by_sides(node, parts, self.sign)
        if node.is_Pow and not node.exp.is_integer and not self.endless:
            # At the edge of a season, rounding may leave a root's argument just below zero.
            side = self.sign(inside)
            return sp.Piecewise((sp.Abs(inside), side >= 0), (inside, True)) ** parts[1]
        return None

    def mark_pulse(self, argument: sp.Basic) -> None:
        """Add steps at the possible centres of a pulse.

        These are the zeros of a polynomial in time inside the pulse, and the zeros of its slope.
        """
        if not isinstance(argument, sp.Expr) or argument.has(*self.states):
            return
        if argument.has(TIME) and argument.is_polynomial(TIME):
            self.add(argument)
            self.add(argument.diff(TIME))

    def sign(self, guard: sp.Expr) -> sp.Symbol:
        """The symbol for the sign of a guard."""
        return self.add(guard, SIGN)[0]

    def floor(self, guard: sp.Expr) -> sp.Symbol:
        """The symbol for the whole part of a guard."""
        return self.add(guard, FLOOR)[0]

    def row(self, time: sp.Expr, rows: Rows) -> sp.Expr:
        """The row of a table that holds at this time, as a straight line."""
        intercept, slope = self.add(time, "intercept", "slope", rows=rows)
        if rows.slopes.any():
            return intercept + slope * time
        return intercept

    def add(self, guard: sp.Expr, *names: str, rows: Rows | None = None) -> tuple[sp.Symbol, ...]:
        """List a step, unless it is listed already, and return its symbols: one for each name."""
        uneven = guard.atoms(sp.sin, sp.cos, sp.tan) - set(waves(Field((guard,), (), ())))
        if any(wave.has(TIME) for wave in uneven):
            raise ModelError(f"The times of a switch in this model cannot be listed. {ADVICE}")
        stairs = FLOOR in names
        if self.endless and (stairs or rows is not None or guard.has(sp.sin, sp.cos)):
            raise unsuited("A table, or a switch that repeats, cannot be written as events.")
        symbols = tuple(sp.Symbol(f"{name}{len(self.steps)}", real=True) for name in names)
        step = Step(guard, symbols, stairs, rows)
        return self.steps.setdefault((guard, names, rows), step).symbols
