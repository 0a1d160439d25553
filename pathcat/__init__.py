"""Path analysis for categorical data, with partial association measures."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from pathcat.version import __version__

if TYPE_CHECKING:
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
# Each is loaded when it is first used, so that the command can answer at once.
_HOMES = {
    "associations": "Association association multiple_association",
    "data.crosstab": "from_table",
    "data.files.reading": "read",
    "data.replicates": "Replicates",
    "errors": "DataError LimitError ModelError OrderError PathcatError PathcatWarning",
    "fitting": "fit",
    "least_squares": "Regression regression",
    "matching": "DistanceWeight Mahalanobis MatchRule",
    "pathfit": "PathFit",
    "posterior": "Posterior concordance_posterior",
    "study_files.arguments": "read_study",
    "tolerances": "plot_tolerance tolerance_table",
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return globals().setdefault(name, getattr(import_module(f"pathcat.{home}"), name))
    if name.isidentifier() and name[0] != "_" and find_spec(f"pathcat.{name}"):
        return import_module(f"pathcat.{name}")
    raise AttributeError(f"module 'pathcat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
