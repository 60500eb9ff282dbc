"""The progress bar, on a terminal and under a launcher."""

import os
import subprocess

import pytest
from processes import HOURLY, WAVE, python
from support import options


@pytest.mark.parametrize("launched", [False, True])
def test_the_bar_is_redrawn_on_a_terminal_but_not_on_one_that_a_launcher_made(tmp_path, launched):
    launcher = {"OMPI_COMM_WORLD_SIZE": "1", "OMPI_COMM_WORLD_RANK": "0"} if launched else {}
    on_a_terminal = "import pty, sys; pty.spawn([sys.executable, *sys.argv[1:]])"
    output = python(
        *("-c", on_a_terminal, "-m", "ccam.run", *WAVE, *options(HOURLY)),
        env=os.environ | launcher | {"TERM": "xterm"},
        cwd=tmp_path,
        stdin=subprocess.DEVNULL,
    ).stdout
    assert ("100%" in output, "\x1b[2K" in output) == (True, not launched)
