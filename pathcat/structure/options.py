"""What the user asks of a joint fit, beyond its model."""

from dataclasses import dataclass

from pathcat.basics.arrays import Name


@dataclass(frozen=True)
class Estimator:
    """A way of fitting all the parameters at once. Other code asks for its traits."""

    name: str
    title: str
    is_robust: bool = True  # Its errors are the sandwich, and its test is scaled.
    takes_ordered: bool = False  # It fits thresholds and polychoric correlations.
    keeps_incomplete: bool = False  # It uses every answer of those who lack some.


ML = Estimator("ml", "maximum likelihood", is_robust=False)
MLR = Estimator("mlr", "robust maximum likelihood")
FIML = Estimator("fiml", "robust full-information maximum likelihood", keeps_incomplete=True)
WLSMV = Estimator("wlsmv", "diagonally weighted least squares", takes_ordered=True)
ESTIMATORS = {estimator.name: estimator for estimator in (ML, MLR, FIML, WLSMV)}


@dataclass(frozen=True)
class JointOptions:
    """The estimator, the variables that it takes as `ordered`, and what the groups share.

    If `ordered` is None, they are chosen by their numbers of values.
    """

    estimator: Estimator
    ordered: tuple[Name, ...] | None = None
    equal: tuple[str, ...] = ()
