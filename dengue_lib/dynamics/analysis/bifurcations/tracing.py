"""Following one branch of equilibria to both its ends."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ...equations.errors import SolverError
from ...equations.model import Array
from .continuation import LENGTH, Curve, Place
from .family import Family

POSITION_STEP = 0.06  # of LENGTH: about 70 points across the range make a smooth line
STEEPEST = 0.3  # on a steeper stretch the steps grow no further
UPRIGHT = 1e-6  # a branch that advances less than this is running off in its states alone
FURTHEST = 70  # in the logarithm of a state: about 1e30
AT_THE_END = 1e-4  # of the range: a branch that is lost this close has arrived
HOP = 1e-5  # of the position: past a corner, at which the steps have shrunk to 1e-7
MOST_CORNERS = 50
ON_A_BRANCH = 0.01  # the distance from a polygon within which its curve runs


def trace(family: Family, curve: Curve, start: Place) -> list[Place]:
    """The places of the branch through `start`, in their order along it."""
    onward = _one_way(family, curve, start)
    if len(onward) > 1 and onward[-1] is start:  # a loop
        return onward
    back = _one_way(family, curve, start.turned())
    return [place.turned() for place in reversed(back[1:])] + onward


def lies_on(places: list[Place], point: Array) -> bool:
    """Is the point on the polygon through these places?"""
    corners = np.array([place.point for place in places])
    edge, offset = np.diff(corners, axis=0), point - corners[:-1]
    along = np.nan_to_num((edge * offset).sum(axis=1) / (edge**2).sum(axis=1)).clip(0, 1)
    return bool(np.linalg.norm(offset - along[:, None] * edge, axis=1).min(initial=1) < ON_A_BRANCH)


def _one_way(family: Family, curve: Curve, start: Place) -> list[Place]:
    """Follow a branch in one direction.

    Stop at an end of the range, after a loop, or when states vanish or grow without bound.
    """
    places = [start]
    try:
        for place in _round_corners(curve, start):
            if not 0 <= place.position <= LENGTH:
                return [*places, _at_the_end(curve, places[-1], place)]
            places.append(place)
            if _has_come_round(places):
                return [*places, start]
            if _runs_off(places):
                break
    except SolverError:
        if AT_THE_END < places[-1].position < LENGTH - AT_THE_END:
            family.warn_of_loss(places[-1].position)
    return places


def _round_corners(curve: Curve, place: Place) -> Iterator[Place]:
    """Follow the curve. Where a rate has a kink in the parameter, hop over it and go on."""
    for _ in range(MOST_CORNERS):
        with contextlib.suppress(SolverError):
            for ahead in curve.follow(place, _longest_step):
                place = ahead
                yield place
        hop = np.zeros(len(place.point))
        hop[-1] = np.sign(place.direction[-1])
        beyond = curve.step(place.point, hop, HOP)
        if np.linalg.norm(beyond.point - place.point) > ON_A_BRANCH:
            break  # a jump
        place = beyond
        yield place
    raise SolverError("The curve was lost.")


def _longest_step(place: Place) -> float:
    """The longest step along the curve that advances the position by at most POSITION_STEP."""
    return POSITION_STEP / max(abs(place.direction[-1]), STEEPEST)


def _at_the_end(curve: Curve, inside: Place, outside: Place) -> Place:
    """The place exactly at the end of the range that lies between these two."""
    end = curve.nearest(np.append(inside.point[:-1], np.clip(outside.position, 0, LENGTH)))
    return Place(end.point, inside.direction, end.slope)


def _has_come_round(places: list[Place]) -> bool:
    """Is the start just ahead, and facing the same way?"""
    if len(places) < 10:
        return False
    start, place = places[0], places[-1]
    home, stride = start.point - place.point, place.point - places[-2].point
    is_just_ahead = home @ start.direction > 0 and home @ home < 3 * stride @ stride
    return bool(is_just_ahead and place.direction @ start.direction > 0.9)


def _runs_off(places: list[Place]) -> bool:
    """Have the last three steps moved only the states, or is a state out of all range?"""
    upright = len(places) > 3 and all(abs(p.direction[-1]) < UPRIGHT for p in places[-3:])
    return bool(upright or np.abs(places[-1].point).max() > FURTHEST)
