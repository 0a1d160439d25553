"""Joint models: all the parameters of a script, fitted at once to the moments of a sample."""
