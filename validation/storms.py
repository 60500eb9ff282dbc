"""Real weather over mountains, in cells of a few kilometres."""

from itertools import pairwise

import numpy as np

from ccam.atmosphere.variables import evaluate
from ccam.grid import sphere
from ccam.kernels.arrays import Array
from ccam.parallel.tiles import Tiles
from validation.common import DATA, start
from validation.runs import panels, picture, section, table
from validation.stability import fine_panel, short_wave_share, variance_in_waves

_WAVES = np.geomspace(2.0, 48.0, 15)  # in cells


def _upslope(columns: Tiles, height: Array, wind: Array) -> Array:
    """Return V·∇h in m/s, for one wind given as eastward and northward parts."""
    ahead, behind = columns.neighbours[:, :2], columns.neighbours[:, 2:]
    steps = columns.grid.radius * (columns.position[ahead] - columns.position[behind])
    east, north = sphere.east_north(columns.lon, columns.lat)
    along = sphere.dot(steps, (wind[0] * east + wind[1] * north)[:, None])
    return (along * (height[ahead] - height[behind]) / sphere.dot(steps, steps)).sum(axis=1)


def _two_days(
    title: str, name: str, n: int, centre: tuple[float, float], spacing: float, weather: str,
    *host: str,
) -> str:  # fmt: skip
    lon, lat = centre
    grid = (f"grid.n={n}", f"grid.lon={lon}", f"grid.lat={lat}", f"grid.resolution_km={spacing}")
    run = ("time.duration=2d", "physics.suite=climate", "precision=float32")
    simulation = start("forecast", *grid, *host, *run)
    state, clock = simulation.state, simulation.clock
    rain, flux, noise, strongest = np.zeros(state.columns.size), np.zeros(2), [], 0.0
    for _ in simulation.steps():
        rain += clock.step * state.diagnostics["pr"]
        if clock.elapsed % 3600 == 0 and clock.elapsed:
            vapour = state.tracers["hus"] * state.thickness() * state.diagnostics["pr"][:, None]
            flux += [fine_panel(state, vapour * wind).sum() for wind in (state.u, state.v)]
            noise.append(100.0 * float(short_wave_share(state).max()))
            strongest = max(strongest, float(abs(evaluate("wa", state)).max()))
            print(clock.now, f"noise {noise[-1]:.1f} %, w {strongest:.1f} m/s", flush=True)

    upslope = fine_panel(state, _upslope(state.columns, state.surface_height, flux))
    rain, height, w = (
        fine_panel(state, each) for each in (rain, state.surface_height, evaluate("wa", state))
    )
    steep = 0.5 * upslope.std()
    sides = [float(rain[side].mean()) for side in (upslope > steep, upslope < -steep)]
    towards = round(np.degrees(np.arctan2(*flux)) + 180.0) % 360

    figure, (left, middle, right) = panels(1, 3, 3.4)
    x, y = (fine_panel(state, each) for each in (state.columns.lon, state.columns.lat))
    aloft = w[..., abs(state.levels.eta - 0.5).argmin()]
    most = abs(aloft).max()
    for axes, values, label, colours in (
        (left, rain, "Rain (mm)", {"cmap": "Blues"}),
        (middle, aloft, "w near η = 0.5 (m/s)", {"cmap": "RdBu_r", "vmin": -most, "vmax": most}),
    ):
        figure.colorbar(axes.pcolormesh(x, y, values, **colours), ax=axes, label=label)
        axes.contour(x, y, height, 4, colors="k", linewidths=0.4)
    bands = pairwise(_WAVES)
    right.loglog(np.sqrt(_WAVES[:-1] * _WAVES[1:]), [variance_in_waves(aloft, *b) for b in bands])
    right.minorticks_off()
    right.set_xticks([2, 4, 8, 16, 32], ["2", "4", "8", "16", "32"])
    right.set(xlabel="Wavelength (cells)", ylabel="Variance of that w (m²/s²)")
    head = ["Step (s)", "Strongest w (m/s)", "Noise, mean (%)", "Most", "Windward rain (mm)", "Lee"]
    return section(
        title,
        f"""The `climate` suite runs for two days at C{n} stretched to {spacing:g} km, over the
        bundled terrain. {weather} Noise is the share of ω's variance in waves under 3 cells, on
        the worst level, taken each hour. While it rains, vapour comes from {towards}°. Windward and
        lee are the slopes that face that way and away.""",
        table(head, [[clock.step, strongest, float(np.mean(noise)), max(noise), *sides]]),
        picture(figure, name, "Two days' rain, and the last vertical wind with its spectrum"),
    )


def southern_alps() -> str:
    weather = "It runs freely from the bundled atmosphere, which has a moist north-wester there."
    return _two_days("New Zealand at 2 km", "southern-alps", 72, (170.3, -43.6), 2.0, weather)


def himalaya() -> str:
    weather = "It is nudged to NCEP's reanalysis of 3 to 5 January 2022, as a winter storm arrives."
    files = (f"{key}.files={DATA}/ncep/*.nc" for key in ("initial", "nudging"))
    host = (*files, "time.start=2022-01-03T00:00:00")
    return _two_days("The Himalaya at 3 km", "himalaya", 60, (76.5, 32.3), 3.0, weather, *host)
