"""GMT and `xproc gmt`, side by side."""

import io
import os
import shlex
import subprocess
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

from xproc.cli.main import main


@dataclass(frozen=True)
class Printed:
    status: int
    content: bytes
    errors: str

    @property
    def text(self):
        return self.content.decode(errors="replace")

    @property
    def rows(self):
        """The fields of each line that is not a header."""
        return [line.split() for line in self.text.splitlines() if line.strip() and line[0] not in "#>"]

    @property
    def numbers(self):
        return np.array(self.rows, float)


@dataclass
class Programs:
    """A command is one string, split as a shell would. `status` is the one expected; None takes any."""

    folder: Path

    def environment(self, more):
        homes = dict.fromkeys(("HOME", "X2SYS_HOME", "MGD77_HOME", "GMT_TMPDIR", "GMT_USERDIR"), self.folder)
        return {name: str(value) for name, value in (homes | more).items()}

    def gmt(self, command, stdin=b"", status=0, **environment):
        done = subprocess.run(
            ["gmt", *shlex.split(command)],
            input=stdin.encode() if isinstance(stdin, str) else stdin,
            cwd=self.folder,
            env=os.environ | self.environment(environment),
            capture_output=True,
        )
        assert status in (None, done.returncode), done.stderr
        return Printed(done.returncode, done.stdout, done.stderr.decode(errors="replace"))

    def xproc(self, command, stdin=b"", status=0, **environment):
        """`xproc gmt COMMAND`, in this process."""
        return self.main(["gmt", *shlex.split(command)], stdin, status, **environment)

    def main(self, words, stdin=b"", status=0, **environment):
        """Any xproc command."""
        piped = io.TextIOWrapper(io.BytesIO(stdin.encode() if isinstance(stdin, str) else stdin))
        output, errors = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
        with (
            chdir(self.folder),
            mock.patch.dict(os.environ, self.environment(environment)),
            mock.patch("sys.stdin", piped),
            redirect_stdout(output),
            redirect_stderr(errors),
        ):
            ended = main(words)
        assert status in (None, ended), errors.getvalue()
        return Printed(ended, output.buffer.getvalue(), errors.getvalue())

    def agree(self, command, stdin=b"", **tolerances):
        """Assert that both print the same, and give what xproc printed."""
        ours = self.xproc(command, stdin)
        assert_same_text(ours.text, self.gmt(command, stdin).text, **tolerances)
        return ours


def assert_same_text(ours, theirs, rtol=1e-10, atol=0.0):
    """The same lines and tab-separated fields, with numbers within the tolerances. No text at all fails."""
    assert theirs.strip(), "GMT printed nothing to compare with"
    our_lines, their_lines = ours.splitlines(), theirs.splitlines()
    assert len(our_lines) == len(their_lines), (our_lines[:5], their_lines[:5])
    for lines in zip(our_lines, their_lines, strict=True):
        if lines[0] != lines[1]:
            fields = [line.split("\t") for line in lines]
            assert len(fields[0]) == len(fields[1]), lines
            assert all(_is_close(a, b, rtol, atol) for a, b in zip(*fields, strict=True)), lines


def _is_close(ours, theirs, rtol, atol):
    try:
        return ours == theirs or abs(float(ours) - float(theirs)) <= atol + rtol * abs(float(theirs))
    except ValueError:
        return False
