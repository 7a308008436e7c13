"""What counts as an example for `Exists`, and how its witness is shown."""

import contextlib
import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from ...dynamics.analysis.proofs import inequalities
from ...dynamics.analysis.proofs.deadline import OutOfTime, deadline
from ..typeset import entry
from .conditions import NO_VALUE, by_entry
from .counterexamples import Point
from .membership import any_member, membership
from .witnesses import find_point

MOST_DIGITS = 40  # of a value that is shown as a decimal, and not as a fraction


def confirmed(example: Any) -> str | None:
    """The example in Markdown, with a witness if it needs one; None if it is no example."""
    shown = _any_confirmed(example)
    if shown is None or not _may_be_meant_together(example):
        return shown
    with contextlib.suppress(OutOfTime), deadline(inequalities.SECONDS):
        if point := find_point(sp.And(*example)):
            return f"{entry(example)} all hold at {_in_words(point)}"
    warnings.warn(
        "One condition in this list can hold, and that is enough for Exists. But no point was "
        "found at which they all hold. Join them with & if all must hold, or with | if one is "
        "enough.",
        stacklevel=3,  # the line that calls Exists
    )
    return shown


def _may_be_meant_together(example: Any) -> bool:
    """Is it a list of conditions, which SymPy and `region` would read as one system?"""
    if not isinstance(example, list | tuple) or len(example) < 2:
        return False
    if not all(is_truth_value(item) or _is_condition(item) for item in example):
        return False
    return any(_needs_witness(item) and not _states_its_point(item) for item in example)


def _any_confirmed(example: Any) -> str | None:
    """The example in Markdown, if it or any item in it is confirmed."""
    doubtful = []
    for item in _items(example):
        if not _needs_witness(item):
            return entry(example)
        doubtful.append(item)
    with contextlib.suppress(OutOfTime), deadline(inequalities.SECONDS):
        for item in doubtful:
            witness = _member_of(item) if isinstance(item, sp.Set) else _point_of(item)
            if witness is None:
                continue
            if item is example or _states_its_point(item):
                return f"{entry(example)}{witness}"
            return f"{entry(example)}; of these, {entry(item)}{witness}"
    return None


def is_truth_value(value: Any) -> bool:
    """Is it a yes or no of Python, NumPy or SymPy?"""
    return pd.api.types.is_bool(value) or value is sp.true or value is sp.false


def _items(example: Any) -> Iterator[Any]:
    """All that may be an example, at any depth of a collection. The number 0 is one."""
    if isinstance(example, np.ndarray | pd.DataFrame | sp.MatrixBase):
        example = np.asanyarray(example).tolist()
    if example is None or example is pd.NA or example is pd.NaT or example is sp.S.EmptySet:
        return
    if isinstance(example, sp.ConditionSet) or inspect.isroutine(example):
        raise ValueError(f"Exists takes what was found, not a {type(example).__name__}.")
    if is_truth_value(example) or isinstance(example, str):
        if example:
            yield example
    elif isinstance(example, sp.Set) and not isinstance(example, sp.FiniteSet):
        yield example
    elif isinstance(example, Iterable):
        for part in example.values() if isinstance(example, Mapping) else example:
            yield from _items(part)
    else:
        yield example


def _needs_witness(item: Any) -> bool:
    """Is it a condition, or a set that may be empty?"""
    if isinstance(item, sp.Set):
        return not _has_members(item)
    if isinstance(item, sp.Eq):
        return all(map(_is_equation_of_numbers, by_entry(item)))
    return _is_condition(item)


def _is_condition(item: Any) -> bool:
    """Is it a SymPy condition that is neither true nor false as it stands?"""
    return isinstance(item, Boolean) and not (isinstance(item, sp.Expr) or is_truth_value(item))


def _is_equation_of_numbers(equation: sp.Eq) -> bool:
    """Is the equation a condition on numbers, rather than the statement of a result?

    Examples of results are f(t) = ... from `dsolve`, and a symbol's value as a matrix.
    """
    if isinstance(equation.lhs, AppliedUndef | sp.Indexed):
        return bool(equation.rhs.has(equation.lhs))
    return not any(isinstance(side, sp.MatrixExpr | sp.Tuple) for side in equation.args)


def _has_members(among: sp.Set) -> bool:
    """Is the set certainly not empty, whatever the values of its symbols?"""
    if isinstance(among, sp.Union):
        return any(map(_has_members, among.args))
    if isinstance(among, sp.ImageSet):
        return all(map(_has_members, among.base_sets))
    if isinstance(among, sp.Range):
        return not among.free_symbols and bool(among)
    return among.is_empty is False or among is sp.S.Complexes


def _point_of(condition: Boolean) -> str | None:
    """The words that follow a condition to name its witness; None if there is none."""
    point = find_point(condition)
    if point is None:
        return None
    if not point or _states_its_point(condition):
        return ""
    return f" holds at {_in_words(point)}"


def _states_its_point(condition: Any) -> bool:
    """Is it like x = 2, which leaves nothing more to show?"""
    if not isinstance(condition, sp.Eq):
        return False
    return all(part.lhs.is_Symbol and part.rhs.is_number for part in by_entry(condition))


def _member_of(among: sp.Set) -> str | None:
    """The words that follow a set to name one of its members; None if none is found."""
    member = any_member(among)
    try:
        point = find_point(membership(member, among))
    except NO_VALUE:
        return None
    if point is None:
        return None
    # A symbol that SymPy has dropped from the condition can have any value that is allowed.
    for symbol in (among.free_symbols | member.free_symbols) - set(point):
        free = find_point(sp.Eq(symbol, symbol, evaluate=False))
        if free is None:
            return None
        point |= free
    words = f" contains {_exactly(member.xreplace(point))}"
    values = {symbol: point[symbol] for symbol in sorted(among.free_symbols, key=str)}
    return f"{words} at {_in_words(values)}" if values else words


def _in_words(point: Point) -> str:
    return ", ".join(f"{entry(symbol)} = {_exactly(value)}" for symbol, value in point.items())


def _exactly(value: sp.Basic) -> str:
    """A value with all its digits, since a rounded one might not meet the condition."""
    if not value.is_Rational:
        return entry(value)
    with localcontext(prec=MOST_DIGITS):
        decimal = (Decimal(value.p) / value.q).normalize()
    if Fraction(decimal) != Fraction(value.p, value.q):
        return entry(value)
    style = "f" if -5 < decimal.adjusted() < 12 else "e"
    return format(decimal, style).replace("-", "\N{MINUS SIGN}")
