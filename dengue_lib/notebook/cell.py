"""One run of a notebook's cell: the names that it reads, and those that it sets or changes."""

import ast
import contextlib
import dis
import re
from collections.abc import Mapping
from types import CodeType
from typing import Any

import joblib

from .injected import parsed

CHANGEABLE = ("dict", "list", "set", "ndarray", "DataFrame", "Series", "Generator")
IPYTHONS_OWN = re.compile(r"_+|_i+|_i?\d+")
ABSENT = object()


class Cell:
    """Its `key` is the front end's id for it, or else its text."""

    def __init__(self, key: str, source: str) -> None:
        self.key = key
        self.assigns: set[str] = set()  # by its text, outside functions and comprehensions
        self.reads: set[str] = set()  # before it assigns them
        self.changed: set[str] = set()  # as seen once it has run
        self.missed: set[str] = set()  # an error left these old, or half done
        with contextlib.suppress(SyntaxError):
            tree = parsed(re.sub(r"(?m)^%time +", "", source))
            self._scan(compile(tree, "cell", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT))

    def _scan(self, code: CodeType) -> None:
        """A comprehension runs at once, and a function's body does not."""
        for step in dis.get_instructions(code):
            if step.opname in ("STORE_NAME", "STORE_GLOBAL"):
                self.assigns.add(step.argval)
            elif step.opname in ("LOAD_NAME", "LOAD_GLOBAL") and step.argval not in self.assigns:
                self.reads.add(step.argval)
            elif getattr(step.argval, "co_name", "").endswith(("comp>", "<genexpr>")):
                self._scan(step.argval)

    def begin(self, names: Mapping[str, Any]) -> None:
        """Note what the cell finds."""
        self._found, self._contents = dict(names), self._fingerprints(names)

    def end(self, names: Mapping[str, Any]) -> None:
        """Note what it has set, deleted, or changed in place."""
        for name in {*names, *self._found}:
            if names.get(name, ABSENT) is not self._found.get(name, ABSENT):
                self.changed.add(name)
        self.changed |= {n for n, _ in self._fingerprints(names).items() ^ self._contents.items()}
        self.changed -= {name for name in self.changed if IPYTHONS_OWN.fullmatch(name)}
        self._found = {}

    def _fingerprints(self, names: Mapping[str, Any]) -> dict[str, str]:
        """Of the data that it reads, as far as they can be pickled."""
        found = {}
        for name in self.reads:
            with contextlib.suppress(Exception):
                if type(names[name]).__name__ in CHANGEABLE:
                    found[name] = joblib.hash(names[name])
        return found
