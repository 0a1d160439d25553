"""What stays the same for every question put to the data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pathcat.adjustments.layers import Layers
from pathcat.adjustments.matched import Matched, refuse_auto
from pathcat.adjustments.modelled import Modelled, clash_with_models
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name
from pathcat.data.meaning.order_checks import no_order
from pathcat.data.request import DataRequest
from pathcat.errors import PathcatError, check_choice, option
from pathcat.inference.options import InferenceOptions, as_seed
from pathcat.inference.ways import WAYS
from pathcat.matching import Matching, as_matching
from pathcat.measures import Measure
from pathcat.notes import keep, note


@dataclass(frozen=True)
class MethodSettings:
    """How controls are held constant, in layers or otherwise, and how inference is done."""

    options: InferenceOptions
    layer_weights: str = "denominator"
    matching: Matching | None = None
    adjust: str = "layers"

    @classmethod
    def of(cls, arguments: Mapping[str, Any], controls: Sequence[Name] = ()) -> "MethodSettings":
        """The settings that an entry point's arguments make. A bare rule matches the `controls`."""
        given, way = arguments.get, WAYS[arguments["inference"]]
        seed, side = as_seed(given("rng")), given("alternative", "two-sided")
        options = InferenceOptions(
            way, arguments["confidence"], arguments["n_resamples"], seed, side
        )
        matching = as_matching(given("tolerance"), given("match"), controls)
        return cls(
            options, given("layer_weights", "denominator"), matching, given("adjust", "layers")
        )

    @property
    def matched(self) -> tuple[Name, ...]:
        """The controls that are matched rather than held constant."""
        return self.matching.columns if self.matching else ()

    @cached_property
    def adjustment(self) -> Layers:
        """The way of holding controls constant that these options make."""
        check_choice("adjust", self.adjust, ("layers", "model"))
        check_choice("layer_weights", self.layer_weights, ("denominator", "size"))
        by_size = self.layer_weights == "size"
        if self.adjust == "layers":
            return Matched(by_size, rule=self.matching) if self.matching else Layers(by_size)
        if self.matching or by_size:
            rule = f"{option('tolerance')} or {option('match')}"
            raise clash_with_models(rule if self.matching else option("layer_weights", "size"))
        return Modelled(version=self.options.methods)

    def holding(self, latent: Iterable[Name], measures: Sequence[Measure]) -> "MethodSettings":
        """The settings that can hold these variables constant, on which no two people agree."""
        names = [name for name in latent if name not in self.matched]
        needs_layers = any(one.takes_controls and not one.adjusts_linearly for one in measures)
        if not (names and needs_layers and self.adjust == "layers"):
            return self
        modelled = replace(self, adjust="model")
        try:
            modelled.adjustment.check(measures, self.options.way)
        except PathcatError as error:
            why = f"{names[0]!r} is latent, so it forms no layers and must be modelled or matched."
            raise PathcatError(f"{why} {error}") from None
        keep(note("latent_is_modelled", names=names))
        return modelled

    def check(
        self, request: DataRequest, measures: Iterable[Measure], questions: Sequence[Question] = ()
    ) -> None:
        """Refuse, before any row is read, options that do not go together."""
        measures = dict.fromkeys([*measures, *(question.measure for question in questions)])
        for question in (q for q in questions if not q.measure.is_auto):
            if nominal := [
                name
                for name in question.ranked[question.measure.has_units :]
                if name in request.nominal
            ]:
                raise no_order(question.measure.name, nominal[0])
        way = self.options.way
        self.adjustment.check(measures, way)
        method, default = option("inference", way.name), option("inference", "auto")
        if way.bounds and (request.draws or request.imputations is not None):
            raise PathcatError(f"{method} cannot be pooled over imputations. Use {default}.")
        if request.has_design and (way.permutes or way.bounds):
            raise PathcatError(
                f"{method} assumes a simple random sample, so it would ignore the survey design. "
                f"Use {default} or {option('inference', 'bootstrap')}."
            )
        if way.resamples and (request.replicates or request.lonely == "average"):
            other = option("replicates") if request.replicates else option("lonely", "average")
            raise PathcatError(f"{method} cannot be combined with {other}. Use {default}.")
        for measure in measures if way.bounds else ():
            refuse_auto(measure, method)
            if not measure.counts_pairs:
                raise PathcatError(
                    f"{method} bounds measures that count pairs, and {measure.name} does not. "
                    f"Use {default}."
                )
