"""The correction table that -L names."""

from __future__ import annotations

from xproc.cli.gmt.draft import Draft, Keys, Product
from xproc.cli.gmt.syntax import refusal


def corrections_named(draft: Draft, file: str, keys: Keys) -> list[str]:
    """The entries for a table: the steps that made it, the rows that a script wrote, or the file."""
    if isinstance(source := draft.source(file), Product):
        if draft.entries["steps", source.step]["do"] != "solve":
            raise refusal(f'"{file}" is written by {source.module}, and is no correction table')
        return [*source.follows, source.step]
    if draft.located(file) not in draft.texts:
        return [draft.add("corrections", "known", {"file": source, **keys})]
    rows = [
        dict(zip(("cruise", "column", "subtract"), row.split(None, 2), strict=False))
        for row in draft.lines(file)
    ]
    return [draft.add("corrections", "known", {"rows": rows, **keys})]
