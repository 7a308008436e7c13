"""A slider for a row of the parameter table."""

import html
import math
import re
from collections.abc import Collection
from typing import Any

import ipywidgets as widgets
import sympy as sp
from sympy.printing.pretty.pretty_symbology import greek_unicode

from .parameters import Parameter
from .typeset import tex

SUBSCRIPT = "vertical-align:sub;font-size:75%"  # JupyterLab strips <sub> from a label


def slider(row: Parameter, stops: Collection[float]) -> Any:
    """It starts at the first of `stops` and reaches them all, as sliders clamp without a word."""
    low, high = row.slider or _ends(row)
    low, high = min(low, *stops), max(high, *stops)
    unit = f" ({row.unit})" if row.unit else ""
    words = row.meaning + unit
    look = {
        "value": next(iter(stops)),
        "description": f"<b>{_symbol(row.name)}</b> {html.escape(words)}",
        "description_allow_html": True,
        "tooltip": f"{row.name}: {words}",
        "style": {"description_width": "26em"},
        "layout": {"width": "98%"},
    }
    if row.integer:
        return widgets.IntSlider(min=low, max=high, **look)
    if low > 0 and high >= 50 * low:
        ends = {"min": math.log10(low) - 1e-12, "max": math.log10(high) + 1e-12}
        return widgets.FloatLogSlider(**ends, step=1e-7, readout_format=".4g", **look)
    step = 10 ** math.floor(math.log10((high - low) / 500 or 1))
    return widgets.FloatSlider(min=low, max=high, step=step, readout_format=".4g", **look)


def has_moved(control: Any, exact: float) -> bool:
    """A browser rounds the value to the slider's step and sends it back, which is no move."""
    if isinstance(control, widgets.FloatLogSlider):
        return not math.isclose(control.value, exact, rel_tol=1e-6)
    return bool(abs(control.value - exact) > 0.51 * control.step)


def _ends(row: Parameter) -> tuple[float, float]:
    """A fraction's whole range, unless it is tiny; otherwise a factor of ten either way."""
    low, high = row.bounds
    if low < 1e-300 and math.isclose(high, 1) and low >= 0 and not 0 < row.value < 0.01:
        return (0 if low == 0 else 0.001), (1 if high == 1 else 0.999)
    if row.value <= 0:
        return max(low, 2 * row.value), min(high, 1)
    return max(low, row.value / 10), min(high, row.value * 10)


def _symbol(name: str) -> str:
    """HTML, since not every front end typesets TeX inside a widget."""
    text = html.escape(tex(sp.Symbol(name)))
    text = re.sub(r"\\(?:var)?([A-Za-z]+)", lambda m: greek_unicode.get(m[1], ""), text)
    text = re.sub(r"_(\{[^}]*\}|.)", rf'<span style="{SUBSCRIPT}">\1</span>', text)
    return re.sub(r"[{}]", "", text)
