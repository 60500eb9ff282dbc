"""A conformal-cubic global atmospheric model.

The commands, the settings and the files written are the public interface. The modules of
this package are internal, and may change between releases.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
