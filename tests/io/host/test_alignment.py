"""A field is called misplaced only if moving it clearly helps."""

import numpy as np
from hosts import read_state, real_weather, save

from ccam.io.host.alignment import misalignment
from ccam.io.host.samples import LATITUDES, LATTICE

LON = np.radians(LATTICE.lon)
WAVES = np.sin(2 * LATITUDES) ** 2 * sum(np.sin(m * LON) for m in (5, 6, 7))


def test_waves_that_match_but_for_their_sign_are_in_place():
    assert misalignment(-WAVES, WAVES) is None
    assert misalignment(np.roll(WAVES, 45, axis=1), WAVES)


def test_terrain_may_be_missing_over_the_sea_beside_mountains(tmp_path):
    data = real_weather()
    data["orog"] = data.orog.where(data.orog > 20.0, 0.0)
    right = read_state(save(data, tmp_path / "a.nc"))
    state = read_state(save(data.assign(orog=data.orog.where(data.orog > 0)), tmp_path / "b.nc"))
    np.testing.assert_array_equal(state["ta"], right["ta"])
