"""What can go wrong, in the modeller's terms."""

import difflib
from collections.abc import Iterable


class ModelError(ValueError):
    """The model, its values or its initial state cannot be used as given."""


class SolverError(RuntimeError):
    """The input is well formed, but no trustworthy answer could be computed."""


class AccuracyWarning(UserWarning):
    """An answer is given, but a check of it failed: some digits or equilibria are in doubt."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Name the closest of the known names, or list them all if none is close."""
    names = list(known)
    close = [n for n in names if n.lower() == name.lower()]
    close = close or difflib.get_close_matches(name, names, n=1)
    return f"Did you mean {close[0]}?" if close else f"Known names: {', '.join(names) or 'none'}."
