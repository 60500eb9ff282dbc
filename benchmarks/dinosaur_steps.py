"""Dinosaur on one core, taking steps of the baroclinic wave when told: ADDRESS TRUNCATION STEP

It needs `pip install ".[peers]"`. The scheme matches `ccm3`'s: semi-implicit leapfrog with a time
filter and implicit diffusion, in float64 on 26 levels.
"""

import functools
import os
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Client


def main(address: str, truncation: str, seconds: str) -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # before JAX counts the cores
    driver = Client(address)
    import jax

    jax.config.update("jax_enable_x64", True)
    from dinosaur import (
        coordinate_systems,
        primitive_equations,
        primitive_equations_states,
        scales,
        sigma_coordinates,
        spherical_harmonic,
        time_integration,
        xarray_utils,
    )

    transform = functools.partial(spherical_harmonic.FastSphericalHarmonics, fourier_method="fft")
    grid = getattr(spherical_harmonic.Grid, truncation)(spherical_harmonics_impl=transform)
    coords = coordinate_systems.CoordinateSystem(
        grid, sigma_coordinates.SigmaCoordinates.equidistant(26)
    )
    specs = primitive_equations.PrimitiveEquationsSpecs.from_si()
    steady, extras = primitive_equations_states.steady_state_jw(coords, specs)
    state = steady() + primitive_equations_states.baroclinic_perturbation_jw(coords, specs)
    terrain = primitive_equations.truncated_modal_orography(extras[xarray_utils.OROGRAPHY], coords)
    equations = primitive_equations.PrimitiveEquations(
        extras[xarray_utils.REF_TEMP_KEY], terrain, coords, specs
    )

    step = specs.nondimensionalize(float(seconds) * scales.units.s)
    filters = (
        time_integration.exponential_leapfrog_step_filter(grid, step),
        time_integration.robert_asselin_leapfrog_filter(0.06),
    )
    leap = time_integration.step_with_filters(
        time_integration.semi_implicit_leapfrog(equations, step), filters
    )
    advance = functools.cache(lambda count: jax.jit(time_integration.repeated(leap, count)))

    levels, cells = (state, state), 26 * grid.longitude_nodes * grid.latitude_nodes
    while count := driver.recv():
        began = time.perf_counter()
        levels = jax.block_until_ready(advance(count)(levels))
        spent = time.perf_counter() - began
        if not jax.numpy.isfinite(levels[1].vorticity).all():
            sys.exit("Dinosaur's run blew up.")
        driver.send({"ns": 1e9 * spent / count / cells})


if __name__ == "__main__":
    with suppress(EOFError):  # the race has been called off
        main(*sys.argv[1:])
