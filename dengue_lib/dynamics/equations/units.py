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
SHORT = {"second": "s sec", "minute": "min", "hour": "h hr", "day": "d", "week": "wk"}
SHORT |= {"month": "mo mth", "year": "y yr annum"}
SPELLINGS = {
    spelling + plural: word
    for word, short in SHORT.items()
    for spelling in (word, *short.split())
    for plural in ("", "s")[: 1 + (len(spelling) > 1)]
}
SPELLINGS |= {"daily": "/day", "weekly": "/week", "monthly": "/month", "yearly": "/year"}
_PLAIN = str.maketrans("⁻−–¹²³[]", "---123()", "{}$")
_TOKEN = re.compile(r"[()/]|[^\W\d_]+|(?:\^|\*\*)\s*\(\s*-?\d+\s*\)|(?:\^|\*\*)?\s*-?\s*\d+")


def powers_of_time(text: str) -> dict[str, int]:
    """Every other word counts things. All that follows a slash is below it, up to a bracket."""
    plain = re.sub(r"\bper\b", "/", text.lower().translate(_PLAIN))
    tokens = _TOKEN.findall(re.sub(r"\\[a-z]+", " ", plain))
    if tokens.count("(") != tokens.count(")"):
        raise ModelError(f"The brackets of the unit {text!r} do not match.")
    return {word: power for word, power in _product(tokens).items() if power}


def _product(tokens: list[str]) -> Counter[str]:
    powers: Counter[str] = Counter()
    sign = 1
    while tokens and (token := tokens.pop(0)) != ")":
        if token == "/":
            sign = -1
            continue
        word = SPELLINGS.get(token, "")
        factor = _product(tokens) if token == "(" else {word.lstrip("/"): 1 - 2 * ("/" in word)}
        exponent = 1
        if tokens and re.match(r"[\^*\d]|\s*-", tokens[0]):
            exponent = int(re.sub(r"[^-\d]", "", tokens.pop(0)))
        powers.update({name: sign * exponent * power for name, power in factor.items() if name})
    return powers
