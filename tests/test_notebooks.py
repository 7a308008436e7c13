"""What the stored notebooks found, against values that were computed independently of them.

`dengue check` ties the stored outputs to a fresh run.
"""

import io
import re

import numpy as np
import pandas as pd
import papermill
import pytest
from running import ROOT, load
from sbml_checks import problems, road_run

from dengue_lib import models, simulate
from dengue_lib.notebook.explorer.sliders import label
from dengue_lib.notebook.records import VERDICTS, outputs_of, unpack
from dengue_lib.suite import workspace
from dengue_lib.suite.checking.figure_data import differences
from dengue_lib.suite.report import errata, pages
from dengue_lib.suite.report.findings import Findings
from dengue_lib.suite.running import catalogue

NOTEBOOKS = {notebook.name: notebook for notebook in catalogue.find([])}
FOUND = {name: Findings.of(notebook) for name, notebook in NOTEBOOKS.items()}
CLAIMS = {claim["id"]: claim for found in FOUND.values() for claim in found.claims}
T, P, E = FOUND["tumilaar2014"], FOUND["pongsumpun2008"], FOUND["euler_sis_si"]
C, O = FOUND["comparison"], FOUND["outbreak"]
PAPERS = [found for found in FOUND.values() if found.claims]


def test_verdicts():
    expected = {
        f"{letter}{i}": "reproduced"
        for letter, count in {"T": 15, "P": 15, "E": 16}.items()
        for i in range(1, count + 1)
    }
    expected |= dict.fromkeys(["P9", "P10", "E12"], "approximate")
    expected |= dict.fromkeys(["T2", "T6", "T14", "E6", "E7", "E8", "E13", "E14"], "erratum")
    expected |= dict.fromkeys(["T15", "P7"], "undetermined")
    assert {id: claim["verdict"] for id, claim in CLAIMS.items()} == expected


def test_only_one_conclusion_falls():
    errors = [claim for claim in CLAIMS.values() if claim["verdict"] == "erratum"]
    assert all(claim["correction"] for claim in errors)
    assert [c["id"] for c in errors if not c["conclusion"]["survives"]] == ["T14"]


@pytest.mark.parametrize(
    ("id", "numbers"),
    {
        "T6": "0.74608 -1.15045 1.49216 -2.30091",
        "T14": "6.9 25",
        "T12": "-0.00063914 0.0090853 691.6",
        "T13": "0.0626298 0.00027546 0.000114137 0.000109941",
        "P7": "5.88433e-08 3.028e-06 0.0068431 0.0927579 0.514934",
        "P9": "0.959687",
        "P12": "0.0010533",
        "P13": "-0.00016361 0.0029353 88 6702 10672 13639 16158",
        "P14": "31.26",
        "E6": "0.125",
        "E7": "-11.9233 0.312181",
        "E10": "-1.01",
        "E12": "0.970995 0.881477",
        "E13": "0.687819 0.312181",
        "E16": "1.428 -0.0056",
        "E14": "0.9305 0.8741",
    }.items(),
)
def test_numbers_in_claims(id, numbers):
    shown = re.findall(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e-\d+)?", str(CLAIMS[id]))
    assert [number for number in numbers.split() if number not in shown] == []


def test_the_cycle_is_one_of_the_four_variable_map():
    S, I, M, V, h, path = 0.8, 0.2, 0.9, 0.1, 2.857, []
    for _ in range(50_000):
        hosts, vectors = (0.02 * 0.02 * V + 0.1 * I) * S, 0.2 * M * I
        S, I = S + h * (0.7 - 0.7 * S - hosts + 0.1 * I), I + h * (hosts - 0.8 * I)
        M, V = M + h * (0.1 - 0.1 * M - vectors), V + h * (vectors - 0.1 * V)
        path.append(I)
    found = CLAIMS["E15"]["checks"][0]
    assert "(3)" in found["what"] and all(f"{I:.5f}" in found["computed"] for I in path[-2:])


