"""nbval's notebook and cell, with our observer in the kernel and our comparison of outputs.

These classes are internal to nbval, so pyproject.toml bounds its version, and a test lists
the methods that we build on.
"""

import contextlib
import copy
from collections import Counter
from collections.abc import Iterator
from typing import Any

import nbformat
import nbval.plugin
import pytest
from nbclient.exceptions import CellExecutionComplete
from nbval.kernel import RunningKernel

from ..running.collector import Collector
from ..running.processes import kernel_variables
from ..running.runner import OBSERVER
from ..running.tags import options_of
from .comparison import NOT_COMPARED, Output
from .regression import (
    UPDATE_HINT,
    Report,
    counts_were_cleared,
    judge_cell,
    missing_run,
    other_version,
)


class _ObservedKernel(RunningKernel):
    """Passes its messages to a collector too: nbval itself drops widgets and `clear_output`."""

    has_live_display = False
    """Whether something was shown that a later cell may update."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.collector = Collector(nbformat.v4.new_notebook(), record_timing=False)
        self._request: str | None = None
        super().__init__(*arguments, **options)
        load = f"get_ipython().extension_manager.load_extension({OBSERVER!r})"
        reply = self.kc.execute(load, silent=True, reply=True, timeout=options["startup_timeout"])
        if reply["content"]["status"] != "ok":
            self.stop()
            raise RuntimeError(f"This kernel cannot load dengue_lib: {reply['content']['evalue']}")

    def execute_cell_input(self, cell_input: str, allow_stdin: bool = False) -> str | None:
        """Run a cell with history, as Jupyter does. Otherwise a final semicolon hides nothing."""
        self.collector.nb.cells.append(nbformat.v4.new_code_cell(cell_input))
        self.collector.begin()
        self._request = self.kc.execute(cell_input, allow_stdin=allow_stdin, stop_on_error=False)
        return self._request

    def get_message(self, stream: str, timeout: float | None = None) -> Any:
        """The next message, which the collector sees too if it answers the current cell."""
        message = super().get_message(stream, timeout)
        if not self._request or message["parent_header"].get("msg_id") != self._request:
            return message
        cells = self.collector.nb.cells
        if stream == "shell":
            self.collector.process_reply(message)
        else:
            with contextlib.suppress(CellExecutionComplete):
                self.collector.process_message(message, cells[-1], len(cells) - 1)
        if message["content"].get("execution_state") == "idle":
            self.collector.finish(cells[-1])
        transient = message["content"].get("transient") or {}
        if transient.get("display_id"):
            self.has_live_display = True
        return message


class BaselineFile(nbval.plugin.IPyNbFile):
    """A notebook whose outputs `dengue check --update` stored."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._skipped_by_default: Counter[str] = Counter(self.skip_compare)

    def skipped_by_reader(self) -> set[str]:
        """What a conftest.py has added to nbval's `skip_compare`, such as "stderr"."""
        skipped: Counter[str] = Counter(self.skip_compare)
        return set(skipped - self._skipped_by_default)

    def collect(self) -> Iterator["BaselineCell"]:
        """nbval's cells, as cells of ours."""
        cells = list(super().collect())
        if counts_were_cleared([plain.cell for plain in cells]):
            for count, plain in enumerate(cells, 1):
                plain.cell.execution_count = count  # nbval compares no cell that has none
        for plain in cells:
            plain.options["skip"] = options_of(plain.cell).skip
            fields = {key: getattr(plain, key) for key in ("name", "cell_num", "cell", "options")}
            yield BaselineCell.from_parent(self, **fields)

    def setup(self) -> None:
        """Start the kernel as `dengue check` does: this very Python, unless another is named."""
        self.postponed: list[BaselineCell] = []
        with pytest.MonkeyPatch.context() as patch:
            for name, value in kernel_variables().items():
                patch.setenv(name, value)
            if not self.config.option.nbval_kernel_name:
                patch.setattr(self.config.option, "nbval_current_env", True)
            patch.setattr(nbval.plugin, "RunningKernel", _ObservedKernel)
            super().setup()

    def teardown(self) -> None:
        """Stop the kernel, and judge the cells whose displays could change until now."""
        super().teardown()
        changes = [line for cell in self.postponed for line in cell.judge().changes]
        if changes:
            pytest.fail("\n".join([*changes, UPDATE_HINT]), pytrace=False)


class BaselineCell(nbval.plugin.IPyNbCell):
    """One cell of it."""

    def runtest(self) -> None:
        """Run the cell. It also fails if a widget swallowed an error, or if no run is stored."""
        kernel = self.parent.kernel
        self.stored = copy.deepcopy(self.cell)  # nbval merges the stored streams in place
        kernel.has_live_display = False
        options = options_of(self.cell)
        if options.skip or not options.check:
            self._note(judge_cell(self.stored, []))
        super().runtest()
        if kernel.collector.error and not options.may_raise:
            self.raise_cell_error("Cell execution failed", ": ".join(kernel.collector.error))
        if lack := missing_run(self.stored):
            self.raise_cell_error(lack, UPDATE_HINT)

    def compare_outputs(self, test: Any, ref: Any, skip_compare: Any = None) -> bool:
        """Whether the outputs agree. We judge the collector's, and ignore nbval's arguments."""
        self.fresh = self.parent.kernel.collector.nb.cells[-1]
        report = self.judge()
        self._note(report)
        if self.parent.kernel.has_live_display:  # it is final only when the notebook has ended
            self.parent.postponed.append(self)
            return True
        self.comparison_traceback = [*report.changes, *other_version(self.parent.nb), UPDATE_HINT]
        return not report.changes

    def judge(self) -> Report:
        """The cell's outputs as they are now, against the stored ones."""
        skipped = self.parent.skipped_by_reader()
        stored, fresh = (_without(skipped, cell.outputs) for cell in (self.stored, self.fresh))
        report = judge_cell({**self.stored, "outputs": stored}, fresh, self.sanitize)
        if stored != self.stored.outputs or fresh != self.fresh.outputs:
            report.omissions.append(f"What skip_compare names: {', '.join(sorted(skipped))}.")
        return report

    def _note(self, report: Report) -> None:
        """Hand what was not compared to pytest's summary."""
        self.user_properties += [(NOT_COMPARED, line) for line in report.omissions]


def _without(skipped: set[str], outputs: list[Output]) -> list[Output]:
    """The outputs without the streams, types of data and parts of an error that are skipped."""
    kept: list[Output] = []
    for output in outputs:
        if output.get("name") in skipped or ("data" in output and "data" in skipped):
            continue
        rest = dict(output)
        if "data" in output:
            data = output["data"]
            rest["data"] = {kind: data[kind] for kind in data if kind not in skipped}
        for part in skipped & {"ename", "evalue"} & set(output):
            rest[part] = ""
        kept.append(rest)
    return kept
