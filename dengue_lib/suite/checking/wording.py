"""Verdicts in a baseline from an earlier release, which worded them differently.

Those have no witness beside an erratum, do not name the ranges that they assumed, and may name
other evidence. All else in them is compared: each verdict, statement, row and remark.
"""

import re
from typing import Any

from ...notebook.records import WORDING, record_of, remarks
from .comparison import Output

EVIDENCE = r"(?:(?:proof|number|simulation|sampling|reading)(?:, )?)+"
NEWER_WORDS = {
    rf"\({EVIDENCE}\)|(?<=\| ){EVIDENCE}(?= \|)": "",
    r", which gives [^|\n]*?(?= \||$)": "",
    r"(, given|,) \$[^$]*\$ (in [\[(][^|\n]*?[\])]|above 0)": "",
    r"(falls through zero|turns negative|rises|leaves zero)( by \S+)? at [^|\n]*": "fails ",
}


def like_for_like(stored: list[Output], fresh: list[Output]) -> tuple[list[Output], list[Output]]:
    """Both as they are; or, if only the fresh verdicts are in today's words, what both can say."""
    if _are_current(stored) or not _are_current(fresh):
        return stored, fresh
    return [*map(_gist, stored)], [*map(_gist, fresh)]


def _are_current(outputs: list[Output]) -> bool:
    """Is there a verdict in today's words among them?"""
    return any(record_of(output).get("wording") == WORDING for output in outputs)


def _gist(output: Output) -> Any:
    """The output, with its Markdown cut down to what every release says."""
    text = "".join(output.get("data", {}).get("text/markdown", ""))
    if not text:
        return output
    if claim := record_of(output).get("claim"):
        rows = [
            "| {what} | {printed} | {computed} | {verdict} |".format(**c) for c in claim["checks"]
        ]
        head = "{id}: {verdict}. {statement}".format(**claim)
        text = "\n".join([head, *rows, *remarks(claim)])
    for pattern, replacement in NEWER_WORDS.items():
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    return {**output, "data": {"text/markdown": text}}
