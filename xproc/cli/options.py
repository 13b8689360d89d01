"""Options that several commands share."""

from argparse import ArgumentParser, ArgumentTypeError


def add_job(parser: ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job file")
    parser.add_argument("--output", metavar="DIR", help="output folder, in place of the job's")
    add_json(parser)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for programs to read")


def add_workers(parser: ArgumentParser) -> None:
    parser.add_argument("--workers", metavar="N", type=_worker_count, help="processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on an existing Dask cluster")


def _worker_count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError("give a whole number, 1 or more")
    return int(text)
