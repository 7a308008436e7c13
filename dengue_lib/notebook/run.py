"""One run of a notebook: its checked values, and the outputs that follow them."""

from __future__ import annotations

import dataclasses
import math
import numbers
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import sympy as sp
from matplotlib.figure import Figure

from ..dynamics.equations.model import Model, System, Values, check_kind, items_of
from ..dynamics.equations.sbml import to_sbml
from . import records
from .claims.checks import Check, Holds, NotJudged
from .claims.domain import use_ranges
from .claims.identity import is_same_system
from .edits import pass_over_refusals
from .figures.data import figure_data
from .figures.style import RED, publish_picture
from .injected import HEADING, find_injected, is_run_from_an_editor, stale_names
from .parameters import Parameter, ParameterError, Parameters, as_shown, in_words
from .symbols import watch
from .typeset import as_text, publish, table

RESERVED = ("format", "parameters", "overrides", "versions")  # the keys of results.json itself
NOTICE_WIDTH = 130  # characters of small print that fit across a figure


class Run:
    """One run of a notebook: read the parameters cell, check it, and show the table.

    From here on, a warning names any variable in which a number takes the place of a symbol.

    Parameters
    ----------
    parameters : Parameters
        The notebook's table. From now on, checks keep each of its symbols to its range.
    namespace : mapping
        In a notebook, `globals()`. A parameter that it lacks keeps the table's value.
    show : bool, default True
        With False the table waits for `.show()`, so that a picture can come first.

    Attributes
    ----------
    values : dict
        This run's values, for figures and results.
    paper : dict
        The table's values, for verdicts.
    overrides : dict
        Those of `values` that differ from `paper`.
    edited : bool
        Whether `compare` has found equations that are not the paper's.

    Raises
    ------
    ParameterError
        For a bad value, or a name from papermill that the table lacks.

    Warns
    -----
    UserWarning
        If the parameters cell derived a value from one that papermill then replaced.

    Examples
    --------
    >>> from dengue_lib import notebook as nb
    >>> table = nb.Parameters("decay", nb.Parameter("k", 0.5, "rate", "1/day"))
    >>> run = nb.Run(table, {"k": "1/2"}, show=False)
    >>> run.values, run.overrides
    ({'k': 0.5}, {})
    """

    def __init__(
        self, parameters: Parameters, namespace: Mapping[str, Any], *, show: bool = True
    ) -> None:
        check_kind(parameters, Parameters)
        self._differs: dict[str, bool] = {}  # by what was compared
        self._added: set[str] = set()  # the parameters that only the edited equations have
        given = _given_values(parameters, dict(items_of(namespace)))
        self.parameters = parameters
        self.paper = parameters.resolve({})
        self.values = parameters.resolve(given)
        self.overrides = parameters.changes(self.values)
        use_ranges(parameters)
        pass_over_refusals(False)
        watch.begin(parameters)
        parts = []
        if self.overrides:
            parts.append(
                f"**This run has overrides: `{in_words(self.overrides)}`.** Figures and results "
                "follow them. Verdicts stay at the paper's values."
            )
        if show:
            parts.append(self._table(parameters))
        record = records.metadata("run", parameters=self.values, overrides=self.overrides)
        publish("\n\n".join(parts), record)

    @property
    def edited(self) -> bool:
        """Whether `compare` has found equations that are not the paper's."""
        return any(self._differs.values())

    def compare(self, what: str, yours: System, papers: System) -> Check:
        """Find out whether a reader has edited the equations, and if so, say it everywhere.

        Draw figures from `yours`, and judge claims on `papers`. After an edit, the notebook, each
        figure, the report and the terminal say so. A later cell whose analysis does not apply to
        the model is then passed over with the reason, and so are those that need its names.

        Parameters
        ----------
        what : str
            What is compared, such as "(1) in fractions is (3)".
        yours, papers : Model or Map
            The equations that a reader may edit, and the paper's.

        Returns
        -------
        check
            For the claim that the two are the same: reproduced, or after an edit undetermined.

        Raises
        ------
        ParameterError
            If `yours` has a parameter that the table lacks.

        Examples
        --------
        >>> import sympy as sp
        >>> from dengue_lib import Model
        >>> from dengue_lib import notebook as nb
        >>> run = nb.Run(nb.Parameters("decay"), {}, show=False)
        >>> x = sp.Symbol("x")
        >>> run.compare("(1)", Model({x: -2 * x}), Model({x: -x}))  # doctest: +ELLIPSIS
        **These are not the paper's equations.** ...
        <NotJudged: undetermined, by reading>
        """
        check_kind(yours, System)
        if unlisted := [p.name for p in yours.parameters if p.name not in self.parameters]:
            raise ParameterError(
                f"{unlisted[0]} needs a row in the table of parameters, the cell near the top that "
                f'calls Parameters. For example: Parameter("{unlisted[0]}", 0.5, "its meaning"),'
            )
        self._differs[what] = not is_same_system(yours, papers)
        pass_over_refusals(self.edited)
        if not self._differs[what]:
            return Holds(what, True, "proof")
        if what == next(name for name, differs in self._differs.items() if differs):
            publish(records.EDITED, records.metadata("edited"))
        self._added |= {*map(str, yours.parameters)} - {*map(str, papers.parameters)}
        return NotJudged(what, "the equations were edited")

    def show(self) -> None:
        r"""Show the model's values, and apart from them the settings of the computation.

        Examples
        --------
        >>> from dengue_lib import notebook as nb
        >>> table = nb.Parameters("decay", nb.Parameter("k", 0.5, "rate", "1/day"))
        >>> nb.Run(table, {}, show=False).show()
        | symbol | name | meaning | unit | value | source |
        | :-- | :-- | :-- | :-- | :-- | :-- |
        | $\displaystyle k$ | `k` | rate | 1/day | 0.5 | printed |
        """
        rows = (row for row in self.parameters if row.source != "setting")
        publish(self._table(rows), records.metadata("parameters"))
        if settings := [row for row in self.parameters if row.source == "setting"]:
            words = [
                f"`{row.name}` = {_cell(self.values[row.name])} ({as_text(row.meaning)})"
                for row in settings
            ]
            publish(f"*Settings of the computation:* {'; '.join(words)}.")

    def _table(self, chosen: Iterable[Parameter]) -> str:
        """The Markdown table of these rows, with each override beside the table's value."""
        rows = []
        for row in chosen:
            symbol = "" if row.source == "setting" else sp.Symbol(row.name)
            value = _cell(row.value)
            if row.name in self.overrides:
                value = f"**{_cell(self.values[row.name])}** (instead of {value})"
            source = "yours" if row.name in self._added and row.source == "printed" else row.source
            rows.append([symbol, f"`{row.name}`", row.meaning, row.unit, value, source])
        return table(["symbol", "name", "meaning", "unit", "value", "source"], rows)

    def _overrides_in_words(self, uses: Iterable[Any] | None) -> str:
        """The overrides among these parameters, or all of them for None."""
        if uses is None:
            return in_words(self.overrides)
        if isinstance(uses, str) or not isinstance(uses, Iterable):
            raise ParameterError(f'Give the parameters used as a list, like ["k"], not {uses!r}.')
        used = {self.parameters[str(name)].name for name in uses}
        return in_words({name: value for name, value in self.overrides.items() if name in used})

    def figure(
        self,
        number: int | str,
        figure: Figure,
        caption: str,
        *,
        cover: bool = False,
        uses: Iterable[Any] | None = None,
    ) -> None:
        """Show a figure, which `dengue reproduce` stores as figure_NUMBER.png with its data.

        Parameters
        ----------
        number : int or str
            Such as 2 or "3a". It goes into a file's name.
        figure : matplotlib.figure.Figure
            From `panels`, or any other. This run's overrides are written below it.
        caption : str
            Markdown. Without its markup, it is the picture's alt text too.
        cover : bool, default False
            Let it stand for the notebook on the report's first page; by default the first does.
        uses : iterable of str or symbols, optional
            The parameters that the figure was computed from. Only overrides of these are written
            below it. By default, all overrides are.

        Raises
        ------
        ParameterError
            If `uses` names a parameter that the table lacks.

        Notes
        -----
        Give an artist `gid="sensitive"` if its digits depend on rounding, as in chaos: its
        pattern is then compared with the baseline, instead of each point. With `gid="unchecked"`,
        for numerical noise drawn on purpose, only its presence is.

        Examples
        --------
        >>> from dengue_lib import notebook as nb
        >>> table = nb.Parameters("decay", nb.Parameter("k", 0.5, "rate", "1/day"))
        >>> run = nb.Run(table, {}, show=False)
        >>> figure, ax = nb.panels()
        >>> lines = ax.plot([0, 1], [1, 0.6])
        >>> run.figure(1, figure, "Decay of $x$.")
        Figure 1. Decay of x.
        **Figure 1.** Decay of $x$.
        """
        name, caption = _file_name(number), " ".join(caption.split())
        data, marks = figure_data(figure)
        notices = []
        if self.edited:
            notices.append("Edited equations, not the paper's.")
            caption += " Drawn from your equations, not the paper's."
        if overrides := self._overrides_in_words(uses):
            notices.append(f"Overrides: {overrides}")
            caption += f" Drawn with `{overrides}`."
        if notices:
            notice = textwrap.fill(" ".join(notices), NOTICE_WIDTH)
            figure.supxlabel(notice, size=8, color=RED, parse_math=False)
        alt = f"Figure {name}. " + re.sub(r"[$*`\\{}]", "", caption)
        fields: records.Record = {"number": name, "alt": alt, "marks": marks}
        if cover:
            fields["cover"] = True
        publish_picture(figure, alt, records.metadata("figure", **fields, data=records.pack(data)))
        publish(f"**Figure {name}.** {as_text(caption)}", records.metadata("caption"))
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close(figure)  # or Jupyter would show it a second time

    def results(self, uses: Iterable[Any] | None = None, /, **results: Any) -> None:
        """Show key numbers at this run's values, and add them to results.json.

        Parameters
        ----------
        uses : iterable of str or symbols, optional
            The parameters that the results were computed from, as in `figure`. Give it by
            position, because every keyword is the name of a result.
        **results
            Numbers, texts, truth values or equilibria, or lists and dictionaries of them.

        Raises
        ------
        ValueError
            For the names format, parameters, overrides and versions, which the file uses itself.

        Examples
        --------
        >>> from dengue_lib import notebook as nb
        >>> table = nb.Parameters("decay", nb.Parameter("k", 0.5, "rate", "1/day"))
        >>> run = nb.Run(table, {}, show=False)
        >>> run.results(lifetime=1 / run.values["k"])
        | result | value |
        | :-- | :-- |
        | `lifetime` | 2 |

        The heading names an override only if the results depend on it.

        >>> table = nb.Parameters("decay", *table, nb.Parameter("days", 10, "length", "day"))
        >>> run = nb.Run(table, {"k": 4, "days": 30}, show=False)  # doctest: +ELLIPSIS
        **This run has overrides: `k = 4, days = 30`.** ...
        >>> run.results(["k"], lifetime=1 / run.values["k"])
        | result | at `k = 4` |
        | :-- | :-- |
        | `lifetime` | 0.25 |
        """
        if taken := [name for name in results if name in RESERVED]:
            raise ValueError(f"results.json has its own {taken[0]!r}: choose another name.")
        plain = {name: _for_json(value) for name, value in results.items()}
        overrides = self._overrides_in_words(uses)
        where = f"at `{overrides}`" if overrides else "value"
        rows = [(f"`{name}`", value) for name, value in plain.items()]
        publish(table(["result", where], rows), records.metadata("results", results=plain))

    def sbml(self, name: str, model: Model, initial: Values, **changes: float) -> None:
        """Have `dengue reproduce` store the model as NAME.xml, at this run's values.

        Parameters
        ----------
        name : str
            The file's name, without its ending.
        model : Model
            The equations. Their parameters take their units from the table.
        initial : mapping
            The value of each state at the start.
        **changes : float
            Values to use instead of this run's.

        Examples
        --------
        >>> import sympy as sp
        >>> from dengue_lib import Model
        >>> from dengue_lib import notebook as nb
        >>> table = nb.Parameters("decay", nb.Parameter("k", 0.5, "rate", "1/day"))
        >>> run = nb.Run(table, {}, show=False)
        >>> x, k = sp.symbols("x k")
        >>> run.sbml("decay", Model({x: -k * x}), {"x": 1})
        `dengue reproduce` writes this model as SBML to `decay.xml`.
        """
        units = {row.name: row.unit for row in self.parameters}
        values = model.select(self.values) | changes
        text = to_sbml(model, values, initial, name=_file_name(name), units=units)
        record = records.metadata("sbml", name=name, data=records.pack(text))
        publish(f"`dengue reproduce` writes this model as SBML to `{name}.xml`.", record)


