"""The form in which an executed notebook is kept: the same bytes for the same results."""

import copy
import json
from typing import Any

from ...notebook import records

WIDGET = "application/vnd.jupyter.widget-view+json"
MARK = {records.BASELINE: records.FORMAT, records.STORED_BY: records.VERSION}


def for_storage(executed: dict[str, Any], source: dict[str, Any]) -> dict[str, Any]:
    """Drop timings, paths and the state of widgets."""
    for cell in executed["cells"]:
        for key in ("papermill", "execution"):
            cell["metadata"].pop(key, None)
        if not cell["metadata"].get("tags"):
            cell["metadata"].pop("tags", None)
    kept = dict(source.get("metadata", {}))
    for key in ("papermill", "widgets"):
        kept.pop(key, None)
    return executed | {"metadata": kept}


def as_baseline(executed: dict[str, Any], source: dict[str, Any]) -> dict[str, Any]:
    """Mark a run as a baseline. A cell that was skipped keeps the outputs that it had."""
    cells = list(executed["cells"])
    metadata = executed["metadata"] | MARK
    for i, old in enumerate(source["cells"]):
        if old["cell_type"] == "code" and cells[i]["execution_count"] is None:
            cells[i] = cells[i] | {key: old[key] for key in ("outputs", "execution_count")}
            has_widget = any(WIDGET in output.get("data", {}) for output in old["outputs"])
            if has_widget and "widgets" in source["metadata"]:
                metadata["widgets"] = source["metadata"]["widgets"]
        elif old["cell_type"] == "code":
            cells[i] = cells[i] | {"outputs": records.without_warnings(cells[i]["outputs"])}
    return executed | {"cells": cells, "metadata": metadata}


def without_frames(content: dict[str, Any]) -> dict[str, Any]:
    """A copy without the pictures that only the report's sliders need."""
    lighter = copy.deepcopy(content)
    for cell in lighter["cells"]:
        for output in cell.get("outputs", []):
            output.get("metadata", {}).pop(records.FRAMES, None)
    return lighter


def keep_pictures(model: dict[str, Any], **_: Any) -> None:
    """Store an explorer as its picture: once reopened, a widget would say "model not found".

    This has the form of Jupyter's `pre_save_hook`, and `dengue lab` installs it as one.
    """
    if model.get("type") == "notebook":
        for cell in model.get("content", {}).get("cells", []):
            for output in cell.get("outputs", []):
                keep_picture(output)


def keep_picture(output: dict[str, Any]) -> None:
    """If this output is an explorer, remove its widget, so that only its picture is stored."""
    if records.record_of(output).get("kind") == "explorer":
        output["data"].pop(WIDGET, None)


def as_json(content: Any, *, sort_keys: bool = False) -> bytes:
    """The bytes of a JSON file, indented as Jupyter does it."""
    text = json.dumps(content, indent=1, ensure_ascii=False, sort_keys=sort_keys)
    return f"{text}\n".encode()
