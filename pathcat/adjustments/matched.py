"""Controls on which pairs need only be close (Quade), within layers of the others."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from pathcat.adjustments.confounding import matching_is_loose
from pathcat.adjustments.layers import Asked, Layers, column_of
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name
from pathcat.data.cells import Cells
from pathcat.errors import PathcatError, measure_name, option
from pathcat.inference.measured import Measured, Tabulated
from pathcat.inference.options import Way
from pathcat.matching import Matching
from pathcat.measures import Measure, PairCounts, Table
from pathcat.notes import Notes, note


@dataclass(frozen=True, eq=False, kw_only=True)
class Matched(Layers):
    """Compare the pairs that a rule matches."""

    rule: Matching

    def applied(self, question: Question) -> Layers:
        if set(question.given).isdisjoint(self.rule.columns):
            return super().applied(question)
        return self

    def check(self, measures: Iterable[Measure], way: Way) -> None:
        matching = f"{option('tolerance')} or a matching rule"
        if way.permutes:
            raise PathcatError(
                f"{option('inference', way.name)} shuffles within layers, and matching forms none. "
                f"Use {option('inference', 'auto')}."
            )
        for measure in measures:
            refuse_auto(measure, matching)
            if not measure.counts_pairs or not measure.takes_controls:
                reason = "it does not count matched pairs"
                if not measure.signed:
                    reason = f"it has no sign and {reason}"
                raise PathcatError(
                    f"{measure_name(measure.name)} cannot use {matching}, since {reason}. "
                    f"Use {measure_name('somers_d')}, gamma or {measure_name('tau_a')}, or cut the "
                    "control into bands."
                )

    def check_data(self, questions: Sequence[Question], cells: Cells) -> None:
        self.rule.check(cells)

    def obstacle(self, question: Question, margin: Cells) -> Notes:
        if not question.measure.counts_pairs:
            return note("cannot_match", measure=question.measure)
        return ()

    def unlayered_controls(self, question: Question, whole: Cells) -> tuple[Name, ...]:
        return tuple(name for name in self.rule.tightest_first(whole) if name in question.given)

    def complete(self, table: Table, question: Question, cells: Cells, whole: Cells) -> None:
        columns = {
            name: column_of(cells, name) for name in self.unlayered_controls(question, whole)
        }
        table.closeness = self.rule.closeness(columns, whole)

    def is_degenerate(self, question: Question, data: Tabulated) -> bool:
        pairs = data.table.shared(PairCounts)
        return not (pairs.untied_on_source.value.any() and pairs.untied_on_target.value.any())

    def _pairs_compared(self, data: Tabulated) -> float:
        table = data.table
        if data.cells.design:  # Count people, and not their sampling weights.
            table = table.reweighted(data.cells.count, observation_weight=1.0)
        return round(float(table.shared(PairCounts).compared.total()))

    def residual_confounding(self, question: Question, measured: Measured) -> Notes:
        if matching_is_loose(question, measured, self.rule.columns):
            return note("loose_matching")
        return ()

    def methods(self, asked: Asked, named: Callable[[Iterable[Name]], str]) -> Iterator[str]:
        yield f"Following Quade, pairs were matched on {self.rule}."
        yield from super().methods(asked, named)


def refuse_auto(measure: Measure, other: str) -> None:
    """Refuse "auto" beside `other`, an option that only counts of pairs can use."""
    if measure.is_auto:
        raise PathcatError(
            f"{option('measure', 'auto')} may choose {measure_name('gk_tau')}, which cannot use "
            f"{other}. Use {measure_name('somers_d')}, or {option('adjust', 'model')} for a "
            "continuous control."
        )
