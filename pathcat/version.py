"""The version of pathcat."""

__version__ = "0.2.0"
