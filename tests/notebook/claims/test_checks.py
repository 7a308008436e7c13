import numpy as np
import pandas as pd
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dengue_lib import Model, equilibria
from dengue_lib.notebook import Claims, Digits, Exists, Holds, Identity, Needs, Table
from dengue_lib.notebook.claims.scorecard import NotApplicable
from dengue_lib.notebook.typeset import tex

a, b, c, S, I = sp.symbols("a b c S I", positive=True)


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("5.188", 5.1875, "reproduced"),
        ("5.187", 5.1875, "reproduced"),
        ("0.95", 0.959687, "approximate"),
        ("0.950", 0.959687, "erratum"),
        ("1.2e-4", 1.24e-4, "reproduced"),
        ("1.2e-4", 1.31e-4, "erratum"),
        ("\N{MINUS SIGN}0.46", -0.459, "reproduced"),
        ("4.2 × 10⁻³", 0.00421, "reproduced"),
        ("78%", 0.7803, "reproduced"),
        ("78.5 %", 0.7803, "erratum"),
        ("-0.0227+0.0582i", -0.022727 + 0.058168j, "reproduced"),
        ("-0.0227+0.0592i", -0.022727 + 0.058168j, "erratum"),
        ("-0.0227-0.0582i", -0.022727 + 0.058168j, "undetermined"),
        ("−2.27e-2 ± 5.82e-2 j", -0.022727 - 0.058168j, "reproduced"),
        ("5.82e-2i", 0.058168j, "reproduced"),
        ("0.058i", 0.3 + 0.058j, "erratum"),
    ],
)
def test_digits(printed, computed, verdict):
    assert Digits("x", printed, computed).verdict == verdict


@pytest.mark.parametrize(
    ("printed", "computed", "cause"),
    [("4,545", 4545, "thousands or decimals"), ("1/7", 0.14, "fraction"), ("78%", 78, "share")],
)
def test_what_is_unclear_is_named(printed, computed, cause):
    with pytest.raises(ValueError, match=cause):
        Digits("x", printed, computed)


def test_a_printed_float_has_lost_its_precision():
    with pytest.raises(ValueError, match="as text"):
        Digits("x", 0.950, 1)


def test_identities():
    assert Identity("x", c**2, a**2 + 2 * a * b + b**2, where={c: a + b}).verdict == "reproduced"
    wrong = Identity("J", sp.Matrix([[a, b]]), sp.Matrix([[a, -b]]))
    assert (wrong.verdict, [row[0] for row in wrong.rows]) == ("erratum", ["J, entry (1, 2)"])


def test_an_identity_that_algebra_misses_is_called_sampling():
    check = Identity("x", sp.sqrt(a**2 + 2 * a * b + b**2), a + b)
    assert (check.verdict, check.evidence) == ("reproduced", "sampling")


def test_text_is_not_a_formula():
    with pytest.raises(sp.SympifyError):
        Identity("x", "a + b", a + b)


@pytest.mark.parametrize("condition", [a > b, [False], "no", None, 0.3])
def test_only_a_real_answer_counts(condition):
    with pytest.raises(ValueError, match="True or False"):
        Holds("x", condition, "proof")


@pytest.mark.parametrize(
    ("checks", "verdict"),
    [
        ([Holds("x", True, "proof"), Needs("y", ["c"], given=["c"])], "reproduced"),
        ([Holds("x", True, "proof"), Digits("y", "1", 1.7)], "approximate"),
        ([Needs("y", ["c"], given=[]), Digits("y", "1", 1.7)], "undetermined"),
        ([Needs("y", ["c"], given=[]), Holds("x", False, "number")], "erratum"),
    ],
)
def test_the_worst_check_decides(shown, checks, verdict):
    Claims().check("X1", "It holds.", *checks, correction="Amend it.")
    ((data, metadata),) = shown
    assert metadata["dengue"]["claim"]["verdict"] == verdict
    assert ("Amend it." in data["text/markdown"]) == (verdict == "erratum")


def test_a_claim_needs_a_check():
    with pytest.raises(ValueError, match="at least one check"):
        Claims().check("X1", "It holds.")


