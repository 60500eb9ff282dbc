"""A conformal-cubic global atmospheric model.

The public interface is the commands, the settings, the files written, and the names below. The
modules of this package are internal, and may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ccam.errors import BlowUpError, InputError, ModelError, Stopped
from ccam.version import __version__

if TYPE_CHECKING:
    from ccam.driver.forcing import Atmosphere
    from ccam.model import Model

__all__ = [
    "Atmosphere",
    "BlowUpError",
    "InputError",
    "Model",
    "ModelError",
    "Stopped",
    "__version__",
]

_LOADED_ON_USE = {
    "Model": "ccam.model",
    "Atmosphere": "ccam.driver.forcing",
}  # these start MPI and numba


def __getattr__(name: str) -> Any:
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module 'ccam' has no attribute {name!r}")
    return getattr(importlib.import_module(_LOADED_ON_USE[name]), name)
