"""Where pickles of version 0.1.0 look for the levels of an `Association`."""

from pathcat.data.meaning.variable import Levels

__all__ = ["Levels"]
