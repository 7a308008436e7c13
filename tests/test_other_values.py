"""The notebooks away from their defaults, against values from SciPy or from a closed form."""

import re

import pandas as pd
import pytest
from in_process import reproduce_without_kernel
from running import load

pytestmark = pytest.mark.slow
QUICK = {
    "tumilaar2014": dict(orbit_points=2, map_points=2, long_years=100),
    "pongsumpun2008": dict(runs=1, sobol_power=4),
    "euler_sis_si": dict(orbit_points=20),
}


def reproduce(folder, name, **values):
    """Its results, its text, and a function that reads a figure's points."""
    options = [word for pair in (QUICK[name] | values).items() for word in ("-p", *pair)]
    done = reproduce_without_kernel(name, "--out", "out", *options, cwd=folder)
    assert done.returncode == 0, done.stderr
    out = folder / "out" / name
    text = (out / f"{name}.ipynb").read_text("utf-8")
    return load(out / "results.json"), text, lambda n: pd.read_csv(out / f"figure_{n}.csv")


def test_a_small_rise_is_given_in_numbers(tmp_path):
    _, text, _ = reproduce(tmp_path, "pongsumpun2008", N_T=5e6)
    assert "and falls to 2703." in text


def test_a_needed_control_is_rounded_up(tmp_path):
    assert "**3% fewer new mosquitoes" in reproduce(tmp_path, "pongsumpun2008", C=32)[1]  # 2.31%


def test_the_critical_step_at_the_threshold(tmp_path):
    """The eigenvalues are 0 and -1."""
    results, text, _ = reproduce(tmp_path, "euler_sis_si", gamma=0.3, m=0.2)
    assert results["critical_step"] == pytest.approx(2) and "critical step is 2 " in text


def test_a_stable_cycle_is_not_called_unstable(tmp_path):
    """At h = 2.505 the 2-cycle through I = 0.372 has the multipliers 0.972 and 0.062."""
    *_, figure = reproduce(tmp_path, "euler_sis_si", m=0.156)
    cycle = figure("B1").query("series == 'unstable 2-cycle'").dropna(subset="x")
    assert len(cycle) and cycle.query("x > 2.503 and y > 0.3").empty


def caption(text, number):
    return re.search(rf"\*\*Figure {number}\.\*\*.*", text)[0]


def test_a_slow_outbreak_is_drawn_to_its_end_and_captions_name_what_they_used(tmp_path):
    """By solve_ivp, the equations peak at 1,101 people, after two years."""
    town = dict(N_T=50000, C=500, beta_h=5e-6, beta_v=8e-6, years=0.2, runs=30)
    _, text, figure = reproduce(tmp_path, "pongsumpun2008", **town)
    panel = figure("B1").query("panel == 1")
    curve = panel.query("series == 'equations'")
    assert (
        curve["y"].max() == pytest.approx(1101, rel=0.02) and curve["x"].max() == panel["x"].max()
    )
    assert figure(2).query("panel == 1")["x"].max() == pytest.approx(250)
    assert [n for n in (1, 2, 3, "B1") if "C = 500" in caption(text, n)] == [2, "B1"]
    assert [n for n in (1, 2, 3, "B1") if "runs = 30" in caption(text, n)] == ["B1"]


def test_thinning_keeps_the_negative_step(tmp_path):
    _, text, figure = reproduce(tmp_path, "euler_sis_si", h=1.9, beta=0.1001)
    first_step = 0.2 + 1.9 * (0.02 * 0.02 * 0.8 * 0.1 + 0.1001 * 0.8 * 0.2 - 0.8 * 0.2)
    assert figure(1).query("panel == 1")["y"].min() == pytest.approx(first_step, rel=1e-5)
    last = figure(3).query("panel == 1 and series == 'I'")["x"].max() / 1.9
    assert f"end at step {last:.0f}:" in caption(text, 3) and "h = " not in caption(text, "B2")


def test_a_peak_between_two_points_is_drawn_and_what_uses_c_0_names_no_other_c(tmp_path):
    results, text, figure = reproduce(tmp_path, "tumilaar2014", S_h0=0.5, c=0.1)
    assert figure(1).query("series == 'I_H'")["y"].max() == pytest.approx(0.15617, rel=0.02)
    assert results["endemic"]["S_h"] == pytest.approx(0.0268488, rel=2e-6)  # that of system (5)
    named = re.findall(r"\| result \| at `c = 0.1` \|[^\]]*?\| `(\w+)`", text)
    assert named == ["A1", "period_doubling_epsilon"]
    assert [n for n in (1, 2, 3) if "c = 0.1" in caption(text, n)] == [3]
    assert "outside the model's range" in caption(text, 3)  # 0.9 (1 + 1/3) is more than all
