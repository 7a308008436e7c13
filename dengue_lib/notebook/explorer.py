"""Sliders that redraw one figure, without `interact` or `Output`, which stall papermill."""

import base64
import html
import io
import shlex
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as widgets
import numpy as np
import PIL.Image
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg

from ..dynamics.analysis.steady import equilibria
from ..dynamics.analysis.threshold import reproduction_number
from ..dynamics.equations.errors import ModelError, SolverError
from ..dynamics.equations.model import Model, Values
from . import figures, records
from .parameters import as_typed
from .run import Run
from .sliders import has_moved, slider

ALT = "The explorer's picture. Run the notebook to move its sliders."
Draw = Callable[[Any, dict[str, float]], str | None]


class Explorer:
    """Sliders for the parameters of `run`, a picture, and a read-out of `model`.

    `draw(axes, values)` fills a row of `panels` axes, and may return a line for the read-out.
    `sliders` names the parameters to offer, by default the model's. `presets` gives each button
    its changes to the paper's values. `disease_free` is passed on to `equilibria`.
    """

    def __init__(
        self,
        model: Model,
        run: Run,
        draw: Draw,
        *,
        sliders: Iterable[str] | None = None,
        presets: Mapping[str, Mapping[str, float]] | None = None,
        panels: int = 2,
        disease_free: Values | None = None,
    ) -> None:
        self._model, self._table, self._draw = model, run.parameters, draw
        self._disease_free, self._loading = disease_free, False
        views = {name: self._table.resolve(changes) for name, changes in (presets or {}).items()}
        views["Reset"] = run.values
        self.values = dict(run.values)
        self.sliders: dict[str, Any] = {}
        for name in model.select(run.values) if sliders is None else sliders:
            row = self._table[name]
            stops = [run.values[row.name], *(view[row.name] for view in views.values())]
            self.sliders[row.name] = slider(row, stops)
            self.sliders[row.name].observe(self._on_move(row.name), names="value")
        self.buttons = {name: self._button(name, view) for name, view in views.items()}
        self._figure, axes = figures.panels(1, panels, height=3.1, squeeze=False)
        self._axes = axes[0]
        # Fixed margins: working out a layout would cost a second drawing at every move.
        self._figure.set_layout_engine(None)
        self._figure.subplots_adjust(0.085, 0.16, 0.98, 0.9, wspace=0.16 + 0.08 * panels)
        self._canvas = FigureCanvasAgg(self._figure)
        self.picture = widgets.Image(format="png", layout={"max_width": "100%"})
        self.readout = widgets.HTML()
        buttons = widgets.HBox([*self.buttons.values()], layout={"flex_flow": "row wrap"})
        parts = [buttons, *self.sliders.values(), self.picture, self.readout]
        self._widget = widgets.VBox(parts, layout={"max_width": "900px"})
        self._refresh(at_first=True)

    def _ipython_display_(self) -> None:
        """The picture goes along with the widget, for viewers that have no kernel."""
        still = {"image/png": base64.b64encode(self.picture.value).decode(), "text/plain": ALT}
        metadata: Any = {"image/png": {"alt": ALT}} | records.metadata("explorer")
        metadata |= records.observed(self._figure, with_data=True)
        if records.SEEN in metadata:
            metadata[records.SEEN].setdefault("texts", []).extend(self._words())
        display(self._widget._repr_mimebundle_() | still, raw=True, metadata=metadata)

    def _words(self) -> list[str]:
        """What the widgets say, for a check to compare."""
        labels = [control.tooltip for control in self.sliders.values()]
        return [*self.buttons, *labels, *self._lines]

    def _on_move(self, name: str) -> Callable[[Any], None]:
        def moved(change: Any) -> None:
            if not self._loading and has_moved(change["owner"], self.values[name]):
                self.values[name] = float(f"{change['new']:.6g}")
                self._refresh()

        return moved

    def _button(self, label: str, view: Mapping[str, float]) -> Any:
        def load(_: Any) -> None:
            self._loading = True
            for name, control in self.sliders.items():
                control.value = view[name]
            self._loading, self.values = False, dict(view)
            self._refresh()

        button = widgets.Button(description=label, layout={"width": "auto"})
        button.on_click(load)
        return button

    def _refresh(self, at_first: bool = False) -> None:
        """Whatever goes wrong is said in place of the picture, so that none goes stale."""
        self._clear()
        try:
            values = self._table.resolve(self.values)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                remark = self._draw(self._axes, values)
                lines = [*self._analysis(values), *([remark] if isinstance(remark, str) else [])]
            lines += dict.fromkeys(str(warning.message) for warning in caught)
            self._canvas.draw()
        except Exception as error:
            if at_first and not isinstance(error, ArithmeticError | ModelError | SolverError):
                raise  # a slip in `draw`, which its author needs to see
            lines = [f"This cannot be drawn: {error}"]
            self._clear(visible=False)
            self._figure.text(0.5, 0.5, lines[0], ha="center", wrap=True, parse_math=False)
            self._canvas.draw()
        self._lines, buffer = lines, io.BytesIO()
        pixels = PIL.Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        pixels.save(buffer, format="png", compress_level=1)
        self.picture.value = buffer.getvalue()
        text = "".join(f"<div>{html.escape(line)}</div>" for line in lines)
        command = f"<code style='user-select: all'>{html.escape(self.command)}</code>"
        self.readout.value = f"<div style='line-height: 1.6'>{text}{command}</div>"

    def _clear(self, visible: bool = True) -> None:
        """Remove what was drawn, but keep the axes and their ticks, which are slow to build."""
        for extra in [*self._figure.texts, *self._figure.legends, *self._figure.axes]:
            if extra not in self._axes:
                extra.remove()
        for ax in self._axes:
            drawn = [*ax.lines, *ax.collections, *ax.patches, *ax.texts, *ax.images, *ax.artists]
            for artist in filter(None, [*drawn, ax.get_legend()]):
                artist.remove()
            ax.containers.clear()
            ax.set(title="", prop_cycle=None, visible=visible, autoscale_on=True)
            ax.relim()

    def _analysis(self, values: Mapping[str, float]) -> list[str]:
        at, which = self._model.select(values), self._disease_free
        lines = []
        try:
            lines.append(f"R₀ = {reproduction_number(self._model, at, disease_free=which):.4g}")
            points = equilibria(self._model, at, disease_free=which)
        except ModelError as error:
            return [*lines, str(error)]
        for point in points:
            state = ", ".join(f"{name} = {value:.4g}" for name, value in point.state.items())
            swing = (
                f"oscillates with period {point.period:.4g}" if point.period else "no oscillation"
            )
            lines.append(
                f"{'Endemic' if point.endemic else 'Disease-free'} equilibrium ({state}): "
                f"{'stable' if point.stable else 'not stable'}, {swing}"
            )
        return lines

    @property
    def command(self) -> str:
        """The command line that repeats the current view."""
        words = ["dengue", "reproduce", self._table.notebook]
        for name, value in self._table.changes(self.values).items():
            words += ["-p", name, as_typed(value)]
        return shlex.join(words)
