"""Equilibria, R0 and elasticities against closed forms and a published model."""

import re

import numpy as np
import pytest
import sympy as sp
from examples import (
    CLOSED_SIR,
    SEASONAL,
    SIR,
    SIR_VALUES,
    E,
    I,
    R,
    S,
    age_groups,
    beta,
    gamma,
    malaria,
    mu,
)

from dengue_lib import (
    AccuracyWarning,
    Model,
    ModelError,
    elasticities,
    equilibria,
    models,
    reproduction_number,
)
from dengue_lib.dynamics import change_variables


def states(model, values, **options):
    return np.array([list(e.state.values()) for e in equilibria(model, values, **options)])


def test_sir():
    R0 = 0.5 / 0.1001
    assert reproduction_number(SIR, SIR_VALUES) == pytest.approx(R0, rel=1e-12)
    np.testing.assert_allclose(states(SIR, SIR_VALUES), [[1, 0], [1 / R0, 2e-4 * (R0 - 1)]], 1e-12)
    free, endemic = equilibria(SIR, SIR_VALUES)
    assert (free.stable, free.endemic, endemic.stable, endemic.endemic) == (
        False,
        False,
        True,
        True,
    )
    np.testing.assert_allclose(free.eigenvalues, [0.3999, -1e-4])
    frequency = np.sqrt(1e-4 * 0.1001 * (R0 - 1) - (1e-4 * R0 / 2) ** 2)
    assert (free.period, endemic.period) == (None, pytest.approx(2 * np.pi / frequency))
    expected = {"beta": 1, "gamma": -0.1 / 0.1001, "mu": -1e-4 / 0.1001}
    assert elasticities(SIR, SIR_VALUES).to_dict() == pytest.approx(expected)


@pytest.mark.parametrize(("R0", "count"), [(0, 1), (1 - 1e-7, 1), (1, 1), (1 + 1e-7, 2), (1e7, 2)])
def test_at_and_around_the_threshold(R0, count):
    assert len(equilibria(SIR, SIR_VALUES | {"beta": 0.1001 * R0})) == count


@pytest.mark.parametrize(
    ("setting", "R0", "published", "sensitivity"),
    [
        ("high", 4.4402, ".0059 .16 .77 490 .15 .11 4850", [0.80, 0.50, -0.39, -0.30]),
        ("low", 1.1267, ".0029 .080 .10 578 .024 .016 2425", [0.76, 0.50, -0.46, -0.43]),
    ],
)
def test_published_malaria_model(setting, R0, published, sensitivity):
    model, settings = malaria()
    values = settings[setting]
    assert reproduction_number(model, values) == pytest.approx(R0, abs=5e-5)
    found = equilibria(model, values)
    assert sorted(e.state["S_v"] > 0 for e in found if not e.endemic) == [False, True]
    (endemic,) = [e for e in found if e.stable]
    x = np.array(list(endemic.state.values()))
    N_h, N_v = x[:4].sum(), x[4:].sum()
    for ours, text in zip([*x[1:4] / N_h, N_h, *x[5:] / N_v, N_v], published.split(), strict=True):
        assert round(ours, len(text.partition(".")[2])) == float(text)
    ours = elasticities(model, values)[["sigma_v", "beta_hv", "psi_v", "gamma"]]
    assert list(ours.round(2)) == sensitivity


@pytest.mark.parametrize("function", [reproduction_number, equilibria, elasticities])
def test_closed_sir_asks_which_state(function):
    with pytest.raises(ModelError, match="form a line.*disease_free="):
        function(CLOSED_SIR, {"beta": 5e-4, "gamma": 0.1})


def test_closed_sir_when_told():
    values, which = {"beta": 5e-4, "gamma": 0.1}, {"S": 1000}
    assert reproduction_number(CLOSED_SIR, values, disease_free=which) == pytest.approx(5)
    assert states(CLOSED_SIR, values, disease_free=which).tolist() == [[1000, 0, 0]]
    ours = elasticities(CLOSED_SIR, values, disease_free=which)
    assert ours.to_dict() == pytest.approx({"beta": 1, "gamma": -1})


