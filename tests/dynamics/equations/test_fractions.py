"""Counts divided by the size at which each population rests, against sizes worked by hand."""

import pytest
import sympy as sp

from dengue_lib import Model, ModelError
from dengue_lib.dynamics import in_fractions, is_zero

S, I, A, B, mu, beta, d, K, N, t = sp.symbols("S I A B mu beta d K N t", positive=True)
NEW = beta * S * I


@pytest.mark.parametrize(
    ("changes", "size", "dropped"),
    [
        ({}, B / mu, True),
        ({I: NEW - (mu + d) * I}, B / mu, False),
        ({A: B - d * A, S: d * A / 2 - NEW - mu * S}, B / d + B / (2 * mu), False),
        ({S: B * (1 + sp.sin(t)) - NEW - mu * S}, B / mu, False),
        ({S: B * (S + I) * (1 - (S + I) / K) - NEW + mu * I}, K, True),
        ({S: B - NEW - (mu + d) * S, I: NEW + d * S - mu * I}, B / mu, True),
        ({S: mu * I - NEW}, N, True),
    ],
    ids=["plain", "deaths", "a stage", "seasons", "logistic", "imports", "closed"],
)
def test_the_size_follows_the_equations(changes, size, dropped):
    counts = Model({S: B - NEW - mu * S, I: NEW - mu * I} | changes, {I: NEW})
    model, sizes = in_fractions(counts, counts.states, drop=[S], otherwise=[N])
    assert is_zero(sizes[I] - size) and (S not in model.states) == dropped
    assert is_zero(model.new_infections[I] - beta * size * I * (1 - I if dropped else S))


def test_refusals():
    closed = Model({S: mu * I - NEW, I: NEW - mu * I}, {I: NEW})
    with pytest.raises(ModelError, match="rests at no one size"):
        in_fractions(closed, [S, I])
    with pytest.raises(ModelError, match="each of the states S, I in one population"):
        in_fractions(closed, [S], [S])


CLOSED = Model({S: mu * I - NEW, I: NEW - mu * I}, {I: NEW}, where={N: S + I})
GROWING = Model({S: B * N - NEW / N, I: NEW / N - d * I}, {I: NEW / N}, where={N: S + I})


@pytest.mark.parametrize(
    ("counts", "options", "message"),
    [
        (GROWING, dict(otherwise=[N]), "The total N varies"),
        (GROWING, dict(otherwise=[S + I], names={S: A, I: K}), r"The total I \+ S varies"),
        (GROWING, dict(otherwise=[K * sp.exp(B * t)]), "varies"),
        (CLOSED, dict(otherwise=[S + I]), r"give it a symbol, as in otherwise=\[N\]"),
        (CLOSED, dict(otherwise=[0]), "give a positive constant"),
        (CLOSED, dict(otherwise=[2 * S + 2 * I]), "give it a symbol"),
        (CLOSED, dict(otherwise=[N], names={S: mu}, drop=[S]), "mu would mean two things"),
        (CLOSED, dict(otherwise=[N], names={I: beta}), "beta would mean two things"),
        (CLOSED, dict(otherwise=[K], names={I: K}), "K would mean two things"),
        (CLOSED, dict(otherwise=[N], names={I: S}), "S would mean two things"),
        (CLOSED, dict(otherwise=N), r"as in otherwise=\[N\]"),
        (CLOSED, dict(otherwise=["N"]), r"as in otherwise=\[N\]"),
        (CLOSED, dict(otherwise=[N], drop=S), "a list of symbols"),
        (CLOSED, dict(otherwise=[N], drop=["S"]), "a list of symbols"),
        (CLOSED, dict(otherwise=[N], names={I: "i"}), "symbols, not text"),
        (CLOSED, dict(otherwise=[N], using={"mu": d}), "symbols, not text"),
    ],
)
def test_what_would_be_wrong_is_refused_by_name(counts, options, message):
    with pytest.raises(ModelError, match=message):
        in_fractions(counts, [S, I], **options)


@pytest.mark.parametrize("total", [N, S + I])
def test_a_sum_of_states_that_stays_constant_and_cancels_is_a_total(total):
    shared = Model({S: mu * I - NEW / N, I: NEW / N - mu * I}, where={N: S + I})
    model, _ = in_fractions(shared, [S, I], otherwise=[total], drop=[S])
    assert is_zero(model.equations[I] - (beta * I * (1 - I) - mu * I))


@pytest.mark.parametrize(("death", "recovery"), [(0.01, 0.1), (3.91e-5, 1 / 14), (1 / 25550, 0.3)])
@pytest.mark.parametrize("deadly", [0, 1e-9])
def test_decimal_rates_drop_a_state_only_if_the_total_holds(death, recovery, deadly):
    leaving = (recovery + death + deadly) * I
    equations = {S: 10 - NEW - death * S, I: NEW - leaving, A: recovery * I - death * A}
    counts = Model(equations, {I: NEW})
    assert (A in in_fractions(counts, [S, I, A], drop=[A])[0].states) == bool(deadly)


def test_states_may_come_as_a_matrix():
    counts = Model({S: B - NEW - mu * S, I: NEW - mu * I}, {I: NEW})
    model, _ = in_fractions(counts, sp.Matrix([S, I]), drop=sp.Matrix([S]))
    assert is_zero(model.equations[I] - (beta * B / mu * I * (1 - I) - mu * I))
