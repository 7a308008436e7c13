"""Formulas, tables and computed sentences, shown as Markdown that every viewer renders."""

import functools
import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
import sympy as sp
from IPython.display import display
from sympy.printing.latex import LatexPrinter

from ..dynamics.equations.model import Map, System

STATES = "SXIRV"
_notation: dict[str, str] = {}


def use_notation(**symbols: str) -> None:
    r"""Print symbols as the paper does, from now on: use_notation(delta_h=r"\delta_H")."""
    _notation.update(symbols)


class _Printer(LatexPrinter):
    """Writes 1 - c, where SymPy would write -c + 1."""

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        terms = super()._as_ordered_terms(expr, order)
        return sorted(
            terms, key=lambda term: (_has_minus(term), not term.is_number, not term.is_Atom)
        )


def _has_minus(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _rank(symbol: sp.Symbol) -> tuple[int, bool, str]:
    """Factors in the order of a paper: rates, then constants, then S, X, I, R, V."""
    name = symbol.name
    return name[0].isupper() + STATES.find(name[0]) + 1, len(name.split("_")[0]) > 1, name


def tex(item: Any) -> str:
    """TeX for a formula, a number or a list of them. Text is taken to be TeX already."""
    if isinstance(item, str):
        return item
    if isinstance(item, list | tuple):
        return r"\left(" + r",\; ".join(map(tex, item)) + r"\right)"
    if not isinstance(item, sp.Basic | sp.MatrixBase):
        return re.sub(r"e([+-]\d+)", lambda m: rf" \times 10^{{{int(m[1])}}}", digits(item))
    # SymPy sorts factors by name, so each is swapped for a symbol that sorts where we want it.
    ranked = sorted(item.free_symbols, key=_rank)
    stand_ins = {s: sp.Symbol(f"{_rank(s)[0]}.{i:04}") for i, s in enumerate(ranked)}
    names = {new: _notation.get(old.name) or sp.latex(old) for old, new in stand_ins.items()}
    states = [new for old, new in stand_ins.items() if old.name[0] in STATES]
    printer = _Printer({"symbol_names": names, "mat_delim": "("})

    def bracket_first(factor: sp.Expr) -> sp.Expr:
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
    """The same for one symbol, quickly enough for an explorer's labels."""
    return _notation.get(name) or _plain_tex(name)


@functools.cache
def _plain_tex(name: str) -> str:
    return str(sp.latex(sp.Symbol(name)))


def digits(value: Any, significant: int = 6) -> str:
    """A number to as many digits as are the same on every platform."""
    if isinstance(value, numbers.Integral):
        return str(value)
    value = complex(value)
    real = f"{value.real + 0.0:.{significant}g}"
    if abs(value.imag) > 1e-7 * abs(value):
        return f"{real} {'+-'[value.imag < 0]} {abs(value.imag):.{significant}g} i"
    return real


def as_text(text: str) -> str:
    """Keep a user's words from being read as HTML, or as the border of a table."""
    parts = re.split(r"(\$[^$]+\$|`[^`]+`)", " ".join(text.split()))
    for i, part in enumerate(parts):
        if i % 2 == 0:
            parts[i] = part.replace("&", "&amp;").replace("<", "&lt;").replace("|", "&#124;")
        elif part[0] == "$":
            parts[i] = part.replace("<", r"\lt{}").replace("|", r"\vert{}")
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
        pairs = (
            (k, f"({entry(v)})" if isinstance(v, Mapping) else entry(v)) for k, v in item.items()
        )
        return ", ".join(f"{entry(key)} = {value}" for key, value in pairs)
    if isinstance(item, Iterable):
        return ", ".join(map(entry, item))
    return digits(item).replace("-", "\N{MINUS SIGN}")


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    lines = [map(entry, header), [":--"] * len(header), *(map(entry, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(markdown: str, metadata: Mapping[str, Any] | None = None) -> None:
    display({"text/markdown": markdown}, raw=True, metadata=dict(metadata or {}))


def say(markdown: str) -> None:
    """Show a sentence that holds computed values, so that it cannot go stale."""
    publish(markdown)


def show(equations: System | Mapping[Any, Any]) -> None:
    """Show a Model, a Map, or a dictionary {left side: right side} of formulas."""
    if isinstance(equations, System):
        left = "{{{}}}_{{n+1}}" if isinstance(equations, Map) else r"\frac{{d{}}}{{dt}}"
        written = {left.format(tex(x)): f for x, f in equations.written.items()}
        equations = written | equations.where
    rows = r" \\ ".join(f"{tex(name)} &= {tex(value)}" for name, value in equations.items())
    publish(rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$")


def show_table(rows: Mapping[Any, Mapping[Any, Any]], corner: str = "") -> None:
    """Show {row: {column: value}} whole: nothing is hidden from the reader, or from nbval."""
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    body = [[name, *(row.get(column, "") for column in columns)] for name, row in rows.items()]
    publish(table([corner, *columns], body))
