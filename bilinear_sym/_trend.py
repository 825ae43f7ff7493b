"""Refusing work as soon as its trend shows that it would pass a limit later.

Our costs grow ever faster on a log-log plot, so the straight lines drawn here fall short of them. Where
there is doubt the estimate is low: a late refusal is better than a needless one.
"""

import bisect
import itertools
import math
import sys
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from bilinear_sym._limits import check_size, check_time, limit_of, time_spent

# The progress, and the size there.
Point = tuple[float, float]
_Item = TypeVar("_Item")
_ESTIMATED_TIME = "The estimated time, in seconds,"
# An estimate may be too high by the first factor, and one time beside another by the second.
MARGIN, _CLOCK_NOISE = 1.25, 1.4
_SLOPE_NOISE = 0.3
# Below this many seconds an import or a garbage collection can pass for a trend.
_PATIENCE = 1.0
_WINDOW, _LARGEST_LOG, _FEW_TURNS = 1.3, 35, 8
_set_aside: ContextVar[float] = ContextVar("set_aside", default=0.0)


def _now() -> float:
    return time.perf_counter() - _set_aside.get()


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Work that interrupts a loop is no part of its trend."""
    began = time.perf_counter()
    try:
        yield
    finally:
        _set_aside.set(_set_aside.get() + time.perf_counter() - began)


def _slope(a: Point, b: Point) -> float:
    return math.log(b[1] / a[1], b[0] / a[0])


def _continued(point: Point, slope: float, total: float) -> float:
    return math.exp(min(math.log(point[1]) + slope * math.log(total / point[0]), _LARGEST_LOG))


class Trend:
    """A size that grows as a power of the progress, seen at a few points that are well apart."""

    _noise = 1.0

    def __init__(self, limit: str, what: str) -> None:
        self._limit, self._what = limit, what
        self._points: list[Point] = []

    def add(self, done: float, size: float) -> None:
        if done > (self._points[-1][0] if self._points else 0) and size > 0:
            self._points.append((done, size))

    def at(self, total: float) -> float:
        """0 while there is no trend yet."""
        if len(self._points) < 2:
            return 0
        *earlier, (done, size) = self._points[-4:]
        # A near point shows a slope that is rising, and a far one is less hurt by the allowance for noise.
        slope = max(_slope(point, (done, size / self._noise)) for point in earlier)
        if len(earlier) > 1:
            # A slope that has more than doubled may be one jump.
            slope = min(slope, 2 * _slope(*earlier[-2:]) + 1)
        return _continued((done, size), slope, total)

    def check(self, total: float, besides: float = 0) -> None:
        self._refuse_above_limit(self.at(total) + besides)

    def _refuse_above_limit(self, estimate: float) -> None:
        if estimate > MARGIN * limit_of(self._limit):
            check_size(self._limit, math.ceil(float(f"{estimate:.2g}")), self._what)


class Laps(Trend):
    """The seconds of ever larger cases of one kind of work. Their progress is a share of the whole."""

    _noise = _CLOCK_NOISE

    def __init__(self) -> None:
        super().__init__("seconds", _ESTIMATED_TIME)
        self.start()

    def start(self) -> None:
        self._began, self._modules = _now(), len(sys.modules)

    @property
    def running(self) -> float:
        """The seconds of the case that is running. 0 if it has imported something, which says nothing."""
        return _now() - self._began if len(sys.modules) == self._modules else 0

    def whole(self, share: float, seconds: float) -> float:
        """The estimate, if the case at this share takes these seconds."""
        longer = Laps()
        longer._points = self._points[-3:]
        longer.add(share, seconds)
        return max(longer.at(1), seconds)

    def check_running(self, share: float) -> None:
        if share < 1 and (seconds := self.running) > _PATIENCE and time_spent():
            self._refuse_above_limit(self.whole(share, seconds))

    def note(self, share: float, seconds: float | None = None) -> None:
        """A case has ended. A short one counts only where the one before had warned."""
        seconds = self.running if seconds is None else seconds
        patience = _PATIENCE / (4 if self.at(1) > limit_of("seconds") else 1)
        if share < 1 and seconds > patience and time_spent():
            self._refuse_above_limit(self.whole(share, seconds))
        self.add(share, seconds)
        self.start()


class _UnevenTrend(Trend):
    """A size seen at every turn of a loop, where one turn may cost far more than the next."""

    def at(self, total: float) -> float:
        """The lesser of what the last two windows lead to, so that one jump makes no trend."""
        ends = self._points[-1:]
        while 0 < len(ends) < 3:
            earlier = bisect.bisect(self._points, (ends[0][0] / _WINDOW, math.inf))
            ends = [self._points[earlier - 1], *ends] if earlier else []
        slopes = [(b, _slope(a, b)) for a, b in itertools.pairwise(ends)]
        # A steady pace is safe to continue. What lies above it is partly noise.
        return min((_continued(b, s - min(max(s - 1, 0), _SLOPE_NOISE), total) for b, s in slopes), default=0)


class Pace:
    """Watches the time that a loop has taken, and the terms of the polynomials that it makes."""

    def __init__(self) -> None:
        self._began = _now()
        self._seconds = _UnevenTrend("seconds", _ESTIMATED_TIME)
        self._terms = _UnevenTrend("terms", "The estimated number of terms in a polynomial")

    def note(self, done: float, total: float) -> None:
        elapsed = _now() - self._began
        self._seconds.add(done, elapsed)
        if done < total and elapsed > _PATIENCE and (spent := time_spent()):
            self._seconds.check(total, besides=max(spent - elapsed, 0))

    def note_terms(self, done: float, total: float, terms: int) -> None:
        self._terms.add(done, terms)
        if done < total and _now() - self._began > _PATIENCE and time_spent():
            self._terms.check(total)


def paced(items: Collection[_Item]) -> Iterable[_Item]:
    """The items of a loop whose later turns cost no less than its first."""

    def watched() -> Iterator[_Item]:
        pace = Pace()
        for done, item in enumerate(items, 1):
            check_time()
            yield item
            pace.note(done, len(items))

    return items if len(items) < _FEW_TURNS else watched()
