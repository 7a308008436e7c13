"""Systems of differential or difference equations, and the checks on what callers pass in."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .errors import ModelError, did_you_mean, unsuited
from .notation import as_dictionary, expression, spelled_out, symbol_for
from .terms import drives, is_part_of, split

Array = NDArray[np.float64]
Values = Mapping[Any, float]
"""Numbers by name. A key is a string or the SymPy symbol itself."""
Equations = Mapping[sp.Symbol, Any] | Sequence[sp.Eq]


class System:
    """One expression for each state. Every other symbol is a parameter, except `t`, the time.

    `where` defines abbreviations. `written` keeps them, and `equations` has them spelled out.
    """

    def __init__(self, equations: Equations, *, where: Mapping[Any, Any] | None = None) -> None:
        equations = as_dictionary(equations)
        if not isinstance(equations, Mapping) or not equations:
            raise ModelError("Give the equations as a dictionary {state symbol: expression}.")
        given = {symbol_for(state): f for state, f in equations.items()}
        short = {_abbreviation(key): f for key, f in items_of(where)}
        _check_keys(given, short)
        self._symbols = {symbol.name: symbol for symbol in (*given, *short)}
        self.where = {k: expression(f, f"meaning of {k}", self._symbols) for k, f in short.items()}
        self.written = {
            x: expression(f, f"equation of {x}", self._symbols) for x, f in given.items()
        }
        self.equations = {x: spelled_out(f, self.where) for x, f in self.written.items()}
        self.states = tuple(self.equations)
        symbols = set(self.states).union(*(f.free_symbols for f in self.equations.values()))
        _check_names_differ(symbols)
        others = sorted(symbols - set(self.states), key=str)
        self.time = next((s for s in others if s.name == "t"), None)
        self.parameters = tuple(s for s in others if s != self.time)
        self.names = [x.name for x in self.states]

    def jacobian(self) -> sp.Matrix:
        """The matrix of partial derivatives of the equations with respect to the states.

        Returns
        -------
        sympy.Matrix
            Entry (i, j) is the derivative of equation i by state j, in the order of `states`.

        Examples
        --------
        >>> import sympy as sp
        >>> from dengue_lib import Model
        >>> S, I, beta = sp.symbols("S I beta")
        >>> Model({S: -beta * S * I, I: beta * S * I}).jacobian().tolist()
        [[-I*beta, -S*beta], [I*beta, S*beta]]
        """
        return sp.Matrix(list(self.equations.values())).jacobian(self.states)

    def select(self, values: Values) -> dict[str, float]:
        """Those of `values` that are parameters of this system.

        A value that a model does not use is an error elsewhere, so use this where several
        models share one table of values.

        Parameters
        ----------
        values : dict
            Numbers by name or by symbol.

        Returns
        -------
        dict
            The numbers of this system's parameters, by name.

        Examples
        --------
        >>> import sympy as sp
        >>> from dengue_lib import Model
        >>> I, gamma = sp.symbols("I gamma")
        >>> Model({I: -gamma * I}).select({"beta": 0.5, "gamma": 0.1})
        {'gamma': 0.1}
        """
        wanted = {p.name for p in self.parameters}
        return {name: value for name, value in named(values).items() if name in wanted}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.equations})"


class Model(System):
    """The differential equations dx/dt = equations[x] of a compartmental model.

    The symbol `t` is the time, and every other symbol that is not a state is a parameter.
    Wherever values are asked for, a missing one is an error, and so is one that the model does
    not use: see `select`.

    Parameters
    ----------
    equations : dict or list
        The rate of change of each state, ``{S: ..., I: ...}``. States may be written ``S(t)``,
        and the equations as a list of ``sympy.Eq(S(t).diff(t), ...)``.
    new_infections : dict, optional
        A key for every infected state. Its value is the part of that state's equation that
        counts as new infections, or 0 where none enter. R0 needs this.
    where : dict, optional
        Abbreviations, such as ``{N: S + I + R}``. One may be defined by another.

    Attributes
    ----------
    states, parameters, infected : tuple of sympy.Symbol
        States keep the order of the equations, and parameters are sorted by name.
    names : list of str
        The names of the states.
    equations : dict
        The equations, with the abbreviations spelled out.
    written : dict
        The equations with their abbreviations, as `show` and the flow diagram use them.
    where, new_infections : dict
        As given, with symbols for keys. The new infections are spelled out.
    time : sympy.Symbol or None
        The symbol `t`, if an equation holds it.

    Raises
    ------
    ModelError
        If the new infections are not part of their equation, two symbols share a name, or an
        abbreviation is defined by itself. Delays, fractional derivatives and partial
        differential equations are refused by name.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib import Model
    >>> S, I, R, N, beta, gamma = sp.symbols("S I R N beta gamma")
    >>> infection = beta * S * I / N
    >>> sir = Model(
    ...     {S: -infection, I: infection - gamma * I, R: gamma * I},
    ...     new_infections={I: infection},
    ...     where={N: S + I + R},
    ... )
    >>> sir.states, sir.parameters, sir.infected
    ((S, I, R), (beta, gamma), (I,))
    >>> sir.equations[S]
    -I*S*beta/(I + R + S)
    """

    def __init__(
        self,
        equations: Equations,
        new_infections: Mapping[sp.Symbol, Any] | None = None,
        *,
        where: Mapping[Any, Any] | None = None,
    ) -> None:
        super().__init__(equations, where=where)
        self.new_infections: dict[sp.Symbol, sp.Expr] = {}
        for key, given in items_of(new_infections):
            state = self._state_for(key)
            rate = expression(given, f"new infections of {state}", self._symbols)
            rate = spelled_out(rate, self.where)
            if not is_part_of(rate, self.equations[state], state):
                raise ModelError(
                    f"The new infections of {state}, {rate}, are not part of its equation, "
                    f"{self.equations[state]}."
                )
            self.new_infections[state] = rate
        self.infected = tuple(x for x in self.states if x in self.new_infections)

    def _state_for(self, key: Any) -> sp.Symbol:
        """The state that a key of `new_infections` names."""
        state = symbol_for(key)
        if isinstance(key, str):
            state = self._symbols.get(key, key)
        if state not in self.equations:
            raise ModelError(
                f"new_infections names {state!r}, which is not one of the state symbols "
                f"{', '.join(self.names)}."
            )
        return state


class Map(System):
    """The difference equations x(n+1) = equations[x].

    `iterate`, `attractors` and `flip_coefficient` take a map, and `euler_map` makes one from a
    `Model`. Its states may be negative.

    Parameters
    ----------
    equations : dict
        The next value of each state. Every other symbol is a parameter.
    where : dict, optional
        Abbreviations, such as ``{N: S + I}``.

    Attributes
    ----------
    states, parameters, names, equations, written, where
        As for a `Model`.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import Map, iterate
    >>> x, r = sp.symbols("x r")
    >>> logistic = Map({x: r * x * (1 - x)})
    >>> iterate(logistic, {"r": 2}, {"x": 0.25}, 2).states["x"].tolist()
    [0.25, 0.375, 0.46875]
    """


def _abbreviation(key: Any) -> Any:
    """The symbol for a key of `where`, which may be a name."""
    if isinstance(key, str):
        return sp.Symbol(key)
    return symbol_for(key)


def _check_keys(states: Collection[Any], abbreviations: Collection[Any]) -> None:
    """States and abbreviations must be symbols, and no name may be both."""
    for kind, keys in {"state": states, "abbreviation": abbreviations}.items():
        for key in keys:
            if not isinstance(key, sp.Symbol):
                raise ModelError(f"The {kind} {key!r} is not a symbol: use sympy.symbols.")
    both = {x.name for x in states} & {short.name for short in abbreviations}
    if both:
        raise ModelError(f"{min(both)} is a state, so it cannot be an abbreviation too.")


def _check_names_differ(symbols: Iterable[sp.Symbol]) -> None:
    """Refuse two different symbols with one name, such as a positive beta and a plain beta.

    SymPy distinguishes them, but values are matched by name.
    """
    counts = Counter(symbol.name for symbol in symbols)
    twice = [name for name, count in counts.items() if count > 1]
    if twice:
        raise ModelError(
            f"Two different symbols are named {min(twice)}; their assumptions probably differ."
        )


def check_kind(given: Any, kind: type) -> None:
    """Refuse a Map where a Model is expected, and the like."""
    if not isinstance(given, kind):
        wanted = "Model or a Map" if kind is System else kind.__name__
        raise ModelError(f"Expected a {wanted}, not a {type(given).__name__}.")


def items_of(given: Any) -> list[tuple[Any, Any]]:
    """The items of a dictionary or a Series. None has no items, and anything else is refused."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return []
    if not hasattr(given, "items"):
        raise ModelError(f"Expected a dictionary, not a {type(given).__name__}.")
    return list(given.items())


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
        others = [x for x in model.states if x in inflow.free_symbols]
        if not others or sp.cancel(inflow) == 0:
            continue
        new = model.new_infections[state].xreplace(healthy)
        # Of S and I in beta*S*I, the one to name is the one that the other does not drain.
        causes = [x for x in others if drives(x, inflow)] or others
        culprit = min(causes, key=lambda x: _is_drained(model.equations[x], set(causes) - {x}))
        action = "causes new infections in" if new.has(culprit) else "flows into"
        is_born = model.equations[culprit].xreplace(healthy | {culprit: sp.S.Zero}) != 0
        missing = "an infected state" if is_born else f"{culprit} is an infected state that"
        raise unsuited(
            f"{culprit} {action} "
            f"{state} even when {', '.join(map(str, model.infected))} are all zero, so the model "
            f"has no disease-free state. Either {missing} is missing from new_infections "
            "(add it, with its own new infections or 0), or cases are imported."
        )


