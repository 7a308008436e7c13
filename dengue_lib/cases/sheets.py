"""A file as a table of text, with its header found and its rows numbered as in the file."""

import codecs
import csv
import io
import itertools
import zipfile
from collections import Counter
from pathlib import Path

import pandas as pd

from .dates import is_date
from .errors import CaseFileError
from .numbers import is_number

LARGEST_FILE = 100_000_000  # bytes
LARGEST_WORKBOOK = 500_000_000  # bytes, unpacked
MOST_COLUMNS = 1000
TOP = 60  # rows, within which the header must stand
MOST_LABELS = 15
MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_table(path: Path, sheet: str) -> pd.DataFrame:
    if not path.is_file():
        raise CaseFileError(f"There is no file {path}.")
    if path.stat().st_size > LARGEST_FILE:
        raise CaseFileError(f"{path.name} is too large: the limit is {LARGEST_FILE // 10**6} MB.")
    content = path.read_bytes()
    is_workbook = content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    return _with_header(_workbook(content, sheet) if is_workbook else _separated(_decoded(content)))


def _workbook(content: bytes, sheet: str) -> pd.DataFrame:
    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
            if sum(part.file_size for part in parts) > LARGEST_WORKBOOK:
                raise CaseFileError(f"The workbook unpacks to over {LARGEST_WORKBOOK // 10**6} MB.")
        options = {"header": None, "dtype": str, "keep_default_na": False, "engine": "calamine"}
        sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, **options)
    except CaseFileError:
        raise
    except Exception as error:  # calamine's errors have no common base with zipfile's
        raise CaseFileError(f"The workbook cannot be opened: {error}") from None
    with_data = [
        name for name, table in sheets.items() if sum(map(_is_data, _top(table).values())) > 1
    ]
    if sheet not in sheets and (sheet or len(with_data) != 1):
        raise CaseFileError(f"Set sheet to one of: {', '.join(map(repr, with_data or sheets))}.")
    return sheets[sheet or with_data[0]]


def _decoded(content: bytes) -> str:
    """A wrong guess at a code page can only garble words, never a digit."""
    for encoding, marks in MARKS.items():
        if content.startswith(marks):
            return content.decode(encoding, errors="replace")
    start = content[:400]
    if start.count(0) > len(start) // 4:
        order = "le" if start[1::2].count(0) > start[::2].count(0) else "be"
        return content.decode(f"utf-16-{order}", errors="replace")
    if 0 in start:
        raise CaseFileError("This is neither text nor a workbook: save it as CSV or xlsx.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _separated(text: str) -> pd.DataFrame:
    """The separator is the one that cuts the most lines into the same number of fields."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")
    lines = [line for line in text[:1_000_000].split("\n")[:300] if line.strip()]
    if not lines:
        raise CaseFileError("The file is empty.")
    votes, widths = {"\x1f": len(lines) / 2}, {"\x1f": 1}  # a single column, if nothing else fits
    try:
        for separator in "\t;|, ":
            rows = csv.reader(
                (line.strip(" ") for line in lines), delimiter=separator, skipinitialspace=True
            )
            counts = Counter(map(len, rows))
            (fields, agreeing), *_ = counts.most_common()
            last_resort = separator == " " and (len(votes) > 1 or is_date(lines[-1]))
            if fields > 1 and not last_resort:
                votes[separator], widths[separator] = agreeing, max(counts)
        best = max(votes, key=lambda separator: votes[separator])
        if widths[best] > MOST_COLUMNS:
            raise CaseFileError(f"The file has more than {MOST_COLUMNS} columns.")
        options = {"keep_default_na": False, "skip_blank_lines": False, "skipinitialspace": True}
        names = range(widths[best] + 1)
        return pd.read_csv(
            io.StringIO(text), sep=best, names=names, dtype=str, index_col=False, **options
        )
    except (pd.errors.ParserError, csv.Error) as error:
        raise CaseFileError(f"The rows do not form a table: {str(error).strip()}") from None


def _top(table: pd.DataFrame) -> dict[int, list[str]]:
    rows = {i: [str(c).strip() for c in row] for i, *row in table.head(TOP).fillna("").itertuples()}
    return {i: row for i, row in rows.items() if any(row)}


def _is_data(row: list[str]) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in row)


def _below_labels(top: dict[int, list[str]]) -> dict[int, list[str]]:
    """Without rows such as "Population, 7391" above the header."""
    rows = [(i, list(filter(None, row))) for i, row in list(top.items())[:MOST_LABELS]]

    def is_label(cells: list[str]) -> bool:
        return not _is_data(cells) or (len(cells) == 2 and not _is_data(cells[:1]))

    for (i, cells), (_, below) in itertools.pairwise(rows):
        if not is_label(cells):
            break
        if len(cells) > 1 and not _is_data(cells) and not is_label(below):
            return {j: row for j, row in top.items() if j >= i}
    return top


def _with_header(table: pd.DataFrame) -> pd.DataFrame:
    """The header is the last row of words before the first rows of data."""
    top, header, run = _below_labels(_top(table)), -1, 0
    for i, row in top.items():
        run = run + 1 if _is_data(row) else 0
        header = header if run else i
        if run >= 3 or (
            run and header >= 0 and sum(map(bool, top[header])) >= max(2, sum(map(bool, row)))
        ):
            break
    names = top.get(header, [""] * table.shape[1])
    body = table.iloc[header + 1 :].fillna("").apply(lambda column: column.str.strip())
    body.index = body.index + 1
    body.columns = [
        f"column {i}" if not name or names.count(name) > 1 else " ".join(name.split())
        for i, name in enumerate(names, 1)
    ]
    filled = body != ""
    body = body.loc[filled.any(axis=1), filled.any(axis=0) | (pd.Index(names) != "")]
    if body.empty:
        raise CaseFileError("The file has no rows of data.")
    beyond = body.iloc[:, -1]
    spills = header >= 0 and beyond.name not in names and (beyond == "").any()
    if spills and beyond.str.fullmatch(r"(\d{3})?").all():
        raise CaseFileError(
            f"Row {beyond.ne('').idxmax()} has more fields than the header. "
            "Write a count such as 1,200 without its comma."
        )
    return body
