import numpy as np
import pandas as pd
import pytest
import sympy as sp
from examples import (
    NEAR_ENDEMIC,
    REFERENCE_DAYS,
    REFERENCE_START,
    SEASONAL,
    SIR,
    SIR_VALUES,
    I,
    S,
    beta,
    gamma,
    independent,
    malaria,
    slow_on_scipy,
    t,
)
from scipy.signal import find_peaks
from scipy.special import erfc

from dengue_lib import AccuracyWarning, Model, ModelError, SolverError, models, simulate

pytestmark = pytest.mark.usefixtures("engine")
PONGSUMPUN, VALUES = models.pongsumpun2008, models.PONGSUMPUN_VALUES


def assert_accurate(model, values, initial, times, **options):
    expected = independent(model, values, initial, times, **options)
    found = simulate(model, values, initial, times)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-85)
    return found


def test_reference_trajectory():
    I = assert_accurate(PONGSUMPUN, VALUES, REFERENCE_START, REFERENCE_DAYS)["I"]
    assert list(find_peaks(I.to_numpy(), height=1e-3)[0][:5]) == [88, 6702, 10672, 13639, 16158]
    assert I.min() == pytest.approx(3.50e-23, rel=2e-3, abs=0)
    np.testing.assert_allclose(
        I[[3650, 6702, 36500]], [4.312292e-22, 1.422741e-2, 4.733989e-4], 1e-6
    )


@pytest.mark.parametrize("change", [{"C": 35}, {"C": 100}, {"C": 3000}, {"mu_h": 1e-5}])
def test_other_values(change):
    assert_accurate(PONGSUMPUN, VALUES | change, REFERENCE_START, REFERENCE_DAYS[::10], atol=1e-300)


@pytest.mark.parametrize("epsilon", [0, 0.1, 0.2])
def test_seasonal_forcing(epsilon):
    values = SEASONAL | {"epsilon": epsilon}
    assert_accurate(models.tumilaar2014_seasonal, values, NEAR_ENDEMIC, REFERENCE_DAYS[:18250:5])


@pytest.mark.parametrize("seed", ["X", "I", "X_v", "I_v"])
@pytest.mark.parametrize("start", [0, 1000])
def test_start_with_one_infected_state(seed, start):
    initial = dict.fromkeys(PONGSUMPUN.names, 0.0) | {"S": 0.999, seed: 1e-3}
    times = start + np.r_[0, 1e-3, 0.1, np.arange(1, 8000, 7)]
    assert_accurate(PONGSUMPUN, VALUES, initial, times, atol=1e-60)


def test_start_without_infection_stays_without():
    run = simulate(SIR, SIR_VALUES, {"S": 0, "I": 0}, REFERENCE_DAYS)
    assert (run["I"] == 0).all()
    np.testing.assert_allclose(run["S"], -np.expm1(-1e-4 * REFERENCE_DAYS), rtol=1e-6)


def test_decay_below_the_smallest_float():
    values = SEASONAL | {"b": 0}
    run = simulate(models.tumilaar2014_seasonal, values, NEAR_ENDEMIC, REFERENCE_DAYS)
    exact = NEAR_ENDEMIC["I_v"] * np.exp(-0.071 * REFERENCE_DAYS)
    np.testing.assert_allclose(run["I_v"], exact, rtol=1e-6, atol=1e-300)


def test_stiff_values():
    values = VALUES | {"alpha_h": 1e7, "alpha_v": 1e6}
    run = simulate(PONGSUMPUN, values, REFERENCE_START, REFERENCE_DAYS[::100])
    expected = independent(PONGSUMPUN, values, REFERENCE_START, run.index, method="LSODA")
    np.testing.assert_allclose(run, expected, rtol=1e-6)


def test_counts_with_rational_terms():
    model, settings = malaria()
    initial = dict(zip(model.names, [400, 0, 30, 0, 1000, 0, 0], strict=True))
    assert_accurate(model, settings["high"], initial, np.arange(0, 5000, 10.0), atol=1e-40)


def test_exponential_incidence_keeps_its_digits():
    model = Model({I: 1 - sp.exp(-beta * I) - gamma * I})
    run = simulate(model, {"beta": 0.5, "gamma": 0.1}, {"I": 1e-30}, [0, 50])
    assert run["I"].iloc[-1] == pytest.approx(1e-30 * np.exp(20), rel=1e-6, abs=0)


@slow_on_scipy
def test_chaos_is_announced():
    with pytest.warns(AccuracyWarning, match="From t = "):
        values = SEASONAL | {"epsilon": 0.6}
        simulate(models.tumilaar2014_seasonal, values, NEAR_ENDEMIC, np.arange(150) * 365)


