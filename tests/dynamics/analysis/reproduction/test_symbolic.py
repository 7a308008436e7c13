import pytest
import sympy as sp
from examples import CLOSED_SIR, SIR, E, I, N, R, S, beta, gamma, malaria, mu

from dengue_lib import Model, ModelError, models, reproduction_number
from dengue_lib.dynamics import is_zero, next_generation, reproduction_formula
from dengue_lib.dynamics.analysis.reproduction import symbolic

A, V, L, M, p, k, b = sp.symbols("A V L M p k b")
NEW, BOTH = beta * S * I / (S + E + I + R), (beta * I + b * A) * S
CASES = {
    "SIR": (SIR, beta / (gamma + mu)),
    "SEIR in counts": (
        Model(
            {
                S: b - NEW - mu * S,
                E: NEW - (k + mu) * E,
                I: k * E - gamma * I,
                R: gamma * I - mu * R,
            },
            {E: NEW, I: 0},
        ),
        beta * k / ((k + mu) * gamma),
    ),
    "closed, with any size": (
        Model({S: -NEW, E: NEW - k * E, I: k * E - gamma * I, R: gamma * I}, {E: NEW, I: 0}),
        beta / gamma,
    ),
    "split": (
        Model(
            {S: 1 - S - BOTH, I: p * BOTH - gamma * I, A: (1 - p) * BOTH - mu * A},
            {I: p * BOTH, A: (1 - p) * BOTH},
        ),
        p * beta / gamma + (1 - p) * b / mu,
    ),
    "vaccine": (
        Model(
            {
                S: mu - (mu + p) * S - beta * S * I,
                V: p * S - mu * V - k * beta * V * I,
                I: beta * (S + k * V) * I - gamma * I,
            },
            {I: beta * (S + k * V) * I},
        ),
        beta * (mu + k * p) / (gamma * (mu + p)),
    ),
    "larvae": (
        Model(
            {L: b * M * (1 - L / N) - k * L, M: k * L - mu * M, I: beta * M * I - gamma * I},
            {I: beta * M * I},
        ),
        beta * k * N * (1 - mu / b) / (mu * gamma),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_closed_forms(case):
    model, expected = CASES[case]
    assert is_zero(reproduction_formula(model) - expected)


DIRECT = Model(
    {I: beta * I + b * V - gamma * I, V: k * I - mu * V}, {I: beta * I + b * V, V: k * I}
)
STRAINS = Model({I: beta * I - gamma * I, A: b * A - mu * A}, {I: beta * I, A: b * A})
SOME = {"beta": 0.3, "b": 0.7, "gamma": 0.2, "k": 0.11, "mu": 0.05}


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (malaria()[0], malaria()[1]["low"]),
        (models.pongsumpun2008, models.PONGSUMPUN_VALUES),
        (DIRECT, SOME),
        (STRAINS, SOME),
    ],
)
def test_against_the_numerical_radius(model, values):
    found = reproduction_formula(model).subs({p: values[p.name] for p in model.parameters})
    assert float(found) == pytest.approx(reproduction_number(model, model.select(values)))


def test_F_and_V():
    F, V, state = next_generation(CASES["SEIR in counts"][0])
    assert (sp.Matrix([[0, beta], [0, 0]]), sp.Matrix([[k + mu, 0], [-k, gamma]])) == (F, V)
    assert state == {S: b / mu, E: 0, I: 0, R: 0}


def test_a_closed_population_must_be_given():
    with pytest.raises(ModelError, match="leave S free"):
        reproduction_formula(CLOSED_SIR)
    assert reproduction_formula(CLOSED_SIR, {"S": N}) == beta * N / gamma


def test_several_disease_free_states_are_not_guessed():
    model = Model({S: S * (S - k) * (N - S), I: S * I - I}, {I: S * I})
    with pytest.raises(ModelError, match="several disease-free values"):
        reproduction_formula(model)


def test_time_is_bounded(monkeypatch):
    monkeypatch.setattr(symbolic, "SECONDS", 0.1)
    monkeypatch.setattr(
        symbolic, "symbolic_radius", lambda *_: sp.expand((S + E + I + R + N) ** 200)
    )
    with pytest.raises(ModelError, match="No formula for R0 was found"):
        reproduction_formula(SIR)


def test_rates_that_are_raised_to_a_power():
    new = beta**p * S * I
    model = Model({S: mu**p - new - mu**p * S, I: new - (gamma**p + mu**p) * I}, {I: new})
    assert is_zero(reproduction_formula(model) - beta**p / (gamma**p + mu**p))
