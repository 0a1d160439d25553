"""Natural direct and indirect effects: a model for each variable, run forward in several worlds.

The method is in docs/formulas.md, "Counterfactual effects". The modules, in the order of their use:

- `between`: the variables that the source acts through, and those that stay fixed.
- `request` and `moderation`: the values of the source that are compared, and the scale.
- `parts`: the worlds that are needed, and each effect as a contrast of them (steps 3 and 4).
- `response` and `system`: the logit model of one variable, and all of them together (step 1).
- `forward` and `worlds`: the target's distribution in each world (step 2).
- `linear`: steps 1 and 2 under least squares.
- `scoring` and `modelled`: the effects that the models give, and the cells' influences on them.
- `propensity` and `correction`: augmented weighting, against the models' error (step 5).
- `remainder`: what bands leave out of a mean, where there is no such correction.
- `effects`: all of that together.
- `uncertainty`: tests and intervals (step 6).

A *setting* is a value that the source is set to, with a value of the moderator if there is one.
Settings are referred to by their number. A *world* gives one setting to each edge that leaves the
source. A *layer* is one combination of the levels of the fixed variables.

Standard errors need the derivatives of the effects, which are carried backward by the chain rule.
Throughout, `d_x` is the derivative of an effect with respect to `x`.
"""
