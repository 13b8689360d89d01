"""Report every fault in a job, without running it."""

from argparse import ArgumentParser, Namespace

from xproc.cli.terminal import show


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the job file")


def main(arguments: Namespace) -> int:
    from xproc.engine.plan import load_job

    job = load_job(arguments.job)
    show(f"{arguments.job} is valid. Its steps run in this order: {', '.join(job.steps)}.")
    return 0
