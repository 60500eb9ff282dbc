"""Small runs in processes of their own."""

import os
import subprocess
import sys

from support import SMALL

WAVE = ("baroclinic-wave", "--output", "out")
HOURLY = SMALL | {"output__daily__every": "1h", "checkpoint__every": "2h", "time__duration": "6h"}


def python(*arguments, **more):
    more.setdefault("env", dict(os.environ))
    return subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
        **more,
    )
