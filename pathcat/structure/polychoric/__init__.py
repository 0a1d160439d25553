"""The sample moments of "wlsmv", each with its influence.

An ordered response is a normal variable cut at thresholds. The first stage regresses each response
on the exogenous variables (`margins`). The second finds each pair's residual correlation by maximum
likelihood, with the first stage held fixed (`pairs`, `tables`).

With s a cell's scores and E a weighted mean, the influences are

    first stage, θ:     IF(θ) = E[s_θ s_θᵀ]⁻¹ s_θ
    a correlation:      IF(rho) = (s_rho - E[s_rho s_θᵀ] IF(θ)) / E[s_rho²]

where the second line has the scores of the pair's likelihood. Outer products of scores stand for
the information, which reproduces lavaan's Γ. So an influence is the exact derivative with respect
to a cell's weight where the normal model describes the data, but not elsewhere. In particular,
as in lavaan, the error of a continuous response's variance is too small if its tails are heavy.

Empty cells are left empty, with one exception, as in lavaan: without exogenous variables, a 2 x 2
table with one empty cell gets half a person there, and keeps its margins. Such a pair has
lavaan's variance, but not its covariances with other moments, as our influences sum to zero.
"""

from pathcat.structure.polychoric.moments import OrderedMoments, ordered_moments

__all__ = ["OrderedMoments", "ordered_moments"]
