"""The idealised cases start as published."""

import numpy as np
import pytest
from support import finished, mass, rms, simulation

from ccam.constants import RADIUS
from ccam.grid import sphere


def test_the_wave_starts_with_its_vorticity_and_its_divergence():
    run = simulation(
        core="ccm3",
        grid__truncation="T85",
        initial__case="baroclinic-wave",
        levels__family="uniform",
    )
    weather, columns = run.core.memory(), run.state.columns
    lon, lat = np.radians(columns.lon), np.radians(columns.lat)

    def bump(lon, lat):
        angle = sphere.angle_between(
            sphere.to_vector(*np.degrees([lon, lat])), sphere.to_vector(20, 40)
        )
        return np.exp(-((10 * angle) ** 2))

    per_metre = 1 / (2e-6 * RADIUS * np.cos(lat))
    divergence = (bump(lon + 1e-6, lat) - bump(lon - 1e-6, lat)) * per_metre
    vorticity = (
        bump(lon, lat - 1e-6) * np.cos(lat - 1e-6) - bump(lon, lat + 1e-6) * np.cos(lat + 1e-6)
    ) * per_metre
    jet = 35 * np.cos((run.state.levels.eta[2] - 0.252) * np.pi / 2) ** 1.5
    vorticity -= 4 * jet / RADIUS * np.sin(lat) * np.cos(lat) * (2 - 5 * np.sin(lat) ** 2)
    assert rms(columns, weather["divergence"].values[:, 2] - divergence) < 0.01 * rms(
        columns, divergence
    )
    assert rms(columns, weather["vorticity"].values[:, 2] - vorticity) < 0.01 * rms(
        columns, vorticity
    )


def test_the_mountains_have_their_published_pressures():
    centred = {"grid__n": 25, "levels__family": "uniform"}
    wave = simulation(**centred, initial__case="mountain-wave", grid__lon=90, grid__lat=30).state
    assert (wave.surface_pressure.min(), wave.surface_pressure.max()) == pytest.approx(
        (79953.9, 104317.2), abs=2
    )
    rest = simulation(**centred, initial__case="mountain-rest", grid__lon=270, grid__lat=0).state
    assert rest.surface_pressure.min() == pytest.approx(79225.8, abs=0.1)


@pytest.mark.parametrize("core", ["conformal-cubic", "ccm3"])
def test_deformational_flow_winds_its_tracers_back(core):
    size = {"core": core, "grid__n": 32, "grid__truncation": "T42", "levels__count": 4}
    run = size | {"initial__case": "deformational-flow", "time__step": "3h"}
    start = simulation(**run | {"time__duration": "3h"}).state
    end = finished(**run, time__duration="12d")
    hills = start.tracers["hills"]
    assert rms(start.columns, end.tracers["hills"] - hills) < 0.3 * rms(start.columns, hills)
    for name, before in start.tracers.items():
        assert before.min() <= end.tracers[name].min() <= end.tracers[name].max() <= before.max()
        assert mass(end, end.tracers[name]) == pytest.approx(mass(start, before), rel=1e-13)
