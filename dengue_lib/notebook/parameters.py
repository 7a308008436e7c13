"""A notebook's table of parameters, and the one validation that every route to a run uses."""

from __future__ import annotations

import keyword
import math
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import PurePath
from typing import Any

from ..dynamics.equations.errors import did_you_mean

KINDS = ("number", "text", "file")
LONGEST_TEXT = 1000  # characters of a text or a path
LONGEST_QUOTE = 40  # characters of a bad value that a message repeats
SMALLEST_FRACTION = 1e-6  # below this, 1/n is no easier to read than a decimal
SHARE_ROUNDING = 1e-12  # by which shares that sum to 1 on paper may exceed it as floats
SOURCES = ("printed", "derived", "assumed", "setting")
_DECIMAL = r"[+-]?(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(rf"\s*({_DECIMAL})\s*(?:/\s*({_DECIMAL})\s*)?")
_RANGE = re.compile(r"\s*([\[(])([^,]+),([^,]+)([\])])\s*")


class ParameterError(ValueError):
    """A parameter's name or value cannot be used. A notebook shows it without a traceback.

    Examples
    --------
    >>> from dengue_lib.notebook import Parameter, ParameterError
    >>> try:
    ...     Parameter("p", 1.5, "coverage", range="[0, 1]")
    ... except ParameterError as error:
    ...     print(error)
    p (coverage) must lie in [0, 1], not 1.5.
    """

    def _render_traceback_(self) -> list[str]:
        """The line that IPython shows instead of a traceback."""
        return [f"ParameterError: {self}"]


def number(name: str, given: Any) -> float:
    """A value as people type it: 300, "1e-5" or "1/14". Text is matched, never evaluated."""
    try:
        value = _as_float(given)
    except (TypeError, ValueError, ArithmeticError):
        value = math.nan
    if math.isfinite(value):
        return value + 0.0  # no negative zero
    shown = repr(given)
    if len(shown) >= LONGEST_QUOTE:
        shown = shown[: LONGEST_QUOTE - 3] + "..."
    message = f"{name} must be a finite number such as 0.5 or 1/14, not {shown}."
    if "," in shown:
        message += " Write a decimal point, and no comma."
    raise ParameterError(message)


def _as_float(given: Any) -> float:
    """The value as a float; NaN if it is not a number, even if `float` accepts it, like True."""
    if isinstance(given, bool | bytes):
        return math.nan
    if not isinstance(given, str):
        return float(given)
    match = _NUMBER.fullmatch(given.replace("\N{MINUS SIGN}", "-"))
    if not match:
        return math.nan
    numerator, denominator = match.groups(default="1")
    return float(numerator) / float(denominator)


def as_typed(value: float | str) -> str:
    """The shortest text that reads back as exactly this value."""
    if isinstance(value, str):
        return value
    short = f"{value:.7g}"
    if float(short) == value:
        return short
    if SMALLEST_FRACTION < value < 1 and 1 / round(1 / value) == value:
        return f"1/{round(1 / value)}"
    return repr(value)


