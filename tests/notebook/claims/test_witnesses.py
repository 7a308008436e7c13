import random
import re

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import linprog

from dengue_lib.dynamics.analysis.proofs import inequalities
from dengue_lib.notebook import Exists, Parameter
from dengue_lib.notebook.claims.domain import use_ranges
from dengue_lib.notebook.claims.witnesses import find_point

beta, gamma, mu, p = sp.symbols("beta gamma mu p", positive=True)
u, v, w = sp.symbols("u v w", real=True)
m, n = sp.symbols("m n", integer=True)
z, days = sp.symbols("z days")
R0 = beta / (gamma + mu)


@pytest.fixture(autouse=True)
def table(no_table):
    share = Parameter("p", 0.5, "share", "", "[0, 1]")
    use_ranges([share, Parameter("days", 5, "length", "", "(0, 10)", integer=True)])


def seen(example):
    return Exists("x", example).rows[0][2]


@pytest.mark.parametrize(
    "condition",
    [
        (beta > 1) & (beta < 1 + 1e-12),
        (R0 > 1) & (R0 < 1.0001) & (beta > 1000) & (mu < 1e-5),
        sp.Eq(beta, 2 * gamma) & (gamma > 50),
        sp.Eq(u**2 + v**2, 1) & sp.Eq(u, v),
        sp.Eq(u**2 + v**2, 4) & sp.Eq((u - 1) ** 2 + v**2, 3),
        sp.Eq(z**2, -1),
        ~((u > 0) | (u < -1e-3)),
        sp.Eq(7 * n, 11 * m + 1) & (n > 100),
        sp.Symbol("q", negative=True) > -1e-15,
        abs(u - 100) < 1e-6,
        (u - 30) ** 2 + (v - 40) ** 2 < 0.01,
        (u >= sp.pi) & (u <= sp.pi),
        (sp.exp(beta) > 1000) & (sp.exp(beta) < 1000.001),
        1 / (1 - p) > 1e6,
        sp.Contains(u, sp.Interval(3, 4)) & (u > 3.99),
        sp.Eq(z + gamma + beta * sp.exp(-z * mu), 0),
        sp.Eq(sp.Matrix([u + v, u - v]), sp.Matrix([1, 2])),
    ],
    ids=str,
)
def test_sympy_agrees_that_the_witness_meets_the_condition(condition):
    assert condition.subs(find_point(condition)) is sp.true


@pytest.mark.parametrize(
    "example",
    [
        (beta / gamma > 1) & (beta < gamma),
        (mu < beta) & (beta < 1) & (mu > 1),
        sp.exp(-gamma) > 1,
        p > 1,
        sp.Eq(p, 2),
        days > 9,
        (n > 2.1) & (n < 2.9),
        (u / 3.0 < 1) & (u > 3),
        (u / 0.123456789 < 1) & (u > 0.123456789),
        beta > sp.Symbol("beta"),
        sp.Eq(1 / (1 + 1 / u), 0),
        sp.Eq(sp.exp(u) / u, 0),
        sp.Interval(2, p) * sp.Interval(0, 1),
        sp.Union(sp.Interval(2, p), sp.Interval(p + 2, 1 / (1 + mu))),
        sp.ImageSet(sp.Lambda(u, u**2), sp.Interval(2, p)),
        [p > 2, days < 0],
        sp.Eq(sp.Matrix([1 - beta - beta * mu / 2, beta * mu / 2 - mu]), sp.zeros(2, 1)),
        sp.Eq(sp.Tuple(u + v, u + v), sp.Tuple(1, 2)),
        sp.Q.positive(p - 1),
    ],
    ids=str,
)
def test_without_a_witness_the_verdict_is_undetermined(example):
    assert Exists("x", example).verdict == "undetermined"


def test_the_witness_is_shown_with_all_its_digits():
    assert seen(p >= 1) == r"yes: $\displaystyle p \geq 1$ holds at $\displaystyle p$ = 1"
    assert seen(sp.Interval(1, p)).endswith(r" contains 1 at $\displaystyle p$ = 1")
    shown = re.search(r"= ([\d.]+)$", seen((u > 1) & (u < 1 + 1e-12)))[1]
    assert 0 < sp.Rational(shown) - 1 < 1e-12


