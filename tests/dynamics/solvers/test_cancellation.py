"""Rates that lose their digits in floats give the right answer, or a warning that says so."""

import pytest
import sympy as sp
from examples import I, S, t

from dengue_lib import AccuracyWarning, Model, simulate, sweep


def last_prevalence(force, start, days):
    model = Model({S: -force * S, I: force * S - 0.2 * I})
    return simulate(model, {}, {"S": 0.999, "I": start}, range(days + 1))["I"].iloc[-1]


def test_the_logarithm_of_one_plus_a_tiny_state():
    """The reference is from DOP853 on the logarithms of the states, with log1p."""
    found = last_prevalence(2 * sp.log(1 + I / 4), 0.001, 365)
    assert found == pytest.approx(3.5466856e-22, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    "force",
    [
        sp.sqrt(1 + I) - 1,
        sp.log(4 + I) - sp.log(4),
        1 - 0.7**I,
        (sp.sqrt(1 + I) - 1) * sp.Piecewise((1, t < 3), (0.8, True)),
        sp.Min(sp.sqrt(1 + I) - 1, 0.1),
    ],
)
def test_a_rate_that_every_run_rounds_to_zero_is_named(force):
    with pytest.warns(AccuracyWarning, match="terms cancel in a rate"):
        last_prevalence(force, 1e-30, 10)


def test_a_verified_sweep_doubts_only_the_runs_in_which_terms_cancel():
    force = sp.sqrt(1 + I) - 1
    model = Model({S: -force * S, I: force * S - 0.2 * I})
    found = sweep(model, {}, {"S": 0.9}, range(11), {"I": [1e-30, 0.1]}, len, verify=True)
    assert found["doubtful_from"].isna().tolist() == [False, True]


def test_a_switch_at_one_of_the_times_is_no_cancellation():
    found = last_prevalence(I / (1 + I) * sp.Piecewise((1, t < 7), (0, True)), 1e-30, 7)
    assert found == pytest.approx(1e-30 * float(sp.exp(7 * (0.999 - 0.2))), rel=1e-6, abs=0)


def test_the_same_rate_without_the_difference():
    found = last_prevalence(I / (sp.sqrt(1 + I) + 1), 1e-30, 10)
    assert found == pytest.approx(1e-30 * float(sp.exp(10 * (0.999 / 2 - 0.2))), rel=1e-6, abs=0)
