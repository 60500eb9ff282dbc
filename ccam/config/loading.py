"""From a settings file or a preset, and `--set` changes, to validated settings."""

import codecs
import difflib
import tomllib
import typing
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from ccam.config import Settings
from ccam.config.values import absolute_path
from ccam.errors import InputError

Model = TypeVar("Model", bound=BaseModel)

PRESETS = Path(__file__).parent.parent / "presets"
DEFAULT_PRESET = "australia"

_FILE_KEYS = ("file", "files", "orography", "levels")
# Setting one key of a pair on the command line withdraws the other from the file.
_RIVALS = (("stretch", "resolution_km"), ("files", "case"), ("file", "family"))


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PRESETS.glob("*.toml"))}


def load_settings(source: str, changes: Sequence[str] = ()) -> Settings:
    """Read a file or a preset, and apply changes written as KEY=VALUE."""
    path = Path(source)
    if not path.is_file() and source.lower() in presets():
        path, folder = presets()[source.lower()], Path()
    elif path.exists():
        folder = path.parent
    else:
        raise InputError(
            f"{source}: no such settings file or preset.{nearest(source, presets())} "
            "`ccam presets` lists the presets."
        )
    table = read_toml(path)
    for change in changes:
        apply_change(table, change)
    return validate(Settings, table, folder, source)


def read_text(path: Path) -> str:
    """Read a file that a person saved, in UTF-8 or, where it is marked so, UTF-16."""
    try:
        data = path.read_bytes()
        marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if marked else "utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    return "\n".join(text.splitlines())


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path) + "\n")
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: not valid TOML: {error}. Text values need quotes, as in step = "20min".'
        ) from None


def validate(model: type[Model], table: dict[str, Any], folder: Path, source: str) -> Model:
    """Check a table whose file names are relative to `folder`."""
    try:
        return model.model_validate(table, context={"folder": folder})
    except ValidationError as error:
        faults = dict.fromkeys(_describe(model, fault) for fault in error.errors())
        raise InputError(f"{source}: " + "\n  ".join(faults)) from None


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


def apply_change(table: dict[str, Any], change: str) -> None:
    dotted, equals, text = (part.strip() for part in change.partition("="))
    if not (equals and dotted and text):
        raise InputError(f"--set {change}: write KEY=VALUE, as in --set grid.n=96.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
        if text.startswith("[") and text.endswith("]"):  # the shell has eaten the quotes
            value = [word.strip() for word in text[1:-1].split(",")]

    *sections, key = dotted.split(".")
    for section in sections:
        table = table.setdefault(section, {})
        if not isinstance(table, dict):
            raise InputError(f"--set {change}: {section} is a value, and has no keys under it.")
    if key in _FILE_KEYS:
        value = _from_here(value)
    if sections == ["levels"] and (key == "file" or str(value).lower() in ("ccm3", "cam3")):
        table.pop("count", None)  # these fix their own
    set_key(table, key, value)


def _from_here(value: Any) -> Any:
    """Make file names on the command line relative to the working folder."""
    if isinstance(value, list):
        return [_from_here(item) for item in value]
    try:
        return absolute_path(value, Path())
    except ValueError:
        return value  # validation will say what is wrong with it


def _describe(model: type[BaseModel], fault: Any) -> str:
    place = [part for part in fault["loc"] if isinstance(part, str) and part != "[key]"]
    key = ".".join(place)
    if fault["type"] == "extra_forbidden":
        known = _keys_at(model, place[:-1])
        hint = nearest(place[-1], known) or f" The keys here are {', '.join(known)}."
        return f"{key} is not a setting.{hint}"
    if fault["type"] in ("model_type", "dict_type"):
        return f"{key} should be a section with keys of its own, not {fault['input']!r}."
    cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(fault["input"], dict):
        return f"{key}: {cause}."
    return f"{key} = {fault['input']!r}: {cause}."


def _keys_at(kind: Any, place: list[str]) -> list[str]:
    """Return the keys that the section at a dotted place takes."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        if not place:
            return list(kind.model_fields)
        return _keys_at(kind.model_fields[place[0]].annotation, place[1:])
    if typing.get_origin(kind) is dict:
        return _keys_at(typing.get_args(kind)[1], place[1:])
    return _keys_at(typing.get_args(kind)[0], place)  # an optional section
