"""Looking for values at which two formulas differ, since algebra can miss a true identity."""

import itertools
import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from ...dynamics.analysis.proofs.sampling import repeatable_order
from .domain import may_be_negative, row_of

RANGES = ((0.05, 7.4), (1e-3, 1), (1e-2, 1e3), (1e-8, 1e8))  # of samples, ever wider
POINTS_A_RANGE = 20
BESIDE_A_SWITCH = (1 - 1e-6, 1 + 1e-6, 0.9, 1.1)  # factors on the value at which it switches
MOST_SWITCHES = 200  # bounds the time that a huge formula takes
LARGEST_EXPONENT = 1e12  # mpmath never overflows, and would labour over exp(exp(x))
DIGITS = 40  # of a comparison; a second, with twice as many, shows its rounding error
NOISE_MARGIN = 1e3  # a true difference is this many times larger than that error
FLOAT_ERROR = 1e-12  # the relative error that a float in a formula may have gathered
RESIDUE_SIZE, RESIDUE_BITS = 1e-9, 8  # what cancelling floats leave is smaller and shorter
REAL_ROOT = 1e-6  # the largest imaginary share of a root that counts as real
EXACT = 100  # digits of a point, so that it lies on an edge for all that a comparison can tell
TRIALS = 12  # other values of a symbol, to see whether it decides the difference
Point = dict[sp.Symbol, Any]


@dataclass(frozen=True)
class Witness:
    """A point, with the symbols that decide the difference first, and the two values there."""

    point: dict[sp.Symbol, str]
    left: str
    right: str


def find_witness(
    what: str, left: sp.Expr, right: sp.Expr, chart: Point, region: Sequence[Any], edges: Any
) -> tuple[Witness | None, bool]:
    """Where the two differ within a region; and whether one is ever real while the other is not.

    Where both can be real, only those points count. Each of `region` is at least zero, each of
    `edges` is zero, and `chart` helps to land there.
    """
    left = _without_residues(left).doit()
    right = _without_residues(right).doit()
    both = sp.Tuple(left, right)
    symbols = sorted(sp.Tuple(both, *region, *edges).free_symbols, key=str)
    if both.has(AppliedUndef, sp.Derivative, sp.Integral):
        raise ValueError(f"{what}: no proof was found, and the formulas have no values.")
    floats = sorted(both.atoms(sp.Float))
    # The formulas are real where all that stands under a root or a logarithm is not negative.
    roots = [node.base for node in both.atoms(sp.Pow) if not node.exp.is_integer]
    roots += [node.args[0] for node in both.atoms(sp.log)]
    stand_ins = {number: sp.Dummy() for number in floats}  # so that each can be nudged
    formulas = [formula.xreplace(stand_ins) for formula in (left, right, *roots)]
    modules = [{"exp": _exp}, "mpmath"]
    # A huge formula repeats its parts. But sharing them would evaluate every branch of a Piecewise.
    options = {"dummify": True, "cse": not both.has(sp.Piecewise), "docstring_limit": 0}
    evaluate = sp.lambdify([*symbols, *stand_ins.values()], formulas, modules, **options)
    bounds = sp.lambdify(symbols, [*region, *edges, *(-e for e in edges)], "mpmath", dummify=True)

    def look(point: Point, strictly: bool = False, roughly: bool = False) -> _Reading | None:
        """Compare the formulas at a point; None outside the region, or if they are undefined."""
        at = [point[s] for s in symbols]
        try:
            with mpmath.workdps(EXACT):
                room = bounds(*map(mpmath.mpf, at))
            if any(g < -(10 ** (10 - EXACT)) for g in room):
                return None
            if strictly and any(g < FLOAT_ERROR**2 for g in room[: len(region)]):
                return None
            return _compare(evaluate, at, floats, roughly)
        except (ArithmeticError, ValueError, TypeError, NameError):
            return None

    readings = []
    for point in trial_points(both, symbols, chart):
        if reading := look(point):
            readings.append((point, reading))
            if reading.real and reading.differs:
                break
    if not readings:
        raise ValueError(
            f"{what}: no proof was found, and the formulas have no values that meet the conditions."
        )
    counted = [pair for pair in readings if pair[1].real] or readings
    point, reading = next((pair for pair in counted if pair[1].differs), counted[0])
    witness = _described(point, reading, look, chart) if reading.differs else None
    return witness, any(r.differs and _is_real(r.left) != _is_real(r.right) for _, r in readings)


