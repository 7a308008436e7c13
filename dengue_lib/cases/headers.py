"""Where a table's header stands, and what its words hint at."""

import itertools
import re

import pandas as pd

from .errors import CaseFileError
from .numbers import is_number
from .spellings import is_date

TOP = 60  # rows, within which the header must stand
MOST_LABELS = 15  # rows such as "Population, 7391" above it
MOST_NOTES = 200  # lines below the table
_PROSE = re.compile(r"[^\W\d]{2}:|[^\W\d]\W+[^\W\d]+\W+[^\W\d]")  # "Source:", or three words
SURELY_DATA = 3  # so many rows of data running end the search for the header

# A column's contents decide what it is. These words only settle or raise a doubt.
WEEK = re.compile(
    r"(?i)week|sem(?!est)|woche|minggu|pekan|settim|недел|[周週]|(^|[\W_]|epi)(wk|se|ew|kw)($|[\W_])"
)
SUNDAY_WEEK = re.compile(r"(?i)mmwr|cdc")
MONDAY_WEEK = re.compile(r"(?i)(^|[\W_])(iso|kw)|woche")
EPI_WEEK = re.compile(r"(?i)(^|[\W_])(epi|(se|ew)($|[\W_\d]))|semana|sem_")
ENDING = re.compile(
    r"(?i)week[\W_]*end|^w/e|enddate|(^|[\W_])(end(e|ed|ing)?|fi[nm]|hasta|until|akhir)($|[\W_])"
)
MONTH = re.compile(r"(?i)month|^m[eê]s|mois|monat|bulan|maand|месяц|月份?$")
DAY = re.compile(r"(?i)day|d[ií]a|jour|tag|giorno|dag|hari|день|日")
AGE = re.compile(r"(?i)(^|[\W_])([aâ]ge|edad|idade|alter|umur|usia|et[aà]|leeftijd)($|[\W_])")
CASES = re.compile(r"(?i)cases|casos|f(ä|ae)lle|kasus|gevallen|^casi?$")
CUMULATIVE = re.compile(r"(?i)[ck]umul|running|ytd|(^|[\W_])a?cum($|[\W_])")
YEAR_TO_DATE = re.compile(r"(?i)ytd|year[\W_]*to[\W_]*date")
STARTING = re.compile(r"(?i)start|begin|commenc|[iî]n[ií]|d[eé]but|desde|from|awal|^w/c")

Rows = dict[int, list[str]]
"""The cells of some rows, by each row's place in the grid."""


def with_header(grid: pd.DataFrame) -> pd.DataFrame:
    """The filled rows below the header, under its names, and numbered from 1 as in the file."""
    top = _below_labels(top_rows(grid))
    header = _header_row(top)
    names = top.get(header, [""] * grid.shape[1])
    body = grid.iloc[header + 1 :].fillna("").apply(lambda column: column.str.strip())
    body.index = body.index + 1
    body.columns = _distinct(names)
    filled = body != ""
    body = body.loc[filled.any(axis=1), filled.any(axis=0) | (pd.Index(names) != "")]
    body = _above_notes(body)
    if body.empty:
        raise CaseFileError("The file has no rows of data.")
    last = body.iloc[:, -1]
    if header >= 0 and last.name not in names:
        _refuse_split_thousands(last)
    return body


def _above_notes(body: pd.DataFrame) -> pd.DataFrame:
    """The table without the lines of prose at its end, if it has several columns."""
    notes = 0
    for _, *row in body.iloc[::-1].head(MOST_NOTES).itertuples():
        cells = _filled(row)
        if len(row) < 2 or len(cells) > 1 or is_data(cells) or not _PROSE.search(cells[0]):
            break
        notes += 1
    return body.iloc[: len(body) - notes]


def top_rows(grid: pd.DataFrame) -> Rows:
    """The first rows that are not empty."""
    rows = {}
    for i, *cells in grid.head(TOP).fillna("").itertuples():
        row = [str(cell).strip() for cell in cells]
        if any(row):
            rows[i] = row
    return rows


def is_data(row: list[str]) -> bool:
    """Whether a row holds a number or a date."""
    return any(is_number(cell) or is_date(cell) for cell in row)


def _filled(row: list[str]) -> list[str]:
    """The cells that are not empty."""
    return [cell for cell in row if cell]


def _is_label(cells: list[str]) -> bool:
    """Does the row hold only words, or one word and its value?"""
    return not is_data(cells) or (len(cells) == 2 and not is_data(cells[:1]))


def _below_labels(top: Rows) -> Rows:
    """The top rows, without labels such as "Population, 7391" above the header."""
    rows = [(i, _filled(row)) for i, row in top.items()][:MOST_LABELS]
    for (i, cells), (_, below) in itertools.pairwise(rows):
        if not _is_label(cells):
            break
        if len(cells) > 1 and not is_data(cells) and not _is_label(below):
            return {j: row for j, row in top.items() if j >= i}
    return top


def _header_row(top: Rows) -> int:
    """The last row of words before the first rows of data; -1 if there is none."""
    header, rows_of_data = -1, 0
    for i, row in top.items():
        if not is_data(row):
            header, rows_of_data = i, 0
            continue
        rows_of_data += 1
        if rows_of_data >= SURELY_DATA:
            break
        if header >= 0 and len(_filled(top[header])) >= max(2, len(_filled(row))):
            break  # the words are as wide as the data, so they are no title
    return header


def _distinct(names: list[str]) -> list[str]:
    """The headers, with "column 3" for one that is empty or repeated."""
    distinct = []
    for number, name in enumerate(names, 1):
        if name and names.count(name) == 1:
            distinct.append(" ".join(name.split()))
        else:
            distinct.append(f"column {number}")
    return distinct


def _refuse_split_thousands(beyond: pd.Series) -> None:
    """Refuse a file in which the comma of a count such as 1,200 has made an extra column."""
    if (beyond == "").any() and beyond.str.fullmatch(r"(\d{3})?").all():
        raise CaseFileError(
            f"Row {beyond.ne('').idxmax()} has more fields than the header. "
            "Write a count such as 1,200 without its comma."
        )
