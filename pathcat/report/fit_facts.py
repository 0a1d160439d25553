"""What `Contents` tells the rest of a report about a fit, beside its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from pathcat.basics.arrays import Name
from pathcat.data.replicates import Replicates
from pathcat.graph import Edge
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Procedure
from pathcat.matching import Matching
from pathcat.measures import Measure


@dataclass(frozen=True)
class SampleFacts:
    """Who was analysed, and who was not."""

    n: float
    has_counts: bool  # If not, the data are proportions, and nothing can be tested.
    is_weighted: bool
    n_dropped: float  # For a missing value or a weight of zero.
    n_missing: Mapping[Name, float]  # How many people lack each variable.
    conditions: Mapping[Name, Any]  # Those of `where`: a tuple is a range, and a list has levels.
    n_outside: float  # How many people the conditions leave out.
    n_unknown: float  # How many of those fail no condition, but lack a value.
    unknown_in: tuple[Name, ...]  # The columns in which they lack one.
    is_matrix: bool  # The data are a covariance matrix, and have no rows.


@dataclass(frozen=True)
class DesignFacts:
    """The survey design."""

    columns: Mapping[str, Name]  # Of "weights", "strata" and "clusters", those that were given.
    is_clustered: bool
    is_stratified: bool
    replicates: Replicates | None
    n_replicates: int
    n_lonely_strata: int  # Those with a single cluster or observation.
    lonely_rule: str
    df: float


@dataclass(frozen=True)
class ImputationFacts:
    """How missing values and latent variables were filled in, if they were."""

    n_pooled: int  # The number of data sets, or 0 if nothing is pooled.
    is_requested: bool  # pathcat was asked to impute.
    is_supplied: bool  # The data came already imputed.
    predictors: tuple[Name, ...]  # The model's variables, and the auxiliary ones.
    has_cluster_intercepts: bool
    latent: tuple[Name, ...]

    @property
    def draws_are_called(self) -> str:
        """The name of the pooled data sets."""
        return "plausible values" if self.latent else "imputations"


class Adjustment(Enum):
    """How the controls were held constant."""

    LAYERS = auto()
    LINEAR = auto()
    MATCHED = auto()
    MODELLED = auto()


class ErrorSource(Enum):
    """Where the standard errors come from."""

    DELTA_METHOD = auto()
    REPLICATE_WEIGHTS = auto()
    BOOTSTRAP = auto()


@dataclass(frozen=True)
class MethodFacts:
    """How the edges were valued. The summary and the short and long methods all word these."""

    measures: tuple[Measure, ...]
    own_measures: Mapping[Edge, Measure]  # Of the edges that name one in the model.
    has_controls: bool  # Some edge holds something constant.
    controls_other_causes: bool  # Some edge holds constant more than the covariates.
    adjustment: Adjustment
    matching: Matching | None
    weights_layers_by_size: bool
    has_mean_scales: bool
    imputation: ImputationFacts
    error_source: ErrorSource
    inference: InferenceOptions

    @property
    def is_auto(self) -> bool:
        """Whether each pair's measure was chosen to suit it."""
        return self.measures[0].is_auto

    @property
    def is_modelled(self) -> bool:
        """Whether any edge's controls were held constant by working models."""
        return self.adjustment is Adjustment.MODELLED


class EdgeInference(NamedTuple):
    """How the interval and the test of one edge were found."""

    measure_title: str
    interval: Procedure | None
    test: Procedure | None
