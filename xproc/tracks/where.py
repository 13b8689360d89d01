"""Conditions on records, such as "depth > 3000 and not (vel > 8 or faa is missing)".

They are parsed into postfix order and worked out on a stack: nothing recurses, or is run as code.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from xproc import limits
from xproc.arrays import Mask
from xproc.tracks.columns import TIMES, Columns
from xproc.tracks.track import has_value

_TOKEN = re.compile(
    r"""(?P<number>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.]))
    |(?P<word>[^\W\d]\w*)|`(?P<column>[^`]+)`|(?P<text>'[^']*'|"[^"]*")|(?P<sign><=|>=|==|!=|&&|[<>=&(),])
    |(?P<other>\S)""",
    re.VERBOSE,
)
_KEYWORDS = ("and", "or", "not", "is", "in", "missing")
_BINDING = {"(": 0, "or": 1, "and": 2, "not": 3}


def _share_a_bit(left: Any, right: Any) -> Any:
    with np.errstate(invalid="ignore"):
        return np.rint(left).astype(np.int64) & np.rint(right).astype(np.int64) != 0


_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "==": operator.eq,
    "=": operator.eq, "!=": operator.ne, "&": _share_a_bit,
}  # fmt: skip


class Token(NamedTuple):
    """`kind` is "column", "number", "text", "other", "end", or a keyword or sign itself."""

    kind: str
    value: Any
    position: int
    """Of its first character, from 1."""

    def fault(self, cause: str) -> ValueError:
        return ValueError(f"at character {self.position}, {cause}")

    def unexpected(self, wanted: str) -> ValueError:
        return self.fault(
            f"expected {wanted} but found " + ("the end" if self.kind == "end" else f'"{self.value}"')
        )


class Test(NamedTuple):
    """A comparison, or "missing" with the same operand twice."""

    relation: str
    left: Token
    right: Token

    def require_alike(self, is_text: Callable[[str], bool | None]) -> None:
        """Raise ValueError if text meets a number. `is_text` gives None for an unknown column."""
        sides = [
            is_text(o.value) if o.kind == "column" else o.kind == "text" for o in (self.left, self.right)
        ]
        if self.relation == "&" and True in sides:
            raise self.left.fault("the bit test & needs numbers, not text")
        if True in sides and False in sides:
            raise self.left.fault("text is compared with a number. Put text in quotes, and numbers in none.")

    def passed(self, columns: Columns) -> Mask:
        operands = (self.left, self.right)
        if any(o.kind == "column" and o.value not in columns for o in operands):
            return np.full(len(columns.track), self.relation == "missing")
        left, right = (columns[o.value] if o.kind == "column" else np.array(o.value) for o in operands)
        if self.relation == "missing":
            return ~has_value(left)
        self.require_alike(lambda name: columns[name].dtype.kind == "U")
        known = [has_value(side) | (side.ndim == 0) for side in (left, right)]
        return np.asarray(_COMPARISONS[self.relation](left, right) & known[0] & known[1])


@dataclass(frozen=True)
class Condition:
    """Tests and the words "and", "or" and "not", in postfix order. A missing value fails every comparison."""

    program: tuple[Test | str, ...]

    @property
    def tests(self) -> list[Test]:
        return [item for item in self.program if isinstance(item, Test)]

    @property
    def columns(self) -> list[Token]:
        return [side for test in self.tests for side in (test.left, test.right) if side.kind == "column"]

    def passed(self, columns: Columns) -> Mask:
        """Which records meet the condition. Raises ValueError if text is compared with a number."""
        stack: list[Mask] = []
        for item in self.program:
            if isinstance(item, Test):
                stack.append(item.passed(columns))
            elif item == "not":
                stack.append(~stack.pop())
            else:
                stack.append(stack.pop() & stack.pop() if item == "and" else stack.pop() | stack.pop())
        return stack[0]


def parse_condition(text: str) -> Condition:
    """Raises ValueError with the place of a fault, or XprocError for nesting beyond the limit."""
    return Condition(tuple(_Parser(text).program()))


def _tokens(text: str) -> Iterator[Token]:
    for found in _TOKEN.finditer(text):
        kind, position = str(found.lastgroup), found.start() + 1
        value = found[kind]
        if kind == "sign" or (kind == "word" and value.lower() in _KEYWORDS):
            yield Token(value.lower(), value, position)
        elif kind == "word" and value.lower() == "nan":
            raise Token(kind, value, position).fault(
                'NaN equals nothing. Write "is missing" or "is not missing".'
            )
        elif kind == "other" and value in "'\"`":
            raise Token(kind, value, position).fault("this quote is never closed")
        else:
            value = float(value) if kind == "number" else value[1:-1] if kind == "text" else value
            yield Token("column" if kind == "word" else kind, value, position)
    yield Token("end", "", len(text) + 1)


