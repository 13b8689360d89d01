"""An output whose content is ready."""

from collections.abc import Mapping
from pathlib import Path

from xproc.steps.context import Output


def output_of(name: str, content: bytes) -> Output:
    """A file that carries no attributes."""

    def write(path: Path, attributes: Mapping[str, str]) -> None:
        path.write_bytes(content)

    return Output(name, write)
