"""Measure speed, memory and messages: the figures of docs/speed.md. Run it on an idle machine.

Machines drift, so contenders take turns and results are ratios within one run. Peers join in
where they are at hand. CCAM_YARDSTICK, CCAM_FORTRAN_64 and CCAM_FORTRAN_32 may each name a command
that prints nanoseconds per cell per step. Dinosaur comes with `pip install ".[peers]"`.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # this must precede NumPy
