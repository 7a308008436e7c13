"""Checks of the inequalities behind a paper's theorems: a sign, invariance, and descent."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sympy as sp

from ...dynamics.analysis.proofs.algebra import is_positive, is_zero
from ...dynamics.analysis.proofs.charts import chart_of, on_chart
from ...dynamics.analysis.proofs.inequalities import Finding, never_negative
from ...dynamics.equations.model import Model, check_kind, items_of
from ..typeset import as_text, digits, entry
from .checks import Check
from .domain import Domain, limits_of, ranges_in_words, row_of
from .identity import entries_of

MOST_EDGES = 10  # of a formula that is tested on each edge and each corner
MOST_OPERATIONS = 200  # of a derivative that is tested for being zero, which can be slow


class _Theorem(Check):
    """Asks whether formulas are never negative on a statement's domain."""

    def __init__(
        self,
        what: str,
        model: Model | None,
        conditions: Iterable[Any],
        where: Mapping[Any, Any] | None,
    ) -> None:
        self._what = what
        equations = model.equations if model else {}
        where = (model.where if model else {}) | dict(items_of(where))
        domain = Domain(what, conditions, where, [x.name for x in equations], shift=True)
        self._domain, self._shifts = domain, domain.shifts
        self._plain, self._region, self._edges = domain.plain, domain.region, domain.edges
        self._states = [self._plain(x) for x in equations]
        self._rates = [self._plain(f) for f in equations.values()]
        self._shares = self._find_shares()
        self._limits: dict[sp.Expr, sp.Symbol] = {}  # those of the table that proved necessary

    def _find_shares(self) -> list[sp.Expr]:
        """The factors such as 1 - p in the equations, which are assumed not to be negative."""
        products = {product for rate in self._rates for product in rate.atoms(sp.Mul)}
        brackets = {factor for product in products for factor in product.args if factor.is_Add}
        shares = [b for b in brackets if 1 in b.args and not b.has(*self._states, *self._shifts)]
        shares = [b for b in shares if any(s.name != "t" for s in b.free_symbols)]
        return sorted((b for b in shares if not b.is_positive), key=sp.default_sort_key)

    def _change(self, formula: sp.Expr) -> sp.Expr:
        """The derivative of a formula along the solutions."""
        in_time = [formula.diff(t) for t in formula.free_symbols if t.name == "t"]
        pairs = zip(self._states, self._rates, strict=True)
        return sp.Add(*in_time, *(formula.diff(x) * rate for x, rate in pairs))

    def _ask(self, formula: sp.Expr, edge: sp.Expr | None = None, **options: Any) -> Finding | None:
        """Is the formula never negative in the region, or on this edge of it?

        Each limit makes a proof harder, so the table's are added only as counterexamples pass them.
        """
        region = [g for g in (*self._limits, *self._region, *self._shares) if g != edge]
        edges = self._edges if edge is None else [edge, *self._edges]
        found = never_negative(formula, region, self._states, edges=edges, **options)
        point = (found and found.counterexample) or {}
        passed = {
            limit: symbol
            for symbol in point
            for limit in (g.subs(symbol, self._true(symbol)) for g in limits_of(symbol))
            if limit.subs(point) < 0 and limit not in self._limits
        }
        if not passed:
            return found
        first = min(passed, key=lambda limit: (limit != 1 - passed[limit], str(limit)))  # a share's
        self._limits[first] = passed[first]
        is_empty = not never_negative(-sp.S.One, [first, *region], self._states, edges=edges)
        return None if is_empty else self._ask(formula, edge, **options)

    def _true(self, symbol: sp.Symbol) -> sp.Expr:
        """What the paper means by a symbol, which the domain may have shifted."""
        return symbol + self._shifts.get(symbol, 0)

    def _conclude(self, findings: list[tuple[str, Finding | None]]) -> None:
        """Set the verdict. Each finding comes with words for its failure, which a size follows."""
        asked = [(failure, found) for failure, found in findings if found is not None]
        if not asked:
            raise ValueError(f"{self._what}: no point was found that meets all the conditions.")
        proved = len(asked) == len(findings) and all(found.proved for _, found in asked)
        self.verdict = "reproduced"
        if proved:
            self.evidence, seen = "proof", "yes"
        else:
            self.evidence, seen = "sampling", "no counterexample in a sample, but no proof"
        given = [entry(share >= 0) for share in self._shares]
        given += ranges_in_words({*self._limits.values(), *self._shifts})
        if given:
            seen += f", given {', '.join(given)}"
        for failure, found in asked:
            if found.counterexample is not None:
                symbols = sorted(found.counterexample, key=lambda s: s not in self._states)
                true = {s: self._true(s).subs(found.counterexample) for s in symbols}
                point = {s: digits(value, 4) for s, value in true.items() if not s.is_Dummy}
                self.verdict, self.evidence, self.witness = "erratum", "number", bool(point)
                seen = (
                    f"no: {failure} by {digits(-found.value, 4)} at {entry(point) or 'every point'}"
                )
                break
        self.rows = [(as_text(self._what), "yes", seen)]


