"""The regression check must bite."""

import shutil

import pytest
from running import ROOT, dengue, edit, write_notebook


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("upsilon*M*I - delta*V})", "upsilon*M*I + delta*V})", r"\upsilon M I + \delta V"),
        ('"5.188"', '"5.288"', "E11: ✗"),
        ('shown.assign(S=1 - shown["I"])', 'shown.assign(S=1 - shown["V"])', "series 'S'"),
    ],
    ids=["a sign in an equation", "a printed value", "a plotted series"],
)
def test_a_change_is_caught(tmp_path, old, new, message):
    path = shutil.copy(ROOT / "notebooks/euler_sis_si.ipynb", tmp_path / "changed.ipynb")
    edit(path, old, new)
    done = dengue("check", "changed.ipynb", cwd=tmp_path)
    assert done.returncode == 1
    assert message in done.stdout.replace(r"\delta V + \upsilon M I", r"\upsilon M I + \delta V")


def test_an_authors_cycle(mine):
    home = mine.parent
    assert dengue("check", cwd=home).stdout == "mine: agrees with its stored outputs\n"
    edit(mine, '"V": 0}', '"V": 1e-3}')
    done = dengue("check", cwd=home)
    assert done.returncode == 1 and "Figure 1, panel 1, series 'V'" in done.stdout
    assert dengue("check", "--update", cwd=home).returncode == 0
    assert dengue("check", cwd=home).returncode == 0


def test_a_cell_without_a_stored_run_does_not_pass(tmp_path):
    write_notebook(tmp_path / "fresh.ipynb", "print(1)")
    done = dengue("check", cwd=tmp_path)
    assert done.returncode == 1 and "no stored run" in done.stdout


def test_a_failed_update_keeps_the_baseline(mine):
    edit(mine, "claims.show()", "1/0")
    before = mine.read_bytes()
    assert dengue("check", "--update", cwd=mine.parent).returncode == 1
    assert mine.read_bytes() == before
