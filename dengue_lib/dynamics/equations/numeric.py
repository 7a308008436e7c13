"""A model prepared for arithmetic: neutral symbols, and parameters gathered into coefficients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from .errors import ModelError
from .model import Array, System
from .switches import with_roots_in_cases
from .tables import with_tables
from .terms import split

TIME = sp.Symbol("t", real=True)
MANY_EXPRESSIONS = 300  # the search for common parts is slow in longer lists
LOW_POWER = 4  # a higher power of a state may act as a switch, as in a steep Hill function


@dataclass(frozen=True)
class Field:
    """dx/dt = rates(x, t, k). Equal fields share their compiled code, whatever the values of k."""

    rates: tuple[sp.Expr, ...]
    x: tuple[sp.Symbol, ...]
    k: tuple[sp.Symbol, ...]
    sharp: bool = False
    """Whether a rate may change suddenly with a state, unforeseen by a long step."""

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, Any]:
        """Without the hash, which differs from one process to the next."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    @cached_property
    def _hash(self) -> int:
        """The hash, computed once because a fit looks up its field thousands of times."""
        return hash((self.rates, self.x, self.k, self.sharp))

    @property
    def forced(self) -> bool:
        """Whether the rates depend on the time."""
        return TIME in _symbols_of(self)


@lru_cache(maxsize=256)
def _symbols_of(field: Field) -> frozenset[sp.Symbol]:
    """Every symbol in the rates."""
    return frozenset().union(*(rate.free_symbols for rate in field.rates))


def numbered(prefix: str, count: int) -> tuple[sp.Symbol, ...]:
    """Real symbols such as x0, x1, x2."""
    return tuple(sp.Symbol(f"{prefix}{i}", real=True) for i in range(count))


def vectorised(symbols: Sequence[sp.Symbol], expressions: Sequence[Any]) -> Callable[..., Array]:
    """Compile expressions to a function of numbers or arrays; it gives one row an expression."""
    few = len(expressions) < MANY_EXPRESSIONS
    options = {"cse": few, "use_imps": False, "docstring_limit": 0}
    function = sp.lambdify(list(symbols), list(expressions), "scipy", **options)

    def evaluate(*arguments: Any) -> Array:
        shapes = {getattr(argument, "shape", ()) for argument in arguments} - {()}
        # One shape is the usual case, and quicker than broadcasting.
        shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        table = np.empty((len(expressions), *shape))
        with np.errstate(all="ignore"):
            for i, row in enumerate(function(*arguments)):
                table[i] = row
        return table

    return evaluate


@lru_cache(maxsize=64)
def compiled_rates(field: Field) -> Callable[..., Array]:
    """The rates as a function of the time, the states and the coefficients."""
    return vectorised((TIME, *field.x, *field.k), field.rates)


def neutral(system: System) -> dict[sp.Symbol, sp.Symbol]:
    """Rename the user's symbols, so that no name of theirs reaches generated code."""
    renaming = dict(zip(system.states, numbered("x", len(system.states)), strict=True))
    renaming |= dict(zip(system.parameters, numbered("p", len(system.parameters)), strict=True))
    if system.time:
        renaming[system.time] = TIME
    return renaming


def compiled(formulas: Sequence[Any], symbols: Sequence[sp.Symbol]) -> Callable[..., Array]:
    """`vectorised`, for formulas in a user's symbols, which are matched by name and renamed."""
    plain = numbered("a", len(symbols))
    by_name = {symbol.name: new for symbol, new in zip(symbols, plain, strict=True)}
    whole = sp.Tuple(*formulas)
    renaming = {s: by_name[s.name] for s in whole.free_symbols if s.name in by_name}
    renaming |= dict(zip(symbols, plain, strict=True))
    return vectorised(plain, whole.xreplace(renaming))


@lru_cache(maxsize=64)
def prepare(system: System) -> tuple[Field, Callable[[Array], Array]]:
    """The system's field, and the function from values (a column a run) to its coefficients."""
    renaming = neutral(system)
    x, p = numbered("x", len(system.states)), numbered("p", len(system.parameters))
    gatherer = _Gatherer(x)
    equations = with_tables(list(system.equations.values()), system.time)
    renamed = [with_roots_in_cases(equation.xreplace(renaming), x) for equation in equations]
    rates = [gatherer.rate(_with_log1p(_with_expm1(equation), x)) for equation in renamed]
    lifted = gatherer.coefficients
    evaluate = vectorised(p, list(lifted))
    # A coefficient that stands only in a branch matters only while that branch is in force.
    always = sp.Tuple(*rates).replace(sp.Piecewise, lambda *_: sp.Dummy()).free_symbols

    def coefficients(parameters: Array) -> Array:
        k = evaluate(*parameters)
        for formula, value in zip(lifted, k, strict=True):
            if lifted[formula] in always and not np.isfinite(value).all():
                original = formula.xreplace({new: old for old, new in renaming.items()})
                raise ModelError(f"The factor {original} is not a finite number at these values.")
        return k

    return Field(tuple(rates), x, tuple(lifted.values())), coefficients


