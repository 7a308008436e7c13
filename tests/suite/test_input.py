"""Bad input gets one line, at once; input as people type it gets through."""

import json

import pytest
from papermill.cli import _resolve_type
from running import dengue, edit, load, write_notebook

from dengue_lib.suite import cli
from dengue_lib.suite.running import catalogue, overrides, processes

P = ["reproduce", "pongsumpun2008"]


@pytest.fixture(autouse=True)
def without_kernels(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(processes, "_Child", lambda *_: pytest.fail("a process was started"))
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*P, "-p", "beta_hh", "1"], "Did you mean beta_h?"),
        ([*P, "-p", "c", "1"], "Did you mean C?"),
        ([*P, "-p", "r", "-1e-5"], "must lie in [0, 100], not -1e-05"),
        ([*P, "-p", "C", "nan"], "finite number"),
        ([*P, "-p", "C", "0,5"], "decimal point"),
        ([*P, "-p", "C", "__import__('os')"], "finite number"),
        ([*P, "-p", "I0", "0.5"], "S0 + X0 + I0 is 1.498"),
        ([*P, "-p", "years", "1e6"], "[0.01, 500]"),
        (["reproduce", "-p", "z", "1.5"], "must lie in [0, 1]"),
        ([*P, "-p", "C"], "expected 2 arguments"),
        ([*P, "-f", "absent.yaml"], "absent.yaml: No such file"),
        ([*P, "--timeout", "0"], "--timeout"),
        ([*P, "--out", __file__], "is a file"),
        (["reproduce", "tumilar2014"], "Did you mean tumilaar2014?"),
        (["reproduce", __file__], "not a Jupyter notebook"),
        (["reproduce", "outbreak", "-p", "cases", "absent.csv"], "no file 'absent.csv'"),
        (["reproduce", "outbreak", "-p", "column", "a\nb"], "one line"),
        (["new", "a'b"], "cannot name a notebook"),
        ([], "COMMAND"),
    ],
)
def test_one_clear_line(arguments, message, capsys, tmp_path):
    assert cli.main(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_parameter_files(tmp_path, encoding):
    path = tmp_path / "values.yaml"
    path.write_bytes("# café\r\nbeta_h: 1e-5\r\nr:\t1/7  # a week\r\nC: '010'\r\n".encode(encoding))
    (job,) = overrides.plan(catalogue.find(["pongsumpun2008"]), overrides.read_file(path))
    assert job.inject == job.changes == {"beta_h": 1e-5, "r": 1 / 7, "C": 10}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("C: 1\nC: 2", "line 2: C is given twice"),
        ("C = 1", "'C: 100'"),
        ("", "'C: 100'"),
        ("C: [1, 2]", "one number"),
        ("C: 1\n  r: 2", "line 2"),
        ("C:", "finite number"),
        ("#" * 200_000, "100 kB"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_parameter_files(tmp_path, capsys, text, message):
    (tmp_path / "values.yaml").write_text(text)
    assert cli.main([*P, "-f", "values.yaml"]) == 2
    assert message in capsys.readouterr().err


def test_a_value_goes_to_the_notebooks_that_have_it():
    jobs = overrides.plan(catalogue.find(catalogue.NAMES[:5]), {"C": "100", "h": "0.1"})
    assert [job.changes for job in jobs] == [{}, {"C": 100}, {}, {"C": 100}, {}]
    assert overrides.folder_for([job.changes for job in jobs]).as_posix() == "runs/C-100"


def test_an_edited_parameters_cell_counts_as_an_override(mine):
    edit(mine, "a = 0.3", "a = 1/2")
    assert overrides.plan(catalogue.find(["mine"]), {})[0].changes == {"a": 0.5}


def test_list(capsys):
    assert cli.main(["list"]) == cli.main(["list", "pongsumpun2008"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert tuple(line.split()[0] for line in lines[: len(catalogue.NAMES)]) == catalogue.NAMES
    assert "r 1/14 1/day [0, 100] printed human recovery rate" in lines


def test_new_never_overwrites(mine, capsys):
    mine.write_text("my work")
    assert cli.main(["new", "mine"]) == 2
    assert mine.read_text() == "my work"


def test_a_foreign_index_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "index.html").write_text("my site")
    assert cli.main([*P, "--out", "."]) == 2
    assert "not a report of ours" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"), [("nu = 1", "the table has no such row"), ("lambda = 1", "lambda_")]
)
def test_slips_in_the_parameters_cell(mine, capsys, line, message):
    edit(mine, "a = 0.3", line)
    assert cli.main(["reproduce", "mine"]) == 2
    assert message in capsys.readouterr().err


def test_parameters_with_annotations_and_in_tuples(tmp_path):
    source = "%matplotlib inline\nn: int = 5\na, (b, c) = 1.0, (2.0, 3.0)\nd = e = abs(-1)"
    write_notebook(tmp_path / "plain.ipynb", source, tags=["parameters"])
    (job,) = overrides.plan(catalogue.find(["plain"]), {"n": "7", "c": "1/2", "e": "2"})
    assert repr(job.inject) == "{'n': 7, 'c': 0.5, 'e': 2}"


def test_a_list_is_set_in_json(tmp_path):
    path = write_notebook(tmp_path / "n.ipynb", "betas = [0.2]", tags=["parameters"])
    (job,) = overrides.plan([catalogue.read(path)], {"betas": "[0.4, 0.5]"})
    assert job.inject == {"betas": [0.4, 0.5]}
    assert overrides.folder_for([job.changes]).name.startswith("betas-_0.4__0.5")
    with pytest.raises(catalogue.UserError, match="write it in JSON"):
        overrides.plan([catalogue.read(path)], {"betas": "__import__('os')"})


def planned(folder, default, given):
    path = write_notebook(folder / "n.ipynb", f"x = {default}", tags=["parameters"])
    (job,) = overrides.plan([catalogue.read(path)], {"x": given})
    assert overrides.folder_for([job.changes]).name.startswith("x-")
    return job


@pytest.mark.parametrize("default", ["None", "2*n", "[0.4]", "dict(a=1)"])
def test_a_plain_notebook_gets_what_papermill_would_give(tmp_path, default):
    for given in ["5", "5.0", "-1e3", "007", "9" * 20, "inf", "nan", "True", "None", "a.csv"]:
        assert repr(planned(tmp_path, default, given).inject["x"]) == repr(_resolve_type(given))


@pytest.mark.parametrize(
    ("default", "given", "value"),
    [
        ("'2011'", "2012", "2012"),
        ("0.5", "2", 2.0),
        ("0.5", "None", None),
        ("0.5", "inf", float("inf")),
        ("5", "1e3", 1000),
        ("5", "12345678901234567891", 12345678901234567891),
        ("True", "false", False),
        ("None", "1/4", 0.25),
        ("dict(a=1)", '{"a": 0.7}', {"a": 0.7}),
        ("np.arange(3)", "[1, 2]", [1, 2]),
    ],
)
def test_a_value_keeps_the_type_of_its_default_where_it_can(tmp_path, default, given, value):
    assert repr(planned(tmp_path, default, given).inject["x"]) == repr(value)


def test_a_text_for_a_number_is_passed_with_a_note(tmp_path):
    job = planned(tmp_path, "10", "auto")
    assert job.inject == {"x": "auto"} and job.notes == ["x is passed as the text 'auto'"]


@pytest.mark.parametrize(
    ("default", "given", "notes"),
    [
        ("None", "2024/25", ["x is passed as the number 80.96"]),
        ("'a'", "False", ["x is passed as the text 'False'"]),
        ("None", "5", []),
        ("'a'", "2012", []),
        ("0.5", "1/4", []),
    ],
)
def test_a_reading_that_may_surprise_gets_a_note(tmp_path, default, given, notes):
    assert planned(tmp_path, default, given).notes == notes


@pytest.mark.parametrize(
    ("default", "given", "message"),
    [("0.5", "0,5", "decimal point"), ("True", "no", "True or False"), ("f()", "{a: 1}", "JSON")],
)
def test_a_slip_is_not_passed_as_text(tmp_path, default, given, message):
    with pytest.raises(catalogue.UserError, match=message):
        planned(tmp_path, default, given)


@pytest.mark.parametrize("table", ["", "Parameters('n', Parameter('k', 0.5, 'rate'))"])
def test_an_injected_cell_that_hides_an_edit_is_named(tmp_path, table):
    path = write_notebook(tmp_path / "n.ipynb", "k = 1", "k = 6", table, tags=["parameters"])
    content = load(path)
    content["cells"][1]["metadata"] = {"tags": ["injected-parameters"]}
    path.write_text(json.dumps(content))
    (note,) = overrides.plan([catalogue.read(path)], {})[0].notes
    assert "'injected-parameters', which sets k" in note
    assert not overrides.plan([catalogue.read(path)], {"k": "2"})[0].notes


def test_values_need_a_tagged_cell(tmp_path):
    path = write_notebook(tmp_path / "n.ipynb", "beta = 0.2")
    with pytest.raises(catalogue.UserError, match="the tag 'parameters'"):
        overrides.plan([catalogue.read(path)], {"beta": "0.5"})


def test_a_notebook_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.ipynb").open("wb") as file:
        file.truncate(200_000_001)
    done = dengue("reproduce", "huge.ipynb", cwd=tmp_path)
    assert done.returncode == 2 and "limit of 200 MB" in done.stderr
    done = dengue("list", "huge.ipynb", cwd=tmp_path, DENGUE_ANY_SIZE="1")
    assert "is not a Jupyter notebook" in done.stderr
