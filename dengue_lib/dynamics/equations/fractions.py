"""From counts of individuals to fractions of each population."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from .errors import ModelError, unsuited
from .model import Model, check_kind, items_of
from .notation import spelled_out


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
    groups, drop = [_symbols(group) for group in populations], _symbols(drop)
    names, using = dict(items_of(names)), dict(items_of(using))
    if any(isinstance(x, str) for pair in (names | using).items() for x in pair):
        raise ModelError("Give symbols, not text, as in names={I: i} and using={births: mu}.")
    members = [x for group in groups for x in group]
    if len(members) != len(model.states) or {*members, *names, *drop} != set(model.states):
        raise ModelError(f"Put each of the states {', '.join(model.names)} in one population.")
    rates = {x: f.xreplace(using) for x, f in model.equations.items()}
    sizes: dict[sp.Symbol, sp.Expr] = {}
    for number, group in enumerate(groups):
        size = _resting_size(model, group, rates) or _given_size(model, rates, otherwise, number)
        sizes |= dict.fromkeys(group, size)
    name = {x: names.get(x, x) for x in model.states}
    sums = {size: sp.Dummy() for size in sizes.values() if size.has(*name)}  # these have to cancel
    unit = {x: sums.get(size, size) for x, size in sizes.items()}
    counts = {x: unit[x] * name[x] for x in model.states}
    in_use = [*name.values(), *sp.Tuple(*rates.values(), *sizes.values()).free_symbols - {*name}]
    if twice := [x for x in name.values() if in_use.count(x) > 1]:
        raise ModelError(f"{twice[0]} would mean two things: give the fraction another name.")

    def divided(x: sp.Symbol, rate: sp.Expr) -> sp.Expr:
        """Term by term, so that each keeps its factors."""
        terms = sp.Add.make_args(rate.xreplace(using).xreplace(counts))
        return sp.Add(*(sp.factor_terms(term / unit[x]) for term in terms))

    left_over: dict[sp.Symbol, sp.Expr] = {}
    for group in groups:
        for last in [x for x in group if x in drop][:1]:
            rest = {name[last]: 1 - sum(name[x] for x in group if x != last)}
            if _cancel_out(divided(x, rates[x]).xreplace(rest) for x in group):
                left_over |= rest

    def reduced(given: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """The rates of the fractions that are kept."""
        kept = [x for x in given if name[x] not in left_over]
        return {name[x]: divided(x, given[x]).xreplace(left_over) for x in kept}

    if sums and any(rate.has(*sums.values()) for rate in reduced(rates).values()):
        raise ModelError("The total stays in the equations: give it a symbol, as in otherwise=[N].")
    return Model(reduced(rates), reduced(model.new_infections)), sizes


def _symbols(states: Any) -> list[sp.Symbol]:
    """Some states as a list."""
    found = list(states) if isinstance(states, Iterable) else None
    if found is None or any(isinstance(x, str) for x in found):
        raise ModelError(f"Give states as a list of symbols, such as [S, I, R], not as {states!r}.")
    return found


def _cancel_out(rates: Iterable[sp.Expr]) -> bool:
    """Do they add up to zero, but for the rounding of decimals?"""
    terms = [sp.expand(rate).as_coefficients_dict() for rate in rates]
    factors = {part: [each[part] for each in terms] for part in set().union(*terms)}
    left = [sum(f) * part for part, f in factors.items() if abs(sum(f)) > 1e-14 * max(map(abs, f))]
    return bool(sp.cancel(sp.Add(*left)) == 0)


def _given_size(model: Model, rates: Mapping[Any, Any], otherwise: Any, number: int) -> sp.Expr:
    """The total from `otherwise`. One that varies would need the quotient rule."""
    try:
        size = sp.sympify(otherwise[number], strict=True)
        total = spelled_out(size, model.where)
    except (LookupError, TypeError, AttributeError, sp.SympifyError):
        form = "give a symbol or a number for each population, as in otherwise=[N]"
        raise unsuited(f"Population {number + 1} rests at no one size: {form}.") from None
    changes = [total.diff(x) * rate for x, rate in rates.items()]
    if "t" in map(str, total.free_symbols) or not _cancel_out(changes) or total.is_nonpositive:
        form = "give a positive constant, or use the quotient rule"
        raise ModelError(f"The total {size} varies, or is not positive: {form}.")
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
