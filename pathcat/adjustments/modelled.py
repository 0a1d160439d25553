"""Controls held constant by working models, in place of layers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pathcat.adjustments import modelling_notes
from pathcat.adjustments.layers import Asked, Layers
from pathcat.adjustments.modelling import fit_out, past_limits
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name, Row
from pathcat.basics.threads import threads_for
from pathcat.data.cells import Cells
from pathcat.errors import PathcatError, option
from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.options import InferenceOptions, Way
from pathcat.inference.result import How, Result
from pathcat.inference.single.overfitting import modelled_limits, overfitting, rid_of_overfitting
from pathcat.inference.single.unsigned import between_limits
from pathcat.inference.testing.independence import Test
from pathcat.inference.testing.score_test import terms_test
from pathcat.measures import Measure, Table
from pathcat.notes import Notes, note
from pathcat.releases import CURRENT, Methods

_MOST_INTERACTIONS, _FEWEST_PER_INTERACTION = 1_000, 5


@dataclass(frozen=True, eq=False, kw_only=True)
class Modelled(Layers):
    """Compare each observation with what the models expect of someone with its controls."""

    version: Methods = CURRENT
    refits = True

    def applied(self, question: Question) -> Layers:
        can_be = question.measure.counts_pairs or not question.measure.needs_order
        is_needed = can_be and (question.given or question.more_sources)
        return self if is_needed else super().applied(question)

    def check(self, measures: Iterable[Measure], way: Way) -> None:
        if way.permutes or way.bounds:
            raise clash_with_models(option("inference", way.name))
        others = (m for m in measures if not m.is_least_squares)
        for measure in (m for m in others if m.adjusts_linearly or not m.takes_controls):
            why = "takes no controls" if not measure.takes_controls else "adjusts linearly already"
            raise PathcatError(
                f"{option('adjust', 'model')} cannot be combined with {measure.name}, which {why}. "
                "Leave it out, or use a measure such as somers_d or gk_tau."
            )

    def check_data(self, questions: Sequence[Question], cells: Cells) -> None:
        held = (name for q in questions if self.applied(q) is self for name in q.given)
        ranked = {name for question in questions for name in question.ranked}
        for name in (name for name in dict.fromkeys(held) if name not in ranked):
            modelling_notes.warn_of_spoilt_order(cells.variables[name])

    def obstacle(self, question: Question, margin: Cells) -> Notes:
        return past_limits(question, margin)

    def apart(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        return question.given

    def complete(self, table: Table, question: Question, cells: Cells, whole: Cells) -> None:
        super().complete(table, question, cells, whole)
        fit_out(table, question, cells, self.version)

    def is_degenerate(self, question: Question, data: Tabulated) -> bool:
        return bool(modelling_notes.why_unfit(question, data))

    def independence(self, measured: Measured, options: InferenceOptions) -> Test:
        test = overfitting(measured).test
        return Test(test.p_value, How.SCORE_TEST, df=max(test.df, 1))

    def unsigned(self, measured: Measured, options: InferenceOptions) -> Result:
        return between_limits(measured, *modelled_limits(measured, options), options)

    def centred(self, measured: Measured) -> tuple[float, float]:
        return rid_of_overfitting(measured)

    def notes(self, question: Question, measured: Measured) -> Notes:
        return sum(modelling_notes.model_notes(question, measured), ())

    def why_no_layers(self, question: Question, data: Tabulated) -> Notes:
        return note("modelled_has_no_layers")

    def interactions(self, measured: Measured, options: InferenceOptions) -> Row:
        """Test the products of the source with each control, in the target's working model."""
        if np.isnan(measured.value):
            return {"df": 0, "note": note("no_edge_to_test")}
        is_signed, cells = measured.measure.signed, measured.data.cells
        working = measured.data.table.models
        terms = len(working.sources[0].scores) * sum(len(one.scores) for one in working.controls)
        coefficients = terms * (1 if is_signed else len(working.target.sizes) - 1)
        if coefficients > _MOST_INTERACTIONS or _FEWEST_PER_INTERACTION * terms > working.n:
            return {"df": 0, "note": note("too_many_interactions", coefficients=coefficients)}
        with threads_for(len(cells)):
            both = (working.ordinal if is_signed else working.multinomial)(cells.weight)
            found = terms_test(both.pulls_on_interactions(), measured)
        notes = note("no_interactions") * (not found.df)
        notes += note("default_test", way="bootstrap") * (options.way.resamples)
        return found._asdict() | {"note": notes}

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        return modelling_notes.described(asked, named)


def clash_with_models(other: str) -> PathcatError:
    """The error for an option that needs layers or observed pairs."""
    return PathcatError(
        f"{option('adjust', 'model')} cannot be combined with {other}: it forms no layers and "
        "compares no observed pairs. Leave out one of the two."
    )
