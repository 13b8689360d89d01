"""The line of each key in a TOML text, which tomli does not keep."""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property

import tomli

from xproc.errors import Fault
from xproc.settings import Key

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|\#[^\n]*|[\[\]{},=.\n]'''
    r"""|[^\s\[\]{},=.\#"']+""",
    re.DOTALL,
)


class KeyLines:
    """Turns keys into faults with line numbers. The text must be valid TOML."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self.text = file, text

    def fault(self, key: Key, cause: str, fix: str = "") -> Fault:
        """A fault at `key`, or at the nearest table around it if the key itself is absent."""
        nearest = (self._lines.get(key[:length]) for length in range(len(key), 0, -1))
        dotted = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
        return Fault(cause, self.file, next(filter(None, nearest), 1), dotted.removeprefix("."), fix)

    @cached_property
    def _lines(self) -> dict[Key, int]:
        return _Scanner(self.text).scan()


class _Scanner:
    def __init__(self, text: str) -> None:
        self.tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self.tokens.append((token, line))
            line += token.count("\n")
        self.tokens.reverse()
        self.lines: dict[Key, int] = {}

    def scan(self) -> dict[Key, int]:
        table: Key = ()
        repeats: Counter[Key] = Counter()
        while self.tokens:
            if self._take("\n"):
                continue
            if not self._take("["):
                self._value(self._key(table))
                continue
            line, is_list = self.tokens[-1][1], self._take("[")
            *parents, last = self._parts()
            table = ()
            for part in parents:
                table = (*table, part)
                table = (*table, repeats[table] - 1) if repeats[table] else table
            table = (*table, last)
            if is_list:
                repeats[table] += 1
                table = (*table, repeats[table] - 1)
            self._note(table, line)
            while self._take("]"):
                pass
        return self.lines

    def _take(self, token: str) -> bool:
        return self.tokens[-1][0] == token and bool(self.tokens.pop())

    def _note(self, key: Key, line: int) -> None:
        for length in range(1, len(key) + 1):
            self.lines.setdefault(key[:length], line)

    def _parts(self) -> list[str]:
        parts: list[str] = []
        while not parts or self._take("."):
            word = self.tokens.pop()[0]
            parts.append(tomli.loads(f"k = {word}")["k"] if word[0] in "\"'" else word)
        return parts

    def _key(self, table: Key) -> Key:
        key = (*table, *self._parts())
        self._take("=")
        return key

    def _value(self, key: Key) -> None:
        self._note(key, self.tokens[-1][1])
        closer = "]" if self._take("[") else "}" if self._take("{") else None
        if closer is None:
            while self.tokens[-1][0] not in (",", "]", "}", "\n"):
                self.tokens.pop()
            return
        position = 0
        while not self._take(closer):
            if not (self._take(",") or self._take("\n")):
                self._value((*key, position) if closer == "]" else self._key(key))
                position += 1
