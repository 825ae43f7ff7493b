"""Exact quantities whose digits come from a computation and not from a formula."""

import functools
from collections.abc import Callable
from typing import Any

import mpmath
import sympy as sp
from flint import arb
from sympy.core.function import AppliedUndef

from bilinear_sym._limits import check_time
from bilinear_sym.algebra._balls import Binding, Node, affordable_bits
from bilinear_sym.errors import NoClosedFormError, UndefinedMomentError
from bilinear_sym.notation import escape_latex

_KINKED = (sp.Abs, sp.sign, sp.Heaviside, sp.log)


class Computed(Node):
    """A number whose formula is too long to write. The recipe encloses it at the working precision."""

    _is_costly = True

    is_Atom = True
    __slots__ = ("label", "recipe")

    def __new__(cls, label: str, recipe: Callable[[], arb]) -> "Computed":
        node = sp.Expr.__new__(cls)
        node.label, node.recipe = label, recipe
        return node

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.label, self.recipe

    @property
    def func(self) -> Callable[[], "Computed"]:
        return lambda: self

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.label, hash(self.recipe)

    def sort_key(self, order: Any = None) -> tuple[Any, ...]:
        return self.class_key(), (1, (self.label,)), sp.S.One.sort_key(), sp.S.One

    def _ball(self) -> arb:
        return self.recipe()

    def _sympystr(self, printer: Any) -> str:
        return f"Computed({self.label} = {self.evalf(15)}...)"

    def _typeset(self, printer: Any) -> str:
        return (
            rf"\underbrace{{{printer._print(self.evalf(15))}\ldots}}_{{\text{{{escape_latex(self.label)}}}}}"
        )


class Quadrature(Binding):
    """Quadrature(x, f, low, high, centre, scale) is ∫ f dx, where f has its mass near the centre.

    Its error is estimated by tanh-sinh quadrature, and not proved.
    """

    @property
    def is_number(self) -> bool:
        return not self.free_symbols and not self.atoms(AppliedUndef)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        return super()._eval_evalf(prec) if self.is_number else None

    def _ball(self) -> arb:
        return _integrate(self, affordable_bits())

    def _typeset(self, printer: Any) -> str:
        x, f, low, high = map(printer._print, self.args[:4])
        return rf"\left[\int_{{{low}}}^{{{high}}} \left({f}\right) \, d{x}\right]"


def _breaks(f: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """Where f may have a kink or a pole."""
    inner = [node.args[0] for node in f.atoms(*_KINKED)]
    inner += [power.base for power in f.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)]
    inner += [a - b for node in f.atoms(sp.Max, sp.Min) for a in node.args for b in node.args if a != b]
    inner += [relation.lhs - relation.rhs for relation in f.atoms(sp.core.relational.Relational)]
    points: set[sp.Expr] = set()
    for expr in inner:
        for variable, inverse in ((x, sp.Id), (sp.exp(x), sp.log)):
            y = sp.Dummy()
            polynomial = sp.expand(expr).subs(variable, y)
            if (
                polynomial.free_symbols == {y}
                and polynomial.is_polynomial(y)
                and sp.degree(polynomial, y) < 5
            ):
                points.update(map(inverse, sp.roots(polynomial, y)))
    return {point for point in points if point.is_real}


def _refuse_divergence(f: sp.Expr, integrand: Callable[[Any], Any], edges: list[Any], scale: Any) -> None:
    """Toward a tail or a pole, the area on each scale of distance must shrink."""
    for start, end in zip(edges, edges[1:]):
        for edge, inward in ((start, 1), (end, -1)):
            origin, powers = (0, (5, 7)) if mpmath.isinf(edge) else (edge, (-14, -18))
            steps = [scale * mpmath.mpf(10) ** n * inward * (-1 if n > 0 else 1) for n in powers]
            before, after = (abs(step * integrand(origin + step)) for step in steps)
            if after > 0.9 * before:
                raise UndefinedMomentError(
                    f"The integral of {f} diverges toward {mpmath.nstr(edge, 6)}. "
                    "Use a law with less mass there."
                )


@functools.lru_cache(maxsize=512)
def _integrate(node: Quadrature, bits: int) -> arb:
    x, f, low, high, centre, scale = node.args
    digits = int(bits * 0.302) + 1
    marks = {centre + n * scale for n in (-32, -12, -4, -1, 0, 1, 4, 12, 32)} | _breaks(f, x)
    points = [low, *sorted({p.evalf(2 * digits + 20) for p in marks if low < p < high}), high]
    constants = {part: part.evalf(2 * digits + 20) for part in f.atoms(Node) if part.is_number}
    try:
        compiled = sp.lambdify(x, f.xreplace(constants), "mpmath", dummify=True)
    except NotImplementedError:
        raise NoClosedFormError(f"{f} cannot be integrated. Use moments, or simulate.") from None

    def integrand(value: Any) -> Any:
        check_time()
        try:
            return compiled(value)
        except ZeroDivisionError:
            return mpmath.mpf(0)

    # A singularity like 1/√x at an end halves the digits, so the second attempt has twice as many.
    for working in (digits + 5, 2 * digits + 20):
        with mpmath.workdps(working):
            edges = [
                p._to_mpmath(mpmath.mp.prec, False) if p.is_finite else mpmath.mpf(float(p)) for p in points
            ]
            with mpmath.workdps(working + 25):
                _refuse_divergence(f, integrand, edges, mpmath.mpf(float(scale)))
            total, size, error = _over_spans(integrand, list(zip(edges, edges[1:])))
            if not mpmath.isfinite(size) or mpmath.im(total) != 0 or error > size * 1e-6:
                raise UndefinedMomentError(
                    f"The integral of {f} diverges or is not real. "
                    "Use a law that stays where the function is finite."
                )
            if error <= size * mpmath.mpf(2) ** (8 - bits):
                return arb(mpmath.re(total), arb(error + size * mpmath.mpf(2) ** -bits))
    raise NoClosedFormError(f"The integral of {f} does not settle to {digits} digits. Ask for fewer.")


def _over_spans(integrand: Callable[[Any], Any], spans: list[Any]) -> tuple[Any, Any, Any]:
    """The integral, the sum of the sizes of its pieces, and the estimated error."""
    # The error estimate of mpmath is absolute, so the integrand is brought to a size near 1 first.
    unit = sum(abs(mpmath.quad(integrand, span, maxdegree=2)) for span in spans) or 1
    pieces = [mpmath.quad(lambda value: integrand(value) / unit, span, error=True) for span in spans]
    values, errors = zip(*pieces)
    return unit * sum(values), unit * sum(map(abs, values)), unit * sum(errors)
