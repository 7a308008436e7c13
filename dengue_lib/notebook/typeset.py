"""Formulas, tables and computed sentences, shown as Markdown that every viewer renders."""

from __future__ import annotations

import datetime
import functools
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import sympy as sp
from sympy.printing.latex import LatexPrinter

from ..dynamics.equations.model import Map, System, items_of
from .output import send

STATES = "SXIRV"  # the first letters of states, in the order in which papers multiply them
IMAGINARY_NOISE = 1e-7  # a smaller imaginary share of a number is taken for rounding error
_notation: dict[str, str] = {}


def use_notation(**symbols: str) -> None:
    r"""Print symbols as the paper does, from now on, in formulas, tables and labels.

    Parameters
    ----------
    **symbols : str
        The TeX for each symbol, by its name.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.notebook import show, use_notation
    >>> use_notation(nu_host=r"\nu_H")
    >>> show({sp.Symbol("nu_host"): 2})
    $$\begin{aligned} \nu_H &= 2 \end{aligned}$$
    """
    _notation.update(symbols)


class _Printer(LatexPrinter):
    """Writes 1 - c, where SymPy would write -c + 1."""

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        """SymPy's hook for sums. With order="none" it leaves the terms as we sort them."""
        terms = sorted(expr.as_ordered_terms(order=order), key=_term_rank)
        return str(super()._print_Add(expr.func(*terms, evaluate=False), order="none"))


def _term_rank(term: sp.Expr) -> tuple[bool, bool, bool]:
    """Added terms before subtracted ones; among each, numbers, then symbols, then the rest."""
    has_minus = bool(term.as_coeff_Mul()[0].is_negative)
    return has_minus, not term.is_number, not term.is_Atom


def _rank(symbol: sp.Symbol) -> tuple[int, bool, str]:
    """Factors in the order of a paper: rates, then constants, then S, X, I, R, V."""
    name = symbol.name
    if name[0] in STATES:
        group = 2 + STATES.index(name[0])
    elif name[0].isupper():
        group = 1
    else:
        group = 0
    is_word = len(name.split("_")[0]) > 1  # such as beta, which follows b
    return group, is_word, name


def tex(item: Any) -> str:
    """TeX for a formula, a number or a list of them. Text is taken to be TeX already."""
    if isinstance(item, str):
        return item
    if isinstance(item, list | tuple):
        return r"\left(" + r",\; ".join(map(tex, item)) + r"\right)"
    if not isinstance(item, sp.Basic | sp.MatrixBase):
        return re.sub(r"e([+-]\d+)", lambda m: rf" \times 10^{{{int(m[1])}}}", digits(item))
    return _formula_tex(item)


def _formula_tex(item: Any) -> str:
    """TeX for a formula or a matrix, with the factors in a paper's order."""
    # SymPy sorts factors by name, so each is swapped for a symbol that sorts where we want it.
    ranked = sorted(item.free_symbols, key=_rank)
    stand_ins = {s: sp.Symbol(f"{_rank(s)[0]}.{i:04}") for i, s in enumerate(ranked)}
    names = {new: _notation.get(old.name) or sp.latex(old) for old, new in stand_ins.items()}
    states = [new for old, new in stand_ins.items() if old.name[0] in STATES]
    printer = _Printer({"symbol_names": names, "mat_delim": "("})

    def bracket_first(factor: sp.Expr) -> sp.Expr:
        """A bracket without states, such as (1 - p), sorts after the constants: "~" is last."""
        if not factor.is_Add or factor.has(*states):
            return factor
        stand_in = sp.Symbol(f"1.~{len(names):04}")
        names[stand_in] = rf"\left({printer.doprint(factor)}\right)"
        return stand_in

    item = item.xreplace(stand_ins).replace(
        lambda node: node.is_Mul and set(node.args) & set(states),
        lambda product: sp.Mul(*map(bracket_first, product.args)),
    )
    return str(printer.doprint(item))


def symbol_tex(name: str) -> str:
    """TeX for one symbol's name. This is quicker than `tex`, for an explorer's labels."""
    return _notation.get(name) or _plain_tex(name)


@functools.cache
def _plain_tex(name: str) -> str:
    """SymPy's own TeX for a name."""
    return str(sp.latex(sp.Symbol(name)))


def digits(value: Any, significant: int = 6) -> str:
    """A number to as many digits as are the same on every platform."""
    if isinstance(value, numbers.Integral):
        return str(value)
    value = complex(value)
    real = f"{value.real + 0.0:.{significant}g}"
    if abs(value.imag) > IMAGINARY_NOISE * abs(value):
        sign = "-" if value.imag < 0 else "+"
        return f"{real} {sign} {abs(value.imag):.{significant}g} i"
    return real


