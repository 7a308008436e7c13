"""The cell of values that papermill puts after the parameters cell, and what it leaves stale."""

import ast
import copy
import io
import re
import tokenize
from collections.abc import Collection, Mapping, Sequence
from typing import Any

HEADING = "# Parameters"
# papermill writes one assignment a line. If black is installed, it breaks the long ones.
_LAYOUT = re.compile(rf"{HEADING}(\n\w+ = \S.*(\n[ \]}})].*)*)+\n?")
_UNKNOWN = object()  # a value that only running the cell would give


def find_injected(history: Sequence[str], known: Collection[str]) -> tuple[str, dict[str, Any]]:
    """The parameters cell, and the values that papermill passed in; empty if it passed none.

    A kernel sees no tags. So a cell counts as papermill's only if it has exactly papermill's
    form, follows another that sets some of the `known` names, and has not been superseded by a
    later run of the parameters cell.
    """
    for i in reversed(range(1, len(history))):
        before, cell = history[i - 1], history[i]
        if cell == before or not _has_papermills_form(cell):
            continue
        names = names_in(parsed(before), ast.Store) & set(known)
        if names and not any(_sets_anew(later, names, known) for later in history[i + 1 :]):
            return before, _literals(cell)
    return "", {}


def is_run_from_an_editor() -> bool:
    """Did the running cell come with its id? JupyterLab sends one, and papermill does not."""
    from IPython.core.getipython import get_ipython  # slow, and the command line never needs it

    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and "cellId" in kernel.get_parent().get("metadata", {})


def _has_papermills_form(cell: str) -> bool:
    """Is it the heading and then plain values, with no other comment, and texts in "quotes"?"""
    statements = parsed(cell).body if _LAYOUT.fullmatch(cell) else []
    if not statements:
        return False
    for statement in statements:
        if not isinstance(statement, ast.Assign) or _value(statement.value) is _UNKNOWN:
            return False
    for token in tokenize.generate_tokens(io.StringIO(cell.removeprefix(HEADING)).readline):
        is_text = token.type == tokenize.STRING and token.string not in ("'inf'", "'-inf'", "'nan'")
        if token.type == tokenize.COMMENT or (is_text and not token.string.startswith('"')):
            return False
    return True


def _sets_anew(cell: str, names: set[str], known: Collection[str]) -> bool:
    """Does the cell set all these names, and is it a parameters cell: one with a plain value?"""
    tree = parsed(cell)
    has_plain_value = any(
        names_in(statement, ast.Store) & set(known) and not names_in(statement, ast.Load)
        for statement in tree.body
    )
    return has_plain_value and names <= names_in(tree, ast.Store)


def stale_names(source: str, values: Mapping[str, Any]) -> list[str]:
    """The names that this cell derives from others, for which `values` has other values."""
    own = _literals(source)
    changed = {name for name, value in values.items() if name not in own or own[name] != value}
    stale: list[str] = []
    for statement in parsed(source).body:
        if names_in(statement, ast.Load) & {*changed, *stale}:
            stale += sorted(names_in(statement, ast.Store) - {*values, *stale})
    return stale


def parsed(source: str) -> ast.Module:
    """A cell without its magics, each line in its place; empty if that is still no Python."""
    try:
        return ast.parse(re.sub(r"(?m)^[%!].*", "", source))
    except (SyntaxError, ValueError):
        return ast.parse("")


def names_in(tree: ast.AST, use: type[ast.expr_context]) -> set[str]:
    """The names that some code sets (`ast.Store`) or reads (`ast.Load`)."""
    names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, use)}


def _literals(source: str) -> dict[str, Any]:
    """The last value of each name that a cell sets; `_UNKNOWN` where that is no plain value."""
    found: dict[str, Any] = {}
    for statement in parsed(source).body:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            found |= dict.fromkeys(names_in(statement, ast.Store), _value(statement.value))
    return found


def _value(node: ast.expr) -> Any:
    """The value of a literal, in which papermill's `float('inf')` may stand; or `_UNKNOWN`."""
    try:
        return ast.literal_eval(_NonFiniteNumbers().visit(copy.deepcopy(node)))
    except (ValueError, TypeError):
        return _UNKNOWN


class _NonFiniteNumbers(ast.NodeTransformer):
    """Turns the three calls that papermill writes into constants."""

    def visit_Call(self, node: ast.Call) -> ast.expr:
        """A constant for `float('inf')`, `float('-inf')` or `float('nan')`."""
        match node:
            case ast.Call(ast.Name("float"), [ast.Constant("inf" | "-inf" | "nan" as text)], []):
                return ast.Constant(float(text))
        return node
