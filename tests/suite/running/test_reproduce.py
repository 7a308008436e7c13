"""Whole runs, through the command and through plain papermill."""

import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import sympy as sp
from examples import independent
from in_process import command
from running import BIN, ROOT, dengue, edit, load, papermill, snapshot, write_notebook

from dengue_lib import Model, models
from dengue_lib.suite.report import outputs
from dengue_lib.suite.running import catalogue, overrides, progress, runner

WAIT = "import os, pathlib, time; pathlib.Path('pid').write_text(str(os.getpid())); time.sleep(600)"


def has_begun(pid_file):
    return pid_file.exists() and bool(pid_file.read_text())


def is_running(pid_file):
    try:
        return psutil.Process(int(pid_file.read_text())).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_outputs_of_a_readers_notebook(readers_run, tmp_path):
    home = shutil.copytree(readers_run, tmp_path / "home")
    folder = home / "outputs" / "mine"
    assert b"dengue_frames" not in (folder / "mine.ipynb").read_bytes()
    assert load(folder / "results.json")["R0"] == pytest.approx((0.3 * 0.2 * 7 * 14) ** 0.5)
    assert load(folder / "claims.json")["format"] == 1
    first = snapshot(home / "outputs")
    assert {f"mine/{name}" for name in ("figure_1.png", "figure_1.csv", "model.xml")} < set(first)

    assert dengue("reproduce", "mine.ipynb", cwd=home).returncode == 0
    assert snapshot(home / "outputs") == first

    assert command("reproduce", "mine.ipynb", "-p", "a", "1/100", cwd=home).returncode == 0
    assert snapshot(home / "outputs") == first
    changed = snapshot(home / "runs" / "a-0.01")
    assert changed["mine/claims.json"] == first["mine/claims.json"]
    assert changed["mine/figure_1.csv"] != first["mine/figure_1.csv"]
    assert b"ran with overrides:</b> <code>a = 0.01" in changed["index.html"]


def test_a_run_keeps_other_entries_and_foreign_files(mine, report, readers_run):
    home = mine.parent
    shutil.copytree(report, home / "outputs")
    shutil.copytree(readers_run / "outputs/mine", home / "outputs/mine")
    (home / "outputs/mine/figure_9.png").write_text("by hand")
    edit(mine, "run.figure(1,", "run.figure(2,")
    assert command("reproduce", "mine", cwd=home).returncode == 0
    figures = sorted(path.name for path in home.glob("outputs/mine/*.png"))
    assert figures == ["figure_2.png", "figure_9.png"]
    index = (home / "outputs/index.html").read_text("utf-8")
    assert "mine/mine.html#claim-C3" in index and "tumilaar2014.html#claim-T14" in index


@pytest.mark.parametrize("ending", ["error", "timeout", signal.SIGINT, signal.SIGTERM])
def test_a_broken_run_loses_nothing_and_leaves_no_kernel(tmp_path, report, ending):
    shutil.copytree(report, tmp_path / "outputs")
    before, pid = snapshot(tmp_path / "outputs"), tmp_path / "pid"
    source = WAIT.replace("time.sleep(600)", "1/0") if ending == "error" else WAIT
    write_notebook(tmp_path / "comparison.ipynb", source)
    for limit in (5, 20, 80) if ending == "timeout" else (300,):
        process = subprocess.Popen(
            [BIN / "dengue", "reproduce", "comparison.ipynb", "--timeout", str(limit)],
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        if isinstance(ending, signal.Signals):
            while not has_begun(pid) and process.poll() is None:
                time.sleep(0.1)
            process.send_signal(ending)
        said = process.communicate(timeout=300)[1]
        if has_begun(pid):  # a busy computer can use up a short limit in starting the kernel
            break
    expected = {"error": "ZeroDivisionError", "timeout": "time limit"}.get(ending, "interrupted")
    assert process.returncode != 0 and expected in said and "Traceback" not in said
    assert 'in the cell that begins "import os, pathlib' in said
    assert snapshot(tmp_path / "outputs") == before
    assert not is_running(pid)


@pytest.mark.parametrize(
    ("given", "begun", "done", "place"),
    [
        ({}, 0, 0, "before its first cell"),
        ({}, 3, 2, "begins 'third' (code cell 3)"),
        ({"k": "2"}, 1, 0, "begins 'k = 1' (code cell 1)"),
        ({"k": "2"}, 3, 2, "begins 'second' (code cell 2)"),  # after papermill's own cell
        ({}, 3, 3, "while no cell was running"),
    ],
)
def test_a_time_out_names_the_cell_of_the_readers_file(
    tmp_path, monkeypatch, given, begun, done, place
):
    def time_out(workers, *_):
        workers[0].log = "\n".join([progress.CELL_BEGUN] * begun + [progress.CELL_DONE] * done)

    monkeypatch.setattr(runner, "run_all", time_out)
    path = write_notebook(tmp_path / "n.ipynb", "k = 1", "second", "third", tags=["parameters"])
    (outcome,) = runner.execute(overrides.plan([catalogue.read(path)], given), timeout=5)
    assert place in outcome.failure


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values", "results"),
    [
        ("tumilaar2014", "z 1 map_points 2 orbit_points 2", {"A0": 0, "endemic": None}),
        ("pongsumpun2008", "C 10 runs 5", {"E0": 9.596869 / 30, "endemic": None}),
        ("euler_sis_si", "beta 0 orbit_points 2", {"R0": 0.5 * 0.9 * 0.9 / 0.08}),
    ],
)
def test_overrides_move_results_but_no_verdict(tmp_path, name, values, results):
    words = values.split()
    flags = [word for pair in zip(words[::2], words[1::2], strict=True) for word in ("-p", *pair)]
    done = command("reproduce", name, *flags, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "out" / name
    assert load(folder / "claims.json") == load(ROOT / "outputs" / name / "claims.json")
    found = load(folder / "results.json")
    assert {key: found[key] for key in results} == pytest.approx(results)
    assert set(found["overrides"]) == set(words[::2])
    cells = load(folder / f"{name}.ipynb")["cells"]
    assert "Warning" not in str([cell.get("outputs") for cell in cells])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("C", "1/14", "C = 1/14"), ("CC", "1", "Did you mean C?"), ("r", "-1", "must lie in")],
)
def test_plain_papermill_from_any_folder(tmp_path, name, value, message):
    source = ROOT / "notebooks" / "comparison.ipynb"
    done = papermill(source, "out.ipynb", "-p", name, value, cwd=tmp_path)
    assert (done.returncode == 0) == (name == "C")
    assert message in (tmp_path / "out.ipynb").read_text("utf-8")
    assert [path.name for path in tmp_path.iterdir()] == ["out.ipynb"]


