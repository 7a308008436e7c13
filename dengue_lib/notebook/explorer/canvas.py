"""The explorer's picture: axes that hold still, so that a move redraws only the curves."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import PIL.Image
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D
from matplotlib.text import Text

from ..figures.style import blank_figure

HEADROOM = 0.3  # of an axis that has to grow, so that it need not grow again at the next move
OVERHANG = 0.04  # of an axis: just under matplotlib's own margin, which may stick out unseen
FAINT = "0.8"  # the grey of the reference curves
Limits = tuple[float, float]


class Stage:
    """A row of panels. Call `clear`, draw on `axes`, and then take the `picture`."""

    def __init__(self, panels: int) -> None:
        # Fixed margins: working out a layout would cost a second drawing at every move.
        self.figure = blank_figure(height=3.1, layout="none")
        self.axes = self.figure.subplots(1, panels, squeeze=False)[0]
        self.figure.subplots_adjust(0.085, 0.16, 0.98, 0.9, wspace=0.16 + 0.08 * panels)
        self._agg = FigureCanvasAgg(self.figure)
        self._reference: list[Line2D] = []
        self._held: dict[tuple[Any, str, str], Limits] = {}
        self._background: tuple[Any, Any] = (None, None)  # the scenery, and its pixels

    def clear(self, visible: bool = True) -> None:
        """Remove what was drawn, but keep the axes and their ticks, which are slow to build."""
        for extra in self._extras():
            extra.remove()
        for ax in self.axes:
            for artist in filter(None, [*_curves(ax), ax.get_legend()]):
                artist.remove()
            ax.containers.clear()
            for title in _titles(ax):
                title.set_text("")
            ax.set_prop_cycle(None)
            ax.set_visible(visible)
            ax.set_autoscale_on(True)
            ax.relim()

    def release(self) -> None:
        """Let the next picture choose its limits afresh."""
        self._held.clear()

    def keep_as_reference(self) -> None:
        """The lines now drawn stay behind all later pictures, faintly."""
        for ax in self.axes:
            for line in ax.lines:
                if line.get_linestyle() != "None" and line.get_transform() == ax.transData:
                    faint = Line2D(*line.get_xydata().T, color=FAINT, lw=1, transform=ax.transData)
                    faint.set(figure=self.figure, clip_box=ax.bbox)
                    self._reference.append(faint)

    def say(self, message: str) -> None:
        """Show a message in place of the panels."""
        self.clear(visible=False)
        self.release()
        self.figure.text(0.5, 0.5, message, ha="center", wrap=True, parse_math=False)

    def picture(self) -> PIL.Image.Image:
        """Draw the curves, and the scenery behind them only if it has changed."""
        visible = [ax for ax in self.axes if ax.get_visible()]
        for ax in visible:
            self._hold(ax)
        moving = [a for ax in visible for a in (*_curves(ax), *_titles(ax)) if a.get_visible()]
        scene = None  # with extras we cannot tell what has changed, so all is drawn
        if not self._extras():
            scene = [_scenery(ax) for ax in visible]
        if scene is not None and scene == self._background[0]:
            self._agg.restore_region(self._background[1])
        else:
            with _hidden([artist for ax in visible for artist in _curves(ax)], visible):
                self._agg.draw()
            if visible:
                for line in self._reference:
                    self.figure.draw_artist(line)
            self._background = scene, self._agg.copy_from_bbox(self.figure.bbox)
        for artist in sorted(moving, key=lambda artist: artist.get_zorder()):
            self.figure.draw_artist(artist)
        return PIL.Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB")

    def _extras(self) -> list[Any]:
        """What a drawing function has added beyond curves, such as a second axis."""
        axes = [ax for ax in self.figure.axes if ax not in self.axes]
        insets = [inset for ax in self.axes for inset in (*ax.child_axes, *ax.tables)]
        return [*self.figure.texts, *self.figure.legends, *axes, *insets]

    def _hold(self, ax: Any) -> None:
        """Keep each automatic axis where it was while the curves fit, and widen it otherwise."""
        if ax.get_autoscalex_on():
            ax.set_xlim(self._limits(ax, "x", ax.xaxis, ax.get_xlim()), auto=None)
        if ax.get_autoscaley_on():
            ax.set_ylim(self._limits(ax, "y", ax.yaxis, ax.get_ylim()), auto=None)
        ax.apply_aspect()

    def _limits(self, ax: Any, name: str, axis: Any, wanted: Limits) -> Limits:
        """The limits to hold from now on, given those that matplotlib would choose."""
        key = (ax, name, axis.get_scale())
        self._held[key] = _widened(axis, self._held.get(key, wanted), wanted)
        return self._held[key]


def _widened(axis: Any, held: Limits, wanted: Limits) -> Limits:
    """The held limits, with headroom added at each end that the curves pass."""
    scale = axis.get_transform()
    low, high = scale.transform(sorted(wanted))
    bottom, top = scale.transform(sorted(held))
    margin = OVERHANG * (high - low)
    room = HEADROOM * (max(high, top) - min(low, bottom))
    too_low, too_high = low + margin < bottom, high - margin > top
    if not (too_low or too_high):
        return held
    if too_low:
        bottom = low
        if min(wanted) < 0 or axis.get_scale() == "log":  # else headroom could pass zero
            bottom -= room
    if too_high:
        top = high + room
    bottom, top = axis.get_major_locator().view_limits(*scale.inverted().transform([bottom, top]))
    if wanted[0] < wanted[1]:
        return bottom, top
    return top, bottom  # an inverted axis


def _curves(ax: Any) -> list[Any]:
    """All that a drawing function has put on these axes."""
    return [*ax.lines, *ax.collections, *ax.patches, *ax.texts, *ax.images, *ax.artists]


def _titles(ax: Any) -> list[Any]:
    """The centre, left and right titles: the only texts of an Axes that are not in `texts`."""
    placed = set(ax.texts)
    return [child for child in ax.get_children() if isinstance(child, Text) and child not in placed]


def _scenery(ax: Any) -> list[Any]:
    """All that stands behind the curves; while it is the same, it need not be drawn again."""
    seen = [ax.get_position().bounds, ax.viewLim.bounds, ax.get_facecolor(), ax.axison]
    for axis in (ax.xaxis, ax.yaxis):
        places = axis.get_majorticklocs()
        seen += [axis.get_scale(), axis.get_label_text(), axis.label.get_color(), list(places)]
        seen += [axis.get_major_formatter().format_ticks(places), axis.get_tick_params()]
    if legend := ax.get_legend():
        seen += [text.get_text() for text in (legend.get_title(), *legend.get_texts())]
        seen += [str(line.get_color()) + str(line.get_linestyle()) for line in legend.get_lines()]
    return seen


@contextlib.contextmanager
def _hidden(curves: list[Any], axes: list[Any]) -> Iterator[None]:
    """Temporarily hide the curves and the titles.

    Titles are only made transparent, because matplotlib moves an invisible title off the figure.
    """
    shown = [artist for artist in curves if artist.get_visible()]
    alphas = {title: title.get_alpha() for ax in axes for title in _titles(ax)}
    for artist in shown:
        artist.set_visible(False)
    for title in alphas:
        title.set_alpha(0)
    try:
        yield
    finally:
        for artist in shown:
            artist.set_visible(True)
        for title, alpha in alphas.items():
            title.set_alpha(alpha)
