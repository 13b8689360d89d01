"""Following a script from statement to statement, and adding each GMT command to one draft."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path, PurePosixPath

from xproc.cli.gmt.defaults import Defaults, configured
from xproc.cli.gmt.draft import Draft, Product
from xproc.cli.gmt.line import CommandLine
from xproc.cli.gmt.modules import NAMES, module_named, note_layout
from xproc.cli.gmt.script.effects import ASSIGNMENT, TO_OUTPUT, is_recursive, operands, targets, variables_set
from xproc.cli.gmt.script.expanding import Shell
from xproc.cli.gmt.script.reading import Block, Command, Pipeline, Statement, statements
from xproc.cli.gmt.syntax import refusal
from xproc.errors import Fault, JobError, XprocError

_HARMLESS_OPTIONS = re.compile(
    r"(?:[-+][euxvE]*(?:o (?:pipefail|errexit|nounset|xtrace|verbose))?(?<![-+]) )*"
)
_HOMES = ("X2SYS_HOME", "MGD77_HOME")
_MOST_COMMANDS = 5000

Place = tuple[int, ...]
"""Tells each command from all others: its position in the script, and the turn of each loop around it."""


@dataclass(frozen=True)
class File:
    """A file that is piped or redirected in."""

    name: str


Stream = Product | File | str | None
"""What a command prints: a step's result, a file, plain text, or nothing that is known."""


