"""In a living kernel, a cell shows what a fresh run shows, or says to run all cells."""

import random

import pytest
from kernel import errors, is_withheld, living_kernel, said
from running import BIN, ROOT, dengue, load, write_notebook

MINE = {
    "imports": "import sympy as sp\nfrom dengue_lib import *\n"
    "from dengue_lib import notebook as nb",
    "table": "table = nb.Parameters('n', nb.Parameter('k', 0.5, ''), nb.Parameter('j', 1, ''))",
    "values": "k = 0.25\nj = 2",
    "run": "run, claims = nb.Run(table, globals()), nb.Claims()",
    "model": "x, k = sp.symbols('x k')\nmodel, at = Model({x: -k*x}), dict(run.values)",
    "first": "claims.check('C1', 'It decays.', nb.Identity('rate', -k*x, model.equations[x]))",
    "result": "run.results(k=at['k'])",
    "in place": "at['k'] *= 2\nrun.results(twice=at['k'])",
    "rebound": "model = Model({x: 2*model.equations[x]})",
    "second": "claims.check('C2', 'Faster.', nb.Identity('rate', -2*k*x, model.equations[x]))",
    "all": "claims.show()",
}
QUICK = {
    "tumilaar2014": dict(long_years=100, orbit_points=2, map_points=2),
    "pongsumpun2008": dict(runs=2, sobol_power=4),
    "euler_sis_si": dict(orbit_points=4),
    "comparison": {},
    "outbreak": dict(repeats=0, starts=1),
}


@pytest.fixture(scope="module")
def shared_kernel(tmp_path_factory):
    with living_kernel(tmp_path_factory.mktemp("kernel")) as kernel:
        yield kernel


@pytest.fixture
def mine(shared_kernel):
    """That kernel after Run All, which thereby has to recover from each earlier test."""
    shared_kernel.fresh = shared_kernel.run_all(MINE)
    assert not [error for outputs in shared_kernel.fresh.values() for error in errors(outputs)]
    assert "2 reproduced" in str(shared_kernel.fresh["all"])
    return shared_kernel


def wander(kernel, cells, fresh, seed, moves):
    """Jump about, and run a few cells on from each place. Returns how many cells showed a thing."""
    generator, ids, count = random.Random(seed), list(cells), 0
    for _ in range(moves):
        place = generator.randrange(len(ids))
        for id in ids[place : place + generator.randint(1, 3)]:
            outputs = kernel.run(id, cells[id])
            shown, expected = said(outputs), said(fresh[id])
            if errors(outputs):
                assert not expected or is_withheld(outputs[-1:]), (id, errors(outputs))
                expected = expected[: len(shown)]
            assert shown == expected, id
            count += bool(shown)
    return count


@pytest.mark.parametrize("seed", range(6))
def test_seeded_orders_of_a_readers_notebook(mine, seed):
    """A jump right after the first cell is one of a new kernel, which cannot know the order."""
    wander(mine, dict(list(MINE.items())[1:]), mine.fresh, seed, moves=25)
    assert list(map(said, mine.run_all(MINE).values())) == list(map(said, mine.fresh.values()))


@pytest.mark.slow
@pytest.mark.parametrize("name", QUICK)
def test_seeded_orders_of_our_notebooks(tmp_path, name):
    code = [c for c in load(ROOT / f"notebooks/{name}.ipynb")["cells"] if c["cell_type"] == "code"]
    cells = {cell["id"]: "".join(cell["source"]) for cell in code}
    (values,) = (c["id"] for c in code if "parameters" in c["metadata"].get("tags", []))
    cells[values] += "".join(f"\n{key} = {value}" for key, value in QUICK[name].items())
    with living_kernel(tmp_path) as kernel:
        fresh, count = kernel.run_all(cells), 0
        for seed in range(2):
            count += wander(kernel, cells, fresh, seed, moves=25)
            assert list(map(said, kernel.run_all(cells).values())) == list(
                map(said, fresh.values())
            )
    assert count


def test_a_cell_can_be_run_again_and_mended(mine):
    assert said(mine.run("second", MINE["second"])) == said(mine.fresh["second"])
    assert "NameError" in errors(mine.run("second", "claims.check(typo)"))[0]
    assert "C9" in str(mine.run("second", MINE["second"].replace("C2", "C9")))
    listed = str(mine.run("all", MINE["all"]))
    assert "C9" in listed and "C2" not in listed


@pytest.mark.parametrize("id", ["first", "result", "in place", "run"])
def test_what_a_later_cell_has_changed_is_not_used(mine, id):
    assert is_withheld(mine.run(id, MINE[id]))


