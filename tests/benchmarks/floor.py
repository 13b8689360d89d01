"""The least that a job can take: importing xproc's libraries, and reading and hashing its files.

    python floor.py FOLDER [PARQUET]

With a second argument, polars also parses the files, which are CSV with times, and saves their records there.
"""

import hashlib
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy  # noqa: F401
import polars as pl
from pydantic import BaseModel  # noqa: F401


def main(folder, parquet=None):
    files = sorted(Path(folder).iterdir())
    with ThreadPoolExecutor(2) as threads:
        digests = threads.map(lambda path: hashlib.sha256(path.read_bytes()).digest(), files)
        if parquet:
            time = pl.col("time").str.to_datetime("%Y-%m-%dT%H:%M:%SZ", cache=False)
            pl.scan_csv(files, infer_schema_files=1).with_columns(time).sink_parquet(parquet)
        list(digests)


if __name__ == "__main__":
    main(*sys.argv[1:])
