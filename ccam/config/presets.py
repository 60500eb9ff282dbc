"""The built-in runs. A preset may improve, so checkpoints keep the text that began their run."""

import os
from pathlib import Path

from ccam.config.text import read_text

PRESETS = Path(__file__).parent.parent / "presets"
DEFAULT_PRESET = "australia"


def presets(folder: Path = PRESETS) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def preset_named(source: str | os.PathLike[str] | None) -> str | None:
    """Return the preset that a word names, unless a file has that name."""
    name = os.fspath(source or "")
    return name.lower() if name.lower() in presets() and not Path(name).is_file() else None


def text_to_keep(source: str | os.PathLike[str] | None) -> dict[str, str]:
    """Return by name the preset, if any, that a new run's checkpoints will hold."""
    name = preset_named(source)
    return {name: read_text(presets()[name])} if name else {}


def presets_of_0_2() -> dict[str, str]:
    """That release's checkpoints keep no preset, so those that have since changed are kept here."""
    return {name: read_text(path) for name, path in presets(PRESETS / "0.2").items()}
