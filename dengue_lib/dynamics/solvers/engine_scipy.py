"""The engine that is always there: LSODA, which also copes with stiff values."""

import functools
import math
import struct
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special
import sympy as sp
from scipy.integrate import ODEintWarning, odeint, solve_ivp
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from ..equations.errors import ModelError
from ..equations.forcing import is_gentle, longest_step
from ..equations.model import Array
from ..equations.numeric import Field
from .engines import ROUGH, Solution
from .time_limit import check_time

LEVELS = 3
DOP853_LEVEL = 2  # the finest level is another method; those below it are LSODA
ABSOLUTE_TOLERANCES = {ROUGH: 1e-7, 0: 1e-10, 1: 1e-12}  # on logarithms, so relative on states
RELATIVE_TOLERANCE = 1e-13  # near the least that LSODA accepts, so that the absolute one rules
BATCH = 512
PREFER = "processes"
MOST_EVALUATIONS = 3_000_000  # of the rates in one run, since LSODA might never return
MOST_COSTLY_EVALUATIONS = MOST_EVALUATIONS // 3  # of a stack of runs, or for DOP853
EASY_EVALUATIONS = 10_000  # the errors of a run that takes more may have added up
STALLED = 1e-7  # a solver that gains only this share of its time in a portion is stuck
REJECTED = 1e100  # the rate where the equations overflow or are undefined
SMALLEST_STACK = 12  # below this, NumPy's overhead outweighs what stacking runs saves

one_at_a_time = threading.RLock()  # warning filters are global, and older LSODAs are too


class _ExhaustedError(Exception):
    """The budget of evaluations is spent, or the solver no longer advances."""


class _Budget:
    """Evaluations of the right-hand side, handed out in portions so that counting is cheap."""

    PORTION = 20_000

    def __init__(self, total: int) -> None:
        self.total, self.reached = total, -math.inf

    def draw(self, time: float) -> int:
        """The next portion, for a solver that has reached this time."""
        check_time()
        if self.total <= 0 or abs(time - self.reached) <= STALLED * abs(time):
            raise _ExhaustedError
        self.total, self.reached = self.total - self.PORTION, time
        return self.PORTION


def integrate(
    field: Field, k: Array, start: Array, times: Array, level: int, span: float
) -> Solution:
    """Solve a batch of runs; see `Engine.integrate`.

    Many runs are solved as one banded system. LSODA's maximum norm keeps each within tolerance.
    """
    if level == DOP853_LEVEL:
        runs = [_dop853(field, row, u, times, span) for row, u in zip(k, start, strict=True)]
        return Solution(np.array(runs), True)
    tolerances: dict[str, Any] = {"atol": ABSOLUTE_TOLERANCES[level], "rtol": RELATIVE_TOLERANCE}
    tolerances["span"] = span
    if len(k) >= SMALLEST_STACK:
        band = start.shape[1] - 1
        stacked = lsoda(field, k, start.ravel(), times, ml=band, mu=band, **tolerances)
        if np.isfinite(stacked.states).all():
            return Solution(stacked.states.reshape(len(times), *start.shape).swapaxes(0, 1), True)
    each = [lsoda(field, row, u, times, **tolerances) for row, u in zip(k, start, strict=True)]
    return Solution(np.array([s.states for s in each]), any(s.laborious for s in each))


def lsoda(
    field: Field,
    k: Array,
    start: Array,
    times: Array,
    *,
    span: float = 0,
    evaluations: int = MOST_EVALUATIONS,
    **options: Any,
) -> Solution:
    """One call of LSODA, with a budget. The times that it does not reach hold NaN."""
    stacked = k.ndim == 2
    if stacked:
        budget, coefficients = MOST_COSTLY_EVALUATIONS, k.T.copy()
    else:
        budget, coefficients = evaluations, k.tolist()
    rates = _compiled(field, stacked)(*coefficients, times[0], _Budget(budget))
    elapsed = times - times[0]  # so that the first steps can be as short as they need
    span = span or elapsed[-1]  # by default, the length of this run
    step = min(longest_step(field, row, span) for row in np.atleast_2d(k))
    if not math.isfinite(step):
        step = 0  # odeint's way to say that there is no limit
    # LSODA steps past the last time and interpolates, unless it is told that a piece ends there.
    barrier = None if is_gentle(field) else elapsed[-1:]
    with one_at_a_time, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ODEintWarning)
        try:
            if not abs(rates(start, 0.0)[0]) < REJECTED:
                raise _ExhaustedError
            states, report = odeint(
                rates,
                start,
                elapsed,
                hmax=step,
                tcrit=barrier,
                mxstep=budget,
                full_output=True,
                **options,
            )
            undefined = abs(rates(states[-1], elapsed[-1])[0]) == REJECTED
        except _ExhaustedError:
            return Solution(np.full((len(times), len(start)), np.nan), True)
    # LSODA can report success without having got there, so check each time that it reached.
    short = ~(report["tcur"] >= elapsed[1:] * (1 - 1e-12))
    short[-1] |= undefined
    if short.any() or "successful" not in report["message"]:
        states[1 + short.argmax() :] = np.nan
    return Solution(states, report["nfe"][-1] > EASY_EVALUATIONS)


