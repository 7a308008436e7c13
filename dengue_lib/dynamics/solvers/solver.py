"""Integration with relative accuracy, however small a state becomes.

Prevalence falls to 1e-23 between outbreaks, so the engines integrate the logarithms of the
states. Zero has no logarithm: states that stay zero are left out, and states that leave zero
are first carried a short way in their own scale. If the chosen engine gives up, LSODA tries
the logarithms and then the states themselves.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from ..equations.model import Array, Model
from ..equations.numeric import (
    Field,
    logarithmic,
    pruned,
    restricted,
    staying_zero,
    with_tangent,
)
from ..equations.state_switches import switches_on_states
from ..equations.switches import JUMPS, KINKS, STAIRS
from ..equations.time_switches import Piece, pieces, rounding_at
from . import crossings, engine_scipy, poles
from .engines import Engine
from .linear import NEGLIGIBLE, carried_from_zero, log, without_logs
from .time_limit import TimeLimitError, count_switch, time_limit

NEGATIVE = -1e6 * NEGLIGIBLE  # further below zero than the solver's error explains
UNBOUNDED = 1e300  # near the largest float,
UNBOUNDED_LOG = 700  # and so is exp(700)
LOWEST_LOG = -700  # a state below exp(-700) is zero, or nearly, as a float
SHORTEST_SPAN = 20  # a piece limits its steps as if it were at least 1/20 of the run


class Unbounded(str):
    """The `failure` of a run whose states have left the range of floats."""


@dataclass
class Trajectory:
    """The logarithms of the states, one row a time. `failure` says why they cannot be used."""

    logs: Array
    growth: Array
    laborious: bool = False
    failure: str | None = None
    doubt: float | None = None
    """The time from which its digits are not confirmed."""
    cancels: bool = False
    """Whether terms that cancel in a rate are a reason for that doubt."""


@dataclass(frozen=True)
class Solver:
    """Solves runs of one field, putting those of like structure through the engine together."""

    field: Field
    model: Model
    engine: Engine
    level: int = 0
    tangent: bool = False
    least_span: float = 0
    """Of a piece, for limiting steps: the many days of a table need not be cut a thousandfold."""

    def solve(self, k: Array, start: Array, times: Array) -> list[Trajectory]:
        """One trajectory for each row of coefficients `k` and of initial states `start`."""
        growths = len(times) if self.tangent else 0
        runs = [Trajectory(np.empty((len(times), len(x))), np.zeros(growths)) for x in start]
        # Runs go together if they have the same field, and the same states start at zero.
        groups: dict[tuple[Field, bytes], list[tuple[Array, Trajectory]]] = defaultdict(list)
        for row, x, run in zip(k, start, runs, strict=True):
            run.logs[0] = log(x)
            if len(times) > 1:
                cut = pieces(pruned(self.field, row), row, times[0], times[-1])
                if len(cut) == 1:
                    groups[cut[0].field, (x == 0).tobytes()].append((cut[0].k, run))
                else:
                    with _in_time([run]):
                        self._piece_by_piece(cut, times, run)
        for (field, _), members in groups.items():
            rows, together = zip(*members, strict=True)
            with _in_time(together):
                self._advance(field, np.array(rows), times, list(together))
        return runs

    def _piece_by_piece(self, cut: list[Piece], times: Array, run: Trajectory) -> None:
        """Fill in a run that switches in time, restarting at each switch."""
        if self.tangent:
            run.failure = "Growth rates are not available for a model with a switch in time."
            return
        solver = replace(self, least_span=(times[-1] - times[0]) / SHORTEST_SPAN)
        latest = run.logs[0]
        for field, k, left, right in cut:
            first, last = np.searchsorted(times, [left, right], side="right")
            inside = times[first:last]
            # A time within rounding of the switch is too short a step for a solver.
            early = np.searchsorted(inside, left + rounding_at(left))
            grid = np.unique([left, *inside[early:], right])
            count_switch()
            part = solver._piece(pruned(field, k), k, grid, latest)
            run.logs[first : first + early] = latest
            run.logs[first + early : last] = part.logs[1 : 1 + len(inside) - early]
            latest = part.logs[-1]
            run.laborious = run.laborious or part.laborious
            run.failure = part.failure
            if run.failure:
                return

    def _piece(self, field: Field, k: Array, times: Array, logs: Array) -> Trajectory:
        """The run between two switches in time, at either of which a rate may be infinite."""
        left, right = times[0], times[-1]
        if poles.has_pole(field, k, left, right):
            logs = np.where(poles.emptied_at_once(field, k, left, right), -np.inf, logs)
        if not poles.has_pole(field, k, right, left):
            return self._from(field, k, times, logs)
        near = poles.approach(right, left)
        grid = np.union1d(times[:-1], near)
        part = self._from(field, k, grid, logs)
        if part.failure:
            return part
        last = poles.limit(part.logs[np.searchsorted(grid, near)])
        if last is None:
            part.failure = (
                f"A rate is infinite at t = {right:g}, and the states have no clear limit."
            )
        else:
            part.logs = np.vstack([part.logs[np.searchsorted(grid, times[:-1])], last])
        return part

    def _from(self, field: Field, k: Array, times: Array, logs: Array) -> Trajectory:
        """One run without a switch in time, from these logarithms."""
        part = Trajectory(np.tile(logs, (len(times), 1)), np.zeros(0))
        self._advance(field, k[None], times, [part])
        return part

    def _advance(self, field: Field, k: Array, times: Array, runs: list[Trajectory]) -> None:
        """Fill in runs between two switches in time, from first rows that share their zeros."""
        kinds: tuple[type, ...] = JUMPS + STAIRS
        if not self.tangent:  # a perturbation can be followed through a kink, but not a crossing
            kinds += KINKS
        if switches_on_states(field, kinds):
            for row, run in zip(k, runs, strict=True):
                self._across_switches(field, row, times, run)
            return
        zeros = frozenset(np.flatnonzero(np.isneginf(runs[0].logs[0])).tolist())
        held = staying_zero(field, zeros)
        live = [i for i in range(len(field.x)) if i not in held]
        if held:
            for run in runs:
                run.logs[:, list(held)] = -np.inf
        if live:
            self._advance_live(restricted(field, tuple(live)), k, times, runs, live, zeros != held)

    def _advance_live(
        self,
        field: Field,
        k: Array,
        times: Array,
        runs: list[Trajectory],
        live: list[int],
        leaving_zero: bool,
    ) -> None:
        """Fill in the columns `live`, which are the states of `field`."""
        start, grid = np.array([run.logs[0, live] for run in runs]), times
        if leaving_zero:
            start, grid = carried_from_zero(field, k, start, times)
        usable = np.flatnonzero(np.isfinite(start).all(axis=1)).tolist()
        solutions = self._in_logs(field, k[usable], start[usable], grid)
        solved = dict(zip(usable, solutions, strict=True))
        # A slice is quicker to fill than a list of all the columns.
        columns = slice(None) if len(live) == runs[0].logs.shape[1] else live
        for i, run in enumerate(runs):
            states, run.laborious = solved.get(i, (None, True))
            if states is not None:
                run.logs[1:, columns] = states[1:, : len(live)]
                if self.tangent:
                    run.growth = states[:, -1]
            elif self.tangent:
                run.failure = "The growth rate could not be computed at these values."
            else:
                states = without_logs(field, k[i], run.logs[0, live], times)
                run.failure = _diagnose(states, times, [self.model.names[j] for j in live])
                run.logs[:, columns] = log(np.maximum(states, 0))

    def _across_switches(self, field: Field, k: Array, times: Array, run: Trajectory) -> None:
        """Fill in a run that switches on its state."""
        if self.tangent:
            run.failure = "Growth rates are not available for a model with a switch on a state."
            return
        try:
            states = crossings.integrate(field, k, np.exp(run.logs[0]), times, self.level)
        except crossings.SwitchError as error:
            nodes = sp.Tuple(*self.model.equations.values()).atoms(*JUMPS)
            switches = sorted(str(node) for node in nodes if node.has(*self.model.states))
            run.failure = f"{error}, and cannot be followed further: {', '.join(switches)}."
            return
        run.failure = _diagnose(states, times, self.model.names)
        run.logs[1:] = log(np.maximum(states[1:], 0))

    def _in_logs(
        self, field: Field, k: Array, start: Array, times: Array
    ) -> list[tuple[Array | None, bool]]:
        """For each run: its logarithms, or None if they failed; and whether it was laborious."""
        if not len(k):
            return []
        field, n = logarithmic(field), len(field.x)
        if self.tangent:
            field = with_tangent(field)
            direction = np.arange(1, n + 1) ** 0.5  # uneven, so as to share no model's symmetry
            start = np.c_[start, np.tile([*direction / np.linalg.norm(direction), 0], (len(k), 1))]
        span = max(times[-1] - times[0], self.least_span)
        batch = self.engine.integrate(field, k, start, times, self.level, span)
        found: list[tuple[Array | None, bool]] = []
        for i, states in enumerate(batch.states):
            laborious = batch.laborious
            if self.engine is not engine_scipy and not np.isfinite(states[-1]).all():
                (states,), laborious = engine_scipy.integrate(
                    field, k[[i]], start[[i]], times, self.level, span
                )
            if np.isfinite(states[-1]).all() and states[:, :n].max() < UNBOUNDED_LOG:
                found.append((states, laborious))
            else:
                found.append((None, laborious))
        return found


@contextmanager
def _in_time(runs: Sequence[Trajectory]) -> Iterator[None]:
    """Give up on these runs if they reach the limit of time."""
    try:
        with time_limit(len(runs)):
            yield
    except TimeLimitError as error:
        for run in runs:
            run.failure = str(error)


def _diagnose(states: Array, times: Array, names: list[str]) -> str | None:
    """Why these states cannot be used, or None if they can."""
    negative = states < NEGATIVE
    lost = ~(np.abs(states) < UNBOUNDED)  # NaN too
    if negative.any():
        row, column = np.argwhere(negative)[0]
        return (
            f"{names[column]} becomes negative by t = {times[row]:g}: "
            "its equation takes from it even when it is empty."
        )
    if lost.any():
        row = lost.any(axis=1).argmax() or -1  # if even the start is lost, name the end
        return Unbounded(
            f"The solver stopped before t = {times[row]:g}: a state grows without bound, "
            "the equations are undefined there, or the run needs too many steps."
        )
    return None
