import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from dengue_lib.notebook import Parameter, ParameterError, Parameters, Run
from dengue_lib.notebook.parameters import as_typed, number

TABLE = Parameters(
    "toy",
    Parameter("rate", 0.5, "a <b>rate</b> | per day", "1/day"),
    Parameter("lambda", 1, "births", range="(0, 10]"),
    Parameter("S0", 0.9, "susceptible", range="[0, 1]", share_of="people"),
    Parameter("I0", 0.1, "infected", range="[0, 1]", share_of="people"),
    Parameter("runs", 3, "runs", integer=True, source="setting"),
)


@pytest.mark.parametrize(
    ("typed", "value"),
    [("1/14", 1 / 14), (" 1 / 14 ", 1 / 14), ("1e-5", 1e-5), (".5", 0.5), ("5.", 5), ("010", 10)],
)
def test_numbers_as_people_type_them(typed, value):
    assert number("x", typed) == value


@pytest.mark.parametrize(
    "typed", ["nan", float("inf"), "1e999", "0,5", "1/0", "", None, True, [1], "2**3", "exit()"]
)
def test_what_is_no_number(typed):
    with pytest.raises(ParameterError, match="x must be a finite number"):
        number("x", typed)


@given(st.floats(allow_nan=False, allow_infinity=False) | st.integers(1, 999).map(lambda n: 1 / n))
def test_shown_values_read_back_exactly(value):
    assert number("x", as_typed(value)) == value


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rte": 1}, "Did you mean rate"),
        ({"rate": -1}, r"must lie in \[0, inf\), not -1"),
        ({"lambda_": 0}, r"must lie in \(0, 10\]"),
        ({"S0": 1.5}, r"must lie in \[0, 1\]"),
        ({"I0": 0.2}, r"S0 \+ I0 is 1.1"),
        ({"runs": 2.5}, "whole number"),
    ],
)
def test_bad_values(given, message):
    with pytest.raises(ParameterError, match=message):
        TABLE.resolve(given)


def test_a_run_keeps_the_papers_values_apart(shown):
    run = Run(TABLE, {"rate": "1/4", "lambda_": 1, "unrelated": "x"})
    assert (run.values["rate"], run.paper["rate"], run.overrides) == (0.25, 0.5, {"rate": 0.25})
    text = shown[0][0]["text/markdown"]
    assert text.startswith("**This run has overrides: `rate = 0.25`")
    assert "a &lt;b>rate&lt;/b> &#124; per day" in text


def test_a_run_after_the_symbols_says_what_to_do():
    with pytest.raises(ParameterError, match="Run all cells"):
        Run(TABLE, {"rate": sp.Symbol("rate")})
