"""The comparisons from which verdicts follow. Each holds what is printed and what we compute."""

from __future__ import annotations

import cmath
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from ..records import MARKS, WORDING, found_in, metadata
from ..symbols import watch
from ..typeset import as_text, entry
from .examples import confirmed, is_truth_value

WORST_FIRST = ("erratum", "undetermined", "approximate", "reproduced")
EVIDENCE = ("proof", "number", "simulation", "sampling", "reading")


class Check:
    """What every check has. Pass it to `Claims.check`; as a cell's result it shows itself.

    Attributes
    ----------
    verdict : {"reproduced", "approximate", "erratum", "undetermined"}
        The outcome. A NaN on our side raises ValueError; it is never a verdict.
    evidence : {"proof", "number", "simulation", "sampling", "reading"}
        How it was reached.
    rows : list of (str, str, str)
        What was compared, as printed and as computed, in Markdown.
    proved : bool
        Whether it is reproduced, and by a proof.

    Examples
    --------
    >>> from dengue_lib.notebook import Holds
    >>> check = Holds("R0 > 1", 2.5 > 1, "number")
    >>> check.verdict, check.proved
    ('reproduced', False)
    """

    verdict: str
    evidence: str
    rows: list[tuple[str, str, str]]
    witness = False  # whether its rows show a test point at which the statement fails
    ours = False  # whether what it compares with is ours too, and not the paper's

    @property
    def proved(self) -> bool:
        """Is the check reproduced by a proof, rather than by weaker evidence?"""
        return self.verdict == "reproduced" and self.evidence == "proof"

    def _repr_markdown_(self) -> str:
        """How a check shows itself as a cell's result."""
        found = found_in({"computed": self._findings(), "witness": self.witness})
        return f"**{MARKS[self.verdict]}** {found} ({self.evidence})"

    def _findings(self) -> str:
        """Its rows in one line."""
        return "; ".join(f"{what}: {computed}" for what, _, computed in self.rows)

    def _repr_mimebundle_(self, **options: Any) -> tuple[dict[str, str], dict[str, Any]]:
        """The check as Markdown, with its record for the report and the regression check."""
        watch.remind()
        what, _, computed = self._findings().partition(": ")
        row = {"what": what, "printed": "", "computed": computed, "witness": self.witness}
        claim = {"verdict": self.verdict, "evidence": [self.evidence], "checks": [row]}
        record = metadata("check", check=claim, wording=WORDING)
        return {"text/markdown": self._repr_markdown_()}, record

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.verdict}, by {self.evidence}>"

    def parts(self) -> list[Check]:
        """The checks that a claim lists, each with its own verdict."""
        return [self]


class Holds(Check):
    """Is a statement true? For any computed yes or no that no other check covers.

    Parameters
    ----------
    statement : str
        What the paper says.
    condition : bool
        True gives "reproduced", and False "erratum". But a proof that fails refutes nothing:
        with the evidence "proof", False is "undetermined" unless `found` says what refutes it.
    evidence : {"proof", "number", "simulation", "sampling", "reading"}
        How `condition` was found.
    found : optional
        What was seen, to be shown beside the answer.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If `condition` is no truth value, or is False while `found` holds a NaN.

    Examples
    --------
    >>> from dengue_lib.notebook import Holds
    >>> R0 = 0.5 / 0.2
    >>> Holds("the disease dies out", R0 < 1, "number", found={"R0": R0})
    <Holds: erratum, by number>
    """

    def __init__(self, statement: str, condition: Any, evidence: str, found: Any = None) -> None:
        _check_evidence(statement, evidence)
        holds = truth(statement, condition)
        if not holds and _holds_nan(found):
            raise ValueError(f"{statement}: what we found is NaN, which can judge nothing.")
        if holds:
            self.verdict, seen = "reproduced", "yes"
        elif evidence == "proof" and found is None:
            self.verdict, seen = "undetermined", "no proof was found, which is no disproof"
        else:
            self.verdict, seen = "erratum", "no"
        if found is not None:
            seen += f": {entry(found)}"
        self.evidence = evidence
        self.rows = [(as_text(statement), "yes", seen)]


