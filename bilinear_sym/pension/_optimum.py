"""The optimal spread parameter k*."""

import functools
import math
from typing import Any

import sympy as sp

from bilinear_sym._frozen import Frozen, remembered
from bilinear_sym._limits import question
from bilinear_sym.algebra._annuities import AnnuityDue
from bilinear_sym.algebra._balls import sign
from bilinear_sym.algebra._exact import whole
from bilinear_sym.algebra._field import groups_in, tidy
from bilinear_sym.algebra._implicit import implicit_series, leading_term, taylor
from bilinear_sym.algebra._minimiser import Minimiser, critical_factors
from bilinear_sym.algebra._minimum import ARGUMENT, Problem, minimum
from bilinear_sym.algebra._scanned import ScannedMinimiser
from bilinear_sym.errors import ModelError, NoClosedFormError
from bilinear_sym.notation import Typeset, aligned, latex, text
from bilinear_sym.variables._law import positive


class Optimum(Frozen, Typeset):
    """k* = the largest local minimum of the risk, among the admissible k that give a finite variance.

    >>> pension.Spread(returns.IID(i, e), i=i).optimal_k().k
    1 - 1/(sigma_e**2 + (i + 1)**2)
    """

    def __init__(self, plan: Any, problem: Problem, scanned: bool = False) -> None:
        """`plan` has the symbol `plan.k`. With `scanned`, the risk is not a rational function of it."""
        self._plan, self._problem, self._scanned = plan, problem, scanned

    def _for(self, values: dict[Any, Any]) -> "Optimum":
        """The optimum with numbers for the other parameters."""
        return self._plan.subs(
            {key: x for key, x in values.items() if str(key) != str(self._plan.k)}
        ).optimal_k()

    def _is_numeric(self) -> bool:
        return bool(
            self._problem.objective.xreplace({ARGUMENT: sp.pi}).is_number and self._problem.lower.is_number
        )

    @remembered
    def _k(self) -> sp.Expr:
        if self._scanned:
            return ScannedMinimiser(ARGUMENT, self._problem.objective, self._problem.lower)
        node = Minimiser(ARGUMENT, *self._problem.parts)
        return node.doit() if isinstance(node, Minimiser) else node

    @property
    def k(self) -> sp.Expr:
        """k*, or the end of the range that the risk falls toward."""
        with question(self._problem.free_symbols):
            return self._k()

    @property
    def attained(self) -> bool | None:
        """Whether there is a minimum. None where that depends on symbols."""
        if not self._is_numeric():
            return None
        return bool(self.k != self._problem.lower) if self._scanned else minimum(self._problem).attained

    @property
    def polynomial(self) -> sp.Expr | None:
        """The polynomial in k that k* solves. None where the variance is a series."""
        if self._scanned:
            return None
        with question(self._problem.free_symbols):
            solved = minimum(self._problem).factor if self._is_numeric() else None
            if solved is None:
                solved = sp.Mul(
                    *(
                        sp.Add(*(c * ARGUMENT**n for n, c in enumerate(f)))
                        for f in critical_factors(self._problem)
                    )
                )
            return solved.xreplace({ARGUMENT: self._plan.k})

    def _degree(self) -> int:
        return sum(len(factor) - 1 for factor in critical_factors(self._problem))

    @property
    def condition(self) -> Any:
        """Where `k` is the optimum."""
        if self._is_numeric():
            return sp.S(self.attained)
        k, (*_, lower, upper) = self.k, self._problem.parts
        if isinstance(k, Minimiser | ScannedMinimiser):
            return sp.And(
                sp.Gt(k, lower, evaluate=False), sp.Lt(k, sp.oo, evaluate=False) if upper is sp.oo else True
            )
        groups = groups_in(self._problem.V, ARGUMENT)
        curvature = tidy(self._problem.objective.diff(ARGUMENT, 2).xreplace({ARGUMENT: k}), *groups)
        finite = self._plan.stationarity(2).condition.xreplace({self._plan.k: k})
        return sp.And(
            sp.Gt(k, lower), sp.Le(k, upper) if upper.is_finite else True, positive(curvature), finite
        )

    @property
    def M(self) -> sp.Expr:
        """The real period with k* = 1/ä_M. In continuous time the annuity is continuous."""
        k, lower = self.k, self._plan._pay_as_you_go()
        if k == lower or k == 0 or (k.is_number and sp.false in (positive(k), positive(k - lower))):
            return sp.oo
        force = self._plan._valuation_force()
        return (
            1 / k
            if force == 0
            else sp.S.One
            if k == 1 and not self._plan._continuous
            else -sp.log(1 - lower / k) / force
        )

    @remembered
    def _best_M(self) -> int | None:
        if not self.attained or self.M is sp.oo:
            return None
        real = self.M.evalf(6)
        candidates = sorted({max(1, math.floor(real)), max(1, math.ceil(real))})
        admissible = [
            M
            for M in candidates
            if self._plan.subs({self._plan.k: self._k_of(M)}).stationarity(2).holds is not False
        ]
        risks = [self._problem.objective.xreplace({ARGUMENT: self._k_of(M)}) for M in admissible]
        return None if not risks else admissible[int(len(risks) == 2 and sign(risks[1] - risks[0]) == -1)]

    def _k_of(self, M: int) -> sp.Expr:
        force = self._plan._valuation_force()
        if self._plan._continuous and force != 0:
            return force / (1 - sp.exp(-force * M))
        return 1 / AnnuityDue(M, 0 if self._plan._continuous else self._plan.i)

    @property
    def best_M(self) -> int | None:
        """The better of the two whole periods around M. None with symbols, or where k* is not attained."""
        with question():
            return self._best_M()

    def series(self, symbol: Any, order: int) -> sp.Expr:
        """k* in powers of `symbol` below `order`."""
        known = {str(each): each for each in self._problem.free_symbols}
        if str(symbol) not in known:
            raise ModelError(
                f"k* does not depend on {symbol}. Its symbols are: {', '.join(sorted(known)) or 'none'}."
            )
        x, order = known[str(symbol)], whole(order, "The order", 1)
        if self._scanned:
            raise NoClosedFormError(
                "Under ARMA log returns k* has no power series here. Put numbers into .k."
            )
        with question(self._problem.free_symbols):
            if not isinstance(self.k, Minimiser):
                return sp.Add(*(c * x**n for n, c in enumerate(taylor(self.k, x, order))))
            a, b, V, lower, upper = self._problem.parts
            limit = leading_term(V, x) if a == 0 else taylor(V, x, 1)[0]
            a, b, lower = (taylor(part, x, 1)[0] for part in (a, b, lower))
            base = Optimum(self._plan, Problem(a, b, limit, lower, upper))
            if base.attained is False or base.k == upper:
                raise NoClosedFormError(f"At {x} = 0 there is no interior optimum to expand around.")
            return implicit_series(
                functools.reduce(_multiplied, critical_factors(self._problem)), base.k, x, order
            )

    def __repr__(self) -> str:
        if self.attained is None:
            return f"Optimum(k={text(self.k)})"
        k, M = self.k.evalf(6), self.M.evalf(6)
        return f"Optimum(k={k}, M={M}, best_M={self.best_M}, attained={self.attained})"

    def _typeset(self) -> str:
        if self.attained is None:
            return f"k^* = {latex(self.k, short=True)}"
        if not self.attained:
            return rf"\text{{No optimum: the risk falls toward }} k = {latex(self.k.evalf(6))}"
        rows = [rf"k^* &\approx {latex(self.k.evalf(6))}", rf"M^* &\approx {latex(self.M.evalf(6))}"]
        return aligned(rows + [rf"\text{{best whole }} M &= {self.best_M}"] * (self.best_M is not None))


def _multiplied(a: list[sp.Expr], b: list[sp.Expr]) -> list[sp.Expr]:
    degrees = range(len(a) + len(b) - 1)
    return [sp.Add(*(x * b[n - j] for j, x in enumerate(a) if 0 <= n - j < len(b))) for n in degrees]
