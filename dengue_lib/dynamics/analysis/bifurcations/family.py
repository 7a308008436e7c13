"""A model along the range of one parameter, in the coordinates in which branches are followed.

A *point* holds the logarithms of the states on a face, and then the *position* in the range, from 0
to LENGTH. The logarithms are divided by the root of their number, so that a model with many states
is followed in steps like a small one's.
"""

import warnings

import numpy as np

from ...equations.errors import AccuracyWarning, ModelError, SolverError, unsuited
from ...equations.model import Array, Model, Values, by_name, check_kind
from ..equilibria.disease_free import same_totals, the_disease_free_state
from ..equilibria.given import WHICH_TO_NAME, Given, read_given
from ..equilibria.newton import Balance
from ..equilibria.search import all_roots
from ..equilibria.stability import Equilibrium, Spectrum, along_and_across, describe
from ..equilibria.totals import Totals, conservation_laws
from ..equilibria.vector_field import Mask, VectorField
from .continuation import LENGTH, Curve, Place, checked_ends

WIDE = 50  # a range whose ends differ by a larger factor is walked in logarithms
ORDINARY = 0.51 * LENGTH  # off the middle, where a round value could switch a term off
SEARCHES = np.linspace(0.002, 0.998, 9) * LENGTH  # just inside the ends, where rates may vanish
PROBES = np.linspace(0.002, 0.998, 500) * LENGTH  # for rates that are zero in most of the range
SHIFT = 1e-7  # of the position, for a difference quotient


class Family:
    """The vector fields that a model has while one parameter moves between two values."""

    population: Given | None
    counted: dict[str, float]

    def __init__(
        self,
        model: Model,
        values: Values,
        parameter: str,
        between: tuple[float, float],
        disease_free: Values | None,
    ) -> None:
        self.low, self.high = sorted(checked_ends(between))
        check_kind(model, Model)
        self.values = by_name(values, [p.name for p in model.parameters], "parameter")
        self.model, self.parameter = model, parameter
        probes = {parameter: np.array([self.value(position) for position in PROBES])}
        self.base = VectorField(model, self.values | {parameter: self.value(ORDINARY)}, probes)
        self.population, self.counted = None, {}
        self._totals = self._totals_without_infection = Totals.none(self.base.n)
        if disease_free is not None:
            self._hold_totals(disease_free)

    def _hold_totals(self, disease_free: Values) -> None:
        """Find the population's totals once, at the caller's value of the parameter."""
        everywhere = [self.at(position) for position in SEARCHES]
        candidates = [self.base, self.at(LENGTH - ORDINARY)]
        if self.parameter in self.values:
            candidates = [self.base.with_parameter(self.parameter, self.values[self.parameter])]
        states = [the_disease_free_state(there, disease_free) for there in candidates]
        self.population, laws = same_totals(states[0], *everywhere), conservation_laws(*everywhere)
        self._totals = Totals(laws, laws @ states[0])
        self._totals_without_infection = self.population.totals
        self.counted = read_given(self.base, disease_free).states
        if not np.allclose(self.population.totals.laws @ states[-1], self.population.totals.values):
            raise unsuited(
                f"The population's size then depends on {self.parameter}: give {self.parameter} a "
                f"value too, or name a total. {WHICH_TO_NAME}"
            )
        if not len(self.population.totals.laws):
            self.population = None

    def totals(self, face: Mask) -> Totals:
        """The population totals that stay fixed along a branch on this face."""
        if face[self.base.infected].any():
            return self._totals
        return self._totals_without_infection

    @property
    def laws(self) -> Array:
        """The conservation laws that also hold when there is infection."""
        return self._totals.laws

    def value(self, position: float) -> float:
        """The parameter's value at this position in its range."""
        share = position / LENGTH
        if self.low > 0 and self.high > WIDE * self.low:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + (self.high - self.low) * share)

    def at(self, position: float) -> VectorField:
        """The vector field at this position in the parameter's range."""
        return self.base.with_parameter(self.parameter, self.value(position))

    def roots(self, position: float) -> list[Array]:
        """All equilibria at this position, found by a new search."""
        return all_roots(self.at(position), self.population)

    def state(self, face: Mask, point: Array) -> Array:
        """The states at a point."""
        x = np.zeros(self.base.n)
        x[face] = np.exp(point[:-1] * np.sqrt(face.sum()))
        return x

    def point(self, x: Array, position: float) -> Array:
        """The point of these states, on the face of those that are positive."""
        return np.append(np.log(x[x > 0]) / np.sqrt((x > 0).sum()), position)

    def curve(self, face: Mask) -> Curve:
        """The equilibria on one face."""

        def equations(point: Array) -> tuple[Array, Array]:
            x, position = self.state(face, point), point[-1]
            shift = SHIFT if position < LENGTH / 2 else -SHIFT  # into the range
            residual, slope = self._imbalance(x, position)
            drift = (self._imbalance(x, position + shift)[0] - residual) / shift
            return residual, np.c_[slope[:, face] * np.sqrt(face.sum()), drift]

        return Curve(equations)

    def spectra(self, face: Mask, place: Place) -> tuple[Spectrum, Spectrum]:
        """The eigenvalues among the states that are present, and among the absent."""
        jacobian = np.nan_to_num(self.at(place.position).jacobian(self.state(face, place.point)))
        return along_and_across(jacobian, face, self.invaders(face), self.totals(face).laws)

    def invaders(self, face: Mask) -> Mask:
        """The absent states that could grow. States that a fixed total holds at zero cannot."""
        laws = self.totals(face).laws
        kept_empty = laws[~laws[:, face].any(axis=1)].any(axis=0) & ~self.base.infected
        return ~face & ~self.base.counters & ~kept_empty

    def describe(self, x: Array, position: float) -> Equilibrium:
        """The equilibrium at these states."""
        return describe(self.at(position), x, self.totals(x > 0).laws, self.counted)

    def warn_of_loss(self, position: float) -> None:
        """Say that a branch could not be followed there."""
        warnings.warn(
            f"A branch was lost near {self.parameter} = {self.value(position):.6g}, so the "
            "diagram is incomplete. The equations may jump there.",
            AccuracyWarning,
            stacklevel=2,
        )

    def warn_of_jump(self, position: float) -> None:
        """Say that an eigenvalue changes its sign there without passing through zero."""
        warnings.warn(
            f"Stability changes at {self.parameter} = {self.value(position):.6g} because a rate "
            "jumps there. That is no bifurcation, and is not among the points.",
            AccuracyWarning,
            stacklevel=2,
        )

    def _imbalance(self, x: Array, position: float) -> tuple[Array, Array]:
        """The imbalance of the equations at x, and its derivatives by the logarithms of x."""
        try:
            there = self.at(position)
        except ModelError:  # a rate is infinite at an end of the range
            raise SolverError from None
        (residual,), (slope,) = Balance(there, self.totals(x > 0)).imbalance(x[None])
        return residual, slope
