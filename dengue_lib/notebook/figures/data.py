"""The numbers behind a figure, read back from what was really drawn."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.category import StrCategoryConverter, UnitData
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from mpl_toolkits.mplot3d.art3d import Line3D

from ..records import DETAIL
from .style import DECORATION

AUTOMATIC_LABELS = ("_child", "_container", "_no")  # how matplotlib names what has no label
# matplotlib has no public way to read a collection's points in 3D. These attributes hold those of
# a scatter plot, and those of a surface, in newer and in older releases. A test guards them.
PRIVATE_3D = ("_offsets3d", "_faces", "_vec")
Drawn = tuple[Any, str, Any]  # an artist, its label, and its points as rows


def figure_data(figure: Figure) -> tuple[str, list[list[Any]]]:
    """A CSV table (panel, series, x, y, z), and [panel, series, gid] where a gid is set."""
    frames = [pd.DataFrame(columns=["panel", "series", "x", "y", "z"])]
    marks = []
    for panel, ax in enumerate(_panels(figure), 1):
        if ax.get_label() == "<colorbar>":
            continue
        seen: Counter[str] = Counter()
        for artist, label, points in [*_series(ax), *_details(ax)]:
            name = _series_name(label, in_inset=ax not in figure.axes)
            seen[name] += 1
            if seen[name] > 1:
                name += f" ({seen[name]})"
            table: Any = np.ma.filled(np.ma.asarray(points, dtype=float), np.nan)
            frame = pd.DataFrame(table, columns=["x", "y", "z"][: table.shape[1]])
            frames.append(frame.assign(panel=panel, series=name))
            if artist.get_gid() in ("sensitive", "unchecked"):
                marks.append([panel, name, artist.get_gid()])
    whole = pd.concat(frames).astype(dict.fromkeys("xyz", float))
    return whole.to_csv(index=False, float_format="%.6g", lineterminator="\n"), marks


def count_points(figure: Figure) -> int:
    """How many points are drawn in all."""
    return sum(len(points) for ax in _panels(figure) for _, _, points in _series(ax))


def _panels(figure: Figure) -> list[Any]:
    """The figure's axes, and then their insets."""
    return [*figure.axes, *(inset for ax in figure.axes for inset in ax.child_axes)]


def _series_name(label: str, *, in_inset: bool) -> str:
    """An artist's label as the table has it."""
    name, _, detail = label.partition(DETAIL)
    if name.startswith(AUTOMATIC_LABELS):
        name = "series"
    name = " ".join(name.lstrip("_").replace("$", "").split()) or "series"
    if name[0] in "=+-@":  # a spreadsheet would run it
        name = "'" + name
    if in_inset and not detail:
        detail = "inset"
    if detail:
        name += DETAIL + detail
    return name


def _series(ax: Any) -> Iterator[Drawn]:
    """The points of each line, collection, image, set of bars and shape."""
    for line in ax.lines:
        yield line, str(line.get_label()), line.get_xydata()
    for collection in ax.collections:
        yield collection, str(collection.get_label()), _collection_points(collection)
    for image in ax.images:
        shade = np.ma.atleast_3d(image.get_array()).mean(axis=2)
        row, column = np.indices(shade.shape).reshape(2, -1)
        yield image, str(image.get_label()), np.ma.column_stack([column, row, shade.ravel()])
    in_bars = set()
    for bars in ax.containers:
        if getattr(bars, "orientation", None) and len(bars):
            in_bars |= set(bars)
            yield bars[0], str(bars.get_label()), _bar_points(bars)
    for patch in ax.patches:
        if patch not in in_bars and patch.get_label() != DECORATION:
            outline = patch.get_patch_transform().transform(patch.get_path().vertices)
            yield patch, str(patch.get_label()), outline


def _collection_points(collection: Any) -> Any:
    """The cells of a mesh or the dots of a scatter plot, with their shades; or else outlines."""
    shades = collection.get_array()
    if isinstance(collection, QuadMesh):
        places = np.asarray(collection.get_coordinates())
        if np.size(shades) < places.size // 2:  # a shade for each cell, not for each corner
            places = (places[:-1, :-1] + places[1:, 1:]) / 2
        return np.ma.column_stack([places.reshape(-1, 2), np.ma.ravel(shades)])
    if isinstance(collection, PathCollection):
        if shades is None:
            return collection.get_offsets()
        return np.ma.column_stack([collection.get_offsets(), shades])
    outlines = [path.vertices for path in collection.get_paths()]
    return np.vstack([np.zeros((0, 2)), *outlines])


def _bar_points(bars: Any) -> Any:
    """The place and the value of each bar, as x and y."""
    if bars.orientation == "horizontal":
        return np.column_stack([bars.datavalues, [bar.get_center()[1] for bar in bars]])
    return np.column_stack([[bar.get_center()[0] for bar in bars], bars.datavalues])


def _details(ax: Any) -> Iterator[Drawn]:
    """The numbers that the outlines leave out: heights, arrows, colours, extents, categories."""
    for artist in [*ax.lines, *ax.collections, *ax.images]:
        details = {"in 3D": _points_in_3d(artist)}
        if isinstance(artist, Quiver):
            details["arrows"] = [artist.U, artist.V]
        if artist in ax.collections and not isinstance(artist, QuadMesh | PathCollection):
            details["colours"] = artist.get_array()
        if artist in ax.images:
            details["extent"] = artist.get_extent()
        for kind, numbers in details.items():
            if numbers is not None:
                values: Any = np.ma.asarray(numbers, dtype=float).ravel()
                table = np.ma.column_stack([np.arange(len(values)), values])
                yield artist, f"{artist.get_label()}{DETAIL}{kind}", table
    for axis in (ax.xaxis, ax.yaxis):
        for name, place in _categories(axis):
            yield axis, f"{name}{DETAIL}category", [[place, place]]


def _points_in_3d(artist: Any) -> Any:
    """Those of a line, a scatter plot or a surface; None for any other, such as a wireframe."""
    if isinstance(artist, Line3D):
        return artist.get_data_3d()
    for name in PRIVATE_3D:
        points = getattr(artist, name, None)
        if points is not None:
            return points
    return None


def _categories(axis: Any) -> list[tuple[str, int]]:
    """The name and the place of each category on an axis, whatever its ticks now say."""
    units = axis.get_units()
    if not isinstance(units, UnitData):
        return []
    ticks: Any = StrCategoryConverter.axisinfo(units, axis)
    places = ticks.majloc()
    return list(zip(ticks.majfmt.format_ticks(places), places, strict=True))
