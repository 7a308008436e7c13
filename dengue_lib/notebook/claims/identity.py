"""The comparison of a printed formula with the one that we derive."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from ...dynamics.analysis.proofs.algebra import is_zero
from ...dynamics.equations.errors import ModelError
from ...dynamics.equations.model import System, check_kind, items_of
from ...dynamics.equations.notation import spelled_out
from ..typeset import as_text, entry
from .checks import Check
from .counterexamples import differ_somewhere

LONG_FORMULAS = 12  # operations in all; so long a list is counted in its cell, not written out


class Identity(Check):
    """Are two formulas the same for all positive values of their symbols?

    Algebra is tried first. Without a proof, the two are compared at points from 1e-8 to 1e8 and
    beside each switch, where they are real. If they agree there, the evidence is "sampling".

    Parameters
    ----------
    what : str
        What is compared, such as "equation (7)".
    printed, computed : formula, or list, matrix or dictionary of formulas
        The paper's and ours. They are compared entry by entry.
    where : mapping, optional
        The meaning of each abbreviation, by symbol or name. One may be defined by another.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If the two have different entries, a formula is undefined or cannot be evaluated, two
        symbols share a name, or an abbreviation is defined by itself.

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
        self, what: str, printed: Any, computed: Any, where: Mapping[Any, Any] | None = None
    ) -> None:
        theirs = _entries(printed)
        ours = _with_keys_of(theirs, _entries(computed))
        if not theirs or theirs.keys() != ours.keys():
            raise ValueError(f"{what}: the printed and the computed form have different entries.")
        self.evidence = "proof"
        self.rows = []
        for key in theirs:
            left = ready_to_judge(what, theirs[key], where or {})
            right = ready_to_judge(what, ours[key], where or {})
            _refuse_namesakes(what, left.free_symbols | right.free_symbols)
            if left == right or is_zero(left - right):
                continue
            differs = differ_somewhere(left, right)
            if differs is None:
                raise ValueError(f"{what}: no proof was found, and the formulas have no values.")
            if differs:
                label = as_text(what)
                if len(theirs) > 1:
                    label += f", {entry(key)}"
                self.rows.append((label, entry(theirs[key]), entry(ours[key])))
            else:
                self.evidence = "sampling"
        if self.rows:
            self.verdict = "erratum"
        else:
            self.verdict = "reproduced"
            self.rows.append((as_text(what), _in_short(theirs), "identical"))


def is_same_system(one: System, other: System) -> bool:
    """Are their states, equations and new infections provably the same? Symbols go by name."""
    terms = []
    for system in (one, other):
        check_kind(system, System)
        new = {f"new {x}": rate for x, rate in getattr(system, "new_infections", {}).items()}
        plain = {s: sp.Symbol(s.name) for s in (*system.states, *system.parameters)}
        terms.append({str(x): f.xreplace(plain) for x, f in (system.equations | new).items()})
    first, second = terms
    return first.keys() == second.keys() and is_zero([first[x] - second[x] for x in first])


def _entries(form: Any) -> dict[Any, sp.Expr]:
    """A formula, list, matrix or dictionary as a dictionary of formulas."""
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
    """Two symbols of one name would print alike and still differ."""
    names = [symbol.name for symbol in symbols]
    if twice := sorted(name for name in names if names.count(name) > 1):
        raise ValueError(f"{what}: two symbols named {twice[0]} differ in assumptions.")


def _in_short(formulas: Mapping[Any, sp.Expr]) -> str:
    """The formulas if they fit in a table's cell, or else their number."""
    if len(formulas) == 1 or sum(map(sp.count_ops, formulas.values())) < LONG_FORMULAS:
        return entry(formulas.values())
    return f"{len(formulas)} formulas"


def ready_to_judge(what: str, formula: sp.Expr, where: Mapping[Any, Any]) -> sp.Expr:
    """The formula without abbreviations; refused if that leaves it circular or undefined."""
    try:
        formula = _substituted(formula, where)
    except ModelError as error:
        raise ValueError(f"{what}: {error}") from None
    # A Piecewise may be NaN on purpose, outside its cases.
    nan_counts = isinstance(formula, sp.Expr) and not formula.has(sp.Piecewise)
    if formula.has(sp.zoo) or (formula.has(sp.nan) and nan_counts):
        raise ValueError(f"{what}: a formula is undefined ({formula}), so it can judge nothing.")
    return formula


def _substituted(formula: sp.Expr, where: Mapping[Any, Any]) -> sp.Expr:
    """Apply `spelled_out`, for keys that are symbols, names, or parts such as f(t)."""
    where = dict(items_of(where))
    parts = [key for key in where if isinstance(key, sp.Basic) and type(key) is not sp.Symbol]
    stand_ins = {part: sp.Symbol(str(part)) for part in parts}
    abbreviations, kept = {}, {}
    for key, given in where.items():
        meaning = sp.sympify(given, strict=True)
        if meaning == key or (meaning.is_Symbol and meaning.name == str(key)):
            # {S: S} is no circle: it at most changes the symbol's assumptions.
            kept[str(key)] = meaning
        else:
            abbreviations[sp.Symbol(str(key))] = meaning.xreplace(stand_ins)
    formula = spelled_out(formula.xreplace(stand_ins), abbreviations)
    return formula.xreplace({s: kept[s.name] for s in formula.free_symbols if s.name in kept})
