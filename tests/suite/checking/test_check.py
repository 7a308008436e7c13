"""The regression check must bite, and only when something has changed."""

import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from in_process import command
from matplotlib.figure import Figure
from running import ROOT, dengue, edit, load, nbval, write_notebook

from dengue_lib.notebook.records import BASELINE, is_baseline
from dengue_lib.suite.checking import texts
from dengue_lib.suite.checking.cells import compare
from dengue_lib.suite.checking.sketch import sketch
from dengue_lib.suite.running.stored import as_baseline

SETUP = """import numpy as np, pandas as pd, matplotlib.pyplot as plt, ipywidgets, tqdm, warnings
from dengue_lib import notebook as nb
from IPython.display import JSON, clear_output
out = ipywidgets.Output()
with out: print('first')
changed = False
k, g = 1 + changed, np.linspace(0, 1, 9)
X, Y = np.meshgrid(g, g)"""
CHANGES = {
    "a trough": "plt.plot([1, 1e-20 * k]); plt.show()",
    "pandas": "pd.Series(g**k).plot();",
    "an inset": "plt.gca().inset_axes([.5, .5, .4, .4]).plot(g, g**k);",
    "an arrow": "plt.annotate('', (.5, .5), (.1, .1 * k), arrowprops={'arrowstyle': '->'});",
    "contours": "plt.contour(X, Y, X * Y**k);",
    "3D": "plt.figure().add_subplot(projection='3d').plot(g, g, g**k);",
    "categories": "plt.bar(['a', 'b'][::(-1)**k], [1, 2]);",
    "a label": "plt.plot(g); plt.xlabel(f'day {k}');",
    "a scale": "plt.plot(g + 1); plt.yscale('log' if changed else 'linear')",
    "limits": "plt.plot(g); plt.ylim(0, 1 + k / 50);",
    "a colour": "plt.plot(g, color=f'C{k}');",
    "a width": "plt.plot(g, lw=k);",
    "a title beside chaos": "plt.plot(np.random.rand(3000), gid='sensitive'); plt.title(k);",
    "hidden rows": "pd.DataFrame({'I': np.arange(99) * np.where(np.arange(99) == 50, k, 1)})",
    "printed rows": "print(pd.Series(np.arange(99) * np.where(np.arange(99) == 50, k, 1)))",
    "a hidden array": "np.where(np.arange(5000) == 50, k, 1)",
    "a third control": "ipywidgets.interact(lambda a, b, c: 0, a=(0, 9), b=(0, 9), c=(-k, k));",
    "a rate": "print(f'peak [12, {k} cases/s]')",
    "interact": "ipywidgets.interact(lambda a=1: (plt.plot(g**k), plt.show()) and None);",
    "records": "np.array([(i, i * k if i == 900 else 0) for i in range(2000)], 'i4, f8')",
    "JSON": "JSON({'weeks': [1, 2, k], 'a': None})",
    "a set": "print({'S', 'E', 'I', f'R{k}'})",
    "after clearing": "print('wait'); clear_output(); print(k)",
    "a used Output": "with out: print(k)",
    "appended": "out.append_stdout(str(k))",
    "a comment over a tag": "# NBVAL_CHECK_OUTPUT\nprint(k)",
    "interactive": "%matplotlib notebook\nplt.plot(g**k);",
    "a later curve": "plt.plot(g * k);",
}
VOLATILE = [
    "plt.close('all')\n%matplotlib inline",
    "for name in set('SEIRVXYZ'): print(name)",
    "print(np.random.rand()); clear_output(wait=True); print('done')",
    "handle = display(np.random.rand(), display_id=True)",
    "handle.update('done')",
    "np.array('a..b')",
    "plt.plot(g, label='I'); plt.legend()",
    "%time x = object()\nx",
    "%timeit -n 1 -r 2 pass",
    "for _ in tqdm.tqdm(range(9), disable=False): pass",
    "warnings.warn('careful')",
    "pd.DataFrame(X).style",
    "# NBVAL_RAISES_EXCEPTION\n1/0",
    "figure, ax = nb.panels(); figure.colorbar(ax.imshow(X)); figure.suptitle('A'); figure",
]


def check(*arguments, cwd):
    return command("check", *arguments, cwd=cwd)


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    """A notebook that was not written for this library, with its outputs stored."""
    cells = [f"# {name}\n{source}" for name, source in CHANGES.items()]
    path = write_notebook(tmp_path_factory.mktemp("check") / "any.ipynb", SETUP, *cells, *VOLATILE)
    notebook = load(path)
    (tagged,) = (cell for cell in notebook["cells"] if "over a tag" in cell["source"])
    tagged["metadata"] = {"tags": ["nbval-ignore-output"]}
    path.write_text(json.dumps(notebook))
    done = check("--update", cwd=path.parent)
    assert done.returncode == 0, done.stderr
    return path


