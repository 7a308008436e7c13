"""Finding the TeX in a text.

Jupyter takes formulas out before it reads Markdown, and so do we. A formula may then stand inside
HTML or a table, and hold blank lines, or lines that begin with a minus sign.
"""

import re
from dataclasses import dataclass

OPEN, CLOSE = "\u2e04", "\u2e05"  # rare brackets, which Markdown takes for punctuation
PLACEHOLDER = re.compile(rf"{OPEN}(\d+){CLOSE}")
IN_PARAGRAPH = r"(?:(?!\n[ \t]*\n).)"
# Code and addresses come first, and an escaped character last: a dollar there opens no formula.
PIECES = re.compile(
    rf"""
    (?P<code>
        ^[ \t>]*(?P<fence>`{{3,}}(?=[^`\n]*$)|~{{3,}}) .*? (?:^[ \t>]*(?P=fence)[`~]*|\Z)
      | (?P<ticks>`+)(?!`) {IN_PARAGRAPH}+? (?<!`)(?P=ticks)(?!`)
      | \bhttps?://[^\s<>)]+
      | <!--.*?--> | <(?P<tag>code|pre|script|style)\b.*?</(?P=tag)> )
    | \$\$ (?P<display>[^`]+?) \$\$
    | \$ (?P<inline>(?:\\.|(?![$`\\]){IN_PARAGRAPH})+) \$
    | (?P<environment>\\begin\{{(?P<name>[a-zA-Z]+\*?)\}} .*? \\end\{{(?P=name)\}})
    | (?P<slashes>\\\\?) (?: \[ (?P<square>{IN_PARAGRAPH}+?) (?P=slashes)\]
                           | \( (?P<round>{IN_PARAGRAPH}+?) (?P=slashes)\) )
    | (?P<reference>\\(?:eq)?ref\{{[^{{}}]*\}})
    | (?P<definition>^\\(?:(?:re)?newcommand|def|DeclareMathOperator)\b[^\n]*\}})
    | \\.
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
DISPLAYED = ("display", "environment", "square")
KINDS = (*DISPLAYED, "inline", "round", "reference", "definition")
CLOSING_TAG = re.compile(r"</(td|th|p|div|span|li|a|b)>")  # no formula runs across one
SIGNS_OF_TEX = re.compile(r"[\\^_={+]")


@dataclass(frozen=True)
class Formula:
    """Its TeX, and whether it stands on a line of its own."""

    tex: str
    block: bool
    written: str
    """With its delimiters, for the places where it is not typeset."""


def take_out(text: str) -> tuple[str, list[Formula]]:
    """The text with a numbered placeholder for each formula, and the formulas."""
    text = text.replace(OPEN, f"&#{ord(OPEN)};")
    formulas: list[Formula] = []
    position = 0
    while found := PIECES.search(text, position):
        kind = next((kind for kind in KINDS if found[kind]), None)
        if kind is None:
            position = found.end()
        elif _is_price(found) or _is_citation(found) or CLOSING_TAG.search(found[kind]):
            position = found.start() + 1
        else:
            before, tex = text[: found.start()], found[kind]
            if before.rpartition("\n")[2].lstrip().startswith(">"):  # inside a quotation
                tex = re.sub(r"\n[ \t]*>[> ]*", "\n", tex)
            before += f"{OPEN}{len(formulas)}{CLOSE}"
            formulas.append(Formula(tex.strip(), kind in DISPLAYED, found[0]))
            text, position = before + text[found.end() :], len(before)
    return text, formulas


def _is_price(found: re.Match[str]) -> bool:
    """Are these dollar signs prices, as in "$5 or $10", "$5-$10" and "5$ or 10$"?"""
    between = found["inline"]
    if not between:
        return False
    following = found.string[found.end() :][:1]
    opens_a_formula = between[-1].isspace() and bool(re.match(r"[\w\\$]", following))
    if between[0].isdigit() and opens_a_formula:
        return True
    if SIGNS_OF_TEX.search(between):
        return False
    has_words = bool(re.search(r"\s[a-zA-Z]{2}", between))
    if found.string[: found.start()][-1:].isdigit():
        return has_words
    starts_with_number = bool(re.match(r" ?\d", between))
    ends_loosely = between[-1].isspace() and not between[0].isspace()
    return starts_with_number and (has_words or following.isdigit() or ends_loosely)


def _is_citation(found: re.Match[str]) -> bool:
    r"""Are these escaped Markdown brackets, as in \[12\] or \(see below\), and not a formula?"""
    if found["slashes"] != "\\":
        return False
    between = (found["square"] or found["round"]).strip()
    is_symbol = len(between) == 1 and between.isalpha()
    return not (is_symbol or SIGNS_OF_TEX.search(between))
