"""A model at given values, as a function of its state."""

import copy
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from ...equations.errors import unsuited
from ...equations.model import Array, Model, Values, check_kind, parameter_vector
from ...equations.numeric import Field, prepare, pruned, vectorised, zeroed
from ...equations.state_switches import switches_on_states
from ...equations.terms import counters_among, drivers_of

Mask = NDArray[np.bool_]
Indices = NDArray[np.int_]

JUST_ABOVE_ZERO = 1e-100  # far below any state that matters, yet its cube is still a float
AT_REST = 1e-9  # a counter rests if its rate is this small against its terms


class VectorField:
    """The terms of the equations, and their slopes.

    The terms are kept apart, so that inflow can be told from outflow. A *counter*, such as the
    total of cases, is a state on which nothing depends. It need not come to rest, so here it is
    given the equation x' = -x, which holds it at zero.

    Terms that are zero at these values are dropped, unless one of the `varied` values of a
    parameter would switch them on.
    """

    def __init__(
        self, model: Model, values: Values, varied: Mapping[str, Array] | None = None
    ) -> None:
        check_kind(model, Model)
        field, self._coefficients = prepare(model)
        self.model, self.n = model, len(model.states)
        self.parameters = parameter_vector(model, values)
        self.k = self._coefficients(self.parameters)
        self._with_counters = pruned(field, self._largest_coefficients(varied or {}))
        self.infected = np.array([x in model.infected for x in model.states])
        self.field, self.counters = _without_counters(self._with_counters, model)
        if self.field.forced:
            raise unsuited(
                "The model depends on the time t, so it has no equilibria and no next-generation "
                "matrix. Set the forcing to zero, or give reproduction_number its period."
            )

    def _largest_coefficients(self, varied: Mapping[str, Array]) -> Array:
        """The largest size of each coefficient, over the current and the varied values."""
        largest = np.abs(self.k)
        for name, values in varied.items():
            chosen = np.array([[parameter.name == name] for parameter in self.model.parameters])
            table = self._coefficients(np.where(chosen, values, self.parameters[:, None]))
            largest = np.maximum(largest, np.abs(table).max(axis=1))
        return largest

    @property
    def susceptible(self) -> Mask:
        """The uninfected states without which some route of infection stops."""
        return np.isin(self.model.names, [x.name for x in susceptible(self.model)])

    def with_parameters(self, parameters: Array) -> Self:
        """A copy at nearby parameter values. Terms that are zero must stay zero at them."""
        moved = copy.copy(self)
        moved.parameters, moved.k = parameters, self._coefficients(parameters)
        return moved

    def with_parameter(self, name: str, value: float) -> Self:
        """A copy in which one parameter has a new value."""
        chosen = [parameter.name == name for parameter in self.model.parameters]
        return self.with_parameters(np.where(chosen, value, self.parameters))

    def without_infection(self) -> Self:
        """A copy with the infected states set to zero, which is much quicker to search."""
        healthy = copy.copy(self)
        healthy.field = zeroed(self.field, tuple(compress(self.field.x, self.infected)))
        vars(healthy).pop("_terms", None)  # the copy must compile its own
        return healthy

    @property
    def key(self) -> tuple[Field, bytes]:
        """A cache key, equal for fields with the same equations. It ignores unused coefficients."""
        return self.field, self.k[_used(self.field)].tobytes()

    @cached_property
    def _terms(self) -> "_Terms":
        """The compiled terms, which equal fields share."""
        return _terms_of(self.field)

    @property
    def owner(self) -> Array:
        """`[equation, term]`: 1 where the term belongs to the equation."""
        return self._terms.owner

    def terms(self, points: Array) -> Array:
        """`[point, term]`: the value of each term at each point."""
        return self._terms.values(*points.T, *self.k).T

    def rates(self, x: Array) -> Array:
        """The rate of change of each state."""
        return self.owner @ self.terms(x[None])[0]

    def slopes(self, points: Array, weights: Array) -> Array:
        """`[point, equation, state]`: the derivatives of the terms, weighted and added up."""
        slopes, table = self._terms.slopes, np.zeros((len(points), self.n**2))
        if len(slopes.term):
            weighted = slopes.values(*points.T, *self.k).T * weights[:, slopes.term]
            table[:, slopes.cells] = np.add.reduceat(weighted, slopes.firsts, axis=1)
        return table.reshape(-1, self.n, self.n)

    def jacobian(self, x: Array) -> Array:
        """The Jacobian at one state. At a kink such as Max(I, 0), that of the side that exists."""
        if switches_on_states(self.field):
            x = np.where(x == 0, JUST_ABOVE_ZERO, x)
        with np.errstate(invalid="ignore"):
            return self.slopes(x[None], np.ones((1, self.owner.shape[1])))[0]

    def running_counters(self, x: Array) -> list[str]:
        """The names of the counters that keep changing at this state."""
        if not self.counters.any():
            return []
        whole = _terms_of(self._with_counters)
        terms = whole.values(*x, *self.k)
        at_rest = np.abs(whole.owner @ terms) <= AT_REST * (whole.owner @ np.abs(terms))
        return [self.model.names[i] for i in np.flatnonzero(self.counters & ~at_rest)]


