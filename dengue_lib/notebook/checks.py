"""The comparisons from which verdicts follow. Each holds what is printed and what we compute."""

import math
import random
from collections.abc import Container, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import pandas as pd
import sympy as sp

from ..dynamics.analysis.algebra import is_zero
from .typeset import as_text, digits, entry

EVIDENCE = ("proof", "number", "simulation", "sampling", "reading")


class Check:
    """`rows` holds (what, as printed, as computed), in Markdown."""

    verdict: str
    evidence: str
    rows: list[tuple[str, str, str]]


class Identity(Check):
    """Are two formulas the same for all positive values of their symbols?

    Lists, matrices and dictionaries are compared entry by entry. `where` spells out the
    abbreviations in them.
    """

    def __init__(
        self, what: str, printed: Any, computed: Any, where: Mapping[Any, Any] | None = None
    ) -> None:
        theirs, ours = _entries(printed), _entries(computed)
        if not theirs or theirs.keys() != ours.keys():
            raise ValueError(f"{what}: the printed and the computed form have different entries.")
        self.evidence, self.rows = "proof", []
        for key in theirs:
            left, right = (_spelled_out(form[key], where or {}) for form in (theirs, ours))
            names = [symbol.name for symbol in left.free_symbols | right.free_symbols]
            if twice := sorted(name for name in names if names.count(name) > 1):
                raise ValueError(f"{what}: two symbols named {twice[0]} differ in assumptions.")
            if is_zero(left - right):
                continue
            if _differ_somewhere(left, right):
                label = f"{as_text(what)}, {entry(key)}" if len(theirs) > 1 else as_text(what)
                self.rows.append((label, entry(theirs[key]), entry(ours[key])))
            else:
                self.evidence = "sampling"
        self.verdict = "erratum" if self.rows else "reproduced"
        if not self.rows:
            short = len(theirs) == 1 or sum(map(sp.count_ops, theirs.values())) < 12
            shown = entry(theirs.values()) if short else f"{len(theirs)} formulas"
            self.rows.append((as_text(what), shown, "identical"))


class Digits(Check):
    """Does a number agree to the printed precision? Give the printed one as text: "0.950"."""

    def __init__(self, what: str, printed: str, computed: float) -> None:
        try:
            number = Decimal(printed if isinstance(printed, str) else "not text")
            unit = 10.0 ** int(number.as_tuple().exponent)
        except (InvalidOperation, ValueError):
            advice = 'give the printed number as text without commas, like "0.950" or "3.6e4"'
            raise ValueError(f"{what}: {advice}.") from None
        miss = abs(float(computed) - float(number)) / unit - 1e-7  # a tie may round either way
        self.verdict = "reproduced" if miss <= 0.5 else "approximate" if miss <= 1 else "erratum"
        shown = digits(float(computed), max(6, len(number.as_tuple().digits) + 1))
        self.evidence, self.rows = "number", [(as_text(what), printed, shown)]


class Holds(Check):
    """Is a statement true? `evidence` says how `condition` was found, and `found` what was seen."""

    def __init__(self, statement: str, condition: Any, evidence: str, found: Any = None) -> None:
        if evidence not in EVIDENCE:
            raise ValueError(f"{statement}: the evidence must be one of {', '.join(EVIDENCE)}.")
        holds = truth(statement, condition)
        seen = ("yes" if holds else "no") + (f": {entry(found)}" if found is not None else "")
        self.verdict = "reproduced" if holds else "erratum"
        self.evidence, self.rows = evidence, [(as_text(statement), "yes", seen)]


class Needs(Check):
    """Does the paper give all that a check needs? If not, the claim is undetermined."""

    def __init__(self, what: str, needed: Iterable[Any], given: Container[Any]) -> None:
        missing = [name for name in needed if name not in given]
        lack = f"missing: {entry(missing)}" if missing else "nothing missing"
        self.verdict, self.evidence = "undetermined" if missing else "reproduced", "reading"
        self.rows = [(as_text(what), "not in our copy" if missing else "given", lack)]


def truth(what: str, condition: Any) -> bool:
    """Only a real yes or no counts: a formula or a list would always pass as true."""
    if not (pd.api.types.is_bool(condition) or condition is sp.true or condition is sp.false):
        raise ValueError(f"{what}: expected True or False, not a {type(condition).__name__}.")
    return bool(condition)


def _entries(form: Any) -> dict[Any, sp.Expr]:
    if isinstance(form, sp.MatrixBase):
        rows, columns = form.shape
        form = {
            f"entry ({i + 1}, {j + 1})": form[i, j] for i in range(rows) for j in range(columns)
        }
    elif not isinstance(form, Mapping):
        items = form if isinstance(form, Iterable) and not isinstance(form, str) else [form]
        form = {f"entry {i}": item for i, item in enumerate(items, 1)}
    return {key: sp.sympify(item, strict=True) for key, item in form.items()}


def _spelled_out(formula: sp.Expr, where: Mapping[Any, Any]) -> sp.Expr:
    for _ in where:  # one abbreviation may be defined by another
        formula = formula.xreplace({name: sp.sympify(f, strict=True) for name, f in where.items()})
    return sp.sympify(formula)


def _differ_somewhere(left: sp.Expr, right: sp.Expr) -> bool:
    """Look for a counterexample, since algebra can miss an identity that holds roots."""
    symbols, rng = sorted(left.free_symbols | right.free_symbols, key=str), random.Random(0)
    for _ in range(40):
        point = {s: sp.Float(math.exp(rng.uniform(-3, 2)), 40) for s in symbols}
        a, b = (complex(side.evalf(30, subs=point)) for side in (left, right))
        if not abs(a - b) <= 1e-12 * max(abs(a), abs(b)):
            return True
    return False
