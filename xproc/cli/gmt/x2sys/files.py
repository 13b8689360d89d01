"""What one x2sys module reads from another: the heads of its files, crossovers and corrections."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from xproc.cli.gmt.correction_tables import corrections_named
from xproc.cli.gmt.draft import Draft, Keys, Product
from xproc.cli.gmt.line import CommandLine
from xproc.cli.gmt.syntax import Flag, refusal
from xproc.cli.gmt.x2sys.system import TAG, System, tag_entry
from xproc.cli.gmt.x2sys.tracks import listed_names
from xproc.errors import XprocError
from xproc.formats.text.files import read_utf8

KINDS = {"e": "external", "i": "internal"}
CORRECTING = {
    "I": Flag("list", "leave out the tracks in this list"),
    "L": Flag("[table]", "subtract these corrections; by default those of TAG_corrections.txt"),
}
CHOOSING = TAG | CORRECTING | {"C": Flag("column", "the data column")}

_HEAD_BYTES = 1 << 20
_LONGEST_COMMAND = 2000  # GMT reads lines of up to 4,096 bytes.


@dataclass(frozen=True)
class Head:
    """The start of a text file; empty if there is no such file."""

    comments: tuple[str, ...] = ()
    """Without their `#`."""
    first_row: str = ""

    @classmethod
    def of(cls, path: Path) -> Head:
        if not path.is_file():
            return cls()
        text = read_utf8(path)[:_HEAD_BYTES].decode(errors="replace")
        rows = (line.strip(" \t,;") for line in text.splitlines())  # Spreadsheets pad and quote them.
        lines = [line.strip('"') if line.startswith(('"# ', '"> ')) else line for line in rows if line]
        comments = tuple(line[1:].strip() for line in takewhile(lambda line: line[0] == "#", lines))
        return cls(comments, next((line for line in lines if line[0] not in "#>"), ""))

    def words_after(self, key: str) -> list[str]:
        """As in "# Tag: SHIP faa"."""
        return next((line.split()[1:] for line in self.comments if line.startswith(f"{key}:")), [])

    @property
    def has_true_headings(self) -> bool:
        return self.words_after("Command")[:1] == ["xproc"]


def command_text(line: CommandLine, has_headings: bool = False, lead: str = "") -> str:
    """The command, for a header. It names xproc if there are headings, which tells readers they are true."""
    text = " ".join(f"{'xproc gmt' * has_headings} {line.module} {lead} {' '.join(line.words)}".split())
    return text if len(text) <= _LONGEST_COMMAND else text[:_LONGEST_COMMAND] + " ..."


def only_input(line: CommandLine, draft: Draft) -> Product | str:
    """The one file among the operands, or else standard input."""
    if len(line.operands) > 1:
        raise refusal(f'"{line.operands[1]}": this module reads one file')
    return draft.source(line.operands[0] if line.operands else None)


def step_from(product: Product, *modules: str) -> str:
    if product.module not in modules:
        raise refusal(f"this needs what {' or '.join(modules)} prints, not {product.module}")
    return product.step


def require_tag(stated: list[str], system: System, path: Path) -> None:
    """Another TAG's file may have other units, bins or columns."""
    if stated and stated[0] != system.name:
        fix = f"Give -T{stated[0]}, or make it again."
        raise XprocError(f'was made with the TAG "{stated[0]}", not "{system.name}"', path, 1, fix)


def crossovers_from(source: Product | str, draft: Draft, **keys: str | None) -> str:
    """The name in the job of a crossover file, or of the step that makes it."""
    if isinstance(source, Product):
        return step_from(source, "x2sys_cross", "x2sys_merge")
    return draft.add("crossovers", "crossovers", {"file": source, **keys, "order": "as-written"})


def chosen_crossovers(line: CommandLine, system: System, draft: Draft, with_headings: bool = False) -> Keys:
    """The keys that x2sys_list and x2sys_report have in common."""
    source, column = only_input(line, draft), line.required("C", "the data column").argument
    if isinstance(source, str):
        require_tag(Head.of(path := draft.folder / source).words_after("Tag"), system, path)
    table = corrections(line, system, draft)
    terms = _table_text(line, system, draft) if table else ""
    if "-T)" in terms:
        draft.differs("makes NaN of a correction with the origin T")
    # Unused headings need no warning that they were turned.
    azimuths = "missing" if draft.is_running and not with_headings and "(azim" not in terms else None
    return {
        "crossovers": crossovers_from(source, draft, tag=tag_entry(system, line, draft), azimuths=azimuths),
        "column": column,
        "corrections": table or None,
        "kind": option.choice(KINDS) if (option := line.get("Q")) else None,
        "region": line.region,
        "exclude": ignored(line, system, draft) or None,
    }


def ignored(line: CommandLine, system: System, draft: Draft) -> list[str]:
    """-I."""
    if (option := line.get("I")) is None:
        return []
    if any(f".{system.suffix}" in row for row in draft.lines(option.argument)):
        draft.differs("keeps a track that the list of -I names with its suffix")
    return listed_names(option.argument, system, draft)


def corrections(line: CommandLine, system: System, draft: Draft) -> list[str]:
    """-L. In x2sys's tables `azim` is the back azimuth."""
    if "L" not in line:
        return []
    file, text = _table_file(line, system, draft), _table_text(line, system, draft)
    if "(time" in text:  # Such terms would count in that unit, and from that epoch.
        line.defaults.require_default("TIME_UNIT", *["TIME_EPOCH"] * bool(re.search(r"\(time(?!-T)", text)))
    if "(lon" in text:  # The terms need the range that they were written for.
        draft.entries["tags", tag_entry(system, line, draft)]["longitudes"] = "as-read"
    return corrections_named(draft, str(file), {"azimuth": "back"})


def _table_file(line: CommandLine, system: System, draft: Draft) -> Path:
    return draft.located(line.required("L", "").argument or system.file("_corrections.txt"))


def _table_text(line: CommandLine, system: System, draft: Draft) -> str:
    file = _table_file(line, system, draft)
    return "" if file in draft.products else "\n".join(draft.lines(file))
