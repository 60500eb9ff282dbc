"""Store a run in today's formats, at a release that raises one: python tests/stored/store.py"""

from pathlib import Path

import numpy as np

from ccam import Model
from ccam.io.checkpoint.file import FORMAT_VERSION

if __name__ == "__main__":
    settings = Path(__file__).with_name(f"run-{FORMAT_VERSION}.toml")
    for core in ("conformal-cubic", "ccm3"):
        folder = settings.with_name(f"{settings.stem}-{core}")
        with Model(settings, core=core, folder=folder) as model:  # refuses to replace a stored run
            model.run("30h")
        (folder / ".lock").unlink()
        whole = Model(settings, core=core)
        whole.run()
        np.save(folder / "unbroken.npy", whole.history("monthly").tasmax.values)
