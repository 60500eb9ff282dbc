"""The aquaplanet of Thatcher and Jablonowski (2016): simple physics under Held-Suarez forcing."""

import numpy as np

from ccam.kernels.arrays import Array
from ccam.physics.idealised.held_suarez import HeldSuarez
from ccam.physics.idealised.simple import SimplePhysics
from ccam.physics.suites import define_suite


class AquaplanetFluxes(SimplePhysics):
    exchange = 0.0044
    drag = False  # the forcing has its own

    @classmethod
    def needs_real_sea(cls, is_real_weather: bool) -> bool:
        return False

    @staticmethod
    def own_sea(latitude: Array) -> Array:
        return 271.0 + 29.0 * np.exp(-0.5 * (latitude / 26.0) ** 2)


class MoistForcing(HeldSuarez):
    equator, contrast = 294.0, 65.0


define_suite("moist-held-suarez", AquaplanetFluxes, MoistForcing)
