"""A proof that a formula is positive covers the set that its row names, edges included."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dengue_lib.notebook import Parameter, Parameters, Positive, Run

R0, mu, u, t = sp.symbols("R0 mu u t", positive=True)
s = sp.Symbol("s", real=True)


def use(**ranges):
    rows = [Parameter(name, 0.5, "", "", allowed) for name, allowed in ranges.items()]
    Run(Parameters("n", *rows), {}, show=False)


@settings(max_examples=60)
@given(
    low=st.sampled_from([sp.Rational(-3, 2), sp.Rational(1, 4)]),
    closed=st.tuples(st.booleans(), st.booleans()),
    powers=st.tuples(st.integers(0, 2), st.integers(0, 2)),
    lift=st.sampled_from([0, mu]),
    in_table=st.booleans(),
)
def test_a_product_of_the_distances_to_the_edges(low, closed, powers, lift, in_table):
    """It is zero just on those edges whose distance is a factor, unless something is added."""
    region = [s >= low if closed[0] else s > low, s <= 2 if closed[1] else s < 2]
    allowed = f"{'(['[closed[0]]}{float(low)}, 2{')]'[closed[1]]}"
    use(s=allowed if in_table else "(-inf, inf)")
    formula = R0 * (s - low) ** powers[0] * (2 - s) ** powers[1] + lift
    check = Positive("f", formula, [] if in_table else region)
    if not lift and any(edge and power for edge, power in zip(closed, powers, strict=True)):
        assert check.verdict != "reproduced"
    else:
        assert check.verdict != "erratum"
        assert check.verdict == "reproduced" or (in_table and 2 in powers)


@pytest.mark.parametrize(
    ("formula", "region", "verdict"),
    [
        (mu * (R0 - 1), [R0 >= 1], "undetermined"),
        (sp.exp(R0 - 1) - 1, [R0 >= 1], "undetermined"),
        (R0 + u - 2, [R0 >= 1, u >= 1], "undetermined"),
        (1 / (1 - u), [u <= 1], "undetermined"),
        (1 + sp.sin(t), [], "undetermined"),
        (1 - u * sp.cos(t), [u <= 1], "undetermined"),
        (sp.Symbol("n", nonnegative=True), [], "undetermined"),
        (sp.Piecewise((1 - 1 / R0, R0 > 1), (0, True)), [], "undetermined"),
        (sp.sin(sp.pi * t), [t <= 1], "undetermined"),
        (sp.sqrt(R0 - 1), [], "undetermined"),
        (mu * sp.Symbol("v"), [sp.Symbol("v") >= 0], "undetermined"),
        (sp.Piecewise((R0, R0 > 1), (1, True)), [], "proof"),
        (1 + s / 10**7, [], "erratum"),
        (sp.Symbol("n", negative=True), [], "erratum"),
        (mu * (R0 - 1), [R0 > 1], "proof"),
        (R0 - 1 + mu, [R0 >= 1], "proof"),
        (R0 + u - 2, [R0 >= 1, u > 1], "proof"),
        (1 + u * sp.sin(t), [u < 1], "proof"),
        (1 + s**2, [], "proof"),
        (1 + s, [s > -1], "proof"),
    ],
)
def test_edges_waves_and_unbounded_ranges(formula, region, verdict):
    use(s="(-inf, inf)")
    check = Positive("f", formula, region)
    assert ("proof" if check.proved else check.verdict) == verdict


def test_the_row_names_zero_only_if_the_formula_is_positive_there():
    use(u="[0, 1]")
    assert Positive("f", 2 - u).rows[0][2].endswith("in [0, 1]")
    assert Positive("f", u * (2 - u)).rows[0][2].endswith("in (0, 1]")


def test_the_row_says_that_a_declared_sign_narrows_the_range():
    use(u="[-1, 1]")
    assert Positive("f", u).rows[0][2].endswith("u$ above 0")
