"""All that differs between the two sets of equations. Each is in ccm3.py and in csiro9.py.

The choice follows the class of the first argument, so a run compiles only its own set.
"""

from typing import Any, cast

from numba.extending import overload

from ccam.cores.spectral import ccm3, csiro9
from ccam.cores.spectral.fields import Equations
from ccam.kernels.compiler import FLAGS, Function


class FluxForm(Equations):
    """CSIRO-9's equations. Any others are CCM3's."""


def _either(advective: Function, flux_form: Function) -> Function:
    def call(equations: Equations, *rest: Any) -> Any:
        return (flux_form if isinstance(equations, FluxForm) else advective)(equations, *rest)

    @overload(call, jit_options={"forceinline": True, **FLAGS}, strict=False)
    def _choose(*kinds: Any) -> Any:
        return cast(Any, flux_form if kinds[0].instance_class is FluxForm else advective).py_func

    return cast(Function, call)


find_terms = _either(ccm3.find_terms, csiro9.find_terms)
find_vertical_motion = _either(ccm3.find_vertical_motion, csiro9.find_vertical_motion)
find_lapse = _either(ccm3.find_lapse, csiro9.find_lapse)
mass_weight = _either(ccm3.mass_weight, csiro9.mass_weight)
surface_pressure = _either(ccm3.surface_pressure, csiro9.surface_pressure)
pressure_change = _either(ccm3.pressure_change, csiro9.pressure_change)
