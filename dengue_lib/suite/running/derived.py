"""Parameters that the parameters cell derives from others, as in `gamma = 1/days`.

papermill sets new values after that cell, when `gamma` has already been computed from the old
ones. So the new values are also written into the cell, where it first sets them.
"""

import ast
import copy
import math
from collections.abc import Iterator, Mapping
from typing import Any

from ...notebook.injected import names_in, parsed, stale_names
from .tags import tags_of


def following(content: dict[str, Any], values: Mapping[str, Any]) -> list[str]:
    """The names that change with these values, without being among them."""
    cell = _parameters_cell(content)
    if not cell:
        return []
    return stale_names("".join(cell["source"]), values)


def with_values(content: dict[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the notebook, whose parameters cell uses the values wherever it reads them."""
    content = copy.deepcopy(content)
    cell = _parameters_cell(content)
    if not cell:
        return content
    source = "".join(cell["source"])
    tree = parsed(source)
    if not names_in(tree, ast.Load) & set(values):
        return content
    lines = source.encode().split(b"\n")  # Python counts columns in bytes
    for line, column, addition in reversed(list(_additions(tree, values))):
        lines[line] = lines[line][:column] + addition.encode() + lines[line][column:]
    cell["source"] = b"\n".join(lines).decode()
    return content


def _additions(tree: ast.AST, values: Mapping[str, Any]) -> Iterator[tuple[int, int, str]]:
    """After each assignment to one of the names, a second one: `days = 4; days = 8`."""
    kinds = (ast.Assign, ast.AnnAssign, ast.AugAssign)
    assignments = [node for node in ast.walk(tree) if isinstance(node, kinds)]
    local: set[ast.AST] = set()
    for scope in ast.walk(tree):
        if isinstance(scope, ast.FunctionDef | ast.ClassDef):
            local.update(ast.walk(scope))
    for node in sorted(assignments, key=lambda node: (node.lineno, node.col_offset)):
        if node not in local and node.end_lineno and node.end_col_offset:
            for name in sorted(names_in(node, ast.Store) & set(values)):
                addition = f"; {name} = {_as_code(values[name])}"
                yield node.end_lineno - 1, node.end_col_offset, addition


def _as_code(value: Any) -> str:
    """Python for a value. The repr of a text is a literal, so nothing in it can run."""
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return repr(value)


def _parameters_cell(content: dict[str, Any]) -> dict[str, Any] | None:
    """The first cell tagged `parameters`, if there is one."""
    return next((cell for cell in content["cells"] if "parameters" in tags_of(cell)), None)
