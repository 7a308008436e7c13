"""The marks that a worker prints around each cell, and how a message names a cell."""

from collections.abc import Mapping
from typing import Any

CELL_BEGUN = "dengue: cell begun"
CELL_DONE = "dengue: cell done"
OPENING_LENGTH = 60  # characters by which a message names a cell


def cells_done(log: str) -> int:
    """How many cells a worker has finished."""
    return log.count(CELL_DONE)


def is_in_a_cell(log: str) -> bool:
    """Has the worker begun a cell that it has not finished?"""
    return log.count(CELL_BEGUN) > cells_done(log)


def last_message(log: str) -> str:
    """The last line that a worker printed, other than its marks."""
    for line in reversed(log.splitlines()):
        if line.strip() and line not in (CELL_BEGUN, CELL_DONE):
            return line
    return "papermill failed"


def opening(cell: Mapping[str, Any]) -> str:
    """The start of a cell's first line, in quotes."""
    return repr("".join(cell["source"]).strip().split("\n")[0][:OPENING_LENGTH])
