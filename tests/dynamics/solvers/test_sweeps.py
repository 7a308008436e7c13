import tracemalloc

import joblib
import numpy as np
import pytest
import sympy as sp
from examples import (
    NEAR_ENDEMIC,
    SEASONAL,
    SIR,
    SIR_VALUES,
    I,
    beta,
    gamma,
    independent,
    last,
    slow_on_scipy,
)

from dengue_lib import Model, ModelError, models, sweep
from dengue_lib.dynamics import periodic_orbit
from dengue_lib.dynamics.solvers.sweeps import _configured_jobs

pytestmark = pytest.mark.usefixtures("engine")
LOGISTIC = Model({I: beta * I - gamma * I**2})
RATES = np.linspace(-1, 1, 150)


def logistic(runs, reduce=last, times=(0, 2), **options):
    return sweep(LOGISTIC, {"beta": 1, "gamma": 1}, {"I": 0.1}, times, runs, reduce, **options)


def exact(rate):
    return rate / (1 + (10 * rate - 1) * np.exp(-2 * rate))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_parameters(n_jobs):
    found = logistic({"beta": RATES}, n_jobs=n_jobs)
    assert list(found.columns) == ["beta", "I", "error"]
    np.testing.assert_allclose(found["I"], exact(RATES), rtol=1e-7)


def test_starts_with_zeros():
    starts = [{"S": s, "I": i} for s in (0, 0.5) for i in (0, 1e-3)]
    found = sweep(SIR, SIR_VALUES, {}, [0, 100], starts, lambda run: run.to_numpy())
    for start, ours in zip(starts, found["result"], strict=True):
        np.testing.assert_allclose(
            ours, independent(SIR, SIR_VALUES, start, [0, 100], atol=1e-40), 1e-6
        )


def test_seasonal_runs_match_an_independent_solver():
    model, years, strengths = (
        models.tumilaar2014_seasonal,
        np.arange(31) * 365,
        np.linspace(0, 0.2, 20),
    )
    found = sweep(model, SEASONAL, NEAR_ENDEMIC, years, {"epsilon": strengths}, last)
    for i in (0, 7, 19):
        expected = independent(model, SEASONAL | {"epsilon": strengths[i]}, NEAR_ENDEMIC, years)
        np.testing.assert_allclose(found.loc[i, model.names].astype(float), expected[-1], 1e-6)


def test_failed_runs_lose_no_other():
    crowding = np.ones(20)
    crowding[[3, 11]] = -50, np.nan
    with pytest.warns(RuntimeWarning, match="2 of 20 runs failed.*'gamma': -50"):
        found = logistic({"gamma": crowding})
    assert "without bound" in found["error"][3] and "finite" in found["error"][11]
    np.testing.assert_allclose(found["I"].drop([3, 11]), exact(1), rtol=1e-7)


def test_a_failing_reduction_loses_no_other():
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        found = logistic({"I": [0, 0.5]}, lambda run: 1 / float(run["I"][0]))
    assert found["result"][1] == 2


def test_a_stiff_run_among_others():
    found = logistic({"beta": [1, 1e9, 1]})
    np.testing.assert_allclose(found["I"], [exact(1), 1e9, exact(1)], rtol=1e-7)


def test_a_misspelled_name_fails_at_once():
    with pytest.raises(ModelError, match="Did you mean beta"):
        logistic({"bta": [1]})


def test_no_runs():
    assert logistic({"beta": []}).empty


def test_growth_gives_the_floquet_exponent():
    model, values = models.tumilaar2014_seasonal, SEASONAL | {"epsilon": 0.16}
    orbit = periodic_orbit(model, values, NEAR_ENDEMIC, 365)
    found = sweep(
        model,
        values,
        orbit.state,
        [0, 40 * 365, 41 * 365],
        [{}],
        lambda run: run["log_growth"].diff().iloc[-1],
        growth=True,
    )
    assert found["result"][0] == pytest.approx(np.log(abs(orbit.multipliers[0])), abs=1e-3)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_runs():
    def peak(count):
        tracemalloc.start()
        runs = {"beta": np.linspace(0.5, 1, count)}
        logistic(runs, lambda run: run["I"].to_numpy()[-2:], np.linspace(0, 1, 2000), n_jobs=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(8)
    assert peak(1280) < 1.5 * peak(512)


def test_on_a_dask_cluster():
    import os

    from distributed import Client

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with Client(**options), joblib.parallel_config(backend="dask"):
        found = logistic({"beta": RATES}, lambda run: {"I": run["I"].iloc[-1], "pid": os.getpid()})
    np.testing.assert_allclose(found["I"], exact(RATES), rtol=1e-7)
    assert os.getpid() not in set(found["pid"])


@slow_on_scipy
def test_runs_whose_digits_are_in_doubt_are_flagged():
    model, runs = models.tumilaar2014_seasonal, {"epsilon": [0.1, 0.6]}
    found = sweep(model, SEASONAL, NEAR_ENDEMIC, np.arange(150) * 365, runs, last, verify=True)
    assert list(found["doubtful_from"].isna()) == [True, False]


def test_a_result_named_error_is_no_failure():
    found = logistic({"beta": [1]}, lambda run: {"error": 0.5})
    assert (found["error_result"][0], found["error"][0]) == (0.5, "")


def test_joblib_still_tells_one_worker_from_no_setting():
    """This rests on `get_active_backend`, which joblib does not promise to keep."""
    assert _configured_jobs() is None
    with joblib.parallel_config(n_jobs=1):
        assert _configured_jobs() == 1


def test_a_model_without_parameters():
    x = sp.Symbol("x")
    table = sweep(Model({x: -x / 2}), {}, {}, [0, 2], {"x": [1, 2]}, lambda r: r["x"].iloc[-1])
    assert table["result"].tolist() == pytest.approx([np.exp(-1), 2 * np.exp(-1)])


def test_a_backend_that_cannot_stream_its_results():
    x, a = sp.symbols("x a")
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        table = sweep(Model({x: -a * x}), {}, {x: 1}, [0, 1], {"a": [1, 2]}, len, engine="scipy")
    assert table["result"].tolist() == [2, 2]
