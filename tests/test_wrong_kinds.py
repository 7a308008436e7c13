"""A Map, an array or a list in the wrong place gets an answer or a refusal, never a crash."""

import contextlib
import importlib
import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
import sympy as sp

import dengue_lib as lib
from dengue_lib import dynamics as dyn
from dengue_lib import notebook as nb

S, I, a, h, t = sp.symbols("S I a h t")
MODEL = lib.Model({S: 1 - a * S * I - S, I: a * S * I - I}, {I: a * S * I})
FORCED = lib.Model({S: 2 + a * sp.cos(t) - S})
MAP = dyn.Map({S: a * S * (1 - S)})
VALUES, START, TIMES = {"a": 2}, {"S": 1, "I": 1}, [0, 1, 2]
RUN = dict(model=MODEL, values=VALUES, initial=START, times=TIMES)
AT = dict(model=MODEL, values=VALUES, disease_free={"S": 1})
ORBIT = dict(model=FORCED, values=VALUES, guess={"S": 2}, period=2 * np.pi)
STATES = pd.DataFrame({"S": [1.0, 2], "I": [2.0, 1]})
TABLE = nb.Parameters("n", nb.Parameter("a", 2, "rate"))
THEOREM = dict(what="x", model=MODEL, region=[a <= 1], where={})
REFUSALS = (ValueError, TypeError, lib.SolverError, OSError)
WRONG = {"a Map": MAP, "an array": np.array([[1.0, 2], [3, 4]]), "a list": [1.0, 2.0]}
_, *OPTIONS = inspect.signature(lib.read_cases).parameters.values()
READING = {option.name: option.default for option in OPTIONS}


def peak(run):
    return run["I"].max()


def calls(folder):
    """Good arguments for every public function and class."""
    (folder / "cases.csv").write_text("date,cases\n2020-01-06,3\n2020-01-13,4\n2020-01-20,6\n")
    figure, ax = nb.panels()
    ax.plot([1], label="x")
    run, J = nb.Run(TABLE, {}), sp.Matrix([[a, 1], [0, 1]])
    return {
        "Model": dict(equations=MODEL.equations, new_infections={I: a * S * I}, where={h: S}),
        "Map": dict(equations=MAP.equations, where={}),
        "simulate": RUN,
        "sweep": RUN | dict(runs={"a": [1]}, reduce=peak, n_jobs=1),
        "rank_correlations": RUN | dict(ranges={"a": (1, 2)}, reduce=peak, samples=11, n_jobs=1),
        "equilibria": AT,
        "reproduction_number": AT | dict(period=1),
        "elasticities": AT | dict(of=I),
        "branches": AT | dict(parameter="a", between=(2, 2.1)),
        "fit": dict(model=MODEL, values=VALUES, initial=START, cases=[3, 4, 5], flow=I, free={}),
        "read_cases": dict(path=folder / "cases.csv") | READING,
        "to_sbml": dict(model=MODEL, values=VALUES, initial=START, name="m", units={}),
        "reproduction_formula": dict(model=MODEL, disease_free={}),
        "next_generation": dict(model=MODEL, disease_free={}),
        "next_generation_matrix": dict(model=MODEL, disease_free={S: 1}),
        "change_variables": dict(equations={S: -S}, scaled={I: S / 2}, using={}),
        "in_fractions": dict(
            model=MODEL, people=[S, I], names={}, drop=[S], using={}, otherwise=[1]
        ),
        "is_zero": dict(expression=a),
        "is_positive": dict(expression=a),
        "characteristic_coefficients": dict(matrix=J),
        "hurwitz_determinants": dict(coefficients=[a, 1]),
        "jury_conditions": dict(jacobian=J),
        "flows": dict(model=MODEL),
        "tabulated": dict(t=t, values=[1, 2], times=[0, 1]),
        "euler_map": dict(model=MODEL, step=h),
        "iterate": dict(system=MAP, values=VALUES, initial={"S": 0.1}, steps=2),
        "attractors": dict(
            system=MAP, values={}, initial={"S": 0.1}, parameter="a", grid=[2], settle=9, keep=2
        ),
        "flip_coefficient": dict(system=MAP, values={"a": 3}, point={"S": 2 / 3}),
        "critical_step": dict(eigenvalues=[-1]),
        "cycle_length": dict(samples=[1, 1], tolerance=0.1),
        "periodic_orbit": ORBIT,
        "period_doubling": ORBIT | dict(parameter="a", between=(0, 0.1)),
        "outbreaks": dict(model=MODEL, values=VALUES, initial=START, runs=1, horizon=1, seed=0),
        "outbreak_probability": dict(model=MODEL, values=VALUES, initial=START),
        "Parameter": dict(name="a", value=1, meaning="m", unit="", range="[0, 9]"),
        "Parameters": dict(notebook="n"),
        "Run": dict(parameters=TABLE, namespace={}),
        "Claims": {},
        "Explorer": dict(
            model=MODEL, run=run, draw=lambda *_: None, sliders=["a"], presets={}, reference={}
        ),
        "Identity": dict(what="x", printed=a, computed=a, where={}, region=[a <= 1]),
        "Digits": dict(what="x", printed="1", computed=1),
        "Table": dict(what="x", printed={"a": "1"}, computed={"a": 1}),
        "Holds": dict(statement="x", condition=True, evidence="number", found=1),
        "Exists": dict(statement="x", example=1, evidence="number"),
        "Needs": dict(what="x", needed=["a"], given=["a"]),
        "Positive": dict(what="x", formulas=a, region=[a <= 1], where={}),
        "Invariant": THEOREM,
        "Lyapunov": THEOREM | dict(function=I),
        "show": dict(equations=MODEL),
        "show_table": dict(rows={"a": {"b": 1}}, corner=""),
        "say": dict(markdown="x"),
        "use_notation": {},
        "colour": dict(state="S"),
        "panels": dict(rows=1, columns=1, height=1),
        "legend": dict(figure=figure),
        "time_series": dict(ax=ax, states=STATES, level=None),
        "phase_plane": dict(ax=ax, states=STATES, x="S", y="I", points=[]),
        "bifurcation_diagram": dict(ax=ax, found=dyn.branches(MODEL, {}, "a", (2, 3)), state="I"),
        "flow_diagram": dict(model=MODEL, row={S: "well", I: "ill"}),
    }


PUBLIC = {
    name: getattr(module, name)
    for module in map(importlib.import_module, [lib.__name__, dyn.__name__, nb.__name__])
    for name in module.__all__
    if not name.endswith(("Error", "Warning"))
}
PUBLIC["in_fractions"] = lambda model, people, **rest: dyn.in_fractions(model, people, **rest)
PUBLIC["flow_diagram"] = lambda model, row: nb.flow_diagram(model, row)  # its rows have no name


@pytest.fixture(scope="module")
def arguments(tmp_path_factory):
    return calls(tmp_path_factory.mktemp("kinds"))


@pytest.mark.parametrize("name", PUBLIC)
def test_no_attribute_error(name, arguments):
    with warnings.catch_warnings(action="ignore"):
        PUBLIC[name](**arguments[name])  # were these refused too, no swap below would be reached
    crashes = []
    for argument in arguments[name]:
        for kind, wrong in WRONG.items():
            try:
                with warnings.catch_warnings(action="ignore"), contextlib.suppress(*REFUSALS):
                    PUBLIC[name](**arguments[name] | {argument: wrong})
            except Exception as error:
                crashes.append(f"{argument} = {kind}: {error!r:.80}")
    assert not crashes, "\n".join(crashes)
