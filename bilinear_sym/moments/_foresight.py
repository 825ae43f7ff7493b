"""Refusing a limit of high order before its equations are written, which alone can take minutes."""

import functools
import math
from contextlib import suppress

from bilinear_sym._limits import OutOfTimeError, time_box, watched_by
from bilinear_sym._trend import Laps, Trend, off_the_clock
from bilinear_sym.algebra._fraction import Frac
from bilinear_sym.errors import (
    NoClosedFormError,
    NotClosedError,
    NotStationaryError,
    TooLargeError,
    UndefinedMomentError,
)
from bilinear_sym.moments._closure import ENTRIES_PER_TERM
from bilinear_sym.moments._limit import WORK, Group, Limit
from bilinear_sym.moments._rungs import Rungs

_SHOWS_A_TREND = 100
# For each power of a process, about this many of a noise arise at most.
_NOISE_POWERS = 4
_SECONDS_TO_COUNT = 1.5


def foresee(limit: Limit, rungs: Rungs, solving: bool = True) -> None:
    try:
        _climb(limit, rungs, solving)
    except TooLargeError:
        # That a moment does not exist is the better answer, and the question's first equations show it.
        if not limit.terms.lack_moments(math.ceil(_NOISE_POWERS * rungs.degree)):
            raise


def _climb(limit: Limit, rungs: Rungs, solving: bool) -> None:
    """Go up the lower orders, whose equations the question needs anyway, and follow their sizes."""
    terms = Trend("terms", "A tenth of the estimated number of terms in the moment equations")
    digits, laps, one_grows = Trend("digits", WORK), Laps(), False
    counted = False
    limit.groups(rungs.sample())
    for degree, polynomial in rungs.up_to(0.8):
        try:
            with watched_by(functools.partial(laps.check_running, degree / rungs.degree)):
                groups = limit.groups(polynomial)
                entries = sum(len(limit.needs(unknown)) for group in groups for unknown in group)
                _follow(terms, degree, entries / ENTRIES_PER_TERM, rungs.degree)
                if solving and not one_grows:
                    limit.require_limits(groups)
                    _follow(digits, degree, limit.work(groups), rungs.degree)
                    if _has_symbols(limit, groups):
                        if not counted:
                            _count_equations(limit, rungs)
                            counted = True
                        limit.prepare(polynomial)  # The size of a formula shows only once it is derived.
        except NotStationaryError:
            if rungs.bound_the_question:
                raise
            one_grows = True
        except (NotClosedError, NoClosedFormError, UndefinedMomentError):
            if rungs.bound_the_question:
                raise
            return
        if not one_grows:
            laps.note(degree / rungs.degree)
        elif terms.at(degree) > 10 * _SHOWS_A_TREND:
            break
    if one_grows:
        # An odd or a mixed moment may settle where a lower one grows, but not if its equation uses that one.
        limit.require_written_limits(rungs.whole())


def _count_equations(limit: Limit, rungs: Rungs) -> None:
    """Begin the question's own equations, which may pass a limit long before a rung is solved in symbols."""
    with (
        suppress(OutOfTimeError),
        off_the_clock(),
        time_box(_SECONDS_TO_COUNT),
        watched_by(lambda: None, alone=True),
    ):
        limit.groups(rungs.whole())


def _follow(trend: Trend, degree: float, size: float, wanted: float) -> None:
    trend.add(degree, size)
    if size > _SHOWS_A_TREND:
        trend.check(wanted)


def _has_symbols(limit: Limit, groups: list[Group]) -> bool:
    return any(isinstance(x, Frac) for group in groups for unknown in group for *_, x in limit.row(unknown))