class _Gatherer:
    """Replaces each formula in parameters alone, such as gamma + mu, by one coefficient."""

    def __init__(self, states: tuple[sp.Symbol, ...]) -> None:
        self.states = states
        self.coefficients: dict[sp.Expr, sp.Symbol] = {}
        # Large models repeat their parts, such as a force of infection, many times.
        self.is_constant = cache(self._is_constant)
        self.lift = cache(self._lift)

    def rate(self, equation: sp.Expr) -> sp.Expr:
        """The equation as a sum of terms, each a coefficient times a different varying part."""
        gathered: dict[sp.Expr, sp.Expr] = {}
        for term in split(equation, self.has_states):
            constant, varying = self.parted(term, sp.Mul)
            gathered[varying] = gathered.get(varying, 0) + constant
        return sp.Add(*(self.coefficient(c) * self.lift(v) for v, c in gathered.items() if c != 0))

    def coefficient(self, constant: sp.Expr) -> sp.Symbol:
        """The symbol that stands for this constant."""
        new = sp.Symbol(f"k{len(self.coefficients)}", real=True)
        return self.coefficients.setdefault(constant, new)

    def has_states(self, node: sp.Basic) -> bool:
        """Does it depend on a state?"""
        return not node.free_symbols.isdisjoint(self.states)

    def parted(self, node: sp.Expr, kind: Any) -> tuple[sp.Expr, sp.Expr]:
        """The constant and the varying part of a sum or a product."""
        constant, varying = sp.sift(kind.make_args(node), self.is_constant, binary=True)
        return kind(*constant), kind(*varying)

    def _is_constant(self, node: sp.Basic) -> bool:
        """Does it depend on neither a state nor the time?"""
        return bool(node.free_symbols.isdisjoint([TIME, *self.states]))

    def _lift(self, node: sp.Basic) -> sp.Basic:
        """The formula with a coefficient for each of its largest constant parts."""
        if isinstance(node, sp.Expr) and self.is_constant(node):
            if not node.free_symbols:
                return node
            return self.coefficient(node)
        if node.is_Add or node.is_Mul:
            constant, varying = self.parted(node, node.func)
            return node.func(self.lift(constant), *map(self.lift, node.func.make_args(varying)))
        if not node.args:
            return node
        return node.func(*map(self.lift, node.args))


def _with_expm1(expression: sp.Expr) -> sp.Expr:
    """Write 1 - exp(-y) as -expm1(-y), which keeps its digits when y is 1e-23."""
    return expression.replace(lambda node: node.is_Add and node.has(sp.exp), _sum_with_expm1)


