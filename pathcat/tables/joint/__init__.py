"""The tables of a joint model: its parameters, its indices of fit, and the tests of its parts."""
