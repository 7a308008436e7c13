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
from collections.abc import Sequence
from typing import Any

from IPython.core.getipython import get_ipython

from ..dynamics.equations.errors import ModelError, SolverError, is_refusal
from .magics import as_run, code_inside, without_magics
from .records import PASSED_OVER
from .typeset import as_text, publish


class _PassingOver:
    """Two hooks for IPython: one shows a cell's error, and one follows each cell."""

    def __init__(self) -> None:
        self.unset: set[str] = set()
        self.just_passed = False
        self.readers_errors: tuple[type[BaseException], ...] = ()
        self.readers_handler: Any = None

    def switch(self, on: bool) -> None:
        """Turn the skipping of cells on or off. Outside IPython, this does nothing."""
        shell = get_ipython()
        if shell is None or on == (self.after_cell in shell.events.callbacks["post_run_cell"]):
            return
        self.unset.clear()
        if on:
            self.take_errors(shell)
            shell.events.register("post_run_cell", self.after_cell)
        else:
            self.give_errors_back(shell)
            shell.events.unregister("post_run_cell", self.after_cell)

    def take_errors(self, shell: Any) -> None:
        """IPython has room for one handler of errors, so ours stands in front of the reader's.

        `set_custom_exc` cannot tell what it replaces, so its two attributes are used directly.
        A test guards that.
        """
        if shell.CustomTB != self.explain:
            self.readers_errors, self.readers_handler = shell.custom_exceptions, shell.CustomTB
            shell.custom_exceptions = (ModelError, SolverError, NameError, *self.readers_errors)
            shell.CustomTB = self.explain

    def give_errors_back(self, shell: Any) -> None:
        """Restore the reader's handler, unless a newer one has just replaced ours."""
        if shell.CustomTB == self.explain:
            shell.custom_exceptions, shell.CustomTB = self.readers_errors, self.readers_handler

    def excuses(self, error: BaseException | None) -> bool:
        """Is it a refusal, or the lack of a name from a cell that was refused?"""
        return is_refusal(error) or (isinstance(error, NameError) and error.name in self.unset)

    def explain(self, kind: type, error: Exception, trace: Any, **options: Any) -> None:
        """Show a cell's error, or one sentence if the cell is skipped.

        Cells that follow directly and depend on a skipped cell get no sentence of their own.
        """
        if not self.excuses(error):
            self.show_as_usual(kind, error, trace, **options)
        elif is_refusal(error):  # outside formulas and code, a product's stars would make italics
            reason = re.sub(r"(\$[^$]+\$|`[^`]+`)|\*", lambda found: found[1] or r"\*", str(error))
            publish(f"*{PASSED_OVER}.* {as_text(reason)}")
        elif not self.just_passed:
            publish(f"*{PASSED_OVER}, as it builds on a part that was.*")

    def show_as_usual(self, kind: type, error: Exception, trace: Any, **options: Any) -> None:
        """Leave an error to the reader's handler if that asked for it, and else to IPython."""
        shell: Any = get_ipython()
        if isinstance(error, self.readers_errors):
            self.readers_handler(kind, error, trace, **options)
        else:
            shell.showtraceback((kind, error, trace), **options)

    def after_cell(self, result: Any) -> None:
        """After a skipped cell, delete the names that it did not set, and clear its error.

        The kernel reads `result` after this hook, and so reports success. A test checks that.
        """
        shell: Any = get_ipython()
        self.take_errors(shell)  # again, if the cell has set a handler
        self.just_passed = result is not None and self.excuses(result.error_in_exec)
        if self.just_passed:
            for name in _not_reached(result.info.raw_cell, result.error_in_exec):
                self.unset.add(name)
                shell.user_ns.pop(name, None)
            result.error_in_exec = None


def _not_reached(cell: str, error: BaseException) -> set[str]:
    """The names that a cell would have set, from the statement that failed onwards."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_name == "<module>"]
    tree = without_magics(_statements_from(cell, lines))
    code = compile(tree, "cell", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
    return {step.argval for step in dis.get_instructions(code) if step.opname == "STORE_NAME"}


def _statements_from(cell: str, lines: Sequence[int]) -> list[ast.stmt]:
    """The statement that failed, and those after it.

    The first of `lines` is counted in the cell. A magic such as `%time` compiles its code apart,
    so the next is counted from the start of that code.
    """
    statements = as_run(cell).body
    if not lines:
        return statements
    rest = [statement for statement in statements if (statement.end_lineno or 0) >= lines[0]]
    if rest and (inner := code_inside(rest[0])):
        return _statements_from(inner, lines[1:]) + rest[1:]
    return rest


pass_over_refusals = _PassingOver().switch
