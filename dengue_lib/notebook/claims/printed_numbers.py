"""The comparison of printed numbers with ours, to the precision with which they are printed."""

from __future__ import annotations

import cmath
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import pandas as pd

from ..typeset import IMAGINARY_NOISE, as_text, digits
from .checks import WORST_FIRST, Check, worst_verdict

TIE = 1e-7  # of the last digit's unit: a value halfway between two may be rounded either way
COMPLEX = re.compile(r"(?:(?P<real>.*?[\d.])(?=[-+±]))?(?P<sign>[-+±]?)(?P<imag>[^-+±].*?)\*?[ij]")
RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
TIMES_TEN = re.compile(rf"(?:[×x·*]10\^?|[eE])([-+]?\d+|[-⁺⁻]?[{RAISED}]+)")
# A PDF flattens 2×10⁵ to 2×105, and spaces digits. What else such a text may mean:
WITHOUT_A_POWER: dict[str, Any] = {
    r"(?<![\d.])(\d+)\s*·\s*(1\s*0\s*\d+)": r"\1.\2",  # a decimal with a raised point
    r"\s*[×x·*]\s*1(00+)": lambda found: f"e{len(found[1])}",  # a plain product
}
OTHER_READINGS: dict[str, Any] = {
    **WITHOUT_A_POWER,
    r"^10\s+(\d\d?)$": r"1e\1",  # a bare power
    r"(?<!\d{3})(?<=\d)\s+\d\d?$": "",  # a number with the mark of a footnote
}
POINT_AFTER_ZERO = re.compile(r"(?<![\d.])(0+)·(?=\d)")  # nobody prints 0 times a number
SAME_SIZE = 2  # the factor within which our value speaks for one reading of a text
UNCLEAR = {
    "·": "a raised point may mark decimals or a product: write 2·5 as 2.5 or as 10",
    **dict.fromkeys(f"^{RAISED}", "a bare power has no last digit: write 10⁵ as 1e5 or as 1.00e5"),
    ",": "a comma may mark thousands or decimals: write 4,545 as 4545 or as 4.545",
    "/": "a fraction has no last digit: compare it by Identity",
    "±": "± may be an error bar or two values: check each number on its own",
}


class Digits(Check):
    """Does a number agree with ours to the printed precision?

    It is reproduced within half a unit of its last digit, approximate within one unit, and
    otherwise an erratum.

    Parameters
    ----------
    what : str
        What the number is.
    printed : str
        As text, such as "0.950", "4.2 × 10⁻³", "78%" or "-0.02 ± 0.06i". Every digit counts, so
        write a rounded 36000 as "3.6e4". Any other form, such as "10⁵", is refused.
    computed : float or complex
        Our value; for a percentage, the share, as in 0.78.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If `printed` is no number in text, or if `computed` is not finite, or is complex beside a
        real number. Also if the text has two readings with different verdicts, as "2·105" has for
        2.105. It counts as 2e5 only if `computed` is of that size.

    Examples
    --------
    >>> from dengue_lib.notebook import Digits
    >>> [Digits("R0", printed, 2 / 3).verdict for printed in ("0.67", "0.66", "0.670")]
    ['reproduced', 'approximate', 'erratum']
    """

    def __init__(self, what: str, printed: str, computed: complex) -> None:
        if not isinstance(printed, str):  # only text keeps the zeros at its end
            raise ValueError(f'{what}: give the printed number as text, like "0.950".')
        text, value = _as_decimal(printed), complex(computed)
        parts = COMPLEX.fullmatch(text)
        is_complex = abs(value.imag) > IMAGINARY_NOISE * abs(value)
        if not parts:
            _judged(what, text.removesuffix("%"), 0)  # a text that is unclear is named first
        if not cmath.isfinite(value) or (is_complex and not parts):
            raise ValueError(f"{what}: our own value is {computed}, which can judge nothing.")
        self.evidence = "number"
        if parts:
            imag = _judged(what, parts["imag"], abs(value.imag))
            real = _judged(what, parts["real"] or f"{0 * Decimal(parts['imag'])}", value.real)
            self.verdict, shown = min(real, imag, key=WORST_FIRST.index), digits(value)
            is_conjugate = parts["sign"] != "±" and (parts["sign"] == "-") != (value.imag < 0)
            if is_conjugate and is_complex and self.verdict != "erratum":
                self.verdict, shown = "undetermined", f"{shown}, its conjugate: write ± for a pair"
        else:
            number, percent = text.removesuffix("%"), "%" * text.endswith("%")
            ours = value.real * (100 if percent else 1)
            self.verdict = _judged(what, number, ours)
            shown = digits(ours, max(6, len(Decimal(number).as_tuple().digits) + 1)) + percent
            as_it_stands = _judged(what, number, value.real)
            if self.verdict == "erratum" and as_it_stands != "erratum":
                raise ValueError(f"{what}: is {computed} a percentage? Give the share, as in 0.78.")
        if other := _rival_reading(what, printed, computed, self.verdict):
            raise ValueError(f"{what}: {printed!r} is unclear: write {text} or {other}.")
        self.rows = [(as_text(what), as_text(printed), shown)]


