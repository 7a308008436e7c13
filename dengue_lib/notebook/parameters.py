"""A notebook's table of parameters, and the one validation that every route to a run uses."""

import keyword
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import PurePath
from typing import Any

from ..dynamics.equations.errors import did_you_mean

KINDS = ("number", "text", "file")
LONGEST_TEXT = 1000
SOURCES = ("printed", "assumed", "setting")
_DECIMAL = r"[+-]?(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"\s*({_DECIMAL})\s*(?:/\s*({_DECIMAL})\s*)?")
_RANGE = re.compile(r"\s*([\[(])([^,]+),([^,]+)([\])])\s*")


class ParameterError(ValueError):
    """A parameter's name or value cannot be used."""

    def _render_traceback_(self) -> list[str]:  # IPython shows this line instead of a traceback
        return [f"ParameterError: {self}"]


def number(name: str, given: Any) -> float:
    """A value as people type it: 300, "1e-5" or "1/14". Text is matched, never evaluated."""
    value = math.nan
    try:
        if isinstance(given, str):
            if match := _NUMBER.fullmatch(given.replace("\N{MINUS SIGN}", "-")):
                value = float(match[1]) / float(match[2] or 1)
        elif not isinstance(given, bool | bytes):
            value = float(given)
    except (TypeError, ValueError, ArithmeticError):
        pass
    if math.isfinite(value):
        return value + 0.0  # no negative zero
    shown = repr(given) if len(repr(given)) < 40 else f"{given!r:.37}..."
    hint = " Write a decimal point, and no comma." if "," in shown else ""
    raise ParameterError(f"{name} must be a finite number such as 0.5 or 1/14, not {shown}.{hint}")


def as_typed(value: float | str) -> str:
    """The shortest text that reads back as exactly this value."""
    if isinstance(value, str):
        return value
    if float(short := f"{value:.7g}") == value:
        return short
    if 0 < value < 1 and value > 1e-6 and 1 / round(1 / value) == value:
        return f"1/{round(1 / value)}"
    return repr(value)


@dataclass(frozen=True)
class Parameter:
    """One row of the table. `value` is the paper's, or our default where the paper has none.

    `range` is an interval such as "(0, 1]". `source` is "printed", "assumed", or "setting" for
    what only steers the computation. `slider` gives the ends of its slider. Parameters with the
    same `share_of` are fractions of one whole, and may not sum to more than 1.
    `kind` is "number", "text", or "file" for a path, which may be empty.
    """

    name: str
    value: Any
    meaning: str
    unit: str = ""
    range: str = "[0, inf)"
    _: KW_ONLY
    source: str = "printed"
    slider: tuple[float, float] | None = None
    integer: bool = False
    share_of: str | None = None
    kind: str = "number"

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise ParameterError(f"{self.name!r} cannot name a parameter: use letters, digits, _.")
        if self.source not in SOURCES:
            raise ParameterError(f"The source of {self.name} must be {', '.join(SOURCES)}.")
        if self.kind not in KINDS:
            raise ParameterError(f"The kind of {self.name} must be {', '.join(KINDS)}.")
        object.__setattr__(self, "value", self.check(self.value))

    @property
    def variable(self) -> str:
        """Its name in the parameters cell, where `lambda` has to be `lambda_`."""
        return self.name + "_" * keyword.iskeyword(self.name)

    @property
    def bounds(self) -> tuple[float, float]:
        """The smallest and the largest value allowed."""
        try:
            opening, low, high, closing = _RANGE.fullmatch(self.range).groups()  # type: ignore[union-attr]
            return (
                math.nextafter(float(low), math.inf) if opening == "(" else float(low),
                math.nextafter(float(high), -math.inf) if closing == ")" else float(high),
            )
        except (AttributeError, TypeError, ValueError):
            raise ParameterError(f'The range of {self.name} must look like "(0, 1]".') from None

    def check(self, given: Any) -> Any:
        if self.kind != "number":
            text = "" if given is None else str(given)  # papermill reads 2011 as a number
            if len(text) > LONGEST_TEXT or re.search(r"[\x00-\x1f]", text):
                raise ParameterError(
                    f"{self.name} must be one line, of {LONGEST_TEXT} characters at most."
                )
            return text
        value, (low, high) = number(self.name, given), self.bounds
        if not low <= value <= high:
            raise ParameterError(
                f"{self.name} ({self.meaning}) must lie in {self.range}, not {as_typed(value)}."
            )
        if self.integer and not value.is_integer():
            raise ParameterError(f"{self.name} must be a whole number, not {as_typed(value)}.")
        return int(value) if self.integer else value


class Parameters:
    """The table of a notebook. `notebook` is what `dengue reproduce` calls it."""

    def __init__(self, notebook: str, *rows: Parameter) -> None:
        if not isinstance(notebook, str) or not all(isinstance(row, Parameter) for row in rows):
            raise ParameterError("Parameters takes the notebook's name, then Parameter rows.")
        self.notebook, self._rows = notebook, {row.name: row for row in rows}
        if twice := [row.name for row in rows if self._rows[row.name] is not row]:
            raise ParameterError(f"The table has two rows for {twice[0]}.")

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._rows.values())

    def __contains__(self, name: str) -> bool:
        return any(name in (row.name, row.variable) for row in self)

    def __getitem__(self, name: str) -> Parameter:
        for row in self:
            if name in (row.name, row.variable):
                return row
        raise ParameterError(f"There is no parameter {name!r}. {did_you_mean(name, self._rows)}")

    @property
    def printed(self) -> dict[str, float]:
        """The values that the paper gives."""
        return {row.name: row.value for row in self if row.source == "printed"}

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's value: the given one, checked, or else the table's."""
        values = {row.name: row.value for row in self}
        values |= {self[name].name: self[name].check(value) for name, value in given.items()}
        for whole in dict.fromkeys(row.share_of for row in self if row.share_of):
            parts = [row.name for row in self if row.share_of == whole]
            if (total := math.fsum(values[name] for name in parts)) > 1 + 1e-12:
                raise ParameterError(
                    f"{' + '.join(parts)} is {total:.12g}, but these are shares of the {whole} "
                    "and may sum to 1 at most."
                )
        return values

    def changes(self, values: Mapping[str, float]) -> dict[str, float]:
        """Those of the values that differ from the table's."""
        return {name: value for name, value in values.items() if value != self[name].value}


def as_shown(value: float | str) -> str:
    """For a caption: a path by its file's name alone, and nothing that would end a code span."""
    if not isinstance(value, str):
        return as_typed(value)
    return (PurePath(value).name if PurePath(value).is_absolute() else value).replace("`", "'")


def in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {as_shown(value)}" for name, value in values.items())
