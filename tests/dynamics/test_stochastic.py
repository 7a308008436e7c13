import numpy as np
import pytest
from examples import CLOSED_SIR, I, S, beta, gamma

from dengue_lib import Model, ModelError
from dengue_lib.dynamics import outbreak_probability, outbreaks
from dengue_lib.dynamics.solvers import stochastic

VALUES, START = {"beta": 1e-3, "gamma": 0.25}, {"S": 1000, "I": 1, "R": 0}


@pytest.mark.parametrize(
    ("S0", "I0", "chance"), [(1000, 1, 0.75), (1000, 2, 15 / 16), (250, 1, 0), (10, 1, 0)]
)
def test_outbreak_probability(S0, I0, chance):
    assert outbreak_probability(CLOSED_SIR, VALUES, START | {"S": S0, "I": I0}) == pytest.approx(
        chance
    )


def test_runs_match_theory():
    runs = outbreaks(CLOSED_SIR, VALUES, START, runs=400, horizon=500, seed=1)
    sizes = np.array([run.states["R"].iloc[-1] for run in runs])
    assert (sizes > 100).mean() == pytest.approx(0.75, abs=0.07)
    assert sizes[sizes > 100].mean() == pytest.approx(980.2, rel=0.005)  # z = 1 - exp(-4 z)
    for run in runs:
        assert (run.states.sum(axis=1) == 1001).all()
        assert list(run.states.index[run.states["I"] == 0]) == [run.extinct_at]


def test_seed_and_horizon():
    def run(seed):
        return outbreaks(CLOSED_SIR, VALUES, START | {"I": 50}, runs=1, horizon=5, seed=seed)[0]

    assert run(1).states.equals(run(1).states) and not run(1).states.equals(run(2).states)
    assert (run(1).extinct_at, len(run(1).states)) == (None, 6)


def test_work_is_bounded(monkeypatch):
    monkeypatch.setattr(stochastic, "MOST_EVENTS", 500)
    assert 0 < len(outbreaks(CLOSED_SIR, VALUES, START, runs=100, horizon=500, seed=1)) < 100


def test_other_rate_laws_are_refused():
    new = beta * S * I / (S + I)
    with pytest.raises(ModelError, match="not a constant times distinct states"):
        outbreak_probability(
            Model({S: -new, I: new - gamma * I}, {I: new}), VALUES, {"S": 9, "I": 1}
        )
