"""RRTMGP's tables of gas, cloud and aerosol optics, in the form that the model's solvers take."""

from pathlib import Path

import numpy as np
from netCDF4 import Dataset, chartostring
from scipy import constants

from ccam.kernels.arrays import Array
from ccam.physics.radiation.longwave import PLANCK_TEMPERATURES
from ccam.physics.radiation.profiles import GASES

Tables = dict[str, Array]

FOLDER = "gpuwm_data/data/rrtmgp"
PER_MOLE = 1e-4 * constants.Avogadro  # from cm² a molecule
REGIONS = ("lower", "upper")
MEDIUM_ROUGHNESS, HUMIDITY_80, GREEN_BAND = 1, 16, 10
SHARED_BY_TERMS = ("key_gases", "reference_ratio", "minor_rules")

# Shares of the background's optical depth at 550 nm, near those of the AeroCom models' median
# (Kinne et al. 2006). Each has its table, and its size bin and humidity there.
AEROSOL_MIXTURE = (
    (0.30, "aero_sulf_tbl", (HUMIDITY_80,)),
    (0.15, "aero_salt_tbl", (1, HUMIDITY_80)),
    (0.12, "aero_salt_tbl", (2, HUMIDITY_80)),
    (0.13, "aero_dust_tbl", (0,)),
    (0.12, "aero_dust_tbl", (1,)),
    (0.15, "aero_ocar_rh_tbl", (HUMIDITY_80,)),
    (0.03, "aero_bcar_tbl", ()),
)


def read(path: Path) -> Tables:
    with Dataset(path) as file:
        file.set_auto_mask(False)
        return {
            name: np.char.strip(chartostring(each[:])) if each.dtype == "S1" else each[:]
            for name, each in file.variables.items()
        }


def minor_absorbers(file: Tables) -> Tables:
    """Gather the scattered intervals into one table for each gas and rule of scaling."""
    gas_of = dict(zip(file["identifier_minor"], file["gas_minor"], strict=True))
    shape = (2, *file["kminor_lower"].shape[:2], file["kmajor"].shape[-1])
    tables: dict[tuple[int, ...], Array] = {}
    for region, side in enumerate(REGIONS):
        for i, name in enumerate(file[f"minor_gases_{side}"]):
            if gas_of[name] not in GASES:
                continue
            rule = (
                GASES.index(gas_of[name]),
                file[f"minor_scales_with_density_{side}"][i],
                GASES.index(file[f"scaling_gas_{side}"][i] or "dry_air"),
                file[f"scale_by_complement_{side}"][i],
            )
            first, last = file[f"minor_limits_gpt_{side}"][i]
            start = file[f"kminor_start_{side}"][i] - 1
            values = file[f"kminor_{side}"][..., start : start + last - first + 1]
            tables.setdefault(rule, np.zeros(shape))[region, ..., first - 1 : last] += values
    minor = PER_MOLE * np.stack(list(tables.values()), axis=1)
    return {"minor": minor, "minor_rules": np.array(list(tables))}


def gas_optics(file: Tables) -> Tables:
    keys = file["key_species"].transpose(1, 0, 2).copy()
    keys[(keys == 0).all(axis=-1)] = 2  # a band without key gases
    reference = file["vmr_ref"].transpose(2, 1, 0)
    region = np.arange(2)[:, None]
    names = ["dry_air", *file["gas_names"]]
    first, last = file["bnd_limits_gpt"].T
    return minor_absorbers(file) | {
        "band": np.repeat(np.arange(len(first)), last - first + 1),
        "key_gases": np.vectorize(lambda key: GASES.index(names[key]))(keys),
        "reference_ratio": reference[region, keys[..., 0]] / reference[region, keys[..., 1]],
        "major": PER_MOLE * file["kmajor"].swapaxes(0, 1),
    }


