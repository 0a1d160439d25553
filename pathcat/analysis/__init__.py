"""Edges, effects, decomposition and model checks, as rows of tidy tables."""
