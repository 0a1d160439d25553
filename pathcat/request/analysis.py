"""The arguments of an analysis. `pathcat.fit` documents them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from pathcat.request.declaring import Control, Shape, argument, snapshot

Controls: TypeAlias = Literal["parents", "ancestors"]
Adjust: TypeAlias = Literal["layers", "model"]
LayerWeights: TypeAlias = Literal["denominator", "size"]
Lonely: TypeAlias = Literal["error", "adjust", "average", "certainty"]
Inference: TypeAlias = Literal["auto", "wald", "bootstrap", "permutation"]
SingleInference: TypeAlias = Literal[Inference, "conservative"]  # For one association.
Alternative: TypeAlias = Literal["two-sided", "greater", "less"]
EstimatorName: TypeAlias = Literal["ml", "mlr", "fiml", "wlsmv"]
Equal: TypeAlias = Literal["thresholds", "loadings", "intercepts", "residuals", "edges"]


class _Unchosen(str):
    """The default measure, which can be told from the same one when it is named."""


UNCHOSEN = _Unchosen("somers_d")


@dataclass(frozen=True, kw_only=True)
class Request:
    """Everything that is asked of an analysis, but for the data. Each user of a field checks it."""

    # The model.
    model: Any = argument(
        None,
        Shape.MODEL,
        metavar="TEXT_OR_FILE",
        help='"a -> b -> c; a -> c", "c ~ a + b" or "dag { a -> b }".',
        only_for="fit",
    )
    measure: str | Sequence[str] = argument(
        "somers_d",
        Shape.NAMES,
        metavar="NAME",
        help="somers_d (the default), auto, gamma, ...",
        control=Control("Results", "Measure"),
    )
    by: Hashable | None = argument(
        None,
        Shape.TEXT,
        metavar="COLUMN",
        help="Fit the model in each group.",
        control=Control("Variables", "Groups"),
        only_for="fit",
        needs_rows=True,
    )
    correlated: Iterable[Sequence[Hashable]] = argument(
        (),
        Shape.PAIRS,
        metavar="A,B",
        help="A pair left to be associated.",
        only_for="fit",
    )
    labels: Mapping[Any, str] | None = argument(
        None,
        Shape.TEXT_BY_COLUMN,
        panel="Output",
        metavar="COLUMN=NAME",
        help="A display name.",
        example="ses=Social status",
        flag="label",
        only_for="fit",
    )

    # Fitting all the parameters at once.
    estimator: EstimatorName | None = argument(
        None,
        Shape.TEXT,
        panel="Joint fit",
        metavar="ml|mlr|fiml|wlsmv",
        help="Fit all parameters at once, as lavaan does.",
        only_for="fit",
        needs_rows=True,
    )
    ordered: Hashable | Iterable[Hashable] | None = argument(
        None,
        Shape.NAMES,
        panel="Joint fit",
        metavar="A,B",
        help="The variables that wlsmv takes as ordered.",
        only_for="fit",
    )
    equal: Equal | Iterable[Equal] = argument(
        (),
        Shape.NAMES,
        panel="Joint fit",
        metavar="loadings,intercepts",
        help="What the groups share; also thresholds, residuals or edges.",
        only_for="fit",
    )

    # How controls are held constant.
    controls: Controls = argument(
        "parents",
        Shape.TEXT,
        panel="Controls",
        metavar="parents|ancestors",
        help="What each edge is conditioned on.",
        only_for="fit",
    )
    covariates: Hashable | Iterable[Hashable] = argument(
        (),
        Shape.NAMES,
        panel="Controls",
        metavar="A,B",
        help="Held constant on every edge.",
        control=Control("Results", "Also hold constant"),
        only_for="fit",
    )
    adjust: Adjust = argument(
        "layers",
        Shape.TEXT,
        panel="Controls",
        metavar="layers|model",
        help="How controls are held constant.",
        control=Control("Results", "Controls"),
    )
    layer_weights: LayerWeights = argument(
        "denominator",
        Shape.TEXT,
        panel="Controls",
        metavar="denominator|size",
        help="How layers count.",
    )
    tolerance: Mapping[Any, float] | None = argument(
        None,
        Shape.NUMBER_BY_COLUMN,
        panel="Controls",
        metavar="COLUMN=5",
        help="Match a control within a distance.",
        example="age=5",
    )
    match: Any = argument(
        None,
        Shape.MATCHING_RULE,
        panel="Controls",
        metavar="A,B=RADIUS",
        help="Match controls within a Mahalanobis distance.",
        example="age,income=0.5",
        flag="mahalanobis",
    )

    # What the columns mean, and who is studied.
    order: Mapping[Any, Iterable[Any]] | None = argument(
        None,
        Shape.ORDERS,
        panel="Data",
        metavar="COLUMN=A,B,C",
        help="Levels or a scale's answers, lowest first; {A,B} merges two.",
        example="ses=low,high",
        control=Control("Variables", "Order"),
        needs_rows=True,
    )
    nominal: Hashable | Iterable[Hashable] = argument(
        (),
        Shape.MARKED_COLUMNS,
        panel="Data",
        metavar="A,B",
        help="Columns with no order, whatever their codes.",
        control=Control("Variables", "No order"),
        needs_rows=True,
    )
    missing: Any = argument(
        None,
        Shape.MISSING_CODES,
        panel="Data",
        metavar="[COLUMN=]8,9",
        help="Codes to drop, in one column or all.",
        example="q1=8,9",
        control=Control("Variables", "Missing"),
        needs_rows=True,
    )
    counts: Hashable | None = argument(
        None,
        Shape.TEXT,
        panel="Data",
        metavar="COLUMN",
        help="Frequencies of the rows.",
        control=Control("Variables", "Frequencies"),
        needs_rows=True,
    )
    where: Mapping[Any, Any] | None = argument(
        None,
        Shape.CONDITIONS,
        panel="Data",
        metavar="COLUMN=A,B|18..65",
        help='The people to study; also "age>=18".',
        example="age>=18",
        control=Control("Variables", "Study only"),
        needs_rows=True,
    )
    scales: Mapping[Any, Iterable[Hashable]] | None = argument(
        None,
        Shape.ITEMS,
        panel="Data",
        metavar="NAME=A,B,-C",
        help="The mean of these items; a minus reverses one.",
        example="trust=t1,t2,-t3",
        control=Control("Variables", "Scales"),
        needs_rows=True,
    )
    latent: Mapping[Any, Iterable[Hashable]] | None = argument(
        None,
        Shape.ITEMS,
        panel="Data",
        metavar="NAME=A,B,C",
        help="The latent variable behind these items.",
        example="trust=t1,t2,-t3",
        control=Control("Variables", "Latent variable"),
        needs_rows=True,
    )
    impute: int | None = argument(
        None,
        Shape.WHOLE_NUMBER,
        panel="Data",
        metavar="N",
        help="Impute missing values so many times.",
        control=Control("Results", "Fill in missing answers"),
        needs_rows=True,
    )
    imputations: Hashable | None = argument(
        None,
        Shape.TEXT,
        panel="Data",
        metavar="COLUMN",
        help="The column that numbers stacked imputations.",
        control=Control("Variables", "Imputation number"),
        needs_rows=True,
    )
    auxiliary: Hashable | Iterable[Hashable] = argument(
        (),
        Shape.NAMES,
        panel="Data",
        metavar="A,B",
        help="Columns that only help to impute.",
        needs_rows=True,
    )

    # The survey design.
    weights: Hashable | None = argument(
        None,
        Shape.TEXT,
        panel="Survey design",
        metavar="COLUMN",
        help="Sampling weights.",
        control=Control("Variables", "Weights"),
        needs_rows=True,
    )
    strata: Hashable | None = argument(
        None,
        Shape.TEXT,
        panel="Survey design",
        metavar="COLUMN",
        help="Sampling strata.",
        control=Control("Variables", "Strata"),
        needs_rows=True,
    )
    clusters: Hashable | None = argument(
        None,
        Shape.TEXT,
        panel="Survey design",
        metavar="COLUMN",
        help="Clusters, nested in strata.",
        control=Control("Variables", "Clusters"),
        needs_rows=True,
    )
    lonely: Lonely = argument(
        "error",
        Shape.TEXT,
        panel="Survey design",
        metavar="RULE",
        help="For one cluster: adjust, average or certainty.",
        needs_rows=True,
    )
    replicates: Any = argument(
        None,
        Shape.REPLICATE_WEIGHTS,
        panel="Survey design",
        metavar='"repwt*"|A,B',
        help="Replicate weights.",
        needs_rows=True,
    )

    # Tests and intervals.
    inference: SingleInference = argument(
        "auto",
        Shape.TEXT,
        panel="Inference",
        metavar="METHOD",
        help="auto, wald, bootstrap or permutation.",
    )
    alternative: Alternative = argument(
        "two-sided",
        Shape.TEXT,
        panel="Inference",
        metavar="SIDE",
        help="two-sided, greater or less.",
        only_for="association",
    )
    confidence: float = argument(
        0.95, Shape.NUMBER, panel="Inference", metavar="LEVEL", help="The level of the intervals."
    )
    n_resamples: int = argument(
        2000,
        Shape.WHOLE_NUMBER,
        panel="Inference",
        metavar="N",
        help="How many replicates to draw.",
    )
    rng: Any = argument(0, Shape.WHOLE_NUMBER, panel="Inference", metavar="SEED", help="The seed.")

    def __post_init__(self) -> None:
        # A fit keeps its request, so that must not share a list with the caller.
        for name, value in vars(self).items():
            if name != "model":  # A graph is copied where it is read.
                object.__setattr__(self, name, snapshot(value))
