"""What all gravity waves share: the stability that they meet, and the force when they break."""

from typing import NamedTuple

from ccam.constants import CP_DRY, R_DRY
from ccam.kernels.blocks import Profile, read, write
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, maximum, minimum
from ccam.physics.climate.air import Air

_LID = 1000.0  # Pa: flux that passes this is spread through the air above, and not lost to space
_LEAST_STABILITY = 1e-6


class Layers(NamedTuple):
    """Profiles of a block of columns."""

    u: Profile
    v: Profile
    temperature: Profile
    height: Profile
    edges: Profile  # the pressure at the top of each, and then at the ground


@inline
def read_layers(air: Air, first: int, layers: Layers) -> None:
    read(air.u, first, layers.u)
    read(air.v, first, layers.v)
    read(air.temperature, first, layers.temperature)
    read(air.height, first, layers.height)
    read(air.interface_pressure, first, layers.edges)


@inline
def write_layers(layers: Layers, air: Air, first: int) -> None:
    write(layers.u, air.u, first)
    write(layers.v, air.v, first)
    write(layers.temperature, air.temperature, first)


@inline
def stability(layers: Layers, k: int, gravity: float) -> Lanes:
    """Return N² at the top of a layer, as for dry air, and never quite neutral."""
    above, below = layers.temperature[k - 1], layers.temperature[k]
    spacing = layers.height[k - 1] - layers.height[k]
    rise = above - below + gravity / CP_DRY * spacing
    return maximum(2.0 * gravity * rise / ((above + below) * spacing), _LEAST_STABILITY)


@inline
def interface_density(layers: Layers, k: int) -> Lanes:
    return layers.edges[k] / (0.5 * R_DRY * (layers.temperature[k - 1] + layers.temperature[k]))


@inline
def layer_mass(layers: Layers, k: int, gravity: float) -> Lanes:
    return (layers.edges[k + 1] - layers.edges[k]) * (1.0 / gravity)


@inline
def share_through_top(layers: Layers, k: int) -> Lanes:
    """Return the most of the flux into a layer that may leave it: none, from the highest."""
    edges = layers.edges
    spread = minimum(edges[k + 1], maximum(edges[1], _LID)) - edges[0]
    return minimum((edges[k] - edges[0]) / spread, 1.0)


@inline
def accelerate(layers: Layers, k: int, du: Lanes, dv: Lanes) -> None:
    """Change the wind, and take the kinetic energy that it gains from the layer's heat."""
    gain = du * (layers.u[k] + 0.5 * du) + dv * (layers.v[k] + 0.5 * dv)
    layers.u[k] += du
    layers.v[k] += dv
    layers.temperature[k] -= gain * (1.0 / CP_DRY)
