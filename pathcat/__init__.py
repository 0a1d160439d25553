"""Path analysis for categorical data, with partial association measures."""

from pathcat import datasets
from pathcat.associations import Association, association
from pathcat.data.crosstab import from_table
from pathcat.errors import (
    DataError,
    LimitError,
    ModelError,
    OrderError,
    PathcatError,
    PathcatWarning,
)
from pathcat.fitting import fit
from pathcat.pathfit import PathFit
from pathcat.version import __version__

__all__ = [
    "Association",
    "DataError",
    "LimitError",
    "ModelError",
    "OrderError",
    "PathFit",
    "PathcatError",
    "PathcatWarning",
    "__version__",
    "association",
    "datasets",
    "fit",
    "from_table",
]
