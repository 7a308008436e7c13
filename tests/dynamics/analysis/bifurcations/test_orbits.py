import numpy as np
import pytest
import sympy as sp
from examples import NEAR_ENDEMIC, SEASONAL, I, beta, t

from dengue_lib import Model, ModelError, SolverError, models
from dengue_lib.dynamics import cycle_length, period_doubling, periodic_orbit


def test_orbit_of_a_linear_equation():
    """I' = 2 + sin t - beta I has the orbit 2 / beta + (beta sin t - cos t) / (1 + beta^2)."""
    orbit = periodic_orbit(Model({I: 2 + sp.sin(t) - beta * I}), {"beta": 0.5}, {"I": 1}, 2 * np.pi)
    assert orbit.state == pytest.approx({"I": 4 - 1 / 1.25})
    np.testing.assert_allclose(orbit.multipliers, [np.exp(-np.pi)], 1e-6)
    assert orbit.stable


@pytest.mark.parametrize(
    ("between", "expected"), [((0, 1), 0.162725), ((0.2, 0), 0.162725), ((0, 0.16), None)]
)
def test_period_doubling(between, expected):
    found = period_doubling(
        models.tumilaar2014_seasonal, SEASONAL, NEAR_ENDEMIC, 365, "epsilon", between
    )
    assert found == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize(
    ("samples", "length"), [([1] * 6, 1), ([1, 2] * 3, 2), ([1, 2, 1, 3] * 2, 4), (range(9), None)]
)
def test_cycle_length(samples, length):
    assert cycle_length(samples) == length


@pytest.mark.parametrize("period", [1, 360, 365.25, 0])
def test_the_period_must_be_the_forcings(period):
    with pytest.raises(ModelError, match="period"):
        periodic_orbit(models.tumilaar2014_seasonal, SEASONAL, NEAR_ENDEMIC, period)


@pytest.mark.parametrize("guess", [{"x": 2.0, "y": 1.5}, {"x": 1.1, "y": 2.4}])
def test_a_cycle_without_forcing_is_not_called_absent(guess):
    """The Brusselator has a stable cycle around its unstable equilibrium (1, 2.5)."""
    x, y = sp.symbols("x y")
    model = Model({x: 1 + x**2 * y - 3.5 * x, y: 2.5 * x - x**2 * y})
    with pytest.raises(SolverError, match="needs seasonal forcing"):
        periodic_orbit(model, {}, guess, 5)
    assert not periodic_orbit(model, {}, {"x": 1, "y": 2.5}, 5).stable
