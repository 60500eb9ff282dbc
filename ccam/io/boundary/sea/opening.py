"""Opening a sea's files for a period, over a host's sea or the climatology where they need one."""

from ccam import data
from ccam.atmosphere.state import State
from ccam.config import SeaSettings
from ccam.errors import InputError
from ccam.io.boundary.sea.field import SeaField, open_fields
from ccam.io.boundary.sea.geography import INLAND_WATER
from ccam.io.boundary.sea.records import Period
from ccam.io.boundary.sea.temperature_and_ice import LayeredSea, water_of
from ccam.io.host.catalogue import Host, hosts_by_area

CLIMATOLOGIES = {"oisst": INLAND_WATER, "woa": data.SEA_TEMPERATURE}


def open_layers(
    settings: SeaSettings, state: State, period: Period, host: Host | None, notes: list[str]
) -> LayeredSea:
    world, climatology = state.columns.world, CLIMATOLOGIES[settings.climatology or "woa"]
    water = water_of(state, settings.lakes)
    areas = world.on_root(lambda: scan_sea(settings)) if settings.files else []
    fields = open_fields(areas, settings, period, water)
    bundled: list[SeaField] = []
    unused = areas[0].unused if areas else []
    if settings.first_month and not any(field.is_climatology for field in fields):
        raise InputError(
            "physics.sea.first_month is set, but no field in physics.sea.files has twelve records."
        )
    if not any(field.is_global and field.key != "siconc" for field in fields):
        plain = SeaSettings(lakes=settings.lakes)
        if host is None and settings.source == "host":
            raise InputError(
                'physics.sea.source = "host", but no host file holds sea or surface temperature. '
                "Add one, or name it in physics.sea.files."
            )
        if host is None:
            areas = world.on_root(lambda: scan_sea(plain.changed(files=[climatology])))
            bundled = open_fields(areas, plain, period, water)
        else:
            try:
                fields = open_fields(host.by_area(), plain, period, water, need_globe=True) + fields
            except InputError as error:
                raise InputError(f'{error} Or set physics.sea.source = "climatology".') from None

    temperatures = [field for field in bundled + fields if field.key != "siconc"]
    ice = [field for field in bundled + fields if field.key == "siconc"]
    for title, layers in (("Sea temperature", temperatures), ("Sea ice", ice)):
        origin = ", blended into ".join(map(str, reversed(layers)))
        origin = origin.replace(climatology, "the bundled climatology")
        notes += [f"{title} comes from {origin}."] if layers else []
    if unused and not any(field.key == "siconc" for field in fields):
        notes.append(
            f"Sea ice follows from the temperature. If it is among {', '.join(unused)}, say so, "
            'as in physics.sea.names.siconc = "NAME".'
        )
    notes += [note for field in bundled + fields for note in field.notes]
    sea = LayeredSea(bundled, fields, water, state)
    notes += sea.cross_check(period[0])
    return sea


def scan_sea(settings: SeaSettings) -> list[Host]:
    areas = hosts_by_area(settings, "physics.sea")
    if not any(area.first_of("tos", "ts") for area in areas):
        raise InputError(
            f"physics.sea.files ({areas[0]}) hold no sea or surface temperature. If it is among "
            f"{', '.join(areas[0].unused) or 'their fields'}, say so, "
            'as in physics.sea.names.tos = "NAME".'
        )
    return areas
