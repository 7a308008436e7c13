"""A file as a table of text, with its header found and its rows numbered as in the file."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from .errors import THROUGH_PANDAS, CaseFileError
from .headers import TOP, is_data, top_rows, with_header
from .spellings import is_date

LARGEST_FILE = 100_000_000  # bytes
LARGEST_WORKBOOK = 500_000_000  # bytes, unpacked
MOST_COLUMNS = 1000
SAMPLE_LINES, SAMPLE_CHARACTERS = 300, 1_000_000  # by which the separator is judged
SAMPLE_BYTES = 400  # by which the encoding is judged
NO_SEPARATOR = "\x1f"  # a control character, which leaves a single column
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # how xlsx (a zip file) and xls begin
XLSX = "xl/workbook.xml"
WORKBOOK_PARTS = {XLSX, "xl/workbook.bin", "content.xml"}  # of xlsx, xlsb and ods
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|([^\x00-\x7f].?){4}")  # no western word has so many accents
# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


class Sheet(NamedTuple):
    """A file's cells as text under their headers, and what its form says about them."""

    table: pd.DataFrame
    decimal_mark: str = ""
    from_1904: bool = False
    doubt: str = ""
    hides_errors: bool = False
    """Whether a cell with an error, such as #REF!, looks empty."""


def read_table(path: Path, sheet: str, encoding: str) -> Sheet:
    """The table in a CSV file or a workbook."""
    if not path.is_file():
        raise CaseFileError(f"There is no file {path}.")
    if path.stat().st_size > LARGEST_FILE:
        raise CaseFileError(f"{path.name} is too large: the limit is {LARGEST_FILE // 10**6} MB.")
    content = path.read_bytes()
    if content.startswith(WORKBOOK_MARKS):
        parts = _parts(content)
        from_1904 = re.search(rb"date1904=.(1|true)", parts.get(XLSX, b""))  # as on an old Mac
        table = with_header(_workbook(_with_errors_as_text(parts) or content, sheet))
        return Sheet(table, from_1904=bool(from_1904), hides_errors=XLSX not in parts)
    text, doubt = _decoded_as(content, encoding) if encoding else _decoded(content), ""
    if not encoding and not _is_unicode(content) and _GARBLED.search(text[:SAMPLE_CHARACTERS]):
        doubt = "The file's words look garbled. Set encoding, as to big5, gbk, cp874 or cp1251."
    grid, separator = _separated(text)
    return Sheet(with_header(grid), {",": ".", ";": ","}.get(separator, ""), doubt=doubt)


def _parts(content: bytes) -> dict[str, bytes]:
    """The files inside a workbook that is a zip archive; none for an xls file."""
    if not content.startswith(b"PK"):
        return {}
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            raise CaseFileError("This is a zip archive, and no workbook: unpack it first.")
        if sum(part.file_size for part in archive.infolist()) > LARGEST_WORKBOOK:
            raise CaseFileError(f"The workbook unpacks to over {LARGEST_WORKBOOK // 10**6} MB.")
        return {name: archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, RuntimeError) as error:  # the last is for a password
        raise CaseFileError(f"The workbook cannot be opened: {error}") from None


def _with_errors_as_text(parts: dict[str, bytes]) -> bytes:
    """An xlsx workbook whose error cells are texts, since calamine would hand them over empty."""
    if not any(b't="e"' in part for part in parts.values()):
        return b""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(rb'(<(?:\w+:)?c [^>]*t=)"e"', rb'\1"str"', part))
    return packed.getvalue()


def _workbook(content: bytes, sheet: str) -> pd.DataFrame:
    """The sheet of that name, or else the only one with data, as a grid of cells."""
    try:
        options = {"header": None, "dtype": object, "keep_default_na": False, "engine": "calamine"}
        sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, **options)
    except Exception as error:  # calamine's errors have no common base with pandas's
        raise CaseFileError(f"The workbook cannot be opened: {error}") from None
    if sheet in sheets:
        return sheets[sheet].map(_as_text)
    with_data = [name for name, table in sheets.items() if _has_data(table.head(TOP).map(_as_text))]
    with_data = with_data or list(sheets)
    if sheet or len(with_data) != 1:
        raise CaseFileError(f"Set sheet to one of: {', '.join(map(repr, with_data))}.")
    return sheets[with_data[0]].map(_as_text)


