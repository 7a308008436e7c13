"""Passing over the cells that do not apply to a reader's own equations.

An analysis refuses a model that it does not fit: one with seasons has no equilibrium. While a
notebook's equations are edited, such a refusal is shown as one sentence, and the run goes on. The
names that the cell would have set are unset, so that no later cell shows an older result in
their place. Any other error stops the run as usual.
"""

import ast
import dis
import re
import traceback
from typing import Any

from IPython.core.getipython import get_ipython

from ..dynamics.equations.errors import ModelError, SolverError, is_refusal
from .injected import parsed
from .records import PASSED_OVER
from .typeset import as_text, publish


class _PassingOver:
    """Two hooks for IPython: one shows a cell's error, and one follows each cell."""

    def __init__(self) -> None:
        self.unset: set[str] = set()
        self.just_passed = False

    def switch(self, on: bool) -> None:
        """Begin or end it. Outside IPython there are no cells to pass over."""
        shell = get_ipython()
        if shell is None or on == (self.after_cell in shell.events.callbacks["post_run_cell"]):
            return
        self.unset.clear()
        shell.set_custom_exc((ModelError, SolverError, NameError) if on else (), self.explain)
        hook = shell.events.register if on else shell.events.unregister
        hook("post_run_cell", self.after_cell)

    def excuses(self, error: BaseException | None) -> bool:
        """Is it a refusal, or the lack of a name from a cell that was refused?"""
        return is_refusal(error) or (isinstance(error, NameError) and error.name in self.unset)

    def explain(self, shell: Any, kind: type, error: Exception, trace: Any, **options: Any) -> None:
        """One sentence for a refusal, and none for the cells that go straight on from it."""
        if not self.excuses(error):
            shell.showtraceback((kind, error, trace), **options)
        elif is_refusal(error):  # outside formulas and code, a product's stars would make italics
            reason = re.sub(r"(\$[^$]+\$|`[^`]+`)|\*", lambda found: found[1] or r"\*", str(error))
            publish(f"*{PASSED_OVER}.* {as_text(reason)}")
        elif not self.just_passed:
            publish(f"*{PASSED_OVER}, as it builds on a part that was.*")

    def after_cell(self, result: Any) -> None:
        """The kernel reads `result` after this, and so reports success. A test guards that."""
        self.just_passed = result is not None and self.excuses(result.error_in_exec)
        if self.just_passed:
            shell: Any = get_ipython()
            for name in _not_reached(shell, result.info.raw_cell, result.error_in_exec):
                self.unset.add(name)
                shell.user_ns.pop(name, None)
            result.error_in_exec = None


def _not_reached(shell: Any, cell: str, error: BaseException) -> set[str]:
    """The names that a cell would have set, from the statement that failed onwards."""
    frames = traceback.walk_tb(error.__traceback__)
    *_, failed_at = (line for frame, line in frames if frame.f_code.co_name == "<module>")
    tree = parsed(shell.transform_cell(re.sub(r"\A\s*%%.*|(?m:^%time +)", "", cell)))
    tree.body = [statement for statement in tree.body if (statement.end_lineno or 0) >= failed_at]
    code = compile(tree, "cell", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    return {step.argval for step in dis.get_instructions(code) if step.opname == "STORE_NAME"}


pass_over_refusals = _PassingOver().switch
