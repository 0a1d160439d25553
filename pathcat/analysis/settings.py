"""What stays the same for every question put to the data."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import get_args

from pathcat.adjustments.layers import Layers
from pathcat.adjustments.matched import Matched, refuse_auto
from pathcat.adjustments.modelled import Modelled, clash_with_models
from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name
from pathcat.data.meaning.order_checks import nominal_order_error
from pathcat.data.request import DataRequest
from pathcat.errors import PathcatError, check_choice, measure_name, option
from pathcat.inference.options import InferenceOptions, as_seed
from pathcat.inference.ways import WAYS
from pathcat.matching import Matching, as_matching
from pathcat.measures import Measure
from pathcat.notes import keep, note
from pathcat.releases import CURRENT, Methods
from pathcat.request import Adjust, LayerWeights, Request


@dataclass(frozen=True)
class MethodSettings:
    """How controls are held constant, in layers or otherwise, and how inference is done."""

    options: InferenceOptions
    layer_weights: LayerWeights = "denominator"
    matching: Matching | None = None
    adjust: Adjust = "layers"

    @classmethod
    def of(
        cls, request: Request, controls: Sequence[Name] = (), methods: Methods = CURRENT
    ) -> "MethodSettings":
        """Return a request's settings. If `match=` is a plain function, it matches `controls`."""
        options = InferenceOptions(
            way=WAYS[request.inference],
            confidence=request.confidence,
            n_resamples=request.n_resamples,
            seed=as_seed(request.rng),
            alternative=request.alternative,
            methods=methods,
        )
        matching = as_matching(request.tolerance, request.match, controls)
        return cls(options, request.layer_weights, matching, request.adjust)

    @property
    def matched(self) -> tuple[Name, ...]:
        """The controls that are matched rather than held constant."""
        return self.matching.columns if self.matching else ()

    @cached_property
    def adjustment(self) -> Layers:
        """The way of holding controls constant that these options make."""
        check_choice("adjust", self.adjust, get_args(Adjust))
        check_choice("layer_weights", self.layer_weights, get_args(LayerWeights))
        by_size = self.layer_weights == "size"
        if self.adjust == "layers":
            return Matched(by_size, rule=self.matching) if self.matching else Layers(by_size)
        if self.matching:
            raise clash_with_models(f"{option('tolerance')} or {option('match')}")
        if by_size:
            raise clash_with_models(option("layer_weights", "size"))
        return Modelled(version=self.options.methods)

    def holding(self, latent: Iterable[Name], measures: Sequence[Measure]) -> "MethodSettings":
        """Switch to modelled controls, if a latent control would otherwise have to form layers.

        A latent variable is continuous, so nearly every layer would hold one person and no pair.
        """
        unmatched = [name for name in latent if name not in self.matched]
        needs_layers = any(
            measure.takes_controls and not measure.adjusts_linearly for measure in measures
        )
        if not (unmatched and needs_layers and self.adjust == "layers"):
            return self
        modelled = replace(self, adjust="model")
        try:
            modelled.adjustment.check(measures, self.options.way)
        except PathcatError as error:
            raise PathcatError(
                f"{unmatched[0]!r} is latent, so it forms no layers and must be modelled or "
                f"matched. {error}"
            ) from None
        keep(note("latent_is_modelled", names=unmatched))
        return modelled

    def check(
        self, request: DataRequest, measures: Iterable[Measure], questions: Sequence[Question] = ()
    ) -> None:
        """Refuse, before any row is read, options that do not go together."""
        for question in questions:
            _check_not_nominal(question, request.nominal)
        every_measure = dict.fromkeys([*measures, *(question.measure for question in questions)])
        self.adjustment.check(every_measure, self.options.way)
        self._check_inference(request, every_measure)

    def _check_inference(self, request: DataRequest, measures: Iterable[Measure]) -> None:
        way = self.options.way
        chosen = option("inference", way.name)
        default = option("inference", "auto")
        if way.bounds and (request.draws or request.imputations is not None):
            raise PathcatError(f"{chosen} cannot be pooled over imputations. Use {default}.")
        if request.has_design and (way.permutes or way.bounds):
            raise PathcatError(
                f"{chosen} assumes a simple random sample, so it would ignore the survey design. "
                f"Use {default} or {option('inference', 'bootstrap')}."
            )
        if way.resamples and (request.replicates or request.lonely == "average"):
            other = option("replicates") if request.replicates else option("lonely", "average")
            raise PathcatError(f"{chosen} cannot be combined with {other}. Use {default}.")
        if not way.bounds:
            return
        for measure in measures:
            refuse_auto(measure, chosen)
            if not measure.counts_pairs:
                raise PathcatError(
                    f"{chosen} bounds measures that count pairs, and {measure_name(measure.name)} "
                    f"does not. Use {default}."
                )


def _check_not_nominal(question: Question, nominal: Sequence[Name]) -> None:
    """Refuse a measure that would rank a variable which is declared to have no order."""
    if question.measure.is_auto:
        return
    ranked = question.ranked
    if question.measure.has_units:
        ranked = ranked[1:]  # A slope takes a nominal source as indicators.
    for name in ranked:
        if name in nominal:
            raise nominal_order_error(measure_name(question.measure.name), name)
