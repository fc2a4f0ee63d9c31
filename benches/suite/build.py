"""One build of mvrem: its command, always on one thread, and its library."""

import json
import subprocess
from functools import cached_property
from pathlib import Path
from typing import Any

from .library import Library
from .meters import cpu_seconds, run, seconds_and_megabytes


class Build:
    def __init__(self, folder: Path, simd: str) -> None:
        self.folder, self.simd = folder.resolve(), simd

    @cached_property
    def library(self) -> Library:
        return Library(self.folder, self.simd)

    def command(self, file: Path, flags: str, seed: int, output: str = "--json") -> list[str]:
        fixed = f"{output} --threads 1 --simd {self.simd} --seed {seed}"
        return [str(self.folder / "mvrem"), "fit", str(file), *fixed.split(), *flags.split()]

    def record(self, file: Path, flags: str = "") -> Any:
        return json.loads(run(self.command(file, flags, 1), output=subprocess.PIPE))

    def seconds(self, file: Path, seed: int, flags: str = "", output: str = "--json") -> float:
        return cpu_seconds(self.command(file, flags, seed, output))

    def seconds_and_megabytes(self, file: Path, seed: int, flags: str = "") -> tuple[float, float]:
        return seconds_and_megabytes(self.command(file, flags, seed))
