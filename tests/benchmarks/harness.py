"""Timing whole processes, xproc's beside GMT's."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import psutil

SHARED = Path(__file__).parents[3] / "shared"
_LONG_SECONDS = 20


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: int
    """Resident memory, summed over the process and its children."""


@dataclass(frozen=True)
class Comparison:
    """One row of the results. A benchmark asserts that the results agree before it gives this."""

    work: str
    ours: Cost
    theirs: Cost | None = None
    remark: str = ""


def measure(command, folder, stdout=None, **environment):
    """Run a command (a list, or a shell line) in `folder`, which is also X2SYS_HOME."""
    environment = os.environ | {"X2SYS_HOME": str(folder)} | {k: str(v) for k, v in environment.items()}
    is_line = isinstance(command, str)
    with Path(stdout or os.devnull).open("wb") as out, tempfile.TemporaryFile() as errors:
        began = time.perf_counter()
        words = ["bash", "-o", "pipefail", "-ec", command] if is_line else list(map(str, command))
        process = subprocess.Popen(words, cwd=folder, env=environment, stdout=out, stderr=errors)
        peaks, ended = [0], threading.Event()
        sampler = threading.Thread(target=_sample, args=(psutil.Process(process.pid), peaks, ended))
        sampler.start()
        process.wait()
        seconds = time.perf_counter() - began
        ended.set()
        sampler.join()
        errors.seek(0)
        assert process.returncode == 0, f"{command} failed:\n{errors.read().decode()[-2000:]}"
    return Cost(seconds, max(peaks))


def _sample(process, peaks, ended):
    """The greater of the summed resident memory and any one process's own high-water mark."""
    while not ended.wait(0.1):
        with suppress(psutil.Error, OSError, IndexError):
            family = [process, *process.children(recursive=True)]
            peaks.append(sum(member.memory_info().rss for member in family))
            # getrusage would not do: a child starts with its parent's high-water mark.
            marks = (Path(f"/proc/{member.pid}/status").read_text().split("VmHWM:")[1] for member in family)
            peaks.extend(1024 * int(mark.split()[0]) for mark in marks)


def in_turn(*runs):
    """The median cost of each over five rounds, so that a busy host slows all alike. A long one runs once."""
    costs = [[run()] for run in runs]
    for _ in range(4):
        for own, run in zip(costs, runs, strict=True):
            own += [run()] if own[0].seconds <= _LONG_SECONDS else []
    return [Cost(median(c.seconds for c in own), max(c.peak_bytes for c in own)) for own in costs]


def typical(run):
    return in_turn(run)[0]


def run_gmt(command, folder, stdout=None, **environment):
    return typical(lambda: measure(command, folder, stdout, **environment))


def floor_seconds(data, *parquet):
    """What `floor.py` takes on the files in a folder."""
    command = [sys.executable, Path(__file__).with_name("floor.py"), data, *parquet]
    return typical(lambda: measure(command, data.parent, OPENBLAS_NUM_THREADS=1)).seconds


def run_xproc(job, output, *flags):
    return typical(lambda: run_cold(job, output, *flags))


def run_cold(job, output, *flags):
    """`xproc run` with a cold cache."""
    shutil.rmtree(output, ignore_errors=True)
    return run_xproc_once(job, output, *flags)


def run_xproc_once(job, output, *flags, report=False):
    """`xproc run`, with whatever cache `output` holds."""
    flags += () if report else ("--no-report",)
    return measure([sys.executable, "-m", "xproc", "run", job, "--output", output, *flags], output.parent)