def test_formulas_read_as_in_a_paper():
    assert tex(I * S * (1 - c) - (a + b) * I) == r"\left(1 - c\right) S I - \left(a + b\right) I"


def test_two_symbols_of_one_name_are_no_erratum():
    with pytest.raises(ValueError, match="two symbols named a"):
        Identity("x", sp.Symbol("a"), a)


@pytest.mark.parametrize(
    ("printed", "computed"),
    [
        (b * (1 - c * sp.Heaviside(a - 30)), b),
        (sp.Piecewise((b, a < 200), (b / 2, True)), sp.Piecewise((b, a < 201), (b / 2, True))),
        (b * sp.Min(I, 1e12), b * I),
        (sp.Piecewise((0, (a > 5000 * b) & (a < 5001 * b)), (c, True)), c),
        (sp.Max(a, 1e-10), a),
        (1e-17 * b, 0),
        (a + sp.sqrt(b) / 10**20, a),
        (sp.sqrt(a - b), sp.sqrt(b - a)),
        (0.333 * sp.sqrt(a), sp.sqrt(a) / 3),
    ],
)
def test_formulas_that_differ_anywhere_are_errata(printed, computed):
    assert Identity("x", printed, computed).verdict == "erratum"


@pytest.mark.parametrize(
    ("printed", "computed"),
    [
        (0, sp.sqrt(a**2 + 2 * a * b + b**2) - a - b),
        (0, 0.1 * b + 0.2 * b - 0.3 * b),
        (0, (0.1 * a + 0.2 * b) ** 2 - 0.01 * a**2 - 0.04 * a * b - 0.04 * b**2),
        (sp.sin(a) ** 2 + sp.cos(a) ** 2 - 1, 0),
        (sp.sqrt(1 - a) * sp.sqrt(1 - b), sp.sqrt(sp.expand((1 - a) * (1 - b)))),
        (sp.Min(a, 100), sp.Piecewise((a, a < 100), (100, True))),
        ({"S": a}, {S: a}),
    ],
)
def test_true_identities_are_never_errata(printed, computed):
    assert Identity("x", printed, computed).verdict == "reproduced"


def test_names_stand_for_symbols():
    assert Identity("x", sp.Symbol("R0") * c, a / b * c, where={"R0": a / b}).evidence == "proof"
    assert Needs("x", [a], {"a": 1}).verdict == Needs("x", "ab", ["ab"]).verdict == "reproduced"


@pytest.mark.parametrize(
    "check",
    [
        lambda: Identity("x", a, sp.nan),
        lambda: Identity("x", a, 1 / c, where={c: 0}),
        lambda: Digits("x", "1", np.nan),
        lambda: Digits("x", "1", 1 + 1j),
        lambda: Holds("x", np.nan < 1, "number", {"R0": np.nan}),
        lambda: Exists("x", np.nan),
    ],
)
def test_our_own_nan_is_an_error(check):
    with pytest.raises(ValueError, match="can judge nothing"):
        check()


@pytest.mark.parametrize(
    ("example", "verdict"),
    [(None, "undetermined"), ([], "undetermined"), (False, "undetermined"), (0.0, "reproduced")],
)
def test_a_search_without_an_example_refutes_nothing(example, verdict):
    assert Exists("a cycle", example).verdict == verdict


def test_a_table_is_judged_number_by_number(shown):
    printed = {"a": {"high": "0.80", "low": "0.76"}, b: {"high": "0.50", "low": "0.60"}}
    computed = pd.DataFrame({"high": [0.801, 0.5, 9], "low": [0.767, 0.5, 9]}, ["a", "b", "c"])
    Claims().check("X1", "Table 3.", Table("index", printed, computed))
    verdicts = [check["verdict"] for check in shown[0][1]["dengue"]["claim"]["checks"]]
    assert verdicts == ["reproduced", "approximate", "reproduced", "erratum"]
    with pytest.raises(ValueError, match="nothing was computed for d"):
        Table("index", {"d": "1"}, computed["low"])


