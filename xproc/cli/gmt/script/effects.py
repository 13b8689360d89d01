"""What a shell command may change, as far as its words show."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import dropwhile, pairwise

from xproc.cli.gmt.script.reading import Command

ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)=(.*)", re.DOTALL)
TO_OUTPUT = re.compile(r"[1&]?>[>|]?")
_ANY_ASSIGNMENT = re.compile(r"([A-Za-z_]\w*)(?:\[.*\])?\+?=")


def variables_set(words: Sequence[str], is_in_block: bool) -> list[str]:
    match list(dropwhile(ASSIGNMENT.fullmatch, words)):
        case ["read" | "unset", *names] | ["printf", "-v", *names]:
            return names
        case ["let", *sums]:
            return re.findall(r"[A-Za-z_]\w*", " ".join(sums))
        case ["cd" | "pushd" | "popd", *_]:
            return ["PWD"]
        case ["shift", *_] | ["set", "--", *_]:
            return list("123456789")
        case ["set", word, *_] if word[0] not in "-+":
            return list("123456789")
        case [name, "in", *_] if is_in_block:
            return [name]
    return [found[1] for word in words if (found := _ANY_ASSIGNMENT.match(word))]


def operands(words: Sequence[str]) -> list[str]:
    return [word for word in words if word and not word.startswith("-")]


def is_recursive(words: Sequence[str]) -> bool:
    return any(re.fullmatch(r"-[a-z]*[rRa][a-z]*|--recursive", word) for word in words)


def targets(command: Command) -> list[str]:
    """What it writes, as far as the words show: redirections, GMT's -G and `= FILE`, and edits in place."""
    words = command.words
    files = [word for operator, word in command.redirections if TO_OUTPUT.fullmatch(operator)]
    files += [word[2:] for word in words if re.match("-G.", word) and "grdtrack" not in words[:2]]
    files += [word for before, word in pairwise(words) if before in ("=", "-o")]
    changes_last = words[:1] == ["tee"] or any(word.startswith("-i") for word in words if words[0] == "sed")
    return files + words[-1:] * changes_last
