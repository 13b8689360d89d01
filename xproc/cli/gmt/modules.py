"""Finding the Python module that stands for a GMT module."""

from __future__ import annotations

from importlib import import_module
from typing import Protocol, cast

from xproc.cli.gmt.draft import Draft
from xproc.cli.gmt.line import CommandLine
from xproc.cli.gmt.syntax import Syntax, refusal
from xproc.cli.gmt.translation import Translation
from xproc.errors import suggestion

_X2SYS = ("init", "binlist", "put", "get", "cross", "list", "report", "solve", "datalist", "merge")
NAMES = ("mgd77list", "grdfft", *(f"x2sys_{name}" for name in _X2SYS))


class Module(Protocol):
    SYNTAX: Syntax

    def translate(self, line: CommandLine, draft: Draft) -> Translation: ...


def module_named(name: str) -> Module:
    if name not in NAMES:
        raise refusal("xproc has no such GMT module", suggestion(name, NAMES, "modules"))
    return cast(Module, import_module(f"xproc.cli.gmt.{name.replace('_', '.')}"))


def note_layout(line: CommandLine, draft: Draft) -> None:
    """Say which options a job leaves out, because they concern only how GMT prints."""
    settings = (
        name for name in line.defaults.changed if name.startswith("FORMAT_") or name == "IO_COL_SEPARATOR"
    )
    flags = line.all("bo", ":", *module_named(line.module).SYNTAX.layout.split())
    if words := [*(option.word for option in flags), *settings]:
        draft.note(f"a job saves text with every digit, and has no key for {', '.join(words)}")


def summary(name: str) -> str:
    return (module_named(name).__doc__ or "").partition("\n")[0]


def usage(name: str) -> str:
    """The help text of one module."""
    syntax = module_named(name).SYNTAX
    rows = {f"-{letter}{flag.usage}": flag.meaning for letter, flag in syntax.table.items()}
    rows |= {"--NAME=value": "one of GMT's settings", "--as-job": "print the equivalent job, and run nothing"}
    width = max(map(len, rows))
    head = " ".join(filter(None, ["usage: xproc gmt", name, syntax.operands, "[flags]"]))
    return "\n".join([head, "", summary(name), "", *(f"  {a:<{width}}  {b}" for a, b in rows.items())])
