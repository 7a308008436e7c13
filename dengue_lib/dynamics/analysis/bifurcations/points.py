"""What happens where an eigenvalue of an equilibrium crosses the imaginary axis."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...equations.model import Array
from ..equilibria.vector_field import Mask
from . import normal_form
from .continuation import LENGTH, Curve, Place
from .family import Family

ALONG, ACROSS = 0, 1  # the two blocks of `Family.spectra`
GAPS = {ALONG: 1e-2, ACROSS: 1e-4}  # to each side of a crossing, clear of the other branch
UNSTABLE = 1e-13  # of the largest eigenvalue: a smaller real part is rounding
TURNING = 1e-8  # likewise for an imaginary part
NEGLIGIBLE = 1e-9  # of an entry of a null vector
JUMP = 1e-3  # an eigenvalue that keeps this share of its swing at its zero has jumped over it
INSIDE = 1e-7  # a point that is closer to an end of the range is left out


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """A point at which the equilibria change in number or in stability.

    Attributes
    ----------
    kind : str
        "transcritical", "fold" or "hopf".
    value : float
        Of the parameter, good to 1e-6.
    state : dict
        The equilibrium there.
    backward : bool or None
        For a transcritical point: whether a > 0, so that the new branch lies on the side where the
        old one is stable. None if a = 0, or if no branch leaves there.
    a, b : float or None
        Castillo-Chavez and Song's coefficients at a transcritical point. Near it, the sum y of the
        invading states follows y' = a y^2 / 2 + b (parameter - value) y.
    """

    kind: str
    value: float
    state: dict[str, float]
    backward: bool | None = None
    a: float | None = None
    b: float | None = None

    def is_at(self, other: Bifurcation) -> bool:
        """Whether the two are one point, as when it is met on each of two branches."""
        here, there = [self.value, *self.state.values()], [other.value, *other.state.values()]
        return self.kind == other.kind and np.allclose(here, there, 1e-4, 0, equal_nan=True)


class Crossing(NamedTuple):
    """A bifurcation, its place on the branch, and the direction in which absent states invade."""

    bifurcation: Bifurcation
    place: Place
    invasion: Array | None = None


@dataclass(frozen=True)
class Classifier:
    """Finds the bifurcations on one branch, and tells their kinds."""

    family: Family
    face: Mask
    curve: Curve

    def unstable(self, place: Place) -> list[int]:
        """How many eigenvalues of each block have a positive real part."""
        blocks = self.family.spectra(self.face, place)
        return [int((b.real > UNSTABLE * np.abs(b).max(initial=0)).sum()) for b in blocks]

    def between(
        self, before: Place, after: Place, was: list[int], now: list[int]
    ) -> Iterator[Crossing]:
        """The crossings between two places, at which `unstable` gave these counts."""
        for block in (ALONG, ACROSS):
            for rank in range(*sorted([was[block], now[block]])):
                crossing = self._crossing(before, after, block, rank)
                if crossing:
                    yield crossing

    def _eigenvalue(self, place: Place, block: int, rank: int) -> complex:
        """The eigenvalue of this rank in a block, counted from the largest real part."""
        return complex(self.family.spectra(self.face, place)[block][rank])

    def _crossing(self, before: Place, after: Place, block: int, rank: int) -> Crossing | None:
        """Where the eigenvalue of this rank crosses, if that is one of our three kinds."""
        place = self.curve.locate(before, after, lambda p: self._eigenvalue(p, block, rank).real)
        if not INSIDE < place.position < LENGTH - INSIDE:
            return None
        x, value = self.family.state(self.face, place.point), self.family.value(place.position)
        state = self.family.describe(x, place.position).state
        spectrum = self.family.spectra(self.face, place)[block]
        swing = abs(self._eigenvalue(after, block, rank) - self._eigenvalue(before, block, rank))
        if abs(spectrum[rank].real) > JUMP * swing + TURNING * np.abs(spectrum).max():
            self.family.warn_of_jump(place.position)
            return None
        if abs(spectrum[rank].imag) > TURNING * np.abs(spectrum).max():
            if block == ACROSS or spectrum[rank].imag < 0:  # a pair is counted once
                return None
            return Crossing(Bifurcation("hopf", value, state), place)
        if block == ALONG and before.direction[-1] * after.direction[-1] < 0:
            return Crossing(Bifurcation("fold", value, state), place)

        there, invasion = self.family.at(place.position), None
        if block == ACROSS:
            w, v = normal_form.invasion_vectors(
                there, x, self.family.invaders(self.face), self.family.laws
            )
            invasion = np.where(self.face | (w > NEGLIGIBLE), w, 0)
        else:
            w, v = normal_form.inner_vectors(there, x)
        if (w[~self.face] < -NEGLIGIBLE).any():  # the other branch is negative on both sides
            return None
        b = self._speed(place, block, rank)
        if block == ACROSS and not normal_form.is_at_rest(there, x, w):
            return Crossing(Bifurcation("transcritical", value, state, b=b), place)
        a = normal_form.curvature(there, x, w, v)
        backward = a > 0 if a else None
        return Crossing(Bifurcation("transcritical", value, state, backward, a, b), place, invasion)

    def _speed(self, place: Place, block: int, rank: int) -> float:
        """b: the derivative of the crossing eigenvalue by the parameter."""
        back = self.curve.step(place.point, place.direction, -GAPS[block])
        ahead = self.curve.step(place.point, place.direction, GAPS[block])
        rise = self._eigenvalue(ahead, block, rank) - self._eigenvalue(back, block, rank)
        return rise.real / (self.family.value(ahead.position) - self.family.value(back.position))
