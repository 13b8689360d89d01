"""The named entries of a job (declared inputs and steps), and where their models are found."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar, TypeVar

from pydantic import field_validator

from xproc.errors import suggestion
from xproc.formats.catalogue import saved_suffixes
from xproc.job.names import CruisesName, OutputFile, SelectionName
from xproc.settings import OneOrMany, Settings

if TYPE_CHECKING:
    from xproc.job.inputs.selections import Selection


class Entry(Settings):
    """Something with a name that other entries can refer to."""

    gives: ClassVar[str]
    """The kind of its value: the `kind` of the references that may name it."""
    also_gives: ClassVar[str] = ""
    """A second kind that it can stand for, unless another entry of its name is of that kind."""
    ordered: ClassVar[tuple[str, ...]] = ()
    """The dotted keys of those of its tables whose order changes the result."""


class Input(Entry):
    """A declared input, such as `[cruises.pacific]`."""


@dataclass(frozen=True)
class Metric:
    """What a step's figure is. In its name, its label and `like`, {column} stands for a data column."""

    label: str
    unit: str = ""
    like: str = ""
    """In place of `unit`: the column whose unit it has."""


class Step(Entry):
    """A step, such as `[steps.crossings]`."""

    suffixes: ClassVar[tuple[str, ...]]
    """The file types that `save` can write."""
    metrics: ClassVar[Mapping[str, Metric]]
    """Every figure that it may give, by the name that `[checks]` use."""

    do: str
    save: OneOrMany[OutputFile] = ()
    """File or files to write in the output folder. The extension picks the format."""

    @field_validator("save")
    @classmethod
    def _known_format(cls, files: tuple[OutputFile, ...]) -> tuple[OutputFile, ...]:
        for file in files:
            require_suffix(file, cls.suffixes)
        return files

    def metric(self, name: str) -> Metric | None:
        """What a metric's name stands for; None if the step has no such metric."""
        column, found = getattr(self, "column", ""), self.metrics.get(name)
        for pattern, metric in self.metrics.items() if found is None else ():
            if pattern.endswith("{column}") and name.startswith(start := pattern.removesuffix("{column}")):
                column, found = name.removeprefix(start), metric
        return found and Metric(
            found.label.format(column=column), found.unit, found.like.format(column=column)
        )


TABLE_SUFFIXES = saved_suffixes("table")
PLACED_SUFFIXES = (*TABLE_SUFFIXES, *saved_suffixes("tracks"))
"""For tables whose rows lie on a map: tracks and crossovers."""


class TrackStep(Step):
    """A step that makes tracks from tracks."""

    gives = "table"
    also_gives = "cruises"
    suffixes = (*PLACED_SUFFIXES, ".m77t")

    cruises: CruisesName

    @property
    def made_columns(self) -> tuple[str, ...]:
        """The columns of numbers that it adds to every track."""
        return ()

    def chosen_columns(self, selections: Callable[[SelectionName], Selection]) -> Sequence[str]:
        """The only columns that it gives; none if it gives all."""
        return ()


def require_suffix(file: OutputFile, suffixes: tuple[str, ...]) -> OutputFile:
    """Refuse a file whose extension is not one of `suffixes`."""
    if file.suffix not in suffixes:
        fix = suggestion(file.suffix, suffixes, "extensions")
        raise ValueError(f'this result cannot be saved as "{file}". {fix}')
    return file


E = TypeVar("E", bound=Entry)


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
