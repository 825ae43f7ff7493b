import math
import pickle

import mpmath
import pytest
import sympy as sp
from support import MA1, F, R, X, Y, a, b, c, d, delta, e, h, k, n, near, r, same, z

import bilinear_sym as bs
from bilinear_sym import laws, t


@pytest.mark.parametrize("method", ["closure", "pham"])
@pytest.mark.parametrize(
    "growth", [1 + r + e[t] + d * e[t - 1] + e[t - 2] / 3, sp.exp(r + e[t] + d * e[t - 1])]
)
def test_the_kronecker_theorems_give_what_the_engine_gives(growth, method):
    """Bédard (1999), Theorems 2.9 and 2.10."""
    noise = bs.Noise("e", laws.Discrete({-0.1: R(2, 3), 0.2: R(1, 3)}))
    model = bs.Model({F[t]: growth.xreplace({e: noise}) * ((1 - k) * F[t - 1] + 1)}).subs(
        {r: 0.02, d: 0.5, k: 0.2}
    )
    found = model.representation(F, method=method)
    with mpmath.workdps(40):

        def E(names):
            return mpmath.matrix(found.expectation(*names).evalf(40).tolist())

        size = found.A.rows
        state = mpmath.lu_solve(mpmath.eye(size) - E("A"), E("H"))
        square = mpmath.lu_solve(mpmath.eye(size**2) - E("AA"), (E("AH") + E("HA")) * state + E("HH"))
        mean = (E("B") * state + E("K"))[0]
        variance = (E("BB") * square + 2 * E("BK") * state + E("KK"))[0] - mean**2
        xi = E("BA") * square + (E("KA") + E("BH")) * state + E("HK")
        lagged = (E("B") * (E("A") * xi + mean * E("H")) + mean * E("K"))[0] - mean**2
        for ours, theirs in (
            (model.mean(F), mean),
            (model.variance(F), variance),
            (model.autocovariance(F, 2), lagged),
        ):
            assert abs(sp.N(ours, 40) - theirs) < 1e-30


def test_symbols_then_numbers_is_numbers_then_symbols():
    model = bs.Model({F[t]: (1 + r + e[t] + d * e[t - 1] + b * e[t - 2]) * ((1 - k) * F[t - 1] + h)})
    law = laws.Discrete({-0.1: R(2, 3), 0.2: R(1, 3)})
    values = {r: R(1, 50), d: R(1, 2), b: R(-1, 5), k: R(1, 4), h: 3}
    named = {e.moment(m): law.moment(m) for m in range(3, 7)} | {sp.Symbol("sigma_e"): sp.sqrt(law.moment(2))}
    assert model.variance(F).xreplace(values | named) == model.subs(values | named).variance(F)


def test_results_keep_the_users_groupings():
    variance = bs.Model(MA1).variance(F)
    assert variance.has(1 - k) and variance.has(1 + r) and sp.count_ops(variance) < 200


def test_several_processes_and_noises():
    model = bs.Model({X[t]: X[t - 1] / 2 + e[t], Y[t]: (a + z[t]) * Y[t - 1] / 2 + X[t] ** 2})
    assert same(model.mean(Y), R(4, 3) * e.moment(2) / (1 - a / 2))
    assert same(model.covariance(X, Y), R(8, 7) * e.moment(3) / (1 - a / 4))


def test_functions_of_noise_become_named_or_integrated():
    g = sp.Function("g")
    named = bs.Model({X[t]: g(e[t]) * X[t - 1] + 1}).mean(X)
    assert str(named) == "1/(1 - E[g(e)])"
    absolute = bs.Model({X[t]: abs(z[t]) * X[t - 1] / 2 + sp.Max(z[t], 0)}).mean(X)
    size = math.sqrt(2 / math.pi)
    assert float(absolute) == near(size / 2 / (1 - size / 2))
    assert float(bs.Model({X[t]: sp.sign(z[t]) * X[t - 1] / 2 + 1}).variance(X)) == near(1 / 3)


@pytest.mark.parametrize(
    "function",
    [
        1 / z[t],
        1 / z[t] ** 2,
        sp.exp(z[t] ** 2),
        sp.log(z[t]),
        sp.sqrt(z[t]),
        1 / abs(z[t] - 1),
        sp.tan(z[t]),
    ],
    ids=str,
)
def test_an_expectation_that_does_not_exist_is_an_error(function):
    with pytest.raises(bs.UndefinedMomentError):
        bs.Model({X[t]: X[t - 1] / 2 + function}).mean(X)


