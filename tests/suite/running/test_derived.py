"""Parameters that follow from others, and the cell that papermill adds."""

import math
import sys
import tomllib

import pytest
from in_process import command
from papermill.translators import PythonTranslator
from running import ROOT, load, write_notebook

from dengue_lib.notebook import Parameter, ParameterError, Parameters, Run
from dengue_lib.notebook.injected import find_injected
from dengue_lib.suite import cli
from dengue_lib.suite.running import catalogue, overrides
from dengue_lib.suite.running.derived import following, with_values

TABLE = Parameters("n", Parameter("days", 4, "illness"), Parameter("gamma", 0.25, "recovery"))


@pytest.mark.parametrize(
    "source",
    [
        "days = 4\ngamma = 1/days",
        "β = 'é'; days = 4; gamma = 1/days  # a rate",
        "beta, days = 0.5, (\n4)\nweeks = days/7\ngamma = 1/(7*weeks)",
        "days: int = 4\ndef rate(d):\n    days = d\n    return 1/days\ngamma = rate(2*days)*2",
    ],
)
def test_a_derived_value_follows(source):
    content, names = {"cells": [{"metadata": {"tags": ["parameters"]}, "source": source}]}, {}
    exec(with_values(content, {"days": 8})["cells"][0]["source"], names)
    assert names["gamma"] == 1 / 8 and "gamma" in following(content, {"days": 8})


def test_a_text_stays_text():
    content = {"cells": [{"metadata": {"tags": ["parameters"]}, "source": "a = ''\nb = a"}]}
    text, names = "'; 1/0; '\n", {}
    exec(with_values(content, {"a": text})["cells"][0]["source"], names)
    assert names["b"] == text


@pytest.mark.slow
def test_through_the_command(tmp_path):
    cells = ["beta = 0.5\ndays = 4\ngamma = 1/days", "print(beta/gamma)"]
    write_notebook(tmp_path / "n.ipynb", *cells, tags=["parameters"])
    done = command("reproduce", "n.ipynb", "-p", "days", "8", "--out", "out", cwd=tmp_path)
    assert "recomputing gamma" in done.stderr
    assert load(tmp_path / "out/n/n.ipynb")["cells"][-1]["outputs"][0]["text"] == ["4.0\n"]


def test_plain_papermill_gets_a_warning(shown):
    history = ["", "days = 4\ngamma = 1/days", "# Parameters\ndays = 8"]
    with pytest.warns(UserWarning, match="computed gamma before papermill passed in days"):
        Run(TABLE, {"In": history, "days": 8, "gamma": 0.25})


def test_only_papermills_cell_is_taken_for_papermills(shown):
    names = {"days": 4, "dais": 8}
    for history in (["import os", "# Parameters\ndais = 8"], ["days = 4", "# Parameters\ndais=8"]):
        assert not Run(TABLE, names | {"In": history}).overrides
    with pytest.raises(ParameterError, match="Did you mean days"):
        Run(TABLE, names | {"In": ["days = 4", "# Parameters\ndais = 8"]})


@pytest.mark.parametrize(
    "value",
    [math.inf, -math.inf, math.nan, -1e-7, 10**30, None, True, "", "é\n'a' \"b\" # c", "inf"]
    + [[], [1, [math.inf]], {"a": {"b": -math.inf}}],
    ids=repr,
)
def test_all_that_papermill_writes_is_read(value):
    values = {"days": 8, "β": value}
    cell = PythonTranslator.codify(values).rstrip()  # as IPython's history keeps it
    assert repr(find_injected(["days = 4", cell, "Run()"], ["days"])[1]) == repr(values)


def test_papermills_cell_is_read_in_the_layout_of_black():
    cell = "# Parameters\nrates = [\n    0.5,\n    float('inf'),\n]\ndays = 8"
    assert find_injected(["days = 4", cell], ["days"])[1] == {"rates": [0.5, math.inf], "days": 8}


@pytest.mark.parametrize("line", ["a = [f(1)]", 'a = "b"  # mine', "a = ['b']", "a = 1-2", "a = e"])
def test_what_papermill_never_writes_is_the_readers(line):
    assert find_injected(["days = 4", f"# Parameters\n{line}"], ["days"]) == ("", {})


@pytest.mark.parametrize(("later", "values"), [("days = 1/3", {}), ("days = int(days)", {"a": 8})])
def test_only_a_new_run_of_the_parameters_cell_supersedes_papermills(later, values):
    assert find_injected(["days = 4", "# Parameters\na = 8", later], ["days"])[1] == values


def test_a_derived_value_follows_an_infinite_one():
    content = {"cells": [{"metadata": {"tags": ["parameters"]}, "source": "a = 4\nb = 1/a"}]}
    names = {}
    exec(with_values(content, {"a": math.inf})["cells"][0]["source"], names)
    assert names["b"] == 0


def test_the_version(capsys):
    with pytest.raises(SystemExit):
        cli.main(["--version"])
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert capsys.readouterr().out == f"dengue {version}\n"


def test_a_missing_heyoka_gets_one_line(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "heyoka", None)
    (tmp_path / "taken").touch()
    assert cli.main(["reproduce", "comparison", "--out", str(tmp_path / "taken")]) == 2
    assert "conda install -c conda-forge heyoka.py" in capsys.readouterr().err.splitlines()[0]


@pytest.mark.parametrize(
    ("default", "given", "value"),
    [("[0.4]", "0.5", 0.5), ("[0.4]", "[1, 2]", [1, 2]), ("None", "wet", "wet"), ("None", "2", 2)],
)
def test_values_for_a_list_and_for_none(tmp_path, default, given, value):
    path = write_notebook(tmp_path / "n.ipynb", f"x = {default}", tags=["parameters"])
    assert overrides.plan([catalogue.read(path)], {"x": given})[0].inject == {"x": value}
