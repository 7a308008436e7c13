"""What an executed notebook found, gathered from its outputs."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ...notebook.parameters import in_words
from ...notebook.records import EDITED, VERDICTS, Record, in_order, outputs_of, remarks
from ..running.catalogue import Notebook, UserError
from ..running.tags import tags_of

# The scorecard in a terminal, in characters: a line, an id with its verdict, and a count.
LINE_WIDTH, INDENT, COLUMN_WIDTH = 100, 21, 14


@dataclass(frozen=True)
class Findings:
    """The parameters, results, claims, figures and exported models of one notebook."""

    name: str
    title: str
    answers: list[str]
    """The paragraphs of Markdown that the code cells tagged `summary` computed."""
    parameters: dict[str, float]
    overrides: dict[str, float]
    edited: bool
    """Whether its equations differ from the paper's."""
    results: Record
    claims: list[Record]
    figures: list[Record]
    """Each with its `caption`, in Markdown."""
    models: dict[str, str]
    """The packed SBML of each, by its name."""

    @classmethod
    def of(cls, notebook: Notebook) -> Self:
        """Read them from its outputs. Two claims, figures or models of one name are refused."""
        claims = [record["claim"] for record in _records(notebook, "claim")]
        captions = (data["text/markdown"] for _, data in outputs_of(notebook.content, "caption"))
        figures = [
            f | {"caption": "".join(next(captions, ""))} for f in _records(notebook, "figure")
        ]
        models = [record["name"] for record in _records(notebook, "sbml")]
        runs = _records(notebook, "run")
        run = runs[-1] if runs else {}
        results: Record = {}
        for record in _records(notebook, "results"):
            results |= record["results"]
        labels = [f"claim {claim['id']}" for claim in claims] + [f"model {m}" for m in models]
        labels += [f"figure {figure['number']}" for figure in figures]
        for label, count in Counter(labels).items():
            if count > 1:
                raise UserError(f"{notebook.name} has {label} twice: give each its own name.")
        return cls(
            name=notebook.name,
            title=notebook.title,
            answers=_answers(notebook),
            parameters=run.get("parameters", {}),
            overrides=run.get("overrides", {}),
            edited=bool(_records(notebook, "edited")),
            results=results,
            claims=in_order(claims),
            figures=figures,
            models={record["name"]: record["data"] for record in _records(notebook, "sbml")},
        )

    def judged(self, verdict: str) -> list[Record]:
        """The claims with this verdict."""
        return [claim for claim in self.claims if claim["verdict"] == verdict]

    @property
    def with_slips(self) -> list[Record]:
        """The claims, of any verdict, beside which the paper has a harmless slip."""
        return [claim for claim in self.claims if claim.get("slip")]


def _records(notebook: Notebook, kind: str) -> list[Record]:
    """The records of this kind in the notebook's outputs."""
    return [record for record, _ in outputs_of(notebook.content, kind)]


def _answers(notebook: Notebook) -> list[str]:
    """What the code cells tagged `summary` say."""
    cells = [cell for cell in notebook.code_cells() if "summary" in tags_of(cell)]
    shown = [output.get("data", {}) for cell in cells for output in cell["outputs"]]
    return ["".join(data["text/markdown"]) for data in shown if data.get("text/markdown")]


def rejection(claim: Record) -> str:
    """The sentence that rejects a claim's conclusion; empty if there is none to reject.

    Its wording keeps a reader from taking that conclusion for our own finding.
    """
    conclusion = claim.get("conclusion")
    if not conclusion or conclusion["survives"]:
        return ""
    return f"**We reject this conclusion:** {conclusion['statement']}"


def listed_remarks(claim: Record) -> list[str]:
    """What follows an erratum in a list of errata. Slips have a list of their own."""
    if rejected := rejection(claim):
        return [rejected, *remarks(claim | {"slip": "", "conclusion": None})]
    return remarks(claim | {"slip": ""})


def _wrapped(text: str, start: str = "") -> list[str]:
    """The printable part of a text in indented lines, with `start` in the first indent."""
    return textwrap.wrap(
        _printable(text),
        LINE_WIDTH,
        initial_indent=start.ljust(INDENT),
        subsequent_indent=" " * INDENT,
    )


def scorecard(everyone: Sequence[Findings]) -> str:
    """The verdicts, as text for a terminal."""
    papers = [found for found in everyone if found.claims]
    lines = []
    for found in everyone:
        if found.edited:
            lines += [*textwrap.wrap(f"{found.name}: {EDITED.replace('**', '')}", LINE_WIDTH), ""]
    for found in papers:
        lines += [*_doubted_claims(found), ""]
    if papers:
        lines += _counts(papers)
    for found in everyone:
        if found.answers:
            lines += ["", f"{found.name}:", *_as_plain_text(found.answers)]
    for found in everyone:
        if found.overrides:
            note = f"{found.name}: figures and results use {in_words(found.overrides)}"
            if found.claims:
                note += "; verdicts stay at the paper's values"
            lines.append(f"{note}.")
    return "\n".join(lines)


def _as_plain_text(paragraphs: list[str]) -> list[str]:
    """Indented lines, without Markdown's bold and escapes."""
    lines = []
    for paragraph in paragraphs:
        plain = re.sub(r"\\(\W|_)|\*\*", r"\1", paragraph)
        lines += textwrap.wrap(
            _printable(plain), LINE_WIDTH, initial_indent="  ", subsequent_indent="    "
        )
    return lines


def _printable(text: str) -> str:
    """The text on one line, without characters that could control a terminal."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def _doubted_claims(found: Findings) -> list[str]:
    """The lines on a paper's claims that were not reproduced."""
    doubted = [claim for claim in found.claims if claim["verdict"] != "reproduced"]
    lines = [f"{found.name}: {len(doubted)} of {len(found.claims)} claims need care"]
    for claim in doubted:
        start = f"  {claim['id']:<4} {claim['verdict']:<13} "
        lines += _wrapped(f"The paper claims: {claim['statement']}", start)
        lines += _wrapped(rejection(claim).replace("**", "", 2))
    return lines


def _counts(papers: Sequence[Findings]) -> list[str]:
    """The lines of a table of how many claims of each paper got each verdict."""
    rows = {}
    for paper in papers:
        by_verdict = [len(paper.judged(verdict)) for verdict in VERDICTS]
        rows[paper.name] = [len(paper.claims), *by_verdict]
    if len(rows) > 1:
        rows["all papers"] = [sum(column) for column in zip(*rows.values(), strict=True)]
    width = max(map(len, rows))
    table = {"": ["claims", *VERDICTS]} | rows
    return [
        name.ljust(width) + "".join(f"{cell:>{COLUMN_WIDTH}}" for cell in cells)
        for name, cells in table.items()
    ]
