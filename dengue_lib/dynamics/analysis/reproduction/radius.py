"""The spectral radius of F V^-1 in symbols, without multiplying anything out."""

import itertools
import math

import sympy as sp

from ...equations.errors import unsuited

INSTEAD = "reproduction_number gives its value."


def symbolic_radius(F: sp.Matrix, V: sp.Matrix) -> sp.Expr:
    """The spectral radius of F V^-1 as a formula. For competing strains it is a Max.

    Each bracket is replaced by one symbol until the end.
    """
    brackets: dict[sp.Expr, sp.Dummy] = {}
    F = F.applyfunc(lambda entry: _shortened(entry, brackets))
    V = V.applyfunc(lambda entry: _shortened(entry, brackets))
    meanings = {short: bracket for bracket, short in brackets.items()}
    # Only the states that new infections enter matter: the other rows of F are zero.
    entered = [i for i in range(F.rows) if any(F.row(i))]
    if not entered:
        return sp.S.Zero
    try:
        K = F[entered, :] * V.LUsolve(sp.eye(F.rows)[:, entered])
    except ValueError:
        raise unsuited("R0 is not defined: some infected state is never left.") from None
    radii = [_perron_root(K[part, part], meanings) for part in K.strongly_connected_components()]
    radii = [radius for radius in dict.fromkeys(radii) if radius != 0]
    return sp.Max(*radii, evaluate=False) if radii else sp.S.Zero


def _shortened(entry: sp.Expr, brackets: dict[sp.Expr, sp.Dummy]) -> sp.Expr:
    """The entry as a product of powers of symbols. New stand-ins are added to `brackets`."""
    factors = []
    for factor in sp.Mul.make_args(sp.factor_terms(sp.nsimplify(entry, rational=True))):
        base, power = factor.as_base_exp()
        if not base.is_Atom:
            base = brackets.setdefault(base, sp.Dummy())
        factors.append(base**power)
    return sp.Mul(*factors)


def _perron_root(K: sp.Matrix, meanings: dict[sp.Dummy, sp.Expr]) -> sp.Expr:
    """The largest root of x^n - c1 x^(n-1) - c2 x^(n-2) - ..., if at most two c are left.

    In a host-vector model only the even c are left, so this is a polynomial in x^2.
    """
    orders = _orders(K.xreplace(meanings))
    if not orders:
        return sp.S.Zero
    step = math.gcd(*orders)
    if orders[-1] > 2 * step:
        raise unsuited(f"R0 is a root of a polynomial of degree {orders[-1] // step}; {INSTEAD}")
    root = _coefficient(K, step).xreplace(meanings)
    if len(orders) == 2:
        root = (root + sp.sqrt(root**2 + 4 * _coefficient(K, 2 * step).xreplace(meanings))) / 2
    return root ** sp.Rational(1, step)


def _orders(K: sp.Matrix) -> list[int]:
    """The k for which c_k is not zero, read at one exact point with no coincidences."""
    symbols = sorted(K.free_symbols, key=str)
    sample = {s: sp.Rational(sp.prime(i + 20), 1009 + 7 * i**2) for i, s in enumerate(symbols)}
    numbers = K.xreplace(sample).applyfunc(_rational)
    scale, sizes = max(map(abs, numbers)), numbers.charpoly().all_coeffs()[1:]
    return [k for k, size in enumerate(sizes, 1) if abs(size) > 1e-25 * scale**k]


def _rational(number: sp.Expr) -> sp.Rational:
    """The number as a fraction: exact if it is rational, and otherwise to 30 digits."""
    return number if number.is_Rational else sp.Rational(number.n(30))


def _coefficient(K: sp.Matrix, k: int) -> sp.Expr:
    """c_k: up to its sign, the sum of the principal minors of size k."""
    subsets = map(list, itertools.combinations(range(K.rows), k))
    minors = sp.Add(*(K[rows, rows].det(method="laplace") for rows in subsets))
    return sp.factor((-1) ** (k + 1) * minors)
