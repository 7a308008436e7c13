"""Fits against closed forms, and against SciPy's distributions and optimisers used by hand."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from examples import CLOSED_SIR, I, S, beta, gamma, independent
from scipy import optimize, stats

from dengue_lib import AccuracyWarning, Model, ModelError, fit
from dengue_lib.dynamics.analysis.fitting import optimiser

I0, C = sp.symbols("I0 C")
START, WEEKS = {S: 1 - I0, I: I0, "R": 0}, 7 * np.arange(21)
FREE = {"beta": (0.01, 5), "I0": (1e-8, 0.1), "share": (0, 1)}
STEADY, COUNTS = Model({I: beta}), pd.Series([3, 9, np.nan, 4, 6, 8, 5], range(0, 14, 2))


def expected(rate, first, share):
    start = {"S": 1 - first, "I": first, "R": 0}
    run = independent(CLOSED_SIR, {"beta": rate, "gamma": 0.1}, start, WEEKS, atol=1e-13)
    return -np.diff(run[:, 0]) * share * 1e4


@pytest.fixture(scope="module")
def cases():
    counts = np.random.default_rng(3).negative_binomial(20, 20 / (20 + expected(0.25, 1e-3, 0.3)))
    return pd.Series(counts, WEEKS[:-1])


def sir(cases, model=CLOSED_SIR, free=FREE, **options):
    return fit(model, {"gamma": 0.1}, START, cases, (S, I), free, population=1e4, **options)


def test_a_steady_poisson_rate_and_its_interval(engine):
    found = fit(STEADY, {}, {I: 0}, COUNTS, beta, {"beta": (0, 100)}, noise="poisson")
    assert found.estimates["beta"] == pytest.approx(35 / 12, rel=1e-4)
    assert found.aic == pytest.approx(2 - 2 * stats.poisson.logpmf(COUNTS.dropna(), 35 / 6).sum())

    def fall(rate):
        return 35 * np.log(35 / 12 / rate) - 35 + 12 * rate - stats.chi2.ppf(0.95, 1) / 2

    ends = [optimize.brentq(fall, *between) for between in ((1, 35 / 12), (35 / 12, 9))]
    for of, power in [("beta", 1), (beta**2, 2), (lambda values: values["beta"] ** 3, 3)]:
        interval = found.interval(of)
        assert [interval.low, interval.high] == pytest.approx(np.power(ends, power), rel=1e-3)
    assert found.table.loc[0, ["low", "high"]].tolist() == list(
        stats.poisson.interval(0.95, 35 / 6)
    )
    assert list(found.table["residual"].isna()) == list(COUNTS.isna())


def test_least_squares_and_a_free_state():
    counts = 50 * -np.diff(np.exp(-0.3 * np.arange(9)))
    free = {"I": (1, 1e3), "gamma": (0.01, 9)}
    found = fit(Model({I: -gamma * I}), {}, {}, counts, gamma * I, free, noise="least squares")
    assert found.estimates == pytest.approx({"I": 50, "gamma": 0.3}, rel=1e-5)


def test_the_negative_binomial_maximum(cases):
    def cost(logs):
        *numbers, k = np.exp(logs)
        return -stats.nbinom.logpmf(cases, k, k / (k + expected(*numbers))).sum()

    found = sir(cases)
    ours = np.log([*found.estimates.values(), found.k])
    assert -cost(ours) == pytest.approx(found.log_likelihood, abs=1e-6)
    assert optimize.minimize(cost, ours).fun > cost(ours) - 1e-4
    high = np.log(found.interval("beta").high)
    held = optimize.minimize(lambda rest: cost([high, *rest]), ours[1:])
    assert held.fun - cost(ours) == pytest.approx(1.9207, abs=0.01)


def test_a_product_of_two_parameters_is_announced(cases):
    model = Model({x: f.subs(beta, beta * C) for x, f in CLOSED_SIR.equations.items()})
    with pytest.warns(AccuracyWarning, match="cannot tell beta and C apart"):
        found = sir(cases, model, FREE | {"C": (0.1, 10)})
    with pytest.warns(AccuracyWarning, match="give C no"):
        assert found.interval("C").closed == (False, False)
    assert found.interval(beta * C).high == pytest.approx(sir(cases).interval("beta").high, 1e-3)


@pytest.mark.filterwarnings("ignore::dengue_lib.AccuracyWarning")
def test_other_doubts(cases, monkeypatch):
    assert "beta sits on its upper bound" in str(sir(cases, free=FREE | {"beta": (0.01, 0.2)}))
    assert "k has no finite" in str(sir(pd.Series(expected(0.25, 1e-3, 0.3).round(), cases.index)))
    assert "streaks" in str(fit(STEADY, {}, {I: 0}, cases, beta, {"beta": (0, 1e3)}))
    monkeypatch.setattr(optimiser, "MOST_EVALUATIONS", 1)
    found = sir(cases)
    assert not found.converged and "did not converge" in found.doubts[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"free": {"bta": (0, 1)}}, "Did you mean beta"),
        ({"free": {"beta": (1, 0)}}, "bounds of beta"),
        ({"free": {"beta": (0, np.inf)}}, "finite"),
        ({"free": {"beta": (0, 1)}}, "I0 has no value"),
        ({"noise": "gauss"}, "noise must be"),
        ({"cases": [1.5] * 9}, "not whole numbers"),
        ({"cases": [0] * 9}, "too few"),
        ({"cases": [1, -1] * 9}, "not possible"),
        ({"cases": pd.Series(1, [0, 7, 14, 28, 35, 42])}, "row of its own"),
    ],
)
def test_slips(cases, change, message):
    with pytest.raises(ModelError, match=message):
        sir(**{"cases": cases} | change)


WEEKLY = [7, 15, 32, 100, 422, 470, 300, 402, 193, 66, 43, 13, 5, 4, 2, 3, 1, 0, 0, 0]


def town(free=None, imported=0, values=None, **options):
    """SIR among 10,000 people. The counts were drawn at R0 = 1.75, with k = 8."""
    infections = (beta * I / 10_000 + imported) * S
    model = Model({S: -infections, I: infections - gamma * I})
    free = free or {"beta": (0.05, 2), "I0": (0.01, 200), "share": (0, 1)}
    counts = pd.Series(WEEKLY, range(0, 140, 7))
    start = {S: 10_000 - I0, I: I0}
    return fit(model, values or {"gamma": 0.2}, start, counts, infections, free, **options)


@pytest.mark.filterwarnings("ignore::dengue_lib.AccuracyWarning")
@pytest.mark.parametrize("starts", [1, 5])
def test_an_interval_spans_a_second_peak(starts):
    """At R0 = 1.818, SciPy by hand gives a log-likelihood of -64.262."""
    free = {"beta": (0.05, 2), "I0": (0.01, 200), "share": (0, 1), "gamma": (0.01, 2)}
    found = town(free, starts=starts)
    interval = found.interval(beta / gamma)
    assert 0 < found.log_likelihood + 64.262 < 1.92 or starts == 1
    assert interval.low < 1.75 and interval.high > 10
    assert any("several peaks" in doubt for doubt in found.doubts)


@pytest.mark.filterwarnings("ignore::dengue_lib.AccuracyWarning")
def test_an_interval_from_a_bound_of_zero():
    free = {"beta": (0.05, 2), "I0": (0.01, 200), "share": (0, 1)}
    found = town(free | {"c": (0, 1e-3)}, imported=sp.Symbol("c"))
    interval = found.interval("c")
    assert interval.closed == (False, True) and "c sits on its lower bound" in found.doubts[0]
    at_the_end = town(imported=interval.high)
    assert found.log_likelihood - at_the_end.log_likelihood == pytest.approx(1.92, abs=0.01)


def test_what_narrows_an_interval_is_said():
    with pytest.warns(AccuracyWarning, match="scatter more than Poisson"):
        town(noise="poisson")
    found = town({"beta": (0.05, 2), "I0": (0.01, 4), "share": (0, 1)})
    with pytest.warns(AccuracyWarning, match="depends on the bound 4 of I0"):
        found.interval("beta")


def test_a_share_among_the_values_is_used():
    free = {"beta": (0.05, 2), "I0": (0.01, 200)}
    assert town(free, values={"gamma": 0.2, "share": 0.3}).aic == town(free, share=0.3).aic
    with pytest.raises(ModelError, match="share must lie in"):
        town(free, share=30)


def test_a_printed_fit_says_how_long_an_interval_is():
    C, rate = sp.symbols("C rate")
    weekly = pd.Series([3, 6, 4, 7], pd.date_range("2021-03-01", periods=4, freq="7D"))
    for cases, words in [(weekly, "length 7 (in days"), (weekly.tolist(), "length 1 (in the")]:
        found = fit(Model({C: rate}), {}, {C: 0}, cases, rate, {"rate": (0, 9)}, noise="poisson")
        assert f"4 intervals of {words}" in repr(found)
