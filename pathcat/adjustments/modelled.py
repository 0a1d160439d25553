"""Controls held constant by working models, in place of layers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pathcat.adjustments import modelling_notes
from pathcat.adjustments.layers import Asked, Layers
from pathcat.adjustments.modelling import attach_working_models, past_limits
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name, Row
from pathcat.basics.threads import threads_for
from pathcat.data.cells import Cells
from pathcat.errors import PathcatError, measure_name, option
from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.options import InferenceOptions, Way
from pathcat.inference.result import Procedure, Result
from pathcat.inference.single.overfitting import (
    modelled_limits,
    overfitting,
    shrunk_for_overfitting,
)
from pathcat.inference.single.unsigned import result_from_limits
from pathcat.inference.testing.independence import Test
from pathcat.inference.testing.score_test import terms_test
from pathcat.logits.models import ModelPair
from pathcat.measures import Measure, Table
from pathcat.notes import Notes, note
from pathcat.releases import CURRENT, Methods

_MOST_INTERACTIONS = 1_000  # The coefficients that may be tested. It bounds the time; a judgement.
_FEWEST_PER_INTERACTION = 5  # The observations that the test needs for each term; a judgement.


@dataclass(frozen=True, eq=False, kw_only=True)
class Modelled(Layers):
    """Compare each observation with what the models expect of someone with its controls.

    See docs/formulas.md, "Modelled controls". `version` says which release's methods to follow.
    """

    version: Methods = CURRENT
    refits = True

    def applied(self, question: Question) -> Layers:
        can_be_modelled = question.measure.counts_pairs or not question.measure.needs_order
        needs_models = question.given or question.more_sources
        if can_be_modelled and needs_models:
            return self
        return super().applied(question)

    def check(self, measures: Iterable[Measure], way: Way) -> None:
        if way.permutes or way.bounds:
            raise clash_with_models(option("inference", way.name))
        for measure in measures:
            if measure.is_least_squares:
                continue
            if not measure.takes_controls:
                raise _clash_with_measure(measure, "takes no controls")
            if measure.adjusts_linearly:
                raise _clash_with_measure(measure, "adjusts linearly already")

    def check_data(self, questions: Sequence[Question], cells: Cells) -> None:
        controls: list[Name] = []
        for question in questions:
            if self.applied(question) is self:
                controls += question.given
        # `check_questions` sees to the order of the variables that a measure ranks.
        ranked = {name for question in questions for name in question.ranked}
        for name in dict.fromkeys(controls):
            if name not in ranked:
                modelling_notes.warn_of_spoilt_order(cells.variables[name])

    def obstacle(self, question: Question, margin: Cells) -> Notes:
        return past_limits(question, margin)

    def unlayered_controls(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        return question.given

    def categorical_ends(self, question: Question) -> tuple[Name, ...]:
        # An ordered source enters the models as a curve.
        return tuple(name for name in question.unranked_ends if name == question.target)

    def complete(self, table: Table, question: Question, cells: Cells, whole: Cells) -> None:
        super().complete(table, question, cells, whole)
        attach_working_models(table, question, cells, self.version)

    def is_degenerate(self, question: Question, data: Tabulated) -> bool:
        return bool(modelling_notes.why_unfit(question, data))

    def independence(self, measured: Measured, options: InferenceOptions) -> Test:
        """Test an unsigned measure, by the score test of the source's terms."""
        test = overfitting(measured, options.methods).test
        return Test(test.p_value, Procedure.SCORE_TEST, df=max(test.df, 1))

    def unsigned(self, measured: Measured, options: InferenceOptions) -> Result:
        """Return an unsigned measure's value and interval, allowing for overfitting."""
        return result_from_limits(measured, *modelled_limits(measured, options), options)

    def centre_and_error(self, measured: Measured) -> tuple[float, float]:
        return shrunk_for_overfitting(measured)

    def notes(self, question: Question, measured: Measured) -> Notes:
        return modelling_notes.model_notes(question, measured)

    def why_no_layers(self, question: Question, data: Tabulated) -> Notes:
        return note("modelled_has_no_layers")

    def interactions(self, measured: Measured, options: InferenceOptions) -> Row:
        """Test the products of the source with each control, in the target's working model."""
        if np.isnan(measured.value):
            return {"df": 0, "note": note("no_edge_to_test")}
        measure = measured.measure
        cells = measured.data.cells
        working = measured.data.table.models

        n_control_scores = sum(len(control.scores) for control in working.controls)
        n_terms = len(working.sources[0].scores) * n_control_scores
        n_logits = 1 if measure.signed or measure.ranks_target else working.target.n_levels - 1
        n_coefficients = n_terms * n_logits
        if n_coefficients > _MOST_INTERACTIONS or _FEWEST_PER_INTERACTION * n_terms > working.n:
            return {"df": 0, "note": note("too_many_interactions", coefficients=n_coefficients)}

        with threads_for(len(cells)):
            fits: ModelPair[Any]
            if measure.signed:
                fits = working.ordinal(cells.weight)
            elif measure.ranks_target:
                fits = working.cumulative(cells.weight)
            else:
                fits = working.multinomial(cells.weight)
            test = terms_test(fits.score_interactions(), measured)
        notes: Notes = ()
        if not test.df:
            notes += note("no_interactions")
        if options.way.resamples:
            notes += note("default_test", way="bootstrap")
        return test._asdict() | {"note": notes}

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        return modelling_notes.methods_sentences(asked, named)


def _clash_with_measure(measure: Measure, reason: str) -> PathcatError:
    return PathcatError(
        f"{option('adjust', 'model')} cannot be combined with {measure_name(measure.name)}, which "
        f"{reason}. Leave it out, or use a measure such as {measure_name('somers_d')} or "
        f"{measure_name('gk_tau')}."
    )


def clash_with_models(other: str) -> PathcatError:
    """Return the error for `other`, an option that needs layers or observed pairs."""
    return PathcatError(
        f"{option('adjust', 'model')} cannot be combined with {other}: it forms no layers and "
        "compares no observed pairs. Leave out one of the two."
    )
