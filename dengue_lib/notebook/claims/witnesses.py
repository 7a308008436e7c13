"""The search for a witness: one point at which a whole condition holds.

Several methods suggest points, the quickest first. `Condition.holds_at` judges each of them.
"""

import contextlib
import itertools
import random
import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp
from scipy.optimize import minimize
from sympy.logic.boolalg import Boolean

from ...dynamics.equations.model import Array
from ...dynamics.equations.numeric import compiled
from .conditions import NO_VALUE, Condition, is_whole, without_negations
from .constraints import Constraint, cleared, plan, solutions
from .counterexamples import Point, trial_points
from .domain import row_of

ORDERS = 6  # in which the symbols are given their values
STARTS = 4  # trial points for each order, and for the optimiser
MOST_DEAD_ENDS = 40  # from one trial point
SAMPLES = 100_000  # random points for each span of sizes
SIZES = ((1e-2, 1e1), (1e-5, 1e3))  # of the symbols that have no finite range
SWITCHES = (sp.Abs, sp.Min, sp.Max, sp.Heaviside, sp.sign, sp.Piecewise)


def find_point(given: Boolean) -> Point | None:
    """Exact values at which the condition holds, or None. The caller limits the time."""
    try:
        condition = Condition(given)
    except NO_VALUE:
        return None
    return next(filter(condition.holds_at, _suggestions(condition)), None)


def _suggestions(condition: Condition) -> Iterator[Point]:
    """Points that are worth checking. Their order is the same on every machine."""
    trials = list(_round_trial_points(condition.symbols))
    yield from trials
    with contextlib.suppress(*NO_VALUE, NameError):  # NumPy lacks one of the functions
        yield from _by_sampling(condition)
    real = {symbol: _real_stand_in(symbol, i) for i, symbol in enumerate(condition.symbols)}
    starts = [{real[symbol]: value for symbol, value in trial.items()} for trial in trials]
    signs = [constraint for x in real.values() for constraint in _sign_of(x)]
    for method in (_by_elimination, _by_optimising):
        with contextlib.suppress(*NO_VALUE):
            for case in _cases_of_all([part.xreplace(real) for part in condition.parts]):
                with contextlib.suppress(*NO_VALUE):
                    for point in method([*signs, *case], starts):
                        yield {symbol: point[x] for symbol, x in real.items()}
    with contextlib.suppress(*NO_VALUE):
        yield from _by_solving(condition, trials)


def _round_trial_points(symbols: list[sp.Symbol]) -> Iterator[Point]:
    """The table's values, then small and large values with two digits, and then zeros."""
    rows = {symbol: row_of(symbol) for symbol in symbols}
    yield {s: sp.Rational(str(row.value or 0)) if row else sp.S.One for s, row in rows.items()}
    for point in trial_points(sp.Tuple(), symbols, {}):
        yield {symbol: sp.Rational(f"{float(value):.2g}") for symbol, value in point.items()}
    yield dict.fromkeys(symbols, sp.S.Zero)


def _by_sampling(condition: Condition) -> Iterator[Point]:
    """Try many random points in floats. This finds a wide region, however nonlinear it is."""
    if not condition.symbols:
        return
    evaluate = compiled([sp.And(*condition.parts)], condition.symbols)
    rng = np.random.default_rng(0)
    for sizes in SIZES:
        columns = np.array([_samples(symbol, sizes, rng) for symbol in condition.symbols])
        with np.errstate(all="ignore"):
            (holds,) = evaluate(*columns)
        for values in columns.T[np.flatnonzero(holds)[:STARTS]]:
            for digits in (2, 4):
                rounded = [sp.Rational(f"{value:.{digits}g}") for value in values]
                yield dict(zip(condition.symbols, rounded, strict=True))


def _samples(symbol: sp.Symbol, sizes: tuple[float, float], rng: np.random.Generator) -> Array:
    """Positive values of these sizes on a logarithmic scale, or values from a finite range."""
    row, (smallest, largest) = row_of(symbol), sizes
    if row and max(map(abs, row.bounds)) <= largest:
        values = rng.uniform(*row.bounds, SAMPLES)
    else:
        values = np.exp(rng.uniform(np.log(smallest), np.log(largest), SAMPLES))
    return values.round() if is_whole(symbol) else values


def _real_stand_in(symbol: sp.Symbol, number: int) -> sp.Symbol:
    """A real symbol that also assumes the sign and the wholeness that the table gives."""
    facts = {"real": True}
    if is_whole(symbol):
        facts["integer"] = True
    row = row_of(symbol)
    if row and row.bounds[0] >= 0:
        facts["positive" if row.bounds[0] > 0 else "nonnegative"] = True
    return sp.Symbol(f"x{number}", **(facts | symbol.assumptions0))


def _sign_of(symbol: sp.Symbol) -> list[Constraint]:
    """What a symbol assumes about its sign. SymPy would reduce the inequality to True."""
    if symbol.is_nonnegative:
        return [Constraint(symbol, ">" if symbol.is_positive else ">=")]
    if symbol.is_nonpositive:
        return [Constraint(-symbol, ">" if symbol.is_negative else ">=")]
    return []


def _cases_of_all(parts: Sequence[Boolean]) -> Iterator[list[Constraint]]:
    """The ways in which all the parts can hold. Each is a list of constraints without an Or."""
    for cases in itertools.product(*map(_cases, parts)):
        yield [constraint for case in cases for constraint in case]