def test_a_list_of_conditions_is_warned_of_unless_one_point_meets_them_all():
    assert seen([days > 8, days > 2]).endswith(r"all hold at $\displaystyle days$ = 9")
    with pytest.warns(UserWarning, match="Join them with &"):
        assert seen([p > 2, days > 8]).endswith(r"days > 8$ holds at $\displaystyle days$ = 9")
    for system in ([beta / gamma > 1, beta < gamma], (beta > 0, sp.exp(-gamma) > 1)):
        with pytest.warns(UserWarning, match="Join them with &"):
            seen(system)


def test_a_predicate_has_a_witness():
    point = find_point(sp.Q.positive(beta - gamma))
    assert point[beta] > point[gamma]


def test_the_window_of_a_backward_bifurcation():
    """In an SIS model with a leaky vaccine, the prevalence solves A I**2 + B I + C = 0."""
    use_ranges(
        [Parameter("p", 0.8, "", "", "(0, 1)"), Parameter("mu", 4e-5, "", "", "[1e-5, 1e-4]")]
    )
    given, waning = sp.symbols("alpha omega", positive=True)
    A = beta**2 * (1 - p)
    B = beta * (mu + waning + (1 - p) * (mu + gamma + given - beta))
    C = (mu + gamma) * (mu + waning + given) - beta * (mu + waning + (1 - p) * given)
    point = find_point((B < 0) & (C > 0) & (B**2 > 4 * A * C))
    roots = np.roots([float(x.subs(point)) for x in (A, B, C)])
    assert np.isreal(roots).all() and (roots > 0).all() and 1e-5 <= point[mu] <= 1e-4


@pytest.mark.filterwarnings("error")
def test_what_needs_no_witness_is_shown_as_it_is():
    assert seen(sp.Interval(0, 1)) == r"yes: $\displaystyle \left[0, 1\right]$"
    assert seen(sp.Eq(u, 2)) == r"yes: $\displaystyle u = 2$"
    assert seen([0.5, 2]) == "yes: 0.5, 2"
    assert seen([sp.Eq(u, 1), sp.Eq(u, 2)]).endswith(r"u = 1$, $\displaystyle u = 2$")
    assert "holds" not in seen(sp.Eq(sp.Matrix([u, v]), sp.Matrix([1, 0])))


def test_a_root_without_a_closed_form_is_a_witness():
    final_size = find_point(sp.Eq(p, 1 - sp.exp(-2 * p)))[p]
    assert float(final_size) == pytest.approx(float(1 + sp.LambertW(-2 / sp.E**2) / 2), rel=1e-14)


def test_the_search_ends_at_the_deadline_of_proofs(monkeypatch):
    def never_ends(condition):
        while True:
            pass

    monkeypatch.setattr(inequalities, "SECONDS", 0.01)
    monkeypatch.setattr("dengue_lib.notebook.claims.examples.find_point", never_ends)
    assert Exists("x", u > 1).verdict == "undetermined"


def test_linear_conditions_agree_with_linear_programming():
    """Strict inequalities A x < b can hold exactly if A x + s <= b allows a positive slack s."""
    rng, symbols, outcomes = random.Random(0), [u, v, beta, p], []
    for _ in range(20):
        A = np.array([[rng.randint(-4, 4) for _ in symbols] for _ in range(rng.randint(3, 7))])
        b = np.array([rng.randint(-60, 40) for _ in A])
        condition = sp.And(*(row.dot(symbols) < end for row, end in zip(A, b, strict=True)))
        signs = [[0, 0, -1, 0], [0, 0, 0, -1]]  # beta and p are positive
        slack = -linprog(
            [0, 0, 0, 0, -1],
            np.c_[np.vstack([A, signs]), np.ones(len(A) + 2)],
            [*b, 0, 0],
            bounds=[(None, None)] * 3 + [(None, 1), (None, 1)],
        ).fun
        outcomes.append(slack > 1e-9)
        assert (Exists("x", condition).verdict == "reproduced") == outcomes[-1], condition
    assert 5 <= sum(outcomes) <= len(outcomes) - 5
