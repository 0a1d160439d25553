"""Exact shares and level effects, which multiply tables along paths."""
