"""What --overwrite removes, and how a second run is kept out."""

import errno
import fcntl
import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from netCDF4 import Dataset
from support import SMALL

from ccam.errors import InputError
from ccam.io import folder_lock, output_folder
from ccam.io.output_folder import OutputFolder

BRIEF = SMALL | {"time__duration": "1h"}
STREAMS = {
    "output__host__every": "1h",
    "output__years": "{ every = '1h', variables = 'ps', split = 'year' }",
    "output__archive": "{ every = '1h', variables = 'ps', cordex = true }",
}


@pytest.fixture(autouse=True)
def bare_settings(tmp_path):
    (tmp_path / "bare.toml").write_text("threads = 1")


def held(folder):
    files = (path for path in folder.rglob("[a-z]*") if path.is_file())
    return {str(p.relative_to(folder)) for p in files if p.parent.name != "checkpoints"}


@pytest.mark.parametrize("write", ["true", "false"])
def test_overwriting_removes_every_stream_and_nothing_else(ccam, tmp_path, write):
    out = tmp_path / "out"
    assert (
        ccam("run", "bare.toml", "--output", "out", **BRIEF | STREAMS, checkpoint__write=write)[0]
        == 0
    )
    (out / "archive/kept").mkdir()
    archived = next(out.glob("archive/ps_*"))
    own = {"host_2011.nc", "host-copy.nc", "years_1999.nc", f"archive/kept/{archived.name}"}
    for name in own:
        shutil.copy(archived if "kept" in name else out / "host.nc", out / name)
    shutil.copy(out / "years_2011.nc", out / "years_2010.nc")
    with Dataset(out / "years_2010.nc", "a") as file:
        file.history = f"cdo shifttime,-1year\n{file.history}"

    start = {"initial__files": "out/host.nc"}
    assert ccam("run", "bare.toml", "--output", "out", "--overwrite", **BRIEF, **start)[0] == 0
    assert held(out) == own | {"years_2010.nc", "host.nc", "history.nc", "finished"}


def test_a_users_file_under_a_name_that_the_run_needs_is_moved_aside(ccam, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/history.nc").write_text("mine")
    status, output, _ = ccam("run", "bare.toml", "--output", "out", "--overwrite", **BRIEF)
    assert (status, "earlier-1" in output) == (0, True)
    assert (tmp_path / "out/earlier-1/history.nc").read_text() == "mine"


def test_a_stream_split_in_another_way_is_replaced_only_on_request(ccam, tmp_path):
    run = BRIEF | {"output__h__every": "1h"}
    ccam("run", "bare.toml", "--output", "out", **run)
    shutil.rmtree(tmp_path / "out/checkpoints")
    assert ccam("run", "bare.toml", "--output", "out", "--overwrite", **run)[0] == 0
    assert (
        "--overwrite"
        in ccam("run", "bare.toml", "--output", "out", **run, output__h__split="year")[2]
    )
    ccam("run", "bare.toml", "--output", "out", "--overwrite", **run, output__h__split="year")
    assert held(tmp_path / "out") == {"h_2011.nc", "finished"}


@pytest.fixture(params=["refused", "local"])
def poor_flock(request, monkeypatch):
    """A file system that has no locks, or whose locks other nodes do not see."""

    def flock(*_):
        if request.param == "refused":
            raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(output_folder, "_LOCK_SECONDS", 0.0)
    return request.param


def test_the_guard_keeps_out_a_second_run_but_not_the_heir_of_a_killed_one(tmp_path, poor_flock):
    script = (
        "import pathlib, sys; from ccam.io.folder_lock import FolderLock;"
        "lock = FolderLock(pathlib.Path(sys.argv[1]), 0); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(InputError, match=f"in use by another run .process {first.pid}"):
            OutputFolder(tmp_path).lock()
        first.kill()
    heir = OutputFolder(tmp_path)
    assert ("no lock" in str(heir.lock())) == (poor_flock == "refused")
    heir.unlock()
    assert not (tmp_path / ".guard").exists()


def test_a_guard_on_another_machine_holds_only_while_it_is_touched(
    tmp_path, monkeypatch, poor_flock
):
    monkeypatch.setattr(folder_lock, "_TOUCH_SECONDS", 0.02)
    with monkeypatch.context() as patch:
        patch.setattr(folder_lock, "_machine", lambda: "another node")
        (first := OutputFolder(tmp_path)).lock()
    with pytest.raises(InputError, match="in use by another run"):
        OutputFolder(tmp_path).lock()

    left = (tmp_path / ".guard").read_text()
    first.unlock()
    for text in (left, ""):  # the second was killed before it could give its name
        (tmp_path / ".guard").write_text(text)
        os.utime(tmp_path / ".guard", (0, time.time() - folder_lock._SILENCE_SECONDS + 0.2))
        (heir := OutputFolder(tmp_path)).lock()
        assert json.loads((tmp_path / ".guard").read_text())["machine"] != "another node"
        heir.unlock()


def test_a_copy_of_a_folder_in_use_is_free_and_so_is_a_folder_that_is_dropped(tmp_path):
    (first := OutputFolder(tmp_path / "a")).lock()
    assert OutputFolder(shutil.copytree(first.path, tmp_path / "b")).lock() == []
    assert not (tmp_path / "b/.guard").exists()


def test_a_run_says_when_it_has_no_lock(ccam, poor_flock):
    for flags in ([], ["--resume"]):
        status, output, _ = ccam("run", "bare.toml", "--output", "out", *flags, **BRIEF)
        assert (status, "gives no lock" in output) == (0, poor_flock == "refused")
