"""Run a job."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing

from xproc.cli.terminal import show, show_error


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job file")
    parser.add_argument("--output", metavar="DIR", help="output folder, in place of the job's")
    parser.add_argument("--workers", metavar="N", type=_worker_count, help="processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on an existing Dask cluster")
    parser.add_argument("--force", action="store_true", help="ignore the cache")
    parser.add_argument("--no-report", action="store_true", help="do not write report.html")


def main(arguments: Namespace) -> int:
    from xproc.cli.progress import progress_display
    from xproc.engine.plan import load_job
    from xproc.engine.run import run_job

    job = load_job(arguments.job)
    with closing(progress_display()) as progress:
        provenance = run_job(
            job,
            output=arguments.output,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            force=arguments.force,
            report=not arguments.no_report,
            progress=progress,
        )
    if provenance.error:
        show_error(provenance.error)
        return 1
    show(f"Done in {provenance.seconds:.1f} s. The results are in {arguments.output or job.output}")
    return 0


def _worker_count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError("give a whole number, 1 or more")
    return int(text)