@pytest.mark.parametrize(
    "pulse",
    [
        sp.Piecewise((1, (t >= beta) & (t < beta + 1)), (0, True)),
        sp.Piecewise((0, t < beta), (1, t < beta + 1), (0, True)),
        sp.Heaviside(t - beta) - sp.Heaviside(t - beta - 1),
        (sp.sign(t - beta) - sp.sign(t - beta - 1)) / 2,
        sp.Piecewise((1, (t - beta) * (t - beta - 1) < 0), (0, True)),
    ],
)
@pytest.mark.parametrize("start", [0, 1e-3])
def test_one_day_of_imported_cases(pulse, start):
    model = Model({I: pulse - gamma * I})
    run = simulate(model, {"beta": 200, "gamma": 0.01}, {"I": start}, [0, 100, 1000])
    imported = -np.expm1(-0.01) / 0.01 * np.exp(-0.01 * 799)
    expected = start * np.exp(-0.01 * run.index) + np.array([0, 0, imported])
    np.testing.assert_allclose(run["I"], expected, rtol=1e-6)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        (sp.exp(-((t - 200) ** 2) * 100), np.sqrt(np.pi) / 10 * erfc(-2000) / 2),
        (sp.Max(0, 1 - abs(t - 200)), 1),
        (sp.tanh(50 * (t - 200)) / 2 - sp.tanh(50 * (t - 201)) / 2, 1),
        (sp.Max(0, sp.sin(2 * sp.pi * t / 3650) - 0.999), 3650 / np.pi * 2.981573e-5),
    ],
)
def test_narrow_smooth_pulses(pulse, area, start):
    run = simulate(Model({I: pulse}), {}, {"I": start}, [0, 3650])
    assert run["I"].iloc[-1] == pytest.approx(start + area, rel=2e-6)


def test_spraying_from_day_200():
    model = Model({I: -gamma * sp.Piecewise((1, t < 200), (5, True)) * I})
    run = simulate(model, {"gamma": 0.1}, {"I": 1}, [0, 200, 300])
    np.testing.assert_allclose(run["I"], np.exp([0, -20, -70]), rtol=1e-6)


@pytest.mark.parametrize(
    "switch",
    [
        sp.DiracDelta(t - 200),
        sp.Piecewise((1, sp.Eq(t, 200)), (0, True)),
        sp.Heaviside(sp.sin(t**2) - 0.99),
    ],
)
def test_switches_that_cannot_be_listed_are_refused(switch):
    with pytest.raises(ModelError, match="sympy.Piecewise"):
        simulate(Model({I: switch - I}), {}, {"I": 1}, [0, 1000])


def test_kink_in_a_state():
    run = simulate(Model({I: -sp.Min(I, 1)}), {}, {"I": 3}, [0, 1, 12])
    np.testing.assert_allclose(run["I"], [3, 2, np.exp(-10)], rtol=1e-6)


@pytest.mark.parametrize(
    ("rate", "message"), [(-1 - I, "I becomes negative by t = 5"), (I**2, "without bound")]
)
def test_failures_are_never_returned(rate, message):
    with pytest.raises(SolverError, match=message):
        simulate(Model({I: rate}), {}, {"I": 1}, [0, 0.5, 5])


@pytest.mark.parametrize("times", [[], [1, 0], [0, 0], [0, np.nan], 5, ["a"]])
def test_bad_times(times):
    with pytest.raises(ModelError, match="times"):
        simulate(SIR, SIR_VALUES, {S: 1, I: 0}, times)


def test_one_time_gives_the_start():
    assert simulate(SIR, SIR_VALUES, {S: 0.9, I: 0.1}, [3]).to_dict("index") == {
        3: {"S": 0.9, "I": 0.1}
    }


@slow_on_scipy
def test_a_trough_written_as_a_difference_is_not_passed_off():
    M = sp.Symbol("M")  # the susceptible mosquitoes, where the infected ones fall to 1e-20
    new = 0.3 * S * (1 - M)
    model = Model({S: 4e-5 * (1 - S) - new, I: new - I / 7, M: (1 - M) / 14 - 0.3 * M * I})
    with pytest.raises((AccuracyWarning, SolverError)):
        simulate(model, {}, {"S": 0.99, "I": 0.01, "M": 1}, [0, 7000])


def test_short_chaos_without_forcing_is_announced():
    x, y, z = sp.symbols("x y z")
    u, v = x - 50, y - 50  # Lorenz's system, moved to positive states
    lorenz = Model({x: 10 * (v - u), y: u * (28 - z) - v, z: u * v - 8 * z / 3})
    with pytest.warns(AccuracyWarning):
        simulate(lorenz, {}, {"x": 51, "y": 51, "z": 20}, [0, 50])


@pytest.mark.parametrize(
    "brake",
    [
        sp.Piecewise((1, (I > 1e-3) & (I < 2e-3)), (0, True)),
        sp.Piecewise((1, abs(I - 1.5e-3) < 5e-4), (0, True)),
        sp.Heaviside(I - 1e-3) - sp.Heaviside(I - 2e-3),
        sp.Piecewise((1, (I - 1e-3) * (I - 2e-3) < 0), (0, True)),
        (sp.tanh(1e10 * (I - 1e-3)) - sp.tanh(1e10 * (I - 2e-3))) / 2,
    ],
)
def test_a_band_of_a_state_is_not_stepped_over(brake):
    """Doubling through the band takes four times as long, which costs the factor 8."""
    run = simulate(Model({I: I * (0.2 - 0.15 * brake)}), {}, {"I": 1e-9}, [0, 100])
    assert run["I"].iloc[-1] == pytest.approx(1e-9 * np.exp(20) / 8, rel=2e-6)


