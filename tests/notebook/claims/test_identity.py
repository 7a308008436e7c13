"""Identities with roots, ranges, regions and sets: an erratum only where the formula is wrong."""

import re

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from dengue_lib import Model
from dengue_lib.dynamics import Map, is_positive
from dengue_lib.notebook import Holds, Identity, Invariant, Parameter, Parameters, Positive, Run
from dengue_lib.notebook.claims.counterexamples import _zeros

a, c = sp.symbols("a c", positive=True)


def test_a_switch_at_a_double_or_a_distant_zero():
    assert _zeros(sp.expand((a - 0.3) ** 2), a) == pytest.approx([0.3, 0.3])
    assert sorted(_zeros(sp.expand((a - 1e-9) * (a - 1e30)), a)) == pytest.approx([1e-9, 1e30])


@pytest.mark.parametrize("where", [{a: 2 * c, c: 2 * a}, {"a": c, "c": a}, {a: a + c}])
def test_a_circle_is_refused(where):
    with pytest.raises(ValueError, match="defined by itself"):
        Identity("x", a, 2 * c, where=where)


u, q, x = sp.symbols("u q x", positive=True)
ROOT = sp.sqrt(a * c)
FOUND = sp.Abs(u - 1) * ROOT


@pytest.fixture
def table():
    rows = [Parameter(name, 0.3, "share", "", "[0, 1]") for name in "uq"]
    Run(Parameters("n", *rows, Parameter("s", 0.5, "shift", "", "[-1, 1]")), {}, show=False)


def test_a_parameter_keeps_to_its_range(table):
    check = Identity("R0", (1 - u) * ROOT, FOUND)
    assert check.proved and check.rows[0][2].endswith("u$ in [0, 1]")
    assert Identity("slope", -ROOT, FOUND.diff(u)).proved
    assert Identity("R0", (u - 1) * ROOT, FOUND).verdict == "erratum"
    assert Identity("R0", sp.sqrt(1 - u) * ROOT, FOUND).verdict == "erratum"
    s = sp.Symbol("s", real=True)
    assert "s$ = -" in Identity("size", s, sp.Abs(s)).rows[0][2]


def test_an_erratum_shows_its_point_and_both_values():
    check = Identity("R0", (1 - u) * ROOT, FOUND)
    ((_, printed, computed),) = check.rows
    point = {name: float(value) for name, value in re.findall(r"(\w)\$ = ([\d.e-]+)", computed)}
    assert (check.verdict, check.evidence, next(iter(point))) == ("erratum", "number", "u")
    size = (point["u"] - 1) * (point["a"] * point["c"]) ** 0.5
    values = [float(re.search(r"gives (\S+)", side)[1]) for side in (printed, computed)]
    assert size > 0 and values == pytest.approx([-size, size], rel=1e-3)


@pytest.mark.parametrize(
    ("printed", "computed", "region", "verdict"),
    [
        ((1 - u) * ROOT, FOUND, [u <= 1], "reproduced"),
        ((1 - u) * ROOT, FOUND, [u <= 1.01], "erratum"),
        (1 - c / a, sp.Max(0, (a - c) / a), [a / c > 1], "reproduced"),
        (1 - c / a, sp.Max(0, (a - c) / a), [], "erratum"),
        (1 - a, c, [sp.Eq(a + c, 1)], "reproduced"),
        (sp.sqrt(1 - a), sp.sqrt(c), [sp.Eq(a + c, 1)], "reproduced"),
        (1 - a, c**2, [sp.Eq(a + c, 1)], "erratum"),
    ],
)
def test_a_region(printed, computed, region, verdict):
    assert Identity("x", printed, computed, region=region).verdict == verdict


def test_an_empty_region_is_refused():
    with pytest.raises(ValueError, match="meet the conditions"):
        Identity("x", a, c, region=[a > 2, a < 1])


def test_order():
    roots = [-a, -c, a - c]
    assert Identity("x", {-c, a * (1 - c / a), -a}, roots).proved
    assert Identity("x", {-c, c - a, -a}, set(roots)).verdict == "erratum"
    assert Identity("x", {a, c}, {sp.Max(a, c), sp.Min(a, c)}).verdict == "reproduced"
    swapped = Identity("x", roots[::-1], roots)
    assert swapped.verdict == "undetermined" and "another order" in swapped.rows[0][2]
    assert Identity("x", {"S": a, "I": c}, {"S": c, "I": a}).verdict == "erratum"


def test_theorems_keep_to_the_ranges_too(table):
    eggs = Model({x: 1 - q * c - a * x * c - x, c: a * x * c + q * c - c})
    check = Invariant("region", eggs, [x + c <= 1])
    assert check.proved and "q$ in [0, 1]" in check.rows[0][2]
    assert Invariant("region", eggs, [x + c <= 0.9]).verdict == "erratum"
    assert Positive("left", 2 - u * q).proved and Positive("left", 1 - u * q, [u < 1]).proved
    assert Positive("left", 1 - u * q).verdict == "undetermined"  # zero at u = q = 1
    with pytest.raises(ValueError, match="no point"):
        Positive("left", 1 - u, [u > 2])
    assert Positive("left", 1 - u - q).verdict == "erratum"


