"""The keys of a tag that every text reader honours."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from xproc import notices
from xproc.errors import XprocError
from xproc.settings import Settings


class TextOptions(Settings):
    """How to decode text, and what to do with what cannot be read."""

    encoding: str | None = None
    """Character encoding of the files, such as "cp1251". Default: found from each file."""
    bad_records: Literal["stop", "skip"] = "stop"
    """Whether a record that cannot be read stops the run, or is left out and counted."""
    bad_files: Literal["stop", "skip"] = "stop"
    """Whether a file that cannot be read stops the run, or is left out and counted."""

    def refuse_or_count(self, path: Path, lines: Sequence[int], cause: str) -> None:
        """Stop at the first bad line, which `cause` describes. On return, the reader drops them all."""
        if len(lines) and self.bad_records == "stop":
            fix = 'Correct the line, or set bad_records = "skip" on the tag.'
            raise XprocError(cause, path, int(lines[0]), fix)
        notices.count("unreadable records skipped", len(lines), path.name)
