"""What can go wrong, in the modeller's terms."""

from __future__ import annotations

import difflib
import traceback
from collections.abc import Iterable


class ModelError(ValueError):
    """The model, its values or its initial state cannot be used as given.

    The message names what is wrong, and where it can, how to put it right.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model, ModelError, simulate
    >>> I, gamma = sp.symbols("I gamma")
    >>> try:
    ...     simulate(Model({I: -gamma * I}), {"gama": 0.1}, {"I": 1}, [0, 1])
    ... except ModelError as error:
    ...     print(error)
    The model has no parameter named gama. Did you mean gamma?
    """


class SolverError(RuntimeError):
    """The input is well formed, but no trustworthy answer could be computed.

    For example, a state turns negative or grows without bound, or a run needs too many steps.

    Examples
    --------
    A constant harvest empties the population at t = 1.

    >>> import sympy as sp
    >>> from dengue_lib import Model, SolverError, simulate
    >>> N, h = sp.symbols("N h")
    >>> try:
    ...     simulate(Model({N: -h}), {"h": 1}, {"N": 1}, [0, 2], engine="scipy")
    ... except SolverError as error:
    ...     print(error)
    N becomes negative by t = 2: its equation takes from it even when it is empty.
    """


class AccuracyWarning(UserWarning):
    """An answer is given, but a check of it failed: some digits or equilibria are in doubt.

    `simulate` gives it when a second run does not confirm the first, as in chaos, and
    `equilibria` when its list fails the test of completeness.

    Examples
    --------
    To stop at a doubtful answer, turn the warning into an error.

    >>> import warnings
    >>> import sympy as sp
    >>> from dengue_lib import AccuracyWarning, Model, simulate
    >>> I = sp.Symbol("I")
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", AccuracyWarning)
    ...     states = simulate(Model({I: -I}), {}, {"I": 1}, [0, 1], engine="scipy")
    >>> round(float(states["I"].iloc[-1]), 4)  # exp(-1), and confirmed
    0.3679
    """


def unsuited(reason: str) -> ModelError:
    """The error for an analysis that does not apply to a model, and not for a mistake in a call."""
    error = ModelError(reason)
    vars(error)["unsuited"] = True
    return error


def is_refusal(error: BaseException | None) -> bool:
    """Is it such an error, a `SolverError`, or a `ModelError` that a notebook itself raised?"""
    if not isinstance(error, ModelError):
        return isinstance(error, SolverError)
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    return hasattr(error, "unsuited") or frame.f_globals.get("__name__") == "__main__"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Name the closest of the known names, or list them all if none is close."""
    name, names = str(name), list(known)
    close = [n for n in names if n.lower() == name.lower()]
    if not close:
        close = difflib.get_close_matches(name, names, n=1)
    if close:
        return f"Did you mean {close[0]}?"
    return f"Known names: {', '.join(names) or 'none'}."
