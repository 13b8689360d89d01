"""The named entries of a job (declared inputs and steps), and where their models are found."""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib import import_module
from typing import ClassVar, TypeVar

from pydantic import field_validator

from xproc.errors import suggestion
from xproc.job.names import OutputFile
from xproc.settings import OneOrMany, Settings


class Entry(Settings):
    """Something with a name that other entries can refer to."""

    gives: ClassVar[str]
    """The kind of its value: the `kind` of the references that may name it."""


class Input(Entry):
    """A declared input, such as `[cruises.pacific]`."""


class Step(Entry):
    """A step, such as `[steps.crossings]`."""

    suffixes: ClassVar[tuple[str, ...]]
    """The file types that `save` can write."""

    do: str
    save: OneOrMany[OutputFile] = ()
    """File or files to write in the output folder. The extension picks the format."""

    @field_validator("save")
    @classmethod
    def _known_format(cls, files: tuple[OutputFile, ...]) -> tuple[OutputFile, ...]:
        for file in files:
            require_suffix(file, cls.suffixes)
        return files


TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".nc", ".txt")


def require_suffix(file: OutputFile, suffixes: tuple[str, ...]) -> OutputFile:
    """Refuse a file whose extension is not one of `suffixes`."""
    if file.suffix not in suffixes:
        fix = suggestion(file.suffix, suffixes, "extensions")
        raise ValueError(f'this result cannot be saved as "{file}". {fix}')
    return file


E = TypeVar("E", bound=Entry)


@cache
def _modules(package: str) -> tuple[str, ...]:
    return tuple(sorted(module.name for module in pkgutil.iter_modules(import_module(package).__path__)))


def _model(base: type[E], module_name: str) -> type[E]:
    (model,) = (
        value
        for value in vars(import_module(module_name)).values()
        if isinstance(value, type) and issubclass(value, base) and value.__module__ == module_name
    )
    return model


def input_sections() -> tuple[str, ...]:
    """The top-level tables that declare inputs: "tags", "cruises" and so on."""
    return _modules("xproc.job.inputs")


def step_kinds() -> tuple[str, ...]:
    """Every value of `do`."""
    return _modules("xproc.job.steps")


def input_model(section: str) -> type[Input]:
    return _model(Input, f"xproc.job.inputs.{section}")


def step_model(do: str) -> type[Step]:
    return _model(Step, f"xproc.job.steps.{do}")
