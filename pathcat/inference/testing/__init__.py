"""Tests that do not follow from an interval."""
