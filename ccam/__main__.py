"""`python -m ccam`: the same as `ccam`."""

import sys

from ccam.cli.main import main

sys.exit(main())
