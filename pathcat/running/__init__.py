"""Run a request on data, and run a changed one on what a fit has kept."""
