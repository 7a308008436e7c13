"""The comparison of a printed formula with the one that we derive."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import Any

import sympy as sp

from ...dynamics.analysis.proofs.algebra import is_zero
from ...dynamics.analysis.proofs.charts import chart_of, is_plainly_nonnegative
from ...dynamics.equations.model import Map, Model, System, check_kind
from ..typeset import as_text, entry
from .checks import Check
from .counterexamples import Witness, find_witness
from .domain import Domain, limits_of, may_be_negative, ranges_in_words, row_of

LONG_FORMULAS = 12  # operations in all; so long a list is counted in its cell, not written out
REORDERED = "the same entries in another order. Give sets if the order does not matter"
Pair = tuple[sp.Expr, sp.Expr]


class Identity(Check):
    """Are two formulas the same, wherever their symbols live?

    Symbols are positive, and one that the run's table lists keeps to its range there. Algebra is
    tried first. Without a proof, the two are compared at the table's values, at points from 1e-8
    to 1e8 and beside each switch, where they are real. If they agree there, the evidence is
    "sampling". If not, it is the "number" at one such point, which the check shows.

    Parameters
    ----------
    what : str
        What is compared, such as "equation (7)".
    printed, computed : formula, or list, set, matrix or dictionary of formulas
        The paper's and ours. They are compared entry by entry, or without order if one is a set,
        or what SymPy's `eigenvals` returns. Two lists with the same entries in another order are
        "undetermined".
    where : mapping, optional
        The meaning of each abbreviation, by symbol or name. One may be defined by another.
    region : iterable of conditions, optional
        Where the paper means the formula, such as R0 > 1 or Eq(S + I, 1).
    ours : bool, default False
        Say that the first formula is a step of our own, which the paper does not print.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If the two have different entries, a formula is undefined or cannot be evaluated, two
        symbols share a name, a dictionary may be a solution or a list of roots,
        an abbreviation is defined by itself, or the region is empty.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.notebook import Identity
    >>> beta, gamma, R0 = sp.symbols("beta gamma R0", positive=True)
    >>> Identity("I*", 1 - 1 / R0, (beta - gamma) / beta, where={R0: beta / gamma})
    <Identity: reproduced, by proof>
    >>> Identity("R0", gamma / beta, beta / gamma).verdict
    'erratum'
    """

    def __init__(
        self,
        what: str,
        printed: Any,
        computed: Any,
        where: Mapping[Any, Any] | None = None,
        region: Iterable[Any] = (),
        *,
        ours: bool = False,
    ) -> None:
        self.ours = ours
        self._what, self._domain = what, Domain(what, region, where)
        self._ranged: set[sp.Symbol] = set()
        self._only_real = False
        self.verdict, self.evidence = "reproduced", "proof"
        forms = printed, computed
        is_set = any(isinstance(form, Set | sp.FiniteSet) for form in forms)
        dictionaries = [form for form in forms if isinstance(form, Mapping)]
        has_roots = len(dictionaries) == 1 and _is_roots(*dictionaries)
        if is_set or has_roots:
            printed, computed = (_members(form, repeated=not is_set) for form in forms)
        theirs = entries_of(printed)
        derived = _with_keys_of(theirs, entries_of(computed))
        listed = not any(isinstance(form, Mapping | sp.MatrixBase) for form in forms)
        if is_set or has_roots:
            wrong = self._unmatched(theirs, derived)
            # `solve` writes x = 1 just as `eigenvals` writes the single root x.
            other = (theirs if isinstance(forms[1], Mapping) else derived).values()
            is_solution = has_roots and sum(x.is_Symbol for x in dictionaries[0]) == len(other)
            if wrong and is_solution and not any(self._witness(f, sp.S.One) for f in other):
                raise ValueError(
                    f"{what}: {dictionaries[0]} may be a solution, or roots with multiplicities. "
                    "Give a dictionary on both sides for the first, and sets for the second."
                )
        elif theirs.keys() != derived.keys() or not theirs:
            raise ValueError(f"{what}: the printed and the computed form have different entries.")
        else:
            pairs = {key: (theirs[key], derived[key]) for key in theirs}
            wrong = self._wrong(pairs)
            if listed and len(wrong) > 1 and not self._unmatched(theirs, derived):
                self.verdict = "undetermined"
                self.rows = [(as_text(what), _in_short(theirs), REORDERED)]
                return
        given = [*map(entry, self._domain.conditions), *ranges_in_words(self._ranged)]
        assumed = f", given {', '.join(given)}" if given else ""
        if self._only_real:
            self.verdict = "undetermined"
            assumed = f" where both are real, but not elsewhere{assumed}. Give the region meant"
        self.rows = [(as_text(what), _in_short(theirs), f"identical{assumed}")]
        if wrong:
            self.verdict, self.evidence = "erratum", "number"
            self.rows = []
        for key, (left, right, seen) in wrong.items():
            label = as_text(what) + (f", {entry(key)}" if len(theirs) > 1 else "")
            sides = [entry(left), entry(right)]
            if seen.point:
                self.witness = True
                sides[0] += f", which gives {seen.left}"
                sides[1] += f", which gives {seen.right} at {entry(seen.point)}"
            self.rows.append((label, sides[0], sides[1]))

    def _wrong(self, pairs: Mapping[Any, Pair]) -> dict[Any, tuple[sp.Expr, sp.Expr, Witness]]:
        """Those of the pairs that differ, each with the point that shows it."""
        seen = {key: self._witness(*pair) for key, pair in pairs.items()}
        return {key: (*pairs[key], witness) for key, witness in seen.items() if witness}

    def _unmatched(self, theirs: Mapping[Any, sp.Expr], ours: Mapping[Any, sp.Expr]) -> Any:
        """`_wrong` for the entries that have no equal on the other side, in any place."""
        left, right = dict(theirs), list(ours.values())
        for key, formula in theirs.items():
            twin = formula if formula in right else None
            if twin is None:
                twin = next((f for f in right if not self._witness(formula, f)), None)
            if twin is not None:
                right.remove(twin)
                del left[key]
        if len(left) != len(right) or not theirs:
            raise ValueError(f"{self._what}: the two sets have different numbers of entries.")
        # The two roots of a quadratic may trade places from point to point. Sums of powers do not.
        sums = [[sum(f**n for f in side) for side in (left.values(), right)] for n in (1, 2, 3, 4)]
        if len(left) <= len(sums) and not any(self._witness(*pair) for pair in sums[: len(left)]):
            return {}
        return self._wrong({key: (left[key], f) for key, f in zip(left, right, strict=True)})

    def _witness(self, printed: sp.Expr, computed: sp.Expr) -> Witness | None:
        """A point at which the two differ; None if they are proved equal, or seem to be."""
        both = sp.Tuple(self._domain.spelled(printed), self._domain.spelled(computed))
        _refuse_namesakes(self._what, both.free_symbols)
        if both[0] == both[1] or is_zero(both[0] - both[1]):
            return None
        conditions = sp.Tuple(sp.Tuple(*self._domain.region), sp.Tuple(*self._domain.edges))
        own = {s.name: self._with_sign(s) for s in (*conditions.free_symbols, *both.free_symbols)}
        whole = sp.Tuple(*both, *conditions)
        left, right, region, edges = whole.xreplace({s: own[s.name] for s in whole.free_symbols})
        limits = {symbol: limits_of(symbol) for symbol in own.values()}
        self._ranged |= {symbol for symbol in limits if limits[symbol]}
        region = [*(g for name in sorted(own) for g in limits[own[name]]), *region]
        mapped = [g for g in region if all(s.is_positive for s in g.free_symbols)]
        chart, _ = chart_of(mapped, edges, [])
        has_edge = (left - right).has(sp.sign) and self._domain.region != self._domain.strict
        is_positive = all(s.is_positive for s in own.values())
        if is_positive and not has_edge and _is_zero_on(left - right, chart, edges):
            return None
        witness, half_real = find_witness(self._what, left, right, chart, region, edges)
        if not witness:
            self.evidence = "sampling"
            self._only_real |= half_real
        return witness

    def _with_sign(self, symbol: sp.Symbol) -> sp.Symbol:
        """The symbol with its assumed sign.

        It is positive, unless it is declared an integer or negative, or its range goes below zero.
        """
        if symbol.is_integer or symbol.is_nonpositive:
            return symbol
        if may_be_negative(symbol):
            return sp.Symbol(symbol.name, real=True)
        if (row := row_of(symbol)) and row.integer:
            return sp.Symbol(symbol.name, positive=True, integer=True)
        return self._domain.signed(symbol)


def _is_zero_on(formula: sp.Expr, chart: Mapping[Any, sp.Expr], edges: Iterable[Any]) -> bool:
    """Is it zero once the region has settled its signs, as u <= 1 settles that of |u - 1|?"""
    for node in sorted(formula.atoms(sp.Abs, sp.sign), key=sp.default_sort_key):
        for sign in (1, -1):
            if is_plainly_nonnegative(sign * node.args[0], dict(chart)):
                settled = sign * node.args[0] if isinstance(node, sp.Abs) else sp.Integer(sign)
                formula = formula.xreplace({node: settled})
    return is_zero(formula) or (bool(edges) and is_zero(formula.xreplace(chart)))


def is_same_system(one: System, other: System) -> bool:
    """Are their states, equations and new infections provably the same? Symbols go by name."""
    terms = []
    for system in (one, other):
        check_kind(system, Map if isinstance(one, Map) else Model)
        new = {f"new {x}": rate for x, rate in getattr(system, "new_infections", {}).items()}
        plain = {s: sp.Symbol(s.name) for s in (*system.states, *system.parameters)}
        terms.append({str(x): f.xreplace(plain) for x, f in (system.equations | new).items()})
    first, second = terms
    return first.keys() == second.keys() and is_zero([first[x] - second[x] for x in first])


def _is_roots(form: Any) -> bool:
    """Is it {root: multiplicity}, as SymPy's `eigenvals` and `roots` return?"""
    return isinstance(form, Mapping) and all(
        isinstance(root, sp.Expr) and isinstance(count, int | sp.Integer) and count > 0
        for root, count in form.items()
    )


