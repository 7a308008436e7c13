"""One notebook through papermill: `python -m dengue_lib.suite.running.worker JOB.json`."""

import json
import os
import sys
from pathlib import Path
from typing import Any

from .slow_imports import skip_iri_grammar

skip_iri_grammar()

import nbformat  # noqa: E402
import papermill  # noqa: E402
from nbclient.exceptions import CellExecutionError  # noqa: E402
from papermill.clientwrap import PapermillNotebookClient  # noqa: E402
from papermill.engines import Engine, papermill_engines  # noqa: E402

from ...notebook.records import FAILURE, NOTEBOOK  # noqa: E402
from .atomic import writing  # noqa: E402
from .collector import Collector  # noqa: E402
from .progress import CELL_BEGUN, CELL_DONE  # noqa: E402
from .tags import options_of  # noqa: E402

STARTUP_SECONDS, OUTPUT_SECONDS = 300, 60  # generous, so that a busy computer is no failure


class _Client(Collector, PapermillNotebookClient):
    """papermill's client, with our collection of outputs and errors."""

    checking = False

    def execute_cell(self, cell: Any, index: int) -> None:  # type: ignore[override]
        """Run a cell, and stop the notebook if anything in it failed that was not meant to."""
        print(CELL_BEGUN)
        options = options_of(cell)
        if cell.cell_type == "code" and not (self.checking and options.skip):
            self.begin()
            super().execute_cell(cell, index)
            self.finish(cell)
            if self.error and not options.may_raise:
                name, text = self.error
                self.nb.metadata[FAILURE] = {"cell": index, "name": name, "text": text}
                raise CellExecutionError("", name, text)
        print(CELL_DONE)


class _Engine(Engine):
    """The papermill engine that runs a notebook with our client."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> Any:
        """Run the notebook, write it to the file `result`, and end the process."""
        client = _Client(nb_man, kernel_name=kernel_name, shutdown_kernel="immediate")
        client.startup_timeout = STARTUP_SECONDS
        client.iopub_timeout = OUTPUT_SECONDS
        client.checking = options["checking"]
        client.allow_errors = True  # the client judges them itself, after each cell
        client.on_cell_executed = client.process_reply
        notebook = client.execute()
        # Written here, since papermill would add error banners even for an error that is expected.
        result = Path(options["result"])
        unfinished = result.with_suffix(".part")  # half a file must not pass for a result
        with writing(unfinished):
            unfinished.write_text(nbformat.v4.writes(notebook), "utf-8")
        unfinished.replace(result)
        if FAILURE in notebook.metadata:
            sys.exit(1)
        sys.exit(0)


if __name__ == "__main__":
    papermill_engines.register("dengue", _Engine)
    job = json.loads(Path(sys.argv[1]).read_bytes())
    os.environ[NOTEBOOK] = job.pop("address")
    papermill.execute_notebook(**job, output_path=None, engine_name="dengue", progress_bar=False)