class Positive(_Theorem):
    """Is a formula positive, wherever its symbols live?

    Symbols are positive, and keep to their ranges in the run's table. The evidence is "proof",
    "number" for a counterexample, or "sampling" if neither was found. A formula that is proved
    only not to be negative is "undetermined", and so is one that may be zero on an edge that
    belongs to its region, as R0 = 1 does to R0 >= 1.

    Parameters
    ----------
    what : str
        What the paper says is positive.
    formulas : formula, or list, matrix or dictionary of formulas
        Each must be positive.
    region : iterable of conditions, optional
        Where the paper means it, such as R0 > 1.
    where : mapping, optional
        The meaning of each abbreviation.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.notebook import Positive
    >>> R0 = sp.Symbol("R0")
    >>> Positive("I*", 1 - 1 / R0, [R0 > 1]), Positive("I*", 1 - 1 / R0)
    (<Positive: reproduced, by proof>, <Positive: erratum, by number>)
    >>> Positive("a quadratic", R0**2 - R0 + 1)
    <Positive: reproduced, by sampling>
    """

    def __init__(
        self,
        what: str,
        formulas: Any,
        region: Iterable[Any] = (),
        where: Mapping[Any, Any] | None = None,
    ) -> None:
        super().__init__(what, None, region, where)
        formulas = [self._plain(formula) for formula in entries_of(formulas).values()]
        findings = [self._ask(formula) for formula in formulas]
        self._conclude([("it is below zero", found) for found in findings])
        if self.verdict != "reproduced":
            return
        self._chart, _ = chart_of([*self._limits, *self._region], self._edges, [])
        proofs = [bool(found and found.proved) for found in findings]
        pairs, zeros = list(zip(formulas, proofs, strict=True)), self._domain.may_be_zero
        powers = sp.Tuple(*(f for f, proved in pairs if not proved)).atoms(sp.Pow)
        under_roots = [self._ask(p.base) for p in powers if p.exp.is_Rational and p.exp.q > 1]
        if any(found and found.counterexample for found in under_roots):
            self.verdict = "undetermined"
            self.rows = [(as_text(what), "yes", "it is not real everywhere: give the region meant")]
            return
        if any(f and f.zero for f in findings) or any(self._may_vanish(*p, zeros) for p in pairs):
            self.verdict = "undetermined"
            known = "it is never negative" if all(proofs) else "no sample is negative"
            self.rows = [(as_text(what), "yes", f"{known}, but may be zero")]
            return
        for symbol in sorted(sp.Tuple(*formulas).free_symbols - {*self._shifts}, key=str):
            if (row := row_of(symbol)) and row.bounds[0] < 0:  # it was declared positive
                self.rows = [(*self.rows[0][:2], f"{self.rows[0][2]}, for {entry(symbol)} above 0")]
        for symbol in set(self._limits.values()) - zeros:  # its row may name 0 only if that holds
            if any(self._may_vanish(*pair, {*zeros, symbol}) for pair in pairs):
                (named,), (what, _, seen) = ranges_in_words([symbol]), self.rows[0]
                self.rows = [(what, "yes", seen.replace(named, named.replace(" in [", " in (")))]

    def _may_vanish(self, formula: sp.Expr, proved: bool, zeros: Collection[sp.Symbol]) -> bool:
        """Can the formula be zero inside the region, or on an edge that belongs to it?

        The chart reaches the edges where its own symbols are zero.
        """
        mapped = on_chart(formula, self._chart) if proved else formula.xreplace(self._chart)
        if proved and not (is_positive(mapped) or mapped.is_positive):
            return True
        ends = [s for s in mapped.free_symbols if s.is_Dummy or s in zeros]
        if len(ends) > MOST_EDGES:
            return proved
        for count in range(1, len(ends) + 1):
            for chosen in itertools.combinations(ends, count):
                edge = dict.fromkeys(chosen, sp.S.Zero)
                there = mapped.xreplace(edge)
                if self._belongs(edge, formula, zeros) and not _are_one_wave(chosen, mapped):
                    if there.has(sp.nan, sp.zoo) or _is_plainly_zero(there):
                        return True
                    if proved and not (is_positive(there) or there.is_positive):
                        return True
        return False

    def _belongs(self, edge: Mapping[Any, Any], formula: sp.Expr, zeros: Collection[Any]) -> bool:
        """Is this edge part of the set: do the strict conditions and the ranges allow it?"""
        for symbol in {*formula.free_symbols, *self._chart} - formula.atoms(sp.Dummy):
            place, value = (
                f.xreplace(self._chart).xreplace(edge) for f in (symbol, self._true(symbol))
            )
            if value.has(sp.nan, sp.zoo) or (place == 0 and symbol not in zeros):
                return False
            row, value = row_of(symbol), sp.cancel(value)
            if row and value.is_number and not row.bounds[0] <= float(value) <= row.bounds[1]:
                return False
        return not any(is_zero(g.xreplace(self._chart).xreplace(edge)) for g in self._domain.strict)