def _cases(condition: Boolean) -> Iterator[list[Constraint]]:
    """The ways in which one condition can hold."""
    if isinstance(condition, sp.And):
        yield from _cases_of_all(condition.args)
    elif isinstance(condition, sp.Or):
        for part in condition.args:
            yield from _cases(part)
    elif isinstance(condition, sp.Rel) and isinstance(condition.lhs, sp.Expr):
        yield from _cases_of_relation(condition)
    elif isinstance(condition, sp.Contains) and hasattr(condition.args[1], "as_relational"):
        member, among = condition.args
        yield from _cases(without_negations(among.as_relational(member)))
    elif condition is not sp.false:
        yield []  # it is left to the final check


def _cases_of_relation(relation: sp.Rel) -> Iterator[list[Constraint]]:
    """Split a relation into cases: one per side of a switch, and per sign of a denominator."""
    if relation.rel_op in ("<", "<="):
        relation = relation.reversed
    if any(side.is_infinite for side in relation.args):
        yield []
        return
    for node in sp.postorder_traversal(relation):
        if isinstance(node, SWITCHES) and (pieces := node.rewrite(sp.Piecewise)).is_Piecewise:
            earlier = sp.false
            for value, applies in pieces.args:
                with contextlib.suppress(TypeError):  # this piece is not real
                    piece = applies & ~earlier & relation.xreplace({node: value})
                    yield from _cases(without_negations(piece))
                earlier |= applies
            return
    constraint = cleared(Constraint(relation.lhs - relation.rhs, relation.rel_op))
    above, below = constraint.formula.as_numer_denom()
    if relation.rel_op == "!=":
        yield [Constraint(constraint.formula, ">")]
        yield [Constraint(-constraint.formula, ">")]
    elif relation.rel_op == "==" or below.is_positive:
        yield [constraint]
    else:
        for sign in (1, -1):
            signed = [Constraint(sign * above, relation.rel_op), Constraint(sign * below, ">")]
            yield [cleared(part) for part in signed]


def _by_elimination(case: list[Constraint], starts: list[Point]) -> Iterator[Point]:
    """Give the symbols their values one by one, in several orders."""
    rng, symbols = random.Random(0), list(starts[0])
    for _ in range(ORDERS if len(symbols) > 1 else 1):
        steps = plan(case, sorted(symbols, key=lambda symbol: _adaptability(symbol, case)))
        if steps is None:
            return
        for start in [starts[0], *rng.sample(starts, STARTS - 1)]:
            yield from filter(None, itertools.islice(solutions(steps, start, {}), MOST_DEAD_ENDS))
        rng.shuffle(symbols)


def _adaptability(symbol: sp.Symbol, case: list[Constraint]) -> tuple[bool, bool]:
    """Integers get their values first, and symbols in which equations are polynomials last."""
    equations = [c.formula for c in case if c.relation == "=="]
    return not symbol.is_integer, all(formula.is_polynomial(symbol) for formula in equations)


def _by_optimising(case: list[Constraint], starts: list[Point]) -> Iterator[Point]:
    """Start from where the constraints are best met in floats. This finds a small region."""
    symbols = list(starts[0])
    steps = plan(case, symbols)
    if steps is None or not case:
        return
    formulas = [c.formula for c in case] + [-c.formula for c in case if c.relation == "=="]
    evaluate = compiled(formulas, symbols)

    def spare(x: Array) -> Array:
        """How far each formula lies above the margin, x[-1]. The sinh spans many decades."""
        return np.arcsinh(np.nan_to_num(evaluate(*np.sinh(x[:-1])), nan=-1e300)) - x[-1]

    for start in starts[:: len(starts) // STARTS]:
        first = np.arcsinh([*map(float, start.values()), 0])
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                # However the optimiser fares, its result is only a suggestion.
                best = minimize(
                    lambda x: -x[-1],
                    first,
                    method="SLSQP",
                    bounds=[(-50, 50)] * len(symbols) + [(None, 1)],
                    constraints={"type": "ineq", "fun": spare},
                    tol=1e-14,
                ).x
        except NameError:  # a function that SciPy does not have
            return
        if not np.isfinite(best).all() or best[-1] < -1e-6:
            continue
        for digits in (2, 4, 8, 12):
            values = [sp.Rational(f"{value:.{digits}g}") for value in np.sinh(best[:-1])]
            near = dict(zip(symbols, values, strict=True))
            yield from filter(None, itertools.islice(solutions(steps, near, {}), STARTS))


def _by_solving(condition: Condition, trials: list[Point]) -> Iterator[Point]:
    """Solve the equations together. This finds isolated points, and complex ones."""
    for case in sp.Or.make_args(sp.to_dnf(condition.parts[0])):
        equations = [part for part in sp.And.make_args(case) if isinstance(part, sp.Eq)]
        unknowns = [s for s in condition.symbols if any(e.has(s) for e in equations)]
        if not unknowns or (len(equations) == 1 and all(s.is_real for s in unknowns)):
            continue
        for solved in sp.solve(equations, unknowns, dict=True):
            for trial in trials if len(solved) < len(condition.symbols) else trials[:1]:
                yield trial | {symbol: value.xreplace(trial) for symbol, value in solved.items()}
