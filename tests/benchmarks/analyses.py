"""The standard analyses, each from a cold start in a process of its own, against a fixed yardstick.

The yardstick is one plain `solve_ivp` run, so that the ratios can be compared between machines.
"""

import concurrent.futures
import sys
from pathlib import Path

import numpy as np
import sympy as sp
from timing import once, target

from dengue_lib import Model, dynamics, models, reproduction_number, simulate

sys.path.insert(0, str(Path(__file__).parents[1]))
import examples  # noqa: E402
from examples import I, S, t  # noqa: E402

WEATHER = 0.25 + 0.1 * np.sin(np.arange(3650) / 58) + np.random.default_rng(0).uniform(0, 0.1, 3650)


def many_states():
    model, sizes, _ = examples.age_groups(25)
    reproduction_number(model, {"beta": 0.5, "gamma": 0.2, "mu": 0.3}, disease_free=sizes)


def formula():
    dynamics.reproduction_formula(examples.malaria()[0])


def branches():
    model, settings = examples.malaria()
    dynamics.branches(
        model, settings["low"] | {"delta": 2e-3, "rho": 1.1e-2}, "beta_hv", (0.01, 0.04)
    )


def hypercube():
    values = models.PONGSUMPUN_VALUES
    ranges = {name: (value / 1.5, value * 1.5) for name, value in values.items()}
    run = (models.pongsumpun2008, values, examples.REFERENCE_START, np.arange(730))
    dynamics.rank_correlations(*run, ranges, lambda states: states["I"].max(), progress=False)


def daily(rate):
    model = Model({S: 1e-3 * (1 - S) - rate * S * I, I: rate * S * I - 0.1 * I})
    simulate(model, {}, {"S": 0.5, "I": 1e-3}, range(3651))


def steps():
    daily(dynamics.tabulated(t, WEATHER))


def lines():
    daily(dynamics.tabulated(t, WEATHER, interpolate=True))


def cases():
    daily(sp.Piecewise(*[(rate, t < day + 1) for day, rate in enumerate(WEATHER)]))


def yardstick():
    reference = (models.PONGSUMPUN_VALUES, examples.REFERENCE_START, examples.REFERENCE_DAYS)
    examples.independent(models.pongsumpun2008, *reference)


def seconds(task):
    return once(task)[0]


TASKS = {
    "R0 of 100 states": (many_states, 10),
    "the malaria model's R0 in symbols": (formula, 10),
    "its branches": (branches, 5),
    "1,000 samples with rank correlations": (hypercube, 5),
    "ten years of daily rates, stepwise": (steps, 5),
    "the same, interpolated": (lines, 5),
    "the same as one Piecewise, with the time that SymPy takes to build it": (cases, 5),
}

if __name__ == "__main__":
    with concurrent.futures.ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        unit = pool.submit(seconds, yardstick).result()
        print(f"Analyses; the yardstick takes {unit:.2f} s")
        for name, (task, limit) in TASKS.items():
            took = pool.submit(seconds, task).result()
            target(f"{name} ({took / unit:.1f} yardsticks), seconds", took, most=limit)
