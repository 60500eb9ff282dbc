"""Tracers on the Gaussian grid."""

import numpy as np
from cores.spectral.helpers import (
    spectral,
)
from support import rms

from ccam.constants import P0, RADIUS
from ccam.cores.spectral.transport import Transport
from ccam.grid import sphere


def across_the_poles(size, shape):
    """Turn the globe once about an axis in the equator, with no fixer."""
    run = spectral("ccm3", f"T{size}", initial__case="baroclinic-steady", levels__count=4)
    bands, still = run.state.columns, run.core._fields
    velocity = RADIUS * np.cross([1.0, 0, 0], bands.position)
    east, north = (
        np.repeat(sphere.dot(velocity, axis)[:, None], 4, 1)
        for axis in sphere.east_north(bands.lon, bands.lat)
    )
    fields = still._replace(u=east, v=north, vertical_mass_flux=0 * still.vertical_mass_flux)
    tracer = initial = np.repeat(shape(bands.position)[None, :, None], 4, 2)
    transport = Transport(bands, run.state.levels, 1, np.dtype(float))
    for _ in range(4 * size):
        tracer = transport.advect(tracer, fields, fields, 2 * np.pi / (4 * size)).value.copy()
        assert initial.min() <= tracer.min() <= tracer.max() <= initial.max()
    return rms(bands, (tracer - initial)[0]) / rms(bands, initial[0])


def test_transport_crosses_the_poles_with_no_new_extremes():
    coarse, fine = (
        across_the_poles(size, lambda r: np.exp(5 * (r[:, 1] - 1))) for size in (21, 42)
    )
    assert fine < min(0.01, coarse / 3.5)
    assert across_the_poles(21, lambda r: 1.0 * (r[:, 1] > 0.8)) < 0.4


def test_vertical_transport_follows_the_flow():
    run = spectral("ccm3", "T5", initial__case="baroclinic-steady", levels__count=40)
    fields, layers = run.core._fields, run.state.levels
    mass_flux = 0 * fields.vertical_mass_flux + (P0 * layers.eta_half * (1 - layers.eta_half))[1:]
    transport = Transport(run.state.columns, layers, 5, np.dtype(float))
    fields = fields._replace(u=0 * fields.u, v=0 * fields.v, vertical_mass_flux=mass_flux)
    tracer = np.tile(np.tanh(6 * layers.eta - 2), (5, run.state.columns.size, 1))
    for _ in range(20):
        tracer = transport.advect(tracer, fields, fields, 0.05).value.copy()
    assert abs(tracer - np.tanh(6 / (1 + (1 / layers.eta - 1) * np.e) - 2)).max() < 0.005
