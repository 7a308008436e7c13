"""Systems of differential or difference equations, and the checks on what callers pass in."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.function import AppliedUndef

from .errors import ModelError, did_you_mean
from .terms import drives, is_part_of

Array = NDArray[np.float64]
Values = Mapping[Any, float]
"""Numbers by name. A key is a string or the SymPy symbol itself."""


class System:
    """One expression for each state. Every other symbol is a parameter, except `t`, the time."""

    def __init__(self, equations: Mapping[sp.Symbol, Any]) -> None:
        if not isinstance(equations, Mapping) or not equations:
            raise ModelError("Give the equations as a dictionary {state symbol: expression}.")
        for state in equations:
            if not isinstance(state, sp.Symbol):
                raise ModelError(f"The state {state!r} is not a symbol: use sympy.symbols.")
        self.equations = {x: _expression(f, f"equation of {x}") for x, f in equations.items()}
        self.states = tuple(self.equations)
        symbols = set(self.states).union(*(f.free_symbols for f in self.equations.values()))
        names = [s.name for s in symbols]
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise ModelError(
                f"Two different symbols are named {twice[0]}; their assumptions probably differ."
            )
        others = sorted(symbols - set(self.states), key=str)
        self.time = next((s for s in others if s.name == "t"), None)
        self.parameters = tuple(s for s in others if s != self.time)
        self.names = [x.name for x in self.states]

    def jacobian(self) -> sp.Matrix:
        """The matrix of partial derivatives of the equations with respect to the states."""
        return sp.Matrix(list(self.equations.values())).jacobian(self.states)

    def select(self, values: Values) -> dict[str, float]:
        """Those of `values` that are parameters of this system."""
        wanted = {p.name for p in self.parameters}
        return {str(name): value for name, value in values.items() if str(name) in wanted}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.equations})"


class Model(System):
    """The differential equations dx/dt = equations[x] of a compartmental model.

    `new_infections` has a key for every infected state. Its value is the part of that state's
    equation that counts as new infections, or 0 where none enter.
    """

    def __init__(
        self,
        equations: Mapping[sp.Symbol, Any],
        new_infections: Mapping[sp.Symbol, Any] | None = None,
    ) -> None:
        super().__init__(equations)
        self.new_infections: dict[sp.Symbol, sp.Expr] = {}
        for state, given in (new_infections or {}).items():
            if state not in self.equations:
                raise ModelError(
                    f"new_infections names {state!r}, which is not one of the state symbols "
                    f"{', '.join(self.names)}."
                )
            rate = _expression(given, f"new infections of {state}")
            if not is_part_of(rate, self.equations[state], state):
                raise ModelError(
                    f"The new infections of {state}, {rate}, are not part of its equation, "
                    f"{self.equations[state]}."
                )
            self.new_infections[state] = rate
        self.infected = tuple(x for x in self.states if x in self.new_infections)


class Map(System):
    """The difference equations x(n+1) = equations[x]."""


def _expression(given: Any, what: str) -> sp.Expr:
    try:
        expression = sp.sympify(given, strict=True)  # strict: text is never evaluated
    except sp.SympifyError:
        expression = None
    if not isinstance(expression, sp.Expr) or expression.is_Matrix:
        raise ModelError(f"The {what} must be a SymPy expression, not {type(given).__name__}.")
    if expression.has(sp.I):
        raise ModelError(f"The {what} holds the imaginary unit: define I with sympy.symbols.")
    if unknown := expression.atoms(AppliedUndef, sp.Derivative, sp.Integral):
        raise ModelError(
            f"The {what} holds {min(unknown, key=str)}. Write it out in plain symbols, "
            "with t for the time and sympy.Piecewise for a switch."
        )
    return expression


def check_kind(system: Any, kind: type) -> None:
    if not isinstance(system, kind):
        raise ModelError(f"Expected a {kind.__name__}, not a {type(system).__name__}.")


def check_infected(model: Model, zeros: Collection[sp.Symbol] = ()) -> None:
    """While the infected states are empty, no other state may fill them.

    `zeros` are the parameters that are zero, and so switch their terms off.
    """
    if not model.infected:
        raise ModelError(
            "This needs to know the new infections: Model(..., new_infections={I: beta*S*I}), "
            "with a key for every infected state."
        )
    healthy = dict.fromkeys([*model.infected, *zeros], sp.S.Zero)
    for state in model.infected:
        inflow = model.equations[state].xreplace(healthy)
        others = [x for x in model.states if inflow.has(x)]
        if not others or sp.cancel(inflow) == 0:
            continue
        new = model.new_infections[state].xreplace(healthy)
        # Of S and I in beta*S*I, the one to name is the one that the infected states fill.
        culprit = max(
            others, key=lambda x: any(drives(y, model.equations[x]) for y in model.infected)
        )
        raise ModelError(
            f"{culprit} {'causes new infections in' if new.has(culprit) else 'flows into'} "
            f"{state} even when {', '.join(map(str, model.infected))} are all zero, so the model "
            "has no disease-free state. Either cases are imported, or an infected state is "
            "missing from new_infections (give it 0 there)."
        )


def finite(name: str, value: Any) -> float:
    """`value` as a float, or an error that names it."""
    try:
        number = math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{name} must be a finite number, not {value!r}.")
    return number


def by_name(given: Values, known: Sequence[str], kind: str) -> dict[str, float]:
    """Check that `given` holds finite numbers under known names."""
    if not hasattr(given, "items"):
        raise ModelError(f"Give each {kind} by name, in a dictionary: {', '.join(known)}.")
    named = {str(key): value for key, value in given.items()}
    for name in named:
        if name not in known:
            hint = "The symbol t is the time." if name == "t" else did_you_mean(name, known)
            raise ModelError(f"The model has no {kind} named {name}. {hint}")
    return {name: finite(name, value) for name, value in named.items()}


def parameter_vector(system: System, values: Values) -> Array:
    """The values in the order of `system.parameters`."""
    names = [p.name for p in system.parameters]
    given = by_name(values, names, "parameter")
    if missing := [name for name in names if name not in given]:
        raise ModelError(f"No value for the parameter {', '.join(missing)}.")
    return np.array([given[name] for name in names])


def state_vector(system: System, initial: Values) -> Array:
    """The initial state in the order of `system.states`."""
    given = by_name(initial, system.names, "state")
    if missing := [name for name in system.names if name not in given]:
        raise ModelError(f"The initial state has no value for {', '.join(missing)}.")
    for name, value in given.items():
        if value < 0 and not isinstance(system, Map):
            raise ModelError(f"The initial state of {name} is negative: {value:g}.")
    return np.array([given[name] for name in system.names])