def as_text(text: str) -> str:
    """Keep a user's words from being read as HTML, or as the border of a table."""
    if not isinstance(text, str):
        raise TypeError(f"Expected a text, not a {type(text).__name__}.")
    parts = re.split(r"(\$[^$]+\$|`[^`]+`)", " ".join(text.split()))
    for i, part in enumerate(parts):
        if i % 2 == 0:  # words; the odd parts are the formulas and code between them
            parts[i] = part.replace("&", "&amp;").replace("<", "&lt;").replace("|", "&#124;")
        elif part[0] == "$":
            parts[i] = (
                part.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}").replace("<", r"\lt{}")
            )
        else:
            parts[i] = part.replace("|", r"\|")
    return "".join(parts)


def entry(item: Any) -> str:
    """Markdown for one cell of a table."""
    if item is None or (isinstance(item, float) and math.isnan(item)):
        return "none"
    if isinstance(item, str):
        return as_text(item)
    if pd.api.types.is_bool(item):
        return "yes" if item else "no"
    if isinstance(item, sp.Basic | sp.MatrixBase):
        return as_text(rf"$\displaystyle {tex(item)}$")
    if isinstance(item, Mapping):
        return ", ".join(_pair(key, value) for key, value in item.items())
    if isinstance(item, Iterable):
        return ", ".join(map(entry, item))
    if hasattr(item, "state"):  # an equilibrium
        return f"({entry(item.state)})"
    if item is pd.NA or isinstance(item, datetime.date):
        return str(item)
    return digits(item).replace("-", "\N{MINUS SIGN}")


def _pair(key: Any, value: Any) -> str:
    """One entry of a dictionary; a dictionary within it gets brackets."""
    if isinstance(value, Mapping):
        return f"{entry(key)} = ({entry(value)})"
    return f"{entry(key)} = {entry(value)}"


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table, each cell written by `entry`."""
    lines = [map(entry, header), [":--"] * len(header), *(map(entry, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(markdown: str, metadata: Mapping[str, Any] | None = None) -> None:
    """Show Markdown, with a record in its metadata if one is given."""
    send({"text/markdown": markdown}, metadata or {})


def say(markdown: str) -> None:
    """Show a sentence that holds computed values, so that it cannot go stale.

    Parameters
    ----------
    markdown : str
        Usually an f-string. Outside IPython it is printed, as every output is.

    Examples
    --------
    >>> from dengue_lib.notebook import say
    >>> say(f"Here $R_0 = {0.5 / 0.2:.2f}$.")
    Here $R_0 = 2.50$.
    """
    publish(markdown)


def show(equations: System | Mapping[Any, Any], *, number: Any = None) -> None:
    r"""Show equations, aligned, with their terms and factors in a paper's order.

    Parameters
    ----------
    equations : Model, Map or mapping
        A system, whose abbreviations follow its equations, or {left side: right side}.
        Text on either side is taken to be TeX.
    number : int or str, or a list of them, optional
        The paper's number for them. In the report, a claim that names it, as "(6)", links here.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.notebook import show
    >>> x, k = sp.symbols("x k")
    >>> show(Model({x: 1 - k * x}))
    $$\begin{aligned} \frac{dx}{dt} &= 1 - k x \end{aligned}$$
    """
    if isinstance(equations, System):
        left = "{{{}}}_{{n+1}}" if isinstance(equations, Map) else r"\frac{{d{}}}{{dt}}"
        written = {left.format(tex(x)): f for x, f in equations.written.items()}
        equations = written | equations.where
    rows = r" \\ ".join(f"{tex(name)} &= {tex(value)}" for name, value in items_of(equations))
    label = ""
    if number is not None:  # as plain text and on the left, it is seen in any viewer at any width
        given = number if isinstance(number, list | tuple) else [number]
        label = r"\;".join(rf"\text{{({each})}}" for each in given) + r"\qquad "
    publish(rf"$${label}\begin{{aligned}} {rows} \end{{aligned}}$$")


def show_table(rows: Mapping[Any, Mapping[Any, Any]], corner: str = "") -> None:
    """Show a table whole: nothing is hidden from the reader, or from nbval.

    Parameters
    ----------
    rows : mapping
        {row: {column: value}}. Values may be formulas, texts, truth values or numbers, which
        get six digits. A row may lack a column.
    corner : str, optional
        The heading above the rows' names.

    Examples
    --------
    >>> from dengue_lib.notebook import show_table
    >>> show_table({"wet": {"R0": 4 / 3, "endemic": True}}, corner="season")
    | season | R0 | endemic |
    | :-- | :-- | :-- |
    | wet | 1.33333 | yes |
    """
    rows = {name: dict(items_of(row)) for name, row in items_of(rows)}
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    body = [[name, *(row.get(column, "") for column in columns)] for name, row in rows.items()]
    publish(table([corner, *columns], body))
