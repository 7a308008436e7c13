"""The ends of a slider, and the numbers beside it."""

import pytest

from dengue_lib.notebook import Parameter
from dengue_lib.notebook.explorer.sliders import Control, short, slider


@pytest.mark.parametrize(("allowed", "ends"), [("(0, inf)", (1, 50)), ("(2, 9)", (3, 8))])
def test_whole_numbers_stay_in_range(allowed, ends):
    control = slider(Parameter("n", 5, "contacts", "", allowed, integer=True), [5])
    assert (control.min, control.max) == ends


@pytest.mark.parametrize(
    ("value", "text"), [(13991.3, "13991"), (2.21549, "2.215"), (5e-5, "5e-5"), (2.5e6, "2.5e6")]
)
def test_a_number_keeps_four_digits_and_all_before_the_point(value, text):
    assert short(value) == text


def test_settings_reach_the_slider_on_the_screen():
    control = Control(Parameter("k", 0.5, "rate", "", "[0, 1]"), [0.5], print)
    exact, shown = control.exact, control.handle
    exact.disabled, exact.continuous_update, exact.description = True, False, "speed"
    assert (shown.disabled, shown.continuous_update, shown.description) == (True, False, "speed")
    exact.max, exact.layout.display = 2, "none"
    assert control.box.disabled and control.widget.layout.display == "none" and exact.value == 0.5
    shown.value = shown.max
    assert exact.value == 2