@dataclass(frozen=True)
class Parameter:
    """One row of a notebook's table of parameters.

    Parameters
    ----------
    name : str
        The name of its symbol. One named `lambda` is `lambda_` in the parameters cell.
    value : float or str
        The paper's value, or our default where the paper has none. "1/14" is a number too.
    meaning : str
        A few words, for the table and the slider.
    unit : str, optional
        Such as "1/day".
    range : str, default "[0, inf)"
        The values allowed, as an interval such as "(0, 1]".
    source : {"printed", "derived", "assumed", "setting"}
        Whether the paper gives the value, it follows from those that the paper gives, we assume
        it, or it only steers the computation.
    slider : (float, float), optional
        The ends of its slider. By default a fraction's whole range, unless it is tiny, and
        otherwise a factor of ten either way.
    integer : bool, default False
        Allow whole numbers only.
    share_of : str, optional
        Parameters with the same `share_of` are fractions of one whole, and may not sum to
        more than 1.
    kind : {"number", "text", "file"}
        A file is a path, which may be empty.

    Raises
    ------
    ParameterError
        If the name, value, range, source or kind cannot be used.

    Examples
    --------
    >>> from dengue_lib.notebook import Parameter
    >>> Parameter("gamma", "1/4", "recovery rate", "1/day", "(0, 1]").value
    0.25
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
        if keyword.iskeyword(self.name):
            return self.name + "_"
        return self.name

    @property
    def bounds(self) -> tuple[float, float]:
        """The smallest and the largest value allowed."""
        try:
            return _interval_ends(self.range)
        except (TypeError, ValueError):
            raise ParameterError(f'The range of {self.name} must look like "(0, 1]".') from None

    def check(self, given: Any) -> Any:
        """Read a value for this parameter, and check it.

        Parameters
        ----------
        given : float or str
            As people type it: 300, "1e-5" or "1/14". Text is matched, never evaluated.

        Returns
        -------
        float, int or str
            The value, in the type that `kind` and `integer` ask for.

        Raises
        ------
        ParameterError
            If a number is not finite, out of range or not whole, or a text is not one short line.

        Examples
        --------
        >>> from dengue_lib.notebook import Parameter
        >>> Parameter("days", 100, "length of the run", integer=True).check("1e3")
        1000
        """
        if self.kind != "number":
            text = "" if given is None else str(given)  # papermill reads 2011 as a number
            if len(text) > LONGEST_TEXT or re.search(r"[\x00-\x1f]", text):
                raise ParameterError(
                    f"{self.name} must be one line, of {LONGEST_TEXT} characters at most."
                )
            return text
        value = number(self.name, given)
        low, high = self.bounds
        if not low <= value <= high:
            raise ParameterError(
                f"{self.name} ({self.meaning}) must lie in {self.range}, not {as_typed(value)}."
            )
        if self.integer and not value.is_integer():
            raise ParameterError(f"{self.name} must be a whole number, not {as_typed(value)}.")
        return int(value) if self.integer else value


def _interval_ends(interval: str) -> tuple[float, float]:
    """The first and the last float within an interval such as "(0, 1]"."""
    match = _RANGE.fullmatch(interval)
    if not match:
        raise ValueError(interval)
    low, high = float(match[2]), float(match[3])
    if match[1] == "(":
        low = math.nextafter(low, math.inf)
    if match[4] == ")":
        high = math.nextafter(high, -math.inf)
    return low, high


class Parameters:
    """A notebook's table of parameters. Iterate over its rows, or look one up by name.

    Parameters
    ----------
    notebook : str
        What `dengue reproduce` calls the notebook.
    *rows : Parameter
        One for each name in the parameters cell.

    Attributes
    ----------
    printed : dict
        The values that the paper gives.

    Raises
    ------
    ParameterError
        If two rows have one name.

    Examples
    --------
    >>> from dengue_lib.notebook import Parameter, Parameters
    >>> table = Parameters("sir", Parameter("beta", 0.5, "contact rate"))
    >>> table.printed, table["beta"].meaning
    ({'beta': 0.5}, 'contact rate')
    """

    def __init__(self, notebook: str, *rows: Parameter) -> None:
        if not isinstance(notebook, str) or not all(isinstance(row, Parameter) for row in rows):
            raise ParameterError("Parameters takes the notebook's name, then Parameter rows.")
        self.notebook = notebook
        self._rows = {row.name: row for row in rows}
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
        """Every parameter's value: the given one, checked, or else the table's.

        Parameters
        ----------
        given : mapping
            Values for any of the parameters, by name.

        Returns
        -------
        dict
            A value for each row.

        Raises
        ------
        ParameterError
            For an unknown name, a bad value, or shares that sum to more than 1.

        Examples
        --------
        >>> from dengue_lib.notebook import Parameter, Parameters
        >>> table = Parameters("sir", Parameter("beta", 0.5, "contact rate"))
        >>> table.resolve({"beta": "1/4"})
        {'beta': 0.25}
        """
        values = {row.name: row.value for row in self}
        values |= {self[name].name: self[name].check(value) for name, value in given.items()}
        for whole in dict.fromkeys(row.share_of for row in self if row.share_of):
            parts = [row.name for row in self if row.share_of == whole]
            total = math.fsum(values[name] for name in parts)
            if total > 1 + SHARE_ROUNDING:
                raise ParameterError(
                    f"{' + '.join(parts)} is {total:.12g}, but these are shares of the {whole} "
                    "and may sum to 1 at most."
                )
        return values

    def changes(self, values: Mapping[str, float]) -> dict[str, float]:
        """Those of the values that differ from the table's.

        Parameters
        ----------
        values : mapping
            Values by name, as `resolve` returns them.

        Returns
        -------
        dict
            The overrides among them.

        Examples
        --------
        >>> from dengue_lib.notebook import Parameter, Parameters
        >>> table = Parameters("sir", Parameter("beta", 0.5, "contact rate"))
        >>> table.changes({"beta": 0.5}), table.changes({"beta": 2})
        ({}, {'beta': 2})
        """
        return {name: value for name, value in values.items() if value != self[name].value}


def quoted(word: str) -> str:
    """A word of a command. Double quotes serve in every shell, and cmd.exe knows no others."""
    if re.fullmatch(r"[\w./:+-]+", word):
        return word
    if os.name == "nt" or not re.search(r'[$`"\\!]', word):
        return '"{}"'.format(word.replace('"', '""'))
    return shlex.quote(word)


def as_shown(value: float | str) -> str:
    """For a caption: a path by its file's name alone, and nothing that would end a code span."""
    if not isinstance(value, str):
        return as_typed(value)
    if PurePath(value).is_absolute():
        value = PurePath(value).name
    return value.replace("`", "'")


def in_words(values: Mapping[str, Any]) -> str:
    """Values for a caption, such as "beta = 0.5, gamma = 1/14"."""
    return ", ".join(f"{name} = {as_shown(value)}" for name, value in values.items())
