"""Keywords as the library's settings. Their names, kinds and defaults are asked of the library."""

import difflib
import functools
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from . import _library, _tables


class Setting(NamedTuple):
    """A keyword of `fit`, which is a flag of the command `mvrem fit` with underscores for its dashes."""

    name: str
    topic: str
    #: "flag", "integer", "number", "text", "choice" or "table"
    kind: str
    #: Whether it takes several items, and whether it can be given several times. Either is done with a list.
    list: bool
    repeatable: bool
    default: str | None
    choices: tuple[str, ...]
    help: str


@functools.cache
def _all() -> dict[str, Setting]:
    rows = json.loads(_library.text("settings_list"))
    rows = [row | {"name": row["name"].replace("-", "_"), "choices": tuple(row["choices"])} for row in rows]
    return {row["name"]: Setting(*(row[field] for field in Setting._fields)) for row in rows}


def settings() -> dict[str, Setting]:
    """Every setting of the library, by its keyword."""
    return dict(_all())


class Choice(NamedTuple):
    """One call of mvrem_settings_set, and for a second file one of mvrem_settings_set_table."""

    name: str
    value: str
    content: bytes | None = None


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0


def _texts(setting: Setting, value: Any) -> list[str]:
    if isinstance(value, Mapping):
        value = [f"{key}={_tables.cell(item)}" for key, item in value.items()]
    if not _is_many(value):
        return [_tables.cell(value)]
    items = list(value)
    if setting.repeatable and (not setting.list or any(map(_is_many, items))):
        return [text for item in items for text in _texts(setting._replace(repeatable=False), item)]
    if not setting.list or any(map(_is_many, items)):
        raise TypeError(f"`{setting.name}` takes one {'list' if setting.list else 'value'}, not {value!r}.")
    texts = [_tables.cell(item) for item in items]
    if any("," in text for text in texts):
        raise ValueError(f"an item of `{setting.name}` holds a comma, which would split it in two.")
    return [",".join(texts)] if texts else []


def choices(keywords: Mapping[str, object]) -> list[Choice]:
    chosen = []
    for keyword, value in keywords.items():
        if keyword not in _all():
            hint = "".join(f" Did you mean {close!r}?" for close in difflib.get_close_matches(keyword, _all(), 1))
            raise TypeError(f"there is no setting {keyword!r}.{hint} mvrem.settings() lists them.")
        setting, name = _all()[keyword], keyword.replace("_", "-")
        if value is None:
            continue
        if setting.kind == "table":
            table = _tables.table(value, keyword)
            chosen.append(Choice(name, table.name, table.content))
        else:
            chosen += [Choice(name, text) for text in _texts(setting, value)]
    return chosen


def run(
    kind: str,
    function: str,
    arguments: list[object],
    chosen: list[Choice],
    progress: Callable[[float], object] | None,
) -> _library.Handle:
    """Makes a handle by a function that takes settings after its `arguments`, and can be cancelled."""

    def job(callback: object) -> _library.Handle:
        handle = _library.create("settings", "settings_new")
        for name, value, content in chosen:
            _library.call("settings_set", handle, name, value)
            if content is not None:
                _library.call("settings_set_table", handle, name, content)
        _library.call("settings_set_progress", handle, callback, None)
        return _library.create(kind, function, *arguments, handle)

    return _library.cancellable(job, progress)
