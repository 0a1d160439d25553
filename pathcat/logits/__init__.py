"""Working models: weighted logit regressions on cells, with each cell's influence on them.

They are defined in docs/formulas.md, "Modelled controls". In the order of a fit:

1. `predictors` codes a variable as terms, and `lack_of_fit` may add an effect for each level.
2. `terms` adds products and ridges, and makes a `LogitData`: the design matrix with its outcome.
3. `likelihoods` has the log likelihoods and their derivatives, and `newton` maximises them.
4. `models` holds the two fits that an association needs.

Cells run along the last axis of an array, so a design matrix is (n_terms, n_cells), the transpose
of a textbook's. Levels are numbered from 0. A `chance` is a probability.

A name such as `d_chances` holds the derivatives of some quantity with respect to the chances.
The `scores` of a model are derivatives of its log likelihood; those of a variable are numbers
given to its levels.

A `step` is a dummy variable for one level or band of a control, except in `newton`, where it is an
update of the coefficients. A `curve` is a spline, a `product` is a two-way interaction term, and a
term's `ridge` is its L2 penalty. An `end` is the source or the target of an edge.
"""