@pytest.mark.slow
def test_an_unchanged_notebook_agrees(baseline):
    assert dengue("check", cwd=baseline.parent).stdout == "any: agrees with its stored outputs\n"
    done = nbval(cwd=baseline.parent)
    assert done.returncode == 0 and "not compared" not in done.stdout, done.stdout


@pytest.mark.slow
def test_other_fonts_raise_no_alarm(baseline, tmp_path):
    (tmp_path / "matplotlibrc").write_text("font.family: STIXGeneral\ntext.hinting: none\n")
    done = dengue("check", cwd=baseline.parent, MATPLOTLIBRC=str(tmp_path))
    assert done.returncode == 0, done.stdout
    assert "agrees" not in done.stdout and "the fonts differ" in done.stdout


@pytest.mark.parametrize("route", [pytest.param(check, marks=pytest.mark.slow), nbval])
def test_every_change_is_seen_and_shown(baseline, tmp_path, route):
    """And nothing else is, by either route: so the two give the same verdict on each cell."""
    edit(shutil.copy(baseline, tmp_path / "any.ipynb"), "changed = False", "changed = True")
    done = route(cwd=tmp_path)
    assert done.returncode == 1 and "ot compared" not in done.stdout
    assert re.findall(r"In the cell that begins '(?:# )?(.*)':", done.stdout) == list(CHANGES)
    with PIL.Image.open(re.findall(r"their difference: (.*)", done.stdout)[1]) as sheet:
        third = sheet.crop((2 * sheet.width // 3, 0, sheet.width, sheet.height))
        assert (213, 0, 0) in [colour for _, colour in third.getcolors(10**6)]


@pytest.mark.slow
def test_a_baseline_of_the_first_release_passes_on_what_it_holds(mine):
    done = check(cwd=mine.parent)
    assert done.returncode == 0, done.stdout
    edit(mine, '"V": 0}', '"V": 1e-3}')
    edit(mine, '"0.65"', '"0.75"')
    done = check(cwd=mine.parent)
    expected = ["Figure 1, panel 1, series 'V'", "The SBML of model has changed", "| 0.75 |"]
    assert done.returncode == 1 and all(line in done.stdout for line in expected)


@pytest.mark.slow
def test_what_is_left_out_is_named(tmp_path):
    sources = ["import time; time.time()", "# NBVAL_SKIP\n1/0"]
    path = write_notebook(tmp_path / "n.ipynb", *sources, tags=["nbval-ignore-output"])
    done = check(cwd=tmp_path)
    assert done.returncode == 1 and "no stored run" in done.stdout
    assert check("--update", cwd=tmp_path).returncode == 0
    assert load(path)["cells"][1]["metadata"] == {}
    done = check(cwd=tmp_path)
    assert done.returncode == 0 and "agrees" not in done.stdout
    assert "outputs are ignored" in done.stdout and "it is skipped" in done.stdout
    done = nbval(cwd=tmp_path)
    summary = done.stdout.partition(" not compared ")[2]
    assert done.returncode == 0 and "outputs are ignored" in summary and "it is skipped" in summary


@pytest.mark.slow
def test_a_run_that_stops_early_is_named(tmp_path):
    path = write_notebook(tmp_path / "n.ipynb", "1/2", "print('the end')")
    assert check("--update", cwd=tmp_path).returncode == 0
    edit(path, "1/2", "1/0")
    done = check(cwd=tmp_path)
    assert done.returncode == 1 and "did not run to its end" in done.stdout


@pytest.mark.slow
def test_a_verdict_in_an_earlier_wording_is_still_compared(tmp_path):
    path = Path(shutil.copy(ROOT / "tests/releases/format_1_slips/decay.ipynb", tmp_path))
    edit(path, "sp.log(2)/k", "sp.log(3)/k")
    done = check(cwd=tmp_path)
    assert done.returncode == 1 and r"\left(3 \right)" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "release", ["format_1_slips", "format_1_witnesses", "format_1_version", "format_1_warnings"]
)
def test_a_notebook_begun_from_an_earlier_release_agrees(tmp_path, release):
    shutil.copy(ROOT / f"tests/releases/{release}/starter.ipynb", tmp_path)
    assert check(cwd=tmp_path).stdout == "starter: agrees with its stored outputs\n"


@pytest.mark.slow
@pytest.mark.parametrize("route", [check, nbval])
def test_a_baseline_with_a_reused_name_and_stars_in_a_reason(tmp_path, route):
    path = Path(shutil.copy(ROOT / "tests/releases/format_1_version/reused.ipynb", tmp_path))
    done = route(cwd=tmp_path)
    assert done.returncode == 0 and "compared" not in done.stdout, done.stdout
    edit(path, "sp.sin(t)", "sp.cos(t)")
    assert "k*x*cos(t)" in route(cwd=tmp_path).stdout


@pytest.mark.slow
@pytest.mark.parametrize("route", [check, nbval])
def test_a_baseline_that_was_stored_without_its_warnings(tmp_path, route):
    path = Path(shutil.copy(ROOT / "tests/releases/format_1_warnings/warned.ipynb", tmp_path))
    done = route(cwd=tmp_path)
    assert done.returncode == 0 and "compared" not in done.stdout, done.stdout
    edit(path, "sp.log(2)", "sp.log(3)")
    done = route(cwd=tmp_path)
    assert done.returncode == 1 and "Version 1.2.0 stored this baseline" in done.stdout


def test_each_folder_of_stored_notebooks_names_its_release():
    releases = ROOT / "tests/releases"
    listed = re.findall(r"(?m)^\| `(\w+)` \| [0-9a-f]{7} ", (releases / "README.md").read_text())
    assert set(listed) == {path.parent.name for path in releases.glob("*/*.ipynb")}


def store_by_hand(folder, sources, outputs):
    """A baseline with these outputs, whose execution counts a commit hook has cleared."""
    path = write_notebook(folder / "n.ipynb", *sources)
    notebook = load(path) | {"metadata": {BASELINE: 1}}
    for cell, streams in zip(notebook["cells"], outputs, strict=True):
        cell["outputs"] = [
            {"output_type": "stream", "name": name, "text": text} for name, text in streams.items()
        ]
    path.write_text(json.dumps(notebook))


@pytest.mark.slow
@pytest.mark.parametrize("route", [check, nbval])
def test_outputs_without_execution_counts_are_compared(tmp_path, route):
    sources = ["k = 3", "print(2*k)", "print(3*k)", "print('new')"]
    store_by_hand(tmp_path, sources, [{}, {"stdout": "6\n"}, {"stdout": "8\n"}, {}])
    said = route(cwd=tmp_path).stdout
    assert re.findall(r"In the cell that begins .(.*).:", said) == sources[2:]
    assert "no stored run" not in said


@pytest.mark.slow
def test_what_a_conftest_adds_to_skip_compare_is_left_out_and_named(tmp_path):
    sources = [f"import sys; print({n}); print('now', file=sys.stderr)" for n in (1, 2)]
    store_by_hand(tmp_path, sources, 2 * [{"stdout": "1\n", "stderr": "then\n"}])
    (tmp_path / "conftest.py").write_text(
        "def pytest_collectstart(collector):\n"
        "    if hasattr(collector, 'skip_compare'):\n"
        "        collector.skip_compare += ('stderr',)\n"
    )
    said = nbval(cwd=tmp_path).stdout
    assert "1 failed, 1 passed" in said and "What skip_compare names: stderr." in said


@pytest.mark.slow
def test_a_baseline_with_witnesses_and_an_edit(tmp_path):
    path = Path(shutil.copy(ROOT / "tests/releases/format_1_witnesses/edited.ipynb", tmp_path))
    assert check(cwd=tmp_path).stdout == "edited: agrees with its stored outputs\n"
    edit(path, "day = 12", "day = 99")
    done = check(cwd=tmp_path)
    assert done.returncode == 1 and "An earlier version stored this baseline" in done.stdout
    assert check("--update", cwd=tmp_path).returncode == 0
    edit(path, "day = 99", "day = 12")
    done = check(cwd=tmp_path)
    assert done.returncode == 1 and "stored this baseline" not in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("route", [check, nbval])
@pytest.mark.parametrize("stored", ["format_1_sketches/plots", "format_1_slips/decay"])
def test_a_baseline_of_an_earlier_release_passes(tmp_path, route, stored):
    path = shutil.copy(ROOT / f"tests/releases/{stored}.ipynb", tmp_path)
    done = route(cwd=tmp_path)
    assert done.returncode == 0, done.stdout
    edit(Path(path), "[0, 1, 4]", "[0, 2, 4]")
    assert "1 of 3 points moved" in route(cwd=tmp_path).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import ipywidgets\nipywidgets.interact(lambda x: gamma, x=1);", "NameError"),
        ("import ipywidgets\nwith ipywidgets.Output(): 1/0", "ZeroDivisionError"),
        ("%matplotib inline", "UsageError: Line magic function `%matplotib` not found"),
    ],
)
def test_a_hidden_failure_is_no_baseline(tmp_path, source, cause):
    path = write_notebook(tmp_path / "n.ipynb", source, tags=["nbval-ignore-output"])
    done = check("--update", cwd=tmp_path)
    assert done.returncode == 1 and cause in done.stderr
    notebook = load(path) | {"metadata": {BASELINE: 1}}
    notebook["cells"][0]["execution_count"] = 1
    path.write_text(json.dumps(notebook))
    assert nbval(cwd=tmp_path).returncode == 1


