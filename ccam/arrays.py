"""Array types for annotations."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
"""Real or complex numbers, in the precision that the caller chose."""

Indices = NDArray[Any]
"""Integers that number cells, rows, tiles or ranks."""
