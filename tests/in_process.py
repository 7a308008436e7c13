"""The `dengue` command inside the test's own process, which has already loaded the library."""

import ast
import contextlib
import io
import json
import subprocess
import tempfile

import pytest

from dengue_lib.notebook import output, records, typeset
from dengue_lib.suite import cli
from dengue_lib.suite.running import runner
from dengue_lib.suite.running.catalogue import Notebook
from dengue_lib.suite.running.derived import with_values
from dengue_lib.suite.running.stored import keep_picture
from dengue_lib.suite.running.tags import tags_of


def command(*arguments, cwd):
    """Like `running.dengue`. The notebooks still run in real kernels."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        contextlib.redirect_stdout(stdout),
        contextlib.redirect_stderr(stderr),
    ):
        patch.chdir(cwd)
        patch.setattr(cli.signal, "signal", lambda *_: None)
        patch.setattr(tempfile, "tempdir", str(cwd))  # for the pictures of a difference
        status = cli.main([*map(str, arguments)])
    return subprocess.CompletedProcess(arguments, status, stdout.getvalue(), stderr.getvalue())


def reproduce_without_kernel(*arguments, cwd, frames=False):
    """`dengue reproduce`, with every cell run in this process too.

    The files, the report and the text for the terminal are made as usual. But an error in a cell
    is raised here, so no cell is passed over, and what a cell prints is not kept. The report has
    sliders only with `frames`.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runner, "execute", lambda jobs, *_, **__: [*map(_execute, jobs)])
        patch.setenv(records.FRAMES_WANTED, "1" if frames else "")
        return command("reproduce", *arguments, cwd=cwd)


def _execute(job):
    """Run the job's notebook, and keep in each cell what the library shows."""
    content, names = with_values(job.notebook.content, job.inject), {}

    def display(data, metadata, raw=True):
        shown = {"output_type": "display_data", "data": data, "metadata": metadata}
        cell["outputs"].append(json.loads(json.dumps(shown)))
        keep_picture(cell["outputs"][-1])

    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(io.StringIO()):
        patch.setenv(records.NOTEBOOK, job.notebook.address)
        patch.chdir(job.notebook.path.parent)
        patch.setattr(typeset, "_notation", {})  # as in a new kernel
        patch.setattr(output, "get_ipython", lambda: "a shell")
        patch.setattr(output, "display", display)
        for cell in content["cells"]:
            if cell["cell_type"] != "code":
                continue
            cell["outputs"] = []
            result = _run_cell("".join(cell["source"]), names)
            if hasattr(result, "_ipython_display_"):  # an explorer
                result._ipython_display_()
            elif hasattr(result, "_repr_mimebundle_"):  # a check
                display(*result._repr_mimebundle_())
            if "parameters" in tags_of(cell):
                names |= job.inject
    return runner.Outcome(Notebook(job.notebook.path, content), None)


def _run_cell(source, names):
    """Run it, and return the value of its last statement if that is an expression."""
    tree = ast.parse(source)
    last = ast.Constant(None, lineno=1, col_offset=0)
    if tree.body and isinstance(tree.body[-1], ast.Expr):
        last = tree.body.pop().value
    exec(compile(tree, "cell", "exec"), names)
    return eval(compile(ast.Expression(last), "cell", "eval"), names)
