"""Each of a fit's tables: its rows, and what its columns are."""
