"""Track and column names in lines of blank-separated words, where a name with blanks is quoted."""

from __future__ import annotations

import json
import re

_WORD = re.compile(r'\s*("(?:[^"\\]|\\.)*"|\S+)')


def as_word(name: str) -> str:
    """The name as it is, if it reads back so; else in double quotes."""
    is_plain = re.fullmatch(r'[^\s"#>]\S*', name) and name.isprintable()
    return name if is_plain else json.dumps(name, ensure_ascii=not name.isprintable())


def leading_names(line: str, count: int) -> tuple[list[str], str]:
    """Up to `count` names from the start of a line, and the rest. Raises ValueError for a broken quote."""
    names: list[str] = []
    while len(names) < count and (found := _WORD.match(line)):
        word, line = found[1], line[found.end() :]
        try:
            names.append(json.loads(word) if word.startswith('"') else word)
        except ValueError:
            raise ValueError(f'{word} is not a quoted name. Write it like "line 10".') from None
    return names, line.strip()
