"""What all parts share: the builds, the files, and the choice of rows."""

import json
import os
import subprocess
import sys
import tempfile
from argparse import Namespace
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from .build import Build
from .data import ROOT, made_up

RELEASE_1 = "388cf43"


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
        """A data set of the repository or of --data. Any other named as p5_n30 is made up."""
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
        return Build(self.arguments.build or compiled(ROOT, self.arguments.profile), self.arguments.simd)

    @cached_property
    def release_1(self) -> Build:
        checkout: Path = self.arguments.release_1 or self.cache / RELEASE_1
        if not self.arguments.release_1 and not checkout.exists():
            subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, checkout], check=True)
            subprocess.run(["git", "-C", checkout, "checkout", "--quiet", RELEASE_1], check=True)
        folder = checkout / "target/release"
        if not (folder / "mvrem").exists():
            compiled(checkout, "release", target=checkout / "target")
        return Build(folder, self.arguments.simd)


def compiled(checkout: Path, profile: str, target: Path | None = None) -> Path:
    """Builds the command and the library, and returns their folder."""
    command = ["cargo", "build", "--locked", "--profile", profile, "--message-format=json-render-diagnostics"]
    environment = os.environ | ({"CARGO_TARGET_DIR": str(target.resolve())} if target else {})
    messages = subprocess.run(command, cwd=checkout, env=environment, check=True, stdout=subprocess.PIPE).stdout
    built = (json.loads(line).get("executable") for line in messages.splitlines())
    return Path(next(filter(None, built))).parent
