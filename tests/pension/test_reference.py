import json
import re

import pytest
import sympy as sp
from support import ROOT, near, normal

import bilinear_sym as bs
from bilinear_sym import laws, pension, returns

REFERENCE = json.loads((ROOT / "tests/pension/reference.json").read_text())


def exact(x):
    if isinstance(x, dict):
        return {exact(key): exact(value) for key, value in x.items()}
    if isinstance(x, list):
        return [*map(exact, x)]
    return sp.Rational(x) if isinstance(x, str) and re.fullmatch(r"-?\d[\d./]*", x) else x


def cases(part, pattern=".*"):
    rows = [row for row in REFERENCE[part] if re.fullmatch(pattern, row["id"])]
    return pytest.mark.parametrize("case", exact(rows), ids=[row["id"] for row in rows])


def some(given, *keys):
    return {key: given[key] for key in keys if key in given}


def plan_of(case):
    rates, law = case["returns"], case["returns"]["law"]
    law = (
        laws.Discrete(law["masses"])
        if "masses" in law
        else getattr(laws, law["name"])(variance=law["variance"])
    )
    rates = returns.MA(rates["mean"], rates["ma"], bs.Noise("e", law), rates["geometric"])
    kind = pension.Spread if case["plan"] == "spread" else pension.Amortization
    return kind(rates, **some(case, "i", "AL", "NC", "M", "N", "F0"))


@cases("moments")
def test_moments(case):
    plan = plan_of(case)
    for key, value in case["expect"].items():
        question, name, *lag = key.split()
        found = getattr(plan, question)(name, *map(int, lag), **some(case, "at"))
        assert float(found) == pytest.approx(value, rel=1e-8, abs=1e-9)
        assert found.is_Rational or plan.returns.geometric


@cases("optima")
def test_optima(case):
    optimum = plan_of(case).optimal_k()
    assert float(optimum.k) == pytest.approx(case["expect"]["k"], abs=2e-6)
    assert optimum.best_M == case["expect"]["best_M"] and optimum.attained


@cases("values", "spread-.*")
def test_arma_log_returns(case):
    given = case["params"]
    rates = returns.ARMA(given["mu"], given["phi"], given["theta"], normal(given["sd_Z"]), geometric=True)
    plan = pension.Spread(rates, **some(given, "k", "i", "AL", "F0"))
    found = {
        "mean": lambda: plan.mean("F", at=given.get("t")),
        "var": lambda: plan.variance("F", at=given.get("t")),
        "acov1": lambda: plan.autocovariance("F", 1),
        "kstar": lambda: plan.optimal_k().k,
        "kmin": lambda: 1 / pension.annuity_due(plan.longest_period(), plan.i),
    }[case["id"].split("-")[-1]]()
    assert abs(sp.N(found, 25) / case["value"] - 1) < 1e-18


def valuation(case):
    given, kind = case["params"], case["id"].split("-")[1]
    if kind == "vasicek":
        rates = returns.Vasicek(
            speed=given["alpha"], level=given["gamma"], volatility=given["rho"], current=given["r0"]
        )
    else:
        ar, ma = [given["phi"]] if kind == "ar1" else [], [-given["phi"]] if kind == "ma1" else []
        rates = returns.ARMA(given["delta"], ar, ma, normal(given["sigma"]), geometric=True)
    return pension.RandomValuation(rates, **some(given, "M", "F", "AL", "NC", "B")), case["id"].split("-")[3]


@cases("values", "cc-.*-firstorder")
def test_random_valuation_to_first_order(case):
    plan, what = valuation(case)
    found = float(plan.mean(what[-1])) if what[0] == "E" else float(plan.variance(what[-1])) ** 0.5
    assert found == near(case["value"], 1e-9)


@cases("values", "cc-.*-E.-quadrature")
def test_the_second_order_mean_is_far_closer(case):
    plan, what = valuation(case)
    first, second = (abs(float(plan.mean(what[-1], order) - case["value"])) for order in (1, 2))
    assert second < first / 10