class _Parser:
    """Dijkstra's shunting yard."""

    def __init__(self, text: str) -> None:
        self._ahead = list(_tokens(text))[::-1]

    def _take(self, *kinds: str) -> Token | None:
        return self._ahead.pop() if self._ahead[-1].kind in kinds else None

    def _need(self, wanted: str, *kinds: str) -> Token:
        if token := self._take(*kinds):
            return token
        raise self._ahead[-1].unexpected(wanted)

    def program(self) -> Iterator[Test | str]:
        waiting: list[Token] = []
        depth = 0
        while True:
            while opener := self._take("(", "not"):
                waiting.append(opener)
                depth += 1
                limits.enforce("expression_depth", depth, f"at character {opener.position}, the nesting")
            yield from self._test()
            while True:
                token = self._need('"and" or "or"', "and", "or", ")", "end")
                while waiting and _BINDING[waiting[-1].kind] >= _BINDING.get(token.kind, 1):
                    depth -= waiting[-1].kind == "not"
                    yield waiting.pop().kind
                if token.kind != ")":
                    break
                if not waiting:
                    raise token.fault("this bracket was never opened")
                waiting.pop()
                depth -= 1
            if token.kind == "end":
                if waiting:
                    raise waiting[-1].fault("this bracket is never closed")
                return
            waiting.append(token)

    def _operand(self) -> Token:
        return self._need("a column, a number or text in quotes", "column", "number", "text")

    def _test(self) -> Iterator[Test | str]:
        left = self._operand()
        if self._take("is"):
            negated = self._take("not")
            self._need('"missing"', "missing")
            yield _test("missing", left, left)
        elif (negated := self._take("not")) or self._ahead[-1].kind == "in":
            self._need('"in"', "in")
            yield from self._members(left, *(("!=", "and") if negated else ("==", "or")))
            return
        else:
            relation = self._need('a comparison such as ">", "==", "in" or "is missing"', *_COMPARISONS)
            yield _test(relation.kind, left, right := self._operand())
            while relation.kind != "&" and (further := self._take("<", "<=", ">", ">=")):
                yield _test(further.kind, right, right := self._operand())
                yield "and"
        if negated:
            yield "not"

    def _members(self, left: Token, relation: str, joint: str) -> Iterator[Test | str]:
        self._need('"("', "(")
        yield _test(relation, left, self._operand())
        while self._need('"," or ")"', ",", ")").kind == ",":
            yield _test(relation, left, self._operand())
            yield joint


def _test(relation: str, left: Token, right: Token) -> Test:
    names = [side.value for side in (left, right) if side.kind == "column"]
    if not names:
        raise left.fault("this test names no column")
    return Test(relation, *map(_as_time, (left, right))) if names[0] in TIMES else Test(relation, left, right)


def _as_time(token: Token) -> Token:
    if token.kind != "text":
        return token
    try:
        moment = datetime.fromisoformat(token.value)
    except ValueError:
        raise token.fault(f"'{token.value}' is not a time. Write it like '1982-08-13T01:09:00'.") from None
    return Token("number", moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), token.position)
