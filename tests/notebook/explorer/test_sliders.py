"""The ends of a slider, and the numbers beside it."""

import pytest

from dengue_lib.notebook import Parameter
from dengue_lib.notebook.explorer.sliders import short, slider


@pytest.mark.parametrize(("allowed", "ends"), [("(0, inf)", (1, 50)), ("(2, 9)", (3, 8))])
def test_whole_numbers_stay_in_range(allowed, ends):
    control = slider(Parameter("n", 5, "contacts", "", allowed, integer=True), [5])
    assert (control.min, control.max) == ends


@pytest.mark.parametrize(
    ("value", "text"), [(13991.3, "13991"), (2.21549, "2.215"), (5e-5, "5e-5"), (2.5e6, "2.5e6")]
)
def test_a_number_keeps_four_digits_and_all_before_the_point(value, text):
    assert short(value) == text
