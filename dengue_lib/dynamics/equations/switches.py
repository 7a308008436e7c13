"""Where a model changes abruptly in time, so that no solver steps over the change."""

import itertools
import math
from functools import lru_cache

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from .errors import ModelError
from .model import Array
from .numeric import TIME, Field, vectorised

ADVICE = (
    "Write each switch as a condition on t alone, for example "
    "sympy.Piecewise((rate, (t >= 200) & (t < 201)), (0, True)), and add one such term for "
    "each repetition. For a jump in a state, stop simulate there and start it again."
)
FLANKS = np.array([1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 0.1, 0.5])
Piece = tuple[Field, float, float]


def pieces(field: Field, k: Array, start: float, end: float) -> tuple[Piece, ...]:
    """Cut [start, end] at every switch and at the centre of every pulse.

    Each piece comes with the smooth field that holds inside it.
    """
    if is_gentle(field):
        return ((field, start, end),)
    field, conditions, landmarks = _analyse(field)
    numbers = dict(zip(field.k, map(sp.Float, k), strict=True))
    cuts = {root for landmark in landmarks for root in _roots(landmark.xreplace(numbers))}
    edges = [start, *sorted(cut for cut in cuts if start < cut < end), end]
    found = []
    for left, right in itertools.pairwise(edges):
        inside = numbers | {TIME: sp.Float((left + right) / 2)}
        settled = {condition: condition.xreplace(inside) for condition in conditions}
        rates = tuple(rate.xreplace(settled) for rate in field.rates)
        if any(rate.has(sp.nan) for rate in rates):
            raise ModelError(f"A Piecewise has no value after t = {left:g}: end it with (0, True).")
        found.append((Field(rates, field.x, field.k), left, right))
    return tuple(found)


def flanks(piece: Piece, k: Array) -> list[float]:
    """Times on the way up and down each smooth pulse, from its faint tail to its top."""
    field, left, right = piece
    if is_gentle(field):
        return []
    offsets = np.geomspace(1e-9, right - left, 4000)[:-1]
    times = np.unique(np.r_[left + offsets, right - offsets if right < 1e11 else []])
    terms = [term for rate in field.rates for term in sp.Add.make_args(rate)]
    terms = [term for term in terms if not is_gentle(Field((term,), field.x, field.k))]
    terms = [term for term in terms if not term.is_polynomial(TIME)]
    table = vectorised((TIME, *field.x, *field.k), terms)(times, *np.ones(len(field.x)) / 3, *k)
    stops: set[float] = set()
    for values in np.nan_to_num(table, posinf=0, neginf=0):
        steps = np.abs(np.diff(values))
        for done, when in ((steps.cumsum(), times[1:]), (steps[::-1].cumsum(), times[-2::-1])):
            stops.update(when[np.searchsorted(done, FLANKS * done[-1])] if done[-1] else ())
    return [float(f"{stop:.10g}") for stop in stops]


@lru_cache(maxsize=256)
def is_gentle(field: Field) -> bool:
    """Does time enter only through plain sines and cosines, as in seasonal forcing?"""
    waves = {wave: sp.Dummy() for wave in _waves(field)}
    for rate in field.rates:
        for term in sp.Add.make_args(rate.xreplace(waves)):
            forcing = term.as_independent(TIME, *waves.values(), as_Add=False)[1]
            if forcing == 1:
                continue
            if forcing.has(TIME) or not forcing.is_polynomial(*waves.values()):
                return False
            if any(power.exp > 2 for power in forcing.atoms(sp.Pow) if power.exp.is_number):
                return False
    return True


def longest_step(field: Field, k: Array, span: float) -> float:
    """A step short enough to notice the forcing and sharp rates; infinite without either."""
    cautious = span / 1000 if field.sharp else math.inf
    if not field.forced:
        return cautious
    numbers = dict(zip(field.k, map(sp.Float, k), strict=True))
    speeds = [abs(float(w.args[0].diff(TIME).xreplace(numbers))) for w in _waves(field)]
    period = 2 * math.pi / max(speeds) if any(speeds) else span
    return min(cautious, period / (8 if is_gentle(field) else 1000))


def as_conditions(formula: sp.Basic) -> sp.Basic:
    """Write steps as Piecewise, without SymPy's extra case for the instant of the step."""
    return formula.replace(
        lambda node: isinstance(node, sp.Heaviside | sp.sign),
        lambda node: sp.Piecewise((1, node.args[0] >= 0), (node.func(-1), True)),
    )


@lru_cache(maxsize=256)
def _waves(field: Field) -> list[sp.Expr]:
    return [
        wave
        for wave in sp.Tuple(*field.rates).atoms(sp.sin, sp.cos)
        if wave.has(TIME) and not wave.args[0].diff(TIME).has(TIME, *field.x)
    ]


@lru_cache(maxsize=256)
def _analyse(field: Field) -> tuple[Field, list[Relational], list[sp.Expr]]:
    """Spell all switches as conditions, and list the polynomials in t whose roots matter."""
    rates = as_conditions(sp.Tuple(*field.rates))

    def is_plain(expression: sp.Expr) -> bool:
        return bool(
            expression.has(TIME) and not expression.has(*field.x) and expression.is_polynomial(TIME)
        )

    for node in rates.atoms(sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.DiracDelta):
        if node.has(TIME):
            raise ModelError(f"A solver could step over the {node.func} of t. {ADVICE}")
    conditions = [c for c in rates.atoms(Relational) if c.has(TIME) and not c.has(*field.x)]
    for condition in conditions:
        if isinstance(condition, sp.Eq | sp.Ne) or not is_plain(condition.lhs - condition.rhs):
            raise ModelError(f"The times of a switch in this model cannot be listed. {ADVICE}")
    landmarks = [c.lhs - c.rhs for c in conditions]
    for node in rates.atoms(sp.Min, sp.Max):
        landmarks += [a - b for a, b in itertools.combinations(node.args, 2)]
    for node in rates.atoms(sp.Function, sp.Pow) - set(_waves(field)):
        for argument in node.args:
            if isinstance(argument, sp.Expr) and is_plain(argument):
                landmarks += [argument, argument.diff(TIME)]
    return Field(tuple(rates), field.x, field.k), conditions, list(filter(is_plain, landmarks))


def _roots(polynomial: sp.Expr) -> list[float]:
    if polynomial.is_Mul or polynomial.is_Pow:  # (t - 200)**8 loses its root if multiplied out
        return [root for part in polynomial.args for root in _roots(part)]
    if not polynomial.has(TIME):
        return []
    roots = np.roots([float(c) for c in sp.Poly(polynomial, TIME).all_coeffs()])
    return [float(r.real) for r in roots if abs(r.imag) <= 1e-6 * abs(r)]
