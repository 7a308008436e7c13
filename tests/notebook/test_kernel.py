"""In a living kernel Python stays Python, but for one warning and for passing over cells."""

import nbformat
import pytest
from in_process import command
from kernel import errors, living_kernel, said, text, warns
from nbclient import NotebookClient
from running import load, nbval, write_notebook

from dengue_lib.suite.report import markup

MINE = {
    "imports": "import sympy as sp\nfrom dengue_lib import *\n"
    "from dengue_lib import dynamics, notebook as nb",
    "table": "table = nb.Parameters('n', nb.Parameter('k', 0.5, ''), nb.Parameter('j', 1, ''))",
    "values": "k = 0.25\nj = 2",
    "run": "run, claims = nb.Run(table, globals()), nb.Claims()\nk, j = sp.symbols('k j')",
    "model": "x, t = sp.symbols('x t')\nmodel = Model({x: -k*x})",
    "claim": "claims.check('C1', 'It decays.', nb.Identity('rate', -k*x, model.equations[x]))",
    "all": "claims.show()",
}
EDIT = "forced = Model({x: -k*x*sp.sin(t)**2}, {x: 0})\nrun.compare('(1)', forced, model)"
HOOKS = "print([len(x) for x in get_ipython().events.callbacks.values()], get_ipython().CustomTB)"


@pytest.fixture(scope="module")
def shared_kernel(tmp_path_factory):
    with living_kernel(tmp_path_factory.mktemp("kernel")) as kernel:
        yield kernel


@pytest.fixture
def mine(shared_kernel):
    """That kernel after Run All, which thereby has to recover from each earlier test."""
    shared_kernel.fresh = shared_kernel.run_all(MINE)
    assert not any(errors(outputs) or warns(outputs) for outputs in shared_kernel.fresh.values())
    assert "1 reproduced" in text(shared_kernel.fresh["all"])
    return shared_kernel


def test_importing_installs_no_hook(tmp_path):
    with living_kernel(tmp_path) as kernel:
        before = text(kernel.run(HOOKS))
        kernel.run("from dengue_lib.notebook import *")
        assert kernel.status == "ok" and text(kernel.run(HOOKS)) == before


def test_plain_python_is_unchanged(mine):
    mine.run("total = 0")
    assert [text(mine.run("total += 1\ntotal")) for _ in range(3)] == ["1", "2", "3"]
    assert errors(mine.run("claim.show()")) == ["NameError: name 'claim' is not defined"]
    for id in ("claim", "imports", "all", "model", "table", "claim"):
        assert said(mine.run(MINE[id])) == said(mine.fresh[id])


def test_a_claim_that_is_added_joins_the_scorecard(mine):
    mine.run("claims.check('C2', 'It is 3.', nb.Digits('R0', '3.0', 2.5))")
    assert "2 claims: 1 reproduced, 0 approximate, 1 erratum" in text(mine.run(MINE["all"]))


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        (MINE["values"], "`j`, `k`."),
        ("k = 2", "`k`."),
        ("t = sp.Rational(1, 2)", "`t`."),
        ("k = sp.log(2)/5", "`k`."),
        ("import numpy as np\nfor t in np.arange(2.0): pass", "`t`."),
        ("t = 1\n1/0", "`t`."),
    ],
)
def test_a_number_in_place_of_a_symbol_is_named_once_and_with_each_verdict(mine, cell, names):
    assert warns(outputs := mine.run(cell)) and f"symbol: {names}" in text(outputs)
    assert not warns(mine.run(cell)) and not warns(mine.run("nb.say('plain')"))
    mine.run("k, j, t = sp.symbols('k j t')")  # a formula may have taken the number meanwhile
    assert said(mine.run(MINE["claim"])[1:]) == said(mine.fresh["claim"])
    for verdict in (MINE["claim"], MINE["all"], "nb.Holds('so', True, 'number')"):
        assert warns(outputs := mine.run(verdict)) and f"symbol: {names}" in text(outputs)
    assert warns(mine.run("claims.require(False, 'It fails.')"))


@pytest.mark.parametrize(
    "cells",
    [
        ["x", "2"],
        ["t = [1]"],
        ["t = 2*x"],
        ["del t"],
        ["z = 1"],
        ["for i, f in model.equations.items(): pass", "2", "for i in range(3): pass"],
        ["%%time\nfor state in model.states: pass", "state = 1"],
    ],
)
def test_nothing_else_is_warned_of(mine, cells):
    assert not any(warns(mine.run(cell)) for cell in [*cells, MINE["claim"]])


def test_a_symbol_is_watched_under_any_name_even_that_of_an_earlier_loop(mine):
    mine.run("for rate in model.states: pass")
    mine.run("rate = sp.Symbol('lambda')")
    assert warns(mine.run("rate = 2"))


def test_a_students_cell_of_parameters_does_not_outlast_run_all(mine):
    for _ in range(2):
        mine.run("# Parameters\nR0 = 0.93\nk = 2")
    assert not any(map(errors, mine.run_all(MINE).values()))


def test_in_an_editor_no_name_is_taken_for_a_misspelled_parameter(mine):
    cells = [MINE["values"], "# Parameters\nR0 = 0.93", MINE["run"]]
    assert not any(errors(mine.run(cell, cell_id=f"c{i}")) for i, cell in enumerate(cells))
    *_, last = map(mine.run, cells)
    assert "no parameter 'R0'" in text(last) and "change that comment" in text(last)


