"""One notebook through papermill: `python -m dengue_lib.suite.worker ORDER.json`."""

import json
import sys
from pathlib import Path
from typing import Any

# jsonschema would spend three seconds on this optional grammar, which notebooks never need.
sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]

import nbformat  # noqa: E402
import papermill  # noqa: E402
from nbclient.output_widget import OutputWidget  # noqa: E402
from papermill.clientwrap import PapermillNotebookClient  # noqa: E402
from papermill.engines import Engine, papermill_engines  # noqa: E402

from ..notebook.records import CAPTURED, CELL_DONE  # noqa: E402


class _QuietOutput(OutputWidget):
    """What `interact` prints into. Sending that back, as nbclient does, can stall the kernel."""

    def sync_state(self) -> None:
        pass


class _Client(PapermillNotebookClient):
    def on_comm_open_jupyter_widget(self, msg: dict[str, Any]) -> Any:
        state = msg["content"]["data"]["state"]
        if state["_model_name"] == "OutputModel":
            return _QuietOutput(msg["content"]["comm_id"], state, self.kc, self)
        return None

    def execute_cell(self, cell: Any, index: int) -> None:
        """What the cell left in output widgets becomes part of its own outputs."""
        before = {key: list(widget.outputs) for key, widget in self.comm_objects.items()}
        try:
            super().execute_cell(cell, index)
        finally:
            for key, widget in self.comm_objects.items():
                if widget.outputs != before.get(key, []):
                    cell.outputs += map(_as_display, widget.outputs)
            print(CELL_DONE)


def _as_display(output: Any) -> Any:
    text = output.get("text") or f"{output.get('ename')}: {output.get('evalue')}"
    data, metadata = output.get("data", {"text/plain": text}), output.get("metadata", {})
    return nbformat.v4.new_output("display_data", data, metadata={**metadata, CAPTURED: True})


class _Engine(Engine):
    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> Any:
        client = _Client(nb_man, kernel_name=kernel_name, shutdown_kernel="immediate")
        client.startup_timeout, client.iopub_timeout = 300, 60
        notebook = client.execute()
        # Written here, since papermill would add error banners even for an error that is expected.
        Path(options["result"]).write_text(nbformat.v4.writes(notebook), "utf-8")
        sys.exit(any(cell.metadata.papermill.get("exception") for cell in notebook.cells))


if __name__ == "__main__":
    papermill_engines.register("dengue", _Engine)
    order = json.loads(Path(sys.argv[1]).read_bytes())
    papermill.execute_notebook(**order, output_path=None, engine_name="dengue", progress_bar=False)
