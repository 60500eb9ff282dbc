"""Idealised initial states. Each fills in a State that starts at rest over a flat sea."""

from collections.abc import Callable
from typing import NamedTuple

from ccam.cases import baroclinic, cyclone, resting
from ccam.state import State


class Case(NamedTuple):
    fill: Callable[[State], None]
    suite: str = "none"
    """The physics that belongs to it, unless the settings choose other."""
    moist: bool = False
    over_terrain: bool = False
    """Whether it is built over the real terrain, rather than its own."""


IDEALISED = {
    "baroclinic-wave": Case(baroclinic.wave),
    "baroclinic-steady": Case(baroclinic.steady),
    "held-suarez": Case(resting.disturbed, "held-suarez"),
    "moist-held-suarez": Case(resting.disturbed, "moist-held-suarez"),
    "rest": Case(resting.standard, over_terrain=True),
    "tropical-cyclone": Case(cyclone.vortex, "simple", moist=True),
}
