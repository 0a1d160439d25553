"""What a call of `mediation` asks, settled once for all groups and imputations."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pathcat.analysis import Analysis, Study
from pathcat.basics.arrays import Name, Row
from pathcat.basics.threads import threads_for
from pathcat.counterfactual.between import Between, Held
from pathcat.counterfactual.budget import MOST_WORK, Budget
from pathcat.counterfactual.effects import Effects
from pathcat.counterfactual.moderation import moderated
from pathcat.counterfactual.parts import WITH_RAW, Label, Parts, Wanted
from pathcat.counterfactual.request import RATIOS, Comparison, Contrasts, make_contrasts
from pathcat.data.cells import Cells
from pathcat.errors import ModelError, option
from pathcat.graph import Edge
from pathcat.inference.result import Result
from pathcat.logits.newton import NoConvergenceError
from pathcat.notes import Notes, note
from pathcat.tables.effects import NO_PATH, check_connected
from pathcat.tables.mediation import support
from pathcat.tables.mediation.computed_causes import computed_cause
from pathcat.tables.mediation.overlap import Overlap

_ROUNDING = 1e-6  # Of its standard error: what rounding leaves of two equal effects' difference.


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `PathFit.mediation`, which documents them."""

    compare: Any = None
    reference: Any = None
    outcome: Any = None
    scale: str | None = "auto"
    hidden: Any = None
    between_groups: bool = False
    moderator: Any = None
    at: Any = None


