"""A fit with its interval against solve_ivp and minimize by hand; coverage; and a large file.

    python tests/benchmarks/fitting.py [WEEKLY_CASES.csv POPULATION]

Without a file, the race is run on a simulated outbreak of the size of Yap's in 2011.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import sympy as sp
from scipy import integrate, optimize, stats
from timing import once, target

from dengue_lib import Model, fit, read_cases

MU_H, ALPHA_H, R, ALPHA_V, MU_V, GAMMA_V = 3.91e-5, 1 / 5, 1 / 14, 1 / 10, 1 / 14, 0.4
UNIT = (R + MU_H) * (ALPHA_H + MU_H) * MU_V * (ALPHA_V + MU_V) / (ALPHA_H * ALPHA_V * GAMMA_V)
FREE = {"E0": (0.1, 1000), "I0": (1e-9, 0.5), "share": (1e-6, 1)}


def rates(_, state, E0):
    S, X, I, X_v, I_v = state[:5]
    new = E0 * UNIT * S * I_v
    people = [MU_H - new - MU_H * S, new - (ALPHA_H + MU_H) * X, ALPHA_H * X - (R + MU_H) * I]
    bitten = GAMMA_V * I * (1 - X_v - I_v) - (ALPHA_V + MU_V) * X_v
    return [*people, bitten, ALPHA_V * X_v - MU_V * I_v, ALPHA_H * X]


STATES, (E0, I0) = sp.symbols("S X I X_v I_v"), sp.symbols("E0 I0")
MODEL = Model(dict(zip(STATES, rates(0, STATES, E0), strict=False)))


def expected(E0, I0, reported, weeks):
    days, start = 7 * np.arange(weeks + 1), [1 - I0, 0, I0, 0, 0, 0]
    options = {"t_eval": days, "args": (E0,), "rtol": 1e-8, "atol": 1e-12}
    return reported * np.diff(
        integrate.solve_ivp(rates, days[[0, -1]], start, "LSODA", **options).y[-1]
    )


def ours(counts, population):
    start = dict(zip(STATES, [1 - I0, 0, I0, 0, 0], strict=True))
    cases = pd.Series(counts, 7 * np.arange(len(counts)))
    found = fit(MODEL, {}, start, cases, ALPHA_H * STATES[1], FREE, population=population)
    interval = found.interval("E0")
    return found.log_likelihood, interval.estimate, interval.low, interval.high


def by_hand(counts, population):
    """From one good start, where ours uses five."""

    def cost(logs):
        E0, I0, share, k = np.exp(logs)
        mean = expected(E0, I0, share * population, len(counts))
        return -stats.nbinom.logpmf(counts, k, k / (k + mean)).sum()

    options = {"method": "Nelder-Mead", "options": {"xatol": 1e-3, "fatol": 1e-4}}
    best = optimize.minimize(cost, np.log([5, 0.005, 0.15, 20]), **options)

    def fall(log_E0):
        held = optimize.minimize(lambda rest: cost([log_E0, *rest]), best.x[1:], **options)
        return held.fun - best.fun - 1.9207

    ends = [optimize.brentq(fall, best.x[0], best.x[0] + way, xtol=1e-3) for way in (-0.3, 0.3)]
    return -best.fun, *np.exp([best.x[0], *ends])


def simulated(seed):
    mean = expected(6, 0.009, 1000, 24)
    return np.random.default_rng(seed).negative_binomial(50, 50 / (50 + mean))


def race(counts, population):
    print("A fit with its interval: log-likelihood, E0, low, high")
    results = {}
    for name, method in {"ours, the first time": ours, "ours": ours, "by hand": by_hand}.items():
        results[name] = seconds, numbers = once(lambda: method(counts, population))  # noqa: B023
        print(f"  {name:<22}{seconds:6.2f} s  {np.round(numbers, 4)}")
    np.testing.assert_allclose(results["ours"][1], results["by hand"][1], rtol=2e-3)
    target("times as fast", results["by hand"][0] / results["ours"][0], least=5)


def coverage():
    intervals = np.array([ours(simulated(seed), 7391)[2:] for seed in range(200)])
    held = int(((intervals[:, 0] < 6) & (intervals[:, 1] > 6)).sum())
    low, high = stats.binomtest(held, 200).proportion_ci()
    print(f"Of 200 simulated outbreaks, {held} intervals hold the truth ({low:.1%} to {high:.1%})")


def large_file():
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2010-01-01") + pd.to_timedelta(rng.integers(0, 3650, 10**6), "D")
    table = pd.DataFrame({"onset": days, "age": rng.integers(0, 90, 10**6), "sex": "F"})
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "list.csv"))
        seconds, cases = once(lambda: read_cases(path))
    assert cases.counts.sum() == 10**6
    print("A list of a million cases")
    target("seconds to read it", seconds, most=10)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:]:
        race(read_cases(sys.argv[1]).counts.to_numpy(), float(sys.argv[2]))
    else:
        race(simulated(0), 7391)
        large_file()
        coverage()
