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
