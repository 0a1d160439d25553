"""The version of pathcat."""

__version__ = "0.3.0"