def _as_text(cell: object) -> str:
    """A typed cell, spelled so that it can be read in one way only: 8.125 is no 8,125."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, float) and re.search(r"\.\d{3}$", str(cell)):
        return f"{cell}0"
    return str(cell)


def _has_data(table: pd.DataFrame) -> bool:
    """Whether a sheet has two rows of data, or more, near its top."""
    return len([row for row in top_rows(table).values() if is_data(row)]) > 1


def _decoded_as(content: bytes, encoding: str) -> str:
    """The text in the encoding that the caller names."""
    try:
        return content.decode(encoding)
    except LookupError:
        raise CaseFileError(f"encoding must be one such as big5, not {encoding!r}.") from None
    except ValueError as error:
        raise CaseFileError(f"The file is not in {encoding}: set another encoding.") from error


def _is_unicode(content: bytes) -> bool:
    """Whether the encoding is known from the file itself, and not guessed."""
    if 0 in content[:SAMPLE_BYTES] or content.startswith(MARKS["utf-16"]):
        return True
    return "\N{REPLACEMENT CHARACTER}" not in content.decode(errors="replace")


def _decoded(content: bytes) -> str:
    """Decode a file as Unicode if possible, and otherwise as Windows-1252.

    A wrong guess at the code page can garble words, but never a digit.
    """
    for encoding, marks in MARKS.items():
        if content.startswith(marks):
            return content.decode(encoding, errors="replace")
    start = content[:SAMPLE_BYTES]
    if start.count(0) > len(start) // 4:  # UTF-16 without a mark: every other byte is zero
        order = "le" if start[1::2].count(0) > start[::2].count(0) else "be"
        return content.decode(f"utf-16-{order}", errors="replace")
    if 0 in start:
        raise CaseFileError("This is neither text nor a workbook: unpack it, or save it as CSV.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _separated(text: str) -> tuple[pd.DataFrame, str]:
    """Text as a grid of cells, with a row for each line; and its separator."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
    text = text.rstrip("\x1a\0")  # DOS's mark for the end of a file, and padding
    lines = [line for line in text[:SAMPLE_CHARACTERS].split("\n")[:SAMPLE_LINES] if line.strip()]
    if not lines:
        raise CaseFileError("The file is empty.")
    try:
        separator, width = _separator(lines)
        if width > MOST_COLUMNS:
            raise CaseFileError(f"The file has more than {MOST_COLUMNS} columns. {THROUGH_PANDAS}")
        grid = pd.read_csv(
            io.StringIO(text),
            sep=separator,
            names=range(width + 1),  # a spare column shows a later row that has a field too many
            dtype=str,
            index_col=False,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, csv.Error) as error:
        raise CaseFileError(
            f"The rows do not form a table: {str(error).strip()} {THROUGH_PANDAS}"
        ) from None
    return grid, separator


def _separator(lines: list[str]) -> tuple[str, int]:
    """The separator that cuts the most lines into equally many fields, and the widest line's."""
    stripped = [line.strip(" ") for line in lines]
    with_digits = [i for i, line in enumerate(lines, 1) if re.search(r"\d", line)]
    end = max(with_digits, default=len(lines))  # notes below the table have no vote
    votes, widths = {NO_SEPARATOR: end / 2}, {NO_SEPARATOR: 1}
    for separator in "\t;|, ":
        lengths = list(map(len, csv.reader(stripped, delimiter=separator, skipinitialspace=True)))
        fields, agreeing = Counter(lengths[:end]).most_common(1)[0]
        if separator == " " and (len(votes) > 1 or is_date(lines[end - 1])):
            continue  # a space is the last resort, and "1 May 2011" is one field
        if fields > 1:
            votes[separator], widths[separator] = agreeing, max(lengths)
    best = max(votes, key=lambda separator: votes[separator])
    return best, widths[best]
