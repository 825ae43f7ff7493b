"""Names and independent calculations that the tests share."""

import itertools
import math
from fractions import Fraction
from pathlib import Path

import pytest
import sympy as sp

import bilinear_sym as bs
from bilinear_sym import laws, t

ROOT = Path(__file__).parents[1]
R = sp.Rational
a, b, c, d, h, i, k, r, AL, NC, sigma, delta = sp.symbols("a b c d h i k r AL NC sigma delta")
n = sp.Symbol("n", integer=True, nonnegative=True)
e, z = bs.Noise("e"), bs.Noise("z", laws.Normal(variance=1))
X, Y, F = map(bs.Process, "XYF")
SKEWED = {Fraction(-1, 10): Fraction(2, 3), Fraction(1, 5): Fraction(1, 3)}
MA1 = {F[t]: (1 + r + e[t] + d * e[t - 1]) * ((1 - k) * F[t - 1] + h)}


def normal(sd):
    return bs.Noise("e", laws.Normal(variance=sp.nsimplify(sd, rational=True) ** 2))


def same(x, y):
    """By SymPy alone, so that the package's own prover is not its own judge."""
    return sp.expand(sp.numer(sp.together(sp.S(x - y).doit()))) == 0


def near(value, rel=1e-12):
    return pytest.approx(float(value), rel=rel, abs=1e-300)


def paths(masses, length):
    """Every sequence of draws, with its probability."""
    for draws in itertools.product(masses, repeat=length):
        yield draws, math.prod(masses[x] for x in draws)


def over_paths(masses, length, function):
    return sum(chance * function(draws) for draws, chance in paths(masses, length))