def test_an_unmet_premise_stops_all_verdicts_until_it_is_met(shown):
    claims, why = Claims(), "The model was edited."
    with pytest.raises(NotApplicable, match=why):
        claims.require(Identity("the rate", a * S, b * S), why)
    assert "| the rate | $\\displaystyle a S$, which gives" in str(*shown[0][0].values())
    with pytest.raises(NotApplicable, match=f"C1 gets no verdict. {why}"):
        claims.check("C1", "It is 1.", Digits("x", "1", 1))
    claims.require(True, why)
    claims.check("C1", "It is 1.", Digits("x", "1", 1), slip="A sign is lost.")
    assert claims.holds("C1") and "**A harmless slip.** A sign is lost." in str(shown[-1][0])


@pytest.mark.parametrize("where", [{a: 2 * c, c: 2 * a}, {"a": a + 1}])
def test_a_circular_definition_is_refused(where):
    with pytest.raises(ValueError, match="x: The abbreviation . is defined by itself"):
        Identity("x", a, 2 * c, where=where)


def test_where_takes_parts_of_a_formula_and_symbols_that_stay():
    f = sp.Function("f")(b)
    assert Identity("x", c, 2 * a * b, where={c: 2 * f, f: a * b, a: a}).proved
    assert Identity("x", sp.Symbol("a", real=True), a, where={"a": a}).proved


RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
POWERS = ["{m}e{e}", "{m} × 10^{e}", "{m}×10^{{{e}}}", "{m} × 10{up}", "{m}·10{up}", "{m} x 10{e}"]


@settings(max_examples=200)
@given(st.integers(100, 999), st.integers(-12, 12).filter(bool), st.sampled_from(POWERS))
def test_a_printed_number_is_judged_by_its_last_digit(mantissa, power, form):
    printed = form.format(m=f"{mantissa / 100:.2f}", e=power, up=str(power).translate(RAISED))
    for off, verdict in {0.4: "reproduced", -0.9: "approximate", 1.1: "erratum"}.items():
        assert Digits("x", printed, (mantissa + off) * 10.0 ** (power - 2)).verdict == verdict


@pytest.mark.parametrize(
    ("printed", "value"),
    [("10⁵", 105), ("10⁵", 1e5), ("10^5", 1e5), ("0.5¹", 0.5), ("2·105", 2.105), ("2×100", 200)]
    + [("10 5", 1e5), ("0.95 3", 0.95), ("2·5", 2.5), ("2·105+3i", 2.105 + 3j)],
)
def test_a_number_that_reads_two_ways_is_no_erratum(printed, value):
    with pytest.raises(ValueError, match="is unclear"):
        Digits("x", printed, value)


@pytest.mark.parametrize(
    ("printed", "value"),
    [("10 000", 1e4), ("0.123 4", 0.1234), ("2×105", 2e5), ("2·105", 2e5), ("2×100", 2)]
    + [("0.123\u2009456\u20097", 0.1234567), ("3.14159 26536", np.pi), ("1 23 456", 123456)]
    + [("1e⁻³", 1e-3)],
)
def test_numbers_as_a_pdf_gives_them(printed, value):
    assert Digits("x", printed, value).verdict == "reproduced"
    assert Digits("x", printed, 7 * value).verdict == "erratum"


@pytest.mark.parametrize(("limit", "verdict"), [(1, "undetermined"), (0.6, "reproduced")])
def test_masks_and_generators_are_examples_only_if_they_hold_one(limit, verdict):
    found = np.array([0.9, 0.5, 0.2])
    forms = [found > limit, np.where(found > limit), (x for x in found if x > limit)]
    forms += [pd.DataFrame({"R0": found}) > limit, [x if x > limit else None for x in found]]
    forms += [np.ma.masked_less(found, limit), sp.Matrix(found[found > limit])]
    assert {Exists("R0 is large", form).verdict for form in forms} == {verdict}


