"""Timing smaller cases of a question, to see whether it would run away."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context

from bilinear_sym._limits import OutOfTimeError, limit_of, time_box, time_spent, watched_by
from bilinear_sym._trend import MARGIN, Laps, off_the_clock
from bilinear_sym.errors import BilinearSymError, TooLargeError

# Ever larger cases, each with its share of the question's size.
Cases = Iterable[tuple[float, Callable[[], object]]]
# The seconds after which a question counts as slow, and an estimate that needs no more cases.
_SLOW, _HARMLESS = 2.0, 10.0
# The seconds of a case that says something, of one that is long, and of the longest.
_TELLING, _LONG, _LONGEST = 0.5, 2.5, 8.0
_watched: ContextVar[bool] = ContextVar("watched", default=False)


def _seconds_for(case: Callable[[], object], share: float, laps: Laps) -> float:
    """At least this long, for a case that is stopped. 0 for one that has no answer."""
    limit = limit_of("seconds")

    def stop_when_clear() -> None:
        if (seconds := laps.running) > _LONG / 2:
            estimate = laps.whole(share, seconds)
            if estimate > MARGIN * limit or (
                seconds > _LONG and max(estimate, seconds / share**2) < limit / 4
            ):
                raise OutOfTimeError("", seconds)

    try:
        with time_box(_LONGEST), watched_by(stop_when_clear, alone=True):
            case()
    except OutOfTimeError as error:
        return max(error.seconds, laps.running)
    except TooLargeError:
        raise
    except BilinearSymError:
        return 0
    return laps.running


def rehearse(cases: Cases) -> None:
    """Refuse the question if a smaller case is too large, or if their times lead past the limit."""
    if time_spent() is None or limit_of("seconds") < 4 * _LONGEST:
        return
    laps, seconds = Laps(), 0.0
    for share, case in cases:
        if share > 0.75 and seconds > _TELLING / 2:
            return
        laps.start()
        laps.note(share, seconds := _seconds_for(case, share, laps))
        if seconds > _LONG or (seconds > _TELLING and seconds < laps.at(1) < _HARMLESS):
            return


@contextmanager
def rehearsed_if_slow(cases: Cases) -> Iterator[None]:
    """Rehearse once the block has proved slow. The outermost block decides, and no fallback undoes it."""
    if _watched.get():
        yield
        return
    due, refusal, token = time.perf_counter() + _SLOW, None, _watched.set(True)
    # The cases run under the limits of now, and not under any that the block has lowered by then.
    context = copy_context()

    def watcher() -> None:
        nonlocal due, refusal
        if time.perf_counter() > due:
            due = math.inf
            try:
                with off_the_clock():
                    context.run(rehearse, cases)
            except TooLargeError as error:
                refusal = error
        if refusal is not None:
            raise refusal

    try:
        with watched_by(watcher):
            yield
    finally:
        _watched.reset(token)
