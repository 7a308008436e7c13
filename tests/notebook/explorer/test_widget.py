import io
import shlex

import ipywidgets
import matplotlib as mpl
import numpy as np
import PIL.Image
import pytest
import sympy as sp
from examples import SIR

from dengue_lib import Model, simulate
from dengue_lib.notebook import Explorer, Parameter, Parameters, Run, time_series
from dengue_lib.notebook.explorer.sliders import slider, symbol_parts
from dengue_lib.suite.running import catalogue

TABLE = Parameters(
    "my notebook.ipynb",
    Parameter("beta", 0.5, "<i>contact</i> rate", "1/day", slider=(0, 2)),
    Parameter("gamma", 1 / 14, "recovery rate", "1/day"),
    Parameter("mu", 3.91e-5, "death rate", "1/day"),
)


def draw(axes, values):
    if values["beta"] > 1.9:
        raise ValueError("too <many> contacts")
    states = simulate(SIR, values, {"S": 0.99, "I": 0.01}, np.arange(100))
    time_series(axes[0], states["I"], log=True)
    axes[1].twinx().plot(states["S"])


@pytest.fixture
def explorer(shown):
    return Explorer(SIR, Run(TABLE, {"mu": 0.02}), draw, presets={"Figure 1": {"gamma": 50}})


def test_sliders_carry_symbol_meaning_and_unit(explorer):
    assert (
        explorer.sliders["beta"].description == "<b>β</b> &lt;i&gt;contact&lt;/i&gt; rate (1/day)"
    )
    assert isinstance(explorer.sliders["mu"], ipywidgets.FloatLogSlider)
    assert explorer.sliders["mu"].value == 0.02
    assert symbol_parts("beta_w") == ["β", "w", ""]


def test_a_move_updates_everything_and_stacks_nothing(explorer):
    first = explorer.picture.value
    explorer.sliders["beta"].value = 1
    assert explorer.picture.value != first
    assert f"R₀ = {1 / (1 / 14 + 0.02):.4g}" in explorer.readout.value
    assert "Endemic equilibrium" in explorer.readout.value and "period" in explorer.readout.value
    words = ["dengue", "reproduce", "my notebook.ipynb", "-p", "beta", "1", "-p", "mu", "0.02"]
    assert shlex.split(explorer.command) == words
    explorer.buttons["Reset"].click()
    assert explorer.picture.value == first


def test_presets_keep_their_digits_and_are_not_clamped(explorer):
    explorer.buttons["Figure 1"].click()
    assert explorer.values == {"beta": 0.5, "gamma": 50, "mu": 3.91e-5}
    assert explorer.sliders["gamma"].value == 50


def test_a_failure_is_said_in_place_and_passes(explorer):
    first = explorer.picture.value
    explorer.sliders["beta"].value = 2
    assert "This cannot be drawn: too &lt;many&gt; contacts" in explorer.readout.value
    assert explorer.picture.value != first
    explorer.sliders["beta"].value = 0.5
    assert explorer.picture.value == first


def test_the_picture_goes_along_with_the_widget(explorer, shown):
    explorer._ipython_display_()
    assert {"image/png", "application/vnd.jupyter.widget-view+json"} < set(shown[-1][0])
    assert "VBox" not in shown[-1][0]["text/plain"]


@pytest.mark.parametrize("name", catalogue.NAMES)
def test_every_button_and_both_ends_of_every_slider(name, shown):
    scope = {}
    for cell in catalogue.find([name])[0].sources("code"):
        if "explorer" not in scope:
            exec(cell.replace("nb.Explorer(", "explorer = nb.Explorer("), scope)
    explorer = scope["explorer"]
    for button in explorer.buttons.values():
        button.click()
        assert "cannot be drawn" not in explorer.readout.value
    for control in explorer.sliders.values():
        before = control.value
        for end in (control.min, control.max):
            control.value = 10**end if isinstance(control, ipywidgets.FloatLogSlider) else end
            assert "R₀ = " in explorer.readout.value, explorer.readout.value
        control.value = before


@pytest.mark.parametrize(("value", "ends"), [(0.4, (0, 1)), (0, (0, 1)), (5e-5, (5e-6, 5e-4))])
def test_a_fractions_slider_moves_both_ways(value, ends):
    control = slider(Parameter("p", value, "share", "", "[0, 1]"), [value])
    found = np.array([control.min, control.max])
    assert (10**found if hasattr(control, "base") else found) == pytest.approx(ends)


def test_a_typed_value_is_used_as_typed(explorer):
    control = explorer._controls["mu"]  # logarithmic, so its own slider cannot reach 0
    for text, value in {"1/14": 1 / 14, "0": 0, "123.4567": 123.4567}.items():
        control.box.value = text
        assert explorer.values["mu"] == explorer.sliders["mu"].value == value
    control.box.value = "0,5"
    assert (control.box.value, explorer.values["mu"]) == ("123.4567", 123.4567)
    assert "Not used: mu must be a finite number" in explorer.readout.value


