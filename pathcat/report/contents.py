"""The tables and facts that every summary and report is made from.

Of the rest of `report/`, only the exports and the hand-over to drawing read the analysis itself.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from pathcat.adjustments.layers import Layers
from pathcat.adjustments.question import Question, is_taken_as_nominal
from pathcat.analysis import MIXED, Analysis, Study
from pathcat.analysis.joint_fits import joint_fits
from pathcat.analysis.withholding import shown_conditions, shown_levels, withheld_levels
from pathcat.basics.arrays import Bools, Floats, Name
from pathcat.basics.formatting import joined
from pathcat.data.meaning.variable import Variable
from pathcat.data.scale import ScaleFit
from pathcat.graph import Edge
from pathcat.imputation.columns import averaged
from pathcat.measures import MEASURES, Measure
from pathcat.notes import Notes, note, of_kind, worded
from pathcat.report.display import Display
from pathcat.report.fit_facts import (
    Adjustment,
    DesignFacts,
    EdgeInference,
    ErrorSource,
    ImputationFacts,
    MethodFacts,
    SampleFacts,
)
from pathcat.report.joint_facts import FLAWS, JointFacts
from pathcat.structure.table import REGRESSION
from pathcat.tables.checks.omitted import FIT_COLUMNS
from pathcat.tables.edges import EDGE_COLUMNS, edge_rows
from pathcat.tables.group_estimates import group_scores
from pathcat.tables.joint.indices import index_row
from pathcat.tables.mediation.overview import prefers_counterfactual
from pathcat.tables.registry import TABLES
from pathcat.tables.scales import measured_scales

# The kinds of note that say how a joint model differs from the fit that it stands beside.
_ON_MODEL_BESIDE = ("edges_left_free", "joint_model_on_fewer")


class Contents:
    """A fit's tables and facts, each computed when it is first needed.

    Parameters
    ----------
    analysis
        The fit.
    labels
        The names to show for the variables. The default is the fit's own labels.
    as_prose
        Whether the reader has a report, which names measures by title and has no code in it.
    has_appendix
        Whether a report ends with the technical details and the long tables.
    """

    def __init__(
        self,
        analysis: Analysis,
        labels: Mapping[Name, Any] | None = None,
        as_prose: bool = False,
        has_appendix: bool = True,
    ) -> None:
        self.analysis = analysis
        self.spec = analysis.spec
        self.dag = analysis.spec.dag
        self.labels = analysis.spec.labels if labels is None else labels
        self.display = Display(self.labels, as_prose)
        self.as_prose = as_prose
        self.has_appendix = has_appendix
        self.confidence = analysis.settings.options.confidence
        self.alpha = 1 - self.confidence

    def for_report(
        self, more_labels: Mapping[Name, Any] | None = None, has_appendix: bool = True
    ) -> "Contents":
        """Return the same contents in prose, with `more_labels` overriding the present ones."""
        labels = {**self.labels, **(more_labels or {})}
        return Contents(self.analysis, labels, as_prose=True, has_appendix=has_appendix)

    @cached_property
    def of_first_measure(self) -> "Contents":
        """The same contents with only the fit's first measure, which is the one that prose uses."""
        return Contents(self.analysis.only(None), self.labels, self.as_prose, self.has_appendix)

    # Tables.

    def records(self, name: str, *pair: Any, **options: Any) -> pd.DataFrame:
        """Return a table of the registry as it may be shown, with no labels. Do not change it."""
        kind = TABLES[name]
        return kind.withhold(self.analysis, kind.records(self.analysis, *pair, **options))

    def table(self, name: str, *pair: Any, **options: Any) -> pd.DataFrame:
        """Return a table of the registry, with its variables as the reader is to see them."""
        return self.display.table(self.records(name, *pair, **options))

    def reported(self, name: str) -> pd.DataFrame | None:
        """Return what reports hold of a table, or None if it does not apply to this fit."""
        table = TABLES[name].reported(self.analysis)
        return None if table is None else self.display.table(table)

    @cached_property
    def edges(self) -> pd.DataFrame:
        """The table of the edges."""
        return self.table("edges")

    def without_mixed_products(self, table: pd.DataFrame) -> pd.DataFrame:
        """Drop the rows in which "auto" has multiplied a signed measure by an unsigned one."""
        if not self.methods.is_auto:
            return table
        is_noted = [bool(of_kind(notes, "some_own_measures")) for notes in table.note]
        return table[(table.measure != MIXED) & ~np.array(is_noted, bool)]

    # Notes.

    @property
    def warnings(self) -> Notes:
        """The doubts that were raised while fitting."""
        return self.analysis.warnings

    def worded(self, notes: Notes) -> str:
        """Write notes as the reader is to see them."""
        return worded(notes, self.labels, self.as_prose)

    # The model.

    @property
    def outcome(self) -> Name:
        """The variable that a report is about: by default, the one that most paths lead to."""
        return self.dag.main_pair[1] if self.dag.main_pair else self.dag.variables[-1]

    @property
    def is_grouped(self) -> bool:
        """Whether the model was fitted in each group of `by`."""
        return self.spec.by is not None

    @property
    def n_models(self) -> int:
        """The number of measures times the number of groups."""
        return len(self.analysis.models)

    @property
    def mixes_measures(self) -> bool:
        """Whether "auto" gave the edges more than one measure."""
        return self.analysis.models[0].measure_of(self.dag.edges) == MIXED

    @cached_property
    def products_fall_short(self) -> bool:
        """Whether products of the edges fail to say how much of an effect is mediated."""
        return self.joint is None and prefers_counterfactual(self.analysis)

    # A joint model.

    @cached_property
    def whole_model(self) -> JointFacts | None:
        """The joint model, whether it is the fit itself or stands beside its latent variables."""
        fits = joint_fits(self.analysis)
        return JointFacts.of(fits) if fits else None

    @property
    def joint(self) -> JointFacts | None:
        """The joint model, if the edges are its own."""
        return None if self.spec.joint is None else self.whole_model

    @property
    def has_estimates(self) -> bool:
        """Whether there is anything to show, which there is not if a joint fit did not converge."""
        return self.joint is None or self.joint.has_converged

    @property
    def holds_edges_equal(self) -> bool:
        """Whether the groups of a joint fit share every slope, so that no test can part them."""
        if self.joint is None or "edges" not in self.joint.equal or not self.dag.edges:
            return False
        return not self.dag.group_labels and not any(
            self.joint.fixed_value(group, target, REGRESSION, source) is not None
            for group in self.group_sizes
            for source, target in self.dag.edges
        )

    @property
    def is_estimator_named(self) -> bool:
        """Whether the user asked for an estimator."""
        return self.analysis.request.estimator is not None

    @cached_property
    def whole_fit(self) -> Any:
        """The one row of `goodness_of_fit` that the joint model has."""
        row = index_row(joint_fits(self.analysis))
        return SimpleNamespace(**{str(name): row.get(name, np.nan) for name in FIT_COLUMNS})

    @property
    def notes_of_whole_fit(self) -> pd.DataFrame:
        """The notes on the joint model's test, as a table of one row."""
        notes = self.whole_fit.note
        if self.joint is None:
            notes += of_kind(self.records("goodness_of_fit").note.iloc[0], *_ON_MODEL_BESIDE)
        return pd.DataFrame({"note": [notes]})

    @property
    def notes_told_apart(self) -> Notes:
        """The notes of a joint fit that stand at a report's head, or in a table's own cells."""
        if self.joint is None:
            return ()
        in_heading = of_kind(self.warnings, *FLAWS, "fitted_jointly", "robust_for_design")
        return self.joint.flaws + in_heading + note("fixed_parameter") + note("joint_saturated")

    # The data.

    @property
    def variables(self) -> Mapping[Name, Variable]:
        """Each variable's levels, and how their order is known."""
        return self.analysis.tally.cells.variables

    def withheld_levels(self, name: Name) -> Bools:
        """Mark the levels of a variable that could identify someone, and are not shown."""
        return withheld_levels(self.analysis, name)

    def shown_levels(self, name: Name) -> list[Any]:
        """Return a variable's levels as the tables have them."""
        return shown_levels(self.analysis, name)

    @property
    def nominal(self) -> list[Name]:
        """The model's variables that were taken to have no order, as the reader is to see them."""
        variables = [self.variables[name] for name in self.dag.variables]
        return self.display.names(
            variable.name for variable in variables if is_taken_as_nominal(variable)
        )

    @property
    def measures_of_nominal_pairs(self) -> list[Measure]:
        """The unsigned measures that "auto" gave the edges, or tau if it gave none."""
        questions = self.analysis.models[0].edges.values()
        guessed = [question.measure for question in questions if question.is_guessed]
        unsigned = [measure for measure in MEASURES.values() if not measure.signed]
        return [measure for measure in unsigned if measure in guessed] or [MEASURES["gk_tau"]]

    @property
    def scales(self) -> tuple[ScaleFit, ...]:
        """The items and the reliability of each scale and latent variable, in the first group."""
        first_of_each: dict[Name, ScaleFit] = {}
        for _, scale in measured_scales(self.analysis):
            first_of_each.setdefault(scale.name, scale)
        return tuple(first_of_each.values())

    def scales_in(self, group: Any) -> list[ScaleFit]:
        """Return the scales as they were measured in one group, or else in all together."""
        own = {scale.name: scale for key, scale in measured_scales(self.analysis) if key == group}
        return [own.get(scale.name, scale) for scale in self.scales]

    @cached_property
    def sample(self) -> SampleFacts:
        """Who was analysed, and who was not."""
        tally = self.analysis.tally
        return SampleFacts(
            n=tally.cells.n,
            has_counts=tally.cells.whole,
            is_weighted=tally.request.weights is not None,
            n_dropped=tally.n_dropped,
            n_missing=tally.lacking,
            conditions=shown_conditions(self.analysis) or {},
            n_outside=tally.n_outside,
            n_unknown=tally.n_unknown,
            unknown_in=tally.unknown_in,
            is_matrix=tally.moments is not None,
        )

    @cached_property
    def group_sizes(self) -> dict[Any, float]:
        """Each group's size, averaged over any imputations. Without `by`, the group is None."""
        rows = self.analysis.only(None).rows(
            lambda model: [{"n": model.study.cells.n}], averaged("n")
        )
        if self.sample.has_counts:
            return {row["group"]: round(row["n"]) for row in rows}
        return {row["group"]: row["n"] for row in rows}

    @property
    def group_scores(self) -> Floats | None:
        """Each group's place in the steps of a trend, or None if the groups have no order."""
        return group_scores(self.analysis)

    @cached_property
    def design(self) -> DesignFacts | None:
        """The survey design, or None for a simple random sample."""
        design = self.analysis.tally.cells.design
        if design is None:
            return None
        request = self.analysis.tally.request
        roles = {"weights": request.weights, "strata": request.strata, "clusters": request.clusters}
        return DesignFacts(
            columns={role: name for role, name in roles.items() if name is not None},
            is_clustered=design.clustered,
            is_stratified=design.strata.size > 1,
            replicates=request.replicates if design.replication else None,
            n_replicates=len(design.replication.multipliers) if design.replication else 0,
            n_lonely_strata=int((design.n_drawn < 2).sum()),
            lonely_rule=request.lonely,
            df=design.df,
        )

    # The methods.

    @cached_property
    def methods(self) -> MethodFacts:
        """How the edges were valued. What takes work to find out has a member of its own below."""
        settings = self.analysis.settings
        request = self.analysis.tally.request
        n_controls = [len(question.given) for _, question in self._edge_questions()]
        own_measures = {}
        for source, target, name in self.dag.graph.edges(data="measure"):
            if name:
                own_measures[source, target] = MEASURES[name]
        return MethodFacts(
            measures=self.spec.measures,
            own_measures=own_measures,
            has_controls=any(n_controls),
            controls_other_causes=any(n > len(self.spec.covariates) for n in n_controls),
            adjustment=self._adjustment(),
            matching=settings.matching,
            weights_layers_by_size=settings.layer_weights == "size",
            has_mean_scales=any(not scale.is_latent for scale in request.scales),
            imputation=self._imputation(),
            error_source=self._error_source(),
            inference=settings.options,
        )

    def _edge_questions(self) -> list[tuple[Study, Question]]:
        """Return the question of each edge in each model, with the study that answers it."""
        asked = []
        for model in self.analysis.models:
            asked += [(model.study, question) for question in model.edges.values()]
        return asked

    def _adjustment(self) -> Adjustment:
        if self.spec.joint is not None:
            return Adjustment.LINEAR
        first_group = self.analysis.models[: len(self.spec.measures)]
        for model in first_group:
            if any(model.study.adjustment(question).refits for question in model.edges.values()):
                return Adjustment.MODELLED
        if self.analysis.settings.matching:
            return Adjustment.MATCHED
        if all(measure.adjusts_linearly for measure in self.spec.measures):
            return Adjustment.LINEAR
        return Adjustment.LAYERS

    def _imputation(self) -> ImputationFacts:
        request = self.analysis.tally.request
        return ImputationFacts(
            n_pooled=len(self.analysis.samples) if self.analysis.is_pooled else 0,
            is_requested=bool(request.impute),
            is_supplied=request.imputations is not None,
            predictors=request.ranked,
            has_cluster_intercepts=bool(of_kind(self.warnings, "imputed_in_clusters")),
            latent=request.latent,
        )

    def _error_source(self) -> ErrorSource:
        if self.analysis.settings.options.way.resamples:
            return ErrorSource.BOOTSTRAP
        if self.analysis.tally.cells.replication:
            return ErrorSource.REPLICATE_WEIGHTS
        return ErrorSource.DELTA_METHOD

    @cached_property
    def missing_information(self) -> float:
        """The largest fraction of missing information in any edge."""
        rows = self.analysis.rows(edge_rows, EDGE_COLUMNS)
        return max((row["result"].missing_information for row in rows), default=0.0)

    def edges_not_below(self, alpha: float) -> list[Edge]:
        """Return the edges that have no p-value below `alpha`, in any measure or group."""
        rows = self.analysis.rows(edge_rows, EDGE_COLUMNS)
        below = set()
        for row in rows:
            if row["result"].of_independence.unfloored_p < alpha:
                below.add((row["source"], row["target"]))
        return [edge for edge in self.dag.edges if edge not in below]

    def edge_inferences(self) -> list[EdgeInference]:
        """Return how the interval and the test of each edge were found, in each model."""
        inferences = []
        for study, question in self._edge_questions():
            (result,) = study.results([question])
            inferences.append(EdgeInference(question.measure.title, result.interval, result.test))
        return inferences

    def adjustment_sentences(self) -> list[str]:
        """Return what each way of holding controls constant says of itself and of its edges."""
        by_kind: dict[type[Layers], list[tuple[Study, Question]]] = {}
        for study, question in self._edge_questions():
            kind = type(study.adjustment(question))
            by_kind.setdefault(kind, []).append((study, question))

        def listed(variables: Iterable[Name]) -> str:
            return joined(self.display.names(variables))

        sentences: list[str] = []
        for asked in by_kind.values():
            first_study, first_question = asked[0]
            tables = [(question, study.tabulate(question)) for study, question in asked]
            sentences += first_study.adjustment(first_question).methods(tables, listed)
        return sentences
