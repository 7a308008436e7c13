"""The page docs/errata.md, from the claims stored in the notebooks."""

from ...notebook.records import Record, found_in
from ..running.catalogue import find
from .findings import Findings, listed_remarks

INTRODUCTION = """# Errata

Each numbered heading states a claim that is false as it appears in our copy of the paper. Our own
result is given below the heading. Some of these errors may not be the authors': they may come from
typesetting, or from the extraction of the text for our copy.

The notebooks show each computation. `make baseline` generates this page from them."""
SLIPS = """## Harmless slips

These mistakes change no result, so they are not counted as errata. Each is listed under the number
of the claim where the notebook mentions it."""


def page() -> str:
    """The whole page, in Markdown: each paper's errata, and then its slips."""
    papers = [Findings.of(notebook) for notebook in find([])]
    parts = [INTRODUCTION]
    for paper in papers:
        if paper.judged("erratum"):
            parts.append(f"## {_link(paper)}")
        for claim in paper.judged("erratum"):
            parts += _erratum(claim)
    slipped = [paper for paper in papers if paper.with_slips]
    if slipped:
        parts.append(SLIPS)
    for paper in slipped:
        items = [f"- **{c['id']}.** {' '.join(c['slip'].split())}" for c in paper.with_slips]
        parts += [f"### {_link(paper)}", "\n".join(items)]
    return "\n\n".join(parts) + "\n"


def _erratum(claim: Record) -> list[str]:
    """The paragraphs on one claim: a heading, the checks that failed, and remarks."""
    heading = f"### {claim['id']}. The paper claims: {claim['statement']}"
    rows = ["| check | by the paper | we find |", "| :-- | :-- | :-- |"]
    for check in claim["checks"]:
        if check["verdict"] == "erratum":
            rows.append(f"| {check['what']} | {check['printed']} | {found_in(check)} |")
    return [heading, "\n".join(rows), *listed_remarks(claim)]


def _link(paper: Findings) -> str:
    """The paper's title, as a link from docs/ to its notebook."""
    return f"[{paper.title}](../notebooks/{paper.name}.ipynb)"


if __name__ == "__main__":
    print(page(), end="")