def test_what_sympy_solves_is_an_example_unless_it_is_empty():
    r = sp.Symbol("r", real=True)
    solved = [sp.solveset(r**2 > 1, r, sp.S.Reals), sp.solveset(sp.sin(r), r, sp.S.Reals)]
    solved += [sp.solve(r**2 < 1, r), sp.solve(r**2 > 1, r), sp.solve(r / a > 1, r)]
    assert {Exists("such an r", found).verdict for found in solved} == {"reproduced"}
    empty = [sp.solveset(r**2 < -1, r, sp.S.Reals), sp.solve(r**2 < -1, r), (r > 2) & (r < 1)]
    assert {Exists("such an r", found).verdict for found in empty} == {"undetermined"}


def test_bounds_with_parameters_are_an_example_only_if_they_leave_room():
    r, (beta, gamma, mu) = sp.Symbol("r", real=True), sp.symbols("beta gamma mu", positive=True)
    epidemic = beta / (gamma + mu) > 1
    some = [sp.solve([epidemic, beta < 1], beta), (r >= mu) & (r <= mu), r < -mu]
    some += [r > sp.sqrt(mu - 5), r > mu * sp.log(mu), (r > mu) & (r < mu + 1e-9)]
    assert {Exists("a rate", found).verdict for found in some} == {"reproduced"}
    none = [sp.solve([epidemic, beta < gamma], beta), (r > mu**2) & (r < mu - 1)]
    assert {Exists("a rate", found).verdict for found in none} == {"undetermined"}


def test_several_unknowns_and_sets_with_parameters():
    (u, v), (gamma, mu) = sp.symbols("u v", real=True), sp.symbols("gamma mu", positive=True)
    some = [sp.reduce_inequalities([u + 3 < 0, v + 5 < 0]), sp.Eq(u, 1) & sp.Eq(v, 2)]
    some += [sp.solveset(u / (gamma + mu) - 1, u, sp.Interval(0, 1)), sp.Interval(mu, gamma)]
    some += [sp.solveset(v * u - 1, u, sp.S.Reals), sp.solveset((u - mu) / (u - gamma), u)]
    assert {Exists("a rate", found).verdict for found in some} == {"reproduced"}
    none = [(u < -3) & (v > 2) & (v < 1), sp.Interval(mu**2, mu - 1)]
    none += [sp.solveset(u - mu - 1 / mu, u, sp.Interval(0, 1))]  # mu + 1/mu is at least 2
    assert {Exists("a rate", found).verdict for found in none} == {"undetermined"}


def test_an_inequality_that_is_not_solved_yet_is_solved():
    r = sp.Symbol("r", real=True)
    some = [a**2 > a + 1, a / b > 1, sp.sin(r) > 0.5]
    assert {Exists("x", found).verdict for found in some} == {"reproduced"}
    assert Exists("x", r**2 - r < -1).verdict == "undetermined"


def test_an_equilibrium_is_an_example():
    points = equilibria(Model({a: 6 - 2 * a}), {})
    for found in (points, points[0]):
        assert Exists("a rest", found).rows == [("a rest", "yes", "yes: (a = 3)")]


@pytest.mark.parametrize("example", [sp.solveset(sp.cos(a) - a), np.array([0.2]).any])
def test_what_is_no_example_is_refused(example):
    with pytest.raises(ValueError, match="takes what was found"):
        Exists("x", example)


@pytest.mark.parametrize(
    ("printed", "value", "verdict"),
    [("0·105", 0.105, "reproduced"), ("0·105", 0.9, "erratum"), ("0·105", 4000, "erratum")]
    + [("0·1034", 0.25, "erratum"), ("0·105%", 0.5, "erratum"), ("0·105+0·102i", 3j, "erratum")]
    + [("1·100", 1.1, "reproduced"), ("1·105", 1e5, "reproduced")],
)
def test_a_raised_point_with_a_clear_reading(printed, value, verdict):
    assert Digits("x", printed, value).verdict == verdict


@pytest.mark.parametrize(
    ("printed", "value"),
    [("1·105", 1.2), ("1·105", 4000), ("1·100", 1.3), ("1 · 105", 1.2), ("1·105 3", 1.2)]
    + [("1·10999", 1.1), ("0·10⁵", 3)],
)
def test_a_raised_point_gives_no_agreement_by_a_misreading(printed, value):
    with pytest.raises(ValueError, match="is unclear"):
        Digits("x", printed, value)
