"""Standard errors, intervals and tests, as algebra on influences and by resampling.

Start at `ways.infer`, which takes a `Measured` value to its `Result`. It draws on `variance/` for
standard errors, `single/` for one value's interval, and `testing/` for tests that do not follow
from an interval. `derived/` serves functions of several values, such as paths and effects.

In the formulas of this package, w is a cell's weight, g its influence, n the number of
observations and SE a standard error. z and t are the critical values of the normal distribution
and of Student's. An array's shape is given in brackets, as in (n_replicates, n_cells).

Some words recur. An "error" is a standard error, except that lambda, tau and u count errors of
prediction. A "margin" is a marginal table: the sample's cells collapsed to a few variables. A
"spread" is a `result.Spread`, an approximate confidence distribution; the method `Groups.spread` is
unrelated, and copies each group's value to its members. "Calibrated" describes the default test and
interval, which correct for bias and sparse data where Wald's do not.
"""
