"""Refusing work as soon as its trend shows that it would pass a limit later."""

import bisect
import itertools
import math
import time

from bilinear_sym._limits import check_size, limit_of, time_spent

# The progress, and the size there.
Point = tuple[float, float]
ESTIMATED_TIME = "The estimated time, in seconds,"
# The ratio of progress over which a slope is measured, and the room left for an estimate to be high.
_WINDOW, _MARGIN = 1.3, 1.25
# By this factor a time may be too high, beside another.
_CLOCK_NOISE = 1.4
_LARGEST_LOG = 35
# The seconds for which a loop runs unjudged: shorter times are mostly noise.
_PATIENCE = 1.0


def _slope(a: Point, b: Point) -> float:
    return math.log(b[1] / a[1], b[0] / a[0])


def _continued(point: Point, slope: float, total: float) -> float:
    return math.exp(min(math.log(point[1]) + slope * math.log(total / point[0]), _LARGEST_LOG))


class Trend:
    """A size that grows as a power of the progress, seen at a few points that are well apart.

    Our sizes grow ever faster on a log-log plot, so a straight line there falls short of them.
    """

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
        last = done, size / (_CLOCK_NOISE if self._limit == "seconds" else 1)
        # A near point shows a slope that is rising, and a far one is less hurt by the allowance for noise.
        slope = max(_slope(point, last) for point in earlier)
        if len(earlier) > 1:
            # A slope that has more than doubled may be one jump.
            slope = min(slope, 2 * _slope(*earlier[-2:]) + 1)
        return _continued((done, size), slope, total)

    def check(self, total: float, besides: float = 0) -> None:
        estimate = self.at(total) + besides
        if estimate > _MARGIN * limit_of(self._limit):
            check_size(self._limit, math.ceil(float(f"{estimate:.2g}")), self._what)


class _UnevenTrend(Trend):
    """A size seen at every turn of a loop, where one turn may cost far more than the next."""

    def at(self, total: float) -> float:
        """The less of what the last two windows lead to, so that one jump makes no trend."""
        ends = self._points[-1:]
        while 0 < len(ends) < 3:
            earlier = bisect.bisect(self._points, (ends[0][0] / _WINDOW, math.inf))
            ends = [self._points[earlier - 1], *ends] if earlier else []
        return min((_continued(b, _slope(a, b), total) for a, b in itertools.pairwise(ends)), default=0)


class Pace:
    """Watches the time that a loop takes, and the longest polynomial that it makes.

    In a `smooth` loop each turn is a larger case of the turn before.
    """

    def __init__(self, smooth: bool = False) -> None:
        self._began = time.perf_counter()
        self._patience = _PATIENCE / 4 if smooth else _PATIENCE
        self._seconds = (Trend if smooth else _UnevenTrend)("seconds", ESTIMATED_TIME)
        self._terms = _UnevenTrend("terms", "The estimated number of terms in a polynomial")

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def note(self, done: float, total: float, terms: int = 0) -> None:
        self.note_terms(done, total, terms)
        elapsed = self.elapsed
        self._seconds.add(done, elapsed)
        if done < total and elapsed > self._patience and (spent := time_spent()):
            self._seconds.check(total, besides=max(spent - elapsed, 0))

    def note_terms(self, done: float, total: float, terms: int) -> None:
        self._terms.add(done, terms)
        if terms and done < total and self.elapsed > self._patience and time_spent():
            self._terms.check(total)
