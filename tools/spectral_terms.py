"""Choose a few terms of a k-distribution, and weights with which they stand for all.

A flux is a sum over terms, so the fit is linear. It is made to the whole distribution's results on
RFMIP's profiles, varied at random. No line-by-line result enters it.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ccam.kernels.arrays import Array
from ccam.physics.radiation import offline
from ccam.physics.radiation.longwave import longwave_tables
from ccam.physics.radiation.profiles import WELL_MIXED, Clouds, Fluxes, Profiles
from ccam.physics.radiation.shortwave import shortwave_tables
from tools.rrtmgp import Tables, read

PROFILES = "rrtmgp/optics/test_data/clearsky_as.nc"
EXPERIMENTS = (0, 0, 0, 13, 14, 16)  # today; 4 K warmer, and moister too; the year 2100
MEAN_GASES = {
    "co2": ("carbon_dioxide_GM", 1e-6),
    "ch4": ("methane_GM", 1e-9),
    "n2o": ("nitrous_oxide_GM", 1e-9),
    "cfc11": ("cfc11eq_GM", 1e-12),
    "cfc12": ("cfc12_GM", 1e-12),
}
FORCINGS = (  # a gas, its factor, and the weight of the change in fluxes
    ("co2", 0.5, 2.0),
    ("co2", 3.0, 2.0),
    ("ch4", 0.44, 4.0),
    ("n2o", 0.7, 5.0),
    ("cfc11", 0.0, 4.0),
    ("cfc12", 0.0, 4.0),
)


def random_clouds(pressure: Array, random: np.random.Generator) -> Clouds:
    """Give every second column a slab of liquid, of ice, or of both."""
    clouds, size = Clouds.none(pressure.shape), (len(pressure), 1)
    for path, tops, most in (
        (clouds.liquid_path, (5e4, 9e4), 0.3),
        (clouds.ice_path, (15e3, 5e4), 0.1),
    ):
        top = random.uniform(*tops, size)
        inside = (pressure > top) & (pressure < top + 1e4) & (random.random(size) < 0.7)
        inside[::2] = False
        layers = np.maximum(inside.sum(axis=1, keepdims=True), 1)
        path[:] = inside * most * 10.0 ** random.uniform(-1.5, 0.0, size) / layers
        clouds.fraction[inside] = 1.0
    clouds.liquid_radius[:] = random.uniform(6e-6, 15e-6, size)
    clouds.ice_radius[:] = random.uniform(15e-6, 60e-6, size)
    return clouds


def training_set(root: Path, random: np.random.Generator) -> tuple[Profiles, Clouds, Array]:
    """Return the air, its clouds and the skin's temperature."""
    file = read(root / PROFILES)

    def stacked(name: str) -> Array:
        return np.concatenate([file[name][experiment] for experiment in EXPERIMENTS])

    pressure = np.tile(file["pres_level"], (len(EXPERIMENTS), 1))
    size, sites = (len(pressure), 1), len(file["pres_level"])
    gases = {
        gas: unit * np.repeat(file[name][list(EXPERIMENTS)], sites)[:, None]
        for gas, (name, unit) in MEAN_GASES.items()
    }
    gases["h2o"] = stacked("water_vapor") * np.exp(random.uniform(-0.9, 0.3, size))
    gases["o3"] = stacked("ozone") * random.uniform(0.7, 1.3, size)
    aerosol = random.uniform(0.0, 0.25, size) * np.diff((pressure / 1e5) ** 4)
    phase = random.uniform(1.0, 3.0, size) * np.log(pressure) + random.uniform(0.0, 6.3, size)
    wave = 8.0 * (1.0 - 0.7 * pressure / 1e5) * np.sin(phase)  # in kelvin, growing with height
    layers = stacked("temp_layer") + 0.5 * (wave[:, 1:] + wave[:, :-1])
    air = offline.profiles(pressure, stacked("temp_level") + wave, gases, layers, aerosol)
    skin = stacked("surface_temperature") + wave[:, -1] + random.normal(0.0, 4.0, len(pressure))
    return air, random_clouds(air.pressure, random), skin


