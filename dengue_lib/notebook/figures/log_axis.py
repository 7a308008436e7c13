"""A logarithmic axis for curves that fall through many decades."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from .style import GREY

FLOOR = 1e-30  # of a fraction's logarithmic axis, unless its limits are set
ROOM_ABOVE_FLOOR = 1e5  # an axis that would span a smaller ratio ignores the floor
ROUND_TICKS_BELOW = 4  # an axis whose ends have a smaller ratio gets evenly spaced ticks
DECADE_TICKS_FROM = 150  # from this ratio on, the ticks at 2 and 5 would crowd


def use_log_scale(ax: Axes, unit: str) -> None:
    """Make the y axis logarithmic. Its ticks are plain text, which draws faster than formulas."""
    if not any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in ax.lines):
        ax.set_ylim(1e-6, 1)
        ax.text(0.5, 0.5, "zero throughout", ha="center", color=GREY, transform=ax.transAxes)
    if ax.get_yscale() != "log":
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(_Decades(of_fractions=unit == "fraction"))
        ax.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))
        ax.yaxis.set_minor_locator(NullLocator())
        ax.autoscale_view()


class _Decades(LogLocator):
    """A tick a decade or fewer; round numbers where the axis spans less than that."""

    def __init__(self, *, of_fractions: bool) -> None:
        super().__init__()
        self.of_fractions = of_fractions

    def view_limits(self, vmin: float, vmax: float) -> Any:
        """The axis limits. For fractions, margins stop at 1, and the lower end at FLOOR."""
        low, high = super().view_limits(vmin, vmax)
        if not self.of_fractions or self.axis is None:
            return low, high
        highest = max(1, self.axis.get_data_interval()[1])
        high_end = min(high, max(highest, 2 * low))
        if high > ROOM_ABOVE_FLOOR * FLOOR:
            low = max(low, FLOOR)
        return low, high_end

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """The places of the ticks between these limits."""
        if vmax < ROUND_TICKS_BELOW * vmin:
            return MaxNLocator(4).tick_values(vmin, vmax)
        subs = (1, 2, 5) if vmax < DECADE_TICKS_FROM * vmin else (1,)
        return LogLocator(subs=subs, numticks=6).tick_values(vmin, vmax)


def _power_of_ten(value: float, _: Any) -> str:
    """A tick's label, such as 0.05 or 2×10⁻⁶."""
    if not 0 < value < math.inf or 0.01 <= value <= 1000:
        return f"{value:g}"
    mantissa, exponent = f"{value:.3e}".split("e")
    raised = str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    if float(mantissa) == 1:
        return f"10{raised}"
    return f"{float(mantissa):g}×10{raised}"
