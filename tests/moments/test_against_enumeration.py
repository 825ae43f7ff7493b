"""Random models with finite, skewed noise of non-zero mean, against every path."""

import math
from fractions import Fraction

import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import X, n, over_paths

import bilinear_sym as bs
from bilinear_sym import laws, t

MASSES = {Fraction(-1, 2): Fraction(1, 4), Fraction(1): Fraction(3, 4)}
e = bs.Noise("e", laws.Discrete(MASSES))
small = st.sampled_from([Fraction(top, 8) for top in range(-2, 3)])
lists = st.lists(small, max_size=2)
quick = settings(max_examples=30, deadline=None, derandomize=True, database=None)
INITIAL = {X[0]: 1, X[-1]: Fraction(-1, 3)}


@st.composite
def bilinear(draw):
    a, b, alpha = draw(lists), draw(st.lists(small, max_size=3)), draw(small)
    beta = draw(st.dictionaries(st.tuples(st.integers(0, 2), st.integers(1, 2)), small, max_size=3))

    def step(x, noise):
        linear = sum(c * x[-1 - j] for j, c in enumerate(a)) + sum(c * noise[-1 - j] for j, c in enumerate(b))
        return linear + alpha + sum(c * noise[-1 - j] * x[-k] for (j, k), c in beta.items())

    return bs.bilinear(a, b, beta, alpha, e, INITIAL), step


@st.composite
def geometric(draw):
    a, b, c, alpha, slopes = (
        draw(lists),
        draw(lists),
        draw(small),
        draw(small),
        draw(st.lists(small, max_size=3)),
    )
    g = [lambda x, slope=slope: 1 / (2 + slope * x) for slope in slopes]

    def step(x, noise):
        weight = math.prod(function(noise[-1 - j]) for j, function in enumerate(g))
        inner = sum(each * x[-1 - j] for j, each in enumerate(b)) + c
        return sum(each * x[-1 - j] for j, each in enumerate(a)) + noise[-1] ** 2 + weight * inner + alpha

    return bs.geometric_bilinear(a, b, g, c, lambda x: x**2, alpha, e, INITIAL), step


models = st.one_of(bilinear(), geometric())


def enumerated(step, steps, function):
    def of_path(noise):
        x = [Fraction(-1, 3), Fraction(1)]
        for time in range(steps):
            x.append(step(x, noise[: time + 3]))
        return function(x)

    return over_paths(MASSES, steps + 2, of_path)


@quick
@given(models)
def test_moments_at_a_time(pair):
    model, step = pair
    for order in (1, 2, 3):
        assert model.moment(X, order, at=4) == enumerated(step, 4, lambda x, m=order: x[-1] ** m)
    assert model.mean(X[t] * X[t - 2], at=4) == enumerated(step, 4, lambda x: x[-1] * x[-3])


@quick
@given(models)
def test_closed_forms_in_time(pair):
    model, step = pair
    closed = model.mean(X, at=n)
    assert [closed.subs(n, m) for m in range(6)] == [enumerated(step, m, lambda x: x[-1]) for m in range(6)]


@quick
@given(models)
def test_limits_are_those_of_finite_horizons(pair):
    model, _ = pair
    if model.stationarity(2).holds and model.stationarity(2).spectral_radius.evalf() < 0.8:
        for question in (
            lambda **when: model.variance(X, **when),
            lambda **when: model.autocovariance(X, 2, **when),
        ):
            assert abs(question() - question(at=150, digits=20)) < 1e-10
        assert model.autocovariance(X, n).subs(n, 3) == model.autocovariance(X, 3)


@quick
@given(models, st.sampled_from(["closure", "pham"]))
def test_representations_satisfy_their_equations(pair, method):
    model, _ = pair
    found = model.representation(X, method=method)
    previous = found.state.subs(t, t - 1)
    output = sp.Matrix([X[t]]) - found.B * previous - found.K
    residual = (found.state - found.A * previous - found.H).col_join(output)
    for lag in range(3):
        residual = residual.subs(X[t - lag], model.equations[X[t]].subs(t, t - lag))
    values = sorted(residual.atoms(type(X[t])), key=str)
    for point in ([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31], [-3, 1, 9, -5, 4, 6, 37, -7, 15, 21, 12]):
        assert residual.xreplace(dict(zip(values, map(sp.S, point)))).is_zero_matrix
