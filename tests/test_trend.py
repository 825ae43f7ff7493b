"""The estimates, against a clock that the tests move."""

from types import SimpleNamespace

import pytest

import bilinear_sym as bs
from bilinear_sym import _limits, _rehearsal, _trend


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1.0)
    clock.perf_counter = clock.monotonic = lambda: clock.now
    for module in (_limits, _trend, _rehearsal):
        monkeypatch.setattr(module, "time", clock)
    return clock


def run_loop(clock, costs):
    with _limits.question():
        for seconds in _trend.paced(costs):
            clock.now += seconds


def rehearse(clock, costs):
    def case(seconds):
        return lambda: setattr(clock, "now", clock.now + seconds)

    with _limits.question():
        _rehearsal.rehearse((share, case(seconds)) for share, seconds in costs.items())


def test_a_power_law_is_continued_exactly():
    trend = _trend.Trend("terms", "It")
    for n in (2, 3, 5, 8):
        trend.add(n, 7 * n**3)
    assert trend.at(100) == pytest.approx(7e6)


@pytest.mark.parametrize("power", [0, 1, 3])
def test_a_loop_of_ten_minutes_is_refused_within_seconds(clock, power):
    costs = [n**power for n in range(1, 1_001)]
    with pytest.raises(bs.TooLargeError, match=r"estimated time.*limits\(seconds="):
        run_loop(clock, [600 * cost / sum(costs) for cost in costs])
    assert clock.now < 4


@pytest.mark.parametrize("power", [0, 1, 3])
def test_a_loop_that_ends_just_in_time_is_left_alone(clock, power):
    costs = [n**power for n in range(1, 1_001)]
    run_loop(clock, [118 * cost / sum(costs) for cost in costs])
    assert clock.now == pytest.approx(119)


def test_one_long_turn_makes_no_trend(clock):
    run_loop(clock, [0.01] * 20 + [30] + [0.01] * 979)
    assert clock.now == pytest.approx(40.99)


def test_a_raised_limit_lets_the_loop_run(clock):
    with bs.limits(seconds=1_001):
        run_loop(clock, [1] * 1_000)
    assert clock.now == 1_001


def test_cases_that_lead_past_the_limit_refuse_the_question(clock):
    with pytest.raises(bs.TooLargeError, match="estimated time"):
        rehearse(clock, {share: 3_000 * share**4 for share in (0.05, 0.07, 0.1, 0.14, 0.2, 0.3)})
    assert clock.now < 4


@pytest.mark.parametrize("late", range(7))
def test_a_pause_in_one_case_does_not_refuse_the_question(clock, late):
    costs = {share: 60 * share**4 for share in (0.07, 0.1, 0.14, 0.2, 0.27, 0.37, 0.5)}
    costs[list(costs)[late]] += 0.3
    rehearse(clock, costs)
    assert clock.now > 2


def test_a_fallback_cannot_swallow_a_refusal(clock):
    def too_large():
        _limits.check_size("terms", 10**9, "It")

    with _limits.question(), _rehearsal.rehearsed_if_slow([(0.5, too_large)]):
        _limits.check_time()
        clock.now += 3
        for _ in range(2):
            with pytest.raises(bs.TooLargeError, match="1,000,000,000"):
                _limits.check_time()


def test_a_rehearsal_is_no_part_of_the_pace_of_the_loop_it_interrupts(clock):
    def case():
        clock.now += 7

    with _limits.question(), _rehearsal.rehearsed_if_slow([(0.9, case)]):
        pace = _trend.Pace()
        for done in range(1, 1_001):
            _limits.check_time()
            clock.now += 0.1
            pace.note(done, 1_000)
        assert pace._seconds.at(1_000) == pytest.approx(100)
    assert clock.now == pytest.approx(108)