@pytest.mark.parametrize("size", [1, 2e8])
def test_conserved_total_that_was_not_eliminated(size):
    total = S + I + R
    new = beta * S * I / total
    model = Model(
        {S: mu * total - new - mu * S, I: new - (gamma + mu) * I, R: gamma * I - mu * R}, {I: new}
    )
    R0 = 0.5 / 0.1001
    assert reproduction_number(model, SIR_VALUES) == pytest.approx(R0)  # the same for any size
    free, endemic = equilibria(model, SIR_VALUES, disease_free={"S": size})
    expected = {"S": size / R0, "I": size * 2e-4 * (R0 - 1), "R": size * 0.2 * (R0 - 1)}
    assert endemic.state == pytest.approx(expected)
    assert (free.stable, endemic.stable, len(endemic.eigenvalues)) == (False, True, 2)


@pytest.mark.parametrize("b", [0.99999, 0.9, 0.7205, 0.7])
def test_backward_bifurcation(b):
    """SIS with saturating treatment: b (1 - I) = 0.1 + 0.9 / (1 + 10 I) is a quadratic."""
    new = beta * (1 - I) * I
    model = Model({I: new - 0.1 * I - 0.9 * I / (1 + 10 * I)}, {I: new})
    assert reproduction_number(model, {"beta": b}) == pytest.approx(b)
    expected = np.sort(np.roots([-10 * b, 9 * b - 1, b - 1]))
    found = equilibria(model, {"beta": b})
    np.testing.assert_allclose([e.state["I"] for e in found], [0, *expected], rtol=1e-8)
    assert [e.stable for e in found] == [True, False, True]


def test_backward_bifurcation_in_the_malaria_model():
    model, settings = malaria()
    values = settings["low"] | {"delta": 3.4e-3}
    values["beta_hv"] *= (0.95 / reproduction_number(model, values)) ** 2
    low, high = [e for e in equilibria(model, values) if e.endemic]
    assert sorted([low.stable, high.stable]) == [False, True]
    for point in (low, high):
        numbers = {s: (point.state | values)[s.name] for s in (*model.states, *model.parameters)}
        assert max(abs(f.subs(numbers)) for f in model.equations.values()) < 1e-10


def test_vertical_transmission():
    p = sp.Symbol("p")
    model = Model(
        {
            S: mu - p * mu * I - beta * S * I - mu * S,
            I: beta * S * I - gamma * I - (1 - p) * mu * I,
        },
        {I: beta * S * I + p * mu * I},
    )
    values = {"beta": 0.3, "gamma": 0.1, "mu": 0.1, "p": 0.5}
    assert reproduction_number(model, values) == pytest.approx(0.35 / 0.2)


def test_exponential_incidence():
    new = S * (1 - sp.exp(-beta * I))
    model = Model({S: 1 - new - S, I: new - gamma * I}, {I: new})
    values = {"beta": 4 * np.log(2), "gamma": 4 / 3}  # so that I = 1/4 and S = 2/3
    assert reproduction_number(model, values) == pytest.approx(3 * np.log(2))
    np.testing.assert_allclose(states(model, values), [[1, 0], [2 / 3, 1 / 4]])


