"""From counts of individuals to fractions of each population."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from .errors import ModelError, unsuited
from .model import Model, check_kind, items_of
from .notation import spelled_out

Formulas = dict[sp.Symbol, sp.Expr]

ROUNDING = 1e-14  # what is left of decimals that cancel, as a share of the largest of them


def in_fractions(
    model: Model,
    *populations: Iterable[sp.Symbol],
    names: Mapping[sp.Symbol, sp.Symbol] | None = None,
    drop: Iterable[sp.Symbol] = (),
    using: Mapping[sp.Symbol, Any] | None = None,
    otherwise: Sequence[Any] = (),
) -> tuple[Model, dict[sp.Symbol, sp.Expr]]:
    """Divide each state by the size of its population, and say what that size is.

    The size is the total at which the population rests without infection, found from the
    equations. Rates that depend on the time are taken at t = 0 for this.

    Parameters
    ----------
    model : Model
        The equations in counts.
    *populations : iterable of sympy.Symbol
        The states of each population. Every state belongs to one.
    names : mapping, optional
        The symbol for the fraction of a state; by default the state's own.
    drop : iterable of sympy.Symbol, optional
        A state of each population that becomes "whatever is left over", if the fractions always
        sum to 1. Where they do not, as with deaths from the disease, it keeps its equation.
    using : mapping, optional
        Ties between parameters, such as ``{births: mu}``.
    otherwise : sequence, optional
        For each population, the constant to divide by if it rests at no one size, as when closed.

    Returns
    -------
    model : Model
        The equations and the new infections, in fractions.
    sizes : dict
        For each state, the size by which it was divided.

    Raises
    ------
    ModelError
        If a state is misplaced, a fraction's name is taken, or a population has no constant size.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import in_fractions
    >>> S, I, i, B, mu, beta = sp.symbols("S I i B mu beta", positive=True)
    >>> counts = Model({S: B - beta*S*I - mu*S, I: beta*S*I - mu*I}, {I: beta*S*I})
    >>> model, sizes = in_fractions(counts, [S, I], names={I: i}, drop=[S])
    >>> model.equations, sizes[I]
    ({i: B*beta*i*(1 - i)/mu - i*mu}, B/mu)
    """
    check_kind(model, Model)
    groups = [_symbols(group) for group in populations]
    dropped = _symbols(drop)
    names, using = _of_symbols(names), _of_symbols(using)
    _check_members(model, groups, [*names, *dropped])
    name = {x: names.get(x, x) for x in model.states}
    rates = {x: f.xreplace(using) for x, f in model.equations.items()}
    infections = {x: f.xreplace(using) for x, f in model.new_infections.items()}

    sizes: Formulas = {}
    for number, group in enumerate(groups):
        size = _resting_size(model, group, rates)
        if size is None:
            size = _given_size(model, rates, otherwise, number)
        sizes |= dict.fromkeys(group, size)
    _check_names(name, [*rates.values(), *sizes.values()])

    # A size such as S + I + R is constant, so a symbol stands in for it. That has to cancel.
    stand_ins = {size: sp.Dummy() for size in sizes.values() if size.has(*model.states)}
    units = {x: stand_ins.get(size, size) for x, size in sizes.items()}
    rates = _divided(rates, name, units)
    infections = _divided(infections, name, units)

    left_over: Formulas = {}
    for group in groups:
        left_over |= _left_over([name[x] for x in group], [name[x] for x in dropped], rates)
    rates = _without(rates, left_over)
    if any(rate.has(*stand_ins.values()) for rate in rates.values()):
        raise ModelError("The total stays in the equations: give it a symbol, as in otherwise=[N].")
    return Model(rates, _without(infections, left_over)), sizes


def _symbols(states: Any) -> list[sp.Symbol]:
    """Some states as a list. They may come in anything that can be listed, such as a matrix."""
    refusal = ModelError(f"Give states as a list of symbols, such as [S, I, R], not as {states!r}.")
    try:
        found = list(states)
    except TypeError:
        raise refusal from None
    if any(isinstance(x, str) for x in found):
        raise refusal
    return found


def _of_symbols(given: Any) -> dict[sp.Symbol, Any]:
    """A mapping as a dictionary. Text is refused, because it would silently match nothing."""
    pairs = dict(items_of(given))
    if any(isinstance(x, str) for x in [*pairs, *pairs.values()]):
        raise ModelError("Give symbols, not text, as in names={I: i} and using={births: mu}.")
    return pairs


def _check_members(model: Model, groups: list[list[sp.Symbol]], named: list[sp.Symbol]) -> None:
    """Each state must be in exactly one population, and all that is `named` must be a state."""
    members = [x for group in groups for x in group]
    if len(members) != len(model.states) or {*members, *named} != set(model.states):
        raise ModelError(f"Put each of the states {', '.join(model.names)} in one population.")


def _check_names(name: Mapping[sp.Symbol, sp.Symbol], formulas: list[sp.Expr]) -> None:
    """A fraction must not have the name of another fraction, or of a parameter."""
    fractions = list(name.values())
    parameters = sp.Tuple(*formulas).free_symbols - set(name)
    for fraction in fractions:
        if fractions.count(fraction) > 1 or fraction in parameters:
            raise ModelError(f"{fraction} would mean two things: give the fraction another name.")


def _divided(rates: Formulas, name: Mapping[sp.Symbol, sp.Symbol], units: Formulas) -> Formulas:
    """The rates of the fractions. They are divided term by term, so that each keeps its factors."""
    counts = {x: units[x] * name[x] for x in name}
    divided = {}
    for x, rate in rates.items():
        terms = sp.Add.make_args(rate.xreplace(counts))
        divided[name[x]] = sp.Add(*(sp.factor_terms(term / units[x]) for term in terms))
    return divided


def _left_over(group: list[sp.Symbol], dropped: list[sp.Symbol], rates: Formulas) -> Formulas:
    """A population's first dropped fraction as 1 minus the others, if they always sum to 1."""
    last = next((x for x in group if x in dropped), None)
    if last is None:
        return {}
    rest = {last: 1 - sum(x for x in group if x != last)}
    return rest if _cancel_out(rates[x].xreplace(rest) for x in group) else {}