class Asked:
    """A pair and its options, with the rows that they come to and the `notes` that all rows get."""

    def __init__(
        self, analysis: Analysis, pair: Edge, options: Options, most_work: float = MOST_WORK
    ) -> None:
        source, target = pair
        check_connected(analysis.spec.dag, source, target)
        cells = analysis.tally.cells
        self.between = Between(analysis.spec, source, target, options.moderator)
        self.computed = analysis.spec.computed
        self._identifiers = analysis.tally.request.design_keys
        self.budget = Budget(self.between, most_work)
        measure = analysis.spec.measures[0]
        scale = options.scale or "auto"
        self.request = make_contrasts(
            cells, pair, measure, options.compare, options.outcome, scale, options.reference
        )

        of_moderators: Notes = ()
        if self.between.moderators:
            of_moderators = self._check_moderators(analysis.tally.request.latent)
            moderators = [cells.variables[name] for name in self.between.moderators]
            self.request = moderated(self.request, moderators, cells, options.at)
        elif options.at is not None:
            raise ModelError(
                f"{option('at')} has values of a moderator. Name it in {option('moderator')}."
            )
        self.parts = Parts(self.between, self.request)

        self.ties, of_ties = self.between.ties(options.hidden, cells)
        # Least squares needs no joint distribution of the mediators, so nothing is drawn apart.
        self.notes = of_moderators if self.request.is_linear else of_ties + of_moderators
        for second, (first, rho) in self.ties.items():
            if rho is not None:
                self.notes += note("hidden_cause", ends=(first, second), rho=rho)

    def narrowed(self, wanted: Wanted, request: Contrasts | None = None) -> "Asked":
        """Return the question of the totals or the margins alone, perhaps of other settings."""
        narrowed = copy.copy(self)
        narrowed.request = request or self.request
        narrowed.parts = Parts(self.between, narrowed.request, wanted)
        return narrowed

    def holding(self, held: Sequence[Name]) -> "Asked":
        """Return a narrowed question, asked of one regression that holds some variables."""
        holding = copy.copy(self)
        holding.between = Held(self.between, held)
        holding.parts = Parts(holding.between, self.request, self.parts.wanted)
        holding.ties = {}
        holding.notes = ()
        return holding

    def _check_moderators(self, latent: Sequence[Name]) -> Notes:
        """Refuse a moderator that least squares cannot see; note one that latent draws missed."""
        between = self.between
        moving = {between.source, *between.affected}
        products = [{source, moderator} for (source, _), moderator in between.dag.moderated]
        notes: Notes = ()
        for name in between.moderators:
            if any(name in product and product & moving for product in products):
                continue
            if self.request.is_linear:
                raise ModelError(
                    f"Least squares has only the products that the model writes, and none is of "
                    f"{name!r}. Add one, as in '{between.target} ~ {between.source}:{name}'."
                )
            if not {name, *moving}.isdisjoint(latent):
                notes += note("latent_unmoderated", name=name)
        return notes

    def effects(self, study: Study) -> Effects | Notes:
        """Return the effects in one sample, or why there are none."""
        reasons = [
            support.why_no_effect(self.between, self.request, comparison, study.cells)
            for comparison in self.request.comparisons
        ]
        if all(reasons):
            return reasons[0]
        too_small = support.small_clusters_held(
            self.between, self.request, study.cells, self._identifiers
        )
        if too_small:
            return too_small
        on_computed_cause = computed_cause(self.between, study.cells, self.computed)
        if on_computed_cause:
            return on_computed_cause
        try:
            with threads_for(len(study.cells)):
                return Effects(self.between, self.parts, self.ties, study, self.budget)
        except NoConvergenceError:
            return note("no_convergence")

    def naming(self, label: Label) -> Row:
        """Return the columns that name a row."""
        return {
            "source": self.between.source,
            "target": self.between.target,
            "scale": self.request.scale,
            "reference": label.comparison.reference,
            "source_level": label.comparison.level,
            "target_level": label.answer.name,
            "effect": label.kind.effect,
            "via": label.kind.via,
            "at": label.comparison.at,
        }

    def checked(self, results: Sequence[Result], *samples: Effects) -> list[Result]:
        """Return the results with their notes, and without those that the samples cannot give."""
        checked = []
        for number, members in enumerate(self._members_of_each_comparison()):
            blocked: Notes = ()
            no_error: Notes = ()
            overlaps = []
            for effects in samples:
                for member in members:
                    arguments = (self.between, self.request, member, effects.cells)
                    blocked = blocked or support.why_no_effect(*arguments)
                    no_error = no_error or support.why_no_error(self.request, member, effects.cells)
                    overlaps.append(Overlap(*arguments))
            for row in self.parts.rows_of(number):
                if blocked:
                    checked.append(Result(notes=blocked))
                    continue
                result = Result(results[row].estimate, notes=no_error) if no_error else results[row]
                checked.append(self._checked_row(row, result, members, overlaps, samples))
        return checked

    def _members_of_each_comparison(self) -> list[list[Comparison]]:
        """Return what each comparison, and then each difference of two, is made from."""
        comparisons = self.request.comparisons
        members = [[comparison] for comparison in comparisons]
        for across in self.request.differences:
            members.append([comparisons[across.members[0]], comparisons[across.members[-1]]])
        return members

    def _checked_row(
        self,
        row: int,
        result: Result,
        members: Sequence[Comparison],
        overlaps: Sequence[Overlap],
        samples: Sequence[Effects],
    ) -> Result:
        label = self.parts.labels[row]
        for effects in samples:
            for member in members:
                why = self._why_no_row(label, member, effects.cells)
                if why:
                    return Result(notes=why)
        if self.parts.is_empty(row):
            is_ratio = self.request.scale in RATIOS
            return replace(NO_PATH, notes=note("no_path_ratio")) if is_ratio else NO_PATH
        if label.kind.effect == "raw":
            return result
        is_zero = result.std_error == 0 or abs(result.estimate) < _ROUNDING * result.std_error
        if label.kind.effect == "spurious" and is_zero:
            return replace(NO_PATH, notes=note("all_accounted"))
        if any(effects.is_unidentified[row] for effects in samples):
            return Result(notes=support.unidentified(self.between, label.kind.effect))
        doubts: Notes = ()
        for overlap in overlaps:
            why = overlap.why_none(label.kind.effect)
            if why:
                return Result(notes=why)
            doubts = doubts or overlap.doubts(label.kind.effect)
        return result.noted(doubts, self.notes)

    def _why_no_row(self, label: Label, member: Comparison, cells: Cells) -> Notes:
        why = support.why_no_answer(self.between, self.request, member, label.answer, cells)
        if not why and label.kind.effect in WITH_RAW:
            return support.why_no_raw(self.between, self.request, member, cells)
        return why
