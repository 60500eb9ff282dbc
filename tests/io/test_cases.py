"""Ordinary files of the kinds that users bring, each against its right values.

Each folder of the data's cases/ holds a `case.toml` to run, and a `right.toml` of checks.
"""

import json
import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import xarray as xr

CASES = [
    "caspian",
    "cdo-output",
    "curvilinear-sst",
    "dem-with-gaps",
    "hadisst-ice-flag",
    "hybrid-height-host",
    "land-as-zero",
    "monthly-sst-first-of-month",
    "oisst-ice",
    "regional-dem",
    "regional-sst",
    "unread-dates",
    "upside-down-levels",
    "zarr-host",
]


def test_no_case_is_left_out(data):
    assert sorted(path.parent.name for path in data.glob("cases/*/right.toml")) == CASES


@pytest.mark.parametrize("case", CASES)
def test_a_case_gives_its_right_values(case, data, ccam, tmp_path, monkeypatch):
    folder = data / "cases" / case
    checks = tomllib.loads((folder / "right.toml").read_text())["check"]
    commands = [command for check in checks for command in check.get("commands", [])]
    if any(command.startswith("cdo") for command in commands) and not shutil.which("cdo"):
        pytest.skip("this case passes files through CDO, which is not installed")

    outputs, misses = {}, []
    for check in checks:
        changes = tuple(f"--set={key}={json.dumps(to)}" for key, to in check.get("set", {}).items())
        if changes not in outputs:
            outputs[changes] = tmp_path / str(len(outputs))
            monkeypatch.chdir(folder)
            status, _, error = ccam(
                "run", "case.toml", "--output", outputs[changes], *changes, threads=1
            )
            assert status == 0, error
        monkeypatch.chdir(outputs[changes])
        printed = "".join(execute(command, ccam) for command in check.get("commands", []))
        value = measure(check, printed)
        if not abs(value - check["right"]) <= check["tolerance"]:
            misses.append(f"{check['what']}: {value:.2f}, not {check['right']}")
    assert not misses


def execute(command, ccam):
    program, *arguments = shlex.split(command)
    if program != "ccam":
        return subprocess.check_output([program, *arguments], text=True)
    status, printed, error = ccam(*arguments)
    assert status == 0, error
    return printed


def measure(check, printed):
    if "picture" in check:
        return float(Path(check["picture"]).exists())
    if "printed" in check:
        label = r"\s+".join(map(re.escape, check["printed"].split()))
        return float(re.search(rf"{label}[^-+\d]*([-+]?[\d.]+(e[-+]?\d+)?)", printed)[1])

    cells = xr.load_dataset("h.nc", decode_times=False)
    field = xr.load_dataset(check.get("file", "h.nc"), decode_times=False)[check["quantity"]]
    field = field.isel(time=0, missing_dims="ignore")
    if check.get("level") == "lowest":
        field = field.isel(lev=int(cells.b.values.argmax()))
    values, area = field.values.ravel(), cells.areacella.values
    if check.get("statistic") == "sea area":
        land = cells.sftlf.values.ravel()
        return float((values / 100 * (1 - land / 100) * area).sum() / 1e12)

    west, east, south, north = check.get("where", (0, 360, -90, 90))
    lon, lat = cells.lon.values, cells.lat.values
    chosen = ((lon - west) % 360 <= east - west) & (south <= lat) & (lat <= north)
    if "land_percent" in check:
        least, most = check["land_percent"]
        chosen &= (least <= cells.sftlf.values.ravel()) & (cells.sftlf.values.ravel() <= most)
    return float((values * area)[chosen].sum() / area[chosen].sum())
