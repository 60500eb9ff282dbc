"""Idealised initial states. Each fills in a State that starts at rest over a flat sea."""

from collections.abc import Callable
from typing import NamedTuple

from ccam.atmosphere.state import State
from ccam.cases import (
    baroclinic,
    cyclone,
    deformation,
    mountains,
    resting,
    small_planet,
    supercell,
)
from ccam.kernels.arrays import Array


class Case(NamedTuple):
    fill: Callable[[State], None]
    suite: str = "none"
    """The physics that belongs to it, unless the settings choose other."""
    moist: bool = False
    over_terrain: bool = False
    """Whether it is built over the real terrain, rather than its own."""
    terrain: Callable[[State], Array] | None = None
    """Its own, where `fill` must see it as the core can carry it."""
    tracers: tuple[str, ...] = ()
    wind: Callable[[State, float], None] | None = None
    """Sets the wind at so many seconds. The tracers then move in it, and there are no dynamics."""
    spectral_sponge: bool = True
    """Whether `dynamics.k2` acts by default. It wipes out Held and Suarez's tropical easterlies."""


IDEALISED = {
    "baroclinic-wave": Case(baroclinic.wave, terrain=baroclinic.ground),
    "baroclinic-steady": Case(baroclinic.steady, terrain=baroclinic.ground),
    "held-suarez": Case(resting.disturbed, "held-suarez", spectral_sponge=False),
    "moist-held-suarez": Case(resting.disturbed, "moist-held-suarez"),
    "rest": Case(resting.standard, over_terrain=True),
    "isothermal": Case(resting.isothermal),
    "mountain-rest": Case(mountains.rest, terrain=mountains.ridges),
    "mountain-wave": Case(mountains.rossby_wave, terrain=mountains.hill),
    "deformational-flow": Case(
        deformation.fill, tracers=deformation.TRACERS, wind=deformation.blow
    ),
    "tropical-cyclone": Case(cyclone.vortex, "simple", moist=True),
    "gravity-wave": Case(small_planet.gravity_wave),
    "lee-waves": Case(small_planet.lee_waves, terrain=small_planet.rings),
    "trapped-waves": Case(small_planet.trapped_waves, terrain=small_planet.rings),
    "supercell": Case(supercell.storm, "kessler", moist=True),
}
