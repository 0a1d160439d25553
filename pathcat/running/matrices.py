"""A fit to a covariance matrix, which goes by way of made-up rows with exactly its moments.

Only normal-theory maximum likelihood reads nothing else of them, so all else is refused.
"""

import warnings
from dataclasses import replace

from pathcat.analysis import ModelSpecification
from pathcat.analysis.tallies import tally_samples
from pathcat.data.covariances import COUNT, Covariances
from pathcat.data.request import DataRequest
from pathcat.data.tallying.tally import Tally
from pathcat.errors import DataError, PathcatError, listing, option, suggestion
from pathcat.inference.options import InferenceOptions
from pathcat.notes import collecting
from pathcat.request import Request
from pathcat.structure.options import ML
from pathcat.structure.reading import Script
from pathcat.structure.table import INTERCEPT

_OF_ROWS = (
    *("by", "counts", "weights", "strata", "clusters", "replicates", "where"),
    *("order", "nominal", "missing", "impute", "imputations", "auxiliary"),
)
_NO_ROWS = "needs the people's own answers, and a covariance matrix has none."


def with_estimator_of_matrix(request: Request) -> Request:
    """Give a request "ml", or refuse one that asks for another estimator."""
    if request.estimator not in (None, ML.name):
        raise PathcatError(
            f"{option('estimator', request.estimator)} {_NO_ROWS} "
            f"Use {option('estimator', ML.name)}."
        )
    for name in ("ordered", "equal"):
        if getattr(request, name):
            raise PathcatError(f"{option(name)} {_NO_ROWS} Leave it out.")
    return replace(request, estimator="ml")


def check_matrix_request(spec: ModelSpecification, request: DataRequest, has_means: bool) -> None:
    """Refuse whatever would read more of the rows than the matrix, and any means, say."""
    given = [name for name in _OF_ROWS if getattr(request, name) not in (None, (), [], {})]
    if any(not scale.is_latent for scale in request.scales):
        given.append("scales")
    if given:
        raise PathcatError(f"{option(given[0])} {_NO_ROWS} Leave it out.")
    if spec.dag.multiplied:
        (source, _), moderator = spec.dag.multiplied[0]
        raise PathcatError(
            f"The product {source}:{moderator} {_NO_ROWS} Take it out, or if the matrix has a "
            "column for it, write that column's name."
        )
    script = Script(spec.dag)
    if not has_means and any(statement.op == INTERCEPT for statement in script.statements):
        raise PathcatError(
            "The model has intercepts, but the covariance matrix came with no means. Give them, as "
            "in from_covariance(matrix, n, means), or take out the lines with '~ 1'."
        )


def tally_of_matrix(data: Covariances, request: DataRequest, options: InferenceOptions) -> Tally:
    """Tally the rows that stand for a matrix. No warning about their values is passed on."""
    names = data.matrix.columns.tolist()
    for name in request.variables:
        if name not in names:
            raise DataError(
                f"The covariance matrix has no variable {name!r}.{suggestion(name, names)} "
                f"It has {listing(names)}."
            )
    with collecting(), warnings.catch_warnings(action="ignore"):
        (tally,) = tally_samples(data.rows(), replace(request, counts=COUNT), options, True)
    moments = "covariances" if data.means is None else "means"
    return replace(tally, request=replace(tally.request, counts=None), moments=moments)
