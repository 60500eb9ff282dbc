"""Total-variation-diminishing vertical advection of one column (section 5.2)."""

import math

from ccam.arrays import Array
from ccam.compiler import inline
from ccam.cores.cubic.vertical import Vertical
from ccam.intrinsics import Lanes, load, maximum, minimum, store

LIMITERS = ("mc", "van-leer", "superbee")
_MC, _VAN_LEER, _SUPERBEE = range(3)

_MOST_SUBSTEPS = 1000  # only a run that is blowing up asks for more, and it must not hang


@inline
def advect_column(
    vertical: Vertical,
    limiter: int,
    sigma_dot: Array,
    seconds: float,
    fields: Array,
) -> None:
    """Advect fields shaped (group, level, lane), in sub-steps where the Courant number asks."""
    courant = 0.0
    for k in range(fields.shape[1]):
        through = (abs(sigma_dot[k]) + abs(sigma_dot[k + 1])) * seconds * vertical.per_thickness[k]
        courant = through if through > courant else courant
    substeps = max(1, math.ceil(min(courant, _MOST_SUBSTEPS)))
    for g in range(fields.shape[0]):
        for _ in range(substeps):
            _advect(vertical, limiter, sigma_dot, seconds / substeps, fields, g)


@inline
def _advect(
    vertical: Vertical,
    limiter: int,
    sigma_dot: Array,
    seconds: float,
    fields: Array,
    g: int,
) -> None:
    """Take one step of (92). A jump is the value below an interface less the value above."""
    last = fields.shape[1] - 1
    here, below = load(fields, (g, 0)), load(fields, (g, 1))
    jump = below - here
    slope = vertical.per_gap[1] * jump
    # The end layers count as level. Extrapolating into them runs away under steady ascent.
    jump_above = slope_above = inflow = 0.0 * here
    for k in range(last):
        further = load(fields, (g, min(k + 2, last)))
        jump_below = further - below
        slope_below = vertical.per_gap[k + 2] * jump_below

        # The value that crosses the interface below level k, as an offset from level k's.
        shift = sigma_dot[k + 1] * seconds
        if shift > 0.0:
            reach = vertical.to_bottom[k]
            offset = _limited(limiter, reach, shift, slope_above, slope, jump_above, jump)
        else:
            reach = vertical.to_top[k + 1]
            offset = jump - _limited(limiter, reach, -shift, slope_below, slope, jump_below, jump)

        store(fields, (g, k), here + (inflow - shift * offset) * vertical.per_thickness[k])
        inflow = shift * (offset - jump)
        here, below = below, further
        jump_above, jump, slope_above, slope = jump, jump_below, slope, slope_below
    store(fields, (g, last), here + inflow * vertical.per_thickness[last])


@inline
def _limited(
    limiter: int,
    reach: float,
    shift: float,
    upwind_slope: Lanes,
    slope: Lanes,
    upwind_jump: Lanes,
    jump: Lanes,
) -> Lanes:
    """Return the change from the upwind level to the middle of what crosses the interface.

    Each limiter of (87)-(89) is a mean of two slopes, capped by the smaller jump.
    """
    if limiter == _MC:
        mean = 0.5 * (upwind_slope + slope)
    elif limiter == _VAN_LEER:
        product = maximum(upwind_slope * slope, 0.0)
        total = upwind_slope + slope
        mean = 2.0 * product * total / maximum(total * total, 1e-37)
    else:
        mean = upwind_slope + slope - _minmod(upwind_slope, slope)
    left = max(0.0, 1.0 - 0.5 * shift / reach)
    return left * _minmod(reach * mean, _minmod(upwind_jump, jump))


@inline
def _minmod(a: Lanes, b: Lanes) -> Lanes:
    """Return the one nearer zero, or zero where the signs differ."""
    return maximum(minimum(a, b), minimum(maximum(a, b), 0.0))
