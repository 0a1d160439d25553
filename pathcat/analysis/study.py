"""One sample, which answers each question once."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pathcat.adjustments.layer_notes import thin_layers
from pathcat.adjustments.layers import Layers, column_of
from pathcat.adjustments.question import END_BANDS, Question, check_questions
from pathcat.analysis.settings import MethodSettings
from pathcat.basics.arrays import Floats, Groups, Name, divide
from pathcat.basics.threads import threads_for
from pathcat.data.banding import Banding
from pathcat.data.cells import Cells
from pathcat.data.design import Design
from pathcat.errors import DataError, LimitError, listing
from pathcat.inference.derived.joint import Joint
from pathcat.inference.derived.parameters import CovarianceCache
from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.result import Result
from pathcat.inference.variance.blocks import Blocked, blocked_if_needed, levels_of_clusters
from pathcat.inference.variance.bootstrap import (
    calibrated_replicates,
    replicate_covariance,
    replicates,
)
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import covariance, standard_errors, why_no_errors
from pathcat.inference.variance.nesting import (
    has_small_strata,
    lie_within_clusters,
    strata_hide_variance,
)
from pathcat.inference.ways import DEFAULT, infer
from pathcat.measures import MEASURES, Formula, Table, collinear_predictors
from pathcat.measures.estimate import Estimate
from pathcat.notes import Note, Notes, note, warn, worded

# With fewer degrees of freedom, a note calls p and the interval rough. It is a judgement.
_FEW_DF = 5
# A residual that is exactly zero has no error but for rounding. Rounding of about 1e-16 in its
# variance leaves about 1e-8 in the root.
_ROUNDING_IN_ERROR = 1e-7


class Study:
    """The cells of a sample, and the answers found so far.

    Parameters
    ----------
    cells, settings
        The sample, and the methods that are applied to it.
    whole
        The cells of the whole sample, if this is one group or one layer of it.
    is_layer
        Whether the cells are one layer of a partial association. If ties alone force a measure to
        be zero there, the zero is kept and not made NaN, since it counts toward the layers' mean.
    is_banded
        Whether the variables have been cut into bands already, and are to be cut no further.
    """

    def __init__(
        self,
        cells: Cells,
        settings: MethodSettings,
        whole: Cells | None = None,
        is_layer: bool = False,
        is_banded: bool = False,
    ) -> None:
        self.cells = cells
        self.settings = settings
        self.whole = cells if whole is None else whole
        self.is_layer = is_layer
        self.is_banded = is_banded
        self.covariances: CovarianceCache = {}  # The tables of shares keep theirs here.
        self._margins: dict[frozenset[Name], tuple[Cells, Groups]] = {}
        self._tables: dict[tuple[object, ...], Tabulated] = {}
        self._measured: dict[Question, Measured] = {}
        self._results: dict[Question, Result] = {}
        self._replicates: dict[Question, Floats] = {}
        self._leftovers: dict[Question, Notes] = {}

    def _margin(self, names: Sequence[Name]) -> tuple[Cells, Groups]:
        """Return the marginal table of these variables, and where each cell falls in it."""
        key = frozenset(names)
        if key not in self._margins:
            in_order = [name for name in self.cells.variables if name in key]
            margin, groups = self.cells.collapse(in_order)
            # The index is as long as the sample's cells, so it is kept in the smallest signed type.
            index = groups.index.astype(np.min_scalar_type(-groups.size))
            self._margins[key] = margin, Groups(index, groups.size)
        return self._margins[key]

    def adjustment(self, question: Question) -> Layers:
        """Return the way in which the question's controls are held constant."""
        return self.settings.adjustment.applied(question)

    def layer_controls(self, question: Question) -> tuple[Name, ...]:
        """Return the controls that are held exactly constant, and not matched or adjusted for."""
        return self.tabulate(question).layered

    def why_no_layers(self, question: Question) -> Notes:
        """Return a note if the answer cannot be shown layer by layer."""
        return self.adjustment(question).why_no_layers(question, self.tabulate(question))

    def _long_ends(self, question: Question) -> tuple[Name, ...]:
        """Return the observed ends whose many values the measure would take for categories.

        The labelled codes of a file are categories, however many.
        """
        if self.is_banded:
            return ()
        long_ends = []
        for name in self.adjustment(question).categorical_ends(question):
            variable = self.whole.variables[name]
            if variable.is_long and not variable.is_latent and variable.basis != "codes":
                long_ends.append(name)
        return tuple(long_ends)

    def _latent_ends(self, question: Question) -> tuple[Name, ...]:
        """Return the latent ends whose order the measure does not use."""
        variables = self.cells.variables
        return tuple(name for name in question.unranked_ends if variables[name].is_latent)

    def banded_ends(self, question: Question) -> tuple[Name, ...]:
        """Return the ends that are cut into bands."""
        if question.uses_order:
            return self._latent_ends(question) + self._long_ends(question)
        return self._latent_ends(question)

    def unbanded_ends_notes(self, question: Question) -> Notes:
        """Return a note for each long end whose values the measure does take for categories."""
        if question.uses_order:
            return ()
        advice = "rank_or_band" if self.settings.options.methods.keeps_order_of_ends else "fit_anew"
        notes: Notes = ()
        for name in self._long_ends(question):
            notes += note("values_as_categories", advice, name=name, nominal=[name])
        return notes

    def tabulate(self, question: Question) -> Tabulated:
        """Return the table that the question is answered from. Measures share it if they can."""
        adjustment = self.adjustment(question)
        margin, _ = self._margin(question.variables)
        is_blocked = bool(adjustment.obstacle(question, margin))
        banded = self.banded_ends(question)
        ends = (question.sources, question.target)
        key = (type(adjustment), question.given, ends, banded, is_blocked)
        if key not in self._tables:
            self._tables[key] = self._new_table(question, adjustment, banded, is_blocked)
        return self._tables[key]

    def _new_table(
        self, question: Question, adjustment: Layers, banded: Sequence[Name], is_blocked: bool
    ) -> Tabulated:
        """Cross the sources with the target, in a layer for each combination of exact controls."""
        margin, to_margin = self._margin(question.variables)
        if banded:
            margin = self._in_bands(margin, banded)
        not_layered = adjustment.unlayered_controls(question, self.whole)
        layered = tuple(name for name in question.given if name not in not_layered)
        names = (*layered, *not_layered, *question.sources, question.target)
        cells, to_table = margin.collapse(list(dict.fromkeys(names)))

        sources = tuple(column_of(cells, name) for name in question.sources)
        target = column_of(cells, question.target)
        table = Table(
            cells.groups(layered), sources, target, cells.weight, cells.observation_weight
        )
        table.is_nested = lie_within_clusters(cells, table.layers)
        if not is_blocked:
            adjustment.complete(table, question, cells, self.whole)
        return Tabulated(table, cells, to_margin, to_table, adjustment, layered)

    def _in_bands(self, margin: Cells, names: Sequence[Name]) -> Cells:
        """Cut these variables into the whole sample's bands, unless their levels were merged."""
        has_same_levels = all(
            len(margin.variables[name].levels) == len(self.whole.variables[name].levels)
            for name in names
        )
        sample = self.whole if has_same_levels else margin
        banding = Banding(sample, dict.fromkeys(names, END_BANDS), most_levels=END_BANDS)
        return banding.recode(margin)

    def obstacle(self, question: Question) -> Notes:
        """Return a note if the question has no answer, whatever the counts."""
        margin, _ = self._margin(question.variables)
        return question.obstacle(self.cells) or self.adjustment(question).obstacle(question, margin)

    def measured(self, question: Question) -> Measured:
        """Return the measure's value on the question's table, with its influence."""
        if question not in self._measured:
            data = self.tabulate(question)
            formula = self._formula(question, data)
            self._measured[question] = Measured(question.measure, data, formula)
        return self._measured[question]

    def values(self, questions: Sequence[Question]) -> Floats:
        """Return the estimates alone, with no errors."""
        return np.array([self.measured(question).value for question in questions])

    def _formula(self, question: Question, data: Tabulated) -> Formula:
        """Choose the function of the table: the measure, its mean by layer size, or NaN."""
        measure = question.measure
        if self.obstacle(question):
            return _undefined
        if not measure.is_association or self.is_layer:
            return measure
        adjustment = self.adjustment(question)
        if adjustment.is_degenerate(question, data):
            return _undefined
        if adjustment.by_size and data.table.layers.size > 1 and not measure.is_index:
            return measure.by_size
        return measure

    def replicates(self, questions: Sequence[Question]) -> Floats | None:
        """Return bootstrap replicates, (resamples, questions), or None if there is no bootstrap."""
        options = self.settings.options
        if not options.way.resamples or not questions or why_no_errors(self.cells):
            return None
        new = [
            question for question in dict.fromkeys(questions) if question not in self._replicates
        ]
        if new:
            measured = [self.measured(question) for question in new]
            drawn = replicates(self.cells, measured, options)
            is_undefined = np.isnan([answer.value for answer in measured])
            drawn[:, is_undefined] = 0
            self._replicates.update(zip(new, drawn.T, strict=True))
        return np.column_stack([self._replicates[question] for question in questions])

    def results(self, questions: Sequence[Question]) -> list[Result]:
        """Return each question's estimate, with its test, its interval and its notes."""
        self.replicates(questions)  # One pass over the resamples serves all the questions.
        with threads_for(len(self.cells)):
            for question in questions:
                if question not in self._results:
                    self._results[question] = self._answer(question)
        return [self._results[question] for question in questions]

    def _answer(self, question: Question) -> Result:
        obstacle = self.obstacle(question)
        if obstacle:
            return Result(notes=obstacle)
        measured = self.measured(question)
        draws = self._replicates.get(question)
        result = infer(measured, self.settings.options, draws, self._result_by_order(question))
        result = result.noted(self.adjustment(question).notes(question, measured))
        if np.isnan(measured.value):
            return result

        notes: Notes = ()
        if 1 <= measured.df < _FEW_DF:
            notes += note("few_clusters", df=measured.df)
        design = self.cells.design
        if design is not None and design.has_strata_as_clusters:
            notes += note("strata_as_clusters")
        elif isinstance(design, Blocked):
            notes += note(
                "blocks_as_clusters", names=design.controls, size=len(design.strata.index)
            )
        if measured.std_error == 0 and not question.measure.signed:
            notes += note("no_t_value")
        notes += self.residual_confounding(question)
        if self._latent_ends(question):
            notes += note("latent_in_bands", bands=END_BANDS)
        if question.uses_order and self._long_ends(question):
            notes += note("end_in_bands", names=self._long_ends(question), bands=END_BANDS)
        return result.noted(notes, self.unbanded_ends_notes(question))

    def _result_by_order(self, question: Question) -> Result | None:
        """Return a second answer, whose test uses an order that the measure's own ignores."""
        if not self.settings.options.way.calibrates:
            return None
        second = self._question_by_order(question)
        return None if second is None else self._answer(second)

    def _question_by_order(self, question: Question) -> Question | None:
        """Ask for epsilon squared with an ordered end as its target, if there is such an end.

        Unless the question `uses_order`, only a long end counts, since its own test has no power.
        """
        if question.measure.ranks_target:
            return None
        ordered = self._long_ends(question)
        if question.uses_order:
            ends = self.adjustment(question).categorical_ends(question)
            ordered = tuple(name for name in ends if self.cells.variables[name].has_ranks)

        by_ranks = replace(question, measure=MEASURES["epsilon_squared"], uses_order=True)
        if question.target in ordered:
            return by_ranks
        if ordered and not question.more_sources:
            return replace(by_ranks, source=question.target, target=question.source)
        if ordered and not question.uses_order:  # Several sources cannot be ranked as one.
            return replace(question, uses_order=True)
        return None

    def residual_confounding(self, question: Question) -> Notes:
        """Return a note if the question's controls are removed only in part."""
        if question not in self._leftovers:
            measured = self.measured(question)
            notes: Notes = ()
            if question.measure.signed and not np.isnan(measured.value):
                notes = self.adjustment(question).residual_confounding(question, measured)
            self._leftovers[question] = notes
        return self._leftovers[question]

    def needs_other_test(self, question: Question) -> bool:
        """Whether residual confounding makes the measure's p-value unfit to test independence."""
        return self.settings.options.way.calibrates and bool(self.residual_confounding(question))

    def tests_of_independence(self, questions: Sequence[Question]) -> Floats:
        """Return a p-value for each question's conditional independence, for the model checks.

        It has no floor from a simulation. Where the measure removes the controls only in part,
        Somers' d is tested in its place. See "Model checks" in docs/formulas.md.
        """
        results = self.results(questions)
        p_values = np.array([result.of_independence.unfloored_p for result in results])
        for index, question in enumerate(questions):
            if self.needs_other_test(question):
                p_values[index] = self._p_value_of_somers_d(question)
        return p_values

    def _p_value_of_somers_d(self, question: Question) -> float:
        """Test Somers' d within layers, or with modelled controls if the layers are thin."""
        question = replace(question, measure=MEASURES["somers_d"])
        study = self._with_default_inference["layers"]
        if thin_layers(question, study.tabulate(question)):
            study = self._with_default_inference["model"]
        return study.results([question])[0].p_value

    @cached_property
    def _with_default_inference(self) -> dict[str, "Study"]:
        """The same sample with the default inference, under each value of `adjust`."""
        options = replace(self.settings.options, way=DEFAULT)
        return {
            "layers": Study(self.cells, MethodSettings(options, adjust="layers")),
            "model": Study(self.cells, MethodSettings(options, adjust="model")),
        }

    def covariance(self, questions: Sequence[Question]) -> Floats:
        """Return the covariance of the estimates, (questions, questions).

        It comes from the bootstrap, from replicate weights, or else from the influences: see
        "Standard errors" in docs/formulas.md.
        """
        drawn = self.replicates(questions)
        if drawn is not None:
            return replicate_covariance(drawn)
        if self.cells.replication:
            return self.cells.replication.covariance(self._distances(questions))
        influences = [self.measured(question).on_sample() for question in questions]
        return covariance(self.cells, influences)

    def _distances(self, questions: Sequence[Question]) -> Floats:
        """Return how far each replicate weight moves each estimate, (replicates, questions)."""
        return np.array([self.measured(question).distances for question in questions]).T

    def joint(self, questions: Sequence[Question]) -> Joint:
        """Return the results with their joint distribution, from which effects get intervals."""
        results = self.results(questions)
        drawn = self.replicates(questions)
        for_intervals = None
        if drawn is not None:
            for_intervals = np.column_stack(list(map(calibrated_replicates, drawn.T, results)))
            # An unsigned measure's standard errors also come from the calibrated replicates.
            is_signed = [question.measure.signed for question in questions]
            drawn = np.where(is_signed, drawn, for_intervals)
        if self.cells.replication:
            estimates = np.nan_to_num([result.estimate for result in results])
            drawn = estimates + self._distances(questions)
        return Joint(
            results,
            self.covariance(questions),
            self.settings.options,
            degrees_of_freedom(self.cells),
            why_no_errors(self.cells),
            drawn,
            for_intervals,
            self.cells.replication,
        )

    def test_residuals(
        self, covariance: Floats, residuals: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """Return the standard error of each residual, by the delta method, and Wald's p-value.

        `slopes`, (residuals, estimates), are the residuals' gradients with respect to some
        estimates, whose `covariance` is (estimates, estimates).
        """
        errors = standard_errors(slopes, covariance)
        is_zero = residuals == 0
        errors[is_zero] *= errors[is_zero] > _ROUNDING_IN_ERROR
        errors[np.isnan(residuals)] = np.nan
        # 0 / 0 counts as 0, unless the error is NaN.
        statistics = np.where(is_zero, 0 * errors, divide(residuals, errors, np.nan))
        p_values = self.settings.options.p_value(statistics, degrees_of_freedom(self.cells))
        return errors, p_values

    def check(self, questions: Sequence[Question]) -> None:
        """Refuse what the user asked for outright, if the data cannot answer it."""
        check_questions(questions, self.cells)
        self.settings.adjustment.check_data(questions, self.cells)
        # The edge of a nominal cause gets a note, and the rest are fitted.
        answerable = [
            question for question in questions if not question.has_nominal_cause(self.cells)
        ]
        for question in answerable:
            obstacle = self.obstacle(question)
            if obstacle:
                raise LimitError(worded(obstacle))
        # The edges into one target share one regression.
        regressions = {(question.measure, question.target): question for question in answerable}
        for question in regressions.values():
            self._check_not_collinear(question)

    def _check_not_collinear(self, question: Question) -> None:
        """Refuse a slope if its source or a control is a linear function of the others."""
        measure = question.measure
        if not (measure.is_slope and measure.products):
            return
        table = self.tabulate(question).table
        cross_products = measure.products(table, table.layers)
        names = (*question.sources, question.target, *question.adjusted(self.cells))
        determined = {names[row] for row in collinear_predictors(cross_products, len(names))}
        at_fault = [
            name
            for name, variable in self.cells.variables.items()
            if name in determined and len(variable.levels) > 1
        ]
        if len(at_fault) == 1:  # Then that variable is constant within each layer.
            at_fault += self.layer_controls(question)
        if at_fault:
            raise DataError(
                f"{listing(at_fault)} are collinear, so their effects on {question.target!r} "
                "cannot be told apart. Leave one of them out."
            )


def allowing_for_strata(
    cells: Cells, settings: MethodSettings, questions: Iterable[Question]
) -> Cells:
    """Return the cells with strata, or blocks of clusters, as clusters, if the errors need that."""
    if cells.design is None or cells.replication is not None:
        return cells
    held = {question: _held_constant(cells, settings, question) for question in questions}
    design = _design_of_strata(cells, held) or _design_of_blocks(cells, settings, held)
    return cells if design is None else replace(cells, design=design)


def _held_constant(cells: Cells, settings: MethodSettings, question: Question) -> list[Name]:
    """Return the controls whose levels each have a layer or a term, and not a line or a curve."""
    unlayered = settings.adjustment.applied(question).unlayered_controls(question, cells)
    return [
        name
        for name in question.given
        if name not in unlayered or not cells.variables[name].is_quantity
    ]


def _design_of_strata(cells: Cells, held: dict[Question, list[Name]]) -> Design | None:
    """Return the design with its strata as clusters, if a question holds small ones constant."""
    design = cells.design
    if design is None or not has_small_strata(cells):
        return None
    for question, controls in held.items():
        if strata_hide_variance(cells, (question.sources[0], question.target), controls):
            if design.clustered:
                return Blocked.of(design, design.strata)
            return design.with_strata_as_clusters()
    return None


def _design_of_blocks(
    cells: Cells, settings: MethodSettings, held: dict[Question, list[Name]]
) -> Design | None:
    """Return the design with blocks as its clusters, if a question holds small ones constant.

    Only the controls that all the questions share can form blocks. The effect of any other would
    be left with one cluster to a level. Working models make their own allowance for the clusters.
    """
    if cells.design is None or not cells.design.clustered or not held:
        return None
    shared = [name for name in cells.variables if all(name in each.given for each in held)]
    levels = levels_of_clusters(cells, shared)
    for question, controls in held.items():
        of_question = {name: codes for name, codes in levels.items() if name in controls}
        if not of_question or settings.adjustment.applied(question).refits:
            continue
        ends = (question.sources[0], question.target)
        compares_pairs = question.measure.counts_pairs or question.measure.adjusts_signs
        design = blocked_if_needed(cells, of_question, ends, compares_pairs)
        if design is not None:
            return design
    return None


def warn_of_thin_layers(studies: Sequence[Study], questions: Sequence[Question]) -> None:
    """Warn once, of all the questions whose controls are too fine in any of the studies.

    Warn too of each end that is too fine for its measure.
    """
    first_edges: dict[Note, str] = {}
    for question in questions:
        for record in studies[0].unbanded_ends_notes(question):
            first_edges.setdefault(record, str(question))
    for record, edge in first_edges.items():
        warn((record,), row=edge)

    notes_by_edge: dict[str, Notes] = {}
    for study in studies:
        for question in questions:
            notes = thin_layers(question, study.tabulate(question))
            if notes:
                notes_by_edge[str(question)] = notes
    if not notes_by_edge:
        return
    first, *others = notes_by_edge
    notes = notes_by_edge[first]
    if others:
        notes += note("more_alike", more=len(others))
    warn(notes, row=first)


def _undefined(table: Table) -> Estimate:
    """Return NaN, in the shape that a measure of the table would have."""
    return table.sizes.total() * np.nan