class Table(Check):
    """Does each number of a printed table agree, as in `Digits`? The worst gives the verdict.

    Parameters
    ----------
    what : str
        Such as "Table 2".
    printed : mapping
        {row: "0.80"} or {row: {column: "0.80"}}.
    computed : mapping, Series or DataFrame
        Our values, with the same rows and columns, or more.

    Attributes
    ----------
    verdict, evidence, rows, proved
        As for every check: see `Claims.check`.

    Raises
    ------
    ValueError
        If the printed table is empty, or has a cell that ours lacks; and as `Digits` does.

    Examples
    --------
    >>> from dengue_lib.notebook import Table
    >>> check = Table("Table 2", {"S": "0.33", "I": "0.76"}, {"S": 1 / 3, "I": 2 / 3})
    >>> check.verdict, [part.verdict for part in check.parts()]
    ('erratum', ['reproduced', 'erratum'])
    """

    def __init__(self, what: str, printed: Any, computed: Any) -> None:
        theirs, ours = _cells(printed), _cells(computed)
        if not theirs:
            raise ValueError(f"{what}: the printed table is empty.")
        if missing := [", ".join(key) for key in theirs if key not in ours]:
            raise ValueError(f"{what}: nothing was computed for {missing[0]}.")
        self._parts: list[Check] = [
            Digits(", ".join([what, *key]), text, ours[key]) for key, text in theirs.items()
        ]
        self.verdict = worst_verdict(self._parts)
        self.evidence = "number"
        self.rows = [row for part in self._parts for row in part.rows]

    def parts(self) -> list[Check]:
        """A `Digits` for each number, which a claim lists with its own verdict."""
        return self._parts


def _cells(table: Any) -> dict[tuple[str, ...], Any]:
    """Each value of a nested table under its path, such as (row, column)."""
    if isinstance(table, pd.DataFrame):
        table = table.to_dict("index")
    if not hasattr(table, "items"):
        return {(): table}
    return {(str(name), *key): v for name, row in table.items() for key, v in _cells(row).items()}


def _rival_reading(what: str, printed: str, computed: complex, verdict: str) -> str | None:
    """Another way to read the text, under which this verdict would be wrong."""
    printed = POINT_AFTER_ZERO.sub(r"\1.", printed.strip())
    readings = OTHER_READINGS if verdict == "erratum" else WITHOUT_A_POWER
    for other in sorted({re.sub(*reading, printed) for reading in readings.items()} - {printed}):
        if Digits(what, other, computed).verdict == verdict:
            continue
        is_settled = _has_size(printed, computed) and not _has_size(other, computed)
        if verdict == "erratum" or not is_settled:
            return other
    return None


def _has_size(printed: str, computed: complex) -> bool:
    """Is the printed number about as large as ours?"""
    text = _as_decimal(printed)
    if parts := COMPLEX.fullmatch(text):
        size = abs(complex(float(parts["real"] or 0), float(parts["imag"])))
    else:
        size = abs(float(text.removesuffix("%"))) / (100 if text.endswith("%") else 1)
    return size / SAME_SIZE <= abs(complex(computed)) <= size * SAME_SIZE


def _judged(what: str, printed: str, value: float) -> str:
    """The verdict on one real number, by the unit of its last digit."""
    try:
        number = Decimal(printed)
        miss = abs(value - float(number)) / 10.0 ** int(number.as_tuple().exponent) - TIE
    except (InvalidOperation, ValueError, OverflowError):
        reasons = [reason for sign, reason in UNCLEAR.items() if sign in printed]
        reasons.append('it is no number such as "0.950", "3.6e4", "78%" or "-0.02+0.06i"')
        raise ValueError(f"{what}: {printed!r} is unclear, as {reasons[0]}.") from None
    if miss <= 0.5:
        return "reproduced"
    return "approximate" if miss <= 1 else "erratum"


def _as_decimal(printed: str) -> str:
    """A number as pasted from a PDF, such as "−4.2 × 10⁻³", in the form that Python reads.

    What is none of the known forms is left standing, and so is refused.
    """
    plain = "".join(printed.translate(str.maketrans("−–‐", "---", "{}")).split())
    plain = POINT_AFTER_ZERO.sub(r"\1.", plain)
    lowered = str.maketrans(f"⁺⁻{RAISED}", "+-0123456789")
    return TIMES_TEN.sub(lambda found: "e" + found[1].translate(lowered), plain)
