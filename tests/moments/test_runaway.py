"""Runaway work is refused on an estimate, and the estimates change no answer."""

import pytest
import sympy as sp
from support import MA1, F, X, Y, a, d, e, h, k, r, z

import bilinear_sym as bs
from bilinear_sym import _rehearsal, laws, pension, returns, t
from bilinear_sym.moments import _cut_down

AR = bs.Model({X[t]: X[t - 1] / 2 + z[t]}, {X[0]: 0})


def spread():
    return pension.Spread(returns.MA(0.01, [1], laws.Beta22(variance=0.00125)), M=2, i=0.01, AL=1, NC=0)


def coupled(count):
    processes = [bs.Process(f"X{j}") for j in range(count)]
    rows = {x[t]: 1 + sum(sp.Symbol(f"a{x}{y}") * y[t - 1] for y in processes) for x in processes}
    return bs.Model(rows)


@pytest.mark.parametrize(
    "ask",
    [
        lambda: pension.Spread(returns.MA(a, sp.symbols("d1:13"), e)).variance("F"),
        lambda: pension.Amortization(returns.IID(0.01, z), N=100_000),
        lambda: AR.moment(X, 500),
        lambda: AR.variance(X, at=10**9),
        lambda: bs.Model({X[t]: X[t - 1] ** 2}, {X[0]: a}).mean(X, at=60),
        lambda: bs.simulate(AR, steps=10**6, paths=10**6),
    ],
)
def test_runaway_work_is_refused(ask):
    with pytest.raises(bs.TooLargeError):
        ask()


@pytest.mark.parametrize(
    ("order", "digits", "words"),
    [(40, None, "long numbers.*digits=15"), (41, None, "long numbers"), (100, 15, "number of terms")],
)
def test_a_high_moment_is_refused_before_its_equations_are_written(order, digits, words):
    rates = returns.MA(0.01, [1], laws.Beta22(variance=0.00125))
    plan = pension.Spread(rates, M=2, i=0.01, AL=1, NC=0)
    # Its own equations have more unknowns than this, so writing them would meet that limit first.
    with bs.limits(unknowns=200), pytest.raises(bs.TooLargeError, match=words):
        plan.moment("F", order, digits=digits)


def test_a_high_moment_without_a_limit_is_not_called_too_large():
    with pytest.raises(bs.NotStationaryError):
        bs.Model({X[t]: (0.9 + z[t] + z[t - 1]) * X[t - 1] + 1}).moment(X, 60)


@pytest.mark.parametrize("order", [5, 41])
@pytest.mark.parametrize("right", [2 * z[t] * X[t - 1], z[t] * X[t - 1] ** 2])
def test_a_symmetric_process_has_odd_limits_without_even_ones(right, order):
    assert bs.Model({X[t]: right}, {X[0]: 1}).moment(X, order) == 0


def test_an_odd_moment_may_settle_where_a_lower_one_grows():
    # E[u³] = 192/33 and E[u⁵] = 0.
    u = bs.Noise("u", laws.Discrete({-4: sp.Rational(1, 33), 2: sp.Rational(32, 33)}))
    assert bs.Model({X[t]: u[t] * X[t - 1]}, {X[0]: 1}).moment(X, 5) == 0


def test_the_message_gives_size_limit_remedy_and_symbols():
    with (
        pytest.raises(
            bs.TooLargeError, match=r"is \d, above the limit of 3.*limits\(unknowns=.*subs: d, h, k, r"
        ),
        bs.limits(unknowns=3),
    ):
        bs.Model(MA1).variance(F)


@pytest.mark.parametrize(
    "ask",
    [
        lambda plan: plan.mean(F[t] ** 40),
        lambda plan: plan.moment(F[t] ** 10, 4),
        lambda plan: plan.variance(F[t] ** 20),
        lambda plan: plan.mean((F[t] + 1) ** 41),
        lambda plan: plan.covariance(F[t] ** 20, F[t - 1] ** 20),
        lambda plan: plan.mean(F[t] ** 500, digits=15),
        lambda plan: plan.stationarity(100),
    ],
)
def test_a_high_degree_is_foreseen_however_it_is_written(ask):
    with bs.limits(unknowns=200), pytest.raises(bs.TooLargeError, match="estimated (work|number of terms)"):
        ask(spread())


