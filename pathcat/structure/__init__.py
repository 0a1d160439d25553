"""Joint models: all the parameters of a script, fitted at once to the moments of a sample.

The method is in docs/formulas.md, "Joint models". The modules, in the order of their use:

- `roles` and `script`: what each variable is, and the `table` of parameters with lavaan's defaults.
- `ram`: the means and covariances that the parameters imply, and their derivatives.
- `normal` and `weighted`: an `objective` for each estimator, which says how far those are from the
  sample's. `polychoric` has the sample's moments for ordered variables.
- `starting` and `solving`: the values that bring them nearest, with their influences.
- `indices`: the test of the model, and its indices of fit.
- `joint_fit`: all of that together.

Arrays of `values` have an entry for each row of the table, whether it is free or fixed.
"""
