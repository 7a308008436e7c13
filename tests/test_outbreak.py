"""The outbreak notebook on counts that SciPy makes from its model, with a known E0."""

import re

import numpy as np
import pandas as pd
import pytest
from in_process import reproduce_without_kernel
from running import load
from scipy.integrate import solve_ivp

pytestmark = pytest.mark.slow
MU_H, ALPHA_H, R, ALPHA_V, MU_V, GAMMA_V = 3.91e-5, 1 / 5, 1 / 14, 1 / 10, 1 / 14, 0.4


def weekly_cases(E0, weeks):
    """The share of the people who turn infectious each week, after one in a million arrives."""
    survival = ALPHA_H / (ALPHA_H + MU_H) * ALPHA_V / (ALPHA_V + MU_V)
    gamma_h = E0 * (R + MU_H) * MU_V / (GAMMA_V * survival)

    def slopes(_, states):
        S, X, I, X_v, I_v, _ = states
        return [
            MU_H - gamma_h * S * I_v - MU_H * S,
            gamma_h * S * I_v - (ALPHA_H + MU_H) * X,
            ALPHA_H * X - (R + MU_H) * I,
            GAMMA_V * I * (1 - X_v - I_v) - (ALPHA_V + MU_V) * X_v,
            ALPHA_V * X_v - MU_V * I_v,
            ALPHA_H * X,
        ]

    days, start = 7 * np.arange(weeks + 1), [1, 0, 1e-6, 0, 0, 0]
    run = solve_ivp(slopes, (0, days[-1]), start, t_eval=days, rtol=1e-10, atol=1e-15)
    return np.diff(run.y[-1])


def fitted(folder, counts, *options):
    dates = pd.date_range("2015-01-05", periods=len(counts), freq="7D")
    table = pd.DataFrame({"date": dates, "district": "South", "cases": np.round(counts)})
    pd.concat([table, table.assign(district="North", cases=7)]).to_csv(
        folder / "c.csv", index=False
    )
    given = ["-p", "cases", "c.csv", "-p", "where", "district=South", "-p", "population", "1e6"]
    done = reproduce_without_kernel("outbreak", *given, *options, "--out", "out", cwd=folder)
    assert done.returncode == 0, done.stderr
    said = [
        " ".join(text.split())
        for text in (done.stdout, (folder / "out/index.html").read_text("utf-8"))
    ]
    return load(folder / "out/outbreak/results.json"), said


def test_reports_that_begin_while_the_outbreak_grows(tmp_path):
    found, said = fitted(tmp_path, 1e5 * weekly_cases(6, 48)[16:], "-p", "early", "0.01")
    slow, quick = found["with_incubation"], found["without_incubation"]
    assert slow["start"] == "growing" and slow["E0"] == pytest.approx(6, rel=0.01)
    assert found["file"].endswith("c.csv") and "c.csv</strong>" in said[1]
    assert found["reliable"] and "no reliable" not in "".join(said)
    assert slow["log_likelihood"] > quick["log_likelihood"] and found["repeats"] is None
    assert slow["infected"] == pytest.approx(weekly_cases(6, 48)[16:].sum(), abs=0.01)
    assert found["from_growth"]["with_incubation"] == pytest.approx(6, rel=0.05)


def test_a_small_season_in_a_large_city_is_doubted_before_any_number(tmp_path):
    found, said = fitted(tmp_path, 2e3 * weekly_cases(6, 48)[16:])
    assert "Under 3% of the infections" in found["with_incubation"]["doubts"]
    assert all("may have ended for another reason" in text for text in said)
    terminal, infected = said[0], f"{weekly_cases(6, 48)[16:].sum():.0%}"
    assert not found["reliable"] and terminal.startswith("outbreak: There are warnings.")
    assert terminal.index(f"{infected} of the people are infected") < terminal.index("E₀ =")
    assert f"In the two fits, {infected} and" in terminal


def test_a_stray_case_long_before_is_doubted(tmp_path):
    found, _ = fitted(tmp_path, [1, *[0] * 20, *1e4 * weekly_cases(6, 48)[16:]])
    assert "pause for 147 days" in found["with_incubation"]["doubts"]
    assert "pause for 147 days" in found["from_growth"]["doubts"]


def test_counts_that_begin_near_the_peak_are_doubted(tmp_path):
    cases = weekly_cases(6, 60)
    found, _ = fitted(tmp_path, 1e5 * cases[cases.argmax() - 2 :])
    assert "no early growth" in found["from_growth"]["doubts"]
    assert found["with_incubation"]["doubts"]


def test_several_years_are_doubted_in_the_terminal_and_the_index(tmp_path):
    found, said = fitted(tmp_path, np.tile(1e4 * weekly_cases(6, 60)[8:], 3))
    for text in said:
        assert "The counts span 3.0 years" in text
        assert f"{found['with_incubation']['E0']:.3g} (" in text


def test_background_cases_give_no_estimate_until_they_are_cut_off(tmp_path):
    season = 1e5 * weekly_cases(6, 48)[16:]
    counts = np.random.default_rng(0).poisson([*season[:-8], *[season.max() / 8] * 26])
    found, (terminal, _) = fitted(tmp_path, counts)
    assert not found["reliable"]
    assert terminal.startswith("outbreak: These counts give no reliable estimate")
    assert terminal.count("background cases") == 1 and "leans low" not in terminal
    last = re.search(r"setting last to ([\d-]+)", terminal)[1]
    found, _ = fitted(tmp_path, counts, "-p", "last", last)
    assert found["with_incubation"]["E0"] == pytest.approx(6, rel=0.1)


def named_overrides(folder):
    """The parameters that each caption names, and last those above the results."""
    cells = load(folder / "out/outbreak/outbreak.ipynb")["cells"]
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    text = "".join("".join(data.get("text/markdown", "")) for data in outputs)
    lists = re.findall(r"(?:Drawn with|\| result \| at) `(.*?)`", text)
    return [set(re.findall(r"(\w+) = ", listed)) for listed in lists]


def test_a_fit_to_a_file_names_neither_guesses_nor_a_simulation(tmp_path):
    values = dict(E0=12, share=0.3, true_E0=9, repeats=2, early=0.01)
    options = [word for name, x in values.items() for word in ("-p", name, str(x))]
    found, _ = fitted(tmp_path, 1e5 * weekly_cases(6, 48)[16:], *options)
    assert found["with_incubation"]["E0"] == pytest.approx(6, rel=0.01)
    counts = {"cases", "where", "population"}
    assert named_overrides(tmp_path) == [counts | {"early"}, counts, counts | {"early"}]
    assert found["overrides"].keys() == counts | values.keys()


def test_a_simulation_names_neither_options_of_a_file_nor_a_town_too_large_for_it(tmp_path):
    values = dict(E0=12, true_E0=9, repeats=1, r=0.2, per="week", population=1e6)
    options = [word for name, x in values.items() for word in ("-p", name, str(x))]
    done = reproduce_without_kernel("outbreak", *options, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert named_overrides(tmp_path) == 2 * [{"true_E0", "r"}] + 2 * [{"true_E0", "r", "repeats"}]