def _without(rates: Formulas, left_over: Formulas) -> Formulas:
    """The rates of the fractions that are kept, in those fractions alone."""
    return {x: rate.xreplace(left_over) for x, rate in rates.items() if x not in left_over}


def _cancel_out(rates: Iterable[sp.Expr]) -> bool:
    """Do they add up to zero, but for the rounding of decimals?"""
    coefficients: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for rate in rates:
        for term, coefficient in sp.expand(rate).as_coefficients_dict().items():
            coefficients[term].append(coefficient)
    remaining = []
    for term, numbers in coefficients.items():
        total, largest = sum(numbers), max(map(abs, numbers))
        if abs(total) > ROUNDING * largest:
            remaining.append(total * term)
    return bool(sp.cancel(sp.Add(*remaining)) == 0)


def _given_size(model: Model, rates: Mapping[Any, Any], otherwise: Any, number: int) -> sp.Expr:
    """The total from `otherwise`. One that varies would need the quotient rule."""
    try:
        size = sp.sympify(otherwise[number], strict=True)
        total = spelled_out(size, model.where)
    except (LookupError, TypeError, AttributeError, sp.SympifyError):
        raise unsuited(
            f"Population {number + 1} rests at no one size: give a symbol or a number for each "
            "population, as in otherwise=[N]."
        ) from None
    depends_on_time = any(symbol.name == "t" for symbol in total.free_symbols)
    is_conserved = _cancel_out(total.diff(x) * rate for x, rate in rates.items())
    if depends_on_time or not is_conserved or total.is_nonpositive:
        raise ModelError(
            f"The total {size} varies, or is not positive: give a positive constant, or use the "
            "quotient rule."
        )
    return size


def _resting_size(model: Model, group: list[sp.Symbol], rates: Mapping[Any, Any]) -> Any:
    """The one total, other than zero, at which the group rests without infection; or None."""
    healthy = dict.fromkeys([*model.infected, model.time or sp.Dummy()], sp.S.Zero)
    unknown = {x: sp.Dummy() for x in group if x not in healthy}  # of any sign, so that 0 is found
    at_rest = [sp.Add(*(rates[x] for x in group)), *(rates[x] for x in list(unknown)[1:])]
    equations = [sp.expand(f.xreplace(healthy).xreplace(unknown)) for f in at_rest]
    try:
        solutions = sp.solve(equations, list(unknown.values()), dict=True, rational=True)
    except NotImplementedError:
        return None
    totals = {sp.factor(sp.Add(*unknown.values()).xreplace(found)) for found in solutions} - {0}
    if len(totals) != 1 or any(total.has(sp.Dummy, *model.states) for total in totals):
        return None
    return totals.pop()
