import pandas as pd
import sympy as sp
from examples import E, I, R, S, beta, gamma, malaria, mu, t

from dengue_lib import Model
from dengue_lib.notebook import flow_diagram, legend, panels, time_series
from dengue_lib.notebook.figures import diagram


def test_only_the_infectious_cause_infection(monkeypatch, shown):
    new = beta * S * I / (S + E + I + R)
    cured = (gamma + sp.Piecewise((mu, t >= 200), (0, True))) * I
    model = Model({S: -new, E: new - mu * E, I: mu * E - cured, R: cured})
    arrows = []
    monkeypatch.setattr(diagram, "_arrow", lambda *_, **style: arrows.append(style))
    flow_diagram(model, {S: "S", E: "E", I: "I", R: "R"})
    assert [a["color"] for a in arrows if a.get("ls") == "--"] == [diagram.colour(I)]
    assert "image/png" in shown[0][0]


def test_counts_are_not_called_fractions():
    axes = panels(1, 3)[1]
    for ax, top, unit in zip(axes, [0.5, 6000, 2], [None, None, "people"], strict=True):
        time_series(ax, pd.Series([0, top], name="I"), unit=unit)
    assert [ax.get_ylabel() for ax in axes] == ["$I$ (fraction)", "$I$ (number)", "$I$ (people)"]


def test_a_fractions_axis_stays_where_it_means_something():
    ax = panels()[1]
    time_series(ax, pd.Series([0.5, 1e-198], name="I"), log=True)
    assert ax.get_ylim() == (1e-30, 1)


def test_long_labels_are_written_out_below(shown):
    long = beta * gamma * mu / (1 + beta**2 + gamma**2 + mu**2 + beta * gamma * mu + I**2)
    rates = diagram._rates(Model({S: -long * S, I: long * S}))
    drawing = diagram._Drawing(diagram._places([{S: "", I: ""}], rates), rates)
    drawing.flow(S, I)
    assert [text.get_text() for text in drawing.ax.texts][-1] == "$[1]$" and len(drawing.notes) == 1


def test_the_diagram_keeps_abbreviations():
    model = malaria()[0]
    assert str(diagram._rates(model)[model.states[:2]]) == "S_h*lambda_h"


def test_several_curves_get_one_legend():
    figure, (one, both) = panels(1, 2)
    states = pd.DataFrame({"S": [1.0, 0.5], "I": [0.1, 0.2]})
    time_series(one, states["S"])
    time_series(both, states["S"])
    time_series(both, states["I"])
    assert one.get_legend() is None
    assert [text.get_text() for text in both.get_legend().get_texts()] == ["$S$", "$I$"]
    legend(figure)
    assert both.get_legend() is None
