"""A slider for a row of the parameter table, with a box that holds its exact value."""

import html
import math
import re
from collections.abc import Callable, Collection
from typing import Any

import ipywidgets as widgets
import numpy as np
import sympy as sp
from sympy.printing.pretty.pretty_symbology import greek_unicode

from ..parameters import Parameter, ParameterError
from ..typeset import tex

SUBSCRIPT = "vertical-align:sub;font-size:75%"  # JupyterLab strips <sub> from a label
LOGARITHMIC_FROM = 50  # the ratio of a slider's ends from which it is logarithmic
LOG_ROUNDING = 1e-12  # added to a logarithmic slider's ends, or it could clamp its own stops
PASSED_ON = ("description_allow_html", "description", "tooltip", "disabled", "continuous_update")
MOST_STEPS = 100
TINY_FRACTION = 0.01  # it would sit on the first step of a slider from 0 to 1
OPEN_END = 0.001  # how far short of an excluded 0 or 1 a fraction's slider stops


class Control:
    """One parameter on the screen: a handle to drag, and a box with the value in use.

    A browser rounds a slider's value to its step, and sends that back as if it were a move. So
    `exact`, the slider that holds the value, is never shown. The `handle` only counts notches,
    and whole numbers come back as they went. Settings of `exact` are passed on to what is shown.
    """

    def __init__(
        self, row: Parameter, stops: Collection[float], complain: Callable[[str], None]
    ) -> None:
        self._row, self._complain = row, complain
        self.exact = slider(row, stops)
        self._stops = stops
        self.handle = widgets.IntSlider(readout=False, style=self.exact.style, layout={"flex": "1"})
        self.box = widgets.Text(continuous_update=False, tooltip=row.name, layout={"width": "8em"})
        self.widget = widgets.HBox([self.handle, self.box])
        self.exact.layout.flex_flow = "row wrap"
        self._complaint = widgets.HTML(layout={"width": "100%"})
        for name in PASSED_ON:
            widgets.dlink((self.exact, name), (self.handle, name))
        widgets.dlink((self.exact, "disabled"), (self.box, "disabled"))
        widgets.dlink((self.exact, "layout"), (self.widget, "layout"))
        self._cut_notches()
        self.exact.observe(self._cut_notches, names=["min", "max", "step"])
        self.exact.observe(self._show, names="value")
        self.handle.observe(self._on_drag, names="value")
        self.box.observe(self._on_typing, names="value")

    def set(self, value: float) -> None:
        """Take this very value, even beyond the slider's ends, where it would be clamped."""
        with self.exact.cross_validation_lock:
            self.exact.value = value
        self._show()  # even if the value is the same, so that a complaint goes

    def _cut_notches(self, _: Any = None) -> None:
        """Give the handle its places, which include the stops that lie within the slider's ends."""
        notches = _notches(self.exact)
        reached = [s for s in self._stops if notches[0] <= float(f"{s:.10g}") <= notches[-1]]
        self.notches = sorted({*notches, *reached})
        with self.handle.hold_trait_notifications():
            self.handle.max = len(self.notches) - 1
            self._show()

    def _place(self) -> int:
        """The notch that lies nearest to the value."""
        return int(np.abs(np.subtract(self.notches, self.exact.value)).argmin())

    def _text(self) -> str:
        """The value, as the box shows it."""
        return short(self.exact.value, digits=7)

    def _show(self, _: Any = None) -> None:
        """Let the handle and the box follow the value."""
        self.handle.value, self.box.value = self._place(), self._text()
        self.widget.children = self.handle, self.box

    def _on_drag(self, change: Any) -> None:
        """Follow the handle, unless it has just followed the value."""
        if change["new"] != self._place():
            self.set(self.notches[change["new"]])

    def _on_typing(self, change: Any) -> None:
        """Use what was typed, or say why not. Either way the box then shows the value in use."""
        if change["new"] != self._text():
            try:
                self.set(self._row.check(change["new"]))
            except ParameterError as error:
                self._show()
                self._complaint.value = f"<b>Not used: {html.escape(str(error))}</b>"
                self.widget.children += (self._complaint,)  # the read-out may be off the screen
                self._complain(str(error))


