"""The Python code inside magics such as `%time`, which IPython turns into a call with a text."""

import ast
from typing import Any

from IPython.core.inputtransformer2 import TransformerManager

from .injected import parsed

LINE_MAGICS = ("time", "prun")  # these run the rest of their line in the notebook's namespace
OWN_NAMESPACE = ("timeit",)  # a cell magic whose code sets none of the notebook's names


def as_run(cell: str) -> ast.Module:
    """The cell as IPython runs it, with the line numbers that a traceback gives."""
    return parsed(TransformerManager().transform_cell(cell))


def code_inside(statement: ast.stmt) -> str:
    """The code that this statement runs through a magic; empty for any other statement."""
    match statement:
        case ast.Expr(ast.Call(ast.Attribute(attr=method), [ast.Constant(name), *_, last])):
            is_line = method == "run_line_magic" and name in LINE_MAGICS
            is_cell = method == "run_cell_magic" and name not in OWN_NAMESPACE
            if (is_line or is_cell) and isinstance(last, ast.Constant):
                return str(last.value)
    return ""


def without_magics(statements: list[ast.stmt]) -> ast.Module:
    """The statements, with each magic replaced by the code inside it."""
    return _Unwrapper().visit(ast.Module(statements, type_ignores=[]))


class _Unwrapper(ast.NodeTransformer):
    """Replaces magics at any depth, as in the body of a loop."""

    def visit_Expr(self, statement: ast.Expr) -> Any:
        """The statements inside a magic, or else the statement itself."""
        if code := code_inside(statement):
            return without_magics(as_run(code).body).body or statement
        return statement
