"""The version of pathcat."""

__version__ = "0.1.0"
