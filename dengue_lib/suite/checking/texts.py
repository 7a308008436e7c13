"""Whether two texts differ, apart from what changes at every run."""

import difflib
import math
import re

SHOWN = 12  # lines of a difference
TOLERANCE = 2e-6  # for numbers of seven digits or more: each engine keeps 1e-6
MANY_DIGITS = 7  # a number with fewer is rounded too coarsely to show an engine's error
LONGEST_LINE = 20_000  # characters: beyond this, the patterns that scan whole lines are too slow
MOST_LINES = 5000  # that difflib is given, since its time can grow with their square
LINE_WIDTH = 300  # characters shown of a line that was added or removed
CONTEXT = 200  # characters shown on each side of the first that differs
# What changes from run to run, and what stands in for it.
VOLATILE = {
    r"\x1b\[[\d;]*[A-Za-z]": "",
    r"\r\n": "\n",
    r"(?m)^.*\r(?=[^\n])": "",
    r"\b0x[0-9a-fA-F]{6,}\b": "ADDRESS",
    r"(?m)^(CPU times|Wall time): (user |total: )?[\d.]+ ?([nµμum]?s|min|h)\b.*$": r"\1: TIME",
    r"(?m)^.* per loop \(mean ± std\. dev\. of .*$": "TIME per loop",
    r"(?m)^The slowest run took .* times longer.*\n": "",
    # A progress bar
    r"(?m)^.*\[\d+:[\d:]+(<[\d:?]+)?, +[\d.?]+ ?[\w ]*(/s|s/[\w ]+)(, .*)?\]\s*$\n?": "",
    r"(?m)^\[Parallel\(n_jobs=.*\n?": "",
    r"\b\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d{3}\b": "TIME",  # of the logging module
    r"\S*ipykernel_\d+[/\\]\d+\.py": "CELL",
    r"(?m)^\S*[/\\](\w+\.py):\d+(?=: \w*Warning)": r"\1",
    r"(?<![0-9a-f])[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}(?![0-9a-f])": "ID",
    r"(?<=[\"#])T_[0-9a-f]{5}": "ID",  # of a styled table
    r"<dc:date>.*</dc:date>": "",
    r"(?<=[\"#])(m|p|image|C\d+_\d+_)[0-9a-f]{10}\b": "ID",  # in matplotlib's SVG
}
_DECIMAL = re.compile(r"(\d+\.\d+(?:[eE][+-]?\d+)?)")
# Braces around two or more items, with no colon as in a dictionary, and not after TeX's _ or ^.
_ITEM = r"""(?:'[^'\n]*'|"[^"\n]*"|\([^(){}\n]*\)|[^,:'"(){}\n])++"""
_SET = re.compile(rf"(?<![\w^}}\\$])\{{({_ITEM}(?:, {_ITEM})+)\}}")


def with_sorted_sets(text: str) -> str:
    """Sort the members of each printed set, because their order is arbitrary.

    Sets of numbers are left alone, since they may be a list in another notation.
    """
    return _SET.sub(_in_order, text)


def _in_order(match: re.Match[str]) -> str:
    """One printed set, sorted unless it holds only numbers."""
    items = [item.strip() for item in re.findall(_ITEM, match[1])]
    if all(re.fullmatch(r"[-+\d.e]+", item) for item in items):
        return match[0]
    return "{" + ", ".join(sorted(items)) + "}"


def steady(text: str) -> str:
    """The text without its times, addresses, ids and progress bars."""
    for pattern, replacement in VOLATILE.items():
        scans_whole_lines = pattern.startswith("(?m)^.*")
        if scans_whole_lines and max(map(len, text.split("\n"))) >= LONGEST_LINE:
            continue
        text = re.sub(pattern, replacement, text)
    return text


def changes(stored: str, fresh: str) -> list[str]:
    """The lines that differ, labelled; none if the texts agree."""
    if stored == fresh:
        return []
    old, new = _lines(stored), _lines(fresh)
    if len(old) == len(new):
        lines = []
        for was, now in zip(old, new, strict=True):
            if not _same(was, now):
                lines += _labelled(was, now)
    else:
        lines = _added_and_removed(old, new)
    if len(lines) > SHOWN:
        return [*lines[:SHOWN], f"... and {len(lines) - SHOWN} more lines"]
    return lines


def _lines(text: str) -> list[str]:
    """The steady text in lines, with a line for each row of a formula."""
    return steady(text).replace(r" \\ ", " \\\\\n").splitlines()


def _added_and_removed(old: list[str], new: list[str]) -> list[str]:
    """The labelled difference of two texts of unequal length."""
    labels = {"-": "stored: ", "+": "now:    "}
    difference = difflib.unified_diff(old[:MOST_LINES], new[:MOST_LINES], n=0, lineterm="")
    body = list(difference)[2:]  # the first two lines would name the files
    lines = [labels[line[0]] + line[1:LINE_WIDTH] for line in body if line[0] in labels]
    return lines or [f"{len(old)} lines were stored, and there are {len(new)} now."]


def _labelled(old: str, new: str) -> list[str]:
    """Two lines, cut to the part around their first difference."""
    first = next((i for i, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), len(old))
    shown = slice(max(0, first - CONTEXT), first + CONTEXT)
    return [f"stored: {old[shown]}", f"now:    {new[shown]}"]


def _same(old: str, new: str) -> bool:
    """Do two lines agree, but for the last digits of long numbers and the spacing that follows?"""
    if old == new:
        return True
    one, other = _DECIMAL.split(old), _DECIMAL.split(new)  # words and numbers in turn
    if [part.split() for part in one[::2]] != [part.split() for part in other[::2]]:
        return False
    numbers = [(a, b) for a, b in zip(one[1::2], other[1::2], strict=True) if a != b]
    return bool(numbers) and all(_close(a, b) for a, b in numbers)


def _close(one: str, other: str) -> bool:
    """Do two printed numbers differ only in the last of many digits?"""
    if max(_digits(one), _digits(other)) < MANY_DIGITS:
        return False
    return math.isclose(float(one), float(other), rel_tol=TOLERANCE)


def _digits(number: str) -> int:
    """How many significant digits a printed number has."""
    return len(re.split("[eE]", number)[0].replace(".", "").lstrip("0"))