def design_matrix(solve: Callable[[Profiles], Fluxes], air: Profiles, clouds: Clouds) -> Array:
    """Return a column for each term, and a weighted row for each result that matters."""
    fluxes = solve(air)
    net = fluxes.down.astype(float) - fluxes.up
    sigma = (air.interface_pressure / air.interface_pressure[:, -1:])[..., None]
    weight = 8.0 * np.sqrt(np.diff(np.cbrt(sigma), axis=1))
    weight[clouds.fraction.any(axis=1)] *= 0.3
    weight[air.pressure < 100.0] *= 0.3  # above most models' tops
    heating = offline.heating(net, air.interface_pressure[..., None])
    rows = [fluxes.up[:, [0, -1]], fluxes.down[:, -1], 0.25 * net[:, ::4], weight * heating]
    for gas, factor, importance in FORCINGS:
        scaling = np.where(np.array(WELL_MIXED) == gas, factor, 1.0).astype(np.float32)
        changed = solve(air._replace(well_mixed=air.well_mixed * scaling))
        rows += [importance * (changed.down - changed.up - net)[:, [0, -1]]]
    return np.concatenate([row.reshape(-1, net.shape[-1]) for row in rows])


def best_addition(gram: Array, kept: list[int]) -> tuple[float, list[int]]:
    """Add the term that leaves the least error with no negative weight, and return that error."""
    target = gram.sum(axis=1)
    solved = np.linalg.solve(gram[np.ix_(kept, kept)], np.c_[gram[kept], target[kept]])
    projection, weights = solved[:, :-1], solved[:, -1]
    novelty = gram.diagonal() - (gram[kept] * projection).sum(axis=0)
    residual = target - weights @ gram[kept]
    added = residual / np.maximum(novelty, 1e-9 * gram.diagonal())
    error = target.sum() - weights @ target[kept] - added * residual
    is_negative = (added <= 0.0) | (weights[:, None] <= projection * added).any(axis=0)
    error[is_negative] += target.sum()
    error[kept] = np.inf
    return error.min(), [*kept, int(error.argmin())]


def improve(gram: Array, kept: list[int], count: int) -> tuple[float, list[int]]:
    """Add terms greedily, and then swap them while the error falls."""
    while len(kept) < count:
        error, kept = best_addition(gram, kept)
    while True:
        before = error
        for _ in range(count):
            error, kept = best_addition(gram, kept[1:])
        if error > 0.9999 * before:
            return error, kept


def fit(matrix: Array, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Return the terms and their weights. Dropping several at random escapes local minima."""
    gram = matrix.T @ matrix
    best = improve(gram, [], count)
    for _ in range(1200):
        best = min(best, improve(gram, list(random.permutation(best[1])[8:]), count))
    terms = np.sort(best[1])
    weights = np.linalg.solve(gram[np.ix_(terms, terms)], gram.sum(axis=1)[terms])
    assert (weights > 0.0).all()
    return terms, weights


def longwave_terms(root: Path, data: Tables, count: int) -> tuple[Array, Array]:
    random, tables = np.random.default_rng(1), longwave_tables(data)
    air, clouds, skin = training_set(root, random)

    def solve(air: Profiles) -> Fluxes:
        return offline.longwave_fluxes(tables, air, skin, 0.98, clouds, by_term=True)

    # Thick cloud must emit as a black body at any height that it can reach.
    opaque = Clouds.none(air.pressure.shape)
    opaque.fraction[:], opaque.liquid_path[:] = 1.0, 1.0
    emission = offline.longwave_fluxes(tables, air, skin, 1.0, opaque, by_term=True).up
    rows = [design_matrix(solve, air, clouds), 0.1 * emission[air.interface_pressure > 5e3]]
    return fit(np.vstack(rows), count, random)


def shortwave_terms(root: Path, data: Tables, count: int) -> tuple[Array, Array]:
    random, tables = np.random.default_rng(2), shortwave_tables(data)
    air, clouds, skin = training_set(root, random)
    cos_zenith = random.uniform(0.05, 1.0, len(skin))
    albedo = 0.05 + 0.8 * random.random((len(skin), 1, 2)) ** 2

    def solve(air: Profiles) -> Fluxes:
        return offline.shortwave_fluxes(tables, air, 1361, cos_zenith, albedo, clouds, by_term=True)

    by_band = 1361.0 * data["sunlight"] * (data["band"] == np.unique(data["band"])[:, None])
    rows = [design_matrix(solve, air, clouds), 3.0 * by_band, 100.0 * by_band.sum(axis=0)]
    return fit(np.vstack(rows), count, random)
