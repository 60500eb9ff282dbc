"""What is done with the brackets once they have been interpolated for one column c."""

from ccam.cores.cubic.flow import Weights
from ccam.cores.cubic.geometry import Geometry, compass_at, east_and_north, matrix_at, transformed
from ccam.cores.cubic.terrain import Terrain
from ccam.cores.cubic.workspace import (
    LOG_PS,
    TEMPERATURE,
    WIND_X,
    WIND_Y,
    WIND_Z,
)
from ccam.kernels.arrays import Array
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import load, sqrt, store
from ccam.kernels.lanes import registers

_GENTLE = 1.0  # seconds of slope times step, at which less than a millionth would be held back


@inline
def turn_wind(geometry: Geometry, points: Array, c: int, column: Array, wind: Array) -> None:
    """Turn the carried wind along the great circle from its departure point r* to the cell's r.

    That gives V - (V·r)(r + r*)/(1 + r·r*), whose eastward and northward parts fill `wind`.
    """
    up_x, up_y, up_z = geometry.position[c]
    axes = compass_at(geometry.compass, c)
    for k in registers(points):
        x, y, z = load(points, (0, c, k)), load(points, (1, c, k)), load(points, (2, c, k))
        v_x, v_y = load(column, (WIND_X, k)), load(column, (WIND_Y, k))
        v_z = load(column, (WIND_Z, k))
        span = sqrt(x * x + y * y + z * z) + x * up_x + y * up_y + z * up_z
        tilt = (v_x * up_x + v_y * up_y + v_z * up_z) / span
        u, v = east_and_north(axes, v_x - tilt * x, v_y - tilt * y, v_z - tilt * z)
        store(wind, (0, k), u)
        store(wind, (1, k), v)


@inline
def restore_terrain(terrain: Terrain, c: int, column: Array, log_ps_side: Array) -> None:
    """Put ℓ back: (165), (170). That completes the right side of (115).

    Where ℓ is not interpolated, the implicit step goes on to take away its advection.
    """
    for k in registers(log_ps_side):
        ground = load(column, (len(column) - 1, k))
        if terrain.is_eulerian:
            ground = 0.0 * load(terrain.lapse, (k,)) + terrain.log_ps[c]
        temperature = load(column, (TEMPERATURE, k)) + ground * load(terrain.lapse, (k,))
        store(column, (TEMPERATURE, k), temperature)
        log_ps = load(column, (LOG_PS, k)) + ground
        store(log_ps_side, (c, k), log_ps + load(log_ps_side, (c, k)))


@inline
def momentum(
    geometry: Geometry, weights: Weights, c: int, bracket: Array, at_arrival: Array, result: Array
) -> None:
    """Solve V + F k × V = A for the Coriolis force at τ + 1: (133)-(135). V is made covariant."""
    f = weights.arrival[c] * geometry.coriolis[c]
    alpha, to_covariant = 1.0 / (1.0 + f * f), matrix_at(geometry.to_covariant, c)
    for k in registers(result):
        a_u = load(bracket, (0, k)) + load(at_arrival, (0, c, k))
        a_v = load(bracket, (1, k)) + load(at_arrival, (1, c, k))
        u, v = alpha * (a_u + f * a_v), alpha * (a_v - f * a_u)
        along_i, along_j = transformed(to_covariant, u, v)
        store(result, (0, c, k), along_i)
        store(result, (1, c, k), along_j)


@inline
def slow_on_slopes(
    geometry: Geometry, terrain: Terrain, seconds: float, old_wind: Array, c: int, result: Array
) -> None:
    """Hold back the wind's change where air would oscillate along a level faster than the step.

    The solver cannot take that oscillation. This slows it, as an implicit step would, and leaves
    a steady flow as it is.
    """
    reach, to_covariant = seconds * terrain.slope[c], matrix_at(geometry.to_covariant, c)
    if reach < _GENTLE:
        return
    for k in registers(result):
        angle = reach * load(terrain.buoyancy, (k,))
        fourth = (angle * angle) * (angle * angle)
        old = transformed(to_covariant, load(old_wind, (0, c, k)), load(old_wind, (1, c, k)))
        held = fourth / (1.0 + fourth)
        for line in range(2):
            new = load(result, (line, c, k))
            store(result, (line, c, k), new + held * (old[line] - new))


@inline
def thermodynamic(c: int, column: Array, temperature_side: Array) -> None:
    """Complete A_T of (121)."""
    for k in registers(temperature_side):
        at_arrival = load(temperature_side, (c, k))
        store(temperature_side, (c, k), load(column, (TEMPERATURE, k)) + at_arrival)
