"""One cell as a date, a week or a month, however it is spelled."""

import re
import unicodedata
from typing import NamedTuple

from .words import FILLERS, MONTH_OF, WEEK, is_weekday

TIME = r"(?i)[T\s,]+\d{1,2}:\d\d.*$"
_WEEK = re.compile(rf"(\d{{4}})\W*{WEEK}\W*(\d{{1,2}})|{WEEK}\W*(\d{{1,2}})\W+(\d{{4}})")
_EASTERN_WEEK = re.compile(r"(\d{4})[年년]?\W*第?(\d{1,2})\W*[周週주]")
_RANGE = re.compile(r"(.{8,}?)\s+(?:-|–|to|al?|au|bis)\s+.{8,}")
LONGEST = 80  # characters that are read: this keeps the patterns quick on a cell of prose
FIRST_YEAR, LAST_YEAR = 1800, 2200  # a number outside these is no year
PIVOT = 68  # the last two-digit year of this century, as in strptime's %y


class Parts(NamedTuple):
    """`kind` is "day", "week", "month", or "either" if day and month could be swapped.

    `first` and `second` are the month and the day; the week; or, for "either", as they are written.
    `unknown` is a word that was not understood, beside a date that is whole without it.
    """

    kind: str
    year: int
    first: int
    second: int = 1
    unknown: str = ""


def parse(text: str) -> Parts | None:
    """The parts of a date in a plausible year. Whether the calendar has that day is not checked."""
    parts = _parts(text[:LONGEST])
    if parts and FIRST_YEAR <= parts.year <= LAST_YEAR:
        return parts
    return None


def is_date(text: str) -> bool:
    """Whether a cell is spelled like a date, a week or a month."""
    return parse(text) is not None


def _parts(text: str) -> Parts | None:
    """The parts of any spelling. A range stands for its start."""
    span = _RANGE.fullmatch(text)
    if span:
        return _parts(span[1])
    plain = _plain(text)
    week = _WEEK.fullmatch(plain)
    if week:  # the year stands before or after it
        return Parts("week", int(week[1] or week[4]), int(week[2] or week[3]))
    week = _EASTERN_WEEK.fullmatch(plain)
    if week:
        return Parts("week", int(week[1]), int(week[2]))
    return _with_words(plain)


def _with_words(plain: str) -> Parts | None:
    """A date whose month is its last word, or a figure. Only a whole day may have other words."""
    words = [word for word in re.findall(r"[^\W\d_]+", plain) if word not in FILLERS]
    named = bool(words) and words[-1] in MONTH_OF
    parts = _with_named_month(plain, MONTH_OF[words.pop()]) if named else _in_figures(plain)
    if not parts or not words:
        return parts
    if parts.kind == "month":  # in "1 декабря 2011", the 1 is no month
        return None
    unknown = [word for word in words if not is_weekday(word)]
    if not unknown:
        return parts
    if len(unknown) > 1 or (unknown[0].isascii() and not named):  # as in "Updated 2012-03-01"
        return None
    return parts._replace(unknown=unknown[0])


def _plain(text: str) -> str:
    """The text in lower case, without the time of day, accents or a spreadsheet's quotes."""
    decomposed = unicodedata.normalize("NFKD", re.sub(TIME, "", text).lower())
    bare = "".join(c for c in decomposed if not unicodedata.combining(c))
    return unicodedata.normalize("NFC", bare).strip("'\"= ")


def _figures(plain: str) -> tuple[list[int], list[int]]:
    """The numbers in a text, and how many digits each has."""
    digits = re.findall(r"\d+", plain)
    return list(map(int, digits)), list(map(len, digits))


def _with_named_month(plain: str, month: int) -> Parts | None:
    """Spellings such as "sep 2011", "sep-11" and "1 sep 2011"."""
    figures, sizes = _figures(plain)
    if sizes == [4]:
        return Parts("month", figures[0], month)
    if re.fullmatch(r"[a-z]+\.?-\d\d", plain):  # as spreadsheets write a month
        return Parts("month", _full(figures[0]), month)
    if len(sizes) != 2 or min(sizes) > 2:
        return None
    if sizes[0] == 4:
        year, day = figures
    else:
        day, year = figures
    return Parts("day", _full(year), month, day)


def _in_figures(plain: str) -> Parts | None:
    """Spellings such as 20110901, 2011-09-01, 01/09/11 and 2011-09."""
    figures, sizes = _figures(plain)
    if sizes == [8] and plain.isdigit():
        year, month_day = divmod(figures[0], 10_000)
        return Parts("day", year, month_day // 100, month_day % 100)
    if len(sizes) == 3 and sizes[0] == 4 and max(sizes[1:]) <= 2:
        return Parts("day", figures[0], figures[1], figures[2])
    if len(sizes) == 3 and max(sizes[:2]) <= 2 and sizes[2] in (2, 4):
        return Parts("either", _full(figures[2]), figures[0], figures[1])
    if sorted(sizes) in ([1, 4], [2, 4]) and not re.search("[.,]", plain):  # 2011.5 is a number
        return Parts("month", max(figures), min(figures))
    return None


def _full(year: int) -> int:
    """A year with its century."""
    if year > 99:
        return year
    if year > PIVOT:
        return 1900 + year
    return 2000 + year
