"""One sample, which answers each question once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pathcat.adjustments.layer_notes import thin_layers
from pathcat.adjustments.layers import Layers, column_of
from pathcat.adjustments.question import LATENT_BANDS, Question, check_questions
from pathcat.analysis.settings import MethodSettings
from pathcat.basics.arrays import Floats, Groups, Name, divide
from pathcat.basics.threads import threads_for
from pathcat.data.banding import Banding
from pathcat.data.cells import Cells
from pathcat.errors import DataError, LimitError, listing
from pathcat.inference.derived.joint import Joint
from pathcat.inference.derived.parameters import Known
from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.result import Result
from pathcat.inference.variance.bootstrap import plausible, replicate_covariance, replicates
from pathcat.inference.variance.clusters import degrees_of_freedom
from pathcat.inference.variance.covariance import covariance, standard_errors, why_no_errors
from pathcat.inference.ways import DEFAULT, infer
from pathcat.measures import MEASURES, Formula, Table, collinear
from pathcat.measures.estimate import Estimate
from pathcat.notes import Notes, note, warn, worded

_FEW_DF = 5


class Study:
    """The cells of a sample, or of part of a `whole` one, and the answers found so far.

    In one layer, a zero that ties force is kept, since it counts toward the layers' mean.
    """

    def __init__(
        self, cells: Cells, settings: MethodSettings, whole: Any = None, is_layer: bool = False
    ) -> None:
        self.cells, self.settings, self.is_layer = cells, settings, is_layer
        self.whole: Cells = cells if whole is None else whole
        self._margins: dict[frozenset[Name], tuple[Cells, Groups]] = {}
        self._tables: dict[tuple[object, ...], Tabulated] = {}
        self._measured: dict[Question, Measured] = {}
        self._results: dict[Question, Result] = {}
        self._replicates: dict[Question, Floats] = {}
        self.covariances: Known = {}
        self._leftovers: dict[Question, Notes] = {}

    def _margin(self, names: Sequence[Name]) -> tuple[Cells, Groups]:
        key = frozenset(names)
        if key not in self._margins:
            margin, groups = self.cells.collapse([n for n in self.cells.variables if n in key])
            small = groups.index.astype(np.min_scalar_type(-groups.size))
            self._margins[key] = margin, Groups(small, groups.size)
        return self._margins[key]

    def adjustment(self, question: Question) -> Layers:
        """How the question's controls are held constant."""
        return self.settings.adjustment.applied(question)

    def layer_controls(self, question: Question) -> tuple[Name, ...]:
        """The controls that are held exactly constant, rather than matched or adjusted for."""
        return self.tabulate(question).layered

    def why_no_layers(self, question: Question) -> Notes:
        """Why the answer cannot be taken apart by layer, if that is so."""
        return self.adjustment(question).why_no_layers(question, self.tabulate(question))

    def tabulate(self, question: Question) -> Tabulated:
        """The table that the question is answered from."""
        adjustment = self.adjustment(question)
        (margin, to_margin) = self._margin(question.variables)
        is_blocked = bool(adjustment.obstacle(question, margin))
        banded, ends = question.banded(margin), (question.sources, question.target)
        if (
            key := (type(adjustment), question.given, ends, banded, is_blocked)
        ) not in self._tables:
            if banded:
                margin = Banding(self.whole, dict.fromkeys(banded, LATENT_BANDS)).of(margin)
            apart = adjustment.apart(question, self.whole)
            layered = tuple(name for name in question.given if name not in apart)
            names = (*layered, *apart, *question.sources, question.target)
            cells, to_table = margin.collapse(list(dict.fromkeys(names)))
            *sources, target = (column_of(cells, v) for v in (*question.sources, question.target))
            table = Table(
                cells.groups(layered), (*sources,), target, cells.weight, cells.own_weight
            )
            if not is_blocked:
                adjustment.complete(table, question, cells, self.whole)
            self._tables[key] = Tabulated(table, cells, to_margin, to_table, adjustment, layered)
        return self._tables[key]

    def obstacle(self, question: Question) -> Notes:
        """Why the question has no answer whatever the counts, if that is so."""
        margin, _ = self._margin(question.variables)
        return question.obstacle(self.cells) or self.adjustment(question).obstacle(question, margin)

    def measured(self, question: Question) -> Measured:
        """The value and its influence."""
        if question not in self._measured:
            data = self.tabulate(question)
            self._measured[question] = Measured(
                question.measure, data, self._formula(question, data)
            )
        return self._measured[question]

    def _formula(self, question: Question, data: Tabulated) -> Formula:
        if self.obstacle(question):
            return _undefined
        if not question.measure.is_association or self.is_layer:
            return question.measure
        adjustment, measure = self.adjustment(question), question.measure
        if adjustment.is_degenerate(question, data):
            return _undefined
        by_size = adjustment.by_size and data.table.layers.size > 1 and not measure.is_index
        return measure.by_size if by_size else measure

    def replicates(self, questions: Sequence[Question]) -> Floats | None:
        """A column of bootstrap replicates for each question, if the inference is by bootstrap."""
        if not (self.settings.options.way.resamples and questions) or why_no_errors(self.cells):
            return None
        if new := [q for q in dict.fromkeys(questions) if q not in self._replicates]:
            drawn = replicates(self.cells, list(map(self.measured, new)), self.settings.options)
            drawn[:, np.isnan([self.measured(question).value for question in new])] = 0
            self._replicates.update(zip(new, drawn.T, strict=True))
        return np.column_stack([self._replicates[question] for question in questions])

    def results(self, questions: Sequence[Question]) -> list[Result]:
        """The estimate columns for each question."""
        self.replicates(questions)
        with threads_for(len(self.cells)):
            for question in questions:
                if question not in self._results:
                    self._results[question] = self._answer(question)
        return [self._results[question] for question in questions]

    def _answer(self, question: Question) -> Result:
        if obstacle := self.obstacle(question):
            return Result(notes=obstacle)
        measured = self.measured(question)
        result = infer(measured, self.settings.options, self._replicates.get(question))
        result = result.noted(self.adjustment(question).notes(question, measured))
        if np.isnan(measured.value):
            return result
        return result.noted(
            note("few_clusters", df=measured.df) * (1 <= measured.df < _FEW_DF),
            note("no_t_value") * (measured.std_error == 0 and not question.measure.signed),
            self.leftover(question),
            note("latent_in_bands", bands=LATENT_BANDS) * bool(question.banded(self.cells)),
        )

    def leftover(self, question: Question) -> Notes:
        """A note, if the question's controls are removed only in part."""
        if question not in self._leftovers:
            measured = self.measured(question)
            is_asked = question.measure.signed and not np.isnan(measured.value)
            found = self.adjustment(question).leftover(question, measured) if is_asked else ()
            self._leftovers[question] = found
        return self._leftovers[question]

    def needs_other_test(self, question: Question) -> bool:
        """Whether a model check must not take the measure's own test for one of independence."""
        return self.settings.options.way.calibrates and bool(self.leftover(question))

    def tests_of_independence(self, questions: Sequence[Question]) -> Floats:
        """A p-value for each, with no simulation's floor, and with the controls wholly removed."""
        p_values = np.array([result.sharpest_p for result in self.results(questions)])
        for at, question in enumerate(questions):
            if self.needs_other_test(question):
                plain = replace(question, measure=MEASURES["somers_d"])
                layered, modelled = self._plain
                is_thin = thin_layers(plain, layered.tabulate(plain))
                p_values[at] = (modelled if is_thin else layered).results([plain])[0].p_value
        return p_values

    @cached_property
    def _plain(self) -> list["Study"]:
        """The same sample with the default inference: in layers, and with modelled controls."""
        options = replace(self.settings.options, way=DEFAULT)
        plain = (MethodSettings(options, adjust=how) for how in ("layers", "model"))
        return [Study(self.cells, settings) for settings in plain]

    def covariance(self, questions: Sequence[Question]) -> Floats:
        """The joint covariance of the answers."""
        if (drawn := self.replicates(questions)) is not None:
            return replicate_covariance(drawn)
        if replication := self.cells.replication:
            return replication.covariance(self._distances(questions))
        return covariance(self.cells, [self.measured(q).on_sample() for q in questions])

    def _distances(self, questions: Sequence[Question]) -> Floats:
        return np.array([self.measured(question).distances for question in questions]).T

    def joint(self, questions: Sequence[Question]) -> Joint:
        """The answers with their joint distribution."""
        results, drawn = self.results(questions), self.replicates(questions)
        read = None
        if drawn is not None:
            read = np.column_stack(list(map(plausible, drawn.T, results)))
            drawn = np.where([question.measure.signed for question in questions], drawn, read)
        df, reason = degrees_of_freedom(self.cells), why_no_errors(self.cells)
        if replication := self.cells.replication:
            drawn = np.nan_to_num([one.estimate for one in results]) + self._distances(questions)
        spread = self.covariance(questions)
        return Joint(results, spread, self.settings.options, df, reason, drawn, read, replication)

    def test_residuals(
        self, covariance: Floats, residuals: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """Standard errors and p-values of quantities with these slopes on some answers."""
        errors = standard_errors(slopes, covariance)
        errors[residuals == 0] *= errors[residuals == 0] > 1e-7
        errors[np.isnan(residuals)] = np.nan
        statistics = np.where(residuals == 0, 0 * errors, divide(residuals, errors, np.nan))
        return errors, self.settings.options.p_value(statistics, degrees_of_freedom(self.cells))

    def check(self, questions: Sequence[Question]) -> None:
        """Refuse what the user asked for outright, if the data cannot answer it."""
        check_questions(questions, self.cells)
        self.settings.adjustment.check_data(questions, self.cells)
        questions = [one for one in questions if not one.has_nominal_cause(self.cells)]
        for problem in filter(None, map(self.obstacle, questions)):
            raise LimitError(worded(problem))
        # The edges into one target share one regression.
        for question in {(q.measure, q.target): q for q in questions}.values():
            self._check_not_collinear(question)

    def _check_not_collinear(self, question: Question) -> None:
        if not (question.measure.is_slope and question.measure.products):
            return
        table = self.tabulate(question).table
        names = (*question.sources, question.target, *question.adjusted(self.cells))
        found = {
            names[at]
            for at in collinear(question.measure.products(table, table.layers), len(names))
        }
        tangled = [n for n, v in self.cells.variables.items() if n in found and len(v.levels) > 1]
        if len(tangled) == 1:
            tangled += self.layer_controls(question)
        if tangled:
            raise DataError(
                f"{listing(tangled)} are collinear, so their effects on {question.target!r} "
                "cannot be told apart. Leave one of them out."
            )


def warn_of_thin_layers(studies: Sequence[Study], questions: Sequence[Question]) -> None:
    """Warn once, of all the questions whose controls are too fine in any of the studies."""
    each = ((str(q), thin_layers(q, study.tabulate(q))) for study in studies for q in questions)
    thin = {name: found for name, found in each if found}
    for name, found in list(thin.items())[:1]:
        warn(found + note("more_alike", more=len(thin) - 1) * (len(thin) > 1), row=name)


def _undefined(table: Table) -> Estimate:
    return table.sizes.total() * np.nan