def test_a_lockdown_holds_prevalence_at_its_threshold():
    rate = sp.Piecewise((0.3, I < 0.02), (0.05, True))
    model = Model({S: -rate * S * I, I: rate * S * I - 0.1 * I})
    run = simulate(model, {}, {"S": 0.999, "I": 0.001}, range(600))
    np.testing.assert_allclose(run["I"][50:300], 0.02, rtol=1e-9)
    np.testing.assert_allclose(np.diff(run["S"][50:300]), -0.002, rtol=1e-7)
    S_end, I_end = run.iloc[-1]  # released at S = 1/3, from where S + I - log(S)/3 is constant
    assert S_end + I_end - np.log(3 * S_end) / 3 == pytest.approx(1 / 3 + 0.02, rel=1e-8)


def test_treatment_at_a_fixed_rate_stops_at_zero():
    cured = sp.Piecewise((1, I > 0), (0, True))
    run = simulate(Model({I: -cured, S: cured}), {}, {"I": 2.5, "S": 0}, range(5))
    np.testing.assert_allclose(run, [[2.5, 0], [1.5, 1], [0.5, 2], [0, 2.5], [0, 2.5]], 1e-9)


def test_switches_in_time_and_on_a_state_together():
    rate = sp.Piecewise((2, (t > 1) & (I < 4)), (1, True))
    run = simulate(Model({I: rate}), {}, {"I": 1}, [0, 1.5, 5])
    np.testing.assert_allclose(run["I"], [1, 3, 7], 1e-8)


def test_switches_that_cannot_be_followed_are_named():
    held = Model({x: sp.Piecewise((1, x < 2), (-1, True)) for x in (S, I)})
    with pytest.raises(SolverError, match="two thresholds.*I < 2, S < 2"):
        simulate(held, {}, {"S": 1, "I": 0.5}, [0, 5])
    with pytest.raises(ModelError, match="floor of a state"):
        simulate(Model({I: sp.floor(I)}), {}, {"I": 1}, [0, 5])


@pytest.mark.parametrize(
    "rate", [sp.sqrt(I - 2), (I - 2) ** 0.3, sp.log(I - 2), 1 + sp.sqrt((I - 2) * (I - 3))]
)
def test_an_undefined_rate_gives_no_numbers(rate):
    with pytest.raises(SolverError, match="undefined"):
        simulate(Model({I: rate}), {}, {"I": 1}, range(4))


DATES = pd.date_range("2020-03-01", periods=21)


@pytest.mark.parametrize(
    "times",
    [DATES, DATES - DATES[0], list(DATES.date), DATES.to_period(), DATES.tz_localize("UTC")],
    ids=["dates", "durations", "a list", "periods", "with a zone"],
)
def test_dates_are_days(times):
    run = simulate(Model({I: -I / 10}), {}, {"I": 1}, times)
    np.testing.assert_allclose(run["I"], np.exp(-np.arange(21) / 10), 1e-6)


@pytest.mark.parametrize(("migration", "expected"), [(0.01, 9.34788591), (0, 0)])
def test_a_patch_that_starts_empty(migration, expected):
    S2, I2 = sp.symbols("S2 I2")
    one, two = 0.3 * S * I / (S + I), 0.3 * S2 * I2 / (S2 + I2)
    first = {S: -one - beta * S, I: one - (0.1 + beta) * I}
    model = Model(first | {S2: beta * S - two, I2: two - 0.1 * I2 + beta * I})
    run = simulate(model, {"beta": migration}, {"S": 99, "I": 1, "S2": 0, "I2": 0}, range(30))
    assert run["I2"].iloc[-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("beta", [0.2, 3, 40, 5000])
def test_peaks_are_drawn_within_two_percent(engine, beta):
    """The SIR model peaks at S0 + I0 - (1 + ln(R S0))/R, here between times 100 apart."""
    S, I = sp.symbols("S I")
    sir, R = Model({S: -beta * S * I, I: beta * S * I - I / 10}), 10 * beta
    states = simulate(sir, {}, {"S": 1, "I": 1e-9}, range(0, 1001, 100), peaks=True)
    assert states["I"].max() == pytest.approx(1 - (1 + np.log(R)) / R, rel=0.02)
    assert len(states) < 120 and set(range(0, 1001, 100)) < set(states.index)


def test_a_steep_fall_while_another_state_leaves_zero(engine):
    S, I, R = sp.symbols("S I R")
    sir = Model({S: -1.3 * S * I, I: 1.3 * S * I - 1.5 * I, R: 1.5 * I})
    states = simulate(sir, {}, {"S": 700, "I": 20, "R": 0}, range(12))
    np.testing.assert_allclose(states["S"], 700 * np.exp(-1.3 * states["R"] / 1.5), rtol=1e-5)
