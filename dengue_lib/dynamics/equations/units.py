"""The powers of time in a unit as people write it: "1/day", "yr^-1" or "per person per week"."""

import re
from collections import Counter

from .errors import ModelError

SECONDS = {
    "second": 1,
    "minute": 60,
    "hour": 3600,
    "day": 86400,
    "week": 7 * 86400,
    "month": 365 * 86400 // 12,
    "year": 365 * 86400,
}
ABBREVIATIONS = {
    "second": ["s", "sec"],
    "minute": ["min"],
    "hour": ["h", "hr"],
    "day": ["d"],
    "week": ["wk"],
    "month": ["mo", "mth"],
    "year": ["y", "yr", "annum"],
}
ADVERBS = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year"}
_PLAIN = str.maketrans("⁻−–¹²³[]", "---123()", "{}$")
_TOKEN = re.compile(
    r"[()/]"
    r"|[^\W\d_]+"  # a word
    r"|(?:\^|\*\*)\s*\(\s*-?\d+\s*\)"  # an exponent in brackets: ^(-1)
    r"|(?:\^|\*\*)?\s*-?\s*\d+"  # any other exponent: ^-1, **2, -1
)


def powers_of_time(text: str) -> dict[str, int]:
    """The power of each unit of time in the text. Any other word is treated as a count.

    Everything after a slash is in the denominator, up to a bracket.
    """
    plain = re.sub(r"\bper\b", "/", text.lower().translate(_PLAIN))
    plain = re.sub(r"\\[a-z]+", " ", plain)  # LaTeX commands
    tokens = _TOKEN.findall(plain)
    if tokens.count("(") != tokens.count(")"):
        raise ModelError(f"The brackets of the unit {text!r} do not match.")
    return {word: power for word, power in _product(tokens).items() if power}


def _product(tokens: list[str]) -> Counter[str]:
    """Read and remove the tokens up to the closing bracket, or to the end."""
    powers: Counter[str] = Counter()
    sign = 1
    while tokens:
        token = tokens.pop(0)
        if token == ")":
            break
        if token == "/":
            sign = -1
            continue
        factor = _product(tokens) if token == "(" else _powers_in_word(token)
        exponent = 1
        if tokens and re.match(r"[\^*\d]|\s*-", tokens[0]):
            exponent = int(re.sub(r"[^-\d]", "", tokens.pop(0)))
        powers.update({name: sign * exponent * power for name, power in factor.items()})
    return powers


def _powers_in_word(word: str) -> dict[str, int]:
    """{"day": 1} for "days", {"day": -1} for "daily", and nothing for "bites"."""
    if word in ADVERBS:
        return {ADVERBS[word]: -1}
    for unit, abbreviations in ABBREVIATIONS.items():
        spellings = [unit, *abbreviations]
        plurals = [spelling + "s" for spelling in spellings if len(spelling) > 1]
        if word in spellings + plurals:
            return {unit: 1}
    return {}
