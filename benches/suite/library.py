"""The C interface, through which the library is measured."""

import ctypes
import shlex
import sys
import time
from ctypes import byref, c_char_p, c_double, c_size_t, c_uint64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

SIMD = ["auto", "baseline", "avx2", "avx512"]
NAME = "libmvrem.dylib" if sys.platform == "darwin" else "libmvrem.so"
SD, ESS_BULK, ESS_TAIL, MCSE_SD, GIBBS = 101, 105, 106, 107, 1
# A fit can be too short to time, so further seeds are added until the fits have taken so many seconds.
LEAST_SECONDS = 0.25


class Handle:
    def __init__(self, free: Any) -> None:
        self._as_parameter_, self.free = c_void_p(), free

    def __del__(self) -> None:
        self.free(self._as_parameter_)


class Library:
    def __init__(self, folder: Path, simd: str) -> None:
        self.c = ctypes.CDLL(str(folder / NAME))
        self.c.mvrem_error_new.restype, self.c.mvrem_error_message.restype = c_void_p, c_char_p
        self.error, self.simd = c_void_p(self.c.mvrem_error_new()), SIMD.index(simd)

    def call(self, name: str, *arguments: object) -> None:
        if getattr(self.c, f"mvrem_{name}")(*arguments, self.error) != 0:
            sys.exit(f"mvrem_{name}: {self.c.mvrem_error_message(self.error).decode()}")

    def new(self, kind: str, name: str, *arguments: object) -> Handle:
        handle = Handle(getattr(self.c, f"mvrem_{kind}_free"))
        self.call(name, *arguments, byref(handle._as_parameter_))
        return handle

    def number(self, name: str, *arguments: object) -> float:
        self.call(name, *arguments, byref(out := c_double()))
        return out.value

    def spec(self, studies: list[Any]) -> Handle:
        """Of the studies in a JSON record."""
        spec = self.new("spec", "spec_new", c_size_t(len(studies[0]["values"])))
        for study in studies:
            self.call("spec_add_study", spec, None, *doubles(study["values"]), *doubles(study["covariance"]))
        return spec

    def settings(self, flags: str) -> Handle:
        settings = self.new("settings", "settings_new")
        for name, value in pairs_of(flags):
            if isinstance(value, Path):
                self.call("settings_set_table", settings, name.encode(), *sized(value.read_bytes()))
            else:
                self.call("settings_set", settings, name.encode(), value.encode())
        return settings

    def analyse(self, file: Path, flags: str) -> None:
        """As a host does: it reads the table, and copies the consensus."""
        analysis = self.new("analysis", "analysis_from_table", *sized(file.read_bytes()), self.settings(flags))
        self.call("analysis_rows", analysis, b"reference-value", byref(rows := c_size_t()))
        self.call("analysis_numbers", analysis, b"reference-value", b"value", (c_double * rows.value)(), rows)

    def read(self, file: Path, flags: str = "") -> Handle:
        return self.new("spec", "spec_read", *sized(file.read_bytes()), self.settings(flags))

    def model(self, spec: Handle) -> Handle:
        return self.new("model", "model_new", spec)

    def options(self, seed: int, draws: int = 10_000) -> Handle:
        options = self.new("options", "options_new")
        self.call("options_set_seed", options, c_uint64(seed))
        self.call("options_set_draws", options, c_size_t(draws))
        self.call("options_set_simd", options, self.simd)
        return options

    def summary(self, draws: Handle, variable: str) -> Handle:
        return self.new("summary", "draws_summary", draws, variable.encode())

    def ess(self, summary: Handle) -> float:
        return min(self.number("summary_get", summary, kind) for kind in (ESS_BULK, ESS_TAIL))

    def speed(self, spec: Handle, variables: list[str], draws: int, seed: int) -> float:
        """The least effective draws per CPU second, with building the model and warm-up."""
        effective = seconds = 0.0
        while seconds < LEAST_SECONDS:
            options, start = self.options(seed, draws), time.process_time()
            run = self.new("draws", "sample", self.model(spec), options)
            seconds += time.process_time() - start
            effective += min(self.ess(self.summary(run, variable)) for variable in variables)
            seed += 1000
            del run
        return effective / seconds

    def summary_of(self, chains: NDArray[np.float64]) -> Handle:
        """Of a peer's chains of one variable. They are handed in as mu, from a sampler that has no sub-chains."""
        model = self.model(self.spec([{"values": [x], "covariance": [1]} for x in range(8)]))
        options = self.options(1)
        self.call("options_set_sampler", options, GIBBS)
        rows = np.stack([chains, np.ones_like(chains)], axis=-1)
        draws = self.new("draws", "draws_from_rows", model, options, c_size_t(len(chains)), *doubles(rows))
        return self.summary(draws, "mu[1]")


def pairs_of(flags: str) -> list[tuple[str, str | Path]]:
    """The name and the value of each flag. A value that ends in .csv is a file."""
    words = shlex.split(flags)
    values = ["true" if word.startswith("--") else word for word in [*words[1:], "--"]]
    pairs = [(name[2:], value) for name, value in zip(words, values, strict=False) if name.startswith("--")]
    return [(name, Path(value) if value.endswith(".csv") else value) for name, value in pairs]


def sized(content: bytes) -> tuple[bytes, c_size_t]:
    return content, c_size_t(len(content))


def doubles(values: Any) -> tuple[c_void_p, c_size_t]:
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array.ctypes.data_as(c_void_p), c_size_t(array.size)
