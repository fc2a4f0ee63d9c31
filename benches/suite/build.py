"""One build of mvrem: its command, always on one thread, its library and its Python package."""

import importlib.util
import json
import os
import shlex
import subprocess
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

from .library import NAME, Library
from .meters import cpu_seconds, run, seconds_and_megabytes


class Build:
    def __init__(self, folder: Path, checkout: Path, simd: str) -> None:
        self.folder, self.checkout, self.simd = folder.resolve(), checkout, simd

    @cached_property
    def library(self) -> Library:
        return Library(self.folder, self.simd)

    @cached_property
    def package(self) -> Any:
        """It is imported under a name of its own, so that two builds can stand side by side."""
        source = self.checkout / "bindings/python/src/mvrem/__init__.py"
        spec = importlib.util.spec_from_file_location(f"mvrem_{id(self)}", source)
        assert spec and spec.loader
        os.environ["MVREM_LIBRARY"] = str(self.folder / NAME)
        package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(package)
        return package

    def command(self, file: Path, flags: str, seed: int, output: str = "--json") -> list[str]:
        fixed = f"{output} --threads 1 --simd {self.simd} --seed {seed}"
        return [str(self.folder / "mvrem"), "fit", str(file), *fixed.split(), *shlex.split(flags)]

    def record(self, file: Path, flags: str = "") -> Any:
        return json.loads(run(self.command(file, flags, 1), output=subprocess.PIPE))

    def seconds(self, file: Path, seed: int, flags: str = "", output: str = "--json") -> float:
        return cpu_seconds(self.command(file, flags, seed, output))

    def seconds_and_megabytes(
        self, file: Path, seed: int, flags: str = "", output: str = "--json"
    ) -> tuple[float, float]:
        return seconds_and_megabytes(self.command(file, flags, seed, output))
