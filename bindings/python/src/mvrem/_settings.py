"""Keywords as the library's settings. Their names, kinds and defaults are asked of the library."""

import difflib
import functools
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from . import _labels, _library, _tables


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
    #: What stands for its value, such as "LABEL" or "NAME=VALUE"
    value_name: str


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
    if (pair := re.fullmatch(r"\w+([=:])\w+", setting.value_name)) and _labels.index_of(value) is not None:
        value = [f"{key}{pair[1]}{_tables.cell(item)}" for key, item in value.items()]
    if isinstance(value, Mapping) and not setting.list:
        raise TypeError(f"`{setting.name}` takes no dict.")
    if not _is_many(value):
        return [_tables.cell(value)]
    items = list(
        value.values() if isinstance(value, Mapping) else value.to_numpy() if hasattr(value, "columns") else value
    )
    if setting.repeatable and (not setting.list or any(map(_is_many, items))):
        return [text for item in items for text in _texts(setting._replace(repeatable=False), item)]
    if not setting.list or any(map(_is_many, items)):
        raise TypeError(f"`{setting.name}` takes one {'list' if setting.list else 'value'}, not {value!r}.")
    return [",".join(re.sub(r"[,\\]", r"\\\g<0>", _tables.cell(item)) for item in items)] if items else []


def check_order(keywords: Mapping[str, object], outcomes: list[str]) -> None:
    """A list is taken in the order of the outcomes, which a file tells only once it is read."""
    for keyword in filter(lambda keyword: _all()[keyword].list, keywords):
        for labels in _labels.labels_in(keywords[keyword]):
            if _labels.outcome_order(outcomes, labels, keyword) != list(range(len(labels))):
                raise ValueError(f"`{keyword}` is not in the order of the outcomes. Give it for {outcomes}.")


def add_factors(keywords: dict[str, Any], categories: list[str]) -> None:
    """Makes factors of the covariates that are categories."""
    covariates, factors = (_texts(_all()[name], keywords.get(name, [])) for name in ("covariate", "factor"))
    folded = {name.casefold() for name in categories}
    keywords["factor"] = factors + [name for name in covariates if name.casefold() in folded and name not in factors]


def naming_studies(keywords: Mapping[str, object]) -> list[str]:
    return [name for name in keywords if _all()[name].kind == "table" or "LABEL" in _all()[name].value_name]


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


def handle(chosen: list[Choice], callback: object) -> _library.Handle:
    made = _library.create("settings", "settings_new")
    for name, value, content in [Choice("spelling", "keywords"), *chosen]:
        _library.call("settings_set", made, name, value)
        if content is not None:
            _library.call("settings_set_table", made, name, content)
    _library.call("settings_set_progress", made, callback, None)
    return made
