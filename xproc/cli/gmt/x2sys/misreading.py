"""Where GMT 6.4 misreads a track, as far as the format and the start of one file show."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from xproc.cli.gmt.draft import Draft
from xproc.cli.gmt.x2sys.system import System
from xproc.formats.record_format import RecordFormat
from xproc.formats.text.cells import parse_number
from xproc.formats.text.files import read_bytes, read_utf8

_SAMPLE_BYTES = 1 << 16


def point_out_misreading(file: Path, system: System, draft: Draft) -> None:
    format = system.format
    if system.holds_cruises or format.records not in ("text", "binary"):
        return
    ways = _in_text(file, format) if format.records == "text" else _in_binary(file, format)
    for how, applies in ways.items():
        if applies:
            draft.differs(how)


def _in_text(file: Path, format: RecordFormat) -> dict[str, bool]:
    sample = read_utf8(file)[:_SAMPLE_BYTES]
    lines = [line.strip() for line in sample.decode(errors="replace").split("\n")[format.skip : -1]]
    is_record = "".join("r" if line and line[0] not in "#>" else line[:1] or "_" for line in lines)
    cells = re.split(r"[\s,;]+", lines[is_record.index("r")]) if "r" in is_record else []
    times = (cell for field, cell in zip(format.fields, cells, strict=False) if field.name in ("time", "t"))
    return {
        "reads a number in the column `time` as a year": any(parse_number(t) is not None for t in times),
        "ignores the missing values, scales and offsets of text columns": any(
            (field.missing, field.scale, field.offset) != (None, 1, 0) for field in format.fields
        ),
        "ends a track at a blank line, and breaks it at a comment": bool(re.search("r[_#]+r", is_record)),
    }


def _in_binary(file: Path, format: RecordFormat) -> dict[str, bool]:
    sample = read_bytes(file)[:_SAMPLE_BYTES]
    record, data = np.dtype([(field.name, field.type) for field in format.fields]), sample[format.skip :]
    stored = np.frombuffer(data, record, len(data) // record.itemsize)
    return {
        "reads a column's NaN proxy as missing although its flag is N": any(
            field.missing is None and (stored[field.name] == 0).any() for field in format.fields
        ),
        "reads the type i as unsigned": any(
            field.type == "int32" and (stored[field.name] < 0).any() for field in format.fields
        ),
    }
