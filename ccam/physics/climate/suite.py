"""The order of the schemes. Each acts on the state that the last one left."""

import importlib
from importlib.util import find_spec

from ccam.physics.climate.budget import Completion, Preparation
from ccam.physics.suites import Suite


def _built(package: str, name: str) -> Suite:
    """Return a scheme's processes, or none while it is still being written."""
    package = f"ccam.physics.{package}"
    if not (find_spec(package) and find_spec(f"{package}.scheme")):
        return ()
    found = getattr(importlib.import_module(f"{package}.scheme"), name, ())
    return found if isinstance(found, tuple) else (found,)


RADIATION = _built("radiation", "PROCESSES")
DRAG = _built("drag", "MountainDrag")
EXCHANGE, GROUND = _built("surface", "SurfaceExchange"), _built("surface", "Ground")
SURFACE = EXCHANGE + GROUND
CLIMATE: Suite = (
    Preparation,
    *_built("cloud", "CloudCover"),
    *RADIATION,
    *DRAG,
    *EXCHANGE,
    *_built("turbulence", "Turbulence"),
    *_built("convection", "Convection"),
    *_built("cloud", "Microphysics"),
    *GROUND,
    Completion,
)
