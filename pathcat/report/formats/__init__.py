"""The kinds of file that a fit is written to."""
