"""What the suite needs of other libraries and they do not promise. A failure names the place."""

import argparse
import inspect
import sys
from pathlib import Path

import ipywidgets
import jsonschema
import nbval.kernel
import nbval.plugin
import pytest
from running import dengue

from dengue_lib.suite.arguments import parser
from dengue_lib.suite.running import widget_state


@pytest.mark.parametrize("value", ["-1e-5", "-1/14", "-.5", "-inf"])
def test_argparse_takes_our_pattern_of_negative_numbers(value):
    assert hasattr(argparse.ArgumentParser(), "_negative_number_matcher"), "mend arguments.py"
    assert parser().parse_args(["reproduce", "-p", "x", value]).values == [["x", value]]


def test_the_keys_of_a_widgets_state():
    state = ipywidgets.Dropdown(options={"one": 1, "two": 2}).get_state()
    assert list(state[widget_state.OPTION_LABELS]) == ["one", "two"]
    assert widget_state.is_standard(state) and not widget_state.is_output(state)
    assert widget_state.is_output(ipywidgets.Output().get_state())


@pytest.mark.parametrize(
    ("owner", "method", "parameters"),
    [
        (nbval.kernel.RunningKernel, "execute_cell_input", "cell_input allow_stdin"),
        (nbval.kernel.RunningKernel, "get_message", "stream timeout"),
        (nbval.kernel.RunningKernel, "stop", ""),
        (nbval.plugin.IPyNbFile, "collect", ""),
        (nbval.plugin.IPyNbFile, "setup", ""),
        (nbval.plugin.IPyNbFile, "teardown", ""),
        (nbval.plugin.IPyNbCell, "runtest", ""),
        (nbval.plugin.IPyNbCell, "compare_outputs", "test ref skip_compare"),
        (nbval.plugin.IPyNbCell, "sanitize", "s"),
    ],
)
def test_the_methods_of_nbval_that_we_build_on(owner, method, parameters):
    found = list(inspect.signature(vars(owner)[method]).parameters)
    assert found == ["self", *parameters.split()], "mend nbval_cells.py"


def test_nbval_starts_its_kernel_by_the_name_that_we_replace():
    assert "RunningKernel(" in inspect.getsource(nbval.plugin.IPyNbFile.setup)


def test_nbval_reads_tags_and_comments_for_us():
    assert dict(nbval.plugin.find_metadata_tags({"tags": ["nbval-skip"]})) == {"skip": True}
    assert dict(nbval.plugin.find_comment_markers("# NBVAL_IGNORE_OUTPUT")) == {"check": False}


@pytest.mark.parametrize(
    "start",
    [
        "import dengue_lib.suite.running.worker",
        "from dengue_lib.suite.cli import main; main(['list']); import nbformat",
    ],
    ids=["worker", "command"],
)
def test_jsonschema_is_spared_its_slow_grammar(tmp_path, start):
    sources = [path.read_text("utf-8") for path in Path(jsonschema.__file__).parent.glob("*.py")]
    assert any("rfc3987_syntax" in source for source in sources), "mend slow_imports.py"
    code = f"{start}; import sys; print(*sys.modules)"
    loaded = dengue("-c", code, cwd=tmp_path, program=sys.executable).stdout.split()
    assert "jsonschema" in loaded and "lark" not in loaded  # the parser of that grammar
