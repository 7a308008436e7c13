"""Small symbolic steps from which a notebook builds its derivations and proofs."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from ..equations.errors import ModelError
from ..equations.model import Model, check_infected


def is_zero(expression: Any) -> bool:
    """Is this formula (or every entry of this matrix) zero for all values of its symbols?

    The answer is exact for rational functions. True is always a proof.
    """
    if isinstance(expression, sp.MatrixBase):
        return all(is_zero(entry) for entry in expression)
    return bool(sp.expand(sp.numer(sp.together(expression))) == 0)


def is_positive(expression: sp.Expr) -> bool:
    """Prove a rational function positive for all positive values of its symbols.

    The proof is that its numerator and denominator multiply out to terms of one sign.
    False means that this proof fails, not that the function is negative somewhere.
    """
    whole = sp.sympify(expression, strict=True)
    ring = sp.ring(sorted(whole.free_symbols, key=str), sp.QQ)[0]  # far quicker than sympy.expand
    parts = (whole, sp.S.One) if whole.is_polynomial() else sp.fraction(sp.together(whole))
    try:
        above, below = ({c > 0 for c in ring.from_expr(part).coeffs()} for part in parts)
    except ValueError:  # not a rational function
        return False
    return above == below and len(above) == 1


def change_variables(
    equations: Mapping[sp.Symbol, sp.Expr],
    scaled: Mapping[sp.Symbol, sp.Expr],
    using: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> dict[sp.Symbol, sp.Expr]:
    """The equations of new states, each an old state times a constant: {s: S / N, ...}.

    `using` is substituted last, to remove the states that are dropped and to tie parameters.
    """
    old = {new: (form.free_symbols & set(equations)).pop() for new, form in scaled.items()}
    inverse = {old[new]: new * old[new] / form for new, form in scaled.items()}
    return {
        new: sp.expand((form / old[new] * equations[old[new]]).subs(using or {}).subs(inverse))
        for new, form in scaled.items()
    }


def next_generation_matrix(model: Model, disease_free: Mapping[sp.Symbol, Any]) -> sp.Matrix:
    """F V^-1 in symbols. Its entry (i, j) counts the new infections in i that one j causes."""
    new = sp.Matrix([model.new_infections[x] for x in model.infected])
    every = sp.Matrix([model.equations[x] for x in model.infected])
    point = dict.fromkeys(model.infected, 0) | dict(disease_free)
    F, J = (rates.jacobian(model.infected).subs(point) for rates in (new, every))
    check_infected(model, [x for x in model.states if point.get(x) == 0])
    if missing := [x.name for x in model.states if x not in point and (new.has(x) or J.has(x))]:
        raise ModelError(f"The disease-free state needs a value for {', '.join(missing)}.")
    return (F * (F - J).expand().inv()).applyfunc(sp.factor)


def characteristic_coefficients(matrix: sp.Matrix) -> list[sp.Expr]:
    """a1, ..., an of det(x I - matrix) = x^n + a1 x^(n-1) + ... + an."""
    exact = DomainMatrix.from_Matrix(matrix)
    return [exact.domain.to_sympy(a) for a in exact.charpoly()[1:]]


def hurwitz_determinants(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The leading minors of the Hurwitz matrix of x^n + a1 x^(n-1) + ... + an.

    Every root has a negative real part exactly when all of them are positive.
    """
    a, n = [sp.S.One, *coefficients], len(coefficients)
    matrix = sp.Matrix(n, n, lambda i, j: a[2 * j - i + 1] if 0 <= 2 * j - i + 1 <= n else 0)
    exact = DomainMatrix.from_Matrix(matrix)
    minors = [exact.domain.to_sympy(exact[:m, :m].det()) for m in range(1, n)]
    return [*minors, a[n] * (minors[-1] if minors else 1)]


def jury_conditions(jacobian: sp.Matrix) -> list[sp.Expr]:
    """1 - det, 1 - trace + det and 1 + trace + det of a planar map's Jacobian.

    Both eigenvalues lie inside the unit circle exactly when all three are positive.
    """
    if jacobian.shape != (2, 2):
        raise ValueError("The Jury conditions are given here for 2 by 2 matrices only.")
    trace, det = jacobian.trace(), jacobian.det(method="berkowitz")
    return [1 - det, 1 - trace + det, 1 + trace + det]
