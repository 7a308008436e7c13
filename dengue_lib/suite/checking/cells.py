"""The outputs of one cell against those stored for it."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...notebook.plotted import differences
from ...notebook.records import CAPTURED, SEEN, record_of, unpack
from ..stored import WIDGET
from . import pictures, texts

RASTERS, SVG = ("image/png", "image/jpeg"), "image/svg+xml"
ELIDED = re.compile(r"\[\d+ rows x \d+ columns\]|, Length: \d+|[\d.\],] +\.\.\.,?\s+[-\d\[]")
Output = Mapping[str, Any]


@dataclass
class Comparison:
    """How the outputs differ, what was not compared, and the pairs of pictures that changed."""

    changes: list[str] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    pairs: list[tuple[Any, Any]] = field(default_factory=list)


def compare(stored: list[Output], fresh: list[Output]) -> Comparison:
    found = Comparison()
    if not any(map(_is_captured, stored)):
        if any(map(_is_captured, fresh)):
            found.omissions.append("what its widget shows, which the baseline does not hold")
        elif any(WIDGET in out.get("data", {}) for out in fresh):
            found.omissions.append("what its widget shows")
        fresh = [out for out in fresh if not _is_captured(out)]
    old, new = _by_type(stored), _by_type(fresh)
    changed = {kind: texts.changes(old[kind], new[kind]) for kind in sorted(old | new)}
    if changed.get("text/plain"):  # the same table again, and harder to read
        changed.pop("text/html", None)
    found.changes += [line for lines in changed.values() for line in lines]
    controls = [
        "\n".join(line for out in outs for line in _seen(out).get("controls", []))
        for outs in (stored, fresh)
    ]
    found.changes += texts.changes(*controls) if all(controls) else []
    _compare_tables(stored, fresh, found)
    before, after = ([out for out in outs if _is_picture(out)] for outs in (stored, fresh))
    if len(before) != len(after):
        found.changes.append(f"{len(before)} pictures were stored, and it shows {len(after)} now.")
    for one, other in zip(before, after, strict=False):
        _compare_pictures(one, other, found)
    return found


def _is_captured(output: Output) -> bool:
    return CAPTURED in output.get("metadata", {})


def _seen(output: Output) -> dict[str, Any]:
    return dict(output.get("metadata", {}).get(SEEN, {}))


def _is_picture(output: Output) -> bool:
    return any(kind in output.get("data", {}) for kind in (*RASTERS, SVG))


def _by_type(outputs: list[Output]) -> dict[str, str]:
    """All the text of each stream and each type of data, since a stream arrives in any pieces."""
    found: dict[str, str] = defaultdict(str)
    for output in outputs:
        if output["output_type"] == "stream":
            found[output["name"]] += "".join(output["text"])
        elif output["output_type"] == "error":
            found["error"] += f"{output['ename']}: {output['evalue']}\n"
        for kind, value in output.get("data", {}).items():
            if kind not in (*RASTERS, SVG, WIDGET):
                text = json.dumps(value, indent=0) if kind.endswith("json") else "".join(value)
                found[kind] += f"{text}\n"
    return found


def _compare_tables(stored: list[Output], fresh: list[Output], found: Comparison) -> None:
    old, new = (
        [t for out in outs for t in _seen(out).get("tables", [])] for outs in (stored, fresh)
    )
    if None in old + new:
        found.omissions.append("the hidden rows of a table of over 500,000 values")
    elif new and not old:
        found.omissions.append("the hidden rows of a table, which the baseline does not hold")
    elif not new and ELIDED.search(_by_type(fresh)["stdout"] + _by_type(fresh)["text/plain"]):
        found.omissions.append("the values that its '...' leaves out")
    for one, other in zip(old, new, strict=False):
        if one and other and (lines := texts.changes(unpack(one), unpack(other))):
            found.changes += ["In the whole table:", *lines]


def _compare_pictures(stored: Output, fresh: Output, found: Comparison) -> None:
    old, new, record = _seen(stored), _seen(fresh), record_of(fresh)
    name = f"Figure {record['number']}" if "number" in record else "a picture"
    rasters = [_raster(output) for output in (stored, fresh)]
    lines: list[str] = []
    if "data" in old and "data" in new:
        lines += differences(unpack(old["data"]), unpack(new["data"]), old["marks"])
    if "unchecked" in new.get("hidden", []):
        found.omissions.append(f"in {name}, the series marked as unchecked")
    if "sketch" in old and "sketch" in new:
        sketches = [pictures.decoded(seen["sketch"]) for seen in (old, new)]
        lines += texts.changes("\n".join(old["texts"]), "\n".join(new["texts"]))
        differs = pictures.changed(*sketches, strict=True)
        if old["fonts"] != new["fonts"]:
            found.omissions.append(f"the lettering and spacing of {name}, as the fonts differ here")
        elif all(rasters) and not new["hidden"] and not differs:
            differs = pictures.changed(*rasters, strict=False)
        rasters = rasters if all(rasters) else sketches
    elif reason := _cannot_judge(stored, fresh):
        differs = False
        if stored["data"].get("image/png") != fresh["data"].get("image/png"):
            found.omissions.append(f"the look of {name}, {reason}")
    elif all(rasters):
        differs = pictures.changed(*rasters, strict=True)
    else:
        drawings = ["".join(output["data"].get(SVG, "")) for output in (stored, fresh)]
        differs = bool(texts.changes(*drawings))
    if differs or lines:
        found.changes += [f"{name.capitalize()[0] + name[1:]} has changed.", *lines]
        found.pairs += [(rasters[0], rasters[1])] if all(rasters) else []


def _raster(output: Output) -> Any:
    kinds = [kind for kind in RASTERS if kind in output["data"]]
    return pictures.decoded(output["data"][kinds[0]]) if kinds else None


def _cannot_judge(stored: Output, fresh: Output) -> str | None:
    """Why the bare picture in a baseline without a sketch is no measure."""
    ours = "alt" in stored.get("metadata", {}).get("image/png", {}) and _seen(fresh)
    if ours or _seen(fresh).get("hidden"):  # the library's style is free to change
        return "of which the baseline holds no sketch"
    makers = {pictures.maker(output["data"].get("image/png", "")) for output in (stored, fresh)}
    return "which another version of matplotlib drew" if len(makers) > 1 else None