@pytest.mark.parametrize("with_ids", [True, False])
@pytest.mark.parametrize("values", ["k = 4\nj = 3", "k = 4\nj = typo", "k = 4 4"])
def test_new_values_reach_no_output_until_all_cells_have_run(tmp_path, with_ids, values):
    with living_kernel(tmp_path, with_ids) as kernel:
        kernel.run_all(MINE)
        outputs = kernel.run_all(MINE | {"values": values})
        assert (kernel.status == "ok") == (values == "k = 4\nj = 3")
        assert kernel.status == "ok" or not any(map(said, outputs.values()))
        kernel.run_all(MINE)
        kernel.run("values", "k = 8\nj = 2")
        assert is_withheld(kernel.run("first", MINE["first"]))
        assert "'k': 8.0" in str(kernel.run_all(MINE | {"values": "k = 8\nj = 2"})["result"])


def test_skipping_the_parameters_cell_does_not_bring_back_the_defaults(mine):
    outputs = mine.run_all({id: MINE[id] for id in ("imports", "table", "run")})
    assert is_withheld(outputs["run"])


def test_running_all_recovers_when_cells_are_added_moved_and_deleted(mine):
    cells = {"top": "import math", "below it": "tau = 2*math.pi"} | MINE
    del cells["rebound"], cells["second"]
    cells["first"] = cells.pop("first")
    cells |= {"values": "k = 0.25", "new": "run.results(tau=tau, j=run.values['j'])"}
    for _ in range(2):
        outputs = mine.run_all(cells)
        assert not any(map(errors, outputs.values())) and "'j': 1.0" in str(outputs["new"])


def test_no_variable_is_lost(mine):
    mine.run("own", "kept = 21*run.values['j']")
    mine.run_all(MINE)
    assert is_withheld(mine.run("look", "print(kept)"))
    assert mine.run("look", "print(kept)")[0]["text"] == "42.0\n"


def test_a_slip_in_a_new_cell_stops_only_what_it_could_spoil(mine):
    mine.run("scratch", "print(typo)")
    assert said(mine.run("next", "nb.say('fine')"))
    mine.run("meant", "at = 1/0", stop_on_error=False)  # the tag raises-exception
    assert said(mine.run("after it", "nb.say('fine')"))
    mine.run("spoils", "at = typo")
    assert is_withheld(mine.run("last", "run.results(k=at['k'])"))


@pytest.mark.parametrize("magic", ["", "%%time\n", "%%capture\n"])
def test_passing_over_takes_no_variable_and_shows_no_older_one(mine, magic):
    edit = "t = sp.Symbol('t')\nforced = Model({x: 2 + sp.sin(t) - x})\nkept, rest = [1], 'older'"
    mine.run("edit", edit + "\nrun.compare('(1)', forced, model)")
    mine.run("refused", magic + "kept = kept + [2]\nrest = [equilibria(forced, {}) for x in kept]")
    assert mine.status == "ok"
    assert "older" not in str(mine.run("builds on it", "nb.say(rest)")) and mine.status == "ok"
    assert mine.run("look", "print(kept, x)")[0]["text"] == "[1, 2] x\n"
    assert "no state named X" in errors(mine.run("typo", "simulate(forced, {}, {'X': 1}, [0])"))[0]
    assert mine.status == "error"


@pytest.mark.parametrize("program", ["dengue", "papermill"])
def test_a_headless_run_may_repeat_its_cells(tmp_path, program):
    again = [MINE[id] for id in ("values", "run", "result")]
    write_notebook(tmp_path / "n.ipynb", *MINE.values(), *again)
    words = ["reproduce", "n.ipynb"]
    if program == "papermill":
        words = ["n.ipynb", "done.ipynb", "-k", "python3", "-l", "python"]
    done = dengue(*words, cwd=tmp_path, program=BIN / program)
    assert done.returncode == 0, done.stderr


def test_helpers_and_values_may_stand_above_the_imports(tmp_path):
    above = {"values": "k, opened = 0.75, open", "helper": "def f():\n    return sp.sqrt(4)*k"}
    cells = above | {id: MINE[id] for id in ("imports", "table", "run")}
    with living_kernel(tmp_path) as kernel:
        for _ in range(3):
            outputs = kernel.run_all(cells | {"last": "run.results(k=run.values['k'], f=f())"})
            assert "'k': 0.75, 'f': 1.5" in str(outputs["last"])


def test_a_later_tables_ranges_do_not_reach_up(mine):
    cells = {
        "check": "nb.Positive('rest', 1 - sp.Symbol('a'))",
        "another run": "nb.Run(nb.Parameters('m', nb.Parameter('a', 0.5, '', '', '(0, 1)')), {})",
    }
    fresh = mine.run_all(cells)["check"]
    assert "erratum" in str(fresh) and said(mine.run("check", cells["check"])) == said(fresh)


def test_a_cell_that_is_meant_to_fail_may_have_succeeded(mine):
    for source in ("1/1", "1/0", "1/0"):
        mine.run_all(MINE)
        mine.run("may fail", source, stop_on_error=False)
    assert said(mine.run("below it", "nb.say('fine')"))


def test_half_done_work_gives_no_result(mine):
    mine.run("half", "rows = []\nfor n in (1, 0):\n    rows.append(1/n)")
    assert is_withheld(mine.run("count", "run.results(n=len(rows))"))