def _are_one_wave(symbols: Collection[sp.Symbol], mapped: sp.Expr) -> bool:
    """Do the symbols include both of those that replace one sine? They are never both zero."""
    return any(mapped.has(1 / (u + v)) for u, v in itertools.combinations(symbols, 2))


class Invariant(_Theorem):
    """Do solutions that start in a region stay in it, for all positive parameters?

    The test is that no solution points outward at an edge (Nagumo): for each condition g >= 0,
    dg/dt >= 0 wherever g = 0 in the region.

    Parameters
    ----------
    what : str
        The name of the region or the theorem.
    model : Model
        The equations.
    region : iterable of conditions, optional
        Such as S + I <= 1 or Eq(S + I, 1), on the parameters too. That no state is negative is
        part of every region.
    where : mapping, optional
        The meaning of further symbols, such as R0 or S*, beside the model's own abbreviations.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If a condition is no inequality or equation, or no point meets them all.

    Notes
    -----
    Parameters are positive and keep to their ranges in the run's table, and strict conditions are
    read as closed. A factor such as 1 - p in the equations is assumed not to be negative. The check
    says what it assumed. The evidence is "proof", "number" for a counterexample, or "sampling".

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.notebook import Invariant
    >>> N, b, mu = sp.symbols("N b mu")
    >>> Invariant("N stays below b/mu", Model({N: b - mu * N}), [N <= b / mu])
    <Invariant: reproduced, by proof>
    """

    def __init__(
        self,
        what: str,
        model: Model,
        region: Iterable[Any] = (),
        where: Mapping[Any, Any] | None = None,
    ) -> None:
        check_kind(model, Model)
        super().__init__(what, model, region, where)
        walls = [*self._states, *(g for g in self._region if g.has(*self._states))]
        findings = [
            (f"{entry(wall)} falls through zero", self._ask(self._change(wall), wall))
            for wall in walls
        ]
        for edge in self._edges:
            if not edge.has(*self._states):
                continue
            for way in (1, -1):  # its derivative is neither negative nor positive
                findings.append((f"{entry(edge)} leaves zero", self._ask(way * self._change(edge))))
        self._conclude(findings)


class Lyapunov(_Theorem):
    """Does a function V fall, or at least never rise, along every solution within a region?

    The test is dV/dt <= 0; a V that never changes is an erratum. That V is bounded below, and
    LaSalle's step from there to convergence, remain the paper's argument.

    Parameters
    ----------
    what : str
        The name of the function or the theorem.
    model : Model
        The equations.
    function : formula
        V, in the model's states.
    region : iterable of conditions, optional
        On the states or the parameters, such as R0 <= 1.
    where : mapping, optional
        The meaning of further symbols, such as R0 or S*, beside the model's own abbreviations.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If V holds no state, or seems to rise while it holds a symbol that nothing defines; or if
        a condition is malformed, or no point meets them all.

    Notes
    -----
    What is assumed, and the kinds of evidence, are as for `Invariant`.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.notebook import Lyapunov
    >>> I, beta, gamma = sp.symbols("I beta gamma")
    >>> sis = Model({I: beta * (1 - I) * I - gamma * I})
    >>> Lyapunov("I falls if R0 <= 1", sis, I, [beta <= gamma])
    <Lyapunov: reproduced, by proof>
    """

    def __init__(
        self,
        what: str,
        model: Model,
        function: Any,
        region: Iterable[Any] = (),
        where: Mapping[Any, Any] | None = None,
    ) -> None:
        check_kind(model, Model)
        super().__init__(what, model, region, where)
        function = self._plain(function)
        known = sp.Tuple(*self._states, *self._rates).free_symbols
        if not function.has(*self._states):
            raise ValueError(f"{what}: the function holds none of the model's states.")
        fall = -self._change(function)
        finding = self._ask(fall, lowest_at=self._lowest(function))
        loose = function.free_symbols - known
        if finding and finding.counterexample and loose:
            raise ValueError(
                f"{what}: the model does not say what {min(loose, key=str)} is. Define it, or tie "
                "the parameters to it, with where={...}."
            )
        self._conclude([("it rises", finding)])
        if self.verdict == "reproduced" and _is_plainly_zero(fall):
            self.verdict = "erratum"
            self.rows = [(as_text(what), "yes", "no: it never changes")]

    def _lowest(self, function: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        """The x* of each term x - x* log x, where the slope is a - b/x."""
        found = {}
        for x in self._states:
            slope, others = function.diff(x), set(self._states) - {x}
            if slope.has(x) and not slope.has(*others):
                at_one = slope.xreplace({x: sp.S.One})  # a - b
                at_half = slope.xreplace({x: sp.S.Half})  # a - 2 b
                found[x] = (at_one - at_half) / (2 * at_one - at_half)  # b / a
        return found


def _is_plainly_zero(formula: sp.Expr) -> bool:
    """Is it zero? Only asked of a short formula without logarithms."""
    if formula.has(sp.log) or sp.count_ops(formula) >= MOST_OPERATIONS:
        return False
    return is_zero(formula)
