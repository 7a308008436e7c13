"""Sliders that redraw one figure, without `interact` or `Output`, which stall papermill."""

from __future__ import annotations

import base64
import contextlib
import functools
import html
import io
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import PIL.Image

from ...dynamics.equations.errors import ModelError, SolverError
from ...dynamics.equations.model import Model, System, Values, check_kind, items_of
from .. import records
from ..output import send
from ..parameters import as_typed, in_words, quoted
from ..run import Run
from . import frames
from .canvas import Stage
from .readout import analysis_lines
from .sliders import Control, label, short, spread, symbol_parts

ALT = "The explorer's picture. Run the notebook to move its sliders."
UNKNOWN_FILE = "YOUR-COPY.ipynb"
SAVE_FIRST = "Save your edited equations in the file below: the command runs what is saved there."
STOPS_OF_ONE, STOPS_OF_TWO = 13, 6  # of each slider in the report, unless they are given
SAME_STOP = 1e-5  # relative; stops keep six digits, so a nearer one is this run's own value
Draw = Callable[[Any, dict[str, float]], str | list[str] | None]


class Explorer:
    """Sliders for a notebook's parameters, with a picture and a read-out that follow them.

    Make it the last line of a cell. The box beside each slider holds the value in use, and takes
    any that the table allows, such as 1.68 or 1/14. Automatic axes hold still while the curves
    fit, and a button lets them fit anew. Warnings join the read-out, and an error is said in place
    of the picture. Without a kernel, it shows its first picture.

    Parameters
    ----------
    model : Model
        The read-out gives its R0 and its equilibria.
    run : Run
        The table of parameters, and the values to start from.
    draw : callable
        `draw(axes, values)` fills a row of axes. It may return a line for the read-out, or a
        list of lines.
    sliders : iterable of str, optional
        The parameters to offer; by default the model's.
    presets : mapping, optional
        {a button's label: its changes to the paper's values}. "Reset" is always there.
    panels : int, default 2
        The number of axes.
    disease_free : mapping, optional
        Which population is meant, as in `equilibria`. Its totals are taken at the run's values,
        and stay fixed as the sliders move.
    reference : mapping, optional
        A grey run for comparison is drawn at the table's values, with these changes. The read-out
        says so.
    in_report : sequence or mapping, optional
        One or two sliders that work in the report, without a kernel: `["z", "epsilon"]`, or
        `{"C": [30, 100, 300]}` with your own stops; by default the first. `dengue reproduce`
        draws a frame for each combination, up to 200. They add at most 2 MB to a page, at a
        lower resolution if need be, and stay out of every notebook file.
    analysis : bool, default True
        With False, the lines from `draw` stand alone, without R0 and the equilibria.

    Attributes
    ----------
    values : dict
        The values now shown.
    command : str
        The command line that repeats the current view.
    sliders, buttons : dict
        The widgets, by parameter and by label. A slider's `value` is the exact one; set it, and
        the screen follows.
    picture, readout : widget
        The image, and the text below it.

    Raises
    ------
    ValueError
        If a slider's parameter is no number, or `in_report` asks for too much.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib import notebook as nb
    >>> x, k = sp.symbols("x k")
    >>> run = nb.Run(nb.Parameters("decay", nb.Parameter("k", 0.5, "rate")), {}, show=False)
    >>> def draw(axes, values):
    ...     axes[0].plot([0, 1], [0, -values["k"]])
    >>> explorer = nb.Explorer(Model({x: -k * x}), run, draw, panels=1, analysis=False)
    >>> explorer.sliders["k"].value = 2
    >>> explorer.command
    'dengue reproduce decay -p k 2'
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
        reference: Mapping[str, float] | None = None,
        in_report: Sequence[str] | Mapping[str, Iterable[float]] | None = None,
        analysis: bool = True,
    ) -> None:
        check_kind(model, System)
        check_kind(run, Run)
        presets = dict(items_of(presets))
        self._with_analysis = analysis
        self._model = model
        self._run, self._table = run, run.parameters
        self._draw = draw
        self._disease_free = disease_free
        self._loading = False  # while a button sets the sliders, their moves are ignored
        views = {name: self._table.resolve(changes) for name, changes in presets.items()}
        views["Reset"] = run.values
        self.values = dict(run.values)
        if sliders is None:
            sliders = model.select(run.values)
        names = dict.fromkeys(self._table[name].name for name in sliders)
        self._controls = {name: self._control(name, views.values()) for name in names}
        self.sliders = {name: control.exact for name, control in self._controls.items()}
        self._stops = self._report_stops(in_report)
        self.buttons = {name: self._button(name, view) for name, view in views.items()}
        self._stage, self._grey = Stage(panels), []
        # A reference that cannot be drawn is left out; the first view reports any slip in `draw`.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            draw(self._stage.axes, self._table.resolve(reference or {}))
            self._stage.keep_as_reference()
            whose = "your equations, at " if run.edited else ""
            changes = f", but with {in_words(reference)}" if reference else ""
            self._grey = [f"Pale grey, to compare: {whose}the default values{changes}."]
        self.picture = widgets.Image(format="png", layout={"max_width": "100%"})
        self.readout = widgets.HTML()
        buttons = widgets.HBox([*self.buttons.values()], layout={"flex_flow": "row wrap"})
        rows = [control.widget for control in self._controls.values()]
        parts = [buttons, *rows, self.picture, self.readout]
        self._widget = widgets.VBox(parts, layout={"max_width": "900px"})
        self._refresh(at_first=True)

    def _control(self, name: str, views: Iterable[Mapping[str, float]]) -> Control:
        """A slider that reaches the value of every button, with its box."""
        stops = [self.values[name], *(view[name] for view in views)]
        control = Control(self._table[name], stops, self._write)
        control.exact.observe(functools.partial(self._on_move, name), names="value")
        return control

    def _report_stops(self, wanted: Any) -> dict[str, list[float]]:
        """The values at which each of the report's sliders can stand."""
        names = list(self.sliders)[:1] if wanted is None else list(wanted)
        if len(names) > 2 or not set(names) <= set(self.sliders):
            raise ValueError(
                f"in_report takes one or two of the sliders {', '.join(self.sliders)}."
            )
        count = STOPS_OF_ONE if len(names) == 1 else STOPS_OF_TWO
        stops = {}
        for name in names:
            if isinstance(wanted, Mapping):
                given = wanted[name]
            else:
                given = spread(self.sliders[name], count)
            checked = [self._table[name].check(float(f"{value:.6g}")) for value in given]
            here = self.values[name]
            others = [v for v in checked if not math.isclose(v, here, rel_tol=SAME_STOP)]
            stops[name] = sorted({here, *others})
        if math.prod(map(len, stops.values())) > frames.MOST_FRAMES:
            raise ValueError(f"in_report asks for more than {frames.MOST_FRAMES} pictures.")
        return stops

    def _ipython_display_(self) -> None:
        """Display the widget together with its picture, for viewers that have no kernel."""
        still = {"image/png": base64.b64encode(self.picture.value).decode(), "text/plain": ALT}
        metadata: Any = {"image/png": {"alt": ALT}} | records.metadata("explorer")
        metadata |= records.observed(self._stage.figure, with_data=True)
        if records.SEEN in metadata:
            labels = [control.tooltip for control in self.sliders.values()]
            metadata[records.SEEN].setdefault("texts", []).extend(
                [*self.buttons, *labels, *self._lines]
            )
        if frames.are_wanted() and self._stops:
            metadata[records.FRAMES] = self._frames()
        send(self._widget._repr_mimebundle_() | still, metadata)

    def _frames(self) -> records.Record:
        """The sliders and the pictures for the report."""
        sliders = [
            {
                "symbol": symbol_parts(name),
                "label": label(self._table[name]),
                "stops": list(map(short, stops)),
                "start": min(range(len(stops)), key=lambda i: abs(stops[i] - self.values[name])),
            }
            for name, stops in self._stops.items()
        ]
        found = frames.record(self._stops, self._frame)
        self._stage.release()
        return {"sliders": sliders, "panels": len(self._stage.axes), "frames": found}

    def _frame(self, changes: dict[str, float]) -> tuple[PIL.Image.Image, list[str]]:
        """The picture at these changes, and its read-out with the command line."""
        picture, lines = self._view(self.values | changes)
        return picture, [*lines, *self._grey, self._command(self.values | changes)]

    def _on_move(self, name: str, change: Any) -> None:
        """Follow a slider."""
        if not self._loading:
            low, high = self._table[name].bounds  # a logarithmic slider's ends lie a hair outside
            self.values[name] = min(max(change["new"], low), high)
            self._refresh()

    def _button(self, text: str, view: Mapping[str, float]) -> Any:
        """A button that loads these values."""
        button = widgets.Button(description=text, layout={"width": "auto"})
        button.on_click(lambda _: self._load(view))
        return button

    def _load(self, view: Mapping[str, float]) -> None:
        """Set every slider, and then draw once, with the axes free to fit anew."""
        self._loading = True
        for name, control in self._controls.items():
            control.set(view[name])
        self._loading = False
        self.values = dict(view)
        self._stage.release()
        self._refresh()

    def _refresh(self, at_first: bool = False) -> None:
        """Bring the picture and the read-out up to date."""
        picture, self._lines = self._view(self.values, at_first)
        buffer = io.BytesIO()
        picture.save(buffer, format="png", compress_level=1)
        self.picture.value = buffer.getvalue()
        self._write()

    def _write(self, complaint: str = "") -> None:
        """Fill the read-out, which begins with the complaint about a typed value, if any."""
        lines = [*self._lines, *self._grey, *([SAVE_FIRST] if self._run.edited else [])]
        text = "".join(f"<div>{html.escape(line)}</div>" for line in lines)
        if complaint:
            text = f"<div><b>Not used: {html.escape(complaint)}</b></div>{text}"
        command = f"<code style='user-select: all'>{html.escape(self.command)}</code>"
        self.readout.value = f"<div style='line-height: 1.6'>{text}{command}</div>"

    def _view(
        self, given: Mapping[str, float], at_first: bool = False
    ) -> tuple[PIL.Image.Image, list[str]]:
        """The picture and the read-out at these values.

        An error message replaces the picture, so that an outdated one is never shown.
        """
        self._stage.clear()
        try:
            values = self._table.resolve(given)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                remark = self._draw(self._stage.axes, values)
                lines = []
                if self._with_analysis:
                    own_values = self._model.select(values)
                    first = self._model.select(self._run.values)
                    lines = analysis_lines(self._model, own_values, self._disease_free, first)
            remarks = remark if isinstance(remark, list) else [remark]
            lines += [line for line in remarks if isinstance(line, str)]
            lines += dict.fromkeys(str(warning.message) for warning in caught)
            return self._stage.picture(), lines
        except Exception as error:
            if at_first and not isinstance(error, ArithmeticError | ModelError | SolverError):
                raise  # a slip in `draw`, which its author needs to see
            message = f"This cannot be drawn: {error}"
            self._stage.say(message)
            return self._stage.picture(), [message]

    @property
    def command(self) -> str:
        """The command line that repeats the current view."""
        return self._command(self.values)

    def _command(self, values: Mapping[str, float]) -> str:
        """The command line that runs the notebook at these values."""
        words = ["dengue", "reproduce", self._notebook()]
        changed = self._table.changes(values) | self._run.overrides  # those may stand in the file
        for name, value in values.items():
            if name in changed:
                is_file = value and self._table[name].kind == "file"  # meant from our own folder
                words += [
                    "-p",
                    name,
                    str(Path(str(value)).expanduser().resolve()) if is_file else as_typed(value),
                ]
        return " ".join(map(quoted, words))

    def _notebook(self) -> str:
        """The file that is running, since the table's name means our notebook and never a copy."""
        if named := os.environ.get(records.NOTEBOOK):
            return named
        path = Path(os.environ.get("JPY_SESSION_NAME", ""))  # from Jupyter's server
        if not path.is_file():
            return UNKNOWN_FILE if self._run.edited else self._table.notebook
        is_ours = path.resolve() == records.SHIPPED / f"{self._table.notebook}.ipynb"
        return self._table.notebook if is_ours and not self._run.edited else str(path)
