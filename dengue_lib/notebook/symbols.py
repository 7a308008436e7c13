"""The warning that a name which held a symbol now holds a number.

A formula typed with that name gets the number, so its verdict can be wrong. As a notebook may
reuse a name on purpose, nothing is changed or withheld, and the regression check ignores this.
"""

import ast
import functools
import numbers
from collections.abc import Sequence
from typing import Any

import sympy as sp
from IPython.core.getipython import get_ipython
from IPython.display import display

from . import records
from .injected import names_in, parsed
from .magics import without_magics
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
        """Start watching again for a new `Run`, and erase the warnings shown so far."""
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
        lost = {name for name in self.symbols if _is_number(names.get(name))}
        self.numbers |= lost
        self.symbols -= lost
        for name, value in names.items():
            is_new = isinstance(value, sp.Symbol) and name[0] != "_" and name not in self.symbols
            if is_new and (name == value.name or not _is_loop_variable(name, names.get("In", []))):
                self.symbols.add(name)
        # In Run All, a new table and then all its values come just before a new Run.
        is_restart = any(
            names.get(name) is not table and self.symbols.isdisjoint(row.variable for row in table)
            for name, table in self.tables.items()
        )
        if lost and not is_restart:
            words = {"text/markdown": _warning(lost)}
            self.shown.append(display(words, raw=True, metadata=RECORD, display_id=True))

    def remind(self) -> None:
        """Repeat the warning beside a verdict, if a number has replaced a symbol."""
        if self.numbers:
            publish(_warning(self.numbers), RECORD)


def _is_number(value: Any) -> bool:
    """Is it a number of Python or NumPy, or an exact one of SymPy, such as log(2)/5?"""
    return isinstance(value, numbers.Number) or (isinstance(value, sp.Expr) and value.is_number)


def _is_loop_variable(name: str, history: Sequence[str]) -> bool:
    """Does the last cell that sets this name do so only in a `for`? No formula relies on it."""
    for cell in reversed(history):
        in_loops, elsewhere = _names_set(cell)
        if name in in_loops | elsewhere:
            return name not in elsewhere
    return False


@functools.lru_cache(maxsize=1000)
def _names_set(cell: str) -> tuple[set[str], set[str]]:
    """The names that a cell sets as the variables of loops, and those that it sets otherwise."""
    in_loops: set[str] = set()
    elsewhere: set[str] = set()
    waiting: list[ast.AST] = [without_magics(parsed(cell).body)]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.For):
            in_loops |= names_in(node.target, ast.Store)
            waiting += [*node.body, *node.orelse]
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            elsewhere.add(node.id)
        elif not isinstance(node, ast.FunctionDef | ast.comprehension):  # whose names are local
            waiting += ast.iter_child_nodes(node)
    return in_loops, elsewhere


def _warning(names: set[str]) -> str:
    """What has happened to these names, and what to do."""
    listed = ", ".join(f"`{name}`" for name in sorted(names))
    return (
        f"**A number has taken the place of a symbol: {listed}.** Formulas and verdicts can now be "
        "wrong. If you ran the parameters cell, run all cells. If the number is your own, give it "
        "another name first."
    )


watch = _Watch()
