"""The initial state: an idealised case, or a host's atmosphere over real terrain."""

from ccam.atmosphere.state import HUMIDITY, Planet, State
from ccam.atmosphere.variables import VARIABLES
from ccam.atmosphere.vertical_interpolation import interpolate, pressure_at_height
from ccam.cases import IDEALISED
from ccam.cases.tracers import initial_tracer
from ccam.driver.climate_change import change_of_air, is_changed
from ccam.driver.forcing import Fields, set_fields, surface_field
from ccam.driver.health import check_health
from ccam.driver.resolve import Resolved
from ccam.errors import BlowUpError, InputError
from ccam.io.boundary.terrain import read_terrain
from ccam.io.checkpoint import file as checkpoint
from ccam.io.checkpoint.folder import Saved
from ccam.io.host import coverage
from ccam.io.host.atmosphere import HostAtmosphere
from ccam.io.host.catalogue import Host
from ccam.io.host.quantities import HUMIDITIES
from ccam.kernels.arrays import Array

_WEATHER_MARGIN = 0.96  # how far storms may lower the pressure on a summit
_NAMES_IN_FILES = (
    "time",
    "lon",
    "lat",
    "lev",
    "plev",
    "cell",
    "ap",
    "b",
    "areacella",
    "bnds",
    "vertices",
)


def initial_state(run: Resolved, fields: Fields, notes: list[str]) -> State:
    settings, setup, host = run.settings, run.setup, run.hosts.initial
    state = _blank(run, _tracer_names(run, fields))
    case = IDEALISED.get(settings.initial.case or "")
    if case is None or case.over_terrain:
        terrain = read_terrain(state.columns, settings.grid, notes)
        state.surface_height[:] = setup.fit_terrain(terrain.height)
        state.land_fraction[:] = terrain.land_fraction
    elif case.terrain:
        state.surface_height[:] = setup.fit_terrain(case.terrain(state))
    if host:
        _start_from_host(state, host, run, notes)
    if case:
        case.fill(state)
        if (settings.grid.orography or settings.grid.land_mask) and not case.over_terrain:
            terrain = read_terrain(state.columns, settings.grid, notes)
            state.land_fraction[:] = terrain.land_fraction
            if settings.grid.orography:
                _change_terrain(state, setup.fit_terrain(terrain.height))
    if "orog" in fields:
        _change_terrain(state, setup.fit_terrain(surface_field(state, fields, "orog")))
    for name, tracer in settings.tracers.items():
        state.tracers[name] = initial_tracer(state.columns, tracer)[:, None]
    set_fields(state, fields)
    try:
        check_health(state)
    except BlowUpError as error:
        raise InputError(f"The initial state is not sound: {error}. Check its input.") from None
    _check_layers(state)
    return state


def saved_state(run: Resolved, saved: Saved) -> State:
    state = _blank(run, tuple(saved.about["tracers"]))
    checkpoint.read(saved.path, {f"state/{name}": kept for name, kept in state.memory().items()})
    return state


def _blank(run: Resolved, tracers: tuple[str, ...]) -> State:
    settings, setup = run.settings, run.setup
    planet = Planet(**settings.planet.model_dump())
    return State.at_rest(setup.columns, setup.levels, settings.precision, tracers, planet)


def _check_layers(state: State) -> None:
    lowest = -float(state.columns.maximum(-state.surface_pressure))
    if state.levels.inverting_pressure > _WEATHER_MARGIN * lowest:
        raise InputError(
            f"levels: these layers invert where surface pressure falls below "
            f"{state.levels.inverting_pressure / 100:.0f} hPa, and this terrain starts at "
            f"{lowest / 100:.0f} hPa. Choose levels that follow the ground more closely."
        )


def _tracer_names(run: Resolved, fields: Fields) -> tuple[str, ...]:
    settings, host = run.settings, run.hosts.initial
    needed = [name for process in run.processes for name in process.tracers]
    reported = [name for process in run.processes for name in process.reports]
    for name in settings.tracers:
        if (
            name in (*VARIABLES, *reported, *_NAMES_IN_FILES)
            or name.endswith("_bnds")
            or name.startswith("height")
        ):
            raise InputError(f"tracers.{name}: the output files use that name. Choose another.")
    moist = (
        (host.first_of(*HUMIDITIES) if host else IDEALISED[settings.initial.case or ""].moist)
        or HUMIDITY in fields
        or HUMIDITY in needed
        or (settings.nudging and "humidity" in settings.nudging.variables)
    )
    own = () if host else IDEALISED[settings.initial.case or ""].tracers
    return tuple(dict.fromkeys([*[HUMIDITY] * bool(moist), *own, *needed, *settings.tracers]))


def _start_from_host(state: State, host: Host, run: Resolved, notes: list[str]) -> None:
    wanted = coverage.STARTING + ("humidity",) * bool(host.first_of(*HUMIDITIES))
    date = run.clock.start
    if run.settings.initial.case and (stamps := host.times("ta")) is not None:
        date = host.date(stamps[0])  # the bundled atmosphere serves for any date
    source = HostAtmosphere(
        host, wanted, (date, date), state.columns, state.levels, state.weight * state.surface_height
    )
    fields, change = source.at(date), change_of_air(run.change, state)
    if change and is_changed(host):
        notes.append("initial.files hold a climate_change already, so none is added to them.")
    elif change:
        fields = change.added_to(fields, run.clock.start)
    state.u[:], state.v[:], state.temperature[:] = fields["ua"], fields["va"], fields["ta"]
    state.surface_pressure[:] = fields["ps"]
    notes += source.notes
    if "humidity" in wanted:
        state.tracers[HUMIDITY] = fields["hus"]
    else:
        notes.append("initial.files hold no humidity, so the air starts dry.")


def _change_terrain(state: State, height: Array) -> None:
    """Put an atmosphere over the user's terrain, in hydrostatic balance."""
    pressure, virtual = state.pressure(), state.virtual_temperature()
    state.surface_pressure[:] = pressure_at_height(
        pressure,
        virtual,
        state.surface_pressure,
        state.weight * state.surface_height,
        state.weight * height,
    )
    state.surface_height[:] = height
    for field in (state.u, state.v, state.temperature, *state.tracers.values()):
        field[:] = interpolate(pressure, field, state.pressure())
