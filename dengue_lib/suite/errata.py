"""The page docs/errata.md, from the claims stored in the notebooks."""

from ..notebook.records import remarks
from .catalogue import find
from .findings import Findings

INTRODUCTION = """# Errata

Each statement below is false as it stands in our copy of the paper. Some may be slips of
typesetting or of the text's extraction, not of the authors. `make baseline` generates this page
from the notebooks, which show each computation."""


def page() -> str:
    parts = [INTRODUCTION]
    for paper in map(Findings.of, find([])):
        if paper.judged("erratum"):
            parts.append(f"## [{paper.title}](../notebooks/{paper.name}.ipynb)")
        for claim in paper.judged("erratum"):
            rows = [
                f"| {check['what']} | {check['printed']} | {check['computed']} |"
                for check in claim["checks"]
                if check["verdict"] == "erratum"
            ]
            table = "\n".join(["| check | by the paper | we find |", "| :-- | :-- | :-- |", *rows])
            parts += [f"### {claim['id']}. {claim['statement']}", table, *remarks(claim)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
