"""The papers' models against independently computed values, and at random values."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

from dengue_lib import equilibria, models, reproduction_number, simulate

CASES = {
    "tumilaar": (models.tumilaar2014, models.TUMILAAR_VALUES | {"c": 0.3}),
    "pongsumpun": (models.pongsumpun2008, models.PONGSUMPUN_VALUES),
    "euler": (models.euler_sis_si, models.euler_sis_si.select(models.EULER_FIGURES[3])),
}


def test_tumilaar():
    values = models.TUMILAAR_VALUES | {"c": 0}
    assert reproduction_number(models.tumilaar2014, values) == pytest.approx(6.10436)
    free, endemic = equilibria(models.tumilaar2014, values)
    np.testing.assert_allclose(free.eigenvalues[[0, 2]], [0.74608, -1.15045], 1e-5)
    np.testing.assert_allclose(
        [*endemic.state.values()], [0.0268488, 1.141372e-4, 4.724014e-4], 2e-6
    )
    np.testing.assert_allclose(endemic.eigenvalues[0], -6.3914e-4 + 9.0853e-3j, 1e-5)
    assert endemic.period == pytest.approx(691.6, abs=0.05)


def test_pongsumpun():
    model, values = CASES["pongsumpun"]
    assert reproduction_number(model, values) ** 2 == pytest.approx(9.596869)
    endemic = equilibria(model, values)[1]
    printed = [0.104486, 0.000175039, 0.00048984, 0.00113983, 0.00159577]
    np.testing.assert_allclose([*endemic.state.values()], printed, 1e-5)
    coefficients = [0.514934, 9.27579e-2, 6.84310e-3, 3.02800e-6, 5.88433e-8]
    np.testing.assert_allclose(np.poly(endemic.eigenvalues)[1:], coefficients, 1e-5)


def test_euler():
    assert reproduction_number(*CASES["euler"]) == pytest.approx(5.1875)
    assert equilibria(*CASES["euler"])[1].state["I"] == pytest.approx(0.312181, abs=5e-7)


@st.composite
def random_cases(draw):
    model, values = CASES[draw(st.sampled_from(sorted(CASES)))]
    values = {name: value * 10 ** draw(st.floats(-1, 1)) for name, value in values.items()}
    for name in {"z", "c", "zeta_h", "zeta_v"} & set(values):
        values[name] = draw(st.floats(0, 1).map(lambda x: round(x, 3)))
    return model, values


@given(random_cases())
def test_an_equilibrium_zeroes_the_equations(case):
    model, values = case
    for point in equilibria(model, values):
        numbers = {s: (point.state | values)[s.name] for s in (*model.states, *model.parameters)}
        for equation in model.equations.values():
            terms = [term.xreplace(numbers) for term in sp.Add.make_args(equation.expand())]
            assert abs(sum(terms)) <= 1e-10 * sum(map(abs, terms))


@given(random_cases())
def test_R0_decides_stability_and_endemicity(case):
    R0 = reproduction_number(*case)
    assume(abs(R0 - 1) > 1e-6)
    assert [e.stable for e in equilibria(*case)] == ([False, True] if R0 > 1 else [True])


@given(random_cases(), st.lists(st.sampled_from([0, 1e-9, 1e-3, 0.3]), min_size=5, max_size=5))
def test_states_stay_in_range(case, shares):
    model, values = case
    run = simulate(
        model, values, dict(zip(model.names, shares, strict=False)), np.arange(0, 3650, 10)
    )
    assert (run >= 0).all(axis=None)
    mosquitoes = [name for name in model.names if name.endswith("_v") or name == "V"]
    for group in (run[mosquitoes], run.drop(columns=mosquitoes)):
        assert group.sum(axis=1).max() <= 1 + 1e-6
