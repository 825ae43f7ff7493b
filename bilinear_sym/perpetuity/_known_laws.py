"""The solutions of Z = V(Z + C) in law that Dufresne (1990), section 3, gives."""

import sympy as sp

from bilinear_sym.errors import NoClosedFormError
from bilinear_sym.variables._families._bounded import Beta, Uniform
from bilinear_sym.variables._families._built import Product
from bilinear_sym.variables._families._discrete import Discrete
from bilinear_sym.variables._families._mapped import affine
from bilinear_sym.variables._families._positive import BetaPrime, Gamma
from bilinear_sym.variables._families._sums import CompoundGeometric
from bilinear_sym.variables._law import Law, positive


def _power_factors(V: Law) -> list[sp.Expr] | None:
    """a_1, a_2, … where V is a product of independent Beta(a_j, 1) variables."""
    if Uniform(0, 1) == V:
        return [sp.S.One]
    if isinstance(V, Beta) and V.b in (1, 2):
        return [V.a + j for j in range(V.b)]
    if isinstance(V, Product):
        first, second = _power_factors(V.first), _power_factors(V.second)
        return first + second if first and second else None
    return None


def limiting_law(V: Law, C: Law) -> Law:
    if isinstance(V, Discrete) and set(V.masses) <= {0, 1}:
        return CompoundGeometric(V.masses.get(sp.S.One, 0), C)
    if isinstance(V, Discrete) and isinstance(C, Discrete) and len(V.masses) == len(C.masses) == 1:
        return Discrete({V.moment(1) * C.moment(1) / (1 - V.moment(1)): 1})
    if isinstance(V, BetaPrime) and V.scale == 1 and isinstance(C, Discrete) and len(C.masses) == 1:
        (payment,) = C.masses
        if positive(payment) is sp.false:
            return affine(BetaPrime(V.a, V.b - V.a), payment, sp.S.Zero)
        return BetaPrime(V.a, V.b - V.a, scale=payment)
    powers = _power_factors(V) or []
    if isinstance(C, Gamma) and C.shape == 1 and len(powers) in (1, 2):
        gamma = Gamma(powers[0], scale=C.scale)
        return gamma if len(powers) == 1 else Product(Beta(powers[1], 1 + powers[0]), gamma)
    raise NoClosedFormError(
        f"No law is known for the limit with the factor {V!r} and the payments {C!r}. "
        "Its moments and simulation are still available."
    )