def test_eigenvalues_as_sympy_returns_them():
    found = sp.diag(-a, -a, -c).eigenvals()
    assert Identity("x", {-c, -a}, found).proved and Identity("x", [-a, -c, -a], found).proved
    assert Identity("x", [-a, -c, -c], found).verdict == "erratum"


def test_agreement_only_where_roots_are_real_is_said():
    sides = sp.sqrt(abs(1 - a)), sp.sqrt(1 - a)
    assert Identity("x", *sides).verdict == "undetermined"
    assert Identity("x", *sides, region=[a < 1]).proved


def test_a_range_below_zero(table):
    s = sp.Symbol("s", real=True)
    assert Positive("x", s + 2).proved and Positive("x", 1 - s, [s < 1]).proved
    assert [Positive("x", f).verdict for f in (s + 1, 1 - s)] == ["undetermined"] * 2
    check = Positive("x", s + sp.S.Half)
    assert -1 < float(check.rows[0][2].split(" = ")[1]) < -0.5
    assert Invariant("x", Model({x: s - x})).verdict == "erratum"


@pytest.mark.parametrize("form", [{x: -a}, {"x": -a}, sp.Matrix([a, -a])])
def test_every_entry_must_be_positive(form):
    assert Positive("x", form).verdict == "erratum"


def test_a_failed_proof_accuses_nobody():
    assert Holds("f > 0", is_positive(x**2 - x + 1), "proof").verdict == "undetermined"
    assert Holds("a cycle", False, "proof", "every orbit ends at rest").verdict == "erratum"
    verdicts = [Positive("f", f).verdict for f in (x**2 - x + 1, (x - 1) ** 2, x**2 - 3 * x + 1)]
    assert verdicts == ["reproduced", "undetermined", "erratum"]


FACTORS = [a, c, x, a + c, x + c, 1 + a * x, 1 - u, 1 - q, 1 - u * q, 1 - u + u * a, sp.exp(-a)]
PRODUCTS = st.lists(st.sampled_from(FACTORS), min_size=1, max_size=3).map(sp.prod)
FORMULAS = st.builds(
    lambda first, above, below, power, rest: first * (above / below) ** power + rest,
    PRODUCTS,
    PRODUCTS,
    PRODUCTS,
    st.sampled_from([1, sp.S.Half]),
    st.just(0) | PRODUCTS,
)
TRUE_FORMS = [
    sp.expand,
    sp.factor,
    sp.together,
    lambda f: sp.sqrt(f**2),
    lambda f: sp.sqrt(sp.expand(f**2)),
    lambda f: sp.exp(sp.log(f) / 3) ** 3,
    lambda f: sp.Max(f, 0, evaluate=False),
    lambda f: 0.1 * f + sp.expand(0.9 * f),
    lambda f: sp.Piecewise((f, u <= 1), (0, True)),
]
SLIPS = [
    lambda f: -f,
    lambda f: f / 2,
    lambda f: f * (1 - u),
    lambda f: f * (1 + q / 1000),
    lambda f: f + c,
    lambda f: sp.Piecewise((f, u < 0.99), (0, True)),
]


@given(FORMULAS, st.sampled_from(TRUE_FORMS), st.sampled_from(SLIPS))
def test_a_true_form_is_never_an_erratum_and_a_slip_never_passes(table, formula, rewrite, slip):
    ours = rewrite(formula)
    assert Identity("x", formula, ours).verdict == "reproduced"
    assert Identity("x", slip(formula), ours).verdict == "erratum"
    assert Identity("x", {formula, -a}, [-a, ours]).verdict == "reproduced"


def test_a_solution_is_not_read_as_a_root():
    with pytest.raises(ValueError, match="may be a solution, or roots"):
        Identity("S*", 1, sp.solve(a - a * x, x, dict=True)[0])
    assert Identity("x", [a, c], sp.diag(a, c).eigenvals()).proved
    assert Identity("x", [1, 1], sp.diag(a, a).eigenvals()).verdict == "erratum"
    for wrong in ([a, 2 * c], [1, c]):
        assert Identity("x", wrong, sp.diag(a, c).eigenvals()).verdict == "erratum"
        assert Identity("x", sp.diag(a, c).eigenvals(), wrong).verdict == "erratum"


def test_a_map_is_no_model(table):
    with pytest.raises(ValueError, match="Expected a Map, not a Model"):
        Run(Parameters("n"), {}).compare("(1)", Map({x: -x}), Model({x: -x}))


def test_whole_numbers_and_closed_edges():
    Run(Parameters("n", Parameter("x", 2, "stages", "", "[1, inf)", integer=True)), {})
    assert Identity("x", sp.cos(2 * sp.pi * x), 1).verdict == "reproduced"
    assert Identity("x", sp.sign(a - 1), 1, region=[a > 1]).proved
    assert not Identity("x", sp.sign(a - 1), 1, region=[a >= 1]).proved


def test_with_many_floats_the_deciding_symbol_still_comes_first():
    a, z = sp.symbols("a z", positive=True)
    series = sum((0.1 + n / 7) / (a + n) for n in range(40))
    ((_, _, found),) = Identity("x", series, series * sp.Max(1, 100 * z)).rows
    assert found.rindex("z$ =") < found.rindex("a$ =")
