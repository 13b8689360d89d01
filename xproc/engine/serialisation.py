"""A step's result on disk, without pickle: reading a cache that came from elsewhere runs none of its code.

`result.json` holds the structure, in which every list starts with the name of what it stands for.
`arrays.bin` holds the bytes of the arrays and frames.
"""

from __future__ import annotations

import dataclasses
import io
import json
import sys
from collections.abc import Iterable, Mapping
from importlib import import_module
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from xproc.libraries import np, pl

_PLAIN = frozenset({str, int, float, bool, type(None)})
_COLLECTIONS = {"tuple": tuple, "list": list, "frozenset": frozenset, "set": set}
_COLLECTION_TYPES = frozenset(_COLLECTIONS.values())


def write_result(result: object, folder: Path) -> None:
    """Store a result in a folder. Any `Path` in it must lie in that folder."""
    with (folder / "arrays.bin").open("wb") as stream:
        writer = _Writer(folder, stream)
        tree = writer.encoded(result)
    types = [[kind.__module__, kind.__name__, fields] for kind, (_, fields) in writer.types.items()]
    (folder / "result.json").write_text(
        json.dumps([types, tree], separators=(",", ":"), check_circular=False), encoding="ascii"
    )


def read_result(folder: Path) -> Any:
    types, tree = json.loads((folder / "result.json").read_bytes())
    with (folder / "arrays.bin").open("rb") as stream:
        known = [(_own_dataclass(module, name), fields) for module, name, fields in types]
        return _Reader(folder, stream, known).decoded(tree)


def _own_dataclass(module: str, name: str) -> type:
    kind = getattr(import_module(module), name) if module.startswith("xproc.") else None
    if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
        raise TypeError(f"the cache cannot keep a {module}.{name}")
    return kind


class _Writer:
    def __init__(self, folder: Path, stream: BinaryIO) -> None:
        self.folder, self.stream = folder, stream
        self.types: dict[type, tuple[int, list[str]]] = {}

    def encoded(self, value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if kind in self.types:
            number, fields = self.types[kind]
            return self._listed(number, [getattr(value, field) for field in fields])
        if kind in _COLLECTION_TYPES:
            return self._listed(kind.__name__, value)
        if isinstance(value, np.ndarray):
            return self._array(value)
        if kind is dict or isinstance(value, Mapping):
            return self._listed("mapping", chain(*value.items()))
        if isinstance(value, np.generic):
            return ["scalar", self._array(np.asarray(value))]
        if isinstance(value, str):
            return str(value)
        if isinstance(value, Path):
            return ["path", value.relative_to(self.folder).as_posix()]
        if (polars := sys.modules.get("polars")) and isinstance(value, polars.DataFrame):
            content = value.write_ipc(None).getbuffer()
            return ["frame", self.stream.tell(), self.stream.write(content)]
        fields = [field.name for field in dataclasses.fields(_own_dataclass(kind.__module__, kind.__name__))]
        self.types[kind] = len(self.types), fields
        return self.encoded(value)

    def _listed(self, tag: int | str, parts: Iterable[Any]) -> list[Any]:
        return [tag, *[part if type(part) in _PLAIN else self.encoded(part) for part in parts]]

    def _array(self, array: np.ndarray) -> list[Any]:
        if array.dtype.hasobject:
            return ["objects", array.dtype.char, array.shape, self.encoded(array.ravel().tolist())]
        # The layout is kept, because the order of a later sum, and so its last digit, depends on it.
        by_columns = array.ndim > 1 and array.strides[0] < array.strides[-1]
        offset = self.stream.tell()
        self.stream.write((array.T if by_columns else array).ravel().view(np.uint8).data)
        return ["array", np.lib.format.dtype_to_descr(array.dtype), array.shape, by_columns, offset]


class _Reader:
    def __init__(self, folder: Path, stream: BinaryIO, types: list[tuple[type, list[str]]]) -> None:
        self.folder, self.stream, self.types = folder, stream, types

    def decoded(self, node: Any) -> Any:
        if type(node) is not list:
            return node
        tag, *parts = node
        if isinstance(tag, int):
            kind, fields = self.types[tag]
            value: Any = object.__new__(kind)
            vars(value).update(zip(fields, map(self.decoded, parts), strict=True))
            return value
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](map(self.decoded, parts))
        return getattr(self, f"_{tag}")(*parts)

    def _mapping(self, *parts: Any) -> dict[Any, Any]:
        return dict(zip(map(self.decoded, parts[::2]), map(self.decoded, parts[1::2]), strict=True))

    def _array(self, description: Any, shape: list[int], by_columns: bool, offset: int) -> np.ndarray:
        array = np.empty(shape[::-1] if by_columns else shape, np.lib.format.descr_to_dtype(description))
        if array.dtype.hasobject:
            raise TypeError("an array of objects cannot be read from bytes")
        self.stream.seek(offset)
        self.stream.readinto(array.reshape(-1).view(np.uint8).data)  # type: ignore[attr-defined]
        return array.T if by_columns else array

    def _objects(self, dtype: str, shape: list[int], items: Any) -> np.ndarray:
        return np.array(self.decoded(items), dtype).reshape(shape)

    def _scalar(self, array: Any) -> Any:
        return self.decoded(array)[()]

    def _path(self, name: str) -> Path:
        if ".." in Path(name).parts or Path(name).is_absolute():
            raise ValueError(f"{name} is outside the cache entry")
        return self.folder / name

    def _frame(self, offset: int, size: int) -> Any:
        self.stream.seek(offset)
        return pl.read_ipc(io.BytesIO(self.stream.read(size)))
