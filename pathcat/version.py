"""The version of pathcat."""

__version__ = "0.4.0"
