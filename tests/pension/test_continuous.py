import mpmath
import pytest
import sympy as sp
from support import R, k, near, same

import bilinear_sym as bs
from bilinear_sym import pension, risk

PLAN = pension.ContinuousSpread(gamma=0.03, sigma=0.1, k=0.15, gamma_v=0.03, AL=100, NC=10, F0=80)
gamma, sigma, T = sp.symbols("gamma sigma T", positive=True)


def test_the_law_solves_the_forward_equation():
    x = sp.Symbol("x", positive=True)
    density = PLAN.law("F").pdf(x)
    flux = ((R(7, 200) - R(3, 20)) * x + 12) * density - (x**2 * density / 100).diff(x) / 2
    assert sp.simplify(flux) == 0
    assert PLAN.law("F").moment(3) == PLAN.moment("F", 3)


def test_tail_measures_against_quadrature():
    def density(x):
        return (2400 / x) ** 24 * mpmath.exp(-2400 / x) / (x * mpmath.gamma(24))

    assert float(PLAN.underfunding_probability()) == near(mpmath.quad(density, [0, 50, 100]), 1e-9)
    threshold = 100 - (float(risk.value_at_risk(PLAN, "C", 0.95, "exact")) - 10) / 0.15
    assert mpmath.quad(density, [0, 50, threshold]) == near(0.05, 1e-9)
    tail = mpmath.quad(lambda x: (10 + 0.15 * (100 - x)) * density(x), [0, 50, threshold]) / 0.05
    assert float(risk.tail_value_at_risk(PLAN, "C", 0.95, "exact")) == near(tail, 1e-9)


def test_moments_in_time_start_right_and_reach_the_limit():
    variance = PLAN.variance("F", at=T)
    assert variance.subs(T, 0) == 0 and PLAN.mean("C", at=0) == 13
    assert float(variance.subs(T, 400)) == near(PLAN.variance("F"))
    assert PLAN.autocovariance("F", 2.5) == PLAN.variance("F") * sp.exp(-R(23, 80))


def test_optimal_k_for_any_valuation_force():
    unbiased = pension.ContinuousSpread(gamma=gamma, sigma=sigma, gamma_v=gamma + sigma**2 / 2)
    assert same(unbiased.optimal_k().k, 2 * (gamma + sigma**2))
    optimum = PLAN.optimal_k()
    slope = sp.lambdify(k, PLAN._varied("k", k).variance("C").diff(k), "mpmath")
    assert float(optimum.k) == near(mpmath.findroot(slope, (0.085, 0.095)), 1e-10) and optimum.best_M == 13


def test_an_infinite_moment_gives_its_condition():
    with pytest.raises(bs.NotStationaryError, match="negative growth rate"):
        PLAN.moment("F", 24)