@dataclass(frozen=True)
class _Reading:
    """The two values at a point, whether they are real, and whether they truly differ."""

    left: Any
    right: Any
    real: bool
    differs: bool


def _described(point: Point, seen: _Reading, look: Callable[..., Any], chart: Point) -> Witness:
    """The witness, in numbers as round as will still show the difference."""
    for digits in (2, 4, 8, 14):
        rounded = {s: sp.Float(f"{float(value):.{digits}g}", EXACT) for s, value in point.items()}
        rounded |= {s: value for s, value in point.items() if value == _printed(s)}
        reading = look(rounded, strictly=True)  # R0 > 1 must not be rounded to R0 = 1
        if reading and reading.differs and reading.real == seen.real:
            point, seen = rounded, reading
            break
    others = list(itertools.islice(trial_points(sp.Tuple(), list(point), chart), 1, TRIALS))

    def rank(symbol: sp.Symbol) -> int:
        """0 if another value of it alone makes the two agree, and 1 if it moves their ratio."""
        points = [point | {symbol: other[symbol]} for other in others]
        moved = list(filter(None, (look(moved_to, roughly=True) for moved_to in points)))
        if any(not reading.differs for reading in moved):
            return 0
        crossed = [(r.left * seen.right, r.right * seen.left) for r in moved]
        return 2 if all(mpmath.almosteq(*pair, rel_eps=1e-9) for pair in crossed) else 1

    shown = 4
    while mpmath.nstr(seen.left, shown) == mpmath.nstr(seen.right, shown) and shown < 2 * DIGITS:
        shown += 2
    values = {s: f"{float(point[s]):.{max(digits, 6)}g}" for s in sorted(point, key=rank)}
    left, right = (
        mpmath.nstr(value, shown).replace("j", " i") for value in (seen.left, seen.right)
    )
    return Witness(values, left.removesuffix(".0"), right.removesuffix(".0"))


def _is_real(value: Any) -> bool:
    """Is the value real, up to rounding?"""
    return bool(abs(mpmath.im(value)) <= FLOAT_ERROR * abs(value))


def _exp(x: Any) -> Any:
    """The exponential, refused where it would take too long."""
    if abs(x) > LARGEST_EXPONENT:
        raise OverflowError
    return mpmath.exp(x)


def _compare(
    evaluate: Callable[..., Any], at: list[Any], floats: list[Any], roughly: bool
) -> _Reading:
    """Evaluate the two formulas at a point, and decide whether they differ.

    A difference counts only if neither rounding nor the error of their floats can explain it.
    Each float is nudged in turn. With `roughly`, all are nudged at once, by irregular amounts.
    That is much quicker for a huge formula, but not certain enough for a verdict.
    """
    difference, _ = _difference(evaluate, at, floats, DIGITS)
    finer, (left, right, *roots) = _difference(evaluate, at, floats, 2 * DIGITS)
    real = all(mpmath.im(root) == 0 and mpmath.re(root) >= 0 for root in roots)
    noise = NOISE_MARGIN * abs(difference - finer)
    if abs(finer) > noise:
        nudges = [{i: 1.0} for i in range(len(floats))]
        if roughly and floats:
            nudges = [{i: math.sin((i + 1) ** 2) for i in range(len(floats))}]
        for nudge in nudges:
            nudged, _ = _difference(evaluate, at, floats, DIGITS, nudge)
            noise += abs(nudged - finer)
    return _Reading(left, right, real, bool(abs(finer) > noise))


def _difference(
    evaluate: Callable[..., Any],
    at: list[Any],
    floats: list[Any],
    digits: int,
    nudge: dict[int, float] | None = None,
) -> tuple[Any, list[Any]]:
    """Left minus right, and the value of each formula; `nudge` moves floats by their error."""
    with mpmath.workdps(digits):
        numbers = [mpmath.mpf(number) for number in floats]
        for i, share in (nudge or {}).items():
            numbers[i] *= 1 + share * FLOAT_ERROR
        values = list(map(mpmath.mpmathify, evaluate(*map(mpmath.mpf, at), *numbers)))
        if not mpmath.isfinite(values[0] - values[1]):
            raise ArithmeticError
        return values[0] - values[1], values