def _dop853(field: Field, k: Array, start: Array, times: Array, span: float) -> Array:
    """Solve one run with DOP853.

    It is slower than LSODA and a thousand times more precise, unless the problem is stiff.
    """
    rates = _compiled(field, False)(*k.tolist(), 0.0, _Budget(MOST_COSTLY_EVALUATIONS))
    failed = np.full((len(times), len(start)), np.nan)
    try:
        with np.errstate(all="ignore"):
            found = solve_ivp(
                lambda t, u: np.array(rates(u, t)),
                (times[0], times[-1]),
                start,
                method="DOP853",
                t_eval=times,
                rtol=3e-14,  # just above the least that solve_ivp accepts
                atol=1e-14,
                max_step=longest_step(field, k, span),
            )
    except _ExhaustedError:
        return failed
    if not found.success:
        return failed
    return found.y.T


class _RealPrinter(PythonCodePrinter):
    """Prints powers with math.pow, which raises an error where ** would give a complex number."""

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        """SymPy's hook for printing a power."""
        if power.exp.is_integer:
            return str(super()._print_Pow(power, rational))
        return f"math.pow({self._print(power.base)}, {self._print(power.exp)})"


_SOURCE = """
def bind({k}origin, budget):
    left, out = 0, numpy.empty({n})
    def rates(state, elapsed):
        nonlocal left
        left = left - 1 if left else budget.draw(elapsed)
        t = origin + elapsed
        {x}, = {unpack}
        try:
            {body}
        except (ArithmeticError, ValueError):  # a trial step went too far: have it rejected
            # The sign alternates, or the solver could follow this rate across the gap.
            return [REJECTED if left % 2 else -REJECTED] * len(state)
    return rates
"""


@functools.lru_cache(maxsize=256)
def _compiled(field: Field, stacked: bool) -> Callable[..., Any]:
    """Write the right-hand side as Python. Solving spends most of its time in these few lines,
    and a wrapper around `sympy.lambdify` for the budget and the unpacking costs a third more.

    The rates of a single run are packed into one reused array, which saves converting a list.
    """
    shared, rates = sp.cse(field.rates, sp.numbered_symbols("c"))
    printer = SciPyPrinter() if stacked else _RealPrinter()
    write = printer.doprint
    try:
        lines = [f"{name} = {write(value)}" for name, value in shared]
        written = [write(rate) for rate in rates]
    except NotImplementedError as error:
        raise ModelError(f"The equations cannot be evaluated. {error}".split("\n")[0]) from None
    n = len(field.x)
    if stacked:  # the state holds the n states of the first run, then of the second, and so on
        unpack = f"state.reshape(-1, {n}).T"
        lines += ["stack = numpy.empty(len(state))"]
        lines += [f"stack[{i}::{n}] = {rate}" for i, rate in enumerate(written)] + ["return stack"]
    else:
        unpack = "state.tolist()"
        lines += [f"pack(out, 0, {', '.join(written)})", "return out"]
    source = _SOURCE.format(
        n=n,
        k="".join(f"{k}, " for k in field.k),
        x=", ".join(map(str, field.x)),
        unpack=unpack,
        body=("\n" + " " * 12).join(lines),  # indented as {body} is
    )
    scope: dict[str, Any] = {"math": math, "numpy": np, "scipy": scipy, "functools": functools}
    scope |= {"REJECTED": REJECTED, "pack": struct.Struct(f"{n}d").pack_into}
    exec(source, scope)  # holds numbers and our own symbols x0, k0, ..., never a user's text
    return scope["bind"]