def particles(file: Tables) -> dict[str, tuple[Array, ...]]:
    """Return extinction in m²/kg, single-scattering albedo and asymmetry, shaped (size, band)."""
    liquid = [file[f"{name}liq"].T for name in ("ext", "ssa", "asy")]
    ice = [file[f"{name}ice"][MEDIUM_ROUGHNESS].T for name in ("ext", "ssa", "asy")]
    return {"liquid": (1e3 * liquid[0], *liquid[1:]), "ice": (1e3 * ice[0], *ice[1:])}


def delta_scaled(extinction: Array, albedo: Array, asymmetry: Array) -> Array:
    """Count the forward peak, g² of the scattering, as unscattered (Joseph et al. 1976)."""
    scattering = extinction * albedo
    peak = scattering * asymmetry**2
    return np.stack([extinction - peak, scattering - peak, scattering * asymmetry - peak], axis=-2)


def band_emission(limits: Array) -> Array:
    """Integrate Planck's law over each band and a hemisphere."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    half_width = 50.0 * np.diff(limits)  # per metre
    wavenumber = 100.0 * limits.mean(axis=1, keepdims=True) + half_width * nodes
    energy = constants.h * constants.c * wavenumber
    photons = 1.0 / np.expm1(energy / (constants.k * PLANCK_TEMPERATURES[:, None, None]))
    return (2.0 * np.pi * constants.c * wavenumber**2 * energy * photons * half_width) @ weights


def background_aerosol(file: Tables) -> Array:
    total = np.zeros((3, len(file["bnd_limits_wavenumber"])))
    for share, name, index in AEROSOL_MIXTURE:
        extinction, albedo, asymmetry = file[name][:, *index].T
        total += delta_scaled(share * extinction / extinction[GREEN_BAND], albedo, asymmetry)
    return total


def longwave(root: Path) -> Tables:
    file = read(root / FOLDER / "rrtmgp-gas-lw-g256.nc")
    tables = gas_optics(file)
    band = tables["band"]
    tables["planck_fraction"] = file["plank_fraction"].swapaxes(0, 1)
    tables["planck"] = band_emission(file["bnd_limits_wavenumber"])[:, band]
    cloud = particles(read(root / FOLDER / "rrtmgp-clouds-lw-bnd.nc"))
    for phase, (extinction, albedo, asymmetry) in cloud.items():
        # Light that is scattered back counts as absorbed (Chou et al. 1999).
        tables[phase] = (extinction * (1.0 - 0.5 * albedo * (1.0 + asymmetry)))[:, None, band]
    return tables


def shortwave(root: Path) -> Tables:
    file = read(root / FOLDER / "rrtmgp-gas-sw-g224.nc")
    tables = gas_optics(file)
    band = tables["band"]
    tables["rayleigh"] = PER_MOLE * np.stack([file[f"rayl_{side}"] for side in REGIONS])
    sunlight = (  # the mean of a solar cycle, in the NRLSSI2 model
        file["solar_source_quiet"]
        + (file["mg_default"] - 0.1495954) * file["solar_source_facular"]
        + (file["sb_default"] - 0.00066696) * file["solar_source_sunspot"]
    )
    tables["sunlight"] = sunlight / sunlight.sum()
    tables["visible"] = (file["bnd_limits_wavenumber"] > 1e4 / 0.7).mean(axis=1)[band]
    aerosol = read(root / FOLDER / "rrtmgp-aerosols-merra-sw.nc")
    tables["aerosol"] = background_aerosol(aerosol)[:, band]
    for phase, optics in particles(read(root / FOLDER / "rrtmgp-clouds-sw-bnd.nc")).items():
        tables[phase] = delta_scaled(*optics)[..., band]
    return tables


def select(tables: Tables, terms: Array, weights: Array) -> Tables:
    """Keep some terms, in rising order, with their weights in the sources of light."""
    kept = {
        name: values if name in SHARED_BY_TERMS else values[..., terms]
        for name, values in tables.items()
    }
    if "planck" in kept:
        kept["planck"] = kept["planck"] * weights
    else:
        kept["sunlight"] = kept["sunlight"] * weights / (kept["sunlight"] @ weights)
    return kept | {"term": terms + 1, "weight": weights}
