"""Physical constants in SI units, as in the DCMIP 2016 test cases."""

RADIUS = 6.37122e6
ROTATION = 7.29212e-5
GRAVITY = 9.80616

R_DRY = 287.0
R_VAPOUR = 461.5
CP_DRY = 1004.5
CP_VAPOUR = 1810.0
KAPPA = R_DRY / CP_DRY
LATENT_HEAT = 2.5e6
VIRTUAL = R_VAPOUR / R_DRY - 1.0  # Tv = T (1 + VIRTUAL q)

P0 = 1.0e5
LAPSE_RATE = 0.0065  # of the standard atmosphere
DAY = 86400
