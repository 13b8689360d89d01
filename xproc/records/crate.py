"""The provenance as a Process Run RO-Crate: https://w3id.org/ro/wfrun/process/0.5."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

from xproc.records import CRATE
from xproc.records.provenance import FileRecord, Provenance

_PROFILE = "https://w3id.org/ro/wfrun/process/0.5"
_CONTEXT = ["https://w3id.org/ro/crate/1.1/context", "https://w3id.org/ro/terms/workflow-run/context"]
_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".tsv": "text/tab-separated-values",
    ".txt": "text/plain",
    ".nc": "application/x-netcdf",
    ".parquet": "application/vnd.apache.parquet",
    ".toml": "application/toml",
}

Entity = dict[str, Any]


def crate(provenance: Provenance) -> Entity:
    """One action a step. Inputs lie outside the output folder, so they are described but not contained."""
    job, steps = provenance.job, provenance.steps
    outputs = [_file(_id("", file.path), file) for step in steps.values() for file in step.outputs]
    ended = datetime.fromisoformat(provenance.started) + timedelta(seconds=round(provenance.seconds))
    attempted = [name for name, step in steps.items() if step.status != "skipped"]
    graph = [
        {
            "@id": CRATE,
            "@type": "CreativeWork",
            "about": {"@id": "./"},
            "conformsTo": {"@id": "https://w3id.org/ro/crate/1.1"},
        },
        {
            "@id": "./",
            "@type": "Dataset",
            "name": job.title or job.path,
            "description": f"The outputs of the xproc job {job.path}.",
            "datePublished": ended.isoformat(),
            "license": "Not stated: see the terms of the input data.",
            "conformsTo": {"@id": _PROFILE},
            "hasPart": _links(file["@id"] for file in outputs),
            "mentions": _links(_id("#step/", name) for name in attempted),
        },
        {"@id": _PROFILE, "@type": "CreativeWork", "name": "Process Run Crate", "version": "0.5"},
        {"@id": "#xproc", "@type": "SoftwareApplication", "name": "xproc", "version": provenance.build},
        {"@id": "#job", "@type": "File", "name": job.path, "sha256": job.sha256},
        *(_file(_id("#input/", file.path), file) for file in provenance.inputs),
        *outputs,
        *(entity for name in attempted for entity in _action(provenance, name, ended)),
    ]
    return {"@context": _CONTEXT, "@graph": graph}


def _action(provenance: Provenance, name: str, ended: datetime) -> Iterator[Entity]:
    """A step, its settings, and its result: a node that joins it to later steps even if nothing is saved."""
    step = provenance.steps[name]
    settings, result = _id("#settings/", name), _id("#result/", name)
    made = [result, *(_id("", file.path) for file in step.outputs)] if step.has_result else []
    yield {
        "@id": _id("#step/", name),
        "@type": "CreateAction",
        "name": name,
        "description": f"xproc {step.do} ({step.status})",
        "instrument": {"@id": "#xproc"},
        "object": _links(dict.fromkeys(["#job", settings, *_used(provenance, step.needs)])),
        "result": _links(made),
        "endTime": ended.isoformat(),
        "actionStatus": f"http://schema.org/{'Completed' if step.has_result else 'Failed'}ActionStatus",
    } | ({"error": step.error} if step.error else {})
    yield {"@id": settings, "@type": "PropertyValue", "name": "settings", "value": json.dumps(step.settings)}
    if step.has_result:
        yield {"@id": result, "@type": "PropertyValue", "name": "metrics", "value": json.dumps(step.metrics)}


def _used(provenance: Provenance, needs: Iterable[str]) -> Iterator[str]:
    for needed in needs:
        if declared := provenance.declared.get(needed):
            yield from (_id("#input/", path) for path in declared.files)
            yield from _used(provenance, declared.needs)
        else:
            yield _id("#result/", needed.removeprefix("steps."))


def _file(identifier: str, file: FileRecord) -> Entity:
    media_type = _MEDIA_TYPES.get(PurePosixPath(file.path).suffix.lower())
    facts = {"name": file.path, "sha256": file.sha256, "contentSize": str(file.bytes)}
    return {"@id": identifier, "@type": "File", **facts} | (
        {"encodingFormat": media_type} if media_type else {}
    )


def _id(prefix: str, name: str) -> str:
    return prefix + quote(name, errors="surrogateescape")


def _links(identifiers: Iterable[str]) -> list[Entity]:
    return [{"@id": identifier} for identifier in identifiers]
