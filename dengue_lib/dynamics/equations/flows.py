"""Who moves where: the flows between compartments, read from the equations."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from .balance import gains_and_losses, varying_part
from .births import Term, births_among, is_bred_by_all
from .model import Model, check_kind
from .sampling import sample_points
from .switches import EXTREMES
from .terms import counters_among

MOST_BRANCHES = 12  # of one flow; every subset of them may be tried
SAMPLED_BETWEEN = (0.2, 0.8)  # so that a share p and its rest 1 - p are both positive
ROUNDING = 1e-12  # two rates this close, relatively, are equal


class Flow(NamedTuple):
    """Individuals move from one compartment to another.

    Attributes
    ----------
    source, target : sympy.Symbol or None
        The compartments. None is the outside world: the source of births, the target of deaths.
    rate : sympy.Expr
        How many move in a unit of time.
    """

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


def flows(model: Model) -> list[Flow]:
    """Pair the losses in the equations with the gains; the rest are births and deaths.

    A bracket such as (r + mu) is two flows, while (1 - c) is a factor. A loss may split into
    gains that add up to it, such as p and 1 - p. If only the share p of it is gained elsewhere,
    the rest leaves the model; the random runs warn that they read it so. A counter, such as a
    total of cases, takes a loss only if no other state does.

    A gain such as mu*N, from a total that holds the gaining state, is births and never a
    transfer. Keep mu*N or mu*(S + I) whole: once mu*S has cancelled, the mu*I that is left
    cannot be told from a recovery, and is read as one.

    Parameters
    ----------
    model : Model
        The equations to read.

    Returns
    -------
    list of Flow
        Each has a `source`, a `target` and a `rate`, with None for the outside world. Births
        come first, and then the losses, state by state.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import flows
    >>> S, I, b, beta, gamma = sp.symbols("S I b beta gamma")
    >>> for flow in flows(Model({S: b - beta * S * I, I: beta * S * I - gamma * I})):
    ...     print(flow.source, "->", flow.target, "at", flow.rate)
    None -> S at b
    S -> I at I*S*beta
    I -> None at I*gamma
    """
    return matched(model, _may_be_a_share)[0]


def _may_be_a_share(factor: sp.Expr) -> bool:
    """Could the factor be a share? Any formula could, and so could a number between 0 and 1."""
    return not factor.is_number or bool(0 < factor < 1)


def matched(model: Model, is_share: Callable[[sp.Expr], bool]) -> tuple[list[Flow], list[Flow]]:
    """The flows; and those among them that rest on reading a factor as a share of a loss."""
    check_kind(model, Model)
    matching = _Matching(model, is_share)
    matching.pair_exactly(with_counters=False)
    matching.pair_exactly(with_counters=True)
    for loss in matching.losses:
        matching.share_out(loss)
    births = [Flow(None, target, rate) for target, rate in matching.unpaired()]
    return [*births, *itertools.chain(*matching.found.values())], matching.guessed


def counters(model: Model) -> set[sp.Symbol]:
    """The uninfected states on which no equation depends, except those of other counters."""
    return counters_among(model.equations, model.infected)


class _Matching:
    """The gains and losses that are still unpaired, and the flows found so far."""

    def __init__(self, model: Model, is_share: Callable[[sp.Expr], bool]) -> None:
        self.model, self.is_share = model, is_share
        self.gains, self.losses = gains_and_losses(model)
        self.counters = counters(model)
        self.gains.sort(key=self.is_counted)  # a counter takes what is left
        self.all_gains = list(self.gains)
        self.births = births_among(self.gains, model)
        self.gains = [gain for gain in self.gains if gain not in self.births]
        # The flows keep the order of their losses, on which seeded random runs depend.
        self.found: dict[Term, list[Flow]] = {loss: [] for loss in self.losses}
        self.guessed: list[Flow] = []

    def unpaired(self) -> list[Term]:
        """The gains that come from outside, in their first order."""
        return sorted([*self.births, *self.gains], key=self.all_gains.index)

    def is_counted(self, gain: Term) -> bool:
        """Is this the gain of a counter?"""
        return gain[0] in self.counters

    def pair_exactly(self, with_counters: bool) -> None:
        """Pair the losses and gains that add up to each other, the smallest groups first."""
        takers = [gain for gain in self.gains if with_counters or not self.is_counted(gain)]
        largest = min(MOST_BRANCHES, max(len(self.gains), len(self.losses)))
        for size in range(1, largest + 1):
            self.split_losses(takers, size)
            if size > 1:
                self.merge_losses(takers, size)

    def split_losses(self, takers: list[Term], size: int) -> None:
        """Pair each loss with `size` gains that add up to it."""
        for loss in list(self.losses):
            chosen = _adding_up(loss, takers, size, self.model)
            if not chosen:
                continue
            if all(map(self.is_counted, chosen)) and self.is_partly_gained(loss):
                continue  # a counter of the whole flow must not take it from its share
            for gain in chosen:
                self.found[loss].append(Flow(loss[0], *gain))
                _remove(gain, self.gains, takers)
                _remove(loss, self.losses)

    def merge_losses(self, takers: list[Term], size: int) -> None:
        """Pair each gain with `size` losses that add up to it."""
        for gain in list(takers):
            for loss in _adding_up(gain, self.losses, size, self.model):
                source, rate = loss
                self.found[loss].append(Flow(source, gain[0], rate))
                _remove(gain, self.gains, takers)
                _remove(loss, self.losses)

    def is_partly_gained(self, loss: Term) -> bool:
        """Does a state that is no counter gain a share of this loss?"""
        return any(self.share(gain, loss) for gain in self.gains if not self.is_counted(gain))

    def share_out(self, loss: Term) -> None:
        """Give the gains their shares of an unpaired loss. The rest of it leaves the model."""
        source, rate = loss
        left = sp.S.One
        for gain in list(self.gains):
            share = self.share(gain, loss)
            if share is not None and share != 1 and self.is_share(share / left):
                flow = Flow(source, *gain)
                self.guessed.append(flow)
                self.found[loss].append(flow)
                self.gains.remove(gain)
                left -= share
        if left != 1:
            rate = sp.factor_terms(left) * rate
        self.found[loss].append(Flow(source, None, rate))

    def share(self, gain: Term, loss: Term) -> sp.Expr | None:
        """The factor p, if the gain is p times a loss of another state."""
        (target, gained), (source, lost) = gain, loss
        if target == source or not _alike(gained, lost, self.model):
            return None
        if is_bred_by_all(gain, self.all_gains, self.model):
            return None
        share = sp.cancel(gained / lost)
        if sp.denom(share).has(*lost.free_symbols) or not self.is_share(share):
            return None
        return share


def _remove(term: Term, *lists: list[Term]) -> None:
    """Take the term out of each list that holds it."""
    for terms in lists:
        if term in terms:
            terms.remove(term)


def _alike(one: sp.Expr, other: sp.Expr, model: Model) -> bool:
    """Do two rates depend on the states, and differ only by a constant factor?"""
    varying = varying_part(one, model)
    return bool(varying == varying_part(other, model) and varying != 1)


def _adding_up(whole: Term, parts: list[Term], size: int, model: Model) -> tuple[Term, ...]:
    """`size` terms of other states that add up to `whole`, if there are such."""
    state, rate = whole
    others = [part for part in parts if part[0] != state]
    if size > 1:
        others = [part for part in others if _alike(part[1], rate, model)][:MOST_BRANCHES]
    for chosen in itertools.combinations(others, size):
        total = sp.Add(*(part[1] for part in chosen))
        if total.free_symbols >= rate.free_symbols and _equal(total, rate):
            return chosen
    return ()


def _equal(one: sp.Expr, other: sp.Expr) -> bool:
    """Are two formulas equal up to rounding? In floats, 0.1 + 0.2 is not exactly 0.3."""
    symbols = sorted(one.free_symbols, key=str)
    numbers = sample_points(len(symbols), 1, SAMPLED_BETWEEN)[:, 0]
    point = dict(zip(symbols, map(sp.Float, numbers), strict=True))
    a, b = one.xreplace(point), other.xreplace(point)
    has_cases = one.has(sp.Piecewise, sp.Heaviside, *EXTREMES)  # a point sees only one case
    if has_cases or not (a.is_finite and b.is_nonzero):
        return bool(sp.expand(one - other) == 0)
    return bool(abs(a / b - 1) < ROUNDING)
