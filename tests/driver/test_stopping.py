"""Signals, the wall-time limit and kills."""

import os
import signal
import subprocess
import sys

import pytest
from processes import WAVE
from support import MPIRUN, SMALL, options

from validation import endurance


@pytest.mark.parametrize(
    ("number", "ranks"),
    [(signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGTERM, 2), (signal.SIGINT, 2)],
)
def test_a_signal_leads_to_a_checkpoint_and_a_clean_exit(ccam, tmp_path, number, ranks):
    command = [*[MPIRUN, "-n", "2"] * (ranks > 1), sys.executable, "-m", "ccam.run", *WAVE]
    command += options(SMALL | {"time__duration": "9y", "output__daily__every": "1y"})
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=tmp_path, env=dict(os.environ)
    ) as process:
        next(line for line in process.stdout if line.startswith("["))
        process.send_signal(number)
        output = process.communicate(timeout=200)[0]
    assert (process.returncode, "add --resume" in output) == (0, True)
    assert len(list(tmp_path.glob("out/checkpoints/*.h5"))) == 1
    assert not ((tmp_path / "out/finished").exists())


def test_the_wall_time_limit_stops_a_run(ccam):
    status, output, _ = ccam(
        "run", *WAVE, **SMALL | {"time__duration": "9y"}, checkpoint__wall_time="1s"
    )
    assert (status, "Stopped by the wall-time limit" in output) == (0, True)


def test_a_run_survives_kills_at_random_moments(tmp_path):
    endurance.survive_kills(tmp_path, "conformal-cubic", kills=3, seed=0, days=8)
    assert (tmp_path / "conformal-cubic-killed/finished").exists()
