"""The statements of a POSIX shell script. Words stay as typed, with their quotes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from xproc.errors import Fault, JobError

SUBSTITUTION = r"`[^`]*+`|\$\((?:[^()]|\((?:[^()]|\([^()]*+\))*+\))*+\)|\$\{[^}]*+\}"
IN_DOUBLE_QUOTES = rf'(?:\\.|{SUBSTITUTION}|[^"\\])*+'

_TOKEN = re.compile(
    rf"""(?P<blank>(?:[^\S\n]|\\\n)++|\#[^\n]*+)
    |(?P<redirection>[0-9]?(?:<<<|<<-?|[<>]&|>>|>\|?|<)|&>>?)
    |(?P<operator>&&|\|\||[\n;&|()])
    |(?P<word>(?:\\.|'[^']*+'|"{IN_DOUBLE_QUOTES}"|{SUBSTITUTION}|[^\s|&;<>()'"`\\])++)""",
    re.VERBOSE | re.DOTALL,
)
_CLOSERS = {"if": "fi", "case": "esac", "{": "}", "(": ")"} | dict.fromkeys(("for", "while", "until"), "done")
_JOINERS = ("then", "else", "elif", "do")
_DEEPEST = 50


@dataclass
class Command:
    words: list[str] = field(default_factory=list)
    redirections: list[tuple[str, str]] = field(default_factory=list)
    """Each operator with its word. For a here-document, "<<" with its text, or "<<'" if it is literal."""


@dataclass
class Pipeline:
    line: int
    after: str
    """What joins it to the statement before: "&&", "||" or nothing."""
    commands: list[Command] = field(default_factory=lambda: [Command()])
    ends_block: bool = False
    """Whether it is the redirection or the pipe after a block, as in `done > file`."""


@dataclass
class Block:
    """A loop, a condition or a group. The first statement of a `for` is "NAME in WORDS"."""

    line: int
    after: str
    keyword: str
    body: list[Statement] = field(default_factory=list)
    last_line: int = 0

    def commands(self) -> Iterator[Command]:
        for statement in self.body:
            yield from statement.commands() if isinstance(statement, Block) else statement.commands


Statement = Pipeline | Block


def statements(text: str, file: str) -> list[Statement]:
    """Raises `JobError` for a quote or a block that is never closed."""
    return _Reader(text.replace("\r\n", "\n") + "\n", file).read()


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file, self._position, self._line = text, file, 0, 1
        self._open = [Block(0, "", "")]
        self._pipeline: Pipeline | None = None
        self._after, self._has_closed = "", False
        self._documents: list[tuple[Command, str, str]] = []

    def read(self) -> list[Statement]:
        while self._position < len(self._text):
            line = self._line
            kind, token = self._token()
            if kind == "operator":
                self._operator(token, line)
            elif kind == "redirection":
                self._redirection(token, line)
            elif kind == "word" and not self._keyword(token, line):
                self._command(line).words.append(token)
        if len(self._open) > 1:
            block = self._open[-1]
            raise self._fault(f'this "{block.keyword}" has no "{_CLOSERS[block.keyword]}"', block.line)
        return self._open[0].body

    def _fault(self, cause: str, line: int) -> JobError:
        return JobError([Fault(cause, self._file, line, fix="Check the script with `sh -n`.")])

    def _token(self) -> tuple[str, str]:
        if not (found := _TOKEN.match(self._text, self._position)):
            raise self._fault("a quote or a bracket is never closed", self._line)
        self._advance(found.end())
        return str(found.lastgroup), found[0]

    def _advance(self, position: int) -> None:
        self._line += self._text.count("\n", self._position, position)
        self._position = position

    def _command(self, line: int) -> Command:
        if self._pipeline is None:
            self._pipeline, self._after = Pipeline(line, self._after, ends_block=self._has_closed), ""
            self._open[-1].body.append(self._pipeline)
        return self._pipeline.commands[-1]

    @property
    def _is_at_start(self) -> bool:
        return self._pipeline is None or self._pipeline.commands[-1] == Command()

    def _keyword(self, word: str, line: int) -> bool:
        if not self._is_at_start:
            return False
        if word in _CLOSERS:
            if len(self._open) > _DEEPEST:
                raise self._fault("blocks are nested too deeply", line)
            self._open[-1].body.append(block := Block(line, self._after, word))
            self._open.append(block)
        elif word == _CLOSERS.get(self._open[-1].keyword):
            self._open.pop().last_line, self._has_closed = line, True
        elif word not in _JOINERS:
            return False
        self._pipeline, self._after = None, ""
        return True

    def _operator(self, token: str, line: int) -> None:
        if token == "|":
            self._command(line)
            assert self._pipeline
            self._pipeline.commands.append(Command())
            return
        self._has_closed = False
        if token != "\n" or not self._is_at_start:  # A pipe goes on over the end of a line.
            self._pipeline = None
        if token in ("&&", "||"):
            self._after = token
        elif token in "()":
            self._keyword(token, line)
        elif token == "\n":
            self._read_documents(line)

    def _redirection(self, operator: str, line: int) -> None:
        kind, word = self._token()
        kind, word = self._token() if kind == "blank" else (kind, word)
        if word == "(":
            self._command(line).redirections.append(("<(", ""))
            self._operator(word, line)
        elif kind != "word":
            raise self._fault(f'nothing follows "{operator}"', line)
        elif operator in ("<<", "<<-"):
            self._documents.append((self._command(line), operator, word))
        else:
            self._command(line).redirections.append((operator, word))

    def _read_documents(self, line: int) -> None:
        for command, operator, word in self._documents:
            end, indent = re.sub(r"""['"\\]""", "", word), r"\t*" * (operator == "<<-")
            if not (
                found := re.compile(rf"(?m)^{indent}{re.escape(end)}\n").search(self._text, self._position)
            ):
                raise self._fault(f'no line "{end}" ends this here-document', line)
            text = re.sub(f"(?m)^{indent}", "", self._text[self._position : found.start()])
            command.redirections.append(("<<" if end == word else "<<'", text))
            self._advance(found.end())
        self._documents = []
