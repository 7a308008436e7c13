"""The warning that a name which held a symbol now holds a number.

A formula typed with that name gets the number, so its verdict can be wrong. As a notebook may
reuse a name on purpose, nothing is changed or withheld, and the regression check ignores this.
"""

import numbers
from typing import Any

import sympy as sp
from IPython.core.getipython import get_ipython
from IPython.display import display

from . import records
from .parameters import Parameters
from .typeset import publish

RECORD = records.metadata("warning")


class _Watch:
    """Looks at the kernel's names after each cell, from one `Run` to the next."""

    def __init__(self) -> None:
        self.symbols: set[str] = set()
        self.numbers: set[str] = set()  # that were symbols; formulas made since may still hold them
        self.tables: dict[str, Parameters] = {}
        self.shown: list[Any] = []

    def begin(self, table: Parameters) -> None:
        """Start afresh, and take back the warnings that asked for this."""
        if not (shell := get_ipython()):
            return
        for warning in self.shown:
            warning.update({"text/markdown": ""}, raw=True, metadata=RECORD)
        self.symbols, self.numbers, self.shown = set(), set(), []
        self.tables = {name: table for name, value in shell.user_ns.items() if value is table}
        shell.events.register("post_run_cell", self.after_cell)  # IPython adds it only once

    def after_cell(self, result: Any) -> None:
        """Warn under the cell that did it. A tool's own requests stay out of the history."""
        if not (shell := get_ipython()) or result is None or not result.info.store_history:
            return
        names = shell.user_ns
        lost = {name for name in self.symbols if isinstance(names.get(name), numbers.Number)}
        self.numbers |= lost
        self.symbols -= lost
        self.symbols |= {n for n, x in names.items() if isinstance(x, sp.Symbol) and n[0] != "_"}
        # In Run All, a new table and then all its values come just before a new Run.
        is_restart = any(
            names.get(name) is not table and self.symbols.isdisjoint(row.variable for row in table)
            for name, table in self.tables.items()
        )
        if lost and not is_restart:
            words = {"text/markdown": _warning(lost)}
            self.shown.append(display(words, raw=True, metadata=RECORD, display_id=True))

    def remind(self) -> None:
        """Say it again, with a verdict."""
        if self.numbers:
            publish(_warning(self.numbers), RECORD)


def _warning(names: set[str]) -> str:
    """What has happened to these names, and what to do."""
    listed = ", ".join(f"`{name}`" for name in sorted(names))
    return (
        f"**A number has taken the place of a symbol: {listed}.** Formulas and verdicts can now be "
        "wrong. If you ran the parameters cell, run all cells. If the number is your own, give it "
        "another name first."
    )


watch = _Watch()
