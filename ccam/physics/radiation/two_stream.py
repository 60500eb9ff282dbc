"""How one uniform layer reflects and transmits sunlight (Meador and Weaver 1980)."""

from ccam.kernels.compiler import inline
from ccam.kernels.exponential import attenuation
from ccam.kernels.intrinsics import Lanes, maximum, sqrt, where_positive
from ccam.kernels.lanes import clamp


@inline
def two_stream(
    extinction: Lanes, scattering: Lanes, forward: Lanes, cos_zenith: float
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Take optical depths, of which `forward` is that of scattering times its asymmetry.

    Return the reflectance and transmittance of diffuse light, and the shares of the beam that are
    scattered up, scattered down, and left in it.
    """
    albedo = scattering / maximum(extinction, 1e-20)
    asymmetry = forward / maximum(scattering, 1e-20)

    # The practical improved flux method of Zdunkowski et al. (1980).
    gamma2 = 0.75 * albedo * (1.0 - asymmetry)
    loss = maximum(2.0 * (1.0 - albedo), 1e-8)
    gamma1 = gamma2 + loss
    gamma3 = 0.5 - (0.75 * cos_zenith) * asymmetry
    gamma4 = 1.0 - gamma3
    k_squared = loss * (gamma1 + gamma2)
    k = sqrt(k_squared)

    # Complements are used throughout, since thin layers would lose all precision in 1 - x.
    decay, decayed = attenuation(k * extinction)
    twice_decayed = decayed * (1.0 + decay)
    scale = 1.0 / (k * (1.0 + decay * decay) + gamma1 * twice_decayed)
    reflectance = scale * gamma2 * twice_decayed
    transmittance = scale * 2.0 * k * decay
    stopped = scale * (k * decayed * decayed + gamma1 * twice_decayed)

    # The solution for the beam is 0/0 where kμ = 1, so there the sun is moved a little.
    nearness = 5e-4 - abs(1.0 - k_squared * (cos_zenith * cos_zenith))
    mu = where_positive(nearness, 0.999 * cos_zenith, cos_zenith)
    path = where_positive(nearness, 1.0 / (0.999 * cos_zenith), 1.0 / cos_zenith)
    beam, beam_stopped = attenuation(extinction * path)
    resonance = albedo / (1.0 - k_squared * mu * mu)
    up = resonance * (gamma3 - mu * (gamma1 * gamma3 + gamma2 * gamma4))
    down = resonance * (gamma4 + mu * (gamma1 * gamma4 + gamma2 * gamma3))
    scattered_up = up * (beam_stopped + beam * stopped) + down * reflectance
    scattered_down = down * (beam_stopped - stopped) - up * beam * reflectance
    scattered_up = clamp(scattered_up, 0.0, beam_stopped)
    scattered_down = clamp(scattered_down, 0.0, beam_stopped - scattered_up)
    return reflectance, transmittance, scattered_up, scattered_down, beam
