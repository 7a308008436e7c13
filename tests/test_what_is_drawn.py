"""A notebook shows only what it computed, also at values where a method fails or is slow."""

import numpy as np
import pytest
from notebook_cells import run_cells

from dengue_lib import equilibria, simulate

SURVEY = ("forced_values, incubating =", "def cycle(", "def starts(", "def onward(", "def settle(")


def test_odeint_is_cut_off_where_it_gives_up(shown):
    names = run_cells("pongsumpun2008", "def by_odeint(")
    model, values = names["model"], names["run"].values
    days = np.r_[0:100, 36500, 36501]  # a century in one step takes more than 50 steps
    exact = simulate(model, model.select(values), names["start"](model, values), days)
    found = names["by_odeint"](model, values, exact, mxstep=50)
    assert list(found.index) == list(range(100))
    np.testing.assert_allclose(found, exact.iloc[:100], rtol=1e-3)


@pytest.mark.parametrize("values", [dict(N_T=1e7, C=1e6), dict(C=30), dict(C=0)])
def test_the_critical_recruitment_is_found_from_any_side(shown, values):
    """E0 is proportional to N_T and to C, and is 9.596869 at 5,000 and 300."""
    texts = ("E0_now = ", "def critical_factor(", "critical_C=")
    names = run_cells("pongsumpun2008", *texts, **values)
    expected = 300 / 9.596869 * 5000 / values.get("N_T", 5000)
    assert names["critical_C"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("n", "years"), [(0.385, 100), (0.385, 1000), (0.45, 100)])
def test_a_run_that_still_drifts_is_neither_settled_nor_chaotic(shown, n, years):
    """Without seasons every run ends at the endemic state, whose S_H the paper's (9) gives."""
    names = run_cells("tumilaar2014", *SURVEY, n=n, long_years=years)
    runs = names["settle"](names["starts"]([(0.3, 0)]))
    A, zeta, L = 26.08426 * n / 10, 0.6 * 0.7 * 0.7 / 0.071, 1 + 1 / 3 / 3.91e-5
    settled = runs[runs["settled"]]
    assert runs["persists"].all() and runs["settled"][0] and not runs["settled"][2]
    assert settled["S_h"].to_numpy() == pytest.approx((L + zeta) / (zeta + L * A), abs=1e-4)


def test_a_student_cannot_change_the_papers_values(shown):
    values = run_cells("euler_sis_si")["figure_values"]
    with pytest.raises(TypeError):
        values[1]["h"] = 22.03
    with pytest.raises(TypeError):
        values[1] = {}
    assert (values[1] | {"h": 22.03})["h"] == 22.03 and values[1]["h"] == 0.1


@pytest.mark.parametrize(
    ("n", "years", "is_drawn"), [(0.3835, 100, False), (0.3835, 1000, True), (10, 100, True)]
)
def test_exponents_are_drawn_only_if_the_one_without_seasons_is_right(shown, n, years, is_drawn):
    """It is the real part of an eigenvalue, which is about -A delta_H/2 for a slow spiral."""
    texts = (*SURVEY, "z_1, z_2 =", "def exponent(", "exponents = line")
    exponents = run_cells("tumilaar2014", *texts, n=n, long_years=years, orbit_points=2)[
        "exponents"
    ]
    assert exponents.notna().any() == is_drawn
    if is_drawn:
        assert exponents[0] == pytest.approx(-365 * 3.91e-5 * 2.608426 * n / 2, rel=0.15)


def test_chaos_lies_inside_the_models_range_at_a_small_z(shown):
    """By SciPy, the exponent is +0.31 a year. The model's range ends at a strength of 0.429."""
    texts = (*SURVEY, "z_1, z_2 =", "def exponent(")
    names = run_cells("tumilaar2014", *texts, orbit_points=2, long_years=400)
    runs = names["settle"](names["starts"]([(0.1, 0.38)]))
    exponents = names["onward"](runs, 400, names["exponent"], growth=True)["result"]
    assert runs["settled"].all() and exponents.median() == pytest.approx(0.31, abs=0.15)


def test_a_fading_transient_is_not_taken_for_a_long_period(shown):
    """By SciPy, all nine runs end on the two-year cycle within 300 years."""
    names = run_cells("tumilaar2014", *SURVEY)
    runs = names["settle"](names["starts"]([(0.3, strength) for strength in (0.3, 0.325, 0.35)]))
    assert list(runs["cycle"]) == [2] * 9


def test_no_exponent_is_drawn_where_the_disease_dies_out(shown):
    """At n = 0.39, strong seasons push the periodic R0 below 1."""
    texts = (*SURVEY, "z_1, z_2 =", "def exponent(", "exponents = line", "# Draw Figure B1")
    no_doubling = dict(doubling=None, multipliers={})  # its search is slow this near the threshold
    names = run_cells("tumilaar2014", *texts, n=0.39, orbit_points=2, **no_doubling)
    (dots,) = (line for line in names["bottom"].lines if line.get_label() == "exponent")
    strengths, exponents = dots.get_xydata().T
    assert set(strengths) == {0, 0.7} and set(strengths[np.isfinite(exponents)]) == {0}


@pytest.mark.parametrize("changes", [{}, dict(C=40, r=0.05, alpha_v=0.5), dict(C=3)])
def test_the_comparisons_sliders_give_the_levels_of_the_equilibria(shown, changes):
    names = run_cells("comparison")
    values = names["run"].values | changes
    versions = names["versions"](values)
    points = [equilibria(*versions[name])[-1] for name in ("compartment", "no immunity (SIS-SI)")]
    levels = [names["infected_people"](point.state) for point in points]
    assert names["endemic_levels"](values) == pytest.approx(levels)


def test_below_the_threshold_the_growth_rate_is_the_infections_own(shown):
    """It solves E0 = (1 + g/a)(1 + g/b)..., with one factor for each stage. It is not -mu_h."""
    g = run_cells("comparison", "def first_peak(", "def measures(", C=25)["found"]["compartment"]
    stages = np.array([0.2 + 3.91e-5, 1 / 14 + 3.91e-5, 0.1 + 1 / 14, 1 / 14])
    assert np.prod(1 + g["growth rate (1/day)"] / stages) == pytest.approx(9.596869 / 12)


def test_both_points_of_an_unstable_cycle_are_drawn_at_its_step(shown):
    """Near R0 = 1, another family of cycles lies close by. The flip is at h = 2.5045."""
    texts = ("def critical(", "def step_scale(", "def unstable_cycle(")
    names = run_cells("euler_sis_si", *texts, alpha=0.085)
    values = names["run"].values
    steps, points = np.array(names["unstable_cycle"](values, names["step_scale"](values), [2, 3]))
    drawn = np.isfinite(steps) & (abs(points) < 0.05)
    assert steps[drawn].max() < 2.5046 and points[drawn].min() < 0 < points[drawn].max()
    np.testing.assert_array_equal(steps, steps[::-1])
