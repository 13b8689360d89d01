"""What a run records about its job file and the software that ran it."""

from __future__ import annotations

import hashlib
import platform
import subprocess
from functools import cache
from importlib import metadata

from xproc.job.model import Job
from xproc.records.provenance import JobRecord
from xproc.version import __version__

_LIBRARIES = (
    "numpy",
    "scipy",
    "polars",
    "netCDF4",
    "h5py",
    "deflate",
    "pyproj",
    "pyamg",
    "pydantic",
    "matplotlib",
)


@cache
def library_versions() -> dict[str, str]:
    ours = {"xproc": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in _LIBRARIES}


def job_record(job: Job) -> JobRecord:
    commit = _git(job, "rev-parse", "--verify", "--quiet", "HEAD")
    return JobRecord(
        path=job.path.name,
        title=job.preamble.title,
        hash=job.content_hash,
        sha256=hashlib.sha256(job.path.read_bytes()).hexdigest() if job.path.is_file() else "",
        git_commit=commit or None,
        git_dirty=bool(_git(job, "status", "--porcelain", "--ignored", "--", job.path.name))
        if commit
        else None,
    )


def _git(job: Job, *arguments: str) -> str:
    try:
        command = ["git", "--no-optional-locks", *arguments]
        return subprocess.run(
            command, cwd=job.folder, capture_output=True, text=True, errors="replace", timeout=10
        ).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return ""
