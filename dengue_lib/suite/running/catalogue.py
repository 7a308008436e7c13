"""Finding notebooks, and reading their parameters without starting a kernel."""

import ast
import json
import operator
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...dynamics.equations.errors import did_you_mean
from ...notebook.injected import parsed
from ...notebook.parameters import Parameter, Parameters
from ...notebook.records import SHIPPED
from .tags import INJECTED, tags_of

# Ours, in reading order. They are listed, so that a reader's scratch notebook is never run as one.
NAMES = ("tumilaar2014", "pongsumpun2008", "euler_sis_si", "comparison", "outbreak")
SIGNATURE = '<meta name="generator" content="dengue reproduce">'  # of our reports
LARGEST = 200_000_000  # bytes of a notebook
COMPUTED: Any = object()  # the value of a parameter that only running the cell would give
ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lambda base, power: float(base) ** power,
}


class UserError(Exception):
    """Something that the command line reports in one line."""


@dataclass(frozen=True)
class Notebook:
    """A notebook file and its JSON."""

    path: Path
    content: dict[str, Any]

    @property
    def name(self) -> str:
        """The file's name, without .ipynb."""
        return self.path.stem

    @property
    def address(self) -> str:
        """What a command that is typed in the current folder calls it."""
        if self.name in NAMES and self.path.parent == SHIPPED:
            return self.name
        here = Path.cwd()
        return str(self.path.relative_to(here) if self.path.is_relative_to(here) else self.path)

    @property
    def title(self) -> str:
        """The first heading of the top level, or else the name."""
        for line in "\n".join(self.sources("markdown")).splitlines():
            if line.startswith("# "):
                return line.removeprefix("# ").strip()
        return self.name

    def sources(self, kind: str, *tags: str) -> list[str]:
        """The text of the cells of this kind; with `tags`, of those that have one of them."""
        cells = [cell for cell in self.content["cells"] if cell["cell_type"] == kind]
        if tags:
            cells = [cell for cell in cells if set(tags) & set(tags_of(cell))]
        return ["".join(cell["source"]) for cell in cells]

    def code_cells(self) -> list[dict[str, Any]]:
        """The cells of code that are not empty."""
        cells = self.content["cells"]
        return [c for c in cells if c["cell_type"] == "code" and "".join(c["source"]).strip()]

    def table(self) -> Parameters | None:
        """The notebook's table of parameters, read without running it.

        None if there is no table, or if it holds more than literals. The kernel then checks values.
        """
        for tree in map(parsed, self.sources("code")):
            for node in ast.walk(tree):
                if _calls(node, Parameters):
                    try:
                        return _literal(node)
                    except (_NotLiteralError, TypeError):
                        return None
        return None

    def assigned(self, tag: str = "parameters") -> dict[str, Any]:
        """What the parameters cell sets, or the cell with another tag."""
        found: dict[str, Any] = {}
        cells = self.sources("code", tag)
        if re.search(r"^lambda *=", "\n".join(cells), flags=re.MULTILINE):
            raise UserError(f"{self.name}: Python reserves lambda; assign to lambda_ instead.")
        for tree in map(parsed, cells):
            for line in tree.body:
                if isinstance(line, ast.Assign):
                    for target in line.targets:
                        found |= _bindings(target, line.value)
                elif isinstance(line, ast.AnnAssign):
                    found |= _bindings(line.target, line.value)
        return found

    def injected(self) -> dict[str, Any]:
        """What is set by the cell that an earlier run with `-p` left behind, if there is one."""
        return self.assigned(INJECTED)


def _bindings(target: ast.expr, value: ast.expr | None) -> dict[str, Any]:
    """The names that one assignment sets, each with its value or `COMPUTED`."""
    if isinstance(target, ast.Name):
        try:
            return {target.id: _literal(value)}
        except _NotLiteralError:
            return {target.id: COMPUTED}
    names = getattr(target, "elts", [])
    values = getattr(value, "elts", [])
    if len(values) != len(names):  # as in `a, b = f()`
        values = [None] * len(names)
    found: dict[str, Any] = {}
    for name, item in zip(names, values, strict=True):
        found |= _bindings(name, item)
    return found


def find(requests: Sequence[str]) -> list[Notebook]:
    """The notebooks with these names or paths; ours if there are none."""
    paths = list(dict.fromkeys(_path(request).resolve() for request in requests or NAMES))
    names = [path.stem.lower() for path in paths]
    for name in names:
        if names.count(name) > 1:
            raise UserError(f"Two notebooks are called {name}: rename one, or run them apart.")
    return [read(path) for path in paths]


def read(path: Path) -> Notebook:
    """The notebook in this file; a UserError if it holds none."""
    if path.stat().st_size > LARGEST and not os.environ.get("DENGUE_ANY_SIZE"):
        raise UserError(
            f"{path} is over the limit of 200 MB, and could take nine times its size in memory. "
            "Clear its outputs, or set DENGUE_ANY_SIZE=1."
        )
    try:
        content = json.loads(path.read_bytes())
        has_cells = all({"cell_type", "source"} <= set(cell) for cell in content["cells"])
        if content["nbformat"] == 4 and has_cells:
            return Notebook(path, content)
    except (ValueError, KeyError, TypeError):
        pass
    raise UserError(f"{path} is not a Jupyter notebook of format 4.")


def _path(request: str) -> Path:
    """The file that a name or a path means. Our own notebooks come first."""
    if request in NAMES:
        return SHIPPED / f"{request}.ipynb"
    for path in (Path(request), Path(f"{request}.ipynb")):
        if path.is_file():
            return path
    known = [*NAMES, *sorted(path.name for path in Path().glob("*.ipynb"))]
    raise UserError(f"There is no notebook {request!r}. {did_you_mean(request, known)}")


class _NotLiteralError(Exception):
    """An expression is not a literal, so only running the code would give its value."""


def _calls(node: ast.AST, kind: type) -> bool:
    """Is the node a call of this class, by its bare name?"""
    return isinstance(node, ast.Call) and getattr(node.func, "id", "") == kind.__name__


def _literal(node: Any) -> Any:
    """Evaluate a node without running code.

    Only constants, arithmetic on numbers, `Parameter` and `Parameters` are accepted.
    """
    for kind in (Parameter, Parameters):
        if _calls(node, kind):
            arguments = [_literal(argument) for argument in node.args]
            keywords = {keyword.arg: _literal(keyword.value) for keyword in node.keywords}
            return kind(*arguments, **keywords)
    try:
        if isinstance(node, ast.Tuple):
            return tuple(map(_literal, node.elts))
        if isinstance(node, ast.BinOp) and type(node.op) in ARITHMETIC:
            sides = _literal(node.left), _literal(node.right)
            if all(isinstance(side, int | float) for side in sides):
                return ARITHMETIC[type(node.op)](*sides)
        return ast.literal_eval(node)
    except (ValueError, ArithmeticError):
        raise _NotLiteralError from None
