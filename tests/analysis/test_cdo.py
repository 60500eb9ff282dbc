"""History that has been through CDO."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import xarray as xr

from ccam import Model
from ccam.io.history.reading import History
from ccam.io.history.remapping import Remapping

pytestmark = pytest.mark.skipif(not shutil.which("cdo"), reason="CDO is not installed")

PROJECTED = "gridtype = projection\nxsize = 20\nysize = 16\n"
GRIDS = {
    "rotated": PROJECTED
    + """xunits = degrees\nyunits = degrees\nxfirst = -20\nxinc = 2\nyfirst = -15\nyinc = 2
grid_mapping = crs\ngrid_mapping_name = rotated_latitude_longitude
grid_north_pole_longitude = -162.\ngrid_north_pole_latitude = 39.25""",
    "lambert": PROJECTED
    + """xunits = m\nyunits = m\nxfirst = -2e6\nxinc = 2e5\nyfirst = -15e5\nyinc = 2e5
grid_mapping = crs\ngrid_mapping_name = lambert_conformal_conic
standard_parallel = 30., 60.\nearth_radius = 6371229.
longitude_of_central_meridian = -100.\nlatitude_of_projection_origin = 45.""",
    "region": """gridtype = lonlat\nxsize = 20\nysize = 16
xfirst = 340\nxinc = 2\nyfirst = 60\nyinc = -2""",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cdo")
    each = {"every": "5min", "variables": ["ta", "zg"]}
    streams = {"h": each, "r": each | {"resolution": 5}, "p": each | {"pressure_levels": 500}}
    brief = {"time": {"duration": "5min"}, "weather_map": False}
    Model(folder=folder, grid={"n": 12}, output=streams, **brief).run()
    other = {"n": 12, "lon": 20, "lat": 10, "stretch": 1.3}
    Model(folder=folder / "other", grid=other, **brief).close()
    for name, text in GRIDS.items():
        (folder / name).write_text(text + "\n")
    return folder


def cdo(run, operators, target):
    subprocess.run(["cdo", "-s", *operators.split(), target], cwd=run, check=True)
    return target


def test_ml2pl_gives_the_models_own_heights(run, tmp_path):
    theirs = xr.load_dataset(cdo(run, "ml2pl,50000 h.nc", tmp_path / "p.nc")).zg
    assert float(abs(theirs - xr.load_dataset(run / "p.nc").zg.values).mean()) < 30


@pytest.mark.parametrize(
    ("operators", "kelvin"),
    [
        ("remapcon,r72x36 h.nc", 0.6),
        ("remapbil,n16 r.nc", 0.6),
        ("-f nc remapbic,global_4 r.nc", 0.6),
        ("remapdis,r90x46 r.nc", 0.6),
        ("remapbil,region r.nc", 0.6),
        ("remapbil,rotated r.nc", 0.6),
        ("remapbil,lambert r.nc", 0.6),
        ("remapcon,other/history.nc h.nc", 1.0),
        ("setgridtype,curvilinear r.nc", 0.6),
        ("ml2pl,50000 -remapcon,r72x36 h.nc", 0.6),
        ("remapbil,lon=145_lat=-37 r.nc", 1.0),
    ],
)
def test_a_remapped_field_is_read_in_its_place(run, tmp_path, operators, kelvin):
    """The error allowed is that of remapping at C12, where the field varies by 40 K."""
    with History(cdo(run, operators, tmp_path / "out.nc")) as new, History(run / "h.nc") as old:
        true = Remapping(old.grid, new.grid).scalar(old.level("ta", 0, 5e4), "cubic")
        error = new.level("ta", 0, 5e4) - true
        assert new.variables == ["ta", "zg", "ps"]
        assert np.isfinite(error).mean() > 0.5
        assert new.area_mean(error**2) ** 0.5 < kelvin


@pytest.mark.parametrize("operators", ["remaplaf,n16 h.nc", "remapnn,rotated h.nc"])
def test_a_remapped_file_is_drawn_and_compared(ccam, run, tmp_path, operators):
    path = cdo(run, operators, tmp_path / "out.nc")
    assert ccam("plot", path, "ta")[0] == ccam("plot", path, "ps", "--series")[0] == 0
    status, output, _ = ccam("compare", run / "h.nc", path, "--variable", "ta")
    assert status == 0
    assert abs(float(re.search(r"ta 500 hPa +(\S+)", output)[1])) < 0.3
