"""`ccam run`"""

import time
from argparse import Namespace
from pathlib import Path

from ccam.config.presets import DEFAULT_PRESET
from ccam.errors import Stopped
from ccam.model import Model


def execute(options: Namespace) -> None:
    began, source = time.monotonic(), options.settings or DEFAULT_PRESET
    folder = options.output or Path("output", Path(source).stem)
    print(f"Setting up {source}. The first run also compiles the model.", flush=True)
    flags = {name: getattr(options, name) for name in ("resume", "overwrite", "check")}
    with Model(source, folder=folder, changes=options.set, **flags) as model:
        print(model, flush=True)
        if options.check:
            print("The settings and input are sound. Nothing was written.")
            return
        try:
            model.run(progress=True)
        except Stopped as stop:
            print(model.summary(), stop, sep="\n")
            return
    print(model.summary(), f"Done in {time.monotonic() - began:.0f} s. Files:", sep="\n")
    print(*(f"  {path}" for path in model.files), sep="\n")
