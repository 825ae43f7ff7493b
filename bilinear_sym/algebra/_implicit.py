"""Power series of explicit expressions and of the roots of polynomials."""

import math

import sympy as sp

from bilinear_sym._limits import check_size, check_time
from bilinear_sym.algebra._balls import sign
from bilinear_sym.algebra._field import Field, groups_in, tidy
from bilinear_sym.algebra._fraction import ZERO, Element, coefficients_in, dot, horner
from bilinear_sym.errors import NoClosedFormError


def taylor(expr: sp.Expr, x: sp.Symbol, count: int) -> list[sp.Expr]:
    """The first Taylor coefficients at x = 0."""
    check_size("order", 5 * count, "Five times the order of a series")
    groups, found = groups_in(expr, x), []
    for n in range(count):
        check_time()
        value = expr.xreplace({x: sp.S.Zero})
        if value.has(sp.nan, sp.zoo, sp.Derivative, sp.Subs):
            raise NoClosedFormError(
                f"There is no power series at {x} = 0. Expand in another symbol, or shift this one."
            )
        found.append(tidy(value / math.factorial(n), *groups))
        if n + 1 < count:
            expr = expr.diff(x)
            expr = tidy(expr, *groups) if n else expr
    return found


def leading_term(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The first Taylor coefficient that is not zero."""
    for count in range(1, 6):
        if (coefficient := taylor(expr, x, count)[-1]) != 0:
            return coefficient
    raise NoClosedFormError(f"The risk vanishes to a high order at {x} = 0. Expand in another symbol.")


def implicit_series(polynomial: sp.Expr, y: sp.Symbol, root: sp.Expr, x: sp.Symbol, order: int) -> sp.Expr:
    """The branch y(x) of polynomial(y, x) = 0 with y(0) = root, below x^order."""
    field = Field()
    for group in groups_in(polynomial, x, y):
        field.keep_together(group)
    index = field.variable(y)
    columns = [field.expr(c) for c in coefficients_in(field(polynomial).top, index)]
    for skipped in range(5):
        series = [[field(c) for c in taylor(column, x, order + skipped)[skipped:]] for column in columns]
        if any(each[0] != 0 for each in series):
            break
    branch: list[Element] = [field(root)]
    slope = horner([n * each[0] for n, each in enumerate(series)][1:], branch[0])
    if slope == 0 or (field.is_numeric([slope]) and not sign(field.expr(slope))):
        raise NoClosedFormError(f"Two roots meet at {x} = 0, so k* has no power series there.")
    for n in range(1, order):
        branch.append(ZERO)
        value = [ZERO] * (n + 1)
        for each in reversed(series):
            check_time()
            value = [each[j] + dot(zip(value[: j + 1], branch[j::-1])) for j in range(n + 1)]
        branch[n] = -value[n] / slope
    return root + sp.Add(*(field.expr(c) * x**n for n, c in enumerate(branch) if n))