def _given_values(parameters: Parameters, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """What the parameters cell has set, and what papermill has passed in after it."""
    names = [row.variable for row in parameters]
    cell, injected = find_injected(namespace.get("In", []), names)  # IPython's past cells
    if behind := stale_names(cell, injected):
        warnings.warn(
            f"The parameters cell computed {', '.join(behind)} before papermill passed in "
            f"{', '.join(injected)}. Pass these too, or use `dengue reproduce`.",
            stacklevel=3,  # the line that calls Run
        )
    # In an editor such a cell is the reader's own, and the dengue command checks names itself.
    if not is_run_from_an_editor() and records.NOTEBOOK not in os.environ:
        try:
            # papermill only warns of a misspelled name, so the table is asked about each.
            names += [parameters[name].variable for name in injected if name in namespace]
        except ParameterError as error:
            advice = f"If you wrote the cell headed '{HEADING}' yourself, change that comment."
            raise ParameterError(f"{error} {advice}") from None
    given = {name: namespace[name] for name in names if name in namespace}
    for name, value in given.items():
        if isinstance(value, sp.Symbol):
            raise ParameterError(f"{name} is a symbol by now. Run all cells, to give it a value.")
    return given


def _cell(value: float | str) -> str:
    """A parameter's value in Markdown."""
    if not isinstance(value, str):
        return as_shown(value)
    return f"`{as_shown(value)}`" if value else "none"


def _file_name(name: Any) -> str:
    """The name as text, if it is safe in a file's name."""
    if not re.fullmatch(r"\w[\w.-]{0,60}", str(name)):
        raise ValueError(f"{name!r} goes into a file name: use letters, digits, '_' and '-'.")
    return str(name)


def _for_json(value: Any) -> Any:
    """A result in the types that JSON has; None for a number that is not finite."""
    if value is None or isinstance(value, str):
        return value
    if pd.api.types.is_bool(value):
        return bool(value)
    if dataclasses.is_dataclass(value) and hasattr(value, "state"):  # an equilibrium
        return _for_json(value.state)
    if hasattr(value, "items"):
        return {str(key): _for_json(item) for key, item in value.items()}
    if pd.api.types.is_list_like(value):
        return [_for_json(item) for item in value]
    if isinstance(value, numbers.Integral):
        return int(value)
    number = complex(value)
    if number.imag:
        return {"real": number.real, "imag": number.imag}
    return number.real if math.isfinite(number.real) else None
