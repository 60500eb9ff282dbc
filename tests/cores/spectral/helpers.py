"""Shared helpers of the spectral cores' tests."""

import numpy as np
from support import simulation

from ccam.constants import CP_DRY, GRAVITY, R_DRY, RADIUS, ROTATION
from ccam.cores.spectral import spectra
from ccam.cores.spectral.core import SpectralCore
from ccam.cores.spectral.slots import Synthesised
from ccam.cores.spectral.transform import Transform
from ccam.grid import sphere
from ccam.grid.gaussian import GaussianGrid, Truncation
from ccam.parallel.bands import Bands
from ccam.parallel.world import World

CORES = ["ccm3", "csiro9"]


def transform_of(*shape, dtype=float):
    return Transform(Bands(GaussianGrid.of(Truncation(*shape)), World.alone()), np.dtype(dtype))


def kept(transform, coefficients):
    return transform.harmonics.kept[:, None] * coefficients


def noise(transform, count=2):
    order = transform.harmonics.order
    random = np.random.default_rng(0).normal(size=(2, len(order), count))
    return kept(transform, random[0] + 1j * random[1] * (order > 0)[:, None])


def wind_of(transform, vorticity, divergence):
    """Return the eastward and northward wind, through the core's own kernel."""
    level, outgoing = transform.coefficients(20), transform.coefficients(36)
    for slot, values in ((0, vorticity), (4, divergence)):
        level[:, :, slot] = np.c_[values.real, values.imag]
    spectra.prepare_synthesis(transform.harmonics, 4, level, transform.coefficients(8), outgoing)
    parts = (outgoing[:, 0] + 1j * outgoing[:, 1])[:, [4 * Synthesised.U, 4 * Synthesised.V]]
    return transform.synthesise(parts) / np.cos(np.radians(transform.bands.lat))[:, None]


def spectral(core, truncation="T21", **changes):
    return simulation(core=core, grid__truncation=truncation, **changes)


def restarted(run):
    core = run.core
    run.core = SpectralCore(
        core._transform,
        run.settings.core == "csiro9",
        run.state,
        run.clock.step,
        run.settings.dynamics,
    )
    return run


def over_a_mountain(core, wind=20.0, **changes):
    """The DCMIP mountain wave: isothermal rigid rotation that meets a mountain."""
    run = spectral(core, initial__case="baroclinic-steady", **changes)
    state, columns = run.state, run.state.columns
    distance = RADIUS * sphere.angle_between(columns.position, sphere.to_vector(90, 30))
    state.surface_height[:] = run.core._transform.truncate(
        2000 * np.exp(-((distance / 1.5e6) ** 2))
    )
    cos = np.cos(np.radians(columns.lat))
    potential = (RADIUS * ROTATION * wind + wind**2 / 2) * cos**2 - GRAVITY * state.surface_height
    state.surface_pressure[:] = 93_000 * np.exp(potential / (R_DRY * 288))
    state.u[:], state.v[:], state.temperature[:] = wind * cos[:, None], 0, 288
    return restarted(run)


def energy(state):
    column = (CP_DRY * state.temperature + 0.5 * (state.u**2 + state.v**2)) * state.thickness()
    return state.columns.integral(
        column.sum(axis=1) + GRAVITY * state.surface_height * state.surface_pressure
    )
