import pandas as pd
import sympy as sp
from examples import E, I, R, S, beta, gamma, mu, t

from dengue_lib import Model
from dengue_lib.notebook import diagram, flow_diagram, panels, time_series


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