def test_results():
    assert (T.results["A0"], T.results["A1"]) == pytest.approx((37.26323, 26.08426))
    endemic = {"S_h": 0.0268488, "I_h": 1.141372e-4, "I_v": 4.724014e-4}
    assert T.results["endemic"] == pytest.approx(endemic, rel=2e-6)
    assert T.results["period_doubling_epsilon"] == pytest.approx(0.162725, abs=5e-7)
    assert P.results["E0"] == pytest.approx(9.596869)
    assert P.results["major_outbreak_probability"] == pytest.approx(0.6564, abs=5e-5)
    spread = (0.6564 * 0.3436 / P.results["random_runs"]) ** 0.5
    assert P.results["major_outbreak_share"] == pytest.approx(0.6564, abs=3 * spread)
    assert P.results["bite_reduction_needed"] == pytest.approx(0.677, abs=5e-4)
    assert (E.results["R0"], E.results["critical_step"]) == pytest.approx((5.1875, 1.687434))
    assert E.results["order_of_convergence"] == pytest.approx({"Euler": 1, "nonstandard": 1}, 0.02)
    assert C.results["fraction_matched"]["threshold"] == pytest.approx(9.596869)


def text_of(found):
    """Its prose and its computed sentences and tables."""
    cells = NOTEBOOKS[found.name].content["cells"]
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    parts = [cell["source"] for cell in cells] + [data.get("text/markdown", "") for data in shown]
    return " ".join(" ".join(map("".join, parts)).split())


def points_of(found, number):
    (figure,) = (figure for figure in found.figures if figure["number"] == number)
    return pd.read_csv(io.StringIO(unpack(figure["data"])))


def test_without_immunity_the_same_threshold_leaves_most_people_infected():
    sis, immune = C.results["sis_si"], C.results["compartment"]
    assert (sis["threshold"], immune["threshold"]) == pytest.approx((9.596869, 9.596869))
    levels = (sis["endemic level"], immune["endemic level"])
    assert levels == pytest.approx((0.626476, 0.000664879), rel=2e-6) and sis["peak"] is None
    assert "63% of people are infected" in text_of(C) and "0.07% in the other" in text_of(C)
    curve = points_of(C, "1").query("series == 'no immunity (SIS-SI)'")
    assert curve["y"].iloc[-1] == pytest.approx(0.626476, rel=1e-5)


def test_the_papers_periods_in_days():
    points = points_of(C, "A").replace({"series": r" \(\d\)$"}, "", regex=True)
    days = points.query("panel == 1").groupby("series")["x"].agg(set)
    assert days["Pongsumpun"] == {10, 5, 14} and days["Tumilaar"] == {0.9, 2.1}
    assert list(days["Tumilaar, with our assumed c"]) == pytest.approx([6.04], abs=0.005)
    ratios = points.query("series == 'SIS-SI, Figures 1 and 3'")["x"]
    assert list(ratios) == pytest.approx([1 / 7, 8 / 7], rel=1e-5)


@pytest.mark.parametrize(
    ("days", "E0"),
    {14: "7.94 9.60 11.24", 7: "3.97 4.80 5.62", 5: "2.84 3.43 4.01", 2: "1.14 1.37 1.61"}.items(),
)
def test_the_threshold_at_measured_periods(days, E0):
    assert f"| {days} days | {E0.replace(' ', ' | ')} |" in text_of(C)


def test_odeint_with_a_small_absolute_tolerance_finds_the_trough():
    assert "The smallest $I$ is 3.5e-23. With `atol=1e-30`, `odeint` agrees" in text_of(P)
    circles = points_of(P, "2b").query("panel == 1 and series == 'odeint, atol=1e-30'")
    assert 3.5e-23 < circles["y"].min() < 1e-22


@pytest.mark.parametrize("found", PAPERS, ids=lambda found: found.name)
def test_a_summary_links_to_the_disease_in_the_notebook_and_the_report(report, found):
    (summary,) = NOTEBOOKS[found.name].sources("markdown", "summary")
    assert "(comparison.ipynb#Is-this-dengue?)" in summary and "## Is this dengue?" in text_of(C)
    link = 'comparison/comparison.html#is-this-dengue"'
    assert f'href="../{link}' in (report / found.name / f"{found.name}.html").read_text("utf-8")
    assert (report / "index.html").read_text("utf-8").count(f'href="{link}') == 4
    assert 'id="is-this-dengue"' in (report / "comparison/comparison.html").read_text("utf-8")


