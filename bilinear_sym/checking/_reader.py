"""From tokens to SymPy expressions. Nothing is evaluated as code."""

import functools
import re
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources
from typing import Any

import lark
import sympy as sp

from bilinear_sym._limits import check_time
from bilinear_sym.algebra._balls import bound_variable
from bilinear_sym.algebra._sums import ROOT, FiniteSum, PowerSum
from bilinear_sym.checking._functions import (
    FUNCTIONS,
    LARGEST_EXPONENT,
    LONGEST_RANGE,
    OVER_A_RANGE,
    RefusedError,
    power,
    short,
)
from bilinear_sym.checking._lexer import DEEPEST, Lexer, Name
from bilinear_sym.checking._names import Scope, spelling
from bilinear_sym.checking._source import Source, located
from bilinear_sym.errors import ModelError, ParseError
from bilinear_sym.variables._noise import Noise
from bilinear_sym.variables._sequence import Sequence, t

_MOST_STEPS = 200_000
_ERRORS = (
    ArithmeticError,
    AttributeError,
    IndexError,
    ModelError,
    NotImplementedError,
    TypeError,
    ValueError,
)


class _Ready(lark.lexer.Lexer):
    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, *given: Any) -> Any:
        return iter(given[0])


@functools.cache
def _parser() -> lark.Lark:
    grammar = resources.files("bilinear_sym.checking").joinpath("formula.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer=_Ready)


@dataclass(frozen=True)
class Chain:
    """a = b ≈ c: the members, and the relations between them."""

    members: tuple[Any, ...]
    relations: tuple[str, ...]


def _is(node: Any, kind: str) -> bool:
    return isinstance(node, lark.Tree) and node.data == kind


def _place(node: Any) -> int:
    while isinstance(node, lark.Tree):
        node = node.children[0]
    return int(node.start_pos)


class Reader:
    """`bare` says whether a process with no index means its value at time t."""

    def __init__(self, scope: Scope, bare: bool = True) -> None:
        self.scope, self.bare = scope, bare
        self._bound: dict[str, sp.Expr] = {}
        self._depth, self._steps, self._in_operator, self._typed = 0, 0, 0, ""

    def _error(self, node: Any, cause: str) -> ParseError:
        return located(self._typed, _place(node), cause)

    def read(self, source: Source) -> Any:
        self._typed = source.typed
        tokens = Lexer(source, self.scope, set(self._bound)).run()
        if not tokens:
            raise source.error(
                0,
                "The formula is empty."
                if source.text.strip() == source.typed.strip() or not self._depth
                else "This part is empty.",
            )
        try:
            tree = _parser().parse(tokens)  # type: ignore[arg-type]
        except lark.UnexpectedToken as error:
            if error.token.type == "$END":
                raise self._error(
                    tokens[-1], "The formula ends too early: something must follow this."
                ) from None
            shown = source.typed[error.token.start_pos]  # type: ignore[index]
            hint = " Write a decimal point in numbers." if shown == "," else ""
            raise self._error(
                error.token, f"The {shown} is out of place: a term is missing, or this is extra.{hint}"
            ) from None
        return self.value(tree)

    def value(self, node: Any) -> Any:
        check_time()
        self._depth, self._steps = self._depth + 1, self._steps + 1
        try:
            if self._depth > 3 * DEEPEST or self._steps > _MOST_STEPS:
                raise RefusedError(
                    "The formula passes the limit on nesting or on the length of its sums. Name some parts."
                )
            found = short(getattr(self, f"_{node.data}")(*node.children))
            if (
                isinstance(found, sp.Expr)
                and found in (sp.zoo, sp.nan)
                or isinstance(found, sp.Mul)
                and sp.zoo in found.args
            ):
                raise RefusedError("This has no value: it divides by zero, or takes the logarithm of zero.")
            return found
        except RefusedError as error:
            raise self._error(node, str(error)) from None
        except _ERRORS as error:
            if isinstance(error, ModelError) and self._in_operator:
                raise
            cause = (
                str(error)
                if isinstance(error, ModelError)
                else f"These parts do not fit together: {str(error).strip()[:150]}"
            )
            raise self._error(node, cause) from None
        finally:
            self._depth -= 1

    def term(self, node: Any) -> Any:
        found = self.value(node) if isinstance(node, lark.Tree) else node
        if isinstance(found, Sequence):
            if not self.bare:
                raise self._error(node, f"{found} needs a time, as in {found}[t] or {found}[t-1].")
            return found[t]
        if isinstance(found, list) and found:
            return sp.ImmutableMatrix(
                [[self.term(x) for x in row] if isinstance(row, list) else self.term(row) for row in found]
            )
        if not isinstance(found, sp.Expr | sp.MatrixBase):
            raise RefusedError("A number or a formula is needed here.")
        return found

    def _part(self, source: Source) -> Any:
        return self.term(self.read(source))

    def _conjunction(self, *children: Any) -> Any:
        found = [self.value(child) for child in children[::2]]
        return found[0] if len(found) == 1 else sp.And(*map(as_condition, found))

    def _chain(self, *children: Any) -> Chain:
        return Chain(
            tuple(self.term(child) for child in children[::2]), tuple(token.value for token in children[1::2])
        )

    def _sum(self, *children: Any) -> Any:
        signs = ["+", *(token.value for token in children[1::2])]
        terms = [
            self.term(child) if sign == "+" else -self.term(child)
            for sign, child in zip(signs, children[::2])
        ]
        return sum(terms[1:], terms[0]) if any(term.is_Matrix for term in terms) else sp.Add(*terms)

    def _product(self, *children: Any) -> Any:
        factors: list[Any] = []
        operator, loose = "", None
        for n, child in enumerate(children):
            if isinstance(child, lark.Token):
                operator, loose = child.value, None
                continue
            if loose is not None:
                raise self._error(
                    child,
                    f"This is ambiguous: it may or may not belong to the {loose} before it. Add brackets.",
                )
            if not operator and n and _is(children[n - 1], "number") and _is_plain_fraction(child):
                raise self._error(
                    child, "This is ambiguous: it may be a mixed number. Write + or * between the two."
                )
            sign, inner = 1, child
            while _is(inner, "sign"):
                sign, inner = sign * (-1 if inner.children[0].value == "-" else 1), inner.children[1]
            rest = children[n + 1 :] if _is(inner, "range") else None
            factor = self.term(child) if rest is None else sign * self._over(inner.children[0], rest)
            if operator == "⊗":
                factors = [
                    sp.ImmutableMatrix(
                        sp.kronecker_product(
                            *(x if x.is_Matrix else sp.Matrix([x]) for x in (_multiplied(factors), factor))
                        )
                    )
                ]
            else:
                factors.append(power(factor, sp.S.NegativeOne) if operator == "/" else factor)
            if rest is not None:
                break
            inner = inner.children[0] if _is(inner, "power") else inner
            unbracketed = (_is(inner, "call") or _is(inner, "call_power")) and not _is(
                inner.children[-1], "group"
            )
            operator, loose = "", "division" if operator == "/" else "function" if unbracketed else None
        return _multiplied(factors)

    def _sign(self, token: Any, operand: Any) -> Any:
        return -self.term(operand) if token.value == "-" else self.term(operand)

    def _power(self, base: Any, _: Any, exponent: Any) -> Any:
        name = base.children[0].value if _is(base, "name") else None
        if isinstance(name, Name) and name == Name("e") and "e" not in self._bound:
            if self.scope.is_sequence("e") and self._in_operator and isinstance(self.scope.value("e"), Noise):
                raise self._error(
                    base, "This is ambiguous: write e[t] for the noise, or exp(...) for the exponential."
                )
            if not self.scope.knows("e") or self.scope.is_sequence("e"):
                return FUNCTIONS["exp"](self.term(exponent))
        return power(self.term(base), self.term(exponent))

    def _postfix(self, operand: Any, token: Any) -> Any:
        if token.value == "!" and _is(operand, "postfix"):
            raise self._error(token, "Double factorials are not supported. Write the product out.")
        return self.term(operand) / 100 if token.value == "%" else FUNCTIONS["factorial"](self.term(operand))

    def _number(self, token: Any) -> sp.Expr:
        scale = token.value.lower().partition("e")[2]
        if len(token.value) > 90_000 or len(scale) > 6 or abs(int(scale or 0)) > LARGEST_EXPONENT:
            raise RefusedError(
                f"This number passes the limit of {LARGEST_EXPONENT:,} on exponents, or of 90,000 digits."
            )
        return sp.Rational(*Decimal(token.value).as_integer_ratio())

    def _name(self, token: Any) -> Any:
        name, scope = token.value, self.scope
        if not isinstance(name, Name):
            return name
        head, subscript = name.head, name.subscript
        if subscript is None:
            if head in self._bound or head == "Euler's number" or (head == "pi" and not scope.knows(head)):
                return self._bound.get(head, sp.pi if head == "pi" else sp.E)
            full = head
        else:
            written = re.sub(r"\s", "", subscript.text)
            full = f"{head}_{written if re.fullmatch(r'[A-Za-z0-9_+-]+', written) else spelling(written)}"
            indexed = self._bound.keys() & set(re.findall("[A-Za-z]+", written))
            if (indexed or not scope.knows(full)) and (
                sequence := self._sequence(head, subscript)
            ) is not None:
                return sequence
            if indexed:
                index = self._part(subscript)
                if not index.is_Integer:
                    raise RefusedError(
                        f"{full} needs a sum whose limits are numbers, so that each term has its name."
                    )
                full = f"{head}_{index}"
        found = scope.value(full)
        if found is None:
            raise self._error(token, scope.unknown(full))
        return found

    def _sequence(self, head: str, subscript: Source) -> sp.Expr | None:
        """X_{t−1}, and Z_{1,t} for the sequence Z_1."""
        own, comma, _ = subscript.text.rpartition(",")
        name = f"{head}_{own}" if comma else head
        if not self.scope.is_sequence(name):
            return None
        return self.scope.value(name)[self._part(subscript.part(len(own) + len(comma)))]

    def _indexed(self, token: Any, group: Any) -> sp.Expr:
        return token.value[self.term(group)]

    def _annuity(self, token: Any) -> sp.Expr:
        kind, term, rate = token.value
        if kind == "indicator":
            bare = (
                term.without(0, 0)
                if "\\{" not in term.text
                else term.part(term.text.index("\\{") + 2, term.text.rindex("\\}"))
            )
            sides = self.read(bare)
            if not isinstance(sides, Chain) or sides.relations != ("=",):
                raise RefusedError("An indicator takes one equation, such as n = 0.")
            return sp.KroneckerDelta(*sides.members)
        n, i = self._part(term), self.scope.value("i") if rate is None else self._part(rate)
        if i is None:
            raise RefusedError(
                "This annuity has no rate, and i is not a known name. Write the rate after the bar."
            )
        value = FUNCTIONS["annuity_due" if kind.startswith("ddot") else "annuity_immediate"](n, i)
        return value * power(1 + i, n) if kind.endswith("s") else value

    def _range(self, token: Any) -> Any:
        raise RefusedError("This sum or product has no term after it.")

    def _over(self, token: Any, rest: tuple[Any, ...]) -> Any:
        kind, lower, upper = token.value
        if not rest or isinstance(rest[0], lark.Token):
            raise self._error(token, "This sum or product has no term after it.")
        body = lark.Tree("product", list(rest))
        bounds = (
            None if lower is None else re.fullmatch(r"\s*\\?([^\W\d]+)\s*([=:])(.*)", lower.text, re.DOTALL)
        )
        between = (
            None
            if lower is None
            else re.fullmatch(r"(.*?)(?:\\leq?|<=)\s*([A-Za-z])\s*(?:\\leq?|<=)(.*)", lower.text, re.DOTALL)
        )
        if bounds and bounds[2] == ":" and kind == "sum":
            return self._over_roots(spelling(bounds[1]), lower.part(bounds.start(3)), body)
        if between and upper is None:
            return self._ranged(
                kind,
                between[2],
                self._part(lower.part(0, between.end(1))),
                self._part(lower.part(between.start(3))),
                body,
            )
        if not bounds or upper is None:
            raise self._error(token, r"A sum or product needs both limits, as in \sum_{j=1}^{N}.")
        return self._ranged(
            kind, spelling(bounds[1]), self._part(lower.part(bounds.start(3))), self._part(upper), body
        )

    def _with(self, name: str, value: sp.Expr, read: Any) -> Any:
        outer = self._bound
        self._bound = {**outer, name: value}
        try:
            return read()
        finally:
            self._bound = outer

    def _over_roots(self, name: str, equation: Source, body: Any) -> sp.Expr:
        sides, term = (
            self._with(name, ROOT, read) for read in (lambda: self.read(equation), lambda: self.term(body))
        )
        polynomial = sides.members[0] - sides.members[1]
        degree = max(x.exp for x in polynomial.atoms(sp.Pow) if x.base == ROOT)
        base, exponent = term.as_base_exp()
        if base != ROOT or not degree.is_Integer or degree > 500:
            raise RefusedError(
                "A sum over roots takes a power of the root, and a polynomial of degree up to 500."
            )
        lead, *others = (polynomial.coeff(ROOT, n) for n in range(degree, -1, -1))
        if sp.Add(*(c * ROOT**n for n, c in enumerate([*others[::-1], lead]))) - polynomial != 0:
            raise RefusedError("Write the polynomial as a sum of powers of the root.")
        return (
            FUNCTIONS["PowerSum"](exponent, *(c / lead for c in others))
            if exponent.is_number
            else PowerSum(exponent, *(c / lead for c in others))
        )

    def _ranged(self, kind: str, name: str, first: sp.Expr, last: sp.Expr, body: Any) -> Any:
        if (last - first).is_number:
            if not (last - first).is_Integer or last - first >= LONGEST_RANGE:
                raise RefusedError(
                    f"The limits must differ by a whole number below the limit of {LONGEST_RANGE:,}."
                )
            total = sp.Integer(kind == "prod")
            terms = [
                self._with(name, first + step, lambda: self.term(body)) for step in range(last - first + 1)
            ]
            if kind == "sum":
                return sum(terms[1:], terms[0]) if terms and terms[0].is_Matrix else sp.Add(*terms)
            return _multiplied([total, *terms])
        index = bound_variable(name, 100 + len(self._bound), integer=True)
        term = self._with(name, index, lambda: self.term(body))
        return (
            FiniteSum(index, term, first, last) if kind == "sum" else sp.Product(term, (index, first, last))
        )

    def _call(self, token: Any, argument: Any) -> Any:
        name = token.value
        while (
            _is(argument, "group")
            and argument.children[0].value == "{"
            and len(argument.children) == 3
            and _only_group(argument.children[1])
        ):
            argument = argument.children[1].children[0]
        listed = _is(argument, "group") and argument.children[0].value not in ("|", "matrix", r"\lvert")
        nodes = (
            [item for row in argument.children[1:-1:2] for item in row.children[::2]]
            if listed
            else [argument]
        )
        if isinstance(name, tuple):
            law, order = name
            return law._tilted(order, *map(self.term, nodes))
        if name in self.scope.functions:
            return self._construct(token, nodes)
        if name in OVER_A_RANGE:
            if len(nodes) == 2 and _is(nodes[1], "group"):
                nodes = [nodes[0], *nodes[1].children[1].children[::2]]
            if len(nodes) != 4 or not _is(nodes[1], "name"):
                raise RefusedError(f"Write {name}(term, j, first, last).")
            return self._ranged(
                OVER_A_RANGE[name],
                nodes[1].children[0].value.head,
                self.term(nodes[2]),
                self.term(nodes[3]),
                nodes[0],
            )
        arguments = [self.term(node) for node in nodes]
        try:
            return FUNCTIONS[name](*arguments)
        except TypeError:
            raise RefusedError(f"{name} does not take these {len(arguments)} arguments.") from None

    def _construct(self, token: Any, nodes: list[Any]) -> Any:
        """A call of something that the scope offers: an operator such as E, a law or a plan."""
        arguments, keywords = [], {}
        self._in_operator += 1
        try:
            for node in nodes:
                if (
                    _is(node, "chain")
                    and len(node.children) == 3
                    and _is(node.children[0], "name")
                    and node.children[1].value == "="
                ):
                    key = node.children[0].children[0].value
                    keywords[key.head + ("" if key.subscript is None else f"_{key.subscript.text}")] = (
                        self._argument(node.children[2])
                    )
                else:
                    arguments.append(self._argument(node))
        finally:
            self._in_operator -= 1
        return self.scope.functions[token.value](*arguments, **keywords)

    def _argument(self, node: Any) -> Any:
        if _is(node, "name") and getattr(node.children[0].value, "head", "").lower() in ("true", "false"):
            return node.children[0].value.head.lower() == "true"
        if _is(node, "group") and node.children[0].value == "[":
            return [self._argument(item) for row in node.children[1:-1:2] for item in row.children[::2]]
        return self.value(node)

    def _call_power(self, token: Any, _: Any, exponent: Any, argument: Any) -> Any:
        if self.term(exponent) == -1:
            if token.value != "erf":
                raise RefusedError("This is ambiguous: it may mean the inverse function or the reciprocal.")
            return sp.erfinv(self.term(argument))
        return power(self.term(self._call(token, argument)), self.term(exponent))

    def _binary(self, token: Any, first: Any, second: Any) -> Any:
        a, b = self.term(first), self.term(second)
        if token.value == "binom":
            return FUNCTIONS["binomial"](a, b)
        return (
            a * power(b, sp.S.NegativeOne) if token.value == "frac" else power(b, power(a, sp.S.NegativeOne))
        )

    def _group(self, opener: Any, *children: Any) -> Any:
        rows, bracket = [row.children[::2] for row in children[:-1:2]], opener.value
        if not rows:
            raise RefusedError("These brackets are empty.")
        if bracket == "{" and all(_is(item, "chain") and item.children[1].value == ":" for item in rows[0]):
            return {self.term(item.children[0]): self.term(item.children[2]) for item in rows[0]}
        if bracket == "matrix" or len(rows) > 1:
            if len({len(row) for row in rows}) > 1:
                raise RefusedError("The rows of this matrix differ in length.")
            return sp.ImmutableMatrix([[self.term(item) for item in row] for row in rows])
        if len(rows[0]) > 1 and bracket != "[":
            raise self._error(
                children[0].children[1], "The , is out of place. Write a decimal point in numbers."
            )
        items = [self.value(item) for item in rows[0]]
        if len(items) > 1 or bracket == "[" and isinstance(items[0], list):
            return [item if isinstance(item, list) else self.term(item) for item in items]
        return sp.Abs(self.term(items[0])) if bracket in ("|", r"\lvert") else items[0]


def _only_group(row: Any) -> bool:
    return len(row.children) == 1 and _is(row.children[0], "group")


def _is_plain_fraction(node: Any) -> bool:
    groups = node.children[1:] if _is(node, "binary") and node.children[0].value == "frac" else []
    return bool(groups) and all(
        len(g.children) == 3 and _is(g.children[1].children[0], "number") for g in groups
    )


def _multiplied(factors: list[Any]) -> Any:
    if any(factor.is_Matrix for factor in factors) or sum(factor.is_Rational for factor in factors) > 3:
        total = functools.reduce(lambda a, b: short(a * b), factors)
        return total[0] if total.is_Matrix and total.shape == (1, 1) else total
    return sp.Mul(*factors)


def as_condition(value: Any) -> Any:
    relations = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
    if not isinstance(value, Chain) or not set(value.relations) <= set(relations):
        raise RefusedError("A condition compares with <, <=, > or >=.")
    return sp.And(*(relations[r](a, b) for r, a, b in zip(value.relations, value.members, value.members[1:])))