@pytest.mark.slow
def test_the_command_takes_no_cell_for_a_misspelled_parameter(tmp_path):
    cells = [MINE["values"], "# Parameters\nR0 = 0.93", MINE["imports"], MINE["table"], MINE["run"]]
    write_notebook(tmp_path / "n.ipynb", *cells, tags=["parameters"])
    done = command("check", "--update", cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_a_late_reply_is_not_taken_for_the_status_of_a_cell(mine):
    mine.client.kernel_info()
    mine.run("1/0")
    assert mine.status == "error"


def test_printed_text_reads_the_same_in_however_many_pieces_it_is_sent(mine):
    assert text(mine.run("print('one', end=' ', flush=True)\nprint('line')")) == "one line\n"


def test_a_new_table_does_not_silence_the_warning(mine):
    mine.run(MINE["table"])
    assert warns(mine.run("k = 2"))
    mine.run_all(MINE | {"values": "k = 'no number'\nj = 2"})  # so there is no new Run
    assert warns(mine.run(MINE["all"]))


@pytest.mark.parametrize("magic", ["", "\n\n", "%%time\n", "\n%%time\n\n\n", "%%capture\n"])
def test_a_cell_that_is_passed_over_unsets_what_it_did_not_reach(mine, magic):
    mine.run(f"kept, rest, later = [1], 'older', 'older'\n{EDIT}")
    refused = "rest = [equilibria(forced, {'k': 1}) for x in kept]"
    mine.run(f"{magic}kept = kept + [2]\n{refused}\ndef later(): pass")
    assert mine.status == "ok"
    for name in ("rest", "later"):
        assert "older" not in text(mine.run(f"print({name})")) and mine.status == "ok"
    assert text(mine.run("print(kept, x)")) == "[1, 2] x\n"
    assert "no state named X" in errors(mine.run("simulate(forced, {'k': 1}, {'X': 1}, [0])"))[0]
    assert mine.status == "error"


@pytest.mark.parametrize(
    "cell",
    [
        "kept = 2\n%time rest = REFUSED\nlater = 2",
        "%time kept = 2\n\n\nrest = %time REFUSED\n%time later = 2",
        "%%time\nkept = 2\n%time rest = REFUSED\nlater = 2",
        "%%time\nkept = 2\nREFUSED\nrest = later = 2",
        "%%prun -q\nkept = 2\nrest = later = REFUSED",
        "kept = 2\nif kept:\n    %time rest = REFUSED\n    %time later = 2",
        'kept = 2\nrest = eval("REFUSED")\nlater = 2',
    ],
)
def test_lines_are_counted_in_the_code_that_a_magic_runs(mine, cell):
    mine.run(f"kept = rest = later = 1\n{EDIT}")
    mine.run(cell.replace("REFUSED", "equilibria(forced, dict(k=1))"))
    assert mine.status == "ok"
    assert text(mine.run("[globals().get(n) for n in ('kept', 'rest', 'later')]")) == (
        "[2, None, None]"
    )


@pytest.mark.parametrize("is_set_first", [True, False])
def test_a_readers_own_handler_of_errors_works_throughout(mine, is_set_first):
    handler = "get_ipython().set_custom_exc((KeyError, NameError), lambda *_, **__: print('mine'))"
    for cell in (handler, EDIT) if is_set_first else (EDIT, handler):
        mine.run(cell)
    assert "Passed over" in text(mine.run("equilibria(forced, {'k': 1})"))
    during = [text(mine.run(cell)) for cell in ("{}[0]", "unknown")]
    mine.run_all(MINE)
    after = [text(mine.run(cell)) for cell in ("{}[0]", "unknown")]
    mine.run("get_ipython().set_custom_exc((), None)")
    assert during == after == ["mine\n", "mine\n"]


def test_a_reason_keeps_its_stars_and_a_new_run_passes_nothing_over(mine):
    refused = "dynamics.outbreaks(forced, {'k': 1}, {'x': 9}, runs=1, horizon=1, seed=0)"
    assert said(mine.run(EDIT)) == said(mine.run(EDIT))
    assert "The flow k*x*sin(t)**2 depends" in markup.block(text(mine.run(refused)))
    assert text(mine.run("raise ModelError('$I^*$, `a*b`')")).endswith(" $I^*$, `a*b`")
    mine.run_all(MINE)
    assert "ModelError" in errors(mine.run(refused))[0]


@pytest.mark.slow
def test_a_second_scenario_runs_from_the_top_and_keeps_no_warning(tmp_path):
    again = [MINE[id] for id in ("imports", "values", "run", "claim")]
    path = write_notebook(tmp_path / "n.ipynb", *MINE.values(), *again)
    done = NotebookClient(nbformat.read(path, 4), kernel_name="python3").execute()
    assert "run all cells" not in str(done) and "C1: ✓" in str(done.cells[-1].outputs)


@pytest.mark.slow
def test_plain_nbval_sees_no_warning(tmp_path):
    """An earlier release stored none."""
    second = MINE["claim"].replace("C1", "C2")
    path = write_notebook(tmp_path / "n.ipynb", *MINE.values(), "t = 3", second)
    done = NotebookClient(nbformat.read(path, 4), kernel_name="python3").execute()
    for cell in done.cells[-2:]:
        assert warns([cell.outputs.pop(0)])
    nbformat.write(done, path)
    assert "run all cells" not in str(load(path))
    assert nbval("--nbval-current-env", cwd=tmp_path).returncode == 0
    assert command("check", "--update", cwd=tmp_path).returncode == 0
    assert nbval("--nbval-current-env", "-p", "no:dengue", cwd=tmp_path).returncode == 0
