"""The two ways to split a year into n periods that lead to a diffusion (Dufresne, 1990, section 4.2)."""

from typing import Any

import sympy as sp

from bilinear_sym.algebra._field import tidy
from bilinear_sym.errors import ModelError, NoClosedFormError
from bilinear_sym.variables._families._discrete import Discrete
from bilinear_sym.variables._families._mapped import affine, mean_log
from bilinear_sym.variables._families._positive import LogNormal
from bilinear_sym.variables._law import VALUE, Law, parameter


def _is_geometric(factor: Law, scaling: str) -> bool:
    if scaling not in ("arithmetic", "geometric"):
        raise ModelError(f'The scaling must be "arithmetic" or "geometric", not {scaling!r}.')
    if scaling == "geometric" and (factor._support[0].is_extended_negative or mean_log(factor) is -sp.oo):
        raise ModelError(
            f"Geometric scaling needs a positive factor, and {factor!r} is not. Use arithmetic scaling."
        )
    return scaling == "geometric"


def refined_payment(law: Law, n: Any, about: int = 0) -> Law:
    """about + (E X − about)/n + (X − E X)/√n."""
    n, mean = parameter(n, "The number of periods", strict=True), law.moment(1)
    return affine(law, 1 / sp.sqrt(n), about + (mean - about) / n - mean / sp.sqrt(n))


def refined_factor(factor: Law, n: Any, scaling: str) -> Law:
    if not _is_geometric(factor, scaling):
        return refined_payment(factor, n, about=1)
    n = parameter(n, "The number of periods", strict=True)
    if isinstance(factor, LogNormal):
        return LogNormal(factor.mu / n, variance=factor.variance / n)
    if isinstance(factor, Discrete):
        logs = refined_payment(Discrete({sp.log(value): mass for value, mass in factor.masses.items()}), n)
        return Discrete({sp.exp(value): mass for value, mass in logs.masses.items()})  # type: ignore[attr-defined]
    raise NoClosedFormError(
        "Geometric refinement needs a lognormal or a discrete factor. Use arithmetic scaling."
    )


def drift_and_variance(factor: Law, scaling: str) -> tuple[sp.Expr, sp.Expr]:
    """Those of the Brownian motion that the cumulated log factors tend to."""
    if not _is_geometric(factor, scaling):
        variance = tidy(factor.moment(2) - factor.moment(1) ** 2)
        return factor.moment(1) - 1 - variance / 2, variance
    if isinstance(factor, LogNormal):
        return factor.mu, factor.variance
    return mean_log(factor), factor._expect(sp.log(VALUE) ** 2) - mean_log(factor) ** 2
