"""For an auditor: whether a record can be repeated, and whether the library computes rightly."""

import json
from typing import Any

from . import _library, _results, _settings, _tables


class Audit(_results.Results):
    """The checks of `verify` or `validate`. It prints as a dated table, and is true if all of them `passed`."""

    __module__ = "mvrem"

    def __init__(self, handle: _library.Handle) -> None:
        super().__init__(json.loads(_library.text("audit_render", handle, "json")))
        self._text = _library.text("audit_render", handle, "text")

    def __bool__(self) -> bool:
        return bool(self.passed)

    def __repr__(self) -> str:
        return self._text.rstrip()


def verify(record: Any, *, progress: _library.Progress = None, **settings: object) -> Audit:
    """Repeats the analysis of a JSON record, which is a path, an open file or bytes. It uses `threads` and `simd`."""
    return _run("verify", [_tables.table(record, "record").content], settings, progress)


def validate(*, progress: _library.Progress = None, **settings: object) -> Audit:
    """Checks this build against closed forms and reference values. It uses `threads` and `simd`."""
    return _run("validate", [], settings, progress)


def _run(function: str, arguments: list[bytes], settings: dict[str, object], progress: _library.Progress) -> Audit:
    chosen = _settings.choices(settings)
    with _library.cancellable(progress) as callback:
        return Audit(_library.create("audit", function, *arguments, _settings.handle(chosen, callback)))
