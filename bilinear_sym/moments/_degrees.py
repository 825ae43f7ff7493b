"""Weights for the processes under which no step raises the degree, wherever the moment equations close."""

from fractions import Fraction

from bilinear_sym.algebra._blocks import components

# The terms of each right side, each as the power of every process in it.
Shapes = dict[int, list[dict[int, Fraction]]]


def weights(shapes: Shapes) -> dict[int, Fraction]:
    """A process with a finite memory weighs nothing, since it is a function of recent noise."""
    uses = {slot: sorted({other for term in terms for other in term}) for slot, terms in shapes.items()}
    found: dict[int, Fraction] = {}

    def heaviest(terms: list[dict[int, Fraction]]) -> Fraction:
        return max(
            (Fraction(sum(n * found[other] for other, n in term.items())) for term in terms),
            default=Fraction(0),
        )

    for group in components(uses):
        recursive = len(group) > 1 or group[0] in uses[group[0]]
        driven = [term for slot in group for term in shapes[slot] if not term.keys() & set(group)]
        least = dict.fromkeys(group, max(heaviest(driven), Fraction(recursive)))
        found.update(least)
        for _ in range(len(group) + 1):
            raised = {slot: weight for slot in group if (weight := heaviest(shapes[slot])) > found[slot]}
            found.update(raised)
        if raised:
            found.update(least)
    return found
