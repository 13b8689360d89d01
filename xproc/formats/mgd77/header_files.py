"""Finding the file that holds a cruise's header, where its records have none."""

import re
from pathlib import Path

from xproc.formats.text.files import companion, first_bytes, split_name

_FIRST_SURVEY = {".m77t": r'(?:^|\r)"?([\w -]+)"? *[\t,;][ "]*[-+\d\t,;]', ".a77": r"(?:^|\r)[35]([\w -]{8})"}
_HEADER_EXTENSIONS = {".m77t": ".h77t", ".a77": ".h77"}


def header_file(path: Path) -> Path | None:
    """The .h77t or .h77 file beside a file of records: named like it or, failing that, like its survey."""
    stem, extension = split_name(path)
    if not (ending := _HEADER_EXTENSIONS.get(extension)):
        return None

    if found := companion(path.parent, stem, ending):
        return found
    text = first_bytes(path).replace(b"\0", b"").decode("ascii", "ignore")
    first = re.search(_FIRST_SURVEY[extension], text, re.MULTILINE)
    names = (first[1].strip(), first[1].strip().lower()) if first else ()
    return next(filter(None, (companion(path.parent, name, ending) for name in names if name)), None)


def header_files(path: Path) -> list[Path]:
    return list(filter(None, [header_file(path)]))
