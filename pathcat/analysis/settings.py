"""What stays the same for every question put to the data."""

from collections.abc import Iterable
from dataclasses import dataclass

from pathcat.arrays import Name
from pathcat.data.request import Request
from pathcat.errors import PathcatError, check_choice, option
from pathcat.inference.options import Options
from pathcat.matching import Matching
from pathcat.measures import Measure


@dataclass(frozen=True)
class Settings:
    """How layers are weighted, how controls are matched, and how inference is done."""

    options: Options
    layer_weights: str = "denominator"
    matching: Matching | None = None

    @property
    def matched(self) -> tuple[Name, ...]:
        """The controls that are matched rather than held constant."""
        return self.matching.columns if self.matching else ()

    def check(self, request: Request, measures: Iterable[Measure]) -> None:
        """Refuse, before any row is read, options that do not go together."""
        check_choice("layer_weights", self.layer_weights, ("denominator", "size"))
        method, default = option("inference", self.options.method), option("inference", "auto")
        if request.has_design and self.options.method in ("permutation", "conservative"):
            raise PathcatError(
                f"{method} assumes a simple random sample, so it would ignore the survey design. "
                f"Use {default} or {option('inference', 'bootstrap')}."
            )
        if self.matching and self.options.method == "permutation":
            raise PathcatError(
                f"{method} shuffles within layers, and matching forms none. Use {default}."
            )
        for measure in measures:
            if self.matching and (not measure.counts_pairs or measure.controls == "none"):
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
            if self.layer_weights == "size" and measure.controls == "adjusted":
                raise PathcatError(
                    f"{measure.name} adjusts linearly and has no layers to weight. "
                    f"Leave out {option('layer_weights')}."
                )
