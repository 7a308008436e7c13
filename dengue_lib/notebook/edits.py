"""Passing over the cells that do not apply to a reader's own equations.

An analysis refuses a model that it does not fit: one with seasons has no equilibrium. While a
notebook's equations are edited, such a refusal is shown as one sentence, and the run goes on. The
names that the cell would have set are forgotten, so that no later cell shows an older result in
their place. Any other error stops the run as usual.
"""

import symtable
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.core.interactiveshell import InteractiveShell

from ..dynamics.equations.errors import ModelError, SolverError
from .typeset import as_text, publish

REFUSALS = (ModelError, SolverError)


class _PassingOver:
    """Two hooks for IPython: one shows a cell's error, and one follows each cell."""

    def __init__(self) -> None:
        self.forgotten: set[str] = set()
        self.just_passed = False

    def switch(self, on: bool) -> None:
        """Begin or end it. Outside IPython there are no cells to pass over."""
        shell = get_ipython()
        if not isinstance(shell, InteractiveShell):
            return
        if on == (self.after_cell in shell.events.callbacks["post_run_cell"]):
            return
        self.forgotten.clear()
        shell.set_custom_exc((*REFUSALS, NameError) if on else (), self.show)
        hook = shell.events.register if on else shell.events.unregister
        hook("post_run_cell", self.after_cell)

    def excuses(self, error: BaseException | None) -> bool:
        """Is it a refusal, or the lack of a name from a cell that was refused?"""
        lacks = isinstance(error, NameError) and error.name in self.forgotten
        return lacks or isinstance(error, REFUSALS)

    def show(self, shell: Any, kind: type, error: Exception, trace: Any, **options: Any) -> None:
        """One sentence for a refusal, and none for the cells that go on from it."""
        if not self.excuses(error):
            shell.showtraceback((kind, error, trace), **options)
        elif isinstance(error, REFUSALS):
            publish(f"*Passed over with your equations.* {as_text(str(error))}")
        elif not self.just_passed:
            publish("*Passed over with your equations, as it builds on a part that was.*")

    def after_cell(self, result: Any) -> None:
        """The kernel reads `result` after this, and so reports success. A test guards that."""
        self.just_passed = result is not None and self.excuses(result.error_in_exec)
        if self.just_passed:
            result.error_in_exec = None
            shell = InteractiveShell.instance()
            names = symtable.symtable(shell.transform_cell(result.info.raw_cell), "cell", "exec")
            for name in (s.get_name() for s in names.get_symbols() if s.is_assigned()):
                self.forgotten.add(name)
                shell.user_ns.pop(name, None)


pass_over_refusals = _PassingOver().switch
