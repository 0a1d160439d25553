"""Path analysis for categorical data, with partial association measures."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from pathcat.version import __version__

if TYPE_CHECKING:
    from pathcat import datasets
    from pathcat.associations import Association, association, multiple_association
    from pathcat.comparing import compare
    from pathcat.data.covariances import from_covariance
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
    "compare",
    "concordance_posterior",
    "datasets",
    "fit",
    "from_covariance",
    "from_table",
    "multiple_association",
    "plot_tolerance",
    "read",
    "read_study",
    "regression",
    "tolerance_table",
]
# The module of each public name. It is loaded on first use, so that the command can answer at once.
_MODULES = {
    "Association": "associations",
    "DataError": "errors",
    "DistanceWeight": "matching",
    "LimitError": "errors",
    "Mahalanobis": "matching",
    "MatchRule": "matching",
    "ModelError": "errors",
    "OrderError": "errors",
    "PathFit": "pathfit",
    "PathcatError": "errors",
    "PathcatWarning": "errors",
    "Posterior": "posterior",
    "Regression": "least_squares",
    "Replicates": "data.replicates",
    "association": "associations",
    "compare": "comparing",
    "concordance_posterior": "posterior",
    "fit": "fitting",
    "from_covariance": "data.covariances",
    "from_table": "data.crosstab",
    "multiple_association": "associations",
    "plot_tolerance": "tolerances",
    "read": "data.files.reading",
    "read_study": "study_files.arguments",
    "regression": "least_squares",
    "tolerance_table": "tolerances",
}


def __getattr__(name: str) -> Any:
    """Load a public name, or a submodule such as `datasets`."""
    if name in _MODULES:
        module = import_module(f"pathcat.{_MODULES[name]}")
        # Once it is among the globals, Python finds it without this function.
        return globals().setdefault(name, getattr(module, name))
    if name.isidentifier() and not name.startswith("_") and find_spec(f"pathcat.{name}"):
        return import_module(f"pathcat.{name}")
    raise AttributeError(f"module 'pathcat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
