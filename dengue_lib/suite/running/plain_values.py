"""What a text from `-p` or `-f` becomes in a notebook that has no table of parameters.

It becomes what `papermill -p` would make of it. In addition, a value keeps the type of its default
where it can, `1/14` is a number, and a list or a dictionary can be written in JSON.
"""

import contextlib
import json
import re
from typing import Any

from ...notebook.parameters import ParameterError, number, quoted

CONSTANTS = {"True": True, "False": False, "None": None}
_MEANT_AS_NUMBER = re.compile(r"[\d\s.,/+-]*")  # such as 0,5 or 1/0, or nothing at all
_MEANT_AS_COLLECTION = re.compile(r"[\[\]{}(),]")


def value_for(name: str, given: str, default: Any) -> Any:
    """The value to pass in place of this default, which may be `catalogue.COMPUTED`."""
    if isinstance(default, str):
        return given
    if isinstance(default, bool) and given.lower() in ("true", "false"):
        return given.lower() == "true"
    value = _as_papermill_reads(given)
    if isinstance(value, str):
        try:
            value = number(name, given)
        except ParameterError:
            if isinstance(default, int | float) and _MEANT_AS_NUMBER.fullmatch(given):
                raise
            return _text_or_collection(name, given, default)
    return _in_the_type_of(default, value)


def may_surprise(given: str, default: Any, value: Any) -> bool:
    """Is the value a text where none is expected, or a fraction where a text may be meant?"""
    if default is None:  # 2024/25 may be a season
        return isinstance(_as_papermill_reads(given), str) and not isinstance(value, str)
    if isinstance(default, str):
        return given in CONSTANTS
    return isinstance(value, str)


def _as_papermill_reads(given: str) -> Any:
    """Convert a text as `papermill -p` does. Its function is private; a test compares the two."""
    if given in CONSTANTS:
        return CONSTANTS[given]
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(given)
    return given


def _in_the_type_of(default: Any, value: Any) -> Any:
    """Give a number the type of its default: 1e3 becomes 1000 for an int, and 2 becomes 2.0."""
    if isinstance(default, int) and isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(default, float) and type(value) is int:
        return float(value)
    return value


def _text_or_collection(name: str, given: str, default: Any) -> Any:
    """The value of a text that is neither a number nor one of Python's constants."""
    if default is None:
        return given
    if isinstance(default, bool):  # any text, even "no", would count as true
        raise ParameterError(f"{name} must be True or False, not {given!r}.")
    replaces_collection = isinstance(default, list | tuple | dict)
    if given.lstrip().startswith(("[", "{")) or (
        replaces_collection and _MEANT_AS_COLLECTION.search(given)
    ):
        return _collection(name, given, default)
    return given


def _collection(name: str, given: str, default: Any) -> Any:
    """A list or a dictionary, written in JSON, which is read and never run."""
    with contextlib.suppress(ValueError, RecursionError):
        value = json.loads(given, parse_constant=str)
        if isinstance(value, list | dict):
            return value
    if isinstance(default, dict) or given.lstrip().startswith("{"):
        kind, example = "dict", '{"a": 0.4}'
    else:
        kind, example = "list", "[0.4, 0.5]"
    raise ParameterError(f"To give {name} a {kind}, write it in JSON, as in {quoted(example)}.")
