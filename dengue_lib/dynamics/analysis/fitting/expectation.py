"""The counts that a model expects in each interval, for many values of the free numbers at once."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ...equations.errors import ModelError, did_you_mean
from ...equations.flows import flows
from ...equations.model import Array, Model, Values, finite, items_of, state_vector
from ...equations.notation import expression, spelled_out
from ...equations.numeric import Field, compiled, prepare, pruned, staying_zero
from ...solvers.engines import engine_name, load_engine
from ...solvers.solver import Solver

SHARE = "share"
SEED = 1e-13  # of the smallest state: where one that leaves zero starts, so that it has a logarithm
# Where a free number's scale turns from linear to logarithmic, as a share of its range:
UNIT_FROM_ZERO = 1e-7  # bounds from zero leave the order of magnitude open
UNIT_FROM_NEGATIVE = 1e-2  # bounds from below zero do not
ROUNDING = 1e-11  # of the total: added to each count, to lift it above the solver's rounding
LEAST_MEAN = 1e-100  # so that every expected count has a logarithm


class Expectation:
    """The expected counts, as a function of points.

    A point holds the free numbers, each as arcsinh(number / unit): a scale that is logarithmic away
    from zero. `bounds` has a row (low, high) a number; `limits` are the lowest and highest points.
    """

    def __init__(
        self,
        model: Model,
        values: Values,
        initial: Mapping[Any, Any],
        flow: Any,
        free: Mapping[Any, tuple[float, float]],
        edges: Array,
        population: float,
        share: float,
    ) -> None:
        self.model, self.edges, self.names = model, edges, list(map(str, free))
        self.population = finite("The population", population)
        if self.population <= 0:
            raise ModelError(f"The population must be positive, not {population}.")
        if SHARE in [symbol.name for symbol in (*model.states, *model.parameters)]:
            raise ModelError(f"A fit calls the reported share {SHARE!r}: rename the model's own.")
        self.bounds = np.reshape([_bounds(str(name), ends) for name, ends in free.items()], (-1, 2))
        self._unit = _units(self.bounds)
        self.limits = np.arcsinh(self.bounds.T / self._unit)
        starts = {str(x): expression(f, f"initial state of {x}", {}) for x, f in items_of(initial)}
        self.given = _given(values, share)
        # A free state stands for its own initial value, of which a number given is a first guess.
        for name in set(self.names) & set(model.names):
            if starts.get(name, sp.S.Zero).is_number:
                self.given[name], starts[name] = float(starts.get(name, np.nan)), sp.Symbol(name)
        self._check_names(starts)
        self._start = self.compiled([starts[name] for name in model.names])
        self.flow = _rate(model, flow)
        self._counted = _with_counter(model, self.flow)
        self._solver = Solver(
            prepare(self._counted)[0], self._counted, load_engine(engine_name(None))
        )

    def _check_names(self, starts: dict[str, sp.Expr]) -> None:
        """Refuse a name that nothing uses, and a number that is neither given nor free."""
        state_vector(self.model, dict.fromkeys(starts, 0))
        parameters = [p.name for p in self.model.parameters]
        needed = {*parameters, SHARE, *(s.name for f in starts.values() for s in f.free_symbols)}
        for name in (*self.names, *self.given):
            if name not in needed:
                raise ModelError(
                    f"Nothing in the fit is named {name}. {did_you_mean(name, sorted(needed))}"
                )
        missing = sorted(needed - {*self.names, *self.given})
        if missing:
            raise ModelError(f"{missing[0]} has no value, and is not free.")

    def numbers(self, points: Array) -> dict[str, Any]:
        """Every number by name: an array for a free one, with an entry a point."""
        free = (np.sinh(points) * self._unit).clip(*self.bounds.T)
        return self.given | dict(zip(self.names, free.T, strict=True))

    def point(self, numbers: Array) -> Array:
        """The point of these free numbers, moved into the bounds."""
        return np.arcsinh(numbers / self._unit).clip(*self.limits)

    def compiled(self, formulas: list[sp.Expr]) -> Callable[[Mapping[str, Any]], Array]:
        """A function from `numbers` to a row for each formula."""
        used = sorted(sp.Tuple(*formulas).free_symbols, key=str)
        unknown = [s.name for s in used if s.name not in {*self.names, *self.given}]
        if unknown:
            raise ModelError(
                f"{unknown[0]} is none of the fit's numbers. Give one of {', '.join(self.names)}, "
                "or a SymPy formula in them."
            )
        function = _compiled(tuple(formulas), tuple(used))
        return lambda numbers: function(*(numbers[symbol.name] for symbol in used))

    def __call__(self, points: Array) -> Array:
        """`[point, interval]`, with NaN for a point at which the model cannot be solved."""
        numbers = self.numbers(points)
        each = np.ones(len(points))  # a product with it repeats a fixed number for each point
        p = np.reshape([numbers[p.name] * each for p in self._counted.parameters], (-1, len(each)))
        starts = self._start(numbers).reshape(len(self.model.states), -1).T * each[:, None]
        field, coefficients = prepare(self._counted)
        means = np.full((len(points), len(self.edges) - 1), np.nan)
        try:
            k = coefficients(p).reshape(len(field.k), -1).T * each[:, None]
        except ModelError:
            if len(points) == 1:
                return means
            return np.vstack([self(point[None]) for point in points])  # to save the other points
        usable = np.flatnonzero((starts >= 0).all(axis=1))
        starts = np.c_[starts, np.zeros(len(starts))]  # the counter starts at zero
        for i in usable:
            starts[i] = _seeded(field, k[i], starts[i])
        runs = self._solver.solve(k[usable], starts[usable], self.edges)
        for i, run in zip(usable, runs, strict=True):
            if not run.failure:
                total = np.exp(run.logs[:, -1])
                means[i] = np.maximum(np.diff(total), 0) + ROUNDING * total[-1]
        return means * (self.population * numbers[SHARE] * each)[:, None] + LEAST_MEAN


_compiled = lru_cache(maxsize=64)(compiled)


def _given(values: Values, share: float) -> dict[str, float]:
    """The numbers given, by name. The share may be among the values, or an argument of its own."""
    given = {str(name): finite(str(name), value) for name, value in items_of(values)}
    if share != 1 or SHARE not in given:
        given[SHARE] = finite("The share", share)
    if not 0 < given[SHARE] <= 1:
        raise ModelError(f"The share must lie in (0, 1], not {given[SHARE]:g}.")
    return given


def _units(bounds: Array) -> Array:
    """For each free number, the size above which its scale is logarithmic."""
    low, high = bounds.T
    share_of_range = np.where(low == 0, UNIT_FROM_ZERO, UNIT_FROM_NEGATIVE)
    return np.where(low > 0, low, (high - low) * share_of_range)


def _seeded(field: Field, k: Array, start: Array) -> Array:
    """The initial state, with a trace in each empty state that is about to fill."""
    empty = frozenset(np.flatnonzero(start == 0).tolist())
    filling = list(empty - staying_zero(pruned(field, k), empty))
    seeded = start.copy()
    seeded[filling] = SEED * start[start > 0].min(initial=1)
    return seeded


def _bounds(name: str, ends: Any) -> list[float]:
    """The checked [low, high] of a free number."""
    found = [finite(f"A bound of {name}", end) for end in np.atleast_1d(ends)]
    if len(found) != 2 or not found[0] < found[1]:
        raise ModelError(f"The bounds of {name} must be (low, high).")
    return found


def _rate(model: Model, flow: Any) -> sp.Expr:
    """A formula, or the flows from one state to another."""
    if isinstance(flow, tuple):
        names = tuple(map(str, flow))
        rate = sp.Add(*(f.rate for f in flows(model) if (str(f.source), str(f.target)) == names))
        if rate == 0:
            raise ModelError(f"The model has no flow from {' to '.join(names)}.")
        return rate
    rate = spelled_out(expression(flow, "flow", {}), model.where)
    known = {s.name: s for s in (*model.states, *model.parameters, *filter(None, [model.time]))}
    unknown = [s.name for s in rate.free_symbols if s.name not in known]
    if unknown:
        raise ModelError(f"The flow holds {unknown[0]}, which the model does not.")
    return rate.xreplace({symbol: known[symbol.name] for symbol in rate.free_symbols})


@lru_cache(maxsize=16)
def _with_counter(model: Model, rate: sp.Expr) -> Model:
    """The model with one more state, the last, which integrates the rate."""
    return Model(model.equations | {sp.Symbol("the total of the flow"): rate})
