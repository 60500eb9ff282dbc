"""Streams that are written by several ranks."""

import xarray as xr
from support import mpirun

from ccam import Model

SETTINGS = """
weather_map = false
grid.n = 8
levels.count = 6
time = { start = 2011-01-31T21:00:00, duration = "6h" }
initial.case = "real-weather"
physics.suite = "regional"
output.history = { every = "1h", split = "month" }
output.archive = { every = "1h", variables = ["tas", "uas", "tos"], resolution = 20, cordex = true }
"""
SCRIPT = """
import sys, ccam

model = ccam.Model("run.toml", folder="three", resume=True, time={"duration": sys.argv[1]})
seen = []
model.add_callback(lambda model: seen.append(model.history("archive").sizes["time"]), "1h")
model.run()
assert all(path.exists() for path in model.files)
if model.is_root:
    print(sorted({stream.writer for stream in model._plan.streams}), seen, len(model.files))
"""


def test_three_writers_leave_the_files_of_one_though_the_run_is_lengthened(tmp_path):
    (tmp_path / "run.toml").write_text(SETTINGS)
    alone = Model(tmp_path / "run.toml", folder=tmp_path / "one")
    alone.run()
    assert mpirun(3, "-c", SCRIPT, "2h", cwd=tmp_path).returncode == 0
    longer = mpirun(3, "-c", SCRIPT, "6h", cwd=tmp_path)
    assert longer.stdout.strip() == f"[0, 1, 2] [4, 5, 6, 7] {len(alone.files)}", longer.stderr
    assert len([*(tmp_path / "three").rglob("*.nc")]) == len(alone.files)
    for path in alone.files:
        twin = tmp_path / "three" / path.relative_to(tmp_path / "one")
        xr.testing.assert_equal(xr.load_dataset(path), xr.load_dataset(twin))
