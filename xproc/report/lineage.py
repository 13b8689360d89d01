"""Where each output came from, and what the run was made with."""

from __future__ import annotations

import json
import posixpath
from collections.abc import Mapping
from urllib.parse import quote

from pydantic import JsonValue

from xproc.errors import some_of
from xproc.records.provenance import FileRecord, Provenance
from xproc.report.graph import needs_of
from xproc.report.markup import Html, aside, counted, element, folded, joined, table

_REST = "provenance.json has them all."


def lineage(provenance: Provenance) -> Html:
    """Each output with the inputs and steps behind it, then every input file and the software."""
    needs = needs_of(provenance)
    rows = [
        (element("a", file.path, href=f"./{quote(file.path)}"), history, *_size_and_hash(file))
        for name, step in provenance.steps.items()
        if step.outputs and (history := _history(provenance, needs, f"steps.{name}"))
        for file in step.outputs
    ]
    inputs = [(file.path, *_size_and_hash(file)) for file in provenance.inputs]
    declared = (
        joined([element("h4", address), settings_table(record.settings)])
        for address, record in list(provenance.declared.items())[:50]
    )
    return element(
        "section",
        element("h2", "Lineage"),
        table(("Output", "Made from", "Bytes", "SHA-256"), rows, _REST)
        if rows
        else aside("No file was saved."),
        folded(counted(len(inputs), "input file"), table(("File", "Bytes", "SHA-256"), inputs, _REST)),
        folded("Settings of the declared inputs", *declared),
        folded("Job and software", table(("What", "Version"), _versions(provenance))),
        id="lineage",
    )


def settings_table(settings: Mapping[str, JsonValue]) -> Html:
    """The keys that have a value, defaults included."""
    rows = [
        (key, element("code", json.dumps(value, ensure_ascii=False)))
        for key, value in settings.items()
        if value not in (None, [], {})
    ]
    return table(("Key", "Value"), rows)


def _size_and_hash(file: FileRecord) -> tuple[int, Html]:
    return file.bytes, element("code", file.sha256[:12], title=file.sha256)


def _history(provenance: Provenance, needs: dict[str, tuple[str, ...]], address: str) -> str:
    behind = {address}
    for other in reversed(needs):
        if other in behind:
            behind.update(needs[other])
    files = {file for a in behind & provenance.declared.keys() for file in provenance.declared[a].files}
    chain = [other.partition(".")[2] for other in needs if other in behind and other.startswith("steps.")]
    if len(chain) > 12:
        chain[5:-5] = [f"{len(chain) - 10:,} more steps"]
    return " → ".join([_named(files), *chain] if files else chain)


def _named(files: set[str]) -> str:
    if len(files) == 1:
        return min(files)
    folders = {posixpath.dirname(file) or "the job's folder" for file in files}
    return f"{counted(len(files), 'file')} in {some_of(sorted(folders), 2)}"


def _versions(provenance: Provenance) -> list[tuple[str, str]]:
    job = provenance.job
    rows = [("Hash of the job's settings", job.hash)]
    if job.git_commit:
        rows.append(("Git commit", job.git_commit + " (the job has changed since)" * bool(job.git_dirty)))
    return [*rows, *provenance.libraries.items()]
