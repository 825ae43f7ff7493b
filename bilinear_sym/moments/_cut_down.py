"""Models with fewer lags and processes, whose cost shows where that of a large one is heading."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import sympy as sp

from bilinear_sym._rehearsal import Cases
from bilinear_sym.algebra._field import Field
from bilinear_sym.moments._factors import is_process
from bilinear_sym.variables._sequence import Process, Value, t

Recurrences = dict[Process, sp.Expr]
Variables = tuple[sp.Expr, ...]
Work = Callable[[Any, Variables], object]
_FEW_PROCESSES, _RATIO = 4, 1.35


def _values(recurrences: Recurrences) -> set[Value]:
    return set().union(*(right.atoms(Value) for right in recurrences.values()))


def _nearest_first(recurrences: Recurrences, variables: Variables) -> list[Process]:
    found: dict[Process, None] = {}
    expressions = list(variables)
    for expr in expressions:
        for process in sorted({v.sequence for v in expr.atoms(Value) if is_process(v)} - set(found), key=str):
            found[process] = None
            expressions.append(recurrences[process])
    return list(found)


def _cut_down(
    recurrences: Recurrences, variables: Variables
) -> Iterator[tuple[float, Recurrences, Variables]]:
    """Ever larger parts, each with its share of the values. The oldest and the remotest values become 0."""
    processes = _nearest_first(recurrences, variables)
    values = _values({process: recurrences[process] for process in processes})
    oldest = {value.sequence: value.lag for value in sorted(values, key=lambda value: value.lag)}
    every, last = values | sp.Tuple(*variables).atoms(Value), 0
    for percent in range(1, 100):
        kept = processes[: max(_FEW_PROCESSES, len(processes) * percent // 100)]
        dropped = {
            value: sp.S.Zero
            for value in every
            if value.lag > max(1, oldest.get(value.sequence, 0) * percent // 100)
            or (is_process(value) and value.sequence not in kept)
        }
        count = len(values - set(dropped))
        # A few steps from the whole, each value counts.
        if last < count < len(values) and count >= last * min(_RATIO, (len(values) / count) ** 0.25):
            last = count
            rights = {process: recurrences[process].xreplace(dropped) for process in kept}
            yield count / len(values), rights, tuple(x.xreplace(dropped) for x in variables)


def parts_of(model: Any, variables: Variables, work: Work) -> Cases:
    """`work` on parts of the model. Nothing is built until the cases are asked for."""

    def case(rights: Recurrences, asked: Variables) -> object:
        initial = {v: x for v, x in model._initial.items() if v.sequence in rights or not is_process(v)}
        stationary = [process for process in model._stationary if process in rights]
        part = type(model)({p[t]: x for p, x in rights.items()}, initial, stationary=stationary)
        # A process that has lost its lags is an identity now.
        return work(part, tuple(map(part._system().inlined, asked)))

    for share, rights, asked in _cut_down(model._system().recurrences, variables):
        yield share, functools.partial(case, rights, asked)


def by_kind(field: Field, symbolic: Cases, irrational: Cases = ()) -> Cases:
    """The cases that suit what the work has met by the time they are asked for. Sizes bound rational work."""
    if not all(generator.is_number for generator in field.generators):
        yield from symbolic
    elif field.generators:
        yield from irrational
