"""Which settings a resumed run takes from its checkpoint, and which it may not change."""

import copy
import functools
import json
import operator
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ccam.config import CubicDynamics, Settings, SpectralDynamics, StreamSettings
from ccam.config.presets import presets_of_0_2
from ccam.config.section import Section
from ccam.config.values import parse_period
from ccam.errors import InputError
from ccam.grid.levels import Levels
from ccam.io.checkpoint.folder import Saved

_FREE = ("time.duration", "grid.tiles", "grid.file", "threads", "weather_map", "checkpoint")
_FIXED_FILES = ("initial.", "climate_change.", "physics.sea.bias.")
# A later release may ask how to read a file that an earlier one took as it came.
_ANSWERS = (".stamped", ".level_one", ".units.time", ".first_month")
# Settings that older checkpoints lack, with the values that give the model as it then was.
_AS_BEGUN: dict[str, Any] = {
    "energy_fixer": False,
    "physics.sea.lakes": False,
    "dynamics.hydrostatic": True,
    "dynamics.end_lapse_rates": False,
    "dynamics.height_integral": "linear",
    "dynamics.fast_wave_off_centring": 0.0,
    "dynamics.terrain_off_centring": 0.0,
    "dynamics.divergence_sponge": 0.0,
    "dynamics.terrain_diffusion": 0.0,
    "dynamics.sixth_order_diffusion": 0.0,
}

_Kind = TypeVar("_Kind", bound=Section)


def presets_as_begun(saved: Saved) -> dict[str, str]:
    """Return the text that presets had when the run began."""
    return (
        presets_of_0_2() if saved.about["format_version"] == 1 else saved.about.get("presets", {})
    )


def inherit(settings: Settings, saved: Saved) -> Settings:
    """Take the choices that were made for the user, which a longer run or a later release might
    make otherwise.
    """
    old = _stored_settings(saved)
    time = {"start": old["time"]["start"], "calendar": old["time"]["calendar"]}
    time["step"] = parse_period(old["time"]["step"]).seconds
    sea, old_sea = settings.physics.sea, old["physics"]["sea"]
    if not (sea.source or sea.temperature) and (old_sea["files"] or not sea.files):
        sea = sea.changed(source=old_sea["source"])
    schemes = {
        name: _with_unset(section, old["physics"][name], *old["physics"][name])
        for name, section in settings.physics
        if isinstance(section, Section) and name != "sea" and old["physics"].get(name)
    }
    usual = {"history": StreamSettings(every=next(iter(old["output"].values()))["every"])}
    fits = settings.grid.n == old["grid"]["n"]
    return _with_unset(settings, old, "energy_fixer").changed(
        time=settings.time.changed(
            **{k: v for k, v in time.items() if not getattr(settings.time, k)}
        ),
        grid=settings.grid.changed(
            tiles=settings.grid.tiles or (old["grid"]["tiles"] if fits else None)
        ),
        dynamics=_with_unset(settings.dynamics, old["dynamics"], *_own_dynamics(settings)),
        physics=settings.physics.changed(**schemes, sea=_with_unset(sea, old_sea, "lakes")),
        output=settings.output or usual,
    )


def _stored_settings(saved: Saved) -> dict[str, Any]:
    stored: dict[str, Any] = copy.deepcopy(saved.about["settings"])
    for dotted, value in _AS_BEGUN.items():
        *sections, key = dotted.split(".")
        functools.reduce(operator.getitem, sections, stored).setdefault(key, value)
    return stored


def _with_unset(section: _Kind, old: dict[str, Any], *keys: str) -> _Kind:
    """Give the keys that the user has left out the values that they had."""
    unset = [key for key in keys if key in old and key not in section.model_fields_set]
    checked = type(section).model_validate({key: old[key] for key in unset})
    return section.changed(**{key: getattr(checked, key) for key in unset})


def _own_dynamics(settings: Settings) -> list[str]:
    """Return the keys that this core does not ignore."""
    own = CubicDynamics if settings.core == "conformal-cubic" else SpectralDynamics
    return list(own.model_fields)


def levels_as_begun(levels: Levels, saved: Saved | None) -> Levels:
    """Release 0.2 ran the conformal-cubic core on the sea-level sigma of hybrid levels."""
    if not saved or saved.about["settings"]["core"] != "conformal-cubic":
        return levels
    if any(saved.about["levels"][0]) or not levels.a_half.any():
        return levels
    return Levels.from_sigma(np.r_[0.0, levels.eta_half[1:]])


def require_agreement(
    settings: Settings, saved: Saved, levels: Levels, duration: int, notes: list[str]
) -> None:
    """Refuse settings, with their defaults filled in, that contradict the checkpoint's."""
    new, old = settings.model_dump(mode="json"), _stored_settings(saved)
    for dumped in (new, old):
        dumped["dynamics"] = {
            key: value
            for key, value in dumped["dynamics"].items()
            if key in _own_dynamics(settings)
        }
    chosen = settings.model_dump(mode="json", exclude_defaults=True)
    follows_nudging = settings.nudging and settings.initial.files == settings.nudging.files
    clashes, files = [], settings.files_by_key()
    for key, was, now in _differences(old, new, chosen, ""):
        # A longer run needs later files.
        if key.endswith(".files") and not key.startswith(_FIXED_FILES) and was and now:
            notes.append(f"{key} has changed since the checkpoint.")
        elif key == "grid.tiles":
            notes.append("grid.tiles has changed, so results will differ by round-off.")
        elif not (
            key.startswith(_FREE)
            or key.endswith(".cross_check")
            or (key.endswith(_ANSWERS) and was is None)
            or (key in files and _names(was) == _names(now))  # moved with the run
            or (key == "initial.files" and follows_nudging and was)
        ):
            clashes.append(f"\n  {key} is {_shown(now)}, but was {_shown(was)}")
    if not clashes and not np.allclose(
        saved.about["levels"], [levels.a_full, levels.b_full], rtol=1e-12
    ):
        clashes.append("\n  levels.file holds other levels than it did")
    if duration < saved.about["elapsed"]:
        clashes.append(
            f"\n  time.duration is {settings.time.duration}, but the run has gone further"
        )
    if clashes:
        raise InputError(
            f"The settings contradict {saved.path}:{''.join(clashes)}\n"
            "Put them back to resume, or start a new run with another --output."
        )


def _differences(
    old: dict[str, Any], new: dict[str, Any], chosen: dict[str, Any], prefix: str
) -> Iterator[tuple[str, Any, Any]]:
    for key in {**old, **new}:
        was, now = old.get(key), new.get(key)
        if key not in old and key not in chosen:
            continue  # a setting newer than the checkpoint, left at its default
        if isinstance(was, dict) and isinstance(now, dict):
            yield from _differences(was, now, chosen.get(key) or {}, f"{prefix}{key}.")
        elif was != now:
            yield prefix + key, was, now


def _names(paths: str | list[str] | None) -> list[str]:
    return [Path(path).name for path in ([paths] if isinstance(paths, str) else paths or [])]


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return "given"
    return "absent" if value is None else json.dumps(value, ensure_ascii=False)
