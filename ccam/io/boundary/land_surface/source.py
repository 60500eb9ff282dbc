"""Choosing where the land's boundary data, and its first state, come from."""

from pathlib import Path

import cftime

from ccam.atmosphere.land import Land
from ccam.atmosphere.state import State
from ccam.config.land import LandSettings
from ccam.errors import InputError
from ccam.io.boundary.land_surface.bundled import bundled_land
from ccam.io.boundary.land_surface.earlier_run import read_earlier_run
from ccam.io.boundary.land_surface.host import NoSoilError, has_soil, read_host_soil
from ccam.io.boundary.land_surface.maps import with_maps
from ccam.io.boundary.land_surface.spun_up import LAND_START, read_spun_up
from ccam.io.boundary.land_surface.start import Samples, start_from
from ccam.io.host.catalogue import Host


def open_land(
    settings: LandSettings,
    state: State,
    date: cftime.datetime,
    host: Host | None,
    is_resumed: bool,
    notes: list[str],
) -> Land:
    """Every rank calls this. `host` is the one that gives the first state, on `date`."""
    land = with_maps(bundled_land(state, date), settings, state, notes)
    if is_resumed:
        return land
    samples, said = state.columns.world.on_root(lambda: _first_state(settings, date, host))
    notes += said
    return land._replace(start=start_from(samples, land, state))


def _first_state(
    settings: LandSettings, date: cftime.datetime, host: Host | None
) -> tuple[Samples, list[str]]:
    notes: list[str] = []
    if settings.earlier_run:
        return read_earlier_run(Path(settings.earlier_run), date, notes), notes
    lack = "the initial files hold no soil"
    if settings.start != "climatology" and host and has_soil(host):
        try:
            return read_host_soil(host, date, notes), notes
        except NoSoilError as error:
            lack, notes = str(error), [f"Warning: {error}."]
    if settings.start == "host":
        raise InputError(
            f'physics.land.start is "host", but {lack}. Add stl1 to stl4, swvl1 to swvl4 and sd to '
            "initial.files, or leave the key out."
        )
    notes.append("Soil and snow start from the bundled climatology.")
    return read_spun_up(LAND_START, date), notes