@pytest.mark.slow
def test_a_display_that_a_later_cell_updates_is_compared(tmp_path):
    path = write_notebook(tmp_path / "n.ipynb", "d = display(0, display_id=True)", "d.update(1)")
    assert check("--update", cwd=tmp_path).returncode == 0
    edit(path, "update(1)", "update(2)")
    for done in (check(cwd=tmp_path), nbval(cwd=tmp_path)):
        assert done.returncode == 1 and "now:    2" in done.stdout


@pytest.mark.slow
def test_an_update_does_not_overwrite_an_edit_made_meanwhile(tmp_path):
    saving = "import pathlib\np = pathlib.Path('n.ipynb')\n"
    saving += "p.write_text(p.read_text().replace('x = ' + '1', 'x = ' + '2'))"
    path = write_notebook(tmp_path / "n.ipynb", "x = 1", saving)
    done = check("--update", cwd=tmp_path)
    assert done.returncode == 1 and "edited during the run" in done.stderr
    assert load(path)["cells"][0]["source"] == "x = 2"


def test_a_skipped_cell_keeps_its_outputs():
    kept = {"cell_type": "code", "execution_count": 7, "outputs": [{"text": "hours of work"}]}
    cleared = kept | {"execution_count": None, "outputs": []}
    stored = as_baseline({"cells": [cleared], "metadata": {}}, {"cells": [kept], "metadata": {}})
    assert stored["cells"] == [kept] and is_baseline(stored)


