"""Puts the shared library into the wheel, and the crate into the source archive.

The environment variable MVREM_BUILT can name a folder in which cargo has built the library. Nothing is compiled then.
If it holds the DLL for x86-64 on another system, the wheel is for Windows.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

LIBRARY = {"win32": "mvrem.dll", "darwin": "libmvrem.dylib"}.get(sys.platform, "libmvrem.so")
LICENCES = ["LICENSE-APACHE", "LICENSE-MIT", "NOTICES"]


def compile_library(crate: Path) -> Path:
    if not shutil.which("cargo"):
        raise RuntimeError("mvrem is built with Rust, but cargo was not found. Install Rust, or a wheel of mvrem.")
    command = ["cargo", "build", "--locked", "--release", "--lib", "--no-default-features"]
    output = subprocess.check_output([*command, "--message-format=json-render-diagnostics"], cwd=crate)
    # Where the files are depends on cargo's configuration.
    files = [Path(file) for line in output.splitlines() for file in json.loads(line).get("filenames", [])]
    return next(file for file in files if file.name == LIBRARY)


class Hook(BuildHookInterface):  # type: ignore[type-arg]  # Its parameters differ between versions.
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        crate = root / "crate" if (root / "crate").is_dir() else root.parents[1]
        if self.target_name == "sdist":
            names = ["Cargo.toml", "Cargo.lock", "build.rs", "src", *LICENCES]
            build_data["force_include"].update({str(crate / name): f"crate/{name}" for name in names})
            return

        built = os.environ.get("MVREM_BUILT")
        is_for_windows = built and sys.platform != "win32" and Path(built, "mvrem.dll").exists()
        library = Path(built, "mvrem.dll" if is_for_windows else LIBRARY) if built else compile_library(crate)
        if version == "editable":
            shutil.copy(library, root / "src" / "mvrem")
            return
        files = [library, *(crate / name for name in LICENCES)]
        build_data["force_include"].update({str(file): f"mvrem/{file.name}" for file in files})
        # Any Python 3 can load it. Whether it meets a manylinux policy is for auditwheel to say.
        platform = next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))
        build_data.update(pure_python=False, tag=f"py3-none-{'win_amd64' if is_for_windows else platform}")
