"""Counts as people and spreadsheets write them."""

import re
import unicodedata

import numpy as np
import pandas as pd

from .errors import CaseFileError

DASHES = {"-", "--", "–", "—"}
ERRORS = {"#ref!", "#div/0!", "#value!", "#name?", "#num!", "#null!"}  # of a spreadsheet
MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nd", "s/d", "?", "."}
MISSING |= DASHES | ERRORS
_AS_WRITTEN = {"NaN", *MISSING, *map(str.upper, MISSING), *map(str.title, MISSING)}
SAMPLE = 300  # cells
# Thousands, set apart by the same mark throughout: 1,234,567 or 1 234,00.
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([ ,.'’])\d{3}(\1\d{3})*([.,]0+)?")


def _plain(text: str) -> str:
    """The text with ordinary digits and signs, and without a spreadsheet's quotes."""
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip("'\"= ")


def _value(text: str, grouped: bool) -> float:
    """The number in a cell: NaN for a missing count, and infinity for any other text."""
    text = _plain(text)
    if text.lower() in MISSING:
        return np.nan
    match = _GROUPED.fullmatch(text)
    if grouped and match:
        text = text.replace(match[1], "")
    if "_" in text:  # float() would read 1_2 as 12
        return np.inf
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.inf


def is_number(text: str) -> bool:
    """Whether a cell holds a finite number."""
    return bool(np.isfinite(_value(text, grouped=True)))


def sample(column: pd.Series) -> pd.Series:
    """The first cells that are not missing, by which a column is judged."""
    return column[~column.isin(_AS_WRITTEN)].head(SAMPLE)


def is_blank(column: pd.Series) -> pd.Series:
    """Which cells are empty or a dash. "NA" is not: it says that the count is unknown."""
    return column.isin({"", *DASHES})


def is_numeric(column: pd.Series) -> bool:
    """Is most of what is filled in a number, or a hidden one such as <5?"""
    values = np.array([_value(text.lstrip("<>≤≥="), grouped=True) for text in sample(column)])
    return bool(np.isfinite(values).sum() > np.isinf(values).sum())


def numbers(column: pd.Series) -> pd.Series:
    """Convert a column of text to numbers.

    Counts are whole, so 1,234 and 1.234 both mean 1234, unless all are written like 5.000.
    """
    codes, texts = pd.factorize(column)
    quick = pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float, copy=True)
    filled = texts[~texts.str.lower().isin(MISSING)]
    grouped = not filled.str.fullmatch(r"\d+[.,]000").all()
    # pandas reads most cells. Left are those it cannot, and those like 1.234 that it may misread.
    for i in np.flatnonzero(np.isnan(quick) | texts.str.contains(r"\.\d{3}$")):
        quick[i] = _value(texts[i], grouped)
    return pd.Series(quick[codes], column.index, name=column.name)


def doubt_of_thousands(column: pd.Series, decimal_mark: str) -> str:
    """A doubt, if what is read as a mark of thousands is the decimal mark in such a file."""
    if not decimal_mark:
        return ""
    either = column.str.fullmatch(rf"[1-9]\d{{0,2}}[{decimal_mark}]\d{{3}}")
    large = either & (numbers(column) >= 1000)
    if not large.any():
        return ""
    row = large.idxmax()
    return (
        f"Row {row}, column {column.name!r}: {column[row]!r} is read as "
        f"{column[row].replace(decimal_mark, '')}. If it has decimals, the column holds no counts: "
        "set column to another."
    )


def doubt_of_errors(column: pd.Series) -> str:
    """A doubt, if a formula of the spreadsheet has failed."""
    failed = column[column.str.lower().isin(ERRORS)]
    if failed.empty:
        return ""
    return (
        f"Row {failed.index[0]}, column {column.name!r}: {failed.iloc[0]} is read as an unknown "
        f"count. Cells with such an error: {len(failed):,}."
    )


def counts(column: pd.Series) -> pd.Series:
    """A column as whole numbers that are not negative, with NaN where missing."""
    values = numbers(column)
    problems = {
        "is no number. Leave a missing count empty": np.isinf(values),
        "is negative. Correct it, or leave it empty if it stands for a missing count": values < 0,
        "is no whole number of cases. Set column to one that holds counts": values % 1 > 0,
    }
    for words, wrong in problems.items():
        if wrong.any():
            row = wrong.idxmax()
            raise CaseFileError(f"Row {row}, column {column.name!r}: {column[row][:40]!r} {words}.")
    return values