def test_a_link_to_a_notebook_that_was_not_run_keeps_only_its_words():
    index = pages.index([NOTEBOOKS[P.name]])
    assert "<strong>Is this dengue?</strong>" in index and "comparison." not in index


@pytest.mark.parametrize("found", FOUND.values(), ids=lambda found: found.name)
def test_links_within_a_page_lead_somewhere_and_an_answer_is_folded_once(report, found):
    page = (report / found.name / f"{found.name}.html").read_text("utf-8")
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))
    answers = text_of(found).count("# Answer to")
    assert page.count("<summary>Answer</summary>") == answers
    assert "&lt;/details" not in re.sub(r"(?s)<pre.*?</pre>", "", page)  # shown as text


def test_figure_2_holds_the_trough():
    table = pd.read_csv(io.StringIO(unpack(P.figures[1]["data"])))
    assert table.query("series == 'I'")["y"].min() == pytest.approx(3.50e-23, rel=5e-3, abs=0)


@pytest.mark.parametrize("found", PAPERS, ids=lambda found: found.name)
def test_words_agree_with_verdicts(found):
    counts = [len(found.judged(verdict)) for verdict in VERDICTS]
    sentence = "Of its {} claims we find **{} reproduced, {} approximate, {} errata and {} undet"
    (summary,) = NOTEBOOKS[found.name].sources("markdown", "summary")
    assert sentence.format(len(found.claims), *counts) in " ".join(summary.split())
    row = rf"{found.name}\.ipynb\)[^|]*" + "".join(rf"\| {count} " for count in counts)
    assert re.search(row, (ROOT / "README.md").read_text("utf-8"))


def test_the_errata_page_is_current():
    assert (ROOT / "docs/errata.md").read_text("utf-8") == errata.page()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_stored_form(name):
    notebook, table = NOTEBOOKS[name], NOTEBOOKS[name].table()
    assert notebook.assigned() == {row.variable: row.value for row in table}
    assert not re.findall(
        r'widget-view|"widgets"|"stderr"|"papermill"', notebook.path.read_text("utf-8")
    )
    assert len(list(outputs_of(notebook.content, "explorer"))) == 1


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_reference_outputs_are_current(name):
    folder = ROOT / "outputs" / name
    assert load(folder / "claims.json")["claims"] == FOUND[name].claims
    for figure in FOUND[name].figures:
        kept = (folder / f"figure_{figure['number']}.csv").read_text("utf-8")
        assert not list(differences(unpack(figure["data"]), kept, figure["marks"]))


def test_the_librarys_values_are_the_notebooks():
    assert NOTEBOOKS["tumilaar2014"].table().printed == models.TUMILAAR_VALUES
    assert NOTEBOOKS["comparison"].table().printed == models.PONGSUMPUN_VALUES
    assert models.pongsumpun2008.select(P.parameters) == models.PONGSUMPUN_VALUES


