"""The papers' method in plain SymPy: Kronecker products of Pham's matrices, and two linear solves.

Each problem uses the faster for it of SymPy's fraction-free solver and its LU decomposition.
"""

from collections.abc import Callable

import sympy as sp
from sympy.polys.matrices import DomainMatrix

e = sp.Symbol("e")


def matrices(weights: list[sp.Expr], inflow: sp.Expr, level: sp.Expr, d: sp.Expr) -> list[sp.Matrix]:
    """A, H, B and K for X_t = (level + e_t + d e_{t−1})(Σ weights_j X_{t−j} + inflow)."""
    *past, known = before = sp.symbols(f"z:{len(weights) + 1}")
    now = known + e * (sp.Add(*(w * x for w, x in zip(weights, past[::-1]))) + inflow) + level * inflow
    values = [*past[1:], now]
    ahead = sp.Add(*((level * w + d * w * e) * x for w, x in zip(weights, values[::-1]))) + d * inflow * e
    sides = sp.Matrix([*values, ahead]), sp.Matrix([now])
    return [part for side in sides for part in (side.jacobian(before), side.subs(dict.fromkeys(before, 0)))]


def fraction_free(left: sp.Matrix, right: sp.Matrix) -> sp.Matrix:
    system, constants = DomainMatrix.from_Matrix(left).unify(DomainMatrix.from_Matrix(right))
    tops, bottom = system.solve_den(constants)
    return tops.to_Matrix() / system.domain.to_sympy(bottom)


def variance(parts: list[sp.Matrix], moment: Callable, solve: Callable) -> sp.Expr:
    A, H, B, K = parts

    def E(*factors: sp.Matrix) -> sp.Matrix:
        product = sp.kronecker_product(*factors) if factors[1:] else factors[0]
        return product.applyfunc(lambda x: sp.Add(*(c * moment(n) for (n,), c in sp.Poly(x, e).terms())))

    first = solve(sp.eye(A.rows) - E(A), E(H)).applyfunc(sp.cancel)
    second = solve(sp.eye(A.rows**2) - E(A, A), (E(A, H) + E(H, A)) * first + E(H, H))
    mean, square = E(B) * first + E(K), E(B, B) * second + 2 * E(B, K) * first + E(K, K)
    return sp.cancel(sp.together(square[0] - mean[0] ** 2))


def spread() -> sp.Expr:
    r, k, h, d = sp.symbols("r k h d")
    moments = [1, 0, *sp.symbols("m2:5")]
    return variance(matrices([1 - k], h, 1 + r, d), moments.__getitem__, fraction_free)


def amortization() -> sp.Expr:
    """N = 10, AL = 1, r = i = 1%, d = 1, and Beta(2, 2) noise of variance 1/200."""
    v, second = sp.Rational(100, 101), sp.Rational(1, 200)
    weights = [v * (1 - v ** (10 - j)) / (1 - v**10) for j in range(1, 10)]
    moments = [1, 0, second, 0, second**2 * 15 / 7]
    return variance(matrices(weights, -v, 0, 1), moments.__getitem__, sp.Matrix.LUsolve)
