"""What the shell would make of a word: variables, quotes, globs, and a few commands that only print."""

from __future__ import annotations

import fnmatch
import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from xproc.cli.gmt.draft import Draft
from xproc.cli.gmt.script.reading import IN_DOUBLE_QUOTES, SUBSTITUTION, Pipeline, statements
from xproc.cli.gmt.syntax import refusal
from xproc.formats.text.files import read_text

_DOLLAR = rf"{SUBSTITUTION}|\$(?:[A-Za-z_]\w*|[0-9$?!#@*(])"
_UNQUOTED = re.compile(rf"""\\(.)|'([^']*)'|"({IN_DOUBLE_QUOTES})"|({_DOLLAR})|(.)""", re.DOTALL)
_QUOTED = re.compile(rf"""\\([$`"\\\n])|({_DOLLAR})""")
_PARAMETER = re.compile(r"(\w+)(?:(:?-|%%?|##?)(.*))?", re.DOTALL)
_LONGEST = 1_000_000


@dataclass
class Shell:
    """The variables of a script. The draft holds those that are exported, and the working directory."""

    draft: Draft
    variables: dict[str, str]
    unknown: set[str] = field(default_factory=set)
    """Those that a line which was not translated may have set."""

    def words(self, typed: Sequence[str]) -> list[str]:
        return [word for raw in typed for word in self._fields(raw)]

    def text(self, raw: str) -> str:
        """One word, neither split nor globbed, as in an assignment."""
        return "".join(text for text, _ in self._pieces(raw))

    def quoted(self, text: str) -> str:
        """The inside of double quotes, or a here-document."""
        return _QUOTED.sub(lambda found: self._value(found[2]) if found[2] else found[1].strip("\n"), text)

    def printed(self, words: Sequence[str]) -> str | None:
        """What a command prints, if it is one that can be followed without running it."""
        match words:
            case ["echo", *rest] if not any(word in ("-e", "-n") for word in rest[:1]):
                return " ".join(rest) + "\n"
            case ["pwd"]:
                return f"{self.draft.directory}\n"
            case ["cat", *files] if files:
                return "".join(map(self.content, files))
            case ["ls", "-1", *files] | ["ls", *files] if files and all(map(self.draft.has_file, files)):
                return "".join(f"{file}\n" for file in sorted(files))
            case ["ls", "-1", folder] | ["ls", folder] if self.draft.located(folder).is_dir():
                files = self._matches(str(Path(glob.escape(folder), "*")))
                return "".join(f"{Path(file).name}\n" for file in files)
            case ["basename", path] | ["basename", path, _]:
                return PurePosixPath(path).name.removesuffix("".join(words[2:])) + "\n"
            case ["dirname", path]:
                return f"{PurePosixPath(path).parent}\n"
        return None

    def content(self, file: str) -> str:
        return self.draft.parsed(file, read_text)

    def _pieces(self, raw: str) -> Iterator[tuple[str, str]]:
        """Each piece of a word, and whether it is "quoted", "plain" or "expanded"."""
        if re.match(r"~(/|$)", raw):
            yield self._value("$HOME"), "quoted"
            raw = raw[1:]
        for found in _UNQUOTED.finditer(raw):
            escaped, single, double, dollar, plain = found.groups()
            if plain == "$" and raw.startswith("'", found.end()):
                raise refusal(f"the escapes in {raw} are not expanded")
            if dollar or plain:
                yield (self._value(dollar), "expanded") if dollar else (plain, "plain")
            elif escaped != "\n":
                yield escaped or single or self.quoted(double or ""), "quoted"

    def _fields(self, raw: str) -> Iterator[str]:
        if re.search(r"(?<![$\\])\{[^{}'\"]*(,|\.\.)[^{}'\"]*\}", raw):
            raise refusal(f"the braces in {raw} are not expanded", "Write the words out.")
        fields: list[list[tuple[str, str]]] = [[]]
        for text, kind in self._pieces(raw):
            first, *others = re.split(r"\s+", text) if kind == "expanded" else [text]
            fields[-1] += [(first, kind)] if first or kind == "quoted" else []
            fields += [[(other, kind)] if other else [] for other in others]
        for pieces in filter(None, fields):
            word = "".join(text for text, _ in pieces)
            pattern = "".join(glob.escape(text) if kind == "quoted" else text for text, kind in pieces)
            yield from (self._matches(pattern) if pattern != glob.escape(word) else []) or [word]

    def _matches(self, pattern: str) -> list[str]:
        """Files that exist and that the script has not removed, and those that it has written so far."""
        draft = self.draft
        lead = "./" * pattern.startswith("./")
        written = (
            str(path) if Path(pattern).is_absolute() else lead + os.path.relpath(path, draft.directory)
            for path in (*draft.products, *draft.texts, *draft.foreign)
        )
        alike = [name for name in written if name.count("/") == pattern.count("/")]
        present = glob.glob(pattern, root_dir=draft.directory)  # noqa: PTH207
        kept = (name for name in present if not draft.is_removed(draft.located(name)))
        return sorted({*kept, *fnmatch.filter(alike, pattern)})

    def _value(self, typed: str) -> str:
        if typed.startswith(("`", "$(")):
            value = self._substituted(typed)
        elif found := _PARAMETER.fullmatch(typed[2:-1] if typed.startswith("${") else typed[1:]):
            value = self._parameter(found[1], found[2] or "", found[3] or "")
        else:
            raise refusal(f"{typed} is not known without running the script")
        if len(value) > _LONGEST:
            raise refusal(f"{typed} is too long")
        return value

    def _substituted(self, typed: str) -> str:
        match statements(typed[1:-1].removeprefix("("), ""):
            case [Pipeline(commands=[command])] if not command.redirections:
                if (text := self.printed(self.words(command.words))) is not None:
                    return text.rstrip("\n")
        raise refusal(f"{typed} is not known without running it")

    def _parameter(self, name: str, operator: str, word: str) -> str:
        if name in self.unknown:
            raise refusal(f"${name} is set by a line that was not translated")
        value = self.variables.get(name)
        if operator.endswith("-") and (value is None or (operator == ":-" and not value)):
            return self.text(word)
        if value is None:
            raise refusal(f"${name} is not set")
        if not operator or operator.endswith("-"):
            return value
        pattern, sizes = self.text(word), range(len(value) + 1)
        for size in reversed(sizes) if len(operator) == 2 else sizes:
            cut = size if operator[0] == "#" else len(value) - size
            dropped, kept = (value[:cut], value[cut:])[:: 1 if operator[0] == "#" else -1]
            if fnmatch.fnmatchcase(dropped, pattern):
                return kept
        return value
