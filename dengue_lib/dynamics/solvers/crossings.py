"""Runs of a model that switches on its state: solve up to a crossing, switch, and go on.

Where the equations on both sides push towards a threshold, the solution slides along it, with
the one mixture of the two that keeps it there (Filippov's solution).
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import LSODA
from sympy.printing.numpy import SciPyPrinter
from sympy.printing.pycode import PythonCodePrinter

from ..equations.forcing import longest_step
from ..equations.model import Array
from ..equations.numeric import TIME, Field, vectorised
from ..equations.sampling import sample_points
from ..equations.state_switches import guarded
from .engine_scipy import one_at_a_time
from .time_limit import check_time, count_switch

TOLERANCES = (1e-11, 1e-12, 1e-13)  # relative, by level
FLOORS = (1e-18, 1e-20, 1e-21)  # the absolute tolerance of a state as it leaves zero
MOST_STEPS = 200_000
MOST_CROSSINGS = 20_000
CLOSEST = 0.02  # the guards are read whenever a state has changed by this share,
READINGS = (4, 200)  # but no fewer and no more times a step than this
FEWEST_STEPS = 50  # of a run
FIRST_STEP = 1e-12  # tiny, since a state may be leaving zero
NO_FLOOR = 1e-290  # the absolute tolerance of a positive state: only the relative one counts
CLEAR_OF_FLOOR = 1e14  # a state this many times its floor no longer needs one
EMPTIED = 1e-10  # a state that falls to this share of itself at a crossing has run empty
BISECTIONS = 52  # the bits of a float
SAME_GUARD = 1e-14  # two scaled guards this close at every sample point are one


class SwitchError(Exception):
    """The solution cannot be followed past a switch."""


def integrate(field: Field, k: Array, start: Array, times: Array, level: int) -> Array:
    """The states at `times`. Those that the solver does not reach hold NaN."""
    with one_at_a_time, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return _Run(field, k, start, times, max(level, 0)).solve()


@functools.lru_cache(maxsize=64)
def _compiled(field: Field) -> tuple[Callable[..., Any], ...]:
    """The rates, the guards, and the guards' derivatives by the states and by the time."""
    parts = guarded(field)
    symbols = (TIME, *field.x, *field.k, *parts.sides)
    slopes = [guard.diff(x) for guard in parts.guards for x in (*field.x, TIME)]
    lazy = _LazyPrinter({"fully_qualified_modules": False, "allow_unknown_functions": True})
    rates = sp.lambdify(symbols, list(parts.rates), ["math", "scipy"], lazy, docstring_limit=0)
    return rates, vectorised(symbols, parts.guards), vectorised(symbols, slopes)


class _LazyPrinter(SciPyPrinter):
    """Writes "a if c else b", where SciPy's printer would work out every branch."""

    _print_Piecewise = PythonCodePrinter._print_Piecewise


