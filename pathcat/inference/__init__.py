"""Standard errors, intervals and tests, as algebra on influences and by resampling.

Start at `ways.infer`, which takes a `Measured` value to its `Result`. It draws on `variance/` for
standard errors, `single/` for one value's interval, and `testing/` for tests that do not follow
from an interval. `derived/` serves functions of several values, such as paths and effects.

In the formulas of this package, w is a cell's weight, g its influence, n the number of
observations and SE a standard error. z and t are the critical values of the normal distribution
and of Student's. An array's shape is given in brackets, as in (n_replicates, n_cells).
"""