def _without_residues(formula: sp.Expr) -> sp.Expr:
    """Replace floats that are only rounding errors by zero, such as 0.1 + 0.2 - 0.3 = 2^-54.

    Such a float is tiny, and has too few significant bits to be a number that someone typed.
    """
    tiny = [number for number in formula.atoms(sp.Float) if abs(number) < RESIDUE_SIZE]
    # As a fraction, a float below 1 has its significant bits in the numerator.
    residues = [number for number in tiny if sp.Rational(number).p.bit_length() <= RESIDUE_BITS]
    return formula.xreplace(dict.fromkeys(residues, sp.S.Zero))


def trial_points(formulas: sp.Tuple, symbols: list[sp.Symbol], chart: Point) -> Iterator[Point]:
    """The table's values, small and large ones, and then those on either side of each switch."""
    rng = random.Random(0)
    printed = {s: _printed(s) for s in symbols if _printed(s)}
    yield _random_point(rng, symbols, chart, *RANGES[0]) | printed
    for low, high in RANGES:
        for _ in range(POINTS_A_RANGE):
            yield _random_point(rng, symbols, chart, low, high)
    for guard in _guards(formulas):
        for symbol, (low, high) in itertools.product(sorted(guard.free_symbols, key=str), RANGES):
            point = _random_point(rng, symbols, chart, low, high)
            line = guard.xreplace({s: v for s, v in point.items() if s != symbol})
            for edge in _zeros(line, symbol):
                for factor in BESIDE_A_SWITCH:
                    yield point | {symbol: _allowed(symbol, edge * factor, rng)}


def _printed(symbol: sp.Symbol) -> float | None:
    """The table's value for this symbol, if it has one."""
    row = row_of(symbol)
    return row.value if row else None


def _random_point(
    rng: random.Random, symbols: list[sp.Symbol], chart: Point, low: float, high: float
) -> Point:
    """A value for each symbol, uniform in its logarithm before the chart takes it to the region."""
    places = [chart.get(symbol, symbol) for symbol in symbols]
    drawn = {}
    for free in sorted(sp.Tuple(*places).free_symbols, key=repeatable_order):
        size = math.exp(rng.uniform(math.log(low), math.log(high)))
        drawn[free] = sp.Float(_allowed(free, size, rng), EXACT)
    values = (place.xreplace(drawn).evalf(EXACT) for place in places)
    return {s: sp.ceiling(v) if s.is_integer else v for s, v in zip(symbols, values, strict=True)}


def _allowed(symbol: sp.Symbol, size: float, rng: random.Random) -> float:
    """A value of that size: whole or negative, for a symbol that is or may be so."""
    if symbol.is_integer:
        size = math.ceil(size)
    if symbol.is_nonpositive:
        return -size
    if may_be_negative(symbol):
        return size * rng.choice([-1, 1])
    return size


def _guards(formulas: sp.Tuple) -> list[sp.Expr]:
    """The quantities at whose zeros a formula may change its nature."""
    guards = {node.lhs - node.rhs for node in formulas.atoms(Relational)}
    for node in formulas.atoms(sp.Min, sp.Max):
        guards |= {a - b for a, b in itertools.combinations(node.args, 2)}
    guards |= {node.args[0] for node in formulas.atoms(sp.Function) if not node.is_Piecewise}
    guards |= {node.base for node in formulas.atoms(sp.Pow) if not node.exp.is_integer}
    quantities = [guard for guard in guards if isinstance(guard, sp.Expr)]
    return sorted(quantities, key=sp.default_sort_key)[:MOST_SWITCHES]


def _zeros(line: sp.Expr, symbol: sp.Symbol) -> list[float]:
    """The positive zeros of a formula in one symbol, if its numerator is linear or quadratic."""
    above = sp.numer(sp.together(line))
    if not above.is_polynomial(symbol) or not 1 <= sp.degree(above, symbol) <= 2:
        return []
    try:
        with np.errstate(all="ignore"):
            found = np.roots([complex(c) for c in sp.Poly(above, symbol).all_coeffs()])
    except (TypeError, np.linalg.LinAlgError):  # a coefficient is no finite number here
        return []
    zeros = map(complex, found)
    return [zero.real for zero in zeros if zero.real > 0 and abs(zero.imag) < REAL_ROOT * zero.real]
