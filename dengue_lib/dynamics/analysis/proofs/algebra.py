"""Small symbolic steps from which a notebook builds its derivations and proofs.

They take as long as SymPy does, which grows quickly with the model.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Mapping, Sequence, ValuesView
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from ...equations.errors import ModelError, did_you_mean
from ...equations.model import Model, items_of
from .expansion import Limits, determinants

CHARACTERISTIC = Limits(polynomials=math.inf, fractions=20_000, floats=2000, functions=1500)
HURWITZ = Limits(polynomials=20_000, fractions=4500, floats=6500, functions=300)


def is_zero(expression: Any) -> bool:
    """Prove a formula zero for all values of its symbols.

    The proof is that its numerator, over a common denominator, multiplies out to zero.

    Parameters
    ----------
    expression : formula, or matrix, array or list of formulas
        Several are zero if every entry is.

    Returns
    -------
    bool
        True is always a proof. False is exact for rational functions; for others, such as
        sin(x)**2 + cos(x)**2 - 1, it means only that no proof was found.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import is_zero
    >>> x = sp.Symbol("x")
    >>> is_zero(1/x - 1/(x + 1) - 1/(x*(x + 1)))
    True
    """
    numerators = (sp.expand(sp.numer(sp.together(entry))) for entry in _formulas(expression).flat)
    return all(above.is_Number and above.is_zero for above in numerators)  # 0.0 is not == 0


def _formulas(given: Any) -> np.ndarray:
    """A formula, or a matrix, array or list of them, as an array of SymPy's formulas."""
    if isinstance(given, ValuesView):
        given = list(given)
    entries = np.array(given, dtype=object)
    for place, entry in np.ndenumerate(entries):
        try:
            entries[place] = sp.sympify(entry, strict=True)  # strict: text is never evaluated
        except sp.SympifyError:
            entries[place] = None
        if not isinstance(entries[place], sp.Expr):
            raise ModelError(f"Give numbers or SymPy formulas, not {type(entry).__name__}.")
    return entries


def _square(given: Any) -> sp.Matrix:
    """A matrix, an array or a list of rows, as a square SymPy matrix."""
    entries = _formulas(given)
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1]:
        raise ModelError(f"The matrix must be square, not of shape {entries.shape}.")
    return sp.Matrix(entries.tolist())


def is_positive(expression: Any) -> bool:
    """Prove a rational function positive for all positive values of its symbols.

    The proof is that its numerator and denominator multiply out to terms of one sign.

    Parameters
    ----------
    expression : formula, or matrix, array or list of formulas
        Every symbol is taken to be positive, whatever its assumptions. Several formulas are
        positive if every entry is.

    Returns
    -------
    bool
        False means that this proof fails, not that the function is negative somewhere.
        For a verdict use `dengue_lib.notebook.Positive`, which also looks for a counterexample.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import is_positive
    >>> x = sp.Symbol("x")
    >>> is_positive(1 - x/(1 + x))
    True
    >>> is_positive(x**2 - x + 1)  # at least 3/4, but its terms differ in sign
    False
    """
    return all(_has_one_sign(entry) for entry in _formulas(expression).flat)


def _has_one_sign(whole: sp.Expr) -> bool:
    """Do all the terms of the numerator and the denominator have the same sign?"""
    ring = sp.ring(sorted(whole.free_symbols, key=str), sp.QQ)[0]  # far quicker than sympy.expand
    numerator, denominator = whole, sp.S.One
    if not whole.is_polynomial():
        numerator, denominator = sp.fraction(sp.together(whole))
    try:
        signs_above = {c > 0 for c in ring.from_expr(numerator).coeffs()}
        signs_below = {c > 0 for c in ring.from_expr(denominator).coeffs()}
    except ValueError:  # not a rational function
        return False
    return signs_above == signs_below and len(signs_above) == 1


