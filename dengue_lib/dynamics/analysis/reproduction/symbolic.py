"""The basic reproduction number in symbols."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import sympy as sp

from ...equations.errors import ModelError, unsuited
from ...equations.model import Model, check_infected, check_kind
from ..equilibria.given import WHICH_TO_NAME, sums_of_states
from ..equilibria.linearisation import slopes
from ..proofs.algebra import by_symbol, is_positive, is_zero
from ..proofs.deadline import OutOfTime, deadline
from .cut_offs import Meanings, never_negative, with_stand_ins
from .elimination import Point, completed
from .radius import INSTEAD, symbolic_radius

SECONDS = 20


class NextGeneration(NamedTuple):
    """The parts of the next-generation method, as `next_generation` returns them.

    Attributes
    ----------
    F : sympy.Matrix
        The derivatives of the new infections, a row and a column for each infected state.
    V : sympy.Matrix
        Those of all other movements out of the infected states.
    disease_free : dict
        The state at which both are taken.
    """

    F: sp.Matrix
    V: sp.Matrix
    disease_free: dict[sp.Symbol, sp.Expr]


def reproduction_formula(model: Model, disease_free: Mapping[Any, Any] | None = None) -> sp.Expr:
    """Derive R0, the spectral radius of F V^-1, for positive parameters.

    The disease-free state is found by elimination, with every population present. The formula
    holds where those populations are positive. If a rate has a cut-off, such as a range of
    temperatures, it also holds beyond: a population that dies out there is written with a `Max`.

    Parameters
    ----------
    model : Model
        With its `new_infections`, and without `t`.
    disease_free : dict, optional
        What the equations leave open, such as the size of a closed population. Name a total of
        the model's `where`, ``{N: 1000}``, or give a state its own value, ``{S: S0}``.

    Returns
    -------
    sympy.Expr
        Competing strains give a `Max`.

    Raises
    ------
    ModelError
        If R0 needs more than a quadratic, if there are several disease-free states, or after 20
        seconds.

    Warns
    -----
    UserWarning
        If the given state is no equilibrium.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import reproduction_formula
    >>> S, I, b, beta, gamma, mu = sp.symbols("S I b beta gamma mu")
    >>> sir = Model({S: b - beta*S*I - mu*S, I: beta*S*I - (gamma + mu)*I}, {I: beta*S*I})
    >>> reproduction_formula(sir)
    b*beta/(mu*(gamma + mu))
    """
    with _in_time():
        (F, V, point), meanings = _linearised(model, disease_free, complete=True)
        radius = symbolic_radius(F, V).xreplace(point)
        if radius.has(*model.states):  # S/(S + V) may cancel, as in a closed population
            radius = radius.replace(lambda node: node.is_Mul, sp.factor)
        left = [x for x in model.states if x not in point and radius.has(x)]
        radius = radius.xreplace(meanings)
    if left:
        raise unsuited(
            f"The equations leave {left[0]} free without infection, as in a closed population. "
            f"Say what it is, for example disease_free={{{left[0]}: N}}. {WHICH_TO_NAME}"
        )
    return radius


def next_generation(model: Model, disease_free: Mapping[Any, Any] | None = None) -> NextGeneration:
    """Derive F, V and the disease-free state behind `reproduction_formula`, to be shown.

    Parameters
    ----------
    model : Model
        With its `new_infections`, and without `t`.
    disease_free : dict, optional
        As in `reproduction_formula`.

    Returns
    -------
    NextGeneration
        The tuple ``(F, V, disease_free)``. A state that the equations leave open stands for itself.

    Raises
    ------
    ModelError
        If no single disease-free state is found, or after 20 seconds.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import next_generation
    >>> S, I, beta, gamma, mu = sp.symbols("S I beta gamma mu")
    >>> sir = Model({S: mu - beta*S*I - mu*S, I: beta*S*I - (gamma + mu)*I}, {I: beta*S*I})
    >>> F, V, state = next_generation(sir)
    >>> F, V, state
    (Matrix([[beta]]), Matrix([[gamma + mu]]), {S: 1, I: 0})
    """
    with _in_time():
        (F, V, point), meanings = _linearised(model, disease_free, complete=True)
        F = F.xreplace(point).applyfunc(sp.factor_terms).xreplace(meanings)
        V = V.xreplace(point).applyfunc(sp.factor_terms).xreplace(meanings)
        return NextGeneration(F, V, {x: point.get(x, x).xreplace(meanings) for x in model.states})


def next_generation_matrix(model: Model, disease_free: Mapping[Any, Any]) -> sp.Matrix:
    """Derive F V^-1, whose entry (i, j) counts the new infections in i that one j causes.

    It takes as long as SymPy needs to invert V, which grows quickly with the model.

    Parameters
    ----------
    model : Model
        With its `new_infections`.
    disease_free : dict
        The value of each uninfected state that the matrix needs. The others are solved for only
        if a total of the model's `where` is given.

    Returns
    -------
    sympy.Matrix
        A row and a column for each infected state, in the model's order.

    Raises
    ------
    ModelError
        If a state that is needed has no value.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import next_generation_matrix
    >>> S, I, N, beta, gamma = sp.symbols("S I N beta gamma")
    >>> sir = Model({S: -beta*S*I, I: beta*S*I - gamma*I}, {I: beta*S*I})
    >>> next_generation_matrix(sir, {S: N})
    Matrix([[N*beta/gamma]])
    """
    (F, V, point), meanings = _linearised(model, disease_free, complete=False)
    new = sp.Matrix([*model.new_infections.values()])
    missing = [x.name for x in model.states if x not in point and (new.has(x) or V.has(x))]
    if missing:
        raise ModelError(f"The disease-free state needs a value for {', '.join(missing)}.")
    return (F.subs(point) * V.subs(point).expand().inv()).applyfunc(sp.factor).xreplace(meanings)


@contextlib.contextmanager
def _in_time() -> Iterator[None]:
    """Refuse in plain words once the time is up."""
    try:
        with deadline(SECONDS):
            yield
    except OutOfTime:
        raise unsuited(f"No formula for R0 was found in {SECONDS} s; {INSTEAD}") from None


def _linearised(
    model: Model, given: Mapping[Any, Any] | None, complete: bool
) -> tuple[NextGeneration, Meanings]:
    """The matrices F and V, and the meanings of the symbols that replace long rates in them.

    The matrices still contain the uninfected states that are not zero.
    """
    check_kind(model, Model)
    known, totals = _read(model, {} if given is None else given)
    check_infected(model, [p for p in model.parameters if known.get(p) == 0])
    if complete and model.time is not None:
        raise unsuited("The model depends on t: use reproduction_number(..., period=...).")
    model, meanings = with_stand_ins(model)
    meanings = {symbol: formula.xreplace(known) for symbol, formula in meanings.items()}
    point = dict.fromkeys(model.infected, sp.S.Zero) | known
    if complete or totals:
        point = completed(model, point, totals)
    empty = {x: value for x, value in point.items() if value == 0}
    F = slopes(model, model.new_infections).xreplace(empty)
    J = slopes(model, model.equations).xreplace(empty)
    if any(matrix.xreplace(point).has(sp.nan, sp.zoo) for matrix in (F, J)):
        raise unsuited("The equations have no derivative at this disease-free state.")
    for state in model.states:
        if state in known or state in model.infected:
            _check_at_rest(model, state, point, meanings)
    point = {x: never_negative(value, meanings) for x, value in point.items()}
    return NextGeneration(F, (F - J).applyfunc(_merged), point), meanings


def _read(model: Model, given: Mapping[Any, Any]) -> tuple[Point, list[sp.Expr]]:
    """The states and parameters that are given; and for each total, a formula that must be zero."""
    known = by_symbol(given, [*model.states, *model.parameters, *model.where])
    for state in model.infected:
        if known.get(state, 0) != 0:
            raise ModelError(f"{state} cannot be {known[state]} in a disease-free state.")
    totals = []
    for name in [name for name in model.where if name in known]:
        if name.name not in sums_of_states(model):
            raise ModelError(f"{name} is no sum of states, so it cannot give a population's size.")
        totals.append(sums_of_states(model)[name.name] - known.pop(name))
    return known, totals


def _check_at_rest(model: Model, state: sp.Symbol, point: Point, meanings: Meanings) -> None:
    """Warn if this state changes at the point.

    A symbol of the caller's own, as in {S: S0}, may simply stand for the right value, if there is
    a positive one.
    """
    rate = model.equations[state].subs(point)
    if not rate.free_symbols.isdisjoint({*model.states, model.time} - point.keys()) or is_zero(
        rate
    ):
        return
    own = rate.free_symbols - set(model.parameters)
    for factor in sp.Mul.make_args(sp.factor(rate)):
        if factor.has(*own) and not (is_positive(factor) or is_positive(-factor)):
            return
    warnings.warn(
        f"This state is no equilibrium, unless {sp.factor(rate).xreplace(meanings)} is zero: "
        f"that is the rate at which {state} changes there.",
        stacklevel=4,
    )


def _merged(entry: sp.Expr) -> sp.Expr:
    """An entry of F - J. New infections may be written one way in F and another in J."""
    signs = {term.could_extract_minus_sign() for term in sp.Add.make_args(entry)}
    if not entry.is_Atom and (len(signs) > 1 or entry.could_extract_minus_sign()):
        return sp.cancel(entry)
    return entry