def _with_log1p(expression: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """Write log(1 + y) as log1p(y), which keeps its digits when a state makes y tiny."""

    def loses_digits(node: sp.Basic) -> bool:
        if not isinstance(node, sp.log) or not node.has(*states):
            return False
        return bool((node.args[0].as_coeff_Add()[0] - 1).is_zero)

    return expression.replace(loses_digits, lambda node: log1p(node.args[0].as_coeff_Add()[1]))


def _sum_with_expm1(total: sp.Expr) -> sp.Expr:
    """The sum, with each pair of terms c*exp(y) - c as c*expm1(y)."""
    for term in total.args:
        for factor in sp.Mul.make_args(term):
            if isinstance(factor, sp.exp) and -term / factor in total.args:
                rest = sp.Add(*(a for a in total.args if a not in (term, -term / factor)))
                return _sum_with_expm1(rest + term / factor * expm1(factor.args[0]))
    return total


@lru_cache(maxsize=256)
def multipliers(field: Field) -> Array:
    """1 for each coefficient that multiplies a whole term, and 0 for the others."""
    terms = [term for rate in field.rates for term in sp.Add.make_args(rate)]
    factors = {factor for term in terms for factor in sp.Mul.make_args(term)}
    return np.array([k in factors for k in field.k], dtype=float)


def pruned(field: Field, k: Array) -> Field:
    """The field without the terms whose coefficients are exactly zero."""
    return zeroed(field, tuple(field.k[j] for j in np.flatnonzero(k == 0)))


@lru_cache(maxsize=256)
def zeroed(field: Field, symbols: tuple[sp.Symbol, ...]) -> Field:
    """The field with these states or coefficients at zero."""
    gone = dict.fromkeys(symbols, sp.S.Zero)
    return Field(tuple(rate.xreplace(gone) for rate in field.rates), field.x, field.k)


def _emptied(rate: sp.Expr, states: list[sp.Symbol]) -> sp.Expr:
    """The rate with these states at zero. S*I/(S + I) then tends to zero, and is taken so."""
    terms, small = [], sp.Dummy(positive=True)
    for term in sp.Add.make_args(rate):
        value = term.xreplace(dict.fromkeys(states, sp.S.Zero))
        if value is sp.nan:
            shrunk = sp.factor_terms(term.xreplace({x: small * x for x in states}))
            if shrunk.xreplace({small: sp.S.Zero}) == 0:
                value = sp.S.Zero
        terms.append(value)
    return sp.Add(*terms)


@lru_cache(maxsize=256)
def divides_by_states(field: Field) -> bool:
    """Does a state stand in a denominator?"""
    powers = sp.Tuple(*field.rates).atoms(sp.Pow)
    return any(power.exp.is_negative and power.base.has(*field.x) for power in powers)


@lru_cache(maxsize=256)
def staying_zero(field: Field, zeros: frozenset[int]) -> frozenset[int]:
    """Of the states that are zero now, those that nothing can ever flow into."""
    empty = [field.x[i] for i in zeros]
    still = frozenset(i for i in zeros if _emptied(field.rates[i], empty) == 0)
    if still == zeros:
        return still
    return staying_zero(field, still)


@lru_cache(maxsize=256)
def restricted(field: Field, live: tuple[int, ...]) -> Field:
    """The field of the `live` states while all others are zero."""
    empty = [x for i, x in enumerate(field.x) if i not in live]
    rates = tuple(_emptied(field.rates[i], empty) for i in live)
    if any(rate.has(sp.nan, sp.zoo) for rate in rates):
        raise ModelError("The equations divide by zero at these values: is a population empty?")
    return Field(rates, tuple(field.x[i] for i in live), field.k)


@lru_cache(maxsize=256)
def logarithmic(field: Field) -> Field:
    """The field of u = log x, that is du/dt = f(x)/x; the symbols x now stand for u.

    The powers of the states in a term merge into one exponential, exp(u_j - u_i), which stays
    finite when both states are far too small for a float.
    """
    exponentials = {x: sp.exp(x) for x in field.x}
    rates = []
    for own, rate in zip(field.x, field.rates, strict=True):
        terms = []
        for term in split(rate, lambda bracket: bracket.has(*field.x)):
            exponent, rest = -own, []
            for factor in sp.Mul.make_args(term):
                base, power = factor.as_base_exp()
                if base in field.x and not power.has(*field.x):
                    exponent += power * base
                else:
                    rest.append(factor.xreplace(exponentials))
            terms.append(sp.Mul(*rest) * sp.exp(exponent))
        rates.append(sp.Add(*terms))
    return Field(tuple(rates), field.x, field.k, sharp=_is_sharp(field))


def _is_sharp(field: Field) -> bool:
    """Does a state stand in anything but low whole powers, such as tanh(1000*(I - c))?"""
    for node in sp.Tuple(*field.rates).atoms(sp.Function, sp.Pow):
        low_power = node.is_Pow and node.exp.is_Integer and abs(node.exp) <= LOW_POWER
        if node.has(*field.x) and not low_power:
            return True
    return False


@lru_cache(maxsize=64)
def with_tangent(field: Field) -> Field:
    """Append a unit perturbation v and its accumulated growth g: v' = Jv - g'v, g' = v.Jv/v.v."""
    v = sp.Matrix(numbered("v", len(field.x)))
    moved = sp.Matrix(field.rates).jacobian(field.x) * v
    growth = v.dot(moved) / v.dot(v)
    rates = (*field.rates, *(moved - growth * v), growth)
    return Field(rates, (*field.x, *v, sp.Symbol("g", real=True)), field.k, field.sharp)