def test_five_strains_in_twelve_states():
    Es, Is, betas = sp.symbols("E1:6"), sp.symbols("I1:6"), sp.symbols("beta1:6")
    total = S + R + sum(Es) + sum(Is)
    new = {e: b * S * i / total for e, i, b in zip(Es, Is, betas, strict=True)}
    equations = {S: 10 - sum(new.values()) - mu * S, R: gamma * sum(Is) - mu * R}
    for e, i in zip(Es, Is, strict=True):
        equations |= {e: new[e] - (0.2 + mu) * e, i: 0.2 * e - (gamma + mu) * i}
    model = Model(equations, new | dict.fromkeys(Is, 0))
    rates = [0.05, 0.2, 0.6, 0.3, 0.4]
    values = {"mu": 1e-4, "gamma": 0.1} | dict(zip(betas, rates, strict=True))
    R0 = np.array(rates) * 0.2 / 0.2001 / 0.1001
    assert reproduction_number(model, values) == pytest.approx(R0.max())
    found = equilibria(model, values)
    np.testing.assert_allclose([e.state["S"] for e in found], 1e5 / np.r_[1, np.sort(R0)[1:]])
    assert [e.stable for e in found] == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("equations", "new", "message"),
    [
        ({S: 1 - S, I: 0.1 + S * I - I}, {I: S * I}, "no disease-free state: I changes"),
        ({S: 1 - S * I, I: S * I - I}, {I: S * I}, "no disease-free state.*never settles"),
        ({S: 1 - S, E: S * I - E, I: E - I}, {E: S * I}, "missing from new_infections"),
        ({S: 1 - S, E: S * I - E, R: E - R, I: E + R - I}, {E: S * I, I: 0}, "^R flows into I"),
        ({S: 1 - S - S * I, I: S * I}, {I: S * I}, "would not empty"),
        ({S: 1 - S, I: S * I - I}, None, "needs to know the new infections"),
        ({S: S * (S - 1) * (2 - S), I: S * I - I}, {I: S * I}, "several disease-free states"),
    ],
)
def test_models_without_an_R0(equations, new, message):
    with pytest.raises(ModelError, match=message):
        reproduction_number(Model(equations, new), {})


def test_forced_model_has_equilibria_only_without_forcing():
    with pytest.raises(ModelError, match="depends on the time"):
        equilibria(models.tumilaar2014_seasonal, SEASONAL)
    unforced = SEASONAL | {"epsilon": 0}
    assert reproduction_number(models.tumilaar2014_seasonal, unforced) ** 2 == pytest.approx(
        26.08426
    )


def test_each_conserved_population_must_be_given():
    M, V = sp.symbols("M V")
    people, mosquitoes = beta * S * V / (S + I), beta * M * I / (S + I)
    model = Model(
        {
            S: gamma * I - people,
            I: people - gamma * I,
            M: mu * V - mosquitoes,
            V: mosquitoes - mu * V,
        },
        {I: people, V: mosquitoes},
    )
    values = {"beta": 0.3, "gamma": 0.1, "mu": 0.1}
    with pytest.raises(ModelError, match="disease_free={'S': 1000, 'M': 1000}"):
        reproduction_number(model, values, disease_free={"S": 100})
    assert reproduction_number(model, values, disease_free={"S": 100, "M": 400}) == pytest.approx(6)


def test_a_counter_is_set_aside_and_named():
    C = sp.Symbol("C")
    model = Model(SIR.equations | {C: beta * S * I}, SIR.new_infections)
    with pytest.warns(UserWarning, match="NaN: C"):
        free, endemic = equilibria(model, SIR_VALUES)
    assert free.state == {"S": pytest.approx(1), "I": 0, "C": 0}
    assert endemic.state == pytest.approx({"S": 0.2002, "I": 7.99001e-4, "C": np.nan}, nan_ok=True)
    assert endemic.stable


def test_endemic_is_unknown_without_infected_states():
    assert [e.endemic for e in equilibria(Model(SIR.equations), SIR_VALUES)] == [None, None]


def test_a_state_that_is_empty_by_cancellation():
    ill = 1 - S - R
    model = Model({S: mu - beta * S * ill - mu * S, R: gamma * ill - mu * R})
    expected = [[1, 0], [0.2002, 0.7998 / 1.001]]
    np.testing.assert_allclose(states(model, SIR_VALUES), expected, 1e-9)


def test_a_list_that_fails_the_index_test_is_announced(monkeypatch):
    from dengue_lib.dynamics.analysis.equilibria import roots

    distinct = roots._distinct
    monkeypatch.setattr(roots, "_recent", {})
    monkeypatch.setattr(
        roots, "_distinct", lambda found: [r for r in distinct(found) if not r.x[1]]
    )
    with pytest.warns(AccuracyWarning, match="may be missing"):
        equilibria(SIR, SIR_VALUES)


