"""Models and independent solutions that several test files use."""

import functools

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

from dengue_lib import Model, models

S, E, I, R, N, t = sp.symbols("S E I R N t")
beta, gamma, mu = sp.symbols("beta gamma mu")

SIR = Model(
    {S: mu - beta * S * I - mu * S, I: beta * S * I - (gamma + mu) * I},
    new_infections={I: beta * S * I},
)
SIR_VALUES = {"beta": 0.5, "gamma": 0.1, "mu": 1e-4}
CLOSED_SIR = Model(
    {S: -beta * S * I, I: beta * S * I - gamma * I, R: gamma * I}, new_infections={I: beta * S * I}
)

REFERENCE_START = {"S": 0.997, "X": 0.001, "I": 0.001, "X_v": 0.001, "I_v": 0.001}
REFERENCE_DAYS = np.arange(36501.0)
SEASONAL = models.TUMILAAR_VALUES | {"c": 0.3, "epsilon": 0.1}
NEAR_ENDEMIC = {"S_h": 0.03835, "I_h": 1.128e-4, "I_v": 4.668e-4}


def last(run):
    return run.iloc[-1]


def independent(model, values, initial, times, method="DOP853", atol=1e-100):
    """The states themselves, not their logarithms, under purely relative error control."""
    numbers = {p: values[p.name] for p in model.parameters}
    rates = tuple(f.subs(numbers) for f in model.equations.values())
    start = tuple(float(initial[name]) for name in model.names)
    states = tuple(model.states)
    return _solved(model.time, states, rates, start, tuple(times), method, atol).copy()


@functools.cache
def _solved(time, states, rates, start, times, method, atol):
    """Most tests run once on each engine, and share this solution."""
    f = sp.lambdify([time or sp.Dummy(), states], list(rates), "math")
    span = (times[0], times[-1])
    options = {"t_eval": times, "rtol": 1e-12, "atol": atol, "first_step": 1e-9}
    return solve_ivp(f, span, start, method, **options).y.T


@functools.cache
def malaria():
    """Chitnis, Hyman and Cushing (2008), doi:10.1007/s11538-008-9299-0, and its two settings."""
    S_h, E_h, I_h, R_h, S_v, E_v, I_v = sp.symbols("S_h E_h I_h R_h S_v E_v I_v")
    names = "Lambda psi_h psi_v sigma_v sigma_h beta_hv beta_vh beta_r nu_h nu_v gamma delta rho"
    names = [*names.split(), "mu_1h", "mu_2h", "mu_1v", "mu_2v"]
    L, psi_h, psi_v, s_v, s_h, b_hv, b_vh, b_r, nu_h, nu_v, g, d, rho, *mu = sp.symbols(names)
    N_h, N_v, k, l_h, l_v, f_h, f_v = sp.symbols("N_h N_v k lambda_h lambda_v f_h f_v")
    where = {
        N_h: S_h + E_h + I_h + R_h,
        N_v: S_v + E_v + I_v,
        k: s_v * s_h / (s_v * N_v + s_h * N_h),
    }
    where |= {l_h: k * b_hv * I_v, l_v: k * (b_vh * I_h + b_r * R_h)}
    where |= {f_h: mu[0] + mu[1] * N_h, f_v: mu[2] + mu[3] * N_v}
    model = Model(
        {
            S_h: L + psi_h * N_h + rho * R_h - (l_h + f_h) * S_h,
            E_h: l_h * S_h - (nu_h + f_h) * E_h,
            I_h: nu_h * E_h - (g + d + f_h) * I_h,
            R_h: g * I_h - (rho + f_h) * R_h,
            S_v: psi_v * N_v - (l_v + f_v) * S_v,
            E_v: l_v * S_v - (nu_v + f_v) * E_v,
            I_v: nu_v * E_v - f_v * I_v,
        },
        new_infections={E_h: l_h * S_h, I_h: 0, R_h: 0, E_v: l_v * S_v, I_v: 0},
        where=where,
    )
    rows = {
        "high": ".033 1.1e-4 .13 .5 19 .022 .48 .048 "
        ".1 .091 .0035 9e-5 5.5e-4 1.6e-5 3e-7 .033 2e-5",
        "low": ".041 5.5e-5 .13 .33 4.3 .022 .24 .024 "
        ".1 .083 .0035 1.8e-5 2.7e-3 8.8e-6 2e-7 .033 4e-5",
    }
    return model, {
        setting: dict(zip(names, map(float, row.split()), strict=True))
        for setting, row in rows.items()
    }


def age_groups(count):
    """A closed SEIR model with a matrix of contacts; its sizes; and R0 by NumPy."""
    s, e, i, r = (sp.symbols(f"{letter}0:{count}") for letter in "SEIR")
    contacts = np.random.default_rng(0).uniform(0, 1, (count, count)) / count
    sizes, equations, new = 1000 + 100 * np.arange(count), {}, {}
    shares = [i[b] / (s[b] + e[b] + i[b] + r[b]) for b in range(count)]
    for a in range(count):
        rate = (
            beta * s[a] * sp.Add(*(c * share for c, share in zip(contacts[a], shares, strict=True)))
        )
        equations |= {s[a]: -rate, e[a]: rate - mu * e[a], i[a]: mu * e[a] - gamma * i[a]}
        equations[r[a]] = gamma * i[a]
        new |= {e[a]: rate, i[a]: 0}
    radius = np.abs(np.linalg.eigvals(contacts)).max()
    return Model(equations, new), dict(zip(s, sizes, strict=True)), radius


slow_on_scipy = pytest.mark.parametrize(
    "engine", ["heyoka", pytest.param("scipy", marks=pytest.mark.slow)], indirect=True
)
