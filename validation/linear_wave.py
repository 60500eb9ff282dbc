"""Hydrostatic waves above a low hill, against linear theory (Smith 1980)."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ccam.atmosphere.state import State
from ccam.constants import CP_DRY, GRAVITY, P0, R_DRY
from ccam.driver.build import build
from ccam.driver.forcing import Fields
from ccam.driver.plan import make_plan
from ccam.driver.settings import read_settings
from ccam.kernels.arrays import Array
from ccam.parallel.world import World
from validation.runs import panels, picture, section, table

WIND, TEMPERATURE = 20.0, 250.0
HEIGHT, ALONG, ACROSS = 100.0, 100e3, 300e3  # the hill, and its e-folding lengths
SCALE_HEIGHT = R_DRY * TEMPERATURE / GRAVITY
SPONGE_BASE = 0.2
RADIUS = 1.6e6  # of the planet, so that the grid's far side need not be coarse


def theory() -> float:
    """Return the hill's drag in newtons, which is also the flux of momentum at every height.

    It is ρ N U ∫∫ k²/K |ĥ|² dk dl/4π², with a small correction for compressibility. The integral
    over K is that of a Gaussian.
    """
    frequency = GRAVITY / np.sqrt(CP_DRY * TEMPERATURE)
    angle = np.linspace(0.0, 2.0 * np.pi, 720, endpoint=False)
    cos, width = np.cos(angle), np.hypot(ALONG * np.cos(angle), ACROSS * np.sin(angle))
    compressible = np.sqrt(1.0 - (WIND * cos / (2.0 * frequency * SCALE_HEIGHT)) ** 2)
    spectrum = 2.0 * np.pi * np.mean(compressible * cos**2 * np.sqrt(0.5 * np.pi) / width**3)
    density = P0 / (R_DRY * TEMPERATURE)
    return float(density * frequency * WIND * (0.5 * HEIGHT * ALONG * ACROSS) ** 2 * spectrum)


def flow_over(hill: Callable[[Array, Array], Array]) -> Fields:
    """Return isothermal rigid rotation, in balance but for the hill in its way."""

    def pressure(lon: Array, lat: Array) -> Array:
        potential = GRAVITY * hill(lon, lat) + 0.5 * (WIND * np.sin(np.radians(lat))) ** 2
        return P0 * np.exp(-potential / (R_DRY * TEMPERATURE))

    return {
        "orog": hill,
        "ps": pressure,
        "ta": lambda lon, lat, p: np.full(p.shape, TEMPERATURE),
        "ua": lambda lon, lat, p: WIND * np.cos(np.radians(lat)) + 0.0 * p,
    }


def flow_over_hill(*changes: str) -> State:
    """Run isothermal rigid rotation, on a planet that does not turn, to a steady wave."""

    def hill(lon: Array, lat: Array) -> Array:
        x, y = RADIUS * np.radians(lon - 180.0), RADIUS * np.radians(lat)
        return HEIGHT * np.exp(-((x / ALONG) ** 2) - (y / ACROSS) ** 2)

    with TemporaryDirectory() as folder:
        levels = Path(folder, "levels.csv")
        sigma = np.r_[0.0, np.exp(-np.arange(27_000, -1, -500) / SCALE_HEIGHT)]
        np.savetxt(
            levels, np.c_[0.0 * sigma, sigma], delimiter=",", header="hyai,hybi", comments=""
        )
        case = (
            "initial.case=isothermal",
            "planet.rotation=0",
            f"planet.radius={RADIUS}",
            f"levels.file={levels}",
        )
        grid = ("grid.n=32", "grid.lon=180", "grid.lat=0", "grid.resolution_km=20")
        more = ("time.duration=4d", "precision=float32", f"dynamics.sponge_base={SPONGE_BASE}")
        settings = read_settings(None, [*case, *grid, *more, *changes])
        simulation = build(make_plan(settings, World.alone(), Path(folder), fields=flow_over(hill)))
    simulation.streams = []
    simulation.run()
    return simulation.state


def momentum_flux(state: State) -> Array:
    """Return ∫ u′ ω dA/g on each level, over the hill's half of the planet."""
    near = state.columns.position[:, 0] < 0.0
    area = state.columns.area[near, None]
    u = (state.u - WIND * np.cos(np.radians(state.columns.lat))[:, None])[near]
    return (area * u * (state.omega_over_p * state.pressure())[near]).sum(axis=0) / GRAVITY


def linear_wave() -> str:
    state, (figure, (axes,)) = flow_over_hill(), panels(1, 1, 3.2)
    eta, share = state.levels.eta, momentum_flux(state) / theory()
    below = share[eta > SPONGE_BASE]
    row = list(map(float, (below[-1], below[0], below.min(), below.max())))
    axes.plot(share, -SCALE_HEIGHT * np.log(eta) / 1000)
    axes.axhline(-SCALE_HEIGHT * np.log(SPONGE_BASE) / 1000, color="grey", linestyle=":")
    axes.set(xlabel="Momentum flux, as a share of theory's", ylabel="Height (km)")
    return section(
        "Linear mountain wave",
        """Isothermal air at 250 K flows at 20 m/s over a Gaussian hill, 100 m high, with e-folding
        lengths of 100 km along the wind and 300 km across. The planet is a quarter of the Earth's
        size, and does not turn. The grid is C32 stretched to 20 km, with levels 500 m apart up to
        27 km and the sponge above 12 km. These are the fluxes of momentum after four days, as
        shares of the analytic one, which is the same at every height.""",
        table(["At the ground", "Under the sponge", "Least", "Most"], [row]),
        picture(figure, "linear-wave", "Momentum flux against height"),
    )
