"""`xproc gmt import SCRIPT`."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from xproc import notices
from xproc.cli.gmt.draft import Draft
from xproc.cli.gmt.script.expanding import Shell
from xproc.cli.gmt.script.following import Follower, Place
from xproc.cli.gmt.script.reading import statements
from xproc.cli.terminal import one_line, show, show_note, show_warning
from xproc.engine.plan import job_from_text
from xproc.errors import Fault, JobError
from xproc.formats.text.files import read_text


def import_script(words: Sequence[str]) -> None:
    arguments = _parser().parse_intermixed_args(words)
    script, output = Path(arguments.script), arguments.output
    if not script.is_file():
        raise JobError([Fault("there is no such script", str(script))])
    if output and (output.exists() or not output.absolute().parent.is_dir()):
        raise JobError(
            [Fault("cannot be written", str(output), fix="Name a new file in a folder that exists.")]
        )
    text = read_text(script)
    if re.match(r"#!.*csh", text):
        raise JobError([Fault("is a C shell script", str(script), 1, fix="Rewrite it for sh or bash.")])
    path = Path(os.path.abspath(output or script.with_suffix(".toml").name))  # noqa: PTH100 (links stay)
    with notices.collecting():
        follower = _followed(text, [arguments.script, *arguments.arguments], path)
    left_out = list(_left_out(follower, text.split("\n"), script.name))
    for line, note in dict.fromkeys(follower.notes):
        show_note(f"{script.name}, line {line}: {note}")
    for report in left_out:
        show_warning(f"not translated: {report}")
    if not follower.draft.has_steps:
        raise JobError([Fault("no line of it could be made a step", str(script))])
    comments = "".join(f"# Not translated: {one_line(report).expandtabs(1)}\n" for report in left_out)
    job = comments + follower.draft.toml(f"Imported from {script.name}")
    if output:
        output.write_text(job, encoding="utf-8")
    else:
        show(job.rstrip())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="xproc gmt import",
        description="Write one job for a shell script of GMT commands. Nothing is run.",
    )
    parser.add_argument(
        "script", metavar="SCRIPT", help="read as if it were started in the working directory"
    )
    parser.add_argument("arguments", metavar="ARGUMENT", nargs="*", help="the script's $1, $2 and so on")
    parser.add_argument(
        "-o", "--output", metavar="JOB", type=Path, help="write the job here, and do not print it"
    )
    return parser


def _followed(text: str, arguments: list[str], path: Path) -> Follower:
    """Follow the script again without each command whose entries `xproc check` would refuse."""
    script, ruled_out = statements(text, arguments[0]), dict[Place, str]()
    variables = {**os.environ, "PWD": str(Path.cwd())} | {str(n): word for n, word in enumerate(arguments)}
    while True:
        draft = Draft(path.parent, Path.cwd(), dict(os.environ), standard_input=str)
        follower = Follower(Shell(draft, dict(variables)), ruled_out)
        follower.follow(script)
        try:
            if draft.has_steps:
                job_from_text(draft.toml(), path)
        except JobError as error:
            makers = [(follower.makers.get(_entry_of(fault)), fault) for fault in error.faults]
            if not (found := {place: _without_place(fault) for place, fault in makers[::-1] if place}):
                raise
            ruled_out |= found
        else:
            return follower


def _entry_of(fault: Fault) -> tuple[str, str]:
    section, _, rest = fault.key.partition(".")
    return section, re.split(r"[.\[]", rest)[0]


def _without_place(fault: Fault) -> str:
    return str(Fault(fault.cause, fix=fault.fix))


def _left_out(follower: Follower, lines: list[str], script: str) -> Iterator[str]:
    for (first, last), why in sorted(follower.left_out.items()):
        place = f"line {first}" if first == last else f"lines {first} to {last}"
        yield f"{script}, {place}: {lines[first - 1].strip()} ({why})"
