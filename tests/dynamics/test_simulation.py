import numpy as np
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
        sp.floor(t / 365),
        sp.DiracDelta(t - 200),
        sp.Piecewise((1, sp.Mod(t, 365) < 1), (0, True)),
        sp.Piecewise((1, sp.Eq(t, 200)), (0, True)),
        sp.Heaviside(sp.sin(t) - 0.99),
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
