"""Study files: the arguments of `fit` and `read`, in TOML."""