def test_a_zero_coefficient_does_not_hide_a_missing_moment():
    cauchy = bs.Noise("u", laws.StudentT(1))
    with pytest.raises(bs.UndefinedMomentError):
        bs.Model({Y[t]: Y[t - 1] / 2 + cauchy[t], X[t]: z[t] * Y[t - 1]}).mean(X)
    with pytest.raises(bs.UndefinedMomentError):
        bs.Model({X[t]: sp.exp(bs.Noise("u", laws.Exponential(scale=0.6))[t]) * X[t - 1] / 9 + 1}).variance(X)


def test_shape_of_an_autoregression():
    model = bs.Model({X[t]: X[t - 1] / 2 + bs.Noise("e", laws.Exponential(scale=1))[t]})
    assert model.skewness(X) == R(16, 7) / R(4, 3) ** R(3, 2)
    assert model.kurtosis(X) == 3 + 6 * R(16, 15) / R(16, 9)


def test_arch_through_a_square_root():
    model = bs.Model({X[t]: sp.sqrt(Y[t]) * z[t], Y[t]: c + a * X[t - 1] ** 2})
    assert model.mean(X) == model.autocovariance(X, 1) == 0
    assert same(model.kurtosis(X), 3 * (1 - a**2) / (1 - 3 * a**2))


def test_a_difference_can_have_a_limit_where_the_level_has_none():
    walk = bs.Model({X[t]: X[t - 1] + c + e[t]})
    assert walk.mean(X[t] - X[t - 2]) == 2 * c
    with pytest.raises(bs.NotStationaryError):
        walk.mean(X)


def test_cancelling_does_not_hide_an_unstable_root():
    with pytest.raises(bs.NotStationaryError):
        bs.Model({X[t]: 2 * X[t - 1] + z[t] - 2 * z[t - 1]}).variance(X)


def test_symbolic_lags_of_either_sign():
    lag = sp.Symbol("lag", integer=True)
    model = bs.Model({X[t]: a * X[t - 1] + e[t] + d * e[t - 1]})
    for value in (-2, 0, 1, 3):
        assert same(model.autocovariance(X, lag).subs(lag, value), model.autocovariance(X, value))


def test_a_recurrence_that_never_closes_names_the_term():
    model = bs.Model({Y[t]: Y[t - 1] / 2 + z[t], X[t]: (1 + Y[t]) * X[t - 1] / 2 + 1}, {X[0]: 1, Y[0]: 0})
    with pytest.raises(bs.NotClosedError, match=r"X\[t - 1\]\*Y\[t\]"):
        model.mean(X)
    assert model.mean(X, at=2) == R(15, 8)


def test_digits_agree_with_the_exact_answer():
    model = bs.Model(MA1).subs(
        {r: 0.02, d: 0.5, k: 0.2, h: 1, e.moment(2): 0.01, e.moment(3): 0, e.moment(4): 0.0003}
    )
    assert model.variance(F, digits=50) == sp.N(model.variance(F), 50)


def test_digits_on_the_boundary_and_with_symbols():
    with pytest.raises(bs.NotStationaryError):
        bs.Model({X[t]: (0.6 + 0.8 * z[t]) * X[t - 1] + 1}).variance(X, digits=15)
    with pytest.raises(bs.ModelError, match="needs numbers"):
        bs.Model(MA1).mean(F, digits=15)
    with pytest.raises(bs.ModelError, match="sigma_e"):
        bs.Model({X[t]: X[t - 1] / 2 + e[t]}).variance(X, digits=15)


def test_models_are_immutable_and_pickle_without_their_work():
    model = bs.Model({F[t]: sp.exp(delta + e[t]) * (k * F[t - 1] + 1)})
    size, variance = len(pickle.dumps(model)), model.variance(F)
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and copy.variance(F) == variance == pickle.loads(pickle.dumps(variance))
    assert len(pickle.dumps(model)) == size and copy.mean(F, at=n).has(n)
    with pytest.raises(AttributeError):
        model.equations = {}