class _Run:
    """One run. It has reached the state `x` at the time `t`.

    `sides[j]` is the sign that the equations assume for guard j, and `slack[j]` is how far that
    guard may stray to the wrong side. `sliding` is the guard along which the solution slides.
    """

    def __init__(self, field: Field, k: Array, start: Array, times: Array, level: int) -> None:
        self._rates, self._guards, self._slopes = _compiled(field)
        self.k, self.times, self.level, self.steps = k.tolist(), times, level, 0
        self.t, self.x = float(times[0]), start.copy()
        span = times[-1] - times[0]
        self.longest = min(longest_step(field, k, span), span / FEWEST_STEPS)
        self.states = np.full((len(times), len(start)), np.nan)
        self.states[0] = start
        self.sides = np.zeros(len(guarded(field).sides))
        self.sides = self.sides_at(self.t, start)
        self.slack = np.zeros(len(self.sides))
        self.twins = self._twins()
        self.sliding: int | None = None

    def guards(self, t: Any, x: Array) -> Array:
        """The value of every guard, at one time or at many."""
        return self._guards(t, *x, *self.k, *self.sides)

    def sides_at(self, t: float, x: Array) -> Array:
        """The sides on which this state truly lies."""
        sides = np.zeros(len(self.sides))
        for j in range(len(sides)):  # a guard may hold the sides of those before it
            sides[j] = np.sign(self._guards(t, *x, *self.k, *sides)[j])
        return sides

    def _twins(self) -> Array:
        """[i, j] is 1 or -1 where the guards are one threshold, as in I < c and I >= c; else 0."""
        points = sample_points(len(self.x) + 1, 8, between=(0.5, 2))  # the time, then the states
        scaled = points[1:] * np.where(self.x > 0, self.x, 1)[:, None]
        table = self.guards(points[0], scaled)
        table = np.nan_to_num(table / np.abs(table).max(axis=1, keepdims=True))
        same = np.abs(table[:, None] - table).max(axis=2) < SAME_GUARD
        opposite = np.abs(table[:, None] + table).max(axis=2) < SAME_GUARD
        twins = np.zeros(same.shape)
        twins[same] += 1
        twins[opposite] -= 1  # a guard that is zero everywhere is both, and nobody's twin
        np.fill_diagonal(twins, 1)
        return twins

    def with_side(self, sides: Array, j: int, side: float) -> Array:
        """These sides, with guard j and its twins put on `side`."""
        return np.where(self.twins[j], side * self.twins[j], sides)

    def gradient(self, j: int, t: float, x: Array) -> Array:
        """The derivatives of guard j by each state, and last by the time."""
        return self._slopes(t, *x, *self.k, *self.sides).reshape(-1, len(x) + 1)[j]

    def smooth(self, t: float, x: Array, sides: Array) -> Array:
        """The rates on these sides; NaN where they are undefined.

        A step may overshoot a threshold, beyond which its branch has no value. The branch that is
        in force there then stands in, until the crossing has been located.
        """
        try:
            return np.array(self._rates(t, *x.tolist(), *self.k, *sides.tolist()), dtype=float)
        except (ArithmeticError, ValueError, TypeError):
            true = self.sides_at(t, x)
            if np.array_equal(true, sides, equal_nan=True):
                return np.full(len(x), np.nan)
            return self.smooth(t, x, true)

    def rates(self, t: float, x: Array, sides: Array) -> Array:
        """The rates on these sides, or while sliding the mixture that holds the guard still."""
        j = self.sliding
        if j is None:
            return self.smooth(t, x, sides)
        below = self.smooth(t, x, self.with_side(sides, j, -1))
        above = self.smooth(t, x, self.with_side(sides, j, 1))
        slope = self.gradient(j, t, x)
        up = slope @ np.r_[below, 1]  # the 1 is the rate of the time
        down = slope @ np.r_[above, 1]
        mixed = below
        if up != down:
            mixed = (up * above - down * below) / (up - down)
        if np.count_nonzero(slope) == 1:  # the state at its threshold stays there exactly
            mixed[slope[:-1] != 0] = 0
        return mixed

    def speeds(self, j: int, t: float, x: Array) -> list[float]:
        """How fast guard j rises under the equations below it, and under those above it."""
        rates = self.smooth if j == self.sliding else self.rates
        slope = self.gradient(j, t, x)
        return [slope @ np.r_[rates(t, x, self.with_side(self.sides, j, s)), 1] for s in (-1, 1)]

    def violated(self, t: Array, x: Array) -> Any:
        """`[guard, time]`: is the state no longer on the side that the equations assume?"""
        guards, sides = self.guards(t, x), self.sides[:, None]
        wrong = np.where(sides == 0, guards != 0, sides * guards < -self.slack[:, None])
        wrong |= np.isnan(sides) != np.isnan(guards)  # one in an idle branch may have no value
        j = self.sliding
        if j is not None:  # sliding lasts while both sides push towards the threshold
            wrong[self.twins[j] != 0] = False
            speeds = np.array([self.speeds(j, *point) for point in zip(t, x.T, strict=True)])
            wrong[j] = (speeds[:, 0] < 0) | (speeds[:, 1] > 0)
        return wrong

    def switch(self, j: int) -> None:
        """At a crossing of guard j: change sides, or start or stop sliding."""
        true = self.sides_at(self.t, self.x)
        if np.isnan(true[j] * self.sides[j]):  # it has gained or lost its value, and not crossed
            self.sides[j], self.slack[j] = true[j], 0
            return
        below, above = self.speeds(j, self.t, self.x)
        side = -self.sides[j]
        if side == 0:  # the run started on the threshold
            side = np.sign(self.guards(self.t, self.x)[j])
        if below > 0 > above:
            if self.sliding not in (None, j):
                raise SwitchError(f"At t = {self.t:g} the solution is held at two thresholds")
            self.sliding = j
        elif j == self.sliding:
            self.sliding = None
            side = 1 if above > 0 else -1
        elif below * above > 0:
            side = np.sign(above)
        self.sides = self.with_side(self.sides, j, side)
        # Rounding may leave the state just on the wrong side, which is not another crossing.
        overshoot = np.maximum(-self.sides * self.guards(self.t, self.x), 0)
        self.slack = np.where(self.twins[j], 2 * overshoot, self.slack)

    def solve(self) -> Array:
        """The states at all the times."""
        for _ in range(MOST_CROSSINGS):
            count_switch()
            if not self.stretch():
                return self.states
        raise SwitchError(f"By t = {self.t:g} it has switched {MOST_CROSSINGS:,} times")

    def stretch(self) -> bool:
        """Advance to the next restart, and say whether to go on."""
        origin, left = self.t, self.times[-1] - self.t
        if left <= 0:
            return False
        scale = self.x.max() or 1  # 1 if every state is empty
        floor = FLOORS[self.level] * min(scale, 1)
        empty = self.x <= 0
        stepper = LSODA(
            lambda elapsed, x: self.rates(origin + elapsed, x, self.sides),
            0,
            self.x,
            left,
            first_step=FIRST_STEP * min(left, 1),
            max_step=self.longest,
            rtol=TOLERANCES[self.level],
            atol=np.where(empty, floor, NO_FLOOR),
        )
        while stepper.status == "running" and self.steps < MOST_STEPS:
            self.steps += 1
            check_time()
            before = stepper.y.copy()
            complaint = stepper.step()
            if complaint or not np.isfinite(stepper.y).all():
                break
            path = stepper.dense_output()
            end, guard = self.first_crossing(origin, path, stepper, before)
            # The sum could miss the last time by rounding.
            reached = self.times[-1] if end == left else origin + end
            self.record(origin, path, reached)
            self.t, self.x = reached, path(end)
            if guard is not None:
                self.x[np.abs(self.x) <= EMPTIED * np.abs(before)] = 0
                self.switch(guard)
                return True
            if (self.x[empty] > CLEAR_OF_FLOOR * floor).any():
                return True
        return False

    def first_crossing(
        self, origin: float, path: Any, stepper: LSODA, before: Array
    ) -> tuple[float, int | None]:
        """When the last step first crossed a guard, and which; else the step's end, and None."""
        change = np.abs(np.log(stepper.y / before))
        count = np.clip(change[np.isfinite(change)].max(initial=0) / CLOSEST, *READINGS)
        elapsed = np.linspace(stepper.t_old, stepper.t, int(count) + 1)
        wrong = self.violated(origin + elapsed[1:], path(elapsed[1:])).any(axis=0)
        if not wrong.any():
            return stepper.t, None
        first = wrong.argmax()
        return self.locate(origin, path, elapsed[first], elapsed[first + 1])

    def record(self, origin: float, path: Any, reached: float) -> None:
        """Fill in the states at the times after `t`, up to `reached`."""
        due = slice(*np.searchsorted(self.times, [self.t, reached], side="right"))
        if due.stop > due.start:
            self.states[due] = path(self.times[due] - origin).T

    def locate(self, origin: float, path: Any, low: float, high: float) -> tuple[float, int]:
        """The first moment past a guard, by bisection, and that guard."""

        def wrong_at(elapsed: float) -> Any:
            return self.violated(np.array([origin + elapsed]), path([elapsed]))[:, 0]

        guard = wrong_at(high).argmax()
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            wrong = wrong_at(middle)
            if wrong.any():
                high, guard = middle, wrong.argmax()
            else:
                low = middle
        return high, int(guard)
