"""An IPython extension that adds to a cell's outputs what they show only in part.

A figure gets its sketch and its data, a table its hidden rows, and a widget its controls.
Only a check loads this.
"""

import contextlib
import functools
import hashlib
import re
import sys
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import display

from ...notebook import records
from ..running import widget_state
from ..running.stored import WIDGET

MOST_POINTS = 60_000  # of a figure that does not go through Run.figure
MOST_CELLS = 500_000  # of a table
INTERACTIVE = re.compile("nbagg|notebook|ipympl|widget")  # backends that draw in the browser
GAP = ".."  # what pandas and NumPy put for the rows that they leave out


def load_ipython_extension(shell: Any) -> None:
    """Start observing. IPython calls the function of this name."""
    observer = _Observer(shell.display_formatter.format)
    shell.display_formatter.format = observer.format
    shell.events.register("post_run_cell", observer.after_cell)
    for kind, method in [
        (pd.DataFrame, "__repr__"),
        (pd.DataFrame, "_repr_html_"),
        (pd.Series, "__repr__"),
    ]:
        setattr(kind, method, observer.watched(getattr(kind, method)))
    records.observer = _seen


class _Observer:
    """Sees all that a kernel displays, and keeps the shortened tables until the cell ends."""

    def __init__(self, format_plainly: Callable[..., Any]) -> None:
        self.format_plainly = format_plainly
        self.tables: list[str | None] = []
        self.last_seen: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()

    def format(self, item: Any, *arguments: Any, **options: Any) -> Any:
        """IPython's data and metadata for an item, with our observations in the metadata."""
        data, metadata = self.format_plainly(item, *arguments, **options)
        if data and _is_figure(item):
            metadata[records.SEEN] = _seen(item, with_data=True)
        elif WIDGET in data and hasattr(item, "get_state"):
            metadata[records.SEEN] = {"controls": list(_controls(item))}
            if _is_drawn_by_browser(item):
                metadata[records.SEEN]["drawn_by_browser"] = True
        elif isinstance(item, np.ndarray) and GAP in data.get("text/plain", ""):
            self.tables.append(_whole(item))
        return data, metadata

    def watched(self, show: Callable[[Any], str | None]) -> Callable[[Any], str | None]:
        """Wrap a method by which pandas shows a table, since `print` bypasses IPython."""

        @functools.wraps(show)
        def show_and_keep(table: Any) -> str | None:
            """Show the table, and keep all its rows if the text leaves some out."""
            text = show(table)
            if text and GAP in text:
                whole = _whole(table)
                if whole not in self.tables:
                    self.tables.append(whole)
            return text

        return show_and_keep

    def after_cell(self, _: Any) -> None:
        """Add invisible outputs for the cell's tables, and for interactive figures that changed."""
        if self.tables:
            display({}, raw=True, metadata={records.SEEN: {"tables": list(self.tables)}})
        self.tables.clear()
        for figure in _interactive_figures():
            seen = _seen(figure, with_data=True)
            if seen != self.last_seen.get(figure):
                display({}, raw=True, metadata={records.SEEN: seen, records.EXTRA: True})
            self.last_seen[figure] = seen


def _is_figure(item: Any) -> bool:
    """Is it a matplotlib figure? A notebook that draws nothing is spared the import."""
    module = sys.modules.get("matplotlib.figure")
    return module is not None and isinstance(item, module.Figure)


def _interactive_figures() -> list[Any]:
    """The open figures that no output holds, as under `%matplotlib notebook` or `widget`."""
    pyplot = sys.modules.get("matplotlib.pyplot")
    if not pyplot or not pyplot.get_fignums():
        return []
    current = pyplot.gcf()
    figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
    pyplot.figure(current)
    return [f for f in figures if INTERACTIVE.search(type(f.canvas).__module__.lower())]


def _is_drawn_by_browser(widget: Any) -> bool:
    """Is a part of it a picture, or from another package? Its settings then do not tell all."""
    foreign = not widget_state.is_standard(widget.get_state())
    holds_bytes = isinstance(getattr(widget, "value", None), bytes | memoryview)
    return foreign or holds_bytes or any(map(_is_drawn_by_browser, getattr(widget, "children", ())))


def _controls(widget: Any) -> Iterator[str]:
    """A line for each setting. A widget's own text stops after its first control or so."""
    for key, value in sorted(widget.get_state().items()):
        if not widget_state.is_setting(key) or isinstance(value, bytes | memoryview):
            continue
        if "IPY_" not in str(value):  # the id of another widget, which is new at every run
            yield f"{type(widget).__name__}: {key.strip('_')} = {value}"
    for child in getattr(widget, "children", ()):
        yield from _controls(child)


def _whole(table: Any) -> str | None:
    """All rows of a table as packed CSV. A failure gives None, so the table is still shown."""
    if table.size > MOST_CELLS:
        return None
    with contextlib.suppress(Exception):
        if isinstance(table, np.ndarray) and table.dtype.names:
            table = table.ravel().tolist()  # a record is a row
        elif isinstance(table, np.ndarray):
            table = table.reshape(len(np.atleast_1d(table)), -1)
        return records.pack(pd.DataFrame(table).to_csv(float_format="%.9g", lineterminator="\n"))
    return None


def _seen(figure: Any, with_data: bool) -> dict[str, Any]:
    """Record a figure's fonts, data and sketch. What fails is left out, and the check says so."""
    from ...notebook.figures.data import count_points, figure_data
    from .sketch import sketch

    seen: dict[str, Any] = {"fonts": _fonts()}
    with contextlib.suppress(Exception):
        if with_data and count_points(figure) <= MOST_POINTS:
            data, seen["marks"] = figure_data(figure)
            seen["data"] = records.pack(data)
    with contextlib.suppress(Exception):
        seen |= sketch(figure)
    return seen


@functools.cache
def _fonts() -> str:
    """A fingerprint of how this computer draws, before any setting that the notebook makes."""
    import matplotlib as mpl
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with mpl.rc_context(mpl.rcParamsOrig):
        canvas = FigureCanvasAgg(Figure(figsize=(2, 0.5)))
        canvas.figure.text(0, 0.3, f"Dengue {mpl.__version__}")
        canvas.draw()
    return hashlib.sha256(canvas.buffer_rgba()).hexdigest()[:12]
