"""Which xproc this is."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path

from xproc.version import __version__


@cache
def build_id() -> str:
    """The version and a digest of the package's code and tables, such as "0.1.0+3f2a9c0d1e4b5a67".

    A checkout, a wheel and a clone with other line endings all give the same.
    """
    package = Path(__file__).parents[1]
    sources = {
        file.relative_to(package).as_posix(): file
        for file in package.rglob("*.*")
        if file.suffix in (".py", ".npz")
    }
    digest = hashlib.sha256()
    for name, file in sorted(sources.items()):
        digest.update(f"\0{name}\0".encode() + file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:16]}"
