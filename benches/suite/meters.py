"""The CPU time and the memory of other processes, and the time of a call."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

# A call is repeated until so many seconds have passed.
REPEATING = 0.05


def run(command: list[str], folder: Path | None = None, output: int = subprocess.DEVNULL) -> str:
    """It shows standard error only if the command fails, and then ends the benchmark."""
    done = subprocess.run(command, cwd=folder, check=False, stdout=output, stderr=subprocess.PIPE, text=True)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout


def cpu_seconds(command: list[str], folder: Path | None = None) -> float:
    """User and system time. Standard output is thrown away."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(command, folder)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def seconds_and_megabytes(command: list[str]) -> tuple[float, float]:
    """With the peak resident memory. GNU time stands between, as a child of Python inherits Python's peak."""
    with tempfile.NamedTemporaryFile("r") as report:
        seconds = cpu_seconds(["time", "--format=%M", f"--output={report.name}", *command])
        return seconds, int(report.read()) * 1024 / 1e6


def seconds_of_a_call(call: Callable[[], object]) -> float:
    """A first call pays for imports and fresh memory, and is not counted."""
    call()
    start, count = time.process_time(), 0
    while (seconds := time.process_time() - start) < REPEATING:
        call()
        count += 1
    return seconds / count
