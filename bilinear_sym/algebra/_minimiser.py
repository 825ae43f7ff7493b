"""The place of a minimum while the parameters are still symbols."""

import functools
from typing import Any

import sympy as sp

from bilinear_sym._limits import limit_of, limits
from bilinear_sym.algebra._balls import Binding
from bilinear_sym.algebra._exact import without_floats
from bilinear_sym.algebra._field import groups_in, tidy
from bilinear_sym.algebra._minimum import ARGUMENT, Problem, Slope, minimum
from bilinear_sym.errors import ModelError, TooLargeError

# A critical polynomial that is longer than this has no explicit root worth looking for.
_TERMS_FOR_EXPLICIT = 2_000


@functools.lru_cache(maxsize=16)
def critical_factors(problem: Problem) -> list[list[sp.Expr]]:
    """The factors of the derivative that can hold the minimum, as coefficients from the constant up."""
    slope = Slope(problem)
    trivial = [*slope.factors(slope.lower, 0), *slope.factors(slope.field(ARGUMENT), 0)]
    return [[*map(slope.field.expr, slope.coefficients(f))] for f in slope.critical if f not in trivial]


class Minimiser(Binding):
    """Minimiser(k, a, b, V, lower, upper), which becomes an exact number once the parameters are numbers."""

    def __new__(cls, variable: sp.Symbol, *arguments: sp.Expr) -> sp.Expr:
        problem = Problem(*arguments)
        unknown = problem.free_symbols or any(
            not x.is_number and not x.free_symbols for x in problem.V.atoms(sp.Expr)
        )
        if unknown:
            return sp.Expr.__new__(cls, variable, *arguments)
        exact = Problem(*map(without_floats, arguments))
        return minimum(exact).place.evalf() if sp.Tuple(*arguments).has(sp.Float) else minimum(exact).place

    def _ball(self) -> Any:
        raise ModelError("The optimum has no value while the noise has no law. Give it one.")

    def doit(self, **hints: Any) -> sp.Expr:
        """In radicals, where the derivative has one factor that matters and its degree is at most 2."""
        problem = Problem(*self.args[1:])
        try:
            with limits(terms=min(_TERMS_FOR_EXPLICIT, limit_of("terms"))):
                factors = critical_factors(problem) if problem.a == 0 else []
        except TooLargeError:
            return self
        return _explicit(factors[0], self) if len(factors) == 1 and len(factors[0]) <= 3 else self

    def _typeset(self, printer: Any) -> str:
        lower, upper, objective = map(printer._print, (*self.args[4:], Problem(*self.args[1:]).objective))
        return rf"\operatorname*{{arg\,min}}_{{{lower} < k \le {upper}}} \left[{objective}\right]"

    def _sympystr(self, printer: Any) -> str:
        lower, upper, objective = map(printer._print, (*self.args[4:], Problem(*self.args[1:]).objective))
        return f"argmin({objective}, {lower} < k <= {upper})"


def _explicit(coefficients: list[sp.Expr], node: Minimiser) -> sp.Expr:
    """The root of a linear or quadratic factor. Of two roots, the one that is k* at small parameters."""
    groups = groups_in(sp.Tuple(*coefficients))
    if len(coefficients) == 2:
        root = -coefficients[0] / coefficients[1]
        return min(tidy(root, *groups), 1 - tidy(1 - root, *groups), key=sp.count_ops)
    c, b, a = coefficients
    roots = [(-b + side * sp.sqrt(tidy(b**2 - 4 * a * c, *groups))) / (2 * a) for side in (1, -1)]
    probe = {symbol: sp.Rational(1, 20) for symbol in node.free_symbols}
    if not (wanted := node.xreplace(probe)).is_number:
        return node
    return next((root for root in roots if abs((root.xreplace(probe) - wanted).evalf(30)) < 1e-20), node)
