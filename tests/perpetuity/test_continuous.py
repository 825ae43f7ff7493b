import mpmath
import pytest
import sympy as sp
from support import R, near, same

import bilinear_sym as bs
from bilinear_sym import laws, perpetuity

T = sp.Symbol("T", positive=True)


@pytest.mark.parametrize(
    "gamma", [R(1, 25), R(-1, 50), R(-3, 50)], ids=["distinct", "a rate is 0", "two rates meet"]
)
def test_moments_solve_itos_equations(gamma):
    surplus = perpetuity.ContinuousAccumulation(gamma=gamma, sigma=0.2, mu=2, rho=0.5, reserve=3)
    moments = [surplus.moment(m, at=T) for m in range(4)]
    for m in (1, 2, 3):
        wanted = (
            (m * gamma + R(m * m, 50)) * moments[m]
            + 2 * m * moments[m - 1]
            + R(m * (m - 1), 8) * moments[m - 2]
        )
        assert sp.expand(moments[m].diff(T) - wanted) == 0 and moments[m].subs(T, 0) == 3**m


def test_a_discounted_second_moment_against_a_double_integral():
    def kernel(s, u):
        return mpmath.exp(-0.05 * (s + u) + 0.02 * (s + u + 2 * u))

    wanted = 2 * mpmath.quad(lambda s: mpmath.quad(lambda u: kernel(s, u), [0, s]), [0, 7])
    surplus = perpetuity.ContinuousAccumulation(gamma=0.05, sigma=0.2, reserve=4)
    assert float(perpetuity.ContinuousPerpetuity(0.05, 0.2).moment(2, at=7)) == near(wanted, 1e-10)
    assert same(surplus.discounted().mean(at=T), 4 + (1 - sp.exp(-3 * T / 100)) * R(100, 3))


def test_life_annuities_against_quadrature():
    payments = perpetuity.ContinuousPerpetuity(gamma=0.04, sigma=0.2)
    moment = sp.lambdify(T, payments.moment(2, at=T), "mpmath")
    wanted = mpmath.quad(lambda x: moment(x) * x * mpmath.exp(-x / 8) / 64, [0, 50, mpmath.inf])
    assert float(payments.life_annuity_moment(2, laws.Gamma(2, scale=8))) == near(wanted, 1e-10)
    assert payments.life_insurance_moment(1, laws.Exponential(scale=10)) == R(5, 6)


def test_limiting_laws_and_their_conditions():
    for quantity in (
        perpetuity.ContinuousPerpetuity(gamma=0.1, sigma=0.2, mu=-2, reserve=1),
        perpetuity.ContinuousAccumulation(gamma=-0.1, sigma=0, rho=1),
    ):
        assert [quantity.law().moment(m) for m in (1, 2, 3)] == [quantity.moment(m) for m in (1, 2, 3)]
    with pytest.raises(bs.UndefinedMomentError, match="gamma > 3·sigma²/2"):
        perpetuity.ContinuousPerpetuity(gamma=0.05, sigma=0.2).moment(3)
    with pytest.raises(bs.NotStationaryError, match="gamma > 0"):
        perpetuity.ContinuousPerpetuity(gamma=0, sigma=0.2).law()


@pytest.mark.parametrize("order", [1, 3])
def test_erlang_claims_have_the_law_of_their_cumulants(order):
    claims, s = (
        perpetuity.DiscountedClaims(rate=2, force=0.5, claims=laws.Gamma(order, scale=3)),
        sp.Symbol("s"),
    )
    for m in (1, 2, 3):
        assert claims.law().moment(m) == claims.moment(m)
        for at in (None, 2):
            slope = claims.characteristic_function(s, at).diff(s, m).subs(s, 0) / sp.I**m
            assert float(sp.expand(slope)) == near(claims.moment(m, at=at))


def test_any_claims_have_cumulants_and_a_characteristic_function():
    claims = perpetuity.DiscountedClaims(rate=2, force=0.5, claims=laws.Discrete({1: 1}))
    assert claims.cumulant(2, at=T) == 2 - 2 * sp.exp(-T) == claims.variance(at=T)
    wanted = mpmath.exp(2 * mpmath.quad(lambda v: mpmath.exp(1j * mpmath.exp(-v / 2)) - 1, [0, 3]))
    assert complex(claims.characteristic_function(1, at=3)) == pytest.approx(complex(wanted))
    assert perpetuity.DiscountedClaims(2, 0, 3).variance(at=T) == 18 * T
    with pytest.raises(bs.NotStationaryError, match="force > 0"):
        perpetuity.DiscountedClaims(2, 0, 3).mean()


def test_one_stage_of_renewal_is_poisson():
    claims = laws.Uniform(0, 2)
    assert perpetuity.renewal_claims([2], 0.5, claims).moment(3) == perpetuity.DiscountedClaims(
        2, 0.5, claims
    ).moment(3)