def test_a_locked_file_is_named_and_the_earlier_run_stays_whole(tmp_path, report, monkeypatch):
    shutil.copytree(report / "comparison", tmp_path / "comparison")
    for name in ("claims.json", "comparison.html"):
        (tmp_path / "comparison" / name).write_text("from the earlier run")
    before, replace = snapshot(tmp_path), Path.replace

    def refuse_one_table(source, target):
        if target.name == "figure_1.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_one_table)
    with pytest.raises(catalogue.UserError, match="figure_1.csv cannot be replaced"):
        outputs.publish(tmp_path, catalogue.find(["comparison"]))
    assert snapshot(tmp_path) == before


def test_heyoka_is_silent_without_its_disk_cache(tmp_path):
    pytest.importorskip("heyoka")
    code = "import sympy, dengue_lib as d; x = sympy.Symbol('x')\n"
    code += "d.simulate(d.Model({x: -x*x}), {}, {x: 1}, [0, 1], engine='heyoka')"
    done = dengue("-c", code, cwd=tmp_path, program=BIN / "python", XDG_CACHE_HOME=__file__ + "/x")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.slow
def test_a_file_of_cases_from_where_the_user_stands(tmp_path):
    """Counts without noise, from an independent solution of the model with E0 = 5."""
    gamma_h = 5 * (1 / 14 + 3.91e-5) * (0.2 + 3.91e-5) * (0.1 + 1 / 14) / 14 / (0.2 * 0.1 * 0.4)
    equations = models.pongsumpun2008.equations | {
        sp.Symbol("total"): models.pongsumpun2008.states[1] / 5
    }
    values = models.PONGSUMPUN_VALUES | {"beta_h": gamma_h / 4200}
    start = {"S": 0.99, "X": 0, "I": 0.01, "X_v": 0, "I_v": 0, "total": 0}
    total = independent(Model(equations), values, start, 7 * np.arange(31), atol=1e-14)[:, -1]
    weeks = pd.date_range("2015-01-05", periods=30, freq="7D").strftime("%G-W%V")
    name, header = "casos `$(x)` <b>.csv", "n `$ <i>"
    table = pd.DataFrame({"semana": weeks, header: np.diff(2e5 * total).round(), "muertes": 0})
    table.to_csv(tmp_path / name, sep=";", index=False)
    options = ["-p", "cases", name, "-p", "population", "1e6", "-p", "column", header]
    done = dengue("reproduce", "outbreak", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (folder,) = tmp_path.glob("runs/*/outbreak")
    found = load(folder / "results.json")
    assert found["with_incubation"]["E0"] == pytest.approx(5, abs=0.01) and not found["simulated"]
    assert found["without_incubation"]["high"] < 5
    page = (folder / "outbreak.html").read_text("utf-8")
    assert "<b>.csv" not in page and "<i>" not in page
