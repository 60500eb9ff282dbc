"""Taking what physics and nudging did to the state into spectral space."""

from typing import NamedTuple

import numpy as np

from ccam.atmosphere.state import State
from ccam.cores.spectral.column import sum_lanes, zeros
from ccam.cores.spectral.equations import mass_weight, pressure_change
from ccam.cores.spectral.fields import Equations, GridFields, layer_at
from ccam.cores.spectral.fourier import to_waves
from ccam.cores.spectral.slots import Forcing, Slots, Surface, levels_of, put, put_surface
from ccam.cores.spectral.transform import Latitudes, Transform
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, load_within
from ccam.kernels.lanes import registers
from ccam.kernels.threads import Part, share, threaded
from ccam.kernels.timers import timed


class _Forced(NamedTuple):
    """The fields that may be forced. Their levels need not be padded."""

    u: Array
    v: Array
    temperature: Array
    surface_pressure: Array


@timed("grid and FFTs")
def analyse_forcing(
    transform: Transform, equations: Equations, fields: GridFields, state: State, forcing: Array
) -> bool:
    """Fill the coefficients of each `Forcing`: the state less `fields`.

    Return whether the two differ at all. If not, nothing is done.
    """
    before = _Forced(fields.u, fields.v, fields.temperature, fields.surface_pressure)
    after = _Forced(state.u, state.v, state.temperature, state.surface_pressure)
    if not transform.bands.world.maximum(np.array([any(_differ(before, after))]))[0]:
        return False
    _analyse_change(equations, before, after, transform.latitudes(forcing.shape[2]))
    transform.finish_analysis(forcing)
    return True


@threaded
def _differ(part: Part, before: _Forced, after: _Forced) -> bool:
    for c in share(part, len(before.u)):
        u = before.u[c]
        gap = zeros(u)
        for k in registers(u):
            gap += abs(load_within(after.u, (c, k)) - load(before.u, (c, k)))
            gap += abs(load_within(after.v, (c, k)) - load(before.v, (c, k)))
            gap += abs(load_within(after.temperature, (c, k)) - load(before.temperature, (c, k)))
        if sum_lanes(gap, u) != 0.0 or after.surface_pressure[c] != before.surface_pressure[c]:
            return True
    return False


@threaded
def _analyse_change(
    part: Part, equations: Equations, before: _Forced, after: _Forced, latitudes: Latitudes
) -> None:
    rows, depth = latitudes.rows[part[0]], before.u.shape[1]
    for pair in share(part, latitudes.pairs):
        for i in range(len(rows)):
            c, slots = pair * len(rows) + i, Slots(rows[i], depth)
            for k in levels_of(slots):
                u, v, anomaly = _variables(equations, after, c, k)
                old_u, old_v, old_anomaly = _variables(equations, before, c, k)
                put(slots, Forcing.U, k, equations.secant[c] * (u - old_u))
                put(slots, Forcing.V, k, equations.secant[c] * (v - old_v))
                put(slots, Forcing.TEMPERATURE, k, anomaly - old_anomaly)
            old_ps, ps = before.surface_pressure[c], after.surface_pressure[c]
            put_surface(slots, Surface.PRESSURE, pressure_change(equations, old_ps, ps))
        to_waves(latitudes.fourier, rows, pair, latitudes.waves)


@inline
def _variables(equations: Equations, fields: _Forced, c: int, k: int) -> tuple[Lanes, Lanes, Lanes]:
    """Return the wind and T' as the equations weight them."""
    layer = layer_at(equations.layers, fields.surface_pressure[c], k)
    weight = mass_weight(equations, layer)
    anomaly = load_within(fields.temperature, (c, k)) - layer.reference_temperature
    u, v = load_within(fields.u, (c, k)), load_within(fields.v, (c, k))
    return weight * u, weight * v, weight * anomaly