@dataclass
class Follower:
    shell: Shell
    ruled_out: Mapping[Place, str]
    """Commands whose entries are known to have faults, with the first of them."""
    left_out: dict[tuple[int, int], str] = field(default_factory=dict)
    """Why lines were not translated, by the first and the last of them."""
    notes: list[tuple[int, str]] = field(default_factory=list)
    makers: dict[tuple[str, str], Place] = field(default_factory=dict)
    """The command that added each entry."""
    _settings: dict[Path, Defaults] = field(default_factory=dict)
    _folders: set[Path] = field(default_factory=set)
    """Those that the script has made."""
    _commands: int = 0
    _has_ended: bool = False

    @property
    def draft(self) -> Draft:
        return self.shell.draft

    def follow(self, body: Sequence[Statement], around: Place = ()) -> None:
        succeeded = True
        for number, statement in enumerate(body):
            if self._has_ended:
                return
            if statement.after == "||" or (statement.after and not succeeded):
                if not _only_exits(statement):
                    self._leave_out(statement, "whether it runs depends on the command before it")
            elif isinstance(statement, Block):
                succeeded = self._loop(statement, (*around, number))
            elif statement.ends_block:
                self._leave_out(statement, "what a block prints cannot be followed")
                succeeded = False
            else:
                succeeded = self._pipeline(statement, (*around, number))

    def _loop(self, block: Block, place: Place) -> bool:
        try:
            name, values = self._turns(block)
        except XprocError as error:
            self._leave_out(block, str(error))
            return False
        for turn, value in enumerate(values):
            self._assign(name, value)
            self.follow(block.body[1:], (*place, turn))
        return True

    def _turns(self, block: Block) -> tuple[str, list[str]]:
        leaves = any(command.words[:1] in (["break"], ["continue"]) for command in block.commands())
        match block.keyword, block.body:
            case "for", [Pipeline(commands=[Command(words=[name, "in", *words])]), *_] if not leaves:
                return name, self.shell.words(words)
        raise refusal("a job has no conditions or functions, and only a plain `for` loop is unrolled")

    def _pipeline(self, pipeline: Pipeline, place: Place) -> bool:
        stream: Stream = None
        for number, command in enumerate(pipeline.commands):
            if (count := self._commands) > _MOST_COMMANDS:
                self._has_ended = True
                self.left_out[pipeline.line, pipeline.line] = (
                    f"the import stops here, after {count:,} commands"
                )
                return False
            self._commands += 1
            before = self._state()
            try:
                if (*place, number) in self.ruled_out:
                    raise refusal(self.ruled_out[*place, number])
                printed = self._command(command, stream)
            except XprocError as error:
                vars(self.draft).update(before)
                self._keep(stream)
                self._leave_out(Pipeline(pipeline.line, "", pipeline.commands[number:]), str(error))
                return False
            self.makers |= {
                entry: (*place, number) for entry in self.draft.entries if entry not in self.makers
            }
            self.notes += [(pipeline.line, note) for note in self.draft.notes]
            stream, self.draft.notes = printed, []
        self._keep(stream)
        return True

    def _state(self) -> dict[str, object]:
        """What a command may change, to put back if it turns out not to translate."""
        names = "entries products texts foreign removed memory saved deliveries notes environment"
        return copy.deepcopy({name: getattr(self.draft, name) for name in names.split()})

    def _keep(self, stream: Stream) -> None:
        """A result that goes to the terminal, or to a program that a job lacks, is saved instead."""
        if isinstance(stream, Product):
            self.draft.keep(stream)

    def _command(self, command: Command, stream: Stream) -> Stream:
        assignments = list(takewhile(bool, map(ASSIGNMENT.fullmatch, command.words)))
        if command == Command():
            raise refusal("what is piped into a block cannot be followed")
        if (typed := command.words[len(assignments) :])[:1] == ["export"] or (assignments and not typed):
            if command.redirections:
                raise refusal("an assignment with a redirection is not supported")
            self._assign_all(command.words)
            return None
        target, appends = None, False
        for operator, word in command.redirections:
            if TO_OUTPUT.fullmatch(operator):
                target, appends = self.shell.text(word), operator.endswith(">>")
            elif operator in ("<", "<<", "<<'"):
                stream = self._input(operator, word)
            elif not operator.startswith("2") and operator != ">&":
                raise refusal(f'the redirection "{operator}" is not supported')
        exported = dict(self.draft.environment)
        self.draft.environment |= {found[1]: self.shell.text(found[2]) for found in assignments if found}
        printed = self._run(self.shell.words(typed), stream)
        self.draft.environment = exported
        if target is None:
            return printed
        self._write(printed, target, appends)
        return None

    def _input(self, operator: str, word: str) -> Stream:
        if operator == "<":
            return File(self.shell.text(word))
        return self.shell.quoted(word) if operator == "<<" else word

    def _assign_all(self, words: Sequence[str]) -> None:
        for word in words[words[0] == "export" :]:
            if found := ASSIGNMENT.fullmatch(word):
                self._assign(found[1], self.shell.text(found[2]))
            if words[0] == "export" and (name := word.partition("=")[0]) in self.shell.variables:
                self.draft.environment[name] = self.shell.variables[name]

    def _assign(self, name: str, value: str) -> None:
        if name == "IFS":
            raise refusal("words are split only at blanks")
        self.shell.variables[name] = value
        self.shell.unknown.discard(name)
        if name in self.draft.environment:
            self.draft.environment[name] = value

    def _run(self, words: list[str], stream: Stream) -> Stream:
        """Do to the draft what a command would do to the world, and give what it prints."""
        match _without_prefix(words):
            case [module, *arguments] if module in NAMES:
                if "PWD" in self.shell.unknown:
                    raise refusal("the working directory is set by a line that was not translated")
                return self._translate(module, arguments, stream)
            case ["gmtset", *arguments]:
                self._set(arguments)
            case ["cd", folder] if folder != "-" and (folder[:1] == "/" or "PWD" not in self.shell.unknown):
                self.draft.directory = self.draft.located(folder)
                self._assign("PWD", str(self.draft.directory))
            case ["cat"]:
                return stream
            case ["cat", file] if not file.startswith("-"):
                return File(file)
            case ["tee", file] if stream is not None:
                self._write(stream, file, appends=False)
                return stream
            case ["mkdir", *folders]:
                self._folders.update(map(self.draft.located, folders))
            case ["cp" | "mv" as name, *rest] if len(files := operands(rest)) > 1 and not is_recursive(rest):
                for source in files[:-1]:
                    self._copy(source, self._destination(source, files[-1]), moves=name == "mv")
            case ["rm", *rest]:
                for path in map(self.draft.located, operands(rest)):
                    if is_recursive(rest) or not self._is_folder(path):
                        self._remove(path)
            case ["exit", *_]:
                self._has_ended = True
            case ["set", *rest]:
                if not _HARMLESS_OPTIONS.fullmatch("".join(f"{word} " for word in rest)):
                    raise refusal("only the options of `set` that change no word are supported")
            case [name, *_] if name not in (":", "true"):
                if (text := self.shell.printed(words)) is None:
                    raise refusal(
                        f"xproc has nothing that stands for {' '.join(words[: 1 + (words[0] == 'gmt')])}"
                    )
                return text
        return None

    def _translate(self, name: str, words: list[str], stream: Stream) -> Product | None:
        def standard_input() -> Product | str:
            if isinstance(stream, File):
                return self.draft.source(stream.name)
            if not isinstance(stream, Product):
                raise refusal("its standard input is neither a file nor the result of a translated command")
            return stream

        module, self.draft.standard_input = module_named(name), standard_input
        line = CommandLine.read(name, words, module.SYNTAX, self._defaults())
        translation = module.translate(line, self.draft)
        if translation.step is None:
            return None
        note_layout(line, self.draft)
        return Product(translation.step, name, translation.details, translation.key)

    def _defaults(self) -> Defaults:
        return self._settings.get(self.draft.directory) or configured(self.draft)

    def _set(self, words: list[str]) -> None:
        """`gmt set NAME value` or `NAME = value`, which holds in the working directory."""
        parts, defaults = [part for word in words for part in word.split("=", 1) if part], self._defaults()
        if len(parts) % 2:
            raise refusal("gmt set needs names and values in pairs")
        faults: list[Fault] = []
        for name, value in zip(parts[::2], parts[1::2], strict=True):
            try:
                self._settings[self.draft.directory] = defaults = defaults.updated(name, value)
            except JobError as error:
                faults += error.faults
        if faults:
            raise JobError(faults[:1])

    def _write(self, printed: Stream, file: str, appends: bool) -> None:
        draft, path = self.draft, self.draft.located(file)
        if file == os.devnull:
            return
        if isinstance(printed, File):
            printed = draft.products.get(draft.located(printed.name)) or self.shell.content(printed.name)
        appends = appends and draft.has_file(file) and draft.texts.get(path) != ""
        if appends and isinstance(printed, Product) and (earlier := self._other_columns(path, printed)):
            printed = replace(printed, follows=earlier)
        elif appends and (isinstance(printed, Product) or path in draft.products):
            raise refusal("a job cannot append to a file", "Write each result to a file of its own.")
        if isinstance(printed, Product):
            draft.save(printed, file)
        else:
            text = (self.shell.content(file) if appends else "") + (printed or "")
            draft.overwrite(path)
            draft.texts[path] = text

    def _other_columns(self, path: Path, table: Product) -> tuple[str, ...]:
        """The steps of a correction table, if one for a further column can simply be applied after them."""
        earlier = self.draft.products.get(path)
        if not earlier or {earlier.module, table.module} != {"x2sys_solve"}:
            return ()
        steps = (*earlier.follows, earlier.step)
        columns = [self.draft.entries["steps", step]["column"] for step in (table.step, *steps)]
        return () if columns[0] in columns[1:] else steps

    def _is_folder(self, path: Path) -> bool:
        return path in self._folders or (os.path.isdir(path) and not self.draft.is_removed(path))  # noqa: PTH112

    def _destination(self, source: str, target: str) -> Path:
        path = self.draft.located(target)
        return path / Path(source).name if target.endswith("/") or self._is_folder(path) else path

    def _copy(self, source: str, target: Path, moves: bool) -> None:
        draft, path = self.draft, self.draft.located(source)
        if path == target:
            return
        if product := draft.products.get(path):
            name = draft.deliveries[path]
            if moves:
                draft.withdraw(draft.deliveries.pop(path))
            draft.save(product, target, ".txt" if name.endswith(".txt") else ".nc")
        elif path in draft.texts:
            self._write(draft.texts[path], str(target), appends=False)
        else:
            raise refusal(f'"{source}" is not written by a translated line, and a job copies no files')
        if moves:
            self._remove(path)

    def _remove(self, path: Path) -> None:
        draft = self.draft
        for file in (*draft.products, *draft.texts, *draft.foreign):
            if file.is_relative_to(path):
                draft.forget(file)
        draft.removed.add(path)
        for folder in [folder for folder in self._settings if (folder / "gmt.conf").is_relative_to(path)]:
            del self._settings[folder]

    def _leave_out(self, statement: Statement, why: str) -> None:
        """List the lines, and stop trusting the variables and files that they may have changed."""
        is_block = isinstance(statement, Block)
        is_subshell = isinstance(statement, Block) and statement.keyword == "("
        last = statement.last_line if isinstance(statement, Block) else statement.line
        self.left_out.setdefault((statement.line, last), why)
        for command in statement.commands() if isinstance(statement, Block) else statement.commands:
            for name in () if is_subshell else self._variables_set(command, is_block):
                self.shell.unknown.add(name)
                if name in _HOMES:
                    self.draft.environment[name] = ""
            for path in self._files_written(command):
                self.draft.overwrite(path)
                self.draft.foreign.add(path)

    def _variables_set(self, command: Command, is_in_block: bool) -> list[str]:
        """A file that is sourced counts too, if it can be read."""
        names = variables_set(command.words, is_in_block)
        if command.words[:1] in (["."], ["source"]) and command.words[1:]:
            with suppress(XprocError):
                text = self.shell.content(file := self.shell.text(command.words[1]))
                for inner in Block(0, "", "", statements(text, file)).commands():
                    names += variables_set(inner.words, is_in_block=True)
        return names

    def _files_written(self, command: Command) -> list[Path]:
        paths = []
        for typed in targets(command):
            with suppress(XprocError):
                paths.append(self.draft.located(self.shell.text(typed)))
        if command.words[:1] in (["cp"], ["mv"]):
            with suppress(XprocError):
                files = operands(self.shell.words(command.words[1:]))
                paths += [self._destination(source, files[-1]) for source in files[:-1]]
        return paths


def _without_prefix(words: list[str]) -> list[str]:
    """A command's words from the name of the GMT module on, if it is one."""
    names = [PurePosixPath(word).name for word in words[:2]]
    rest = words[2:] if names == ["xproc", "gmt"] else words[1:] if names[:1] == ["gmt"] else None
    if rest and rest[0] in ("set", "gmtset"):
        return ["gmtset", *rest[1:]]
    return rest if rest and rest[0] in NAMES else words


def _only_exits(statement: Statement) -> bool:
    return isinstance(statement, Pipeline) and statement.commands[0].words[:1] == ["exit"]
