"""What stays the same for every question put to the data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pathcat.adjustments.question import Question
from pathcat.basics.arrays import Name
from pathcat.data.meaning.order_checks import no_order
from pathcat.data.request import DataRequest
from pathcat.errors import PathcatError, check_choice, option
from pathcat.inference.options import InferenceOptions, as_seed
from pathcat.matching import Matching, as_matching
from pathcat.measures import Measure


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
        given = {
            "alternative": "two-sided",
            "layer_weights": "denominator",
            "adjust": "layers",
            **arguments,
        }
        options = InferenceOptions(
            given["inference"],
            given["confidence"],
            given["n_resamples"],
            as_seed(given["rng"]),
            given["alternative"],
        )
        matching = as_matching(given.get("tolerance"), given.get("match"), controls)
        return cls(options, given["layer_weights"], matching, given["adjust"])

    @property
    def matched(self) -> tuple[Name, ...]:
        """The controls that are matched rather than held constant."""
        return self.matching.columns if self.matching else ()

    def is_modelled(self, question: Question) -> bool:
        """Whether working models stand in for the question's layers, or combinations of sources."""
        measure = question.measure
        can_be = measure.counts_pairs or not measure.needs_order
        return self.adjust == "model" and can_be and bool(question.given or question.more_sources)

    def check(
        self, request: DataRequest, measures: Iterable[Measure], questions: Sequence[Question] = ()
    ) -> None:
        """Refuse, before any row is read, options that do not go together."""
        measures = dict.fromkeys([*measures, *(question.measure for question in questions)])
        for question in (q for q in questions if not q.measure.is_auto):
            if nominal := [name for name in question.ranked if name in request.nominal]:
                raise no_order(question.measure.name, nominal[0])
        check_choice("adjust", self.adjust, ("layers", "model"))
        check_choice("layer_weights", self.layer_weights, ("denominator", "size"))
        if self.adjust == "model":
            self._check_modelled(measures)
        method, default = option("inference", self.options.method), option("inference", "auto")
        if (
            request.impute or request.imputations is not None
        ) and self.options.method == "conservative":
            raise PathcatError(f"{method} cannot be pooled over imputations. Use {default}.")
        if request.has_design and self.options.method in ("permutation", "conservative"):
            raise PathcatError(
                f"{method} assumes a simple random sample, so it would ignore the survey design. "
                f"Use {default} or {option('inference', 'bootstrap')}."
            )
        if self.options.method == "bootstrap" and (
            request.replicates or request.lonely == "average"
        ):
            other = option("replicates") if request.replicates else option("lonely", "average")
            raise PathcatError(f"{method} cannot be combined with {other}. Use {default}.")
        if self.matching and self.options.method == "permutation":
            raise PathcatError(
                f"{method} shuffles within layers, and matching forms none. Use {default}."
            )
        for measure in measures:
            if measure.is_auto and (self.matching or self.options.method == "conservative"):
                other = f"{option('tolerance')} or a matching rule" if self.matching else method
                raise PathcatError(
                    f"{option('measure', 'auto')} may choose gk_tau, which cannot use {other}. "
                    f"Use somers_d, or {option('adjust', 'model')} for a continuous control."
                )
            if self.matching and (not measure.counts_pairs or not measure.takes_controls):
                raise PathcatError(
                    f"{measure.name} cannot use {option('tolerance')} or a matching rule, since "
                    f"{'it has no sign and ' * (not measure.signed)}it does not count matched "
                    "pairs. Use somers_d, gamma or tau_a, or cut the control into bands."
                )
            if self.options.method == "conservative" and not measure.counts_pairs:
                raise PathcatError(
                    f"{method} bounds measures that count pairs, and {measure.name} does not. "
                    f"Use {default}."
                )
            if self.layer_weights == "size" and measure.adjusts_linearly:
                raise PathcatError(
                    f"{measure.name} adjusts linearly and has no layers to weight. "
                    f"Leave out {option('layer_weights')}."
                )

    def _check_modelled(self, measures: Iterable[Measure]) -> None:
        modelled, method = option("adjust", "model"), self.options.method
        clashes = {
            f"{option('tolerance')} or {option('match')}": self.matching is not None,
            option("layer_weights", "size"): self.layer_weights == "size",
            option("inference", method): method in ("permutation", "conservative"),
        }
        for name in (name for name, is_given in clashes.items() if is_given):
            raise PathcatError(
                f"{modelled} cannot be combined with {name}: it forms no layers and compares no "
                "observed pairs. Leave out one of the two."
            )
        for measure in (m for m in measures if m.adjusts_linearly or not m.takes_controls):
            why = "takes no controls" if not measure.takes_controls else "adjusts linearly already"
            raise PathcatError(
                f"{modelled} cannot be combined with {measure.name}, which {why}. Leave it out, "
                "or use a measure such as somers_d or gk_tau."
            )
