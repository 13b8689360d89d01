"""How the records of a track file are laid out, as a job or one of GMT's .fmt files describes it."""

from __future__ import annotations

import re
from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from xproc.settings import Count, Number, Settings

BinaryType = Literal[
    "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"
]
_Place = Annotated[Count, Field(ge=1, le=1_000_000)]
_OTHER_NAMES = {"t": "time", "rtime": "time"}
C_FORMAT = r"%[-+ #0]{0,4}\d{0,2}(\.\d{0,2})?[eEfFgG]"


class RecordField(Settings):
    """One value of each record. Unless it equals `missing`, the value is stored * scale + offset."""

    name: Annotated[str, Field(pattern=r"^\S+$")]
    """The column's name. lon and lat (or x and y) are the position; time (or t, or rtime) is the time."""
    type: BinaryType | None = None
    """How the number is stored. For binary records only, which need it."""
    characters: tuple[_Place, _Place] | None = None
    """First and last character of the value, counted from 1. For cards only, which need it."""
    missing: Number | None = None
    """The stored number that stands for a missing value. Default: none."""
    scale: Number = 1.0
    """Multiplies the stored number."""
    offset: Number = 0.0
    """Is added after scaling."""
    unit: str = ""
    """Unit of the value, such as "mGal", which results carry."""
    print_format: str | None = None
    """A C format, such as "%.3f", for the column in .txt listings. Default: as for any other column."""

    @field_validator("print_format")
    @classmethod
    def _prints_a_number(cls, pattern: str | None) -> str | None:
        if pattern is not None and not re.fullmatch(C_FORMAT, pattern):
            raise ValueError(f'"{pattern}" is not a C format for one number. Write one like "%8.3f".')
        return pattern

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.characters and self.characters[0] > self.characters[1]:
            raise ValueError(f"the characters of {self.name} run backwards. Give the first, then the last.")
        if self.scale == 0:
            raise ValueError(f"the scale of {self.name} is 0, which would wipe it out. For none, give 1.")
        return self

    @property
    def column(self) -> str:
        """The name that the column has in a track."""
        return _OTHER_NAMES.get(self.name, self.name)


class RecordFormat(Settings):
    """The layout of a track file's records."""

    records: Literal["text", "cards", "binary", "netcdf"] = "text"
    """Values between spaces, tabs, commas or semicolons; at fixed characters; packed; or 1-D variables."""
    fields: tuple[RecordField, ...]
    """The values of a record, in file order."""
    skip: Count = 0
    """How much to ignore at the top of each file: lines of text, or bytes of a binary file."""
    segment_marker: Annotated[str, Field(min_length=1, max_length=1)] = ">"
    """A line that starts with this character, or with `>`, breaks the track."""

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        for name, times in Counter(self.columns).items():
            if times > 1:
                raise ValueError(f'two fields give the column "{name}". Rename one.')
        if not ({"lon", "lat"} <= set(self.columns) or {"x", "y"} <= set(self.columns)):
            raise ValueError("no fields give the position. Name two of them lon and lat, or x and y.")
        for field in self.fields:
            for key, records in (("type", "binary"), ("characters", "cards")):
                if getattr(field, key) is None and self.records == records:
                    raise ValueError(
                        f'{field.name} has no `{key}`, which records = "{records}" needs. Add it.'
                    )
                if getattr(field, key) is not None and self.records != records:
                    raise ValueError(f'{field.name} has `{key}`. Remove it, or set records = "{records}".')
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(field.column for field in self.fields)