def change_variables(
    equations: Mapping[sp.Symbol, sp.Expr],
    scaled: Mapping[sp.Symbol, sp.Expr],
    using: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> dict[sp.Symbol, sp.Expr]:
    """The differential equations of new states, by the chain rule.

    For a new state y = g(x, t), dy/dt = dg/dt + sum(dg/dx dx/dt), written in the new states.

    Parameters
    ----------
    equations : mapping
        The rate of change of each old state.
    scaled : mapping
        Each new state as a formula in the old: ``{s: S / N}``, or ``{i: I / (S + I), N: S + I}``.
    using : mapping, optional
        Substitutions that remove dropped states, ``{R: N - S - I}``, or tie parameters.

    Returns
    -------
    dict
        The rate of change of each new state, multiplied out.

    Raises
    ------
    ModelError
        If the new states do not determine the old ones.

    Warns
    -----
    UserWarning
        If the equations do not keep a total that `using` takes to be constant.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import change_variables
    >>> S, I, N, i, beta = sp.symbols("S I N i beta")
    >>> si = {S: -beta*S*I/N, I: beta*S*I/N}
    >>> change_variables(si, {i: I/N}, using={S: N - I})  # the logistic equation
    {i: -beta*i**2 + beta*i}
    """
    system = Model(equations)
    if using is None:
        using = {}
    if not isinstance(scaled, Mapping) or not isinstance(using, Mapping):
        raise ModelError("`scaled` and `using` must be dictionaries, such as {s: S / N}.")
    using = by_symbol(using, [*system.states, *system.parameters])
    for name, form in using.items():
        if name in system.states:
            _warn_unless_kept(name, form, system, using)
        elif form.has(*system.states):
            scaled = {new: old.subs(name, form) for new, old in scaled.items()}
    stand_ins = {new: sp.Dummy(**new.assumptions0) for new in scaled}  # a name may be used again
    inverse = _inverse({stand_ins[new]: form for new, form in scaled.items()}, system, using)
    back = {stand_in: new for new, stand_in in stand_ins.items()}
    rates = {new: _derivative(form, system, using).subs(inverse) for new, form in scaled.items()}
    return {new: sp.expand(_tidy(rate).xreplace(back)) for new, rate in rates.items()}


def _derivative(form: sp.Expr, system: Model, using: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The rate of change of a formula along the solutions."""
    by_time = [form.diff(t) for t in form.free_symbols if t.name == "t"]
    by_states = [form.diff(x) * rate for x, rate in system.equations.items()]
    return sp.Add(*by_time, *by_states).subs(using)


def _warn_unless_kept(
    state: sp.Symbol, form: sp.Expr, system: Model, using: Mapping[sp.Symbol, sp.Expr]
) -> None:
    """Warn the caller of `change_variables` if state = form does not stay true."""
    drift = _derivative(state - form, system, using)
    if not is_zero(drift):
        warnings.warn(
            f"The equations do not keep {state} = {form}: the two sides part at the rate "
            f"{sp.factor(drift)}. Tie the parameters, or make the total a new state.",
            stacklevel=3,
        )


def _inverse(
    scaled: Mapping[sp.Symbol, sp.Expr], system: Model, using: Mapping[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """The old states as formulas in the new."""
    own = [form.free_symbols & set(system.states) for form in scaled.values()]
    if all(len(states) == 1 for states in own):  # each new state is one old one, in other units
        links = [new - form for new, form in scaled.items()]
        old = [states.pop() for states in own]
    else:
        links = [new - form.subs(using) for new, form in scaled.items()]
        old = [x for x in system.states if any(link.has(x) for link in links)]
    inverses = sp.solve(links, old, dict=True, check=False)
    if len(inverses) != 1 or set(inverses[0]) != set(old):
        raise ModelError(
            f"The new states do not determine {', '.join(map(str, old))}: give one new state for "
            "each old one, such as the total, or remove the rest with `using`."
        )
    return inverses[0]


def _tidy(rate: sp.Expr) -> sp.Expr:
    """Multiply out the denominators, in which a total such as N i + N (1 - i) collapses."""
    return rate.replace(
        lambda n: n.is_Pow and n.exp.is_negative, lambda n: sp.factor(n.base) ** n.exp
    )


def by_symbol(given: Mapping[Any, Any], known: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Formulas under the `known` symbols, which the keys may give by name."""
    given = dict(items_of(given))
    symbols = {symbol.name: symbol for symbol in known}
    for key in given:
        if str(key) not in symbols and isinstance(key, str):
            raise ModelError(f"The model has no {key}. {did_you_mean(str(key), symbols)}")
    return {symbols.get(str(key), key): sp.sympify(f, strict=True) for key, f in given.items()}


def characteristic_coefficients(matrix: Any) -> list[sp.Expr]:
    """The coefficients of det(x I - matrix) = x^n + a1 x^(n-1) + ... + an.

    Parameters
    ----------
    matrix : sympy.Matrix, array or list of rows
        A square matrix, such as a Jacobian.

    Returns
    -------
    list of formulas
        a1, ..., an, as `hurwitz_determinants` takes them. Small ones are multiplied out and
        cancelled. Large ones, as at many endemic states, are sums of products of the entries.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import characteristic_coefficients
    >>> characteristic_coefficients(sp.diag(-2, -3))  # (x + 2)(x + 3)
    [5, 6]
    """
    square = _square(matrix)
    return determinants(square, _coefficients, square.rows, CHARACTERISTIC)


def _coefficients(matrix: DomainMatrix) -> list[Any]:
    """The coefficients of the characteristic polynomial, without the leading 1."""
    return list(matrix.charpoly()[1:])


def hurwitz_determinants(coefficients: Any) -> list[sp.Expr]:
    """The leading minors of the Hurwitz matrix of x^n + a1 x^(n-1) + ... + an.

    Every root has a negative real part exactly when all are positive: the Routh-Hurwitz criterion.

    Parameters
    ----------
    coefficients : list or array of formulas
        a1, ..., an, without the leading 1.

    Returns
    -------
    list of formulas
        The n minors, the smallest first. Small ones are multiplied out and cancelled. Large ones
        are sums of products of the coefficients.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import hurwitz_determinants
    >>> hurwitz_determinants(sp.symbols("a1 a2 a3"))
    [a1, a1*a2 - a3, a3*(a1*a2 - a3)]
    """
    given = np.atleast_1d(_formulas(coefficients).squeeze())
    if given.ndim != 1:
        raise ModelError("Give a list of coefficients: see characteristic_coefficients.")
    a, n = [sp.S.One, *given], len(given)
    matrix = sp.zeros(n, n)
    for row, column in itertools.product(range(n), repeat=2):
        index = 2 * column - row + 1
        if 0 <= index <= n:
            matrix[row, column] = a[index]
    minors = determinants(matrix, _proper_minors, n - 1, HURWITZ)
    last = a[n]  # the last column holds only an, so the largest minor is a product
    if minors:
        last *= minors[-1]
    return [*minors, last]


def _proper_minors(matrix: DomainMatrix) -> list[Any]:
    """The leading minors, without the determinant of the whole matrix."""
    return [matrix[:m, :m].det() for m in range(1, matrix.shape[0])]


def jury_conditions(jacobian: Any) -> list[sp.Expr]:
    """The Jury conditions for the stability of a planar map's fixed point.

    Both eigenvalues lie inside the unit circle exactly when all three are positive.

    Parameters
    ----------
    jacobian : sympy.Matrix, array or list of rows
        The map's 2 by 2 Jacobian at the fixed point.

    Returns
    -------
    list of formulas
        1 - det, 1 - trace + det and 1 + trace + det.

    Raises
    ------
    ValueError
        If the matrix is not 2 by 2.

    Examples
    --------
    >>> import sympy as sp
    >>> from dengue_lib.dynamics import jury_conditions
    >>> jury_conditions(sp.diag(sp.Symbol("a"), 0))  # stable for -1 < a < 1
    [1, 1 - a, a + 1]
    """
    if _formulas(jacobian).shape != (2, 2):
        raise ValueError("The Jury conditions are given here for 2 by 2 matrices only.")
    matrix = _square(jacobian)
    trace, det = matrix.trace(), matrix.det(method="berkowitz")
    return [1 - det, 1 - trace + det, 1 + trace + det]
