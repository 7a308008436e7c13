"""Every branch of equilibria as one parameter moves, and the bifurcations on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...equations.errors import SolverError
from ...equations.model import Array, Model, Values
from ..equilibria.vector_field import Mask
from .continuation import LENGTH, Place
from .family import SEARCHES, Family
from .normal_form import reach
from .points import Bifurcation, Classifier, Crossing
from .tracing import lies_on, trace

FIRST_STEP = 1e-3  # onto a new branch, as a share of the states


@dataclass(frozen=True, eq=False)
class Branches:
    """The equilibria along a parameter, as `branches` returns them.

    Attributes
    ----------
    parameter : str
        Its name.
    table : pandas.DataFrame
        A row for each computed point, in order along each branch: `branch`, the parameter, the
        states, `stable` and `endemic`.
    points : list of Bifurcation
        In the order of their values.
    """

    parameter: str
    table: pd.DataFrame
    points: list[Bifurcation]


def branches(
    model: Model,
    values: Values,
    parameter: str,
    between: tuple[float, float],
    *,
    disease_free: Values | None = None,
) -> Branches:
    """Follow the non-negative equilibria while one parameter moves, and find their bifurcations.

    Branches are picked up at nine values of the parameter and at each transcritical point, and are
    followed by arclength. A closed loop that lies between two of those values is missed, and so is
    a pair of Hopf points within about a twentieth of the range: narrow it to look closer.

    Parameters
    ----------
    model : Model
        As for `equilibria`.
    values : dict
        A number for each of the other parameters.
    parameter : str
        The name of the one that moves.
    between : (float, float)
        The ends of its range.
    disease_free : dict, optional
        Which population is meant, as in `equilibria`. Its totals are taken at `values`, and stay
        fixed along every branch. An epidemic without births has no endemic branch, and its
        threshold is given as a transcritical point without `a`.

    Returns
    -------
    Branches
        With a `table` of equilibria, which `notebook.bifurcation_diagram` draws, and the `points`.

    Raises
    ------
    ModelError
        Where `equilibria` would.

    Warns
    -----
    AccuracyWarning
        If a branch is lost, or its stability changes with no bifurcation, as at a jump in a rate.

    Examples
    --------
    The SIS model has its threshold at beta = gamma.

    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> from dengue_lib.dynamics import branches
    >>> I, beta, gamma = sp.symbols("I beta gamma")
    >>> sis = Model({I: beta*(1 - I)*I - gamma*I}, {I: beta*(1 - I)*I})
    >>> (point,) = branches(sis, {"gamma": 0.2}, "beta", (0, 1)).points
    >>> point.kind, round(point.value, 6), point.backward
    ('transcritical', 0.2, False)
    """
    family = Family(model, values, str(parameter), between, disease_free)
    diagram = _Diagram(family)
    with np.errstate(all="ignore"):
        diagram.explore()
    points = sorted(diagram.points, key=lambda point: point.value)
    return Branches(family.parameter, _table(diagram), points)


class _Seed(NamedTuple):
    """States near a branch, and the coordinate to hold while they are moved onto it."""

    x: Array
    position: float
    held: int = -1


class _Diagram:
    """Collects branches from seeds. Each transcritical point on one is the seed of another."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.paths: list[tuple[Mask, list[Place]]] = []
        self.points: list[Bifurcation] = []
        self.junctions: list[_Seed] = []
        self._seeds: list[_Seed] = []

    def explore(self) -> None:
        """Trace all branches, starting from the seeds with the fewest positive states.

        The other branches are then found where they leave these.
        """
        self._seeds = [_Seed(x, at) for at in SEARCHES for x in self.family.roots(at)]
        self._seeds.sort(key=lambda seed: np.count_nonzero(seed.x))
        while self._seeds:
            self._grow(self._seeds.pop(0))

    def _is_known(self, face: Mask, point: Array) -> bool:
        """Is the point on a branch that has been traced?"""
        return any((on == face).all() and lies_on(places, point) for on, places in self.paths)

    def _grow(self, seed: _Seed) -> None:
        """Trace the branch through a seed, unless it is known."""
        face, point = seed.x > 0, self.family.point(seed.x, seed.position)
        if self._is_known(face, point):
            return
        curve = self.family.curve(face)
        try:
            start = curve.nearest(point, seed.held)
        except SolverError:
            self.family.warn_of_loss(seed.position)
            return
        if 0 <= start.position <= LENGTH and not self._is_known(face, start.point):
            self._add(Classifier(self.family, face, curve), trace(self.family, curve, start))

    def _add(self, classifier: Classifier, places: list[Place]) -> None:
        """Keep a branch, with its bifurcations among its places."""
        counts, path = [classifier.unstable(place) for place in places], places[:1]
        for i, after in enumerate(places[1:]):
            before = places[i]
            crossings = list(classifier.between(before, after, counts[i], counts[i + 1]))
            for crossing in crossings:
                self._record(classifier.face, crossing)
            met = [crossing.place for crossing in crossings]
            path += [*sorted(met, key=lambda place: before.direction @ place.point), after]
        self.paths.append((classifier.face, path))

    def _record(self, face: Mask, crossing: Crossing) -> None:
        """Keep a bifurcation, and the seed of the branch that leaves the face there."""
        found, w = crossing.bifurcation, crossing.invasion
        if found.kind != "transcritical" or not any(known.is_at(found) for known in self.points):
            self.points.append(found)
        if w is not None:
            x, position = self.family.state(face, crossing.place.point), crossing.place.position
            seed = x + FIRST_STEP * reach(x, w) * w
            largest_invader = int(np.where(face, 0, seed)[seed > 0].argmax())
            self._seeds.append(_Seed(seed, position, largest_invader))
            self.junctions.append(_Seed(x, position))


def _table(diagram: _Diagram) -> pd.DataFrame:
    """The table of all branches, with a row per point. A bifurcation does not count as stable."""
    family, rows = diagram.family, []
    special = {point.value for point in diagram.points}
    for number, (face, places) in enumerate(diagram.paths):
        line = [_Seed(family.state(face, place.point), place.position) for place in places]
        line = [*_junction(diagram, line[0]), *line, *_junction(diagram, line[-1])]
        for x, position, _ in line:
            found, value = family.describe(x, position), family.value(position)
            row = {"branch": number, family.parameter: value} | found.state
            stable = found.stable and value not in special
            rows.append(row | {"stable": stable, "endemic": found.endemic})
    columns = ["branch", family.parameter, *family.model.names, "stable", "endemic"]
    return pd.DataFrame(rows, columns=columns)


def _junction(diagram: _Diagram, end: _Seed) -> list[_Seed]:
    """The transcritical point into which a branch runs at this end, if any.

    In logarithms the branch never gets there, so the point is added to close the gap.
    """
    for junction in diagram.junctions:
        present = junction.x > 0
        is_near = abs(junction.position - end.position) < 1e-4
        has_fewer = present.sum() < np.count_nonzero(end.x)
        if is_near and has_fewer and np.allclose(end.x[present], junction.x[present], rtol=1e-2):
            return [junction]
    return []
