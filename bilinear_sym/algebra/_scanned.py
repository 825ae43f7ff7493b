"""The largest local minimum on (lower, 1] of a function that is only known by its values."""

import functools
import math
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from bilinear_sym._limits import check_time
from bilinear_sym.algebra._balls import Binding, approximate, ball, precision, refined, to_rational
from bilinear_sym.algebra._roots import enclose_root

_POINTS, _CLOSEST = 90, 1e-7


def _value(variable: sp.Symbol, function: sp.Expr, point: fmpq) -> arb:
    check_time()
    return ball(function.xreplace({variable: to_rational(point)}))


@functools.lru_cache(maxsize=64)
def _bracket(variable: sp.Symbol, function: sp.Expr, lower: sp.Expr) -> Any:
    """Two points around the minimum, or else the end that the function falls toward.

    The grid is geometric in the distance from `lower`. A dip between two neighbours would be missed.
    """
    edge = approximate(lower, 64)
    shares = [1, 1 - 2.0**-20, *(_CLOSEST ** ((n / _POINTS) ** 2) for n in range(1, _POINTS + 1))]
    points = [fmpq(1), *(arb(float(edge + (1 - edge) * arb(share))).fmpq() for share in shares[1:])]
    previous = None
    for n, point in enumerate(points):
        value = refined(functools.partial(_value, variable, function, point), 48)
        if previous is not None and value > previous:
            return sp.S.One if n == 1 else (point, points[n - 2])
        previous = value
    return lower


class ScannedMinimiser(Binding):
    """ScannedMinimiser(k, function, lower)."""

    _is_costly = True

    def __new__(cls, variable: sp.Symbol, function: sp.Expr, lower: sp.Expr) -> sp.Expr:
        node = sp.Expr.__new__(cls, variable, function, lower)
        if node.free_symbols or isinstance(found := _bracket(variable, function, lower), tuple):
            return node
        return found

    def _ball(self) -> arb:
        return _enclosed(self, 8 + 32 * math.ceil(max(ctx.prec - 34, 32) / 32))

    def _typeset(self, printer: Any) -> str:
        _, function, lower = map(printer._print, self.args)
        return rf"\operatorname*{{arg\,min}}_{{{lower} < k \le 1}} \left[{function}\right]"

    def _sympystr(self, printer: Any) -> str:
        if self.is_number:
            return f"argmin({self.evalf(10)}...)"
        return f"argmin({printer._print(self.args[1])}, {printer._print(self.args[2])} < k <= 1)"


@functools.lru_cache(maxsize=64)
def _enclosed(node: ScannedMinimiser, bits: int) -> arb:
    """Where f(x + ε) − f(x − ε) turns from negative to positive, a local minimum lies within ε."""
    variable, function, _ = node.args
    step = fmpq(1, 2**bits)

    def rise(x: arb) -> arb:
        middle = x.mid().fmpq()
        with precision(2 * bits + 16):
            return (
                _value(variable, function, middle + step) - _value(variable, function, middle - step)
            ) / step

    bracket = _bracket(*node.args)
    if bits > 40:
        rough = _enclosed(node, bits - 32)
        bracket = rough.lower().fmpq(), rough.upper().fmpq()
    with precision(bits + 16):
        return enclose_root(rise, *bracket) + arb(0, 2 * step)
