"""A paper's statements, each with the verdict that its checks give."""

from __future__ import annotations

import re
from collections import Counter

from .. import records
from ..records import MARKS, VERDICTS, WORDING, Record
from ..symbols import watch
from ..typeset import as_text, publish, table
from .checks import EVIDENCE, WORST_FIRST, Check, truth, worst_verdict

LONGEST_FORMULA = 200  # characters of TeX; a longer one would squeeze the table's other columns


class NotApplicable(Exception):
    """A step of a notebook rests on something that no longer holds."""

    def _render_traceback_(self) -> list[str]:
        """The line that IPython shows instead of a traceback."""
        return [f"Stopped: {self}"]


class Claims:
    """The claims of one notebook, each with the verdict that its checks give.

    `check` adds one, `holds` asks about earlier ones, `require` guards a step of the argument,
    and `show` lists them all.

    Examples
    --------
    >>> from dengue_lib.notebook import Claims, Digits
    >>> claims = Claims()
    >>> claims.check("C1", "R0 is 2.5.", Digits("R0", "2.5", 0.5 / 0.2))  # doctest: +ELLIPSIS
    > **C1: ✓...reproduced** (number). R0 is 2.5.
    <BLANKLINE>
    | check | the paper | we find | |
    | :-- | :-- | :-- | :-- |
    | R0 | 2.5 | 2.5 | ✓ |
    >>> claims.holds("C1")
    True
    """

    def __init__(self) -> None:
        self._claims: dict[str, Record] = {}
        self._unmet: dict[str, bool] = {}

    def require(self, premise: Check | bool, otherwise: str) -> None:
        """Stop the notebook with the sentence `otherwise`, unless a premise of what follows holds.

        A check must be proved, and is shown if it is not. Until the same call passes, `check`
        stops too, so that a reader's edit to the model is never blamed on the paper.

        Parameters
        ----------
        premise : check or bool
            What the next steps rest on.
        otherwise : str
            The sentence to stop with.

        Raises
        ------
        NotApplicable
            If the premise fails. A notebook shows it without a traceback.

        Examples
        --------
        >>> from dengue_lib.notebook import Claims
        >>> Claims().require(2 < 1, "The proof below needs R0 < 1.")
        Traceback (most recent call last):
        dengue_lib.notebook.claims.scorecard.NotApplicable: The proof below needs R0 < 1.
        """
        holds = premise.proved if isinstance(premise, Check) else truth(otherwise, premise)
        self._unmet[otherwise] = not holds
        if holds:
            return
        watch.remind()
        if isinstance(premise, Check):
            publish(_table(_listed((premise,))))
        raise NotApplicable(otherwise)

    def check(
        self,
        id: str,
        statement: str,
        *checks: Check,
        correction: str = "",
        conclusion: tuple[str, bool] | None = None,
        note: str = "",
        slip: str = "",
    ) -> None:
        """Show a claim with the worst verdict among its checks.

        From worst to best, the verdicts are erratum, undetermined, approximate and reproduced.
        The example is in the help of `Claims`.

        Parameters
        ----------
        id : str
            Such as "C1" or "T2.a". Using one again replaces that claim.
        statement : str
            What the paper says.
        *checks : Identity, Digits, Table, Holds, Exists, Needs, Positive, Invariant or Lyapunov
            At least one. Each has a `verdict`; its `evidence`, which is "proof", "number",
            "simulation", "sampling" or "reading"; `rows` of (what, as printed, as computed); and
            `proved`, true if it is reproduced by a proof. As a cell's result it shows itself.
        correction : str, optional
            What the paper should say. It appears only for an erratum.
        conclusion : (str, bool), optional
            What the paper draws from the claim, and the computed answer to whether that still
            holds. It appears only for an erratum.
        note : str, optional
            A remark that appears with any verdict.
        slip : str, optional
            A mistake near the claim that changes no result.

        Raises
        ------
        ValueError
            For a malformed id, or without a check.
        NotApplicable
            While a premise of `require` is unmet.
        """
        watch.remind()
        for reason, unmet in self._unmet.items():
            if unmet:
                raise NotApplicable(f"{id} gets no verdict. {reason}")
        if not re.fullmatch(r"[\w.-]+", id):
            raise ValueError(f"A claim's id holds letters, digits, '.', '-' and '_', not {id!r}.")
        if not checks or not all(isinstance(check, Check) for check in checks):
            raise ValueError(f"{id} needs at least one check, such as Identity or Digits.")
        verdict = worst_verdict(checks)
        claim: Record = {
            "id": id,
            "verdict": verdict,
            "statement": statement,
            "evidence": [kind for kind in EVIDENCE if any(c.evidence == kind for c in checks)],
            "checks": _listed(checks),
            "note": note,
        }
        if slip:
            claim["slip"] = slip
        if verdict == "erratum":
            claim["correction"] = correction
            if conclusion:
                claim["conclusion"] = {"statement": conclusion[0], "survives": truth(*conclusion)}
        self._claims[id] = claim
        publish(_markdown(claim), records.metadata("claim", claim=claim, wording=WORDING))

    def holds(self, *ids: str) -> bool:
        """Were all of these claims reproduced? For an argument that builds on them.

        Parameters
        ----------
        *ids : str
            Claims that have been checked; any other raises KeyError.

        Returns
        -------
        bool
            False if any has another verdict, even "approximate".
        """
        return all(self._claims[id]["verdict"] == "reproduced" for id in ids)

    def show(self) -> None:
        """Show the count of each verdict, and the table of all claims in the order of their ids."""
        watch.remind()
        claims = records.in_order(self._claims.values())
        counts = Counter(claim["verdict"] for claim in claims)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS)
        if counts["erratum"] != 1:
            tally = tally.replace("erratum", "errata")
        rows = [[c["id"], c["statement"], _marked(c), c["evidence"]] for c in claims]
        header = ["claim", "the paper says", "verdict", "evidence"]
        record = records.metadata("scorecard", claims=rows, wording=WORDING)
        publish(f"**{len(claims)} claims: {tally}.**\n\n{table(header, rows)}", record)


