"""Each paper's notebook is the source of its own model, and follows an edit to its equations."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from in_process import command, reproduce_without_kernel
from running import ROOT, load, papermill, write_notebook
from scipy.optimize import brentq

from dengue_lib import models
from dengue_lib.notebook import Identity, panels


def code_cells(name):
    cells = load(ROOT / f"notebooks/{name}.ipynb")["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]


def run_to_the_explorer(cells):
    """The notebook's names once its explorer stands."""
    last = next(i for i, source in enumerate(cells) if "nb.Explorer(" in source)
    names = {}
    for source in cells[:last]:
        exec(source, names)
    exec(cells[last].replace("nb.Explorer(", "explorer = nb.Explorer("), names)
    return names


@pytest.mark.parametrize(
    ("notebook", "pairs"),
    {
        "tumilaar2014": {"model": models.tumilaar2014, "seasonal": models.tumilaar2014_seasonal},
        "pongsumpun2008": {"model": models.pongsumpun2008},
        "euler_sis_si": {"model": models.euler_sis_si},
    }.items(),
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_the_librarys_models_are_the_notebooks(shown, notebook, pairs):
    cells = code_cells(notebook)
    names = run_to_the_explorer(cells)
    assert not names["run"].edited
    assert set(names["explorer"].sliders) >= {p.name for p in names["model"].parameters}
    for name, kept in pairs.items():
        assert names[name].names == kept.names
        assert Identity(name, names[name].equations, kept.equations).proved
        assert Identity(name, names[name].new_infections, kept.new_infections).proved
    if notebook == "euler_sis_si":
        assert names["figure_values"] == models.EULER_FIGURES
        assert names["figure_values"][3] == names["parameters"].printed


def test_the_sliders_say_and_show_what_is_drawn(shown):
    explorer = run_to_the_explorer(code_cells("euler_sis_si"))["explorer"]
    explorer.sliders["h"].value = 2
    I, V, last = 0.2, 0.1, -1
    while abs(I) <= 1.5:
        I, V = I + 2 * ((0.45 * V + 0.1 * I) * (1 - I) - 0.8 * I), V + 1.8 * (1 - V) * I - 0.2 * V
        last += 1
    assert f"The dots end at step {last}:" in explorer.readout.value

    explorer = run_to_the_explorer(code_cells("tumilaar2014"))["explorer"]
    explorer.sliders["epsilon"].value = 0
    assert "At ε = 0, prevalence" in explorer.readout.value

    names, (_, ax) = run_to_the_explorer(code_cells("outbreak")), panels()
    names["draw"]([ax], names["run"].values | {"E0": 12, "share": 0.3})
    dots, curve = (max(line.get_ydata()) for line in ax.lines)
    assert 1.6 * dots < curve < ax.get_ylim()[1]


T, P, E = "tumilaar2014", "pongsumpun2008", "euler_sis_si"
MODEL_BEGINS = {T: "people = b*zeta_h", P: "full = Model({S_h", E: "infections = alpha*m"}
QUICK = {
    T: "-p long_years 100 -p orbit_points 4 -p map_points 3",
    P: "-p runs 20 -p sobol_power 5",
    E: "-p orbit_points 20",
}
FIRST_SLIDER = {T: "z", P: "C", E: "h"}
ABOUT_THE_EDITED_CELL = {T: "T1", P: "P1", E: "E2"}


def symbol(notebook, variable, name=None):
    line = f'{variable} = sp.Symbol("{name or variable}", positive=True)'
    return [(MODEL_BEGINS[notebook], f"{line}\n{MODEL_BEGINS[notebook]}")]


def parameter(notebook, name, value):
    row = f'"{notebook}",\n    Parameter("{name}", {value}, "new", "", "[0, 1]"),\n'
    line = f"{name} = {value}\n# Settings of"
    return [(f'"{notebook}",\n', row), ("# Settings of", line), *symbol(notebook, name)]


def tumilaar(born_susceptible=1.0, delta_v=0.071):
    """Mosquitoes that die faster are fewer too. At rest, each case replaces itself."""
    A0 = 0.6**2 * 0.5 * 0.7 * 10 * 0.7 * 0.071 / (delta_v**2 * (3.91e-5 + 1 / 3))
    return {"A0": born_susceptible * A0, "A1": born_susceptible * 0.7 * A0}


def pongsumpun(r=1 / 14, born_susceptible=1.0, infectious=1.0):
    K_v = born_susceptible * infectious * 5e-5 * 5000 * 14 * 0.2 / (0.2 + 3.91e-5)
    E0 = K_v * 8e-5 * 300 * 14 / (r + 3.91e-5) * 0.1 / (0.1 + 1 / 14)
    return {
        "E0": E0,
        "critical_C": 300 / E0,
        "bite_reduction_needed": 1 - E0**-0.5,
        "major_outbreak_probability": (E0 - 1) / (E0 + K_v),
    }


def euler(leaving, susceptible, k=0.0):
    def per_case(I):
        return susceptible(I) * (0.405 / (0.1 + 0.9 * I) + 0.1 / (1 + k * I)) / leaving

    return {"R0": per_case(0), "I": brentq(lambda I: per_case(I) - 1, 0, 1)}


EDITS = {
    "spraying": (
        T,
        [("delta_v*SV", "2*delta_v*SV"), ("delta_v*IV", "2*delta_v*IV")],
        tumilaar(delta_v=0.142),
    ),
    "a share k immune at birth": (
        T,
        parameter(T, "k", 0.75)
        + [("SH: alpha*N_T", "SH: (1 - k)*alpha*N_T"), ("RH: r*IH", "RH: k*alpha*N_T + r*IH")],
        tumilaar(born_susceptible=0.25),
    ),
    "a vaccinated class": (
        T,
        symbol(T, "VH", "V^H")
        + [("SH: alpha*N_T", "VH: alpha*N_T/2 - delta_h*VH, SH: alpha*N_T/2")]
        + [('RH: "recovered"', 'RH: "recovered", VH: "vaccinated"')],
        tumilaar(born_susceptible=0.5),
    ),
    "treatment": (
        P,
        [("(r + mu_h)*I_h", "(2*r + mu_h)*I_h"), ("R_h: r*I_h", "R_h: 2*r*I_h")],
        pongsumpun(r=1 / 7),
    ),
    "half the newborn vaccinated": (
        P,
        parameter(P, "p", 0.5)
        + [("S_h: birth", "S_h: (1 - p)*birth"), ("R_h: r*I_h", "R_h: p*birth*N_T + r*I_h")],
        pongsumpun(born_susceptible=0.5),
    ),
    "silent cases": (
        P,
        symbol(P, "A_h")
        + [("I_h: alpha_h*X_h", "A_h: alpha_h*X_h/4 - (r + mu_h)*A_h, I_h: 3*alpha_h*X_h/4")]
        + [("R_h: r*I_h", "R_h: r*I_h + r*A_h"), ("I_h: 0,", "I_h: 0, A_h: 0,")]
        + [('R_h: "recovered"', 'R_h: "recovered", A_h: "silent"')],
        pongsumpun(infectious=0.75),
    ),
    "deaths from the disease": (
        E,
        [("(mu + gamma)*I,", "(2*mu + gamma)*I,")],
        euler(1.5, lambda I: 1 - 2 * I),
    ),
    "saturating contact": (
        E,
        parameter(E, "k", 0.9) + [("beta*S*I\n", "beta*S*I/(1 + k*I)\n")],
        euler(0.8, lambda I: 1 - I, k=0.9),
    ),
    "immunity": (
        E,
        symbol(E, "R")
        + [
            (" + gamma*I,", ", R: gamma*I - mu*R,"),
            ('I: "infected"', 'I: "infected", R: "immune"'),
        ],
        euler(0.8, lambda I: 1 - I - I / 7),
    ),
}
SEASONS = {
    T: ("SV: D -", "SV: D*(1 + sp.sin(2*sp.pi*t/365)/10) -"),
    P: ("Sv: C -", "Sv: C*(1 + sp.sin(2*sp.pi*t/365)/3) -"),
    E: ("alpha*m*S*V + beta*S*I\n", "alpha*m*S*V*(1 + sp.sin(t)/2) + beta*S*I\n"),
}


def edited_copy(notebook, edits, folder):
    content = load(ROOT / f"notebooks/{notebook}.ipynb")
    code = [cell for cell in content["cells"] if cell["cell_type"] == "code"]
    one_stop = f'in_report={{"{FIRST_SLIDER[notebook]}": []}}'
    for old, new in edits:
        cell = next(cell for cell in code if old in "".join(cell["source"]))
        cell["source"] = "".join(cell["source"]).replace(old, new, 1)
    for cell in code:  # one picture is enough for the report's slider
        cell["source"] = re.sub(r"in_report=\{.*?\}", one_stop, "".join(cell["source"]), flags=re.S)
    (folder / "copy.ipynb").write_text(json.dumps(content))


def reproduce(notebook, edits, folder, *, kernel=False, frames=False):
    """Run an edited copy, and check what holds after any edit. Returns its outputs and its page.

    Only a kernel can pass over a cell. Without one, a cell that is refused fails the test.
    """
    edited_copy(notebook, edits, folder)
    arguments = ["copy.ipynb", "--out", "out", *QUICK[notebook].split()]
    if kernel:
        done = command("reproduce", *arguments, cwd=folder)
    else:
        done = reproduce_without_kernel(*arguments, cwd=folder, frames=frames)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("copy: These are not the paper's equations.")
    page = (folder / "out/copy/copy.html").read_text("utf-8")
    assert page.index("These are not the paper") < page.index("<h1")
    papers = {c["id"]: c for c in load(ROOT / f"outputs/{notebook}/claims.json")["claims"]}
    ours = {claim["id"]: claim for claim in load(folder / "out/copy/claims.json")["claims"]}
    unjudged = ours.pop(ABOUT_THE_EDITED_CELL[notebook])
    assert unjudged["verdict"] == "undetermined" and "not judged" in str(unjudged)
    assert ours == {id: claim for id, claim in papers.items() if id != unjudged["id"]}
    return folder / "out/copy", page


@pytest.mark.slow
@pytest.mark.parametrize(("notebook", "edits", "expected"), EDITS.values(), ids=EDITS)
def test_figures_follow_an_edit_and_verdicts_do_not(tmp_path, notebook, edits, expected):
    out, page = reproduce(notebook, edits, tmp_path, frames=True)
    results = load(out / "results.json")
    found = results["endemic"] | results
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert results["equations_edited"] and "Passed over" not in page
    figures = sorted(path.name for path in out.glob("*.csv"))
    assert figures == sorted(path.name for path in ROOT.glob(f"outputs/{notebook}/*.csv"))
    for name in figures:
        assert (out / name).read_bytes() != (ROOT / "outputs" / notebook / name).read_bytes()
    assert "dengue reproduce copy.ipynb" in page and "Pale grey, to compare: your equations" in page
    is_new_parameter = any('"new"' in new for _, new in edits)
    assert (">yours</td>" in page) == is_new_parameter
    if notebook == P:
        E0, curves = expected["E0"], pd.read_csv(out / "figure_B2.csv")
        np.testing.assert_allclose(curves.query("series == 'fewer bites'")["y"].max(), E0, 1e-5)
        assert f"{np.ceil(100 - 100 / E0):.0f}% fewer new mosquitoes" in page
        assert f"{np.ceil(100 - 100 / E0**0.5):.0f}% fewer bites" in page


@pytest.mark.slow
@pytest.mark.parametrize("notebook", SEASONS)
def test_what_needs_an_equilibrium_is_passed_over(tmp_path, notebook):
    edits = [*symbol(notebook, "t"), SEASONS[notebook]]
    if notebook == P:  # each point of a control curve now needs a periodic R0
        edits += [("np.linspace(0, 0.99, 34)", "np.linspace(0, 0.99, 2)")]
    out, page = reproduce(notebook, edits, tmp_path, kernel=True)
    assert "Passed over with your equations" in page
    assert not (out / "figure_B1.png").exists()
    assert (out / "figure_1.png").exists() == (notebook != E)  # a map may not depend on time


def shown_text(out):
    return (out / "copy.ipynb").read_text("utf-8")


@pytest.mark.slow
def test_an_edit_below_the_equations_reaches_the_seasons(tmp_path):
    """The periodic R0 is from SciPy's monodromy matrix."""
    vaccinated = (
        "rates = full.equations\nfull = Model(rates | {SH: rates[SH] - 0.8*alpha*N_T, "
        "RH: rates[RH] + 0.8*alpha*N_T}, full.new_infections)\nhosts = {"
    )
    out, _ = reproduce(T, [("hosts = {", vaccinated)], tmp_path)
    assert "2.2748 with them" in shown_text(out) or "2.2747 with them" in shown_text(out)
    assert load(out / "results.json")["period_doubling_epsilon"] is None


@pytest.mark.slow
def test_direct_transmission_adds_to_the_person_to_person_number(tmp_path):
    edits = [
        ("full = Model", "new = beta_h*S_h*Iv + 0.05*S_h*I_h/N_T\nfull = Model"),
        ("- beta_h*S_h*Iv - mu_h", "- new - mu_h"),
        ("X_h: beta_h*S_h*Iv - (", "X_h: new - ("),
        ("{X_h: beta_h*S_h*Iv,", "{X_h: new,"),
    ]
    out, _ = reproduce(P, edits, tmp_path, kernel=True)  # Figure 3 is passed over
    directly = 0.05 * 0.2 / (0.2 + 3.91e-5) / (1 / 14 + 3.91e-5)
    assert load(out / "results.json")["E0"] == pytest.approx(pongsumpun()["E0"] + directly)


@pytest.mark.slow
def test_fractions_are_of_all_stages_of_the_mosquitoes(tmp_path):
    edits = symbol(P, "Av", "A^v") + [
        ("Sv: C - beta_v", "Av: C - 0.13*Av, Sv: 0.08*Av - beta_v"),
        ("mosquitoes = {", 'mosquitoes = {Av: "aquatic", '),
    ]
    endemic = load(reproduce(P, edits, tmp_path)[0] / "results.json")["endemic"]
    aquatic = 300 / 0.13
    adults = 0.08 * aquatic * 14

    def caused_by(infectious):
        """The infectious mosquitoes at rest, once round the loop from so many."""
        cases = 3.91e-5 * 5000 * 5e-5 * infectious / (3.91e-5 + 5e-5 * infectious)  # a day
        force = 8e-5 * cases * 0.2 / (0.2 + 3.91e-5) / (1 / 14 + 3.91e-5)
        return adults * force / (force + 1 / 14) * 0.1 / (0.1 + 1 / 14)

    infectious = brentq(lambda count: caused_by(count) - count, 1e-3, adults)
    assert endemic["I_v"] == pytest.approx(infectious / (aquatic + adults), rel=1e-6)
    assert sum(endemic[x] for x in ("A^v", "S_v", "X_v", "I_v")) == pytest.approx(1)


@pytest.mark.slow
def test_a_complex_pair_has_no_flip_coefficient(tmp_path):
    edits = symbol(E, "H") + [
        ("infections + gamma*I,", "infections + gamma*I + H/2,"),
        ("- (mu + gamma)*I,", "- (mu + gamma + 0.3)*I, H: 0.3*I - mu*H - H/2,"),
        ("infections, V: 0}", "infections, H: 0, V: 0}"),
        ('I: "infected"}', 'I: "infected", H: "hospital"}'),
    ]
    I = euler(1.1, lambda I: 1 - 1.25 * I)["I"]  # at rest, H = I/4
    S, V = 1 - 1.25 * I, 0.9 * I / (0.1 + 0.9 * I)
    force = 0.45 * V + 0.1 * I
    jacobian = [  # of I, H and V
        [0.1 * S - force - 1.1, -force, 0.45 * S],
        [0.3, -1.2, 0],
        [0.9 * (1 - V), 0, -0.1 - 0.9 * I],
    ]
    rates = np.linalg.eigvals(jacobian)
    steps = -2 * rates.real / abs(rates) ** 2  # at which |1 + h rate| = 1
    assert rates[steps.argmin()].imag
    assert f"{steps.min():.6g} | none | no simple flip" in shown_text(
        reproduce(E, edits, tmp_path)[0]
    )


@pytest.mark.parametrize(
    ("last_cell", "failure"), [("print(rest)", ""), ("print(typo)", "NameError"), ("1/0", "Zero")]
)
def test_only_a_refusal_is_passed_over_and_leaves_nothing_stale(tmp_path, last_cell, failure):
    opening = (
        "import sympy as sp\nfrom dengue_lib import *\nfrom dengue_lib import notebook as nb\n"
        "x, t = sp.symbols('x t')\nmodel, rest = Model({x: 2 + sp.sin(t) - x}), 'st' + 'ale'\n"
        "nb.Run(nb.Parameters('n'), {}).compare('(1)', model, Model({x: 2 - x}))"
    )
    path = write_notebook(tmp_path / "n.ipynb", opening, "rest = equilibria(model, {})", last_cell)
    done = command("reproduce", path, cwd=tmp_path)
    assert done.returncode == bool(failure) and failure in done.stderr
    if not failure:
        page = (tmp_path / "outputs/n/n.html").read_text("utf-8")
        assert page.count("Passed over") == 1 and "stale" not in page


@pytest.mark.slow
def test_plain_papermill_reaches_the_last_cell(tmp_path):
    edited_copy(E, [*symbol(E, "t"), SEASONS[E]], tmp_path)
    done = papermill("copy.ipynb", "done.ipynb", *QUICK[E].split(), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Passed over" in (tmp_path / "done.ipynb").read_text("utf-8")
