import itertools

import numpy as np
import pytest
import sympy as sp
from examples import SIR, I, N, S, beta, gamma, mu
from sympy.polys.matrices import DomainMatrix

from dengue_lib import Model, ModelError
from dengue_lib import dynamics as d

x, y = sp.symbols("x y", positive=True)


def test_is_zero():
    assert d.is_zero(1 / x + 1 / y - (x + y) / (x * y))
    assert not d.is_zero(sp.Matrix([0, x - y]))


@pytest.mark.parametrize(
    ("formula", "proved"),
    [
        ((x + y) ** 2 - x * y, True),
        (-x / (-1 - y), True),
        (sp.S(2), True),
        (x - y, False),
        (-x, False),
        (x - x, False),
        (sp.sin(x), False),
        (x * (x - 1), False),
    ],
)
def test_is_positive(formula, proved):
    assert d.is_positive(formula) is proved


def test_change_variables():
    counts = {S: -beta * S * I / N, I: beta * S * I / N - gamma * I}
    with pytest.warns(UserWarning, match="do not keep S"):
        d.change_variables(counts, {y: I / N}, {S: N - I})
    counts[S] += gamma * I
    assert d.change_variables(counts, {y: I / N}, {S: N - I}) == {
        y: sp.expand(beta * (1 - y) * y - gamma * y)
    }


def test_next_generation_matrix():
    assert d.next_generation_matrix(SIR, {"S": 1, I: 0}) == sp.Matrix([[beta / (gamma + mu)]])


def test_hurwitz_and_jury_agree_with_eigenvalues():
    rng, seen = np.random.default_rng(1), set()
    for size in [2, 3, 4, 5] * 10:
        matrix = rng.integers(-3, 4, (size, size)) - 3 * np.eye(size, dtype=int)
        eigenvalues = np.linalg.eigvals(matrix)
        minors = d.hurwitz_determinants(d.characteristic_coefficients(sp.Matrix(matrix)))
        stable = bool(eigenvalues.real.max() < -1e-6)
        assert all(minor > 0 for minor in minors) == stable
        seen.add(stable)
        if size == 2:
            conditions = d.jury_conditions(sp.Matrix(matrix) / sp.Rational(41, 10))
            assert all(c > 0 for c in conditions) == (abs(eigenvalues).max() < 4.1)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("infected", "point", "message"),
    [
        (("E", "I"), {"S": 1}, "needs a value for R"),
        (("E",), {"S": 1, "R": 0, "I": 0}, "^I causes new infections"),
    ],
)
def test_next_generation_matrix_refuses_half_a_question(infected, point, message):
    E, R = sp.symbols("E R")
    new = beta * S * I / (S + E + I + R)
    equations = {S: -new, R: gamma * I, E: new - mu * E, I: mu * E - gamma * I}
    model = Model(equations, {x: new * int(x == E) for x in sp.symbols(infected)})
    with pytest.raises(ModelError, match=message):
        d.next_generation_matrix(model, {sp.Symbol(name): x for name, x in point.items()})


def test_change_variables_with_a_total_that_varies():
    new = beta * S * I / (S + I)
    counts = {S: x - new - mu * S, I: new - (mu + gamma) * I}
    found = d.change_variables(counts, {y: I / (S + I), N: S + I})
    assert d.is_zero(found[y] - ((beta - gamma) * y * (1 - y) - x * y / N))
    assert d.is_zero(found[N] - (x - mu * N - gamma * y * N))
    with pytest.raises(ModelError, match="do not determine"):
        d.change_variables(counts, {y: I / (S + I)})


def test_change_variables_with_the_total_as_a_state():
    found = d.change_variables({N: mu * N, I: -gamma * I}, {y: I / N, N: N})
    assert found == {y: -gamma * y - mu * y, N: mu * N}


def test_a_state_that_is_no_equilibrium_is_announced():
    with pytest.warns(UserWarning, match="no equilibrium"):
        d.next_generation_matrix(SIR, {S: 2})


def host_and_vector(infection, recovery):
    """The Jacobian of a host-vector model with three states, at its endemic state."""
    s, i, v, death, biting = sp.symbols("s i v death biting", positive=True)
    R0, k, M = infection * biting / (death * (recovery + mu)), biting / death, (recovery + mu) / mu
    new = infection * s * v
    rates = [mu * (1 - s) - new, new - (recovery + mu) * i, biting * (1 - v) * i - death * v]
    prevalence = (R0 - 1) / (k + M * R0)
    endemic = {s: 1 - M * prevalence, i: prevalence, v: k * prevalence / (1 + k * prevalence)}
    return sp.Matrix(rates).jacobian([s, i, v]).subs(endemic)


@pytest.mark.parametrize(
    ("infection", "recovery"),
    [(beta * x * y / (N + S), gamma), (beta, 0.14), (beta + sp.sqrt(mu + x), gamma)],
    ids=["many symbols", "a float", "a root"],
)
def test_routh_hurwitz_at_an_endemic_state(infection, recovery):
    J = host_and_vector(infection, recovery)
    point = {symbol: sp.Rational(n + 2, 7) for n, symbol in enumerate(sp.ordered(J.free_symbols))}
    _, a1, a2, a3 = np.poly(np.array(J.xreplace(point), dtype=float))
    coefficients = d.characteristic_coefficients(J)
    found = [float(f.xreplace(point)) for f in coefficients + d.hurwitz_determinants(coefficients)]
    assert found == pytest.approx([a1, a2, a3, a1, a1 * a2 - a3, a3 * (a1 * a2 - a3)])


def test_floats_on_which_sympys_division_never_ends(monkeypatch):
    """The Ross-Macdonald model at its endemic state."""
    monkeypatch.setattr("dengue_lib.dynamics.analysis.proofs.expansion.SECONDS_WITH_FLOATS", 0.5)
    m, a, c, death = 2.3, 0.33, 0.4, 0.071
    R0 = m * a * a * beta * c / (gamma * death)
    rates = [m * a * beta * y * (1 - x) - gamma * x, a * c * x * (1 - y) - death * y]
    endemic = {x: (R0 - 1) / (R0 + a * c / death), y: (R0 - 1) / (R0 + m * a * beta / gamma)}
    J, point = sp.Matrix(rates).jacobian([x, y]).subs(endemic), {beta: 0.5, gamma: 0.1}
    found = [float(f.subs(point)) for f in d.characteristic_coefficients(J)]
    assert found == pytest.approx(np.poly(np.array(J.subs(point), dtype=float))[1:])


def test_small_results_keep_the_form_that_sympy_gives():
    J = host_and_vector(beta, sp.Rational(1, 7))
    exact = DomainMatrix.from_Matrix(J)
    assert d.characteristic_coefficients(J) == [*map(exact.domain.to_sympy, exact.charpoly()[1:])]


def test_hurwitz_determinants_of_polynomials_with_floats():
    coefficients = d.characteristic_coefficients(sp.diag(-x - 0.14, -x - y, -y - 0.3, -x, -y))
    roots = [1.14, 3, 2.3, 1, 2]  # by Orlando's formula, the fourth is the product of their sums
    fourth = d.hurwitz_determinants(coefficients)[3].subs({x: 1, y: 2})
    assert fourth == pytest.approx(np.prod([a + b for a, b in itertools.combinations(roots, 2)]))