def test_the_command_undoes_an_override_and_names_a_copy(explorer, tmp_path, monkeypatch):
    (tmp_path / "copy.ipynb").touch()
    monkeypatch.setenv("JPY_SESSION_NAME", str(tmp_path / "copy.ipynb"))
    explorer.sliders["mu"].value = 3.91e-5
    assert shlex.split(explorer.command)[2:] == [f"{tmp_path}/copy.ipynb", "-p", "mu", "3.91e-05"]


def falling(axes, values):
    axes[0].plot([0, 1], [values["beta"], 0])
    axes[0].set_title(f"beta is {values['beta']}")
    axes[1].plot([0, 1], [0, 1])
    axes[1].set_xlabel("high" if values["beta"] > 0.45 else "low")


def test_axes_hold_still_while_the_curves_fit(shown):
    explorer = Explorer(SIR, Run(TABLE, {}), falling)
    ax = explorer._stage.axes[0]
    first = ax.get_ylim()
    explorer.sliders["beta"].value = 0.2
    assert ax.get_ylim() == first
    explorer.sliders["beta"].value = 1.5
    assert ax.get_ylim()[1] > 1.5
    explorer.buttons["Reset"].click()
    assert ax.get_ylim() == first


@pytest.mark.parametrize("beta", [0.48, 0.3])
def test_a_quick_redraw_is_the_whole_picture(shown, beta):
    explorer = Explorer(SIR, Run(TABLE, {}), falling)
    explorer.sliders["beta"].value = beta
    quick, explorer._stage._background = explorer.picture.value, (None, None)
    explorer._refresh()
    assert explorer.picture.value == quick
    title = PIL.Image.open(io.BytesIO(quick)).convert("L").crop((0, 0, 400, 27))
    assert title.getextrema()[0] < 100


def test_the_papers_curve_stays_behind(shown):
    explorer = Explorer(SIR, Run(TABLE, {"beta": 1.0}), falling)
    x, y = explorer._stage.axes[0].transData.transform((0.5, 0.25))
    picture = PIL.Image.open(io.BytesIO(explorer.picture.value))
    assert (
        picture.crop((x - 2, picture.height - y - 2, x + 2, picture.height - y + 2)).getextrema()[
            0
        ][0]
        < 230
    )


@pytest.mark.parametrize("button", ["Reset", "Figure 1"])
def test_a_button_takes_away_the_complaint_about_a_typed_value(explorer, button):
    control = explorer._controls["beta"]
    control.box.value = "-1"
    assert "Not used" in control.widget.children[-1].value
    explorer.buttons[button].click()
    assert control.widget.children == (control.handle, control.box)
    assert "Not used" not in explorer.readout.value


def test_arrow_keys_and_small_values(explorer):
    for control in explorer._controls.values():
        assert 30 < len(control.notches) <= 105
    explorer.sliders["mu"].value = 5e-5
    assert explorer._controls["mu"].box.value == "5e-5" and "mu 5e-05" in explorer.command


def test_frames_are_the_explorers_own_views(shown, monkeypatch):
    monkeypatch.setenv("DENGUE_FRAMES", "1")
    stops = {"beta": [0.2, 0.4], "gamma": [0.25]}
    Explorer(SIR, Run(TABLE, {}), falling, in_report=stops)._ipython_display_()
    found = shown[-1][1]["dengue_frames"]
    assert [s["stops"] for s in found["sliders"]] == [["0.2", "0.4", "0.5"], ["0.07143", "0.25"]]
    assert found["frames"][3]["lines"][0] == f"R₀ = {0.4 / (0.25 + 3.91e-5):.4g}"


def test_a_drawing_can_give_the_whole_read_out(shown):
    own = Explorer(SIR, Run(TABLE, {}), lambda *_: ["first", "second"], analysis=False)
    assert "<div>first</div><div>second</div>" in own.readout.value
    assert "R₀" not in own.readout.value


@pytest.mark.parametrize("setting", ["figure.autolayout", "figure.constrained_layout.use"])
def test_the_margins_stay_fixed_whatever_rcparams_say(shown, setting):
    plain = Explorer(SIR, Run(TABLE, {}), falling).picture.value
    with mpl.rc_context({setting: True}):
        assert Explorer(SIR, Run(TABLE, {}), falling).picture.value == plain


@pytest.mark.parametrize("place", ["left", "center", "right"])
def test_no_title_outlasts_its_picture(shown, place):
    def titled(axes, values):
        if values["beta"] < 1:
            axes[0].set_title("low", loc=place)

    explorer = Explorer(SIR, Run(TABLE, {}), titled)
    assert explorer._stage.axes[0].get_title(place) == "low"
    explorer.sliders["beta"].value = 1.5
    assert explorer._stage.axes[0].get_title(place) == ""


def test_the_command_finds_a_file_from_any_folder(shown, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, k = sp.symbols("x k")
    rows = Parameter("k", 0.5, "rate"), Parameter("cases", "", "counts", kind="file")
    run = Run(Parameters("n", *rows), {"cases": "my cases.csv"})
    explorer = Explorer(Model({x: -k * x}), run, lambda axes, values: None, analysis=False)
    assert explorer.command.endswith(f'-p cases "{tmp_path.resolve() / "my cases.csv"}"')
