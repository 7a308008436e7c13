"""Nothing is shown that a fresh run of the notebook would not show.

A kernel keeps the variables of all cells that have run, wherever they stand. So we note the order
in which cells first run. Running one again goes back to it: what it and the later cells left
behind is out of each cell's sight until it is set anew. Nothing is deleted. A cell that needs such
a name, skips other cells, or now fails leaves a *gap*. After a gap plain Python still runs, but the
library shows one sentence instead of its output. The first cell starts a new order, so running all
cells always recovers.

A cell whose analysis does not apply to edited equations is passed over. What it would have set is
out of sight in the same way, and the cells that need it are passed over too.
"""

from __future__ import annotations

import builtins
import contextlib
import functools
import os
from typing import Any

import psutil
from IPython.core.getipython import get_ipython
from IPython.display import display

from ..dynamics.equations.errors import ModelError, SolverError, is_refusal
from . import records
from .cell import Cell

RUN_ALL = "Run all cells, from the top: this could otherwise show the results of an earlier run."
PASSED_OVER = "Passed over with your equations"


class OutOfOrder(Exception):
    """The kernel does not hold what a fresh run would hold at this cell."""

    def _render_traceback_(self) -> list[str]:
        """The line that IPython shows instead of a traceback."""
        return [str(self)]


