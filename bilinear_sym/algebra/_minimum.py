"""The largest local minimum of a + b·√V, where a, b and V are rational functions of one variable.

The search runs down from `upper` to `lower`, or to the first pole of V.
"""

import functools
from dataclasses import dataclass
from typing import Any

import sympy as sp
from flint import arb_poly, fmpq, fmpq_poly

from bilinear_sym._limits import check_time
from bilinear_sym.algebra._balls import approximate, bound_variable, precision, refined, to_rational
from bilinear_sym.algebra._compact import compact
from bilinear_sym.algebra._field import Field, groups_in
from bilinear_sym.algebra._fraction import Element, Frac, coefficients_in, common_ring, derivative, parts
from bilinear_sym.algebra._roots import enclose_root, exact_root, isolate
from bilinear_sym.algebra._stability import enclosure
from bilinear_sym.errors import ModelError

ARGUMENT = bound_variable("k", 4)
# Coefficients that are not rational are rounded to this many bits to tell the roots apart.
_BITS = 384


@dataclass(frozen=True)
class Problem:
    """a, b and V are written in ARGUMENT."""

    a: sp.Expr
    b: sp.Expr
    V: sp.Expr
    lower: sp.Expr
    upper: sp.Expr

    @property
    def parts(self) -> tuple[sp.Expr, ...]:
        return self.a, self.b, self.V, self.lower, self.upper

    @property
    def objective(self) -> sp.Expr:
        """Squared where a is 0, which moves no minimum."""
        return self.b**2 * self.V if self.a == 0 else self.a + self.b * sp.sqrt(self.V)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return sp.Tuple(*self.parts).free_symbols - {ARGUMENT}


class Slope:
    """The derivative of the objective, as x + y/√V, and the factors whose roots matter."""

    def __init__(self, problem: Problem) -> None:
        self.field = field = Field()
        self.index = field.variable(ARGUMENT)
        for group in groups_in(problem.V, ARGUMENT):
            field.keep_together(group)
        a, b, self.V = map(field, problem.parts[:3])
        self.lower = field(ARGUMENT - problem.lower)
        self.x = derivative(a, self.index)
        if self.x == 0:
            self.y = critical = derivative(b * b * self.V, self.index)
        else:
            self.y = derivative(b, self.index) * self.V + b * derivative(self.V, self.index) / 2
            critical = self.x * self.x * self.V - self.y * self.y
        if critical == 0:
            raise ModelError(
                "The risk is the same for every k, so none is optimal. Give the returns some variance."
            )
        self.critical = self.factors(critical, 0)

    def factors(self, x: Element, side: int) -> list[Frac]:
        """The distinct factors of the top (side 0) or the bottom (side 1) that hold the variable."""
        polynomial = parts(x, common_ring([x]))[side]
        check_time()
        return [Frac(f, f**0) for f, _ in polynomial.factor()[1] if f.degrees()[self.index] > 0]

    def coefficients(self, factor: Frac) -> list[Element]:
        return coefficients_in(factor.top, self.index)

    def rounded(self, polynomial: Any) -> fmpq_poly:
        exact = coefficients_in(polynomial, self.index)
        enclosures = (functools.partial(enclosure, c, self.field) for c in exact)
        return fmpq_poly(
            [c if isinstance(c, fmpq) else refined(f, _BITS).mid().fmpq() for c, f in zip(exact, enclosures)]
        )

    @functools.cached_property
    def _rounded_parts(self) -> list[list[fmpq_poly]]:
        return [[self.rounded(p) for p in parts(x, common_ring([x]))] for x in (self.x, self.y, self.V)]

    def falls_at(self, point: fmpq) -> bool:
        x, y, V = (
            top(point) * bottom(point) if self.x == 0 else top(point) / bottom(point)
            for top, bottom in self._rounded_parts
        )
        return bool(y < 0 if x == 0 or x * x * V < y * y else x < 0)


@dataclass(frozen=True)
class Minimum:
    """`factor`, in ARGUMENT, is the polynomial that an interior minimum solves."""

    place: sp.Expr
    attained: bool
    factor: sp.Expr | None = None


@functools.lru_cache(maxsize=64)
def minimum(problem: Problem) -> Minimum:
    """For a problem in numbers."""
    slope = Slope(Problem(*(compact(part, ARGUMENT) for part in problem.parts)))
    ends = [*slope.factors(slope.lower, 0), *slope.factors(slope.V, 1)]
    factors = [*ends, *(factor for factor in slope.critical if factor not in ends)]
    rounded = [slope.rounded(factor.top) for factor in factors]
    # Rounding would split a root that two factors share into two, with a false extremum between.
    near = fmpq(1, 2 ** (_BITS // 3))
    edge = -rounded[0][0] / rounded[0][1]
    product = functools.reduce(fmpq_poly.__mul__, rounded)
    high = approximate(problem.upper, _BITS) if problem.upper.is_finite else _beyond_roots(product)
    intervals = isolate(product, fmpq(edge.floor() - 1), high)
    if not intervals or edge >= high:
        raise ModelError(f"No k lies between {problem.lower} and {problem.upper}. Check the valuation rate.")
    if problem.upper.is_finite and slope.falls_at(intervals[-1][1]):
        return Minimum(problem.upper, True)
    for low, top in reversed(intervals):
        which = next((n for n, f in enumerate(rounded) if f(low) * f(top) < 0), None)
        if which is None:
            continue
        if which < len(ends) or top - edge < near:
            if not problem.upper.is_finite and slope.falls_at(intervals[-1][1]):
                return Minimum(problem.upper, False)
            if which == 0 or top - edge < near:
                return Minimum(problem.lower, False)
        elif not slope.falls_at(low) or slope.falls_at(top):
            continue
        coefficients = [slope.field.expr(c) for c in slope.coefficients(factors[which])]
        root = exact_root(coefficients, to_rational(low), to_rational(top))
        if which < len(ends):
            return Minimum(root, False)
        return Minimum(root, True, sp.Add(*(c * ARGUMENT**n for n, c in enumerate(coefficients))))
    return Minimum(problem.lower, False)


def below_poles(problem: Problem) -> list[sp.Rational]:
    """A point just below each pole of V in the range, from the top down."""
    slope = Slope(problem)
    poles = functools.reduce(
        fmpq_poly.__mul__, map(slope.rounded, (f.top for f in slope.factors(slope.V, 1))), fmpq_poly([1])
    )
    found = isolate(poles, approximate(problem.lower, 64), approximate(problem.upper, 64))
    with precision(64):
        near = [enclose_root(arb_poly(poles), *interval).lower().fmpq() for interval in reversed(found)]
    return [to_rational(fmpq((x * 10**9).floor() - 1, 10**9)) for x in near]


def _beyond_roots(polynomial: fmpq_poly) -> fmpq:
    """A power of two above Cauchy's bound."""
    largest = max(abs(c / polynomial.leading_coefficient()) for c in polynomial.coeffs())
    return fmpq(2 ** (largest.ceil().bit_length() + 1))
