"""What a step is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

from xproc.crossover.crossovers import Crossovers
from xproc.formats import catalogue
from xproc.formats.crossover_table import crossover_table
from xproc.formats.table import Table
from xproc.grids.grid import Grid
from xproc.inputs.source import Source
from xproc.inputs.tracks import Mapper, Tracks
from xproc.libraries import pl
from xproc.records.tally import Batch
from xproc.tracks.corrections import Corrections

if TYPE_CHECKING:
    from xproc.inputs.tag_index import TagIndex

Value: TypeAlias = "Tracks | Crossovers | Corrections | TagIndex | Table | Grid"
V = TypeVar("V", bound=Value, covariant=True)


@dataclass(frozen=True)
class Result(Generic[V]):
    """What a step made. A step that keeps more for its outputs or the report adds fields in a subclass.

    The cache stores it, so it holds only dataclasses, arrays, frames and plain values. It must not
    depend on `save`.
    """

    value: V
    """What later steps get. It has the same type as a declared input of its kind."""
    metrics: Mapping[str, float]
    """Those that the step's model declares. One that has no value is NaN."""
    _: KW_ONLY
    units: Mapping[str, str] = field(default_factory=dict)
    """By column: the units that the metrics take theirs from."""

    def given(self, source: Source) -> Value:
        """The value, for a result that can only make it with the help of the job."""
        return self.value

    @property
    def table(self) -> Table | None:
        """The result as rows, for Python and for the lock."""
        if isinstance(self.value, Crossovers):
            return crossover_table(self.value)
        return self.value if isinstance(self.value, Table) else None

    @property
    def track_names(self) -> tuple[str, ...] | None:
        """The tracks that were read for it, if it knows."""
        if isinstance(self.value, Crossovers):
            return tuple(self.value.names)
        return tuple(name for name, _ in self.value.tracks) or None if isinstance(self.value, Table) else None

    def columns(self) -> Iterator[Batch]:
        """All that the lock keeps fingerprints of. The names are part of the lock's format."""
        if isinstance(self.value, Grid):
            yield grid_columns(self.value)
        elif table := self.table:
            yield from (frame.to_dict() for frame in table.frames())


def grid_columns(grid: Grid, prefix: str = "") -> Batch:
    return {f"{prefix}x": grid.nodes.x, f"{prefix}y": grid.nodes.y, f"{prefix}z": grid.values}


def frame_columns(frame: pl.DataFrame, prefix: str) -> Batch:
    return {prefix + name: cells for name, cells in frame.to_dict().items()}


@dataclass(frozen=True)
class Context(Source):
    """A running step's view of the job and the machine."""

    map: Mapper
    workers: int
    """How many threads the step itself may use. Its result must not depend on this."""
    folder: Path
    """An empty folder for files that are part of the result, such as the parts of a table."""
    scratch: Path
    """An empty folder that is removed when the step ends."""
    previous: Callable[[], Result[Value] | None]
    """This step's result from an earlier run of the same xproc, with any settings and inputs."""
    note: Callable[[str], None]
    """Records how this run went about the work, which the result and its metrics must not show."""
    ingredients: Callable[[], Mapping[Path | str, str]] = dict
    """All that the result depends on: each input file's hash by its path, and the rest by name.

    It waits for the files to be hashed. It is empty where nothing is kept for a later run.
    """


@dataclass(frozen=True)
class Output:
    """A file to write, named relative to the output folder.

    `write` is given a temporary path with the same extension, and the attributes that netCDF and
    Parquet files carry. It must write that one file, with the same bytes each time.
    """

    name: str
    write: Callable[[Path, Mapping[str, str]], object]

    @classmethod
    def of(cls, name: str, content: bytes) -> Output:
        return cls(name, lambda path, _: path.write_bytes(content))


def table_outputs(
    names: Iterable[str], table: Table, as_text: Callable[[Path], object] | None = None
) -> Iterator[Output]:
    """A table under each name. `as_text` writes a `.txt` file, if the result has its own layout in GMT."""
    for name in names:
        if as_text and name.lower().endswith(".txt"):
            yield Output(name, lambda path, _: as_text(path))
        else:
            yield Output(name, partial(catalogue.write_table, table))