def test_other_notebooks_are_left_to_nbval_and_pytest_starts_lightly(tmp_path):
    write_notebook(tmp_path / "plain.ipynb", "1")
    shutil.copy(ROOT / "tests/releases/format_1_sketches/plots.ipynb", tmp_path)
    found = nbval("--collect-only", cwd=tmp_path).stdout
    assert "<IPyNbFile plain.ipynb>" in found and "<BaselineFile plots.ipynb>" in found
    code = "import sys, dengue_lib.suite.checking.plugin; print(*sys.modules)"
    loaded = dengue("-c", code, cwd=tmp_path, program=sys.executable).stdout.split()
    assert "pytest" in loaded and not {"numpy", "sympy", "nbformat"} & set(loaded)


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("{S, I, beta}", "{beta, S, I}", True),
        ("frozenset({'a, b', (1, 2)})", "frozenset({(1, 2), 'a, b'})", True),
        ("{S, I}", "{S, R}", False),
        ("{1, 2}", "{2, 1}", False),
        ("x_{i, j}", "x_{j, i}", False),
    ],
)
def test_a_printed_set_has_no_order(stored, fresh, same):
    assert (texts.with_sorted_sets(stored) == texts.with_sorted_sets(fresh)) == same


def test_what_a_script_draws_never_agrees():
    frame = {"output_type": "display_data", "data": {"text/html": "<iframe src='map.html'>"}}
    assert compare([frame], [frame], str).omissions


def test_a_level_line_beside_chaos_is_sketched_alike():
    def sketched(seed):
        figure = Figure()
        ax = figure.add_subplot()
        ax.plot(np.random.default_rng(seed).normal(size=50), gid="sensitive")
        ax.axhline(0)
        return sketch(figure)

    assert all(sketched(seed) == sketched(0) for seed in range(1, 8))


def test_a_failed_update_keeps_the_baseline(mine):
    edit(mine, "import numpy as np", "1/0")
    before = mine.read_bytes()
    assert check("--update", cwd=mine.parent).returncode == 1
    assert mine.read_bytes() == before


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("I = 0.123456789", "I = 0.123456791", True),
        ("I = 0.123456789", "I = 0.123457789", False),
        ("I = 0.123456", "I = 0.123457", False),
        ("12345678 cases", "12345679 cases", False),
        ("x = 0.5", "x = -0.5", False),
    ],
)
def test_only_the_last_of_many_digits_may_change(stored, fresh, same):
    assert (not texts.changes(stored, fresh)) == same


@pytest.mark.slow
def test_a_sign_in_one_of_our_equations_is_caught(tmp_path):
    path = shutil.copy(ROOT / "notebooks/euler_sis_si.ipynb", tmp_path / "changed.ipynb")
    edit(path, "upsilon*M*I - delta*V},", "upsilon*M*I + delta*V},")
    done = check("changed.ipynb", cwd=tmp_path)
    assert done.returncode == 1
    assert r"now:    $\delta V$" in done.stdout and "not the paper's equations" in done.stdout
    assert "did not run to its end" not in done.stdout
