"""The search for a point of a region at which a formula is negative."""

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ...equations.model import Array
from ...equations.numeric import compiled
from .charts import Point

SAMPLES, ROUNDS = 3000, 8
SPREADS = (0.5, 1.5, 4)  # of the first samples' logarithms: near 1, and over many decades
LARGEST_LOG = 16  # keeps products of several symbols within the range of a float
KEPT = 60  # the lowest samples of a round, around which the next round is drawn
NARROWING = 0.7  # of the scatter, from one round to the next
SUSPECT = 1e-9  # of the terms' size: a float this far below zero is worth confirming
MOST_SUSPECTS = 4  # a round, since confirming is slow
DIGITS = 80
CONFIRMED = 1e-12  # of the terms' size: floats in the formula itself can explain less
TINY = 1e-300  # keeps a denominator above zero


@dataclass(frozen=True)
class Finding:
    """Without a proof and without a counterexample, the formula was only sampled."""

    proved: bool = False
    counterexample: dict[sp.Symbol, float] | None = None
    value: float = 0
    """Of the formula, at the counterexample."""
    zero: bool = False
    """Whether it is exactly zero at a sample."""


def search(formula: sp.Expr, chart: Point, unmapped: list[sp.Expr]) -> Finding | None:
    """Sample widely, then ever closer to where the formula is lowest against its own terms.

    None means that no sample lay in the region.
    """
    sampler = _Sampler(formula, chart, unmapped)
    rng, seen, zero = np.random.default_rng(0), False, False
    logs = rng.normal(size=(len(sampler.free), SAMPLES)) * rng.choice(SPREADS, SAMPLES)
    for rounds_done in range(ROUNDS):
        margins, inside = sampler.margins(logs)
        suspects = np.flatnonzero(margins < -SUSPECT)
        extremity = np.abs(logs[:, suspects]).max(axis=0, initial=0)
        for i in suspects[extremity.argsort()][:MOST_SUSPECTS]:  # the plainest numbers first
            point = sampler.precise_point(logs[:, i])
            if _refutes(sampler.parts, point):
                where = {symbol: float(value) for symbol, value in point.items()}
                return Finding(counterexample=where, value=float(formula.xreplace(point)))
        for i in np.flatnonzero(margins == 0)[:MOST_SUSPECTS] if sampler.free else ():
            zero = zero or formula.xreplace(sampler.precise_point(logs[:, i])) is sp.S.Zero
        seen = seen or bool(inside)
        if inside and sampler.free:
            best = logs[:, np.argsort(margins)[: min(KEPT, inside)]]
            logs = best[:, rng.integers(best.shape[1], size=SAMPLES)]
        scatter = rng.normal(size=logs.shape) * NARROWING**rounds_done
        logs = (logs + scatter).clip(-LARGEST_LOG, LARGEST_LOG)
    if not seen:
        return None
    return Finding(zero=zero)


class _Sampler:
    """A formula as a function of the logarithms of the chart's `free` symbols."""

    def __init__(self, formula: sp.Expr, chart: Point, unmapped: list[sp.Expr]) -> None:
        self._shown = sorted(sp.Tuple(formula, *unmapped, *chart).free_symbols, key=str)
        self._places = [chart.get(symbol, symbol) for symbol in self._shown]
        self.free = sorted(sp.Tuple(*self._places).free_symbols, key=repeatable_order)
        self.parts = [formula, _size(formula), *unmapped]
        self._locate = compiled(self._places, self.free)
        self._evaluate = compiled(self.parts, self._shown)

    def margins(self, logs: Array) -> tuple[Array, int]:
        """The formula over its size, or infinity outside the region; and how many lie inside."""
        points = np.zeros((0, 1))
        if self.free:
            points = self._locate(*np.exp(logs)).reshape(len(self._shown), -1)
        value, size, *conditions = self._evaluate(*points).reshape(len(self.parts), -1)
        inside = np.isfinite(value) & (np.vstack([points, *conditions, size]) >= 0).all(axis=0)
        return np.where(inside, value / (size + TINY), np.inf), int(inside.sum())

    def precise_point(self, logs: Array) -> Point:
        """One sample in the formula's own symbols, with many digits."""
        free = {s: sp.Float(math.exp(log), DIGITS) for s, log in zip(self.free, logs, strict=True)}
        values = [place.xreplace(free).evalf(DIGITS) for place in self._places]
        return dict(zip(self._shown, values, strict=True))


def repeatable_order(symbol: sp.Symbol) -> tuple[str, int, str]:
    """A sort key for symbols: their name, or for dummies their order of creation.

    The number in a name such as "Dummy_99" depends on what ran before.
    """
    return symbol.name[: len("Dummy")], getattr(symbol, "dummy_index", 0), symbol.name


def _refutes(parts: list[sp.Expr], point: Point) -> bool:
    """Confirm a counterexample with many digits, since rounding alone can make one."""
    numbers = [part.xreplace(point).evalf(DIGITS) for part in parts]
    value, size, *conditions = numbers
    if not all(number.is_real for number in (*numbers, *point.values())):
        return False
    return bool(value < -CONFIRMED * size and min([*conditions, *point.values(), 0]) >= 0)


def _size(formula: sp.Expr) -> sp.Expr:
    """What the formula would be if no terms cancelled: the scale of its rounding errors."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(_size, formula.args))
    if formula.is_Symbol:
        return formula
    return sp.Abs(formula, evaluate=formula.is_Atom)
