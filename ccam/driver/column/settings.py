"""The settings that a single column takes."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import Field, create_model

from ccam.config import Settings
from ccam.config.loading import load_settings
from ccam.config.section import Latitude, Longitude, Section
from ccam.config.values import one_of
from ccam.driver.resolve import choose_levels
from ccam.driver.settings import settings_model
from ccam.errors import InputError
from ccam.physics.climate.suite import CLIMATE
from ccam.physics.surface.vegetation import COVERS

_CASE_KEYS = ("levels", "precision", "time.step", "time.duration", "grid.resolution_km")
_SITE_KEYS = ("site", "time.duration")
_NEVER_KEYS = ("physics.suite", "physics.sea")
COVER_NAMES = tuple(name.replace(" ", "-") for name in COVERS)


class SiteSettings(Section):
    """What a land site's file may leave unsaid. Heights are in metres."""

    lon: Longitude | None = None
    lat: Latitude | None = None
    altitude: float | None = Field(default=None, ge=-500, le=9000)
    cover: Annotated[str, one_of(*COVER_NAMES)] | None = None
    height: float = Field(default=10.0, ge=0.5, le=200)
    wind_height: float | None = Field(default=None, ge=0.5, le=200)
    repeats: int = Field(default=1, ge=1, le=100)


def column_settings(changes: Sequence[str], is_site: bool = False) -> Settings:
    """They are a run's settings, with a `site`. Those that could not act are refused."""
    base = settings_model()
    model = create_model("ColumnSettings", __base__=base, site=(SiteSettings, SiteSettings()))
    settings = load_settings(None, changes, model=model)
    keys = (*_SITE_KEYS, "physics.land") if is_site else (*_CASE_KEYS, "physics")
    for key in _given_keys(settings.model_dump(exclude_unset=True)):
        if not key.startswith(keys) or key.startswith(_NEVER_KEYS):
            raise InputError(
                f"{key} has no meaning {'at a land site' if is_site else 'in a column case'}, "
                f"which takes {', '.join(keys[:-1])} and the schemes' settings in {keys[-1]}."
            )
    return settings.changed(levels=choose_levels(settings.levels, CLIMATE))


def _given_keys(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _given_keys(value, f"{prefix}{key}.")
        else:
            yield prefix + key
