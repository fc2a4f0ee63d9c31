"""Builds and runs the Stan programs. CmdStan is taken from $CMDSTAN, or else from conda-forge."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .bench import Bench
from .data import ROOT
from .meters import cpu_seconds
from .peer import Chain


def compiled(cache: Path, name: str) -> Path:
    """With stanc --O1, -O3 and no range checks, and again only if a source has changed."""
    sources, folder = ROOT / "benches/peers", cache / "programs"
    folder.mkdir(exist_ok=True)
    program = folder / name
    for source in [sources / f"{name}.stan", *sources.glob("*.stanfunctions")]:
        copy = folder / source.name
        if not copy.exists() or copy.read_text() != source.read_text():
            shutil.copyfile(source, copy)
    included = re.findall(r"#include (\S+)", program.with_suffix(".stan").read_text())
    newest = max((folder / file).stat().st_mtime for file in [f"{name}.stan", *included])
    if not program.exists() or program.stat().st_mtime < newest:
        program.with_suffix(".stan").touch()
        flags = [f"STANCFLAGS=--O1 --include-paths={folder}", "O=3", "STAN_NO_RANGE_CHECKS=true"]
        subprocess.run([*make(cache), "-s", *flags, "PRECOMPILED_HEADERS=false", program], check=True, stdout=sys.stderr)
    return program


def make(cache: Path) -> list[str]:
    if "CMDSTAN" in os.environ:
        return ["make", "-C", os.environ["CMDSTAN"]]
    if not shutil.which("micromamba"):
        sys.exit("Install micromamba, or set CMDSTAN to the folder of CmdStan.")
    prefix = str(cache / "cmdstan")
    if not Path(prefix).exists():
        subprocess.run(["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", "cmdstan"], check=True)
    return ["micromamba", "run", "-p", prefix, "make", "-C", f"{prefix}/bin/cmdstan"]


def chain(bench: Bench, name: str, data: dict[str, Any], variables: list[str], options: str, seed: int) -> Chain:
    """`options` are those of CmdStan's `sample`."""
    data_file, output = bench.scratch / "data.json", bench.scratch / "chain.csv"
    data_file.write_text(json.dumps(data))
    command = [str(compiled(bench.cache, name)), "sample", *options.split(), "random", f"seed={seed}"]
    seconds = cpu_seconds([*command, "data", f"file={data_file}", "output", f"file={output}", "refresh=0"])
    text = output.read_text()
    header, *rows = (line for line in text.splitlines() if not line.startswith("#"))
    columns = dict(zip(header.lower().split(","), np.loadtxt(rows, delimiter=",").T, strict=True))
    warmup, sampling = (float(value) for value in re.findall(r" (\S+) seconds \((?:Warm-up|Sampling)\)", text))
    draws = {variable: columns[re.sub(r"[\[,]", ".", variable).rstrip("]")] for variable in variables}
    return Chain(draws, seconds, warmup / (warmup + sampling))
