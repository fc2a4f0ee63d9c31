"""The longest that a call goes without a chance to cancel it, on large cases."""

import time
from collections.abc import Callable
from ctypes import CFUNCTYPE, byref, c_double, c_int32, c_size_t, c_void_p
from functools import partial
from typing import TypeVar

from .bench import Bench
from .library import Handle, Library
from .markdown import Table, number

T = TypeVar("T")
REML = 1

# The data, the draws of a chain, and the flags of the whole analysis.
ROWS = [
    ("p16_n40", 2_000, ""),
    ("p2_n100000", 100, "--no-equivalence --method sampling"),
    ("p3_n15", 1_000_000, ""),
]


class Stopwatch:
    """It hears the progress of a library's calls, and makes a row of each that is long enough to matter."""

    def __init__(self, library: Library, row: Callable[..., None]) -> None:
        self.library, self.row, self.last, self.longest = library, row, 0.0, 0.0
        self.callback = CFUNCTYPE(c_int32, c_double, c_void_p)(lambda _share, _data: self.lap())

    def lap(self) -> int:
        now = time.process_time()
        self.last, self.longest = now, max(self.longest, now - self.last)
        return 0

    def time(self, name: str, call: Callable[[], T]) -> T:
        self.library.call("error_set_progress", self.library.error, self.callback, None)
        start = self.last = time.process_time()
        self.longest = 0.0
        result = call()
        self.lap()
        self.library.call("error_set_progress", self.library.error, None, None)
        if self.last - start > 0.25:
            self.row(f"`{name}`", number(self.last - start), number(self.longest))
        return result

    def new(self, kind: str, name: str, *arguments: object) -> Handle:
        return self.time(name, lambda: self.library.new(kind, name, *arguments))


def measure(bench: Bench) -> None:
    table = Table("The longest wait", "data", "draws", "call", "its time, s", "longest wait, s")
    for name, draws, flags in ROWS:
        if not bench.wants(name):
            continue
        library = bench.present.library
        watch = Stopwatch(library, partial(table.row, name, number(4 * draws)))
        spec = watch.time("spec_read", partial(library.read, bench.own_file(name)))
        watch.new("estimate", "spec_estimate", spec, REML)
        run = watch.new("draws", "sample", watch.new("model", "model_new", spec), library.options(1, draws))
        watch.new("warnings", "draws_warnings", run)
        watch.new("equivalence", "draws_equivalence", run, c_size_t(0), 0, c_double(0.95))
        watch.new("joint_summary", "draws_true_value", run, c_size_t(0))
        del run
        analysis = watch.new("analysis", "analysis_from_spec", spec, library.settings(f"--draws {draws} {flags}"))
        for kind in ["json", "html"]:
            render = partial(library.call, "analysis_render", analysis, kind.encode(), None, c_size_t(0), byref(c_size_t()))
            watch.time(f"analysis_render, {kind}", render)
