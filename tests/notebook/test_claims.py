import numpy as np
import pytest
import sympy as sp

from dengue_lib.notebook import Claims, Digits, Holds, Identity, Needs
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
        ("1", np.nan, "erratum"),
    ],
)
def test_digits(printed, computed, verdict):
    assert Digits("x", printed, computed).verdict == verdict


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
