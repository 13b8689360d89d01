"""The value of each entry of a job: declared inputs, loaded when first needed, and steps' results."""

from __future__ import annotations

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from xproc import notices
from xproc.inputs.source import Source
from xproc.job.entries import Step
from xproc.job.model import Address, Job
from xproc.job.names import InputFile
from xproc.settings import values_of


class Values:
    """Values by address. The engine adds steps' results with `set`."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._known: dict[Address, tuple[Any, list[notices.Notice]]] = {}

    def __call__(self, address: Address) -> Any:
        if address not in self._known:
            entry, module = self.job.entries[address], self.module(address)
            with notices.collecting() as raised:
                value = module.load(entry, self.source(address)) if module else entry
            self._known[address] = value, raised
        return self._known[address][0]

    def set(self, address: Address, result: Any) -> None:
        self._known[address] = result, []

    def raised(self, address: Address) -> list[notices.Notice]:
        """What loading a declared input had to report."""
        return self._known[address][1] if address in self._known else []

    def source(self, address: Address) -> Source:
        return Source(self.job, address, self)

    def module(self, address: Address) -> ModuleType | None:
        """The module that runs a step or loads a declared input."""
        entry = self.job.entries[address]
        name = f"xproc.steps.{entry.do}" if isinstance(entry, Step) else f"xproc.inputs.{address[0]}"
        return import_module(name) if find_spec(name) else None

    def files(self, address: Address) -> list[Path]:
        """The files that one entry reads."""
        entry = self.job.entries[address]
        files = [named.path for _, named in values_of(InputFile, entry)]
        if not isinstance(entry, Step) and (more := getattr(self.module(address), "files", None)):
            files += more(entry, self.source(address))
        return list(dict.fromkeys(files))
