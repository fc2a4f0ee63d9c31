"""What all parts share: the builds, the files, and the choice of rows."""

import json
import subprocess
import sys
import tempfile
from argparse import Namespace
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from .build import Build
from .data import ROOT, made_up


class Bench:
    def __init__(self, arguments: Namespace) -> None:
        self.arguments = arguments
        self.seeds = range(1, arguments.runs + 1)
        self.cache: Path = arguments.cache.resolve()
        self.cache.mkdir(parents=True, exist_ok=True)
        self._scratch = tempfile.TemporaryDirectory()
        self.scratch = Path(self._scratch.name)

    def wants(self, key: str) -> bool:
        rows, skip = self.arguments.rows, self.arguments.skip
        return any(fnmatch(key, pattern) for pattern in rows) and not any(fnmatch(key, pattern) for pattern in skip)

    def file(self, name: str) -> Path | None:
        """A data set of the repository or of --data. Any other that is named as p5_n30 is made up."""
        for folder in [ROOT / "benches/data", ROOT / "examples", ROOT / "tests/data", self.arguments.data]:
            if (path := Path(folder, f"{name}.csv")).exists():
                return path
        if (made := made_up(name, self.scratch)) is None:
            print(f"left out: {name}.csv, which is not in {self.arguments.data}", file=sys.stderr)
        return made

    def own_file(self, name: str) -> Path:
        return self.file(name) or sys.exit(1)

    @cached_property
    def present(self) -> Build:
        return Build(self.arguments.build or compiled(self.arguments.profile), ROOT, self.arguments.simd)

    @cached_property
    def earlier(self) -> Build | None:
        checkout = self.arguments.earlier
        return Build(checkout / "target/release", checkout, self.arguments.simd) if checkout else None


def compiled(profile: str) -> Path:
    """Builds the command and the library, and returns their folder."""
    command = ["cargo", "build", "--locked", "--profile", profile, "--message-format=json-render-diagnostics"]
    messages = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    built = (json.loads(line).get("executable") for line in messages.splitlines())
    return Path(next(filter(None, built))).parent