@pytest.mark.parametrize(
    ("found", "file", "model", "changes", "days"),
    [
        (T, "system_5", models.tumilaar2014, {"c": 0}, 14600),
        (T, "system_7", models.tumilaar2014, {}, 14600),
        (T, "seasonal_reconstruction", models.tumilaar2014_seasonal, {}, 14600),
        (P, "system_3", models.pongsumpun2008, {}, 36500),
        (E, "system_1_reduced", models.euler_sis_si, {}, 50),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_sbml_files_in_another_solver(report, found, file, model, changes, days):
    text, times = (report / found.name / f"{file}.xml").read_text(), np.linspace(0, days, 1001)
    start = {name: found.parameters[f"{name}0"] for name in model.names}
    ours = simulate(model, model.select(found.parameters) | changes, start, times)
    np.testing.assert_allclose(road_run(text, times), ours, rtol=1e-5)


def test_every_sbml_file_is_valid(report):
    texts = [path.read_text() for path in report.glob("*/*.xml")]
    assert len(texts) == sum(len(found.models) for found in FOUND.values()) > 0
    assert not any(map(problems, texts))


def test_the_exponent_is_flat_while_the_multipliers_are_a_complex_pair():
    """Their product is then fixed by the equilibrium's decay, 0.165 a year."""
    table = pd.read_csv(io.StringIO(unpack(T.figures[4]["data"])))
    weak = table.query("series == 'exponent' and x < 0.13")["y"]
    np.testing.assert_allclose(weak, -0.165, atol=1e-3)


def test_the_harmless_slips_are_recorded():
    assert {"T9", "E5", "P9"} <= {id for id, claim in CLAIMS.items() if "slip" in claim}
    assert CLAIMS["T9"]["statement"].startswith("For A > 1")


def test_no_transient_is_taken_for_chaos():
    """The exponents at these strengths are positive for centuries, and end in two-year cycles."""
    table = pd.read_csv(io.StringIO(unpack(T.figures[4]["data"])))
    exponents = table.query("series == 'exponent'")
    assert exponents.query("x < 0.42")["y"].max() < 0.02 < exponents.query("x > 0.6")["y"].median()


def test_the_starter_has_one_claim_of_each_kind():
    claims = Findings.of(catalogue.read(workspace.TEMPLATE)).claims
    assert [claim["verdict"] == "erratum" for claim in claims] == [False] * 3 + [True] + [False] * 2
    assert all("proof" in claim["evidence"] for claim in claims[:3])


def test_most_simulated_outbreaks_recover_the_truth():
    """At a coverage of 88%, any dozen seeds would pass this, but for about one dozen in 700."""
    tally = O.results["repeats"]
    held = tally["hold_the_truth"]
    assert O.parameters["seed"] == 0 and tally["outbreaks"] == sum(tally["favour"].values()) == 12
    assert held["with_incubation"] > 6 > held["without_incubation"]


def test_early_growth_gives_the_product_over_the_stages():
    found, rate = O.results["from_growth"], O.parameters
    without = [rate["r"] + rate["mu_h"], rate["mu_v"]]
    extra = [rate["alpha_h"] + rate["mu_h"], rate["alpha_v"] + rate["mu_v"]]
    for name, exits in {"without_incubation": without, "with_incubation": without + extra}.items():
        product = np.prod(1 + found["rate"] / np.array(exits))
        assert found[name] == pytest.approx(product, rel=0.002)  # the rate has three digits


@pytest.mark.parametrize("path", [*(n.path for n in NOTEBOOKS.values()), workspace.TEMPLATE])
def test_papermills_help_is_the_tables(path):
    helps = {name: row["help"] for name, row in papermill.inspect_notebook(path).items()}
    assert helps == {row.variable: label(row) for row in catalogue.read(path).table()}


@pytest.mark.parametrize(("found", "last"), [(T, 15), (P, 17), (E, 8)], ids="TPE")
def test_each_equation_has_its_number_and_claims_link_to_it(report, found, last):
    page = (report / found.name / f"{found.name}.html").read_text("utf-8")
    assert sorted(map(int, re.findall(r'id="equation-(\d+)"', page))) == [*range(1, last + 1)]
    for claim in found.claims:
        opening = page.partition(f'id="claim-{claim["id"]}"')[2].partition("</p>")[0]
        named = re.findall(r"\((\d+)\)", claim["statement"])
        assert re.findall(r'href="#equation-(\d+)"', opening) == named


def test_the_deciding_row_comes_first():
    shown = {r["claim"]["id"]: d for r, d in outputs_of(NOTEBOOKS[T.name].content, "claim")}
    rows = [line for line in shown["T14"]["text/markdown"] if line.startswith("|")][2:]
    assert "has a cycle" in rows[0] and max(map(len, rows)) < 300


def test_the_unstable_cycle_closes_in_on_the_equilibrium():
    table = pd.read_csv(io.StringIO(unpack(E.figures[3]["data"])))
    cycle = table.query("series == 'unstable 2-cycle'")
    tip = cycle.loc[cycle["x"].idxmax()]
    assert (tip["x"], tip["y"]) == pytest.approx((1.687434, 0.312181), abs=0.003)
    assert cycle["y"].min() < 0.2 and cycle["y"].max() > 0.4
