"""The initial state: an idealised case, or a host's atmosphere over real terrain."""

from ccam.cases import IDEALISED
from ccam.cases.tracers import initial_tracer
from ccam.clock import Clock
from ccam.config import Settings
from ccam.cores import Setup
from ccam.errors import InputError
from ccam.io.host import coverage
from ccam.io.host.atmosphere import HostAtmosphere
from ccam.io.host.catalogue import Host
from ccam.io.host.quantities import HUMIDITIES
from ccam.io.terrain import read_terrain
from ccam.physics.suites import MOIST_SUITES
from ccam.soundings import interpolate, pressure_at_height
from ccam.state import HUMIDITY, State
from ccam.variables import VARIABLES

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


def initial_state(
    settings: Settings,
    setup: Setup,
    host: Host | None,
    clock: Clock,
    notes: list[str],
) -> State:
    state = State.at_rest(
        setup.columns, setup.levels, settings.precision, _tracer_names(settings, host)
    )
    case = IDEALISED.get(settings.initial.case or "")
    if case is None or case.over_terrain:
        terrain = read_terrain(state.columns, settings.grid.orography)
        state.surface_height[:] = setup.fit_terrain(terrain.height)
        state.land_fraction[:] = terrain.land_fraction
    if host:
        _start_from_host(state, settings, host, clock, notes)
    if case:
        case.fill(state)
        if settings.grid.orography and not case.over_terrain:
            _change_terrain(state, setup, settings.grid.orography)
    for name, tracer in settings.tracers.items():
        state.tracers[name] = initial_tracer(state.columns, tracer)[:, None]
    _check_layers(state)
    return state


def _check_layers(state: State) -> None:
    lowest = -float(state.columns.maximum(-state.surface_pressure))
    if state.levels.inverting_pressure > _WEATHER_MARGIN * lowest:
        raise InputError(
            f"levels: these layers invert where surface pressure falls below "
            f"{state.levels.inverting_pressure / 100:.0f} hPa, and this terrain starts at "
            f"{lowest / 100:.0f} hPa. Choose levels that follow the ground more closely."
        )


def _tracer_names(settings: Settings, host: Host | None) -> tuple[str, ...]:
    for name in settings.tracers:
        if (
            name in (*VARIABLES, *_NAMES_IN_FILES)
            or name.endswith("_bnds")
            or name.startswith("height")
        ):
            raise InputError(f"tracers.{name}: the output files use that name. Choose another.")
    moist = (
        (host.first_of(*HUMIDITIES) if host else IDEALISED[settings.initial.case or ""].moist)
        or settings.physics.suite in MOIST_SUITES
        or (settings.nudging and "humidity" in settings.nudging.variables)
    )
    return (HUMIDITY, *settings.tracers) if moist else tuple(settings.tracers)


def _start_from_host(
    state: State, settings: Settings, host: Host, clock: Clock, notes: list[str]
) -> None:
    wanted = coverage.STARTING + ("humidity",) * bool(host.first_of(*HUMIDITIES))
    date = clock.start
    if settings.initial.case and (stamps := host.times("ta")) is not None:
        date = host.date(stamps[0])  # the bundled atmosphere serves for any date
    source = HostAtmosphere(
        host, wanted, (date, date), state.columns, state.levels, state.surface_height
    )
    fields = source.at(date)
    state.u[:], state.v[:], state.temperature[:] = fields["ua"], fields["va"], fields["ta"]
    state.surface_pressure[:] = fields["ps"]
    notes += source.notes
    if "humidity" in wanted:
        state.tracers[HUMIDITY] = fields["hus"]
    else:
        notes.append("initial.files hold no humidity, so the air starts dry.")


def _change_terrain(state: State, setup: Setup, path: str) -> None:
    """Put an idealised atmosphere over the user's terrain, in hydrostatic balance."""
    height, state.land_fraction[:] = read_terrain(state.columns, path)
    height = setup.fit_terrain(height)
    pressure, virtual = state.pressure(), state.virtual_temperature()
    state.surface_pressure[:] = pressure_at_height(
        pressure, virtual, state.surface_pressure, state.surface_height, height
    )
    state.surface_height[:] = height
    for field in (state.u, state.v, state.temperature, *state.tracers.values()):
        field[:] = interpolate(pressure, field, state.pressure())