def test_a_population_that_never_settles_is_announced():
    model = Model({S: S - S * I, I: S * I - I}, {I: S * I})
    with pytest.warns(AccuracyWarning, match="leaves its disease-free state"):
        reproduction_number(model, {})


def test_elasticities_at_a_corner_are_announced():
    model = Model({I: beta * I - I, E: gamma * E - E}, {I: beta * I, E: gamma * E})
    with pytest.warns(AccuracyWarning, match="corner"):
        elasticities(model, {"beta": 2, "gamma": 2})


@pytest.mark.parametrize(
    ("R0", "expected"),
    [(0.95, [12.883, 21.483]), (0.97, [8.164, 21.692]), (0.999, [0.297, 21.803])],
)
def test_the_saddle_of_the_malaria_model(R0, expected):
    model, settings = malaria()
    values = settings["low"] | {"delta": 2e-3, "rho": 1.1e-2, "beta_hv": R0**2 * 0.029157423}
    assert [round(e.state["I_h"], 3) for e in equilibria(model, values) if e.endemic] == expected


def test_the_malaria_model_in_fractions():
    model, settings = malaria()
    (_, *people), (_, *mosquitoes) = model.states[:4], model.states[4:]
    N_h, N_v = sum(model.states[:4]), sum(model.states[4:])
    scaled = {sp.Symbol(f"{x}/N"): x / (N_h if x in people else N_v) for x in people + mosquitoes}
    infected = dict.fromkeys(scaled, 0)
    scaled |= {sp.Symbol("N_h"): N_h, sp.Symbol("N_v"): N_v}
    found = equilibria(Model(change_variables(model.equations, scaled), infected), settings["low"])
    assert [round(e.state["I_h/N"], 3) for e in found if e.stable] == [0.080]


def test_R0_of_many_states():
    model, sizes, radius = age_groups(12)
    values = {"beta": 0.5, "gamma": 0.2, "mu": 0.3}
    assert reproduction_number(model, values, disease_free=sizes) == pytest.approx(2.5 * radius)


def test_an_equilibrium_at_which_a_lone_term_vanishes():
    gompertz = Model({S: S * sp.log(500 / S), I: (S / 100 - 1) * I - I**2})
    np.testing.assert_allclose(states(gompertz, {}), [[500, 4], [500, 0]])


@pytest.mark.parametrize(
    ("ill", "cured"),
    [(sp.Max(I, 0), 2 * I), (I, I + sp.Piecewise((I, I > 0), (0, True))), (abs(I), 2 * I)],
)
def test_a_kink_at_zero_infection(ill, cured):
    model = Model({S: 1 - S - 3 * S * ill, I: 3 * S * ill - cured}, {I: 3 * S * ill})
    assert reproduction_number(model, {}) == pytest.approx(1.5)
    assert [point.stable for point in equilibria(model, {})] == [False, True]


def test_a_jump_at_zero_infection_has_no_R0():
    model = Model({I: 3 * I - I - sp.Piecewise((1, I > 0), (0, True))}, {I: 3 * I})
    with pytest.raises(ModelError, match="no derivative"):
        reproduction_number(model, {})


def test_the_list_shows_itself_as_a_table():
    x = sp.Symbol("x")
    points = equilibria(Model({x: 4 * (1 - x) * x - x}, {x: 4 * (1 - x) * x}), {})
    cells = re.findall(r"<t[dh]>(.+)</t[dh]>", points._repr_html_())[4:]
    assert cells == ["disease-free", "0", "no", "3", "none", "endemic", "0.75", "yes", "-3", "none"]


@pytest.mark.parametrize("recovery", [0, 1])
def test_a_forgotten_infectious_state_is_named(recovery):
    S, I, U, V = sp.symbols("S I U V")
    people = {S: 1 - S - S * V + recovery * I, I: S * V - 2 * I}
    model = Model(people | {U: 1 - U - U * I, V: U * I - V}, {I: S * V})
    with pytest.raises(ModelError, match="^V causes .* V is an infected state that is missing"):
        reproduction_number(model, {})