class Exists(Check):
    """Is there an example, as the paper says?

    A search that finds none refutes nothing, so the claim is then undetermined.

    A condition, such as ``(beta > gamma) & (beta < 1)``, needs a witness: one point at which all
    of it holds exactly, within the assumptions of its symbols and the ranges of the run's table.
    The check looks for such a point for up to 30 s, and shows it. A SymPy set that may be empty
    needs a member in the same way.

    Parameters
    ----------
    statement : str
        What the paper says exists.
    example : object
        The one found, such as a number, an equilibrium, a SymPy condition, or True; or a
        set, array, table or generator of them. None and False are no examples, so neither is a
        collection that holds nothing else, such as a mask that is False throughout. One example
        in a collection is enough, so join conditions with ``&`` if all of them must hold.
    evidence : {"sampling", "proof", "number", "simulation", "reading"}
        How it was looked for.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If the example holds a NaN, a function, or a `ConditionSet`, which SymPy has not solved.

    Examples
    --------
    >>> from dengue_lib.notebook import Exists
    >>> Exists("a rate with R0 > 1", [beta for beta in (0.1, 0.3) if beta / 0.2 > 1])
    <Exists: reproduced, by sampling>
    >>> Exists("a cycle", None)
    <Exists: undetermined, by sampling>
    >>> import sympy as sp
    >>> x, y = sp.symbols("x y", positive=True)
    >>> Exists("an epidemic", (x / y > 1) & (x < 2 * y))
    <Exists: reproduced, by sampling>
    >>> Exists("an epidemic", (x / y > 1) & (x < y))
    <Exists: undetermined, by sampling>
    """

    def __init__(self, statement: str, example: Any, evidence: str = "sampling") -> None:
        _check_evidence(statement, evidence)
        if isinstance(example, Iterator):
            example = list(example)
        elif isinstance(example, np.ndarray):
            example = example.tolist()
        if _holds_nan(example):
            raise ValueError(f"{statement}: the example is NaN, which can judge nothing.")
        shown = confirmed(example)
        if shown is not None:
            self.verdict = "reproduced"
            seen = f"yes: {shown}".removesuffix(": yes")  # True has nothing to add
        else:
            self.verdict = "undetermined"
            seen = "no example found"
        self.evidence = evidence
        self.rows = [(as_text(statement), "yes", seen)]


class Needs(Check):
    """Does the paper give all that a check needs? If not, the claim is undetermined.

    Parameters
    ----------
    what : str
        What the values are needed for.
    needed : iterable or str
        Symbols or names.
    given : container
        What the paper gives, such as `Parameters.printed`.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Examples
    --------
    >>> from dengue_lib.notebook import Needs
    >>> Needs("Figure 2", ["beta", "gamma"], {"beta": 0.5}).rows
    [('Figure 2', 'not in our copy', 'missing: gamma')]
    """

    def __init__(self, what: str, needed: Iterable[Any], given: Container[Any]) -> None:
        if isinstance(needed, str):
            needed = [needed]
        names: set[str] = set()
        if isinstance(given, Iterable):
            names = set(map(str, given))
        missing = [name for name in needed if str(name) not in names and not _is_in(name, given)]
        self.evidence = "reading"
        if missing:
            self.verdict = "undetermined"
            self.rows = [(as_text(what), "not in our copy", f"missing: {entry(missing)}")]
        else:
            self.verdict = "reproduced"
            self.rows = [(as_text(what), "given", "nothing missing")]


class NotJudged(Check):
    """Stands in for a check that this run cannot make."""

    def __init__(self, what: str, reason: str) -> None:
        self.verdict, self.evidence = "undetermined", "reading"
        self.rows = [(as_text(what), "yes", f"not judged: {reason}")]


def worst_verdict(checks: Iterable[Check]) -> str:
    """The verdict of several checks together."""
    return min((check.verdict for check in checks), key=WORST_FIRST.index)


def truth(what: str, condition: Any) -> bool:
    """The condition as a bool. A formula or a list is refused, as it would always be true."""
    if not is_truth_value(condition):
        raise ValueError(f"{what}: expected True or False, not a {type(condition).__name__}.")
    return bool(condition)


def _is_in(name: Any, given: Container[Any]) -> bool:
    """Is it there as a symbol or by name? Being part of a text does not count."""
    return not isinstance(given, str) and (name in given or str(name) in given)


def _check_evidence(statement: str, evidence: str) -> None:
    """Refuse an unknown kind of evidence."""
    if evidence not in EVIDENCE:
        raise ValueError(f"{statement}: the evidence must be one of {', '.join(EVIDENCE)}.")


def _holds_nan(found: Any) -> bool:
    """Is there a NaN anywhere in a number, text, formula or collection?"""
    if isinstance(found, str):
        return bool(re.search(r"\bnan\b", found))  # as an f-string writes it
    if isinstance(found, sp.Basic | sp.MatrixBase):
        return bool(found.has(sp.nan))
    if isinstance(found, Mapping):
        return any(map(_holds_nan, found.values()))
    if isinstance(found, Iterable):
        return any(map(_holds_nan, found))
    return bool(pd.api.types.is_number(found) and cmath.isnan(found))
