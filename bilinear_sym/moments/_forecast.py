"""The forecast form: carry the known part of each future moving average, not the past noise.

For a process that looks back one year, the second moments then number 3^q, far fewer than with lagged noise.
"""

import sympy as sp

from bilinear_sym.moments._factors import is_operation, is_process, is_random
from bilinear_sym.variables._sequence import Process, Value, t


def _past_noise(term: sp.Expr) -> Value | None:
    value = term.as_independent(Value, as_Add=False)[1]
    return value if isinstance(value, Value) and not is_process(value) and value.lag > 0 else None


def _sums(expr: sp.Expr) -> list[sp.Expr]:
    if not is_operation(expr) or not is_random(expr):
        return []
    return [expr] * expr.is_Add + [found for part in expr.args for found in _sums(part)]


def forecast_form(recurrences: dict[Process, sp.Expr]) -> dict[Process, sp.Expr]:
    """The same processes, where one moving average is all the old noise that they use. Else no change."""
    rights = list(recurrences.values())
    values = set().union(*(right.atoms(Value) for right in rights))
    order = max((value.lag for value in values if not is_process(value)), default=0)
    if order < 2 or any(value.lag > 1 for value in values if is_process(value)):
        return recurrences
    averages = {
        total: sp.Add(*past)
        for right in rights
        for total in _sums(right)
        if (past := [*filter(_past_noise, total.args)])
    }
    if len(set(averages.values())) != 1:
        return recurrences
    average = next(iter(averages.values()))
    ahead = [Process(f"_forecast{j}") for j in range(order)]
    changes = {total: total - average + ahead[0][t - 1] for total in averages}
    changed = {process: right.xreplace(changes) for process, right in recurrences.items()}
    if any(v.lag > 0 and not is_process(v) for right in changed.values() for v in right.atoms(Value)):
        return recurrences
    for j, process in enumerate(ahead):
        news = sp.Add(*(average.diff(v) * v.sequence[t] for v in average.atoms(Value) if v.lag == j + 1))
        changed[process] = news + (ahead[j + 1][t - 1] if j + 1 < order else 0)
    return changed
