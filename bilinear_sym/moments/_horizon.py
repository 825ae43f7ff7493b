"""Moments some steps after a time at which every moment is known."""

from collections.abc import Callable

from bilinear_sym._limits import check_size, check_time
from bilinear_sym._trend import Laps, Pace
from bilinear_sym.algebra._blocks import SHIFT, components
from bilinear_sym.algebra._field import Field
from bilinear_sym.algebra._fraction import ONE, ZERO, Element, dot, size_of
from bilinear_sym.algebra._iteration import after_steps, all_rational, check_digits, rational
from bilinear_sym.algebra._linear import Solution
from bilinear_sym.errors import NoClosedFormError, NotClosedError, TooLargeError, UndefinedMomentError
from bilinear_sym.moments._closure import Closure
from bilinear_sym.moments._terms import Monomial, Polynomial, add_to, nonzero

Start = Callable[[Monomial], Element]
_MANY_STEPS, _DENSE_UP_TO = 30, 300


def mean_after(closure: Closure, polynomial: Polynomial, steps: int, start: Start) -> Element:
    many = steps >= _MANY_STEPS and isinstance(closure.field, Field)
    if many and (found := _by_matrix_power(closure, polynomial, steps, start)) is not None:
        return found
    check_size("terms", steps, "The number of steps")
    pace, laps, handled = Pace(), Laps(), 0
    for step in range(1, steps + 1):
        earlier: Polynomial = {}
        handled += (before := len(polynomial))
        for monomial, x in polynomial.items():
            add_to(earlier, closure.step(monomial), x)
            laps.check_running(step / steps)
            check_size("terms", 3 * len(earlier), "The estimated number of moments at an earlier time")
        polynomial = closure.pruned(earlier)
        check_digits(polynomial.values())
        # The moments may stop growing in number at any step, so the estimate takes them as they are now.
        pace.note(handled, handled + (steps - step) * len(polynomial))
        pace.note_terms(step, steps, max(map(size_of, polynomial.values()), default=0))
        if closure.raising_terms and len(polynomial) > 1.5 * before:
            laps.note(step / steps)  # Here the degree grows for ever, and each step dwarfs the last.
        else:
            laps = Laps()
    return dot([(x, start(monomial)) for monomial, x in polynomial.items()])


def _by_matrix_power(closure: Closure, polynomial: Polynomial, steps: int, start: Start) -> Element | None:
    """None unless the equations close, are few, and hold only rationals."""
    try:
        unknowns = closure.reachable(polynomial, closure.step)
        rows = {m: nonzero(closure.step(m)) for m in unknowns}
        first = {m: start(m) for m in unknowns}
    except (NotClosedError, NoClosedFormError, TooLargeError, UndefinedMomentError):
        return None
    entries = [*first.values(), *(x for row in rows.values() for x in row.values())]
    if not 0 < len(rows) <= _DENSE_UP_TO or not all_rational(entries):
        return None
    last = after_steps(rows, first, steps)
    return dot((x, rational(*last[monomial])) for monomial, x in polynomial.items())


def generating_function(closure: Closure, polynomial: Polynomial, start: Start) -> Element:
    """Σ z^n · (the mean n steps after the start), from X = x(0) + z·M·X."""
    z = closure.field.opaque(SHIFT)
    solved: dict[Monomial, tuple[Solution, int]] = {}

    def value(monomial: Monomial) -> Element:
        solution, index = solved[monomial]
        return solution[index]

    graph = closure.reachable(polynomial, closure.step)
    pace, done, total = Pace(), 0, sum(map(len, graph.values()))
    for group in components(graph):
        index = {monomial: n for n, monomial in enumerate(group)}
        rows, constants = {n: {n: ONE} for n in index.values()}, {}
        for monomial, n in index.items():
            check_time()
            row = nonzero(closure.step(monomial))
            for other in row.keys() & index.keys():
                rows[n][index[other]] = rows[n].get(index[other], ZERO) - z * row[other]
            constants[n] = start(monomial) + z * dot((x, value(m)) for m, x in row.items() if m not in index)
        solution = Solution(rows, constants)
        solved.update({monomial: (solution, n) for monomial, n in index.items()})
        done += sum(len(graph[monomial]) for monomial in group)
        pace.note(done, total)
    return dot((x, value(monomial)) for monomial, x in polynomial.items())
