"""Run xproc beside GMT: `python -m tests.benchmarks [NAME ...] [--scale 0.1]`.

Each `bench_NAME.py` has `benchmark(folder, scale)`, which yields `Comparison`s.
"""

import argparse
import compileall
import tempfile
from importlib import import_module
from pathlib import Path

import xproc

NAMES = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))


def cells(cost):
    return [f"{cost.seconds:.2f}", f"{cost.peak_bytes / 2**20:,.0f}"] if cost else ["", ""]


def main():
    parser = argparse.ArgumentParser(description="Run xproc beside GMT on the same inputs.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full size, for a quick look")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    # As `pip install` does; an editable install might otherwise compile xproc in every run.
    compileall.compile_dir(Path(xproc.__file__).parent, quiet=1)
    print("| Work | xproc, s | xproc, MiB | GMT, s | GMT, MiB | Times as fast | Remark |")
    print("|---|--:|--:|--:|--:|--:|---|")
    for name in arguments.names or NAMES:
        with tempfile.TemporaryDirectory() as folder:
            for row in import_module(f"tests.benchmarks.bench_{name}").benchmark(
                Path(folder), arguments.scale
            ):
                ratio = f"{row.theirs.seconds / row.ours.seconds:.1f}" if row.theirs else ""
                print(
                    "|",
                    " | ".join([row.work, *cells(row.ours), *cells(row.theirs), ratio, row.remark]),
                    "|",
                    flush=True,
                )


if __name__ == "__main__":
    main()