@pytest.mark.parametrize(
    "ask",
    [
        lambda: spread().moment(F, 100, at=1_000),
        lambda: bs.Model(MA1).mean(F, at=100_000),
        lambda: bs.Model({X[t]: X[t - 1] * (1 - X[t - 1]) / 2 + z[t]}, {X[0]: 0}).mean(X, at=30),
        lambda: pension.Amortization(returns.MA(r, [d], e), N=200).variance(F),
        lambda: pension.Spread(returns.MA(r, sp.symbols("d1:151"), e, geometric=True)).variance(F),
        lambda: coupled(25).mean("X0"),
        lambda: returns.ARMA(0, [a, d], []).cumulated_variance(10_000),
        lambda: laws.CompoundPoisson(a, laws.Normal(h, variance=k)).moment(300),
    ],
)
def test_work_that_would_take_hours_is_refused_on_an_estimate(ask):
    with pytest.raises(bs.TooLargeError, match="estimated.*above the limit") as refusal:
        ask()
    assert type(refusal.value) is bs.TooLargeError


def test_a_wide_power_is_counted_and_not_multiplied_out():
    # There are C(103, 4) ways to choose 4 of 100 with repeats.
    with pytest.raises(bs.TooLargeError, match="4,421,275"):
        AR.moment(sum(X[t - j] for j in range(100)), 4)


def test_a_power_of_terms_that_share_variables_is_not_overcounted():
    with bs.limits(terms=200):
        assert bs.Model({X[t]: 1}, {X[0]: 1}).moment(sum(X[t] ** j for j in range(10)), 8, at=0) == 10**8


@pytest.mark.parametrize("x", [X[t] ** 60, X[t] ** 15, X[t] ** 8 * X[t - 1] ** 7])
def test_a_high_power_without_a_limit_says_so(x):
    with pytest.raises(bs.NotStationaryError):
        bs.Model({X[t]: (0.9 + z[t] + z[t - 1]) * X[t - 1] + 1}).mean(x)


def test_a_mixed_moment_may_settle_where_lower_ones_grow():
    # E[X^m Y^n] is multiplied by 2^m / 4^n each year, which is 1 at the lowest rung.
    model = bs.Model({X[t]: 2 * X[t - 1], Y[t]: Y[t - 1] / 4}, {X[0]: 1, Y[0]: 1})
    assert model.mean(X[t] ** 10 * Y[t] ** 21) == 0


@pytest.mark.parametrize(
    ("right", "mean"),
    [
        (a * X[t - 1] + k * X[t - 3] + h * X[t - 8] + 1, 1 / (1 - a - k - h)),
        # Its parts divide by zero, or have no limit.
        (a * X[t - 1] + z[t] * z[t - 1] * z[t - 2] / (1 + z[t - 9] ** 2) + 1, 1 / (1 - a)),
        (1.1 * X[t - 1] - 0.2 * X[t - 2] + z[t - 1] + z[t - 7] * a + h, 10 * h),
    ],
)
def test_a_rehearsal_leaves_the_answer_as_it_is(right, mean, monkeypatch):
    parts, cut_down = [], _cut_down._cut_down
    monkeypatch.setattr(_rehearsal, "_SLOW", 0)
    monkeypatch.setattr(_cut_down, "_cut_down", lambda *args: parts.extend(cut_down(*args)) or parts)
    assert sp.cancel(bs.Model({X[t]: right}).mean(X) - mean) == 0
    assert parts


def test_a_refusal_on_an_estimate_yields_to_a_higher_limit():
    plan = spread()
    with bs.limits(digits=5_000), pytest.raises(bs.TooLargeError, match="estimated work"):
        plan.mean(F[t] ** 14)
    assert abs(plan.mean(F[t] ** 14) - plan.moment(F, 14, digits=15)) < 1e-13


def test_a_part_may_have_lost_every_lag_of_a_process(monkeypatch):
    monkeypatch.setattr(_rehearsal, "_SLOW", 0)
    model = bs.Model({X[t]: a * X[t - 4] + z[t]})
    assert model.stationarity(2).condition.subs(a, 0.9) is sp.true


@pytest.mark.parametrize(
    "growth",
    [
        0.5 + sum(bs.Noise("u", laws.StudentT(19))[t - j] for j in range(2)) / 100,
        sp.exp(sum(bs.Noise("u", laws.Laplace(variance=sp.Rational(2, 19**2)))[t - j] for j in range(2))) / 9,
    ],
)
def test_a_moment_that_does_not_exist_is_not_called_too_large(growth):
    with bs.limits(unknowns=30):
        assert bs.Model({X[t]: growth * X[t - 1] + 1}).stationarity(20).holds is False


def test_equations_that_are_quick_to_count_are_counted_before_lower_orders_are_solved():
    right = (
        a * z[t - 1] ** 2 * X[t - 4] - z[t - 1] ** 2 * X[t - 3] / 70 + z[t - 1] * X[t - 4] / 9 + z[t - 2] + 1
    )
    with bs.limits(unknowns=1_000), pytest.raises(bs.TooLargeError, match="number of unknown moments"):
        (model := bs.Model({X[t]: right})).moment(X, 9)
    assert not model._engine((X[t],), True).limit._solved