def _members(form: Any, repeated: bool) -> list[sp.Expr]:
    """The formulas in an order of our own, since that of a set depends on the hash seed."""
    if _is_roots(form):
        form = [root for root, count in form.items() for _ in range(count)]
    members = entries_of(form).values()
    return sorted(members if repeated else set(members), key=sp.default_sort_key)


def entries_of(form: Any) -> dict[Any, sp.Expr]:
    """A formula, list, set, matrix or dictionary as a dictionary of formulas."""
    if isinstance(form, sp.MatrixBase):
        rows, columns = form.shape
        form = {
            f"entry ({i + 1}, {j + 1})": form[i, j] for i in range(rows) for j in range(columns)
        }
    elif not isinstance(form, Mapping):
        if isinstance(form, str) or not isinstance(form, Iterable):
            form = [form]
        form = {f"entry {i}": item for i, item in enumerate(form, 1)}
    return {key: sp.sympify(item, strict=True) for key, item in form.items()}


def _with_keys_of(theirs: Mapping[Any, Any], ours: Mapping[Any, sp.Expr]) -> dict[Any, sp.Expr]:
    """Our entries under their keys, since one side may use symbols and the other names."""
    their_keys = {str(key): key for key in theirs}
    return {their_keys.get(str(key), key): formula for key, formula in ours.items()}


def _refuse_namesakes(what: str, symbols: Iterable[sp.Symbol]) -> None:
    """Refuse two different symbols with one name, which would print alike and still differ."""
    names = [symbol.name for symbol in symbols]
    if twice := sorted(name for name in names if names.count(name) > 1):
        raise ValueError(f"{what}: two symbols named {twice[0]} differ in assumptions.")


def _in_short(formulas: Mapping[Any, sp.Expr]) -> str:
    """The formulas if they fit in a table's cell, or else their number."""
    if len(formulas) == 1 or sum(map(sp.count_ops, formulas.values())) < LONG_FORMULAS:
        return entry(formulas.values())
    return f"{len(formulas)} formulas"