def _is_drained(equation: sp.Expr, by: Iterable[sp.Symbol]) -> bool:
    """Does the equation lose a term that one of these states drives?"""
    losses = [term for term in split(equation, lambda _: True) if term.could_extract_minus_sign()]
    return any(drives(state, loss) for state in by for loss in losses)


def finite(name: str, value: Any) -> float:
    """`value` as a float, or an error that names it."""
    if isinstance(value, str | bytes):  # float() would accept "0.5"
        number = math.nan
    else:
        try:
            number = float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
    if not math.isfinite(number):
        raise ModelError(f"{name} must be a finite number, not {value!r}.")
    return number


def by_name(given: Values, known: Sequence[str], kind: str) -> dict[str, float]:
    """Check that `given` holds finite numbers under known names."""
    if not hasattr(given, "items"):
        raise ModelError(f"Give each {kind} by name, in a dictionary: {', '.join(known)}.")
    given = named(given)
    for name in given:
        if name not in known:
            hint = "The symbol t is the time." if name == "t" else did_you_mean(name, known)
            raise ModelError(f"The model has no {kind} named {name}. {hint}")
    return {name: finite(name, value) for name, value in given.items()}


def parameter_vector(system: System, values: Values) -> Array:
    """The values in the order of `system.parameters`."""
    check_kind(system, System)
    names = [p.name for p in system.parameters]
    given = by_name(values, names, "parameter")
    missing = [name for name in names if name not in given]
    if missing:
        raise ModelError(f"No value for the parameter {', '.join(missing)}.")
    return np.array([given[name] for name in names])


def state_vector(system: System, initial: Values) -> Array:
    """The initial state in the order of `system.states`."""
    check_kind(system, System)
    given = by_name(initial, system.names, "state")
    missing = [name for name in system.names if name not in given]
    if missing:
        raise ModelError(f"The initial state has no value for {', '.join(missing)}.")
    for name, value in given.items():
        if value < 0 and not isinstance(system, Map):
            raise ModelError(f"The initial state of {name} is negative: {value:g}.")
    return np.array([given[name] for name in system.names])


def named(given: Mapping[Any, Any] | None) -> dict[str, Any]:
    """The mapping with plain names as its keys, whether they were names or symbols."""
    return {str(symbol_for(key)): value for key, value in items_of(given)}
