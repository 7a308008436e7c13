"""A SymPy set as a condition on its members, so that a witness can be sought for it."""

import itertools
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean


def membership(x: Any, among: sp.Set) -> Boolean:
    """The condition that x is in a set. It may bring new dummies, such as the n of 2 pi n."""
    if isinstance(among, sp.Union):
        return sp.Or(*(membership(x, part) for part in among.args))
    if isinstance(among, sp.Intersection):
        return sp.And(*(membership(x, part) for part in among.args))
    if isinstance(among, sp.Complement):
        kept, removed = among.args
        return membership(x, kept) & ~removed.contains(x)
    if isinstance(among, sp.ConditionSet):
        return membership(x, among.base_set) & among.condition.subs(among.sym, x)
    if isinstance(among, sp.ImageSet):
        sources = [any_member(base) for base in among.base_sets]
        return sp.And(_equal(x, among.lamda(*sources)), *map(membership, sources, among.base_sets))
    if isinstance(among, sp.ProductSet):
        return sp.And(*map(membership, x, among.sets))
    if isinstance(among, sp.FiniteSet):
        return sp.Or(*(_equal(x, member) for member in among))
    if among in (sp.S.Integers, sp.S.Naturals, sp.S.Naturals0):
        return sp.Eq(x, sp.Dummy(integer=True)) & (x >= among.inf)
    if isinstance(among, sp.Interval | sp.Range):
        return among.as_relational(x)
    return among.contains(x)


def any_member(among: sp.Set) -> Any:
    """A dummy for a member of the set, or a tuple of dummies if its members are tuples."""
    if isinstance(among, sp.ProductSet):
        return sp.Tuple(*map(any_member, among.sets))
    if isinstance(among, sp.Union | sp.Intersection | sp.Complement):
        shapes = [any_member(part) for part in among.args]
        return next((shape for shape in shapes if isinstance(shape, sp.Tuple)), sp.Dummy())
    return sp.Dummy(integer=True) if among is sp.S.Integers else sp.Dummy()


def _equal(left: Any, right: Any) -> Boolean:
    """An equation, or one for each entry of two tuples."""
    if isinstance(left, sp.Tuple) and isinstance(right, sp.Tuple):
        return sp.And(*itertools.starmap(sp.Eq, zip(left, right, strict=True)))
    return sp.Eq(left, right)
