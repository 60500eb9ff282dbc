"""From a settings file or a preset, and `--set` changes, to validated settings."""

import copy
import difflib
import functools
import os
import re
import tomllib
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ccam.config import Settings
from ccam.config.presets import preset_named, presets
from ccam.config.text import line_of, plain_key, read_text, read_toml
from ccam.config.values import absolute_path
from ccam.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

_FILE_KEYS = ("file", "files", "orography", "land_mask", "levels", "points")
_LAND_FILE_KEYS = ("earlier_run", "cover", "albedo", "sand", "clay", "leaf_area")
# Setting one key of a pair on the command line withdraws the other from the file.
_RIVALS = (("stretch", "resolution_km"), ("files", "case"), ("file", "family"))


def load_settings(
    source: str | os.PathLike[str] | None,
    changes: Sequence[str] = (),
    keywords: Mapping[str, Any] | None = None,
    *,
    model: type[Settings] = Settings,
    notes: list[str] | None = None,
    as_begun: Mapping[str, str] | None = None,
) -> Settings:
    """Read a file or a preset. Apply changes written as KEY=VALUE, and then nested keywords.

    Warnings are added to `notes`. The texts in `as_begun` stand in for today's presets.
    """
    name, folder = os.fspath(source or "settings"), Path()
    table: dict[str, Any] = {}
    lines: list[str] = []
    if source:
        path = Path(os.path.expanduser(name))  # noqa: PTH111
        if preset := preset_named(source):
            table = tomllib.loads((as_begun or {}).get(preset) or read_text(presets()[preset]))
        elif os.path.exists(path):  # noqa: PTH110
            (table, lines), folder = read_toml(path), path.parent
            if not table and notes is not None:
                notes.append(
                    f"Warning: {name} holds no settings, so the defaults apply: a global run. "
                    "If that is not what you meant, check that the file was saved."
                )
        else:
            raise InputError(
                f"{name}: no such settings file or preset.{nearest(name, presets())} "
                "`ccam presets` lists the presets."
            )
    table = respelled(model, table, name)
    written = copy.deepcopy(table)
    for change in changes:
        apply_change(table, change, model)
    for dotted, value in _flattened(keywords or {}):
        _set_dotted(model, table, dotted, value, dotted)

    def line(place: list[str]) -> int | None:
        return line_of(lines, place) if _at(written, place) == _at(table, place) else None

    return validate(model, table, folder, name, line)


def validate(
    model: type[Model],
    table: dict[str, Any],
    folder: Path,
    source: str,
    line: Callable[[list[str]], int | None] = lambda place: None,
) -> Model:
    """Check a table whose file names are relative to `folder`. `line` finds a key in the file."""
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        faults: dict[str, None] = {}
        for fault in error.errors():
            place = [part for part in fault["loc"] if isinstance(part, str) and part != "[key]"]
            where = f", line {number}" if (number := line(place)) else ""
            faults[f"{source}{where}: {_describe(model, place, fault)}"] = None
        raise InputError("\n  ".join(faults)) from None


def respelled(kind: Any, table: Any, source: str) -> Any:
    """Return a table whose keys are spelled as the settings are, whatever their letter case."""
    if not isinstance(table, dict):
        return table
    result = {}
    for key, value in table.items():
        known = plain_key(key) if plain_key(key) in _keys_at(kind, []) else key
        if known in result:
            raise InputError(f"{source}: {known} is given twice, once as {key}. Keep one.")
        result[known] = respelled(_kind_at(kind, known), value, source)
    return result


def nearest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known word most like this one, if any is."""
    spelled = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), spelled, n=1)
    return f" Did you mean {spelled[close[0]]}?" if close else ""


def set_key(table: dict[str, Any], key: str, value: Any) -> None:
    for pair in _RIVALS:
        if key in pair:
            table.pop(pair[1 - pair.index(key)], None)
    table[key] = value


def apply_change(table: dict[str, Any], change: str, model: type[Settings] = Settings) -> None:
    dotted, equals, text = (part.strip() for part in change.partition("="))
    if not (equals and dotted and text):
        raise InputError(f"--set {change}: write KEY=VALUE, as in --set grid.n=96.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
        if text.startswith("[") and text.endswith("]"):  # the shell has eaten the quotes
            value = [word.strip() for word in text[1:-1].split(",")]
    except (RecursionError, ValueError):
        value = text
    _set_dotted(model, table, dotted, value, f"--set {change}")


def _set_dotted(kind: Any, table: dict[str, Any], dotted: str, value: Any, source: str) -> None:
    sections = []
    for part in dotted.split("."):
        sections.append(plain_key(part) if plain_key(part) in _keys_at(kind, []) else part)
        kind = _kind_at(kind, sections[-1])
    key, value = sections.pop(), respelled(kind, value, source)
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise InputError(f"{source}: {section} is a value, and has no keys under it.")
    if key in (_LAND_FILE_KEYS if sections == ["physics", "land"] else _FILE_KEYS):
        value = _from_here(value)
    if sections == ["levels"] and (key == "file" or str(value).lower() in ("ccm3", "cam3")):
        table.pop("count", None)  # these fix their own
    set_key(table, key, value)


def _from_here(value: Any) -> Any:
    """Make file names on the command line relative to the working folder."""
    if isinstance(value, list | tuple):
        return [_from_here(item) for item in value]
    try:
        return absolute_path(value, Path())
    except ValueError:
        return value  # validation will say what is wrong with it


def _describe(model: type[BaseModel], place: list[str], fault: Any) -> str:
    key = ".".join(place)
    if fault["type"] == "extra_forbidden":
        known = _keys_at(model, place[:-1])
        hint = nearest(place[-1], known) or f" The keys here are {', '.join(known)}."
        return f"{key} is not a setting.{hint}"
    if fault["type"] in ("model_type", "dict_type"):
        return f"{key} should be a section with keys of its own, not {fault['input']!r}."
    cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if fault["type"] == "float_parsing" and re.fullmatch(r"-?\d+,\d+", str(fault["input"])):
        cause = "has a comma. Write a decimal point, and no mark between thousands"
    if isinstance(fault["input"], dict) or (place[-1:] == ["points"] and "in point" in cause):
        return f"{key}: {cause}."
    return f"{key} = {fault['input']!r}: {cause}."


def _flattened(keywords: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in keywords.items():
        if isinstance(value, Mapping) and value and key != "truncation":
            yield from ((f"{key}.{inner}", each) for inner, each in _flattened(value))
        else:
            yield key, value.tolist() if hasattr(value, "tolist") else value


def _at(table: Any, place: list[str]) -> Any:
    for key in place:
        table = table.get(key) if isinstance(table, dict) else None
    return table


def _keys_at(kind: Any, place: list[str]) -> list[str]:
    """Return the keys that the section at a dotted place takes."""
    section = _section(functools.reduce(_kind_at, place, kind))
    return list(section.model_fields) if section else []


def _kind_at(kind: Any, key: str) -> Any:
    if typing.get_origin(kind) is dict:
        return typing.get_args(kind)[1]
    section = _section(kind)
    return section.model_fields[key].annotation if section and key in section.model_fields else None


def _section(kind: Any) -> type[BaseModel] | None:
    """Return the model of a section, which may be optional."""
    options = () if typing.get_origin(kind) is dict else (kind, *typing.get_args(kind))
    return next(
        (each for each in options if isinstance(each, type) and issubclass(each, BaseModel)), None
    )
