"""Constants and `sympy.stats` variables as laws."""

from typing import Any

import sympy as sp

from bilinear_sym.algebra._exact import exact
from bilinear_sym.errors import ModelError
from bilinear_sym.variables._families._bounded import Beta, Uniform
from bilinear_sym.variables._families._discrete import Discrete
from bilinear_sym.variables._families._positive import BetaPrime, Exponential, Gamma, InverseGamma, LogNormal
from bilinear_sym.variables._families._unbounded import Laplace, Normal, StudentT
from bilinear_sym.variables._law import Law

_FAMILIES: dict[str, Any] = {
    "Normal": lambda mean, sd: Normal(mean, variance=sd**2),
    "LogNormal": lambda mu, sd: LogNormal(mu, variance=sd**2),
    "Laplace": lambda mean, scale: Laplace(mean, scale=scale),
    "Exponential": lambda rate: Exponential(scale=1 / rate),
    "Gamma": lambda shape, scale: Gamma(shape, scale=scale),
    "GammaInverse": lambda shape, scale: InverseGamma(shape, scale=scale),
    "StudentT": StudentT,
    "Uniform": Uniform,
    "Beta": Beta,
    "BetaPrime": BetaPrime,
}


def is_law(value: Any) -> bool:
    return isinstance(value, Law) or (isinstance(value, sp.Expr) and hasattr(value, "pspace"))


def as_law(value: Any) -> Law:
    if isinstance(value, Law):
        return value
    if isinstance(value, dict):
        return Discrete(value)
    if isinstance(value, type) and issubclass(value, Law):
        raise ModelError(f"{value.__name__} is a family of laws. Call it with its parameters to get one.")
    if not is_law(value):
        constant = exact(value, "A law, if it is not one of bilinear_sym.laws,")
        if any(
            hasattr(node, "pspace") or hasattr(node, "sequence") for node in sp.preorder_traversal(constant)
        ):
            raise ModelError(
                f"{value} is a function of a random variable. Give its law from bilinear_sym.laws."
            )
        return Discrete({constant: 1})
    distribution = value.pspace.distribution
    family = type(distribution).__name__.removesuffix("Distribution")
    if family in _FAMILIES:
        return _FAMILIES[family](*(exact(arg, f"A parameter of {family}") for arg in distribution.args))
    if value.pspace.is_Finite and not distribution.is_symbolic:
        return Discrete(dict(distribution.dict))
    raise ModelError(f"The sympy.stats family {family} is not supported. Use one of {', '.join(_FAMILIES)}.")