def _listed(checks: tuple[Check, ...]) -> list[Record]:
    """The rows of a claim's table, each with its own verdict."""
    parts = [part for check in checks for part in check.parts()]
    return [
        {"what": what, "printed": printed, "computed": computed, "verdict": part.verdict}
        | {mark: True for mark in ("witness", "ours") if getattr(part, mark)}
        for part in parts
        for what, printed, computed in part.rows
    ]


def _marked(claim: Record) -> str:
    """The verdict with its mark."""
    return f"{MARKS[claim['verdict']]}\N{NO-BREAK SPACE}{claim['verdict']}"


def _markdown(claim: Record) -> str:
    """A claim's verdict, its checks (the deciding one first), and its remarks.

    The table stands between two block quotes, as nbconvert renders none inside one.
    """
    evidence = ", ".join(claim["evidence"])
    head = f"> **{claim['id']}: {_marked(claim)}** ({evidence}). {as_text(claim['statement'])}"
    rows = sorted(claim["checks"], key=lambda row: WORST_FIRST.index(row["verdict"]))
    remarks = "\n>\n".join(f"> {as_text(remark)}" for remark in records.remarks(claim))
    return f"{head}\n\n{_table(rows)}\n\n{remarks}".rstrip()


def _table(rows: list[Record]) -> str:
    """A claim's checks as a Markdown table, followed by their test points.

    The paper's column holds only what the paper prints.
    """
    lines, points = ["| check | the paper | we find | |", "| :-- | :-- | :-- | :-- |"], []
    for row in rows:
        printed, found = row["printed"], row["computed"]
        holds = row["verdict"] == "reproduced"
        if row.get("witness"):
            found, _, point = found.rpartition(" at ")
            found += " at a test point"
            points.append(f"\n*The test point, chosen only to show the difference:* {point}.")
        if holds and len(printed) > LONGEST_FORMULA:
            printed = "a long formula"
        if row.get("ours"):
            printed, found = "–", f"our own step, {printed}: {found}"
        elif printed == "yes":
            printed = "–" if holds else "implies yes"
        lines.append(f"| {row['what']} | {printed} | {found} | {MARKS[row['verdict']]} |")
    return "\n".join([*lines, *dict.fromkeys(points)])
