"""`mpirun -n 6 python -m ccam.run`: the same as `ccam run`."""

import sys

from ccam.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
