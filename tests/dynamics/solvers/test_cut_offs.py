"""Rates that are zero, or infinite, at the end of a range of temperatures; and the time limit."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad, solve_ivp

from dengue_lib import Model, SolverError, equilibria, reproduction_number, simulate, sweep
from dengue_lib.dynamics import outbreaks
from dengue_lib.dynamics.solvers import time_limit

x, y, a, t = sp.symbols("x y a t")
T = 15 + a * sp.sin(2 * sp.pi * t / 365)
SEASONAL = Model({x: sp.Piecewise((T * (T - 17.05) * sp.sqrt(36 - T), T > 17.05), (0, True)), y: x})


def yearly_inflow(swing):
    first = 365 / (2 * np.pi) * np.arcsin(2.05 / swing)
    rate = sp.lambdify(t, SEASONAL.equations[x].subs(a, swing))
    return quad(rate, first, 365 / 2 - first)[0]


@pytest.mark.parametrize("engine", [None, "scipy"])
def test_a_state_leaves_zero_at_a_rate_that_rises_from_zero(engine):
    run = simulate(SEASONAL, {a: 4}, {x: 0, y: 0}, [0, 20, 730], engine=engine)
    assert run["x"].tolist() == pytest.approx([0, 0, 2 * yearly_inflow(4)], rel=1e-7)


def test_a_sweep_across_the_cut_off():
    table = sweep(SEASONAL, {}, {x: 0, y: 0}, [0, 365], {"a": [1, 3]}, lambda r: r.max(), n_jobs=1)
    assert table["x"].tolist() == pytest.approx([0, yearly_inflow(3)], rel=1e-7)


@pytest.mark.parametrize("power", [0.5, 1, 4])
def test_an_infinite_loss_empties_its_state(power):
    loss = sp.Piecewise((a / (10 - t), t < 10), (1, True))  # x = (1 - t/10)^a
    run = simulate(Model({x: -loss * x, y: x}), {a: power}, {x: 1, y: 0}, [0, 5, 10, 12])
    assert run["x"].tolist() == pytest.approx([1, 0.5**power, 0, 0], rel=1e-6, abs=0)
    assert run["y"].iloc[-1] == pytest.approx(10 / (power + 1), rel=1e-6)


def test_an_infinite_loss_just_after_a_switch():
    loss = sp.Piecewise((1 / (t - 10), t > 10), (0, True))
    run = simulate(Model({x: -loss * x, y: x}), {}, {x: 1, y: 0}, [0, 12])
    assert run.iloc[-1].tolist() == pytest.approx([0, 10], rel=1e-6, abs=0)


def test_an_infinite_growth_is_refused():
    gain = sp.Piecewise((1 / (10 - t), t < 10), (0, True))
    with pytest.raises(SolverError, match="infinite at t = 10"):
        simulate(Model({x: gain * x}), {}, {x: 1}, [0, 12])


@pytest.mark.parametrize("rate", [-a * x, -sp.Min(x, a), -x * sp.Heaviside(t - a)])
def test_a_run_stops_at_the_limit_of_time(rate, monkeypatch):
    monkeypatch.setattr(time_limit, "SECONDS", -1)
    with pytest.raises(SolverError, match="its limit of"):
        simulate(Model({x: rate}), {a: 1}, {x: 2}, [0, 3], engine="scipy")
    with pytest.warns(RuntimeWarning, match="its limit of"):
        sweep(Model({x: rate}), {}, {x: 2}, [0, 3], {"a": [1]}, len, n_jobs=1, engine="scipy")


S, I, R, k = sp.symbols("S I R k")
# Each rate of treatment has a branch without a value where it is not in force; and in plain Python.
IDLE = {
    "root": (
        sp.Piecewise((I * sp.sqrt(I - 50), I > 50), (0, True)),
        lambda i: i * max(i - 50, 0) ** 0.5,
    ),
    "max": (I * sp.sqrt(sp.Max(0, I - 50)), lambda i: i * max(i - 50, 0) ** 0.5),
    "else": (sp.Piecewise((0, I <= 50), ((I - 50) ** 1.5, True)), lambda i: max(i - 50, 0) ** 1.5),
    "overflow": (
        sp.Piecewise((I * sp.exp(1000 - 10 * I), I > 100), (I, True)),
        lambda i: i * np.exp(1000 - 10 * max(i, 100)),
    ),
    "parameter": (sp.Piecewise((I / k, k > 0), (I, True)), lambda i: i),
}


def treated(rate):
    new = 0.9 * S * I / 1000
    rates = {S: 20 - new - S / 50, I: new - I / 10 - rate / 100, R: I / 10 + rate / 100 - R / 50}
    model = Model(rates, {I: new})
    return model, model.select({"k": 0})


def by_hand(plain, start):
    def rates(_, x):
        new, cured = 0.9 * x[0] * x[1] / 1000, plain(x[1]) / 100
        return [20 - new - x[0] / 50, new - 0.1 * x[1] - cured, x[1] / 10 + cured - x[2] / 50]

    return solve_ivp(rates, (0, 60), start, rtol=1e-11, atol=1e-11).y[:, -1]


@pytest.mark.parametrize(("rate", "plain"), IDLE.values(), ids=IDLE)
def test_a_branch_that_is_not_in_force_has_no_effect(rate, plain):
    (model, values), start = treated(rate), {"S": 990, "I": 10, "R": 0}
    run = simulate(model, values, start, [0, 60])
    assert run.iloc[-1].tolist() == pytest.approx(by_hand(plain, [990, 10, 0]), rel=1e-6)
    R0 = 0.9 / (0.1 + plain(1) / 100)
    assert reproduction_number(model, values) == pytest.approx(R0)
    assert equilibria(model, values)[0].eigenvalues[0].real == pytest.approx(0.9 - 0.9 / R0)
    histories = outbreaks(model, values, start, runs=20, horizon=60, seed=0)
    ends = [history.states["R"].iloc[-1] for history in histories]
    assert np.mean(ends) == pytest.approx(run["R"].iloc[-1], rel=0.05)


def test_a_condition_that_has_no_value_in_an_idle_branch():
    inner = sp.Piecewise((I, sp.sqrt(I - 50) > 2), (0, True))
    model, values = treated(sp.Piecewise((inner, I > 50), (0, True)))
    run = simulate(model, values, {"S": 990, "I": 10, "R": 0}, [0, 60])
    expected = by_hand(lambda i: i * (i > 54), [990, 10, 0])
    assert run.iloc[-1].tolist() == pytest.approx(expected, rel=1e-6)


def test_a_branch_in_force_without_a_value_is_refused():
    model, values = treated(sp.Piecewise((sp.sqrt(I - 80), I > 50), (0, True)))
    with pytest.raises(SolverError, match="undefined"):
        simulate(model, values, {"S": 990, "I": 10, "R": 0}, [0, 60])


@pytest.mark.parametrize("f", [sp.LambertW(x), sp.besseli(0, x), sp.lowergamma(2.5, x)], ids=str)
def test_a_special_function_beside_a_switch(f):
    rate = 1 - sp.Piecewise((1.5, x > 0.5), (1, True)) * x - f / 10
    slope = sp.lambdify(x, rate, "mpmath")
    right = solve_ivp(lambda _, z: [float(slope(z[0]))], (0, 2), [0.1], rtol=1e-9, atol=1e-12)
    found = simulate(Model({x: rate}), {}, {x: 0.1}, [0, 2])["x"].iloc[-1]
    assert found == pytest.approx(right.y[0, -1], rel=1e-5)
