"""Path analysis for categorical data, with partial association measures."""

from pathcat import datasets
from pathcat.associations import Association, association, multiple_association
from pathcat.data.crosstab import from_table
from pathcat.data.files.reading import read
from pathcat.data.replicates import Replicates
from pathcat.errors import (
    DataError,
    LimitError,
    ModelError,
    OrderError,
    PathcatError,
    PathcatWarning,
)
from pathcat.fitting import fit
from pathcat.least_squares import Regression, regression
from pathcat.matching import DistanceWeight, Mahalanobis, MatchRule
from pathcat.pathfit import PathFit
from pathcat.posterior import Posterior, concordance_posterior
from pathcat.study_files.arguments import read_study
from pathcat.tolerances import plot_tolerance, tolerance_table
from pathcat.version import __version__

__all__ = [
    "Association",
    "DataError",
    "DistanceWeight",
    "LimitError",
    "Mahalanobis",
    "MatchRule",
    "ModelError",
    "OrderError",
    "PathFit",
    "PathcatError",
    "PathcatWarning",
    "Posterior",
    "Regression",
    "Replicates",
    "__version__",
    "association",
    "concordance_posterior",
    "datasets",
    "fit",
    "from_table",
    "multiple_association",
    "plot_tolerance",
    "read",
    "read_study",
    "regression",
    "tolerance_table",
]