def slider(row: Parameter, stops: Collection[float]) -> Any:
    """A slider for a parameter, which starts at the first of `stops`.

    Its range includes all the stops, because a slider silently clamps a value outside its range.
    """
    if row.kind != "number":
        raise ValueError(f"{row.name} is a {row.kind}, so it cannot have a slider.")
    low, high = row.slider or _ends(row)
    low, high = min(low, *stops), max(high, *stops)
    look = {
        "value": next(iter(stops)),
        "description": f"<b>{_symbol(row.name)}</b> {html.escape(label(row))}",
        "description_allow_html": True,
        "tooltip": f"{row.name}: {label(row)}",
        "style": {"description_width": "min(26em, 55%)"},
    }
    if row.integer:
        first, last = _whole_ends(row, low, high)
        return widgets.IntSlider(min=first, max=last, step=max(1, _step(high - low)), **look)
    if low > 0 and high >= LOGARITHMIC_FROM * low:
        ends = {"min": math.log10(low) - LOG_ROUNDING, "max": math.log10(high) + LOG_ROUNDING}
        return widgets.FloatLogSlider(**ends, step=_step(math.log10(high / low)), **look)
    return widgets.FloatSlider(min=low, max=high, step=_step(high - low), **look)


def label(row: Parameter) -> str:
    """A parameter's meaning, with its unit if it has one."""
    return f"{row.meaning} ({row.unit})" if row.unit else row.meaning


def _step(length: float) -> float:
    """A round step, so that an arrow key crosses the slider in 40 to 100 presses."""
    rough = length / MOST_STEPS or 1  # a slider of no length still needs a step
    power = 10 ** math.floor(math.log10(rough))
    # The factor just under 1 keeps a rounding error from choosing the next larger step.
    return next(m * power for m in (1, 2, 5, 10) if m * power >= 0.999 * rough)


def _notches(control: Any) -> list[float]:
    """The slider's ends, and the multiples of its step between them."""
    counts = range(math.ceil(control.min / control.step), math.ceil(control.max / control.step))
    return _values_at(control, [count * control.step for count in counts], log_digits=3)


def spread(control: Any, count: int) -> list[float]:
    """So many round values from one end of a slider to the other."""
    places = np.linspace(control.min, control.max, count)[1:-1]
    return _values_at(control, places, log_digits=2, digits=2)


def _values_at(control: Any, places: Any, log_digits: int, digits: int = 10) -> list[float]:
    """The rounded values at these places on a slider, and those at its two ends."""
    ends = [control.min, control.max]
    if isinstance(control, widgets.IntSlider):
        return sorted({*ends, *map(round, places)})
    if isinstance(control, widgets.FloatLogSlider):
        ends, places, digits = [10**end for end in ends], np.power(10.0, places), log_digits
    first, last = (float(f"{end:.10g}") for end in ends)
    rounded = (float(f"{value:.{digits}g}") for value in places)
    return sorted({first, last, *(value for value in rounded if first < value < last)})


def short(value: float, digits: int = 4) -> str:
    """The value to so many digits, or all those before the point: 0.25, 13991 or 5e-5."""
    if 10**digits <= abs(value) < 1e6:
        return f"{value:.0f}"
    if value == 0 or 1e-3 <= abs(value) < 1e6 or not math.isfinite(value):
        return f"{float(f'{value:.{digits}g}'):.15g}"
    return re.sub(r"\.?0*e\+?(-?)0*", r"e\1", f"{value:.{digits - 1}e}")


def _ends(row: Parameter) -> tuple[float, float]:
    """A fraction's whole range, unless it is tiny; otherwise a factor of ten either way."""
    low, high = row.bounds
    is_fraction = 0 <= low < 1e-300 and math.isclose(high, 1)  # an open end is a float away
    if is_fraction and not 0 < row.value < TINY_FRACTION:
        first = 0 if low == 0 else OPEN_END
        last = 1 if high == 1 else 1 - OPEN_END
        return first, last
    if row.value <= 0:
        return max(low, 2 * row.value), min(high, 1)
    return max(low, row.value / 10), min(high, row.value * 10)


def _whole_ends(row: Parameter, low: float, high: float) -> tuple[int, int]:
    """The ends as whole numbers, which stay within the parameter's range."""
    least, most = row.bounds
    return math.ceil(max(int(low), least)), math.floor(min(int(high), most))


def symbol_parts(name: str) -> list[str]:
    """A parameter's symbol as plain texts for the report. Every second one is a subscript."""
    return [html.unescape(part) for part in re.split("</?span[^>]*>", _symbol(name))]


def _symbol(name: str) -> str:
    """A parameter's symbol as HTML, since not every front end typesets TeX inside a widget."""
    text = html.escape(tex(sp.Symbol(name)))
    text = re.sub(r"\\(?:var)?([A-Za-z]+)", lambda m: greek_unicode.get(m[1], ""), text)
    text = re.sub(r"_(\{[^}]*\}|.)", rf'<span style="{SUBSCRIPT}">\1</span>', text)
    return re.sub(r"[{}]", "", text)
