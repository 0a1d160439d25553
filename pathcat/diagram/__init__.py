"""Tidy tables in, pictures out. Lengths are in points, and y runs upward."""
