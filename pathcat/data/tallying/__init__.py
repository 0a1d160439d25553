"""Reduce rows to cells, wherever the rows are."""
