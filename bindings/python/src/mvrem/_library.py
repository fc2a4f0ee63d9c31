"""Loading the library, owning its handles, and calling it. ctypes releases the GIL for every call."""

import contextlib
import ctypes
import os
import sys
import time
import weakref
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import numpy as np

Progress = Callable[[float], object] | None
#: C's callback also has a pointer to the host's data, which a function that does not need it can leave out.
ProgressFunction = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_double)

_NAME = {"win32": "mvrem.dll", "darwin": "libmvrem.dylib"}.get(sys.platform, "libmvrem.so")
_library = ctypes.CDLL(os.environ.get("MVREM_LIBRARY") or str(Path(__file__).with_name(_NAME)))
_library.mvrem_version.restype = _library.mvrem_error_message.restype = ctypes.c_char_p
_library.mvrem_error_new.restype = ctypes.c_void_p


class MvremError(ValueError):
    """A refusal by the library. Its message names the study, the cause and the remedy.

    `status` is one of the numbers MVREM_ERROR_ of mvrem.h, and `warnings` holds those that came before the refusal.
    """

    __module__ = "mvrem"
    status: int = 0
    warnings: tuple[str, ...] = ()


class MvremWarning(UserWarning):
    """Something that the reader of a result should know.

    One of a finished analysis has its `kind`, such as "outlier", and the `laboratory` and the `outcome` that it is about.
    """

    __module__ = "mvrem"
    kind: str | None = None
    laboratory: str | None = None
    outcome: str | None = None


class Handle:
    """Owns an object of the C interface, such as an "analysis"."""

    def __init__(self, kind: str, pointer: ctypes.c_void_p) -> None:
        self._as_parameter_ = pointer
        # At exit a daemon thread may still be inside a call, and the memory goes anyway.
        weakref.finalize(self, getattr(_library, f"mvrem_{kind}_free"), pointer).atexit = False


def version() -> str:
    return str(_library.mvrem_version().decode())


def encoded(text: str) -> bytes:
    if "\0" in text:
        raise ValueError(f"{text!r} holds a NUL character. Remove it.")
    return text.encode(errors="replace")


def _to_c(arguments: tuple[object, ...]) -> list[object]:
    """An int is a size_t, and bytes or a contiguous array stand for their pointer and their length."""
    given: list[object] = []
    for argument in arguments:
        if isinstance(argument, str):
            given.append(encoded(argument))
        elif isinstance(argument, bytes):
            given += argument, ctypes.c_size_t(len(argument))
        elif isinstance(argument, np.ndarray):
            given += ctypes.c_void_p(argument.ctypes.data), ctypes.c_size_t(argument.size)
        else:
            given.append(ctypes.c_size_t(argument) if isinstance(argument, int) else argument)
    return given


def _refusal(function: str, status: int, error: ctypes.c_void_p) -> MvremError:
    """As a variable of the frame that raises it, it would keep that frame's handles until the next garbage collection."""
    failure = MvremError(_library.mvrem_error_message(error).decode())
    failure.status = status
    if function.startswith("analysis_from"):
        found = create("warnings", "error_warnings", error)
        count = size("warnings_count", found)
        failure.warnings = tuple(text("warnings_message", found, index) for index in range(count))
    return failure


def call(function: str, *arguments: object, callback: object = None) -> None:
    """Calls mvrem_FUNCTION with an error object of its own, and raises if it fails. `callback` can cancel it."""
    error = ctypes.c_void_p(_library.mvrem_error_new())
    try:
        if callback:
            _library.mvrem_error_set_progress(error, callback, None, None)
        if status := getattr(_library, f"mvrem_{function}")(*_to_c(arguments), error):
            raise _refusal(function, status, error)
    finally:
        _library.mvrem_error_free(error)


def create(kind: str, function: str, *arguments: object) -> Handle:
    pointer = ctypes.c_void_p()
    handle = Handle(kind, pointer)  # It comes first, so that an interrupt cannot leave the object without an owner.
    call(function, *arguments, ctypes.byref(pointer))
    return handle


def size(function: str, *arguments: object, callback: object = None) -> int:
    out = ctypes.c_size_t()
    call(function, *arguments, ctypes.byref(out), callback=callback)
    return out.value


def content(function: str, *arguments: object, callback: object = None) -> bytes:
    """One call gives it, unless it is long."""
    needed = ctypes.c_size_t(4096)
    while True:
        buffer = ctypes.create_string_buffer(needed.value)
        try:
            call(function, *arguments, buffer, len(buffer), ctypes.byref(needed), callback=callback)
        except MvremError:
            if needed.value <= len(buffer):
                raise
        else:
            return bytes(memoryview(buffer)[: needed.value - 1])


def text(function: str, *arguments: object) -> str:
    return content(function, *arguments).decode()


def cells(analysis: Handle, table: str, column: str) -> list[str]:
    """A column as text. One plain call gives a cell, unless it is too long for the buffer."""
    buffer, read = ctypes.create_string_buffer(1024), _library.mvrem_analysis_text
    place, room = (analysis._as_parameter_, encoded(table), encoded(column)), ctypes.c_size_t(len(buffer))
    return [
        buffer.value.decode()
        if read(*place, ctypes.c_size_t(row), buffer, room, None, None) == 0
        else text("analysis_text", analysis, table, column, row)
        for row in range(size("analysis_rows", analysis, table))
    ]


@contextlib.contextmanager
def cancellable(progress: Progress = None) -> Iterator[object]:
    """Gives a progress callback by which Ctrl-C or `progress` cancels, and afterwards raises what arose in it.

    An exception cannot leave a ctypes callback, and Python raises a waiting KeyboardInterrupt as it enters a function,
    before any `try`. So the callback is a generator, which is entered inside its `try`.
    """
    thrown: list[BaseException] = []

    def should_stop() -> Generator[bool, float, None]:
        try:
            share, told, answer = 0.0, time.monotonic(), None
            while answer is None or answer:
                share = max(share, (yield False))
                if progress and time.monotonic() > told + 0.05:
                    answer, told = progress(share), time.monotonic()
        except GeneratorExit:
            return
        except BaseException as failure:  # noqa: BLE001 It is raised below.
            thrown.append(failure)
        while True:
            yield True

    answers = should_stop()
    next(answers)
    try:
        yield ProgressFunction(answers.send)
    finally:
        if thrown:
            raise thrown.pop() from None
    if progress:
        progress(1.0)