def susceptible(model: Model) -> list[sp.Symbol]:
    """The uninfected states without which some route of infection stops."""
    drivers = set().union(*map(drivers_of, model.new_infections.values()))
    return [x for x in model.states if x in drivers and x not in model.infected]


class _Slopes(NamedTuple):
    """The derivatives that are not zero, sorted by the cell of the Jacobian to which they add."""

    values: Callable[..., Array]
    term: Indices
    """The term from which each derivative comes."""
    cells: Indices
    """The cells that get any, counted row by row."""
    firsts: Indices
    """Where the derivatives of each of these cells begin."""


class _Terms:
    """The terms of a field as one compiled function, and on demand their derivatives."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._owned = [
            (equation, term)
            for equation, rate in enumerate(field.rates)
            for term in _one_signed(rate, field)
        ]
        self.owner = np.eye(len(field.x))[[equation for equation, _ in self._owned]].T
        self.values = vectorised((*field.x, *field.k), [term for _, term in self._owned])

    @cached_property
    def slopes(self) -> _Slopes:
        states, n = self._field.x, len(self._field.x)
        column = {state: j for j, state in enumerate(states)}
        entries = sorted(
            (equation * n + column[state], number)
            for number, (equation, term) in enumerate(self._owned)
            for state in term.free_symbols & set(states)
        )
        slopes = [self._owned[number][1].diff(states[cell % n]) for cell, number in entries]
        slopes = [slope.replace(sp.DiracDelta, lambda *_: 0) for slope in slopes]  # of a step
        cell, term = np.array(entries, dtype=int).reshape(-1, 2).T
        cells, firsts = np.unique(cell, return_index=True)
        return _Slopes(vectorised((*states, *self._field.k), slopes), term, cells, firsts)


_terms_of = lru_cache(maxsize=64)(_Terms)


def _one_signed(rate: sp.Expr, field: Field) -> list[sp.Expr]:
    """Split a rate into terms that do not all vanish at an equilibrium.

    A single term such as x log(K/x) would vanish there, so it is written as two.
    """
    terms = []
    for term in sp.Add.make_args(rate):
        factors = [f for f in sp.Mul.make_args(term) if not f.is_Atom and f.has(*field.x)]
        crossing = [factor for factor in factors if _can_cross_zero(factor)]
        if any(map(_is_power_of_sum, factors)):
            terms += sp.Add.make_args(sp.expand_mul(sp.expand_multinomial(term, deep=True), False))
        elif crossing:  # rest * f is written as rest * (f + 1) - rest
            rest = term / crossing[0]
            terms += [sp.Mul(rest, crossing[0] + 1, evaluate=False), -rest]
        else:
            terms.append(term)
    return terms


def _is_power_of_sum(factor: sp.Expr) -> bool:
    """Is it like (1 - x)**2?"""
    return bool(factor.is_Pow and factor.exp.is_Integer and factor.exp > 1 and factor.base.is_Add)


def _can_cross_zero(factor: sp.Expr) -> bool:
    """Is it a function that changes its sign at some positive state?"""
    if isinstance(factor, sp.log):
        return 1 not in sp.Add.make_args(factor.args[0])
    return isinstance(factor, sp.sin | sp.cos | sp.tanh | sp.atan) and factor.args[0].is_Add


@lru_cache(maxsize=64)
def _used(field: Field) -> Mask:
    """The coefficients that the rates hold."""
    symbols = sp.Tuple(*field.rates).free_symbols
    return np.array([k in symbols for k in field.k], dtype=bool)


@lru_cache(maxsize=64)
def _without_counters(field: Field, model: Model) -> tuple[Field, Mask]:
    """The field with its counters held at zero, and which those are."""
    rates = dict(zip(field.x, field.rates, strict=True))
    plain = dict(zip(model.states, field.x, strict=True))
    counters = counters_among(rates, [plain[x] for x in model.infected])
    if counters:  # the susceptible are a population still, on a day when nothing bites them
        counters = counters_among(rates, [plain[x] for x in (*model.infected, *susceptible(model))])
    if len(counters) == len(rates):  # with nothing left, the counters are the model
        counters = set()
    rates |= {x: -x for x in counters}
    return Field(tuple(rates.values()), field.x, field.k), np.array([x in counters for x in rates])