class CellOrder:
    """The cells of one kernel in their order, kept by IPython's hooks around each cell."""

    def __init__(self, shell: Any) -> None:
        self.cell: Cell | None = None  # the one that is running
        self.run: Any = None  # the latest `Run`
        self._head, self._given = 0, set[str]()  # the cells up to it, and the values that it got
        self._shell, self._request = shell, None
        self._cells: list[Cell] = []
        self._done = 0  # so many of them lead up to the present
        self._gap: int | None = None  # running this cell again, or an earlier one, closes it
        self._left_behind: set[str] = set()
        self._lacking: set[str] = set()  # what the cells that were passed over would have set
        self._hidden: dict[str, Any] = {}
        self._succeeded: set[str] = set()  # keys of cells, as is the next
        self._showing: set[str] = set()
        self._just_passed = False
        if shell is not None and "Terminal" not in type(shell).__name__:
            shell.events.register("pre_run_cell", self._before)
            shell.events.register("post_run_cell", self._after)
            shell.set_custom_exc((NameError, ModelError, SolverError), self._explain)

    def check(self) -> None:
        """Refuse to show anything after a gap, or while a failed cell has left an older value."""
        if self.cell:
            self._showing.add(self.cell.key)
            if self._gap is not None or any(cell.missed for cell in self._cells[: self._done]):
                raise OutOfOrder(RUN_ALL)

    def is_current(self, cell: Cell | None) -> bool:
        """Does what this cell made still stand? With None, it was made outside any cell."""
        return cell is None or cell in self._cells[: self._done][: self._gap]

    def begin(self, run: Any, given: set[str], wanted: set[str]) -> None:
        """Take note of a new `Run`, unless values that its parameters cell set are out of sight."""
        lost = wanted & self._hidden.keys() & self._given
        if lost & _changed(self._cells[: self._done]) or (lost and not given):
            raise OutOfOrder(RUN_ALL)
        self.run, self._head, self._given = run, self._done, given

    def _before(self, request: Any) -> None:
        """Find the cell's place in the order, and hide what a fresh run would not have there."""
        if self._request:  # a magic such as %%capture runs a cell within the cell
            return
        self._request = request
        self.cell = cell = Cell(request.cell_id or request.raw_cell, request.raw_cell)
        place = self._place(cell, has_id=bool(request.cell_id))
        if place is None:
            place = self._done
            self._cells.insert(place, cell)
        elif place < self._done:
            self._go_back(place)
        elif place > self._done:
            self._open_gap(self._done)
        self._cells[place], self._done = cell, place + 1
        if cell.reads & self._left_behind & vars(builtins).keys() & _changed(self._cells[:place]):
            self._open_gap(place)  # hiding it would only bring out the builtin of that name
        hidden = set(self._lacking)
        if self._gap is None or cell.key in self._showing:
            hidden |= self._left_behind
        names = self._shell.user_ns
        self._hidden = {name: names.pop(name) for name in hidden if name in names}
        cell.begin(names)

    def _place(self, cell: Cell, has_id: bool) -> int | None:
        """Where it has run before. Without ids, only the head is known again, by its names."""
        if has_id:
            keys = [known.key for known in self._cells]
            return keys.index(cell.key) if cell.key in keys else None
        for place, known in enumerate([] if _runs_once() else self._cells):
            if place >= self._done and known.key == cell.key:
                return place
            alike = known.assigns and known.assigns <= cell.assigns and known.reads == cell.reads
            if alike and place < self._head:
                cell.key = known.key
                return place
        return None

    def _go_back(self, place: int) -> None:
        """Leave behind what this cell and the later ones have done."""
        undone = self._cells[place : self._done]
        # The last to run may be new cells above the first. They need none of the others.
        needed: set[str] = set()
        above: list[Cell] = []
        for start in range(len(undone) - 1, 0, -1):
            needed = needed - undone[start].assigns - undone[start].changed | undone[start].reads
            if not needed & self._shell.user_ns.keys() - self._shell.user_ns_hidden.keys():
                above = undone[start:]
        spared = _changed(above) - _changed(self._cells[:place])
        self._left_behind |= _changed(undone) - spared
        self._lacking -= {name for cell in undone for name in cell.assigns}
        if self._gap is not None and place <= self._gap:
            self._gap = None
        if place == 0:
            del self._cells[1:]

    def _open_gap(self, place: int) -> None:
        """The earliest gap counts."""
        self._gap = max(place, 0) if self._gap is None else min(self._gap, max(place, 0))

    def _after(self, result: Any) -> None:
        """Note what the cell did. The kernel reads `result` after this, which a test guards."""
        if not self._cells and result:  # the cell that imported us
            self._before(result.info)
            self._cells[0].changed |= self._cells[0].assigns
        cell, names = self.cell, self._shell.user_ns
        if not cell:
            return
        self._just_passed = bool(result) and self._passes_over(result.error_in_exec)
        if self._just_passed:
            result.error_in_exec = None
            self._lacking |= cell.assigns
        if result and result.info is not self._request:
            return
        cell.end(names)
        for unset in (self._left_behind, self._lacking, *(known.missed for known in self._cells)):
            unset -= cell.changed
        request = getattr(self._shell, "parent_header", {}).get("content", {})
        may_fail = not request.get("stop_on_error", True)  # as under the tag raises-exception
        if result and result.success:
            self._succeeded.add(cell.key)
        elif cell.key in self._succeeded:
            self._open_gap(self._done - 1)
            self._succeeded -= {cell.key} if may_fail else set()
        elif not may_fail or self._done <= self._head:
            cell.missed = cell.assigns & {*names, *self._hidden} | cell.changed
        names.update({name: value for name, value in self._hidden.items() if name not in names})
        self.cell, self._request, self._hidden = None, None, {}

    def _passes_over(self, error: BaseException | None) -> bool:
        """Is it a refusal of edited equations, or the lack of a name from such a cell?"""
        lacks = isinstance(error, NameError) and error.name in self._lacking
        return bool(self._gap is None and (lacks or is_refusal(error)) and self._is_edited())

    def _is_edited(self) -> bool:
        """Has the latest run found equations that are not the paper's?"""
        return self.run is not None and self.run.edited

    def _explain(self, shell: Any, kind: type, error: Exception, trace: Any, **_: Any) -> None:
        """Show one sentence for a cell that is passed over, or that needs a hidden name."""
        from .typeset import as_text  # which imports this module

        if self._passes_over(error):
            if not isinstance(error, NameError):
                display({"text/markdown": f"*{PASSED_OVER}.* {as_text(str(error))}"}, raw=True)
            elif not self._just_passed:
                reason = "as it builds on a part that was"
                display({"text/markdown": f"*{PASSED_OVER}, {reason}.*"}, raw=True)
            return
        if isinstance(error, NameError) and (error.name in self._hidden or self._gap is not None):
            self._open_gap(self._done - 2)  # so that the same cell, run again, is plain Python
            error = OutOfOrder(
                f"Run all cells, from the top: this run has not set {error.name} yet."
            )
        shell.showtraceback((type(error), error, trace))


def _changed(cells: list[Cell]) -> set[str]:
    """The names that these cells have set or changed."""
    return {name for cell in cells for name in cell.changed}


@functools.cache
def _runs_once() -> bool:
    """Is this a headless run, in which two cells may well be alike?"""
    with contextlib.suppress(psutil.Error):
        starter = psutil.Process(os.getppid()).cmdline()[:3]
        if any(word in " ".join(starter) for word in ("papermill", "nbconvert")):
            return True
    return records.RUNS_ONCE in os.environ


_orders = functools.cache(CellOrder)


def cell_order() -> CellOrder:
    """That of this kernel. Outside IPython there are no cells, and it refuses nothing."""
    return _orders(get_ipython())
