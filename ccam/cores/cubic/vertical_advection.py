"""Total-variation-diminishing vertical advection of one column (section 5.2).

Everything is held at the interface below each level. A jump is the value below an interface
less the value above.
"""

import math
from typing import NamedTuple

import numpy as np

from ccam.constants import KAPPA
from ccam.cores.cubic.vertical import Vertical
from ccam.kernels.arrays import Array, with_padding
from ccam.kernels.compiler import inline
from ccam.kernels.intrinsics import Lanes, load, maximum, minimum, slide, store, where_positive
from ccam.kernels.lanes import clamp, largest, registers

LIMITERS = ("mc", "van-leer", "superbee")
_MC, _VAN_LEER, _SUPERBEE = range(3)

_MOST_SUBSTEPS = 1000  # only a run that is blowing up asks for more, and it must not hang

# What the motion decides at each interface, whatever the field.
_SHIFT, _CARRIED, _OF_UPWIND, _OF_JUMP = range(4)
PLAN_ROWS = 4


class Interfaces(NamedTuple):
    """Padded coefficients. Those with two rows are for descent and then for ascent."""

    limiter: int
    lowest: int  # the interface above the lowest layer
    steepest: Array  # the jump in ln T that an end layer may keep: a dry adiabat's, or none
    per_thickness: Array  # of the layer above
    per_gap: Array  # one over the distance between the levels on either side
    upwind_per_gap: Array  # the same for the next interface upwind, or zero if there is none
    reach: Array  # from the upwind level
    per_reach: Array

    @classmethod
    def of(
        cls, vertical: Vertical, limiter: str, dtype: np.dtype, end_lapse_rates: bool = True
    ) -> "Interfaces":
        per_gap = np.r_[1.0 / np.diff(vertical.eta), 0.0]
        upwind = np.stack([np.r_[0.0, per_gap[:-1]], np.r_[per_gap[1:], 0.0]])
        reach = np.stack([vertical.thickness - vertical.to_top, np.roll(vertical.to_top, -1)])
        arrays = (1.0 / vertical.thickness, per_gap, upwind, reach, 1.0 / reach)
        padded = (with_padding(each, dtype) for each in arrays)
        steepest = end_lapse_rates * KAPPA * vertical.span
        return cls(LIMITERS.index(limiter), len(per_gap) - 2, steepest, *padded)


@inline
def advect_column(
    interfaces: Interfaces,
    eta_dot: Array,
    seconds: float,
    wind: Array,
    scalars: Array,
    plan: Array,
) -> None:
    """Advect two arrays shaped (field, level), in sub-steps where the Courant number asks.

    The first scalar is temperature. Rows hold a register more than the padded levels. `plan` has
    `PLAN_ROWS` rows of work.
    """
    courant = above = 0.0 * load(eta_dot, (0,))
    for k in registers(eta_dot):
        below = abs(load(eta_dot, (k,)))
        through = (slide(above, below) + below) * load(interfaces.per_thickness, (k,))
        courant, above = maximum(through, courant), below
    substeps = max(1, math.ceil(min(seconds * largest(courant, plan[0]), _MOST_SUBSTEPS)))

    _plan(interfaces, eta_dot, seconds / substeps, plan)
    for _ in range(substeps):
        for field in range(len(wind) + len(scalars)):
            values = wind[field] if field < len(wind) else scalars[field - len(wind)]
            _advect(interfaces, plan, values)
        _keep_lapse_rate(interfaces, plan, scalars[0], 0, 0)
        _keep_lapse_rate(interfaces, plan, scalars[0], interfaces.lowest, 1)


@inline
def _plan(interfaces: Interfaces, eta_dot: Array, seconds: float, plan: Array) -> None:
    for k in registers(eta_dot):
        shift = seconds * load(eta_dot, (k,))
        gap = _upwind(shift, interfaces.upwind_per_gap, k)
        left = maximum(1.0 - 0.5 * abs(shift) * _upwind(shift, interfaces.per_reach, k), 0.0)
        store(plan, (_SHIFT, k), shift)
        # The end layers count as level. Extrapolating into them runs away under steady ascent.
        store(plan, (_CARRIED, k), where_positive(gap, abs(shift) * left, 0.0))
        # These turn a jump into half the change that its slope makes on the way to the interface.
        reach = 0.5 * _upwind(shift, interfaces.reach, k)
        store(plan, (_OF_UPWIND, k), reach * gap)
        store(plan, (_OF_JUMP, k), reach * load(interfaces.per_gap, (k,)))


@inline
def _upwind(shift: Lanes, both: Array, k: int) -> Lanes:
    return where_positive(shift, load(both, (0, k)), load(both, (1, k)))


@inline
def _advect(interfaces: Interfaces, plan: Array, values: Array) -> None:
    """Take one step of (92): upwind differences, and a limited flux that undoes their smearing."""
    jump = gain = 0.0 * load(plan, (_SHIFT, 0))
    for k in registers(interfaces.per_gap):
        here, below = load(values, (k,)), load(values, (k + 1,))
        shift, earlier_jump, earlier_gain = load(plan, (_SHIFT, k)), jump, gain
        jump = below - here
        upwind = where_positive(shift, slide(earlier_jump, jump), load(values, (k + 2,)) - below)
        slope = _twice_the_mean(
            interfaces.limiter,
            upwind * load(plan, (_OF_UPWIND, k)),
            jump * load(plan, (_OF_JUMP, k)),
        )
        low, high = minimum(maximum(upwind, jump), 0.0), maximum(minimum(upwind, jump), 0.0)
        flux = load(plan, (_CARRIED, k)) * clamp(slope, low, high)

        gain = flux - maximum(shift, 0.0) * jump  # of the level below
        change = slide(earlier_gain, gain) - flux - minimum(shift, 0.0) * jump
        store(values, (k,), here + change * load(interfaces.per_thickness, (k,)))


@inline
def _keep_lapse_rate(
    interfaces: Interfaces, plan: Array, temperature: Array, k: int, is_ascent: int
) -> None:
    """Give the air that leaves an end layer its lapse rate, or passing waves would mix that layer.

    Between isothermal and adiabatic, that cannot run away.
    """
    shift, reach = (1 - 2 * is_ascent) * plan[_SHIFT, k], interfaces.reach[is_ascent, k]
    jump = min(temperature[k + 1] - temperature[k], interfaces.steepest[k] * temperature[k])
    flux = max(shift, 0.0) * max(reach - 0.5 * shift, 0.0) * interfaces.per_gap[k] * max(jump, 0.0)
    temperature[k] -= flux * interfaces.per_thickness[k]
    temperature[k + 1] += flux * interfaces.per_thickness[k + 1]


@inline
def _twice_the_mean(limiter: int, upwind: Lanes, slope: Lanes) -> Lanes:
    """Each limiter of (87)-(89) is a mean of two slopes, capped by the smaller jump."""
    total = upwind + slope
    if limiter == _MC:
        return total
    if limiter == _VAN_LEER:
        return 4.0 * maximum(upwind * slope, 0.0) * total / maximum(total * total, 1e-37)
    return 2.0 * where_positive(abs(upwind) - abs(slope), upwind, slope)
