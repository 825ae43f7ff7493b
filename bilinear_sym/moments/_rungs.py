"""Lower orders of a question, whose cost shows where its own is heading."""

import functools
import math
from collections.abc import Callable, Iterator

from bilinear_sym._rehearsal import Cases
from bilinear_sym.algebra._fraction import ONE
from bilinear_sym.moments._terms import Monomial, Polynomial, Terms, power, product

# A product of powers that is not multiplied out.
Powers = list[tuple[Polynomial, int]]
_RATIO, _MANY_PAIRS = 1.4, 10_000


def multiplied(powers: Powers) -> Polynomial:
    return functools.reduce(product, (power(base, exponent) for base, exponent in powers))


class Rungs:
    """The same product with smaller exponents.

    Symmetry can make odd moments far cheaper than even ones, so every exponent keeps its parity.
    """

    def __init__(self, terms: Terms, powers: Powers) -> None:
        self._terms = terms
        self._powers = [self._as_high_power(base, exponent) for base, exponent in powers if exponent]
        self.degree = self._degree(self._powers)

    def _exponents(self, monomial: Monomial) -> Iterator[tuple[int, int, int]]:
        return self._terms.factors(self._terms.at_every_lag(self._terms.processes, monomial))

    def _degree(self, powers: Powers) -> float:
        # Processes count in square roots.
        return sum(
            exponent * max((sum(n for *_, n in self._exponents(m)) for m in base), default=0) / 2
            for base, exponent in powers
        )

    def _as_high_power(self, base: Polynomial, exponent: int) -> tuple[Polynomial, int]:
        """(X⁴)¹⁰ as X⁴⁰."""
        if len(base) != 1:
            return base, exponent
        (monomial,) = base
        exponents = [n for *_, n in self._exponents(monomial)]
        common = math.gcd(*exponents, *(2 * n for *_, n in self._terms.factors(monomial))) // 2
        if common < 2 or any(n % (2 * common) for n in exponents):
            return base, exponent
        return {monomial // common: ONE}, exponent * common

    @property
    def bound_the_question(self) -> bool:
        """Whether a rung with no limit shows that the question has none, as for the even moments of one x."""
        return len(self._powers) == 1 and self._powers[0][1] > 4 and self._powers[0][1] % 2 == 0

    def _lowered_monomial(self, monomial: Monomial, ratio: float) -> Monomial:
        return monomial - sum(
            self._terms.monomial(lag, slot, n - _scaled(n, ratio, 4))
            for lag, slot, n in self._exponents(monomial)
        )

    def _lowered(self, base: Polynomial, exponent: int, ratio: float) -> tuple[Polynomial, int]:
        """The base stays as it is where its exponent leaves room for rungs."""
        lower = _scaled(exponent, ratio, 2)
        if (rest := ratio * exponent / lower) < 1 and exponent <= 4:
            base = {self._lowered_monomial(monomial, rest): ONE for monomial in base}
        return base, lower

    def up_to(self, share: float) -> Iterator[tuple[float, Polynomial]]:
        """Each rung with its degree, as far as this share of the question's. A low question has none."""
        wanted, last = 1.0, 0.0
        while self.degree > 4 and (wanted := wanted * _RATIO) < self.degree:
            powers = [self._lowered(*pair, wanted / self.degree) for pair in self._powers]
            if 1.3 * last <= (degree := self._degree(powers)) <= share * self.degree:
                last = degree
                yield degree, multiplied(powers)

    def whole(self) -> Polynomial:
        return multiplied(self._powers)

    def sample(self) -> Polynomial:
        """A few of the question's own monomials, where multiplying them all out would take long."""
        factors = [base for base, exponent in self._powers for _ in range(min(exponent, 3))]
        if len(factors) != 2 or len(factors[0]) * len(factors[1]) < _MANY_PAIRS:
            return {}
        return product({min(filter(None, factors[0])): ONE}, factors[1])

    def cases(self, work: Callable[[Polynomial], object]) -> Cases:
        for degree, polynomial in self.up_to(0.6):
            yield degree / self.degree, functools.partial(work, polynomial)


def _scaled(exponent: int, ratio: float, modulus: int) -> int:
    """The positive number nearest to ratio·exponent that has the same remainder."""
    return max(exponent - modulus * round(exponent * (1 - ratio) / modulus), (exponent - 1) % modulus + 1)
