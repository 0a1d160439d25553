"""Natural direct and indirect effects: a model for each variable, run forward in several worlds."""
