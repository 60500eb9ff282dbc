"""The data that comes with the model. README.md here gives its sources and credits."""

from pathlib import Path

TERRAIN = str(Path(__file__).parent / "terrain.nc")
ATMOSPHERE = str(Path(__file__).parent / "atmosphere.nc")
SEA_TEMPERATURE = str(Path(__file__).parent / "sea_temperature.nc")
