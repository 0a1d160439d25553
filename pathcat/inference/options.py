"""How inference is to be done."""

import numbers
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from pathcat.basics.arrays import Floats
from pathcat.errors import LimitError, PathcatError, check_choice, option
from pathcat.inference.result import Result
from pathcat.releases import CURRENT, Methods

MOST_RESAMPLES = 1_000_000
_NORMAL_DF = 1e12
SMALLEST_P = float(np.finfo(float).tiny)


@dataclass(frozen=True)
class Way:
    """A way of inference: how it tests a `single` value, and its traits. `ways.py` lists them."""

    name: str
    single: Callable[[Any, "InferenceOptions", Floats | None], Result]
    calibrates: bool = True  # It allows for bias and for sparse data.
    resamples: bool = False  # It reads errors and intervals off bootstrap replicates.
    permutes: bool = False  # It shuffles a simple random sample within layers.
    bounds: bool = False  # It bounds the variance of one count of pairs in one such sample.


@dataclass(frozen=True)
class InferenceOptions:
    """The way, the confidence level, and the seed of all that is random."""

    way: Way
    confidence: float = 0.95
    n_resamples: int = 2000
    seed: int = 0
    alternative: str = "two-sided"
    methods: Methods = CURRENT

    def __post_init__(self) -> None:
        check_choice("alternative", self.alternative, ("two-sided", "greater", "less"))
        check_share("confidence", self.confidence, 0.95)
        if not isinstance(self.n_resamples, numbers.Integral) or self.n_resamples < 2:
            raise PathcatError(
                f"{option('n_resamples')} must be a whole number of 2 or more, such as 2000, "
                f"not {self.n_resamples!r}."
            )
        if self.n_resamples > MOST_RESAMPLES:
            raise LimitError(
                f"{option('n_resamples')} can be at most {MOST_RESAMPLES:,}. Lower it."
            )

    def rng(self, task: str) -> np.random.Generator:
        """A fresh generator for a task, so that no number depends on what was asked before."""
        return np.random.default_rng([self.seed, zlib.crc32(task.encode())])

    @cached_property
    def usual(self) -> "InferenceOptions":
        """The same at 95%. Whatever a p-value rests on is worked out at this level."""
        return replace(self, confidence=0.95)

    @property
    def tail(self) -> float:
        """The chance that the truth lies beyond one limit of an interval."""
        return (1 - self.confidence) / (2 if self.alternative == "two-sided" else 1)

    def critical(self, df: Any = np.inf) -> Any:
        """How many standard errors an interval reaches, for one df or an array of them."""
        if np.ndim(df):
            return -special.stdtrit(np.minimum(df, _NORMAL_DF), self.tail)
        return float(-special.stdtrit(df, self.tail)) if df < np.inf else self._normal_critical

    @cached_property
    def _normal_critical(self) -> float:
        return float(-special.ndtri(self.tail))

    def p_value(self, statistic: Any, df: Any = np.inf) -> Floats:
        """The tail area of a t or normal statistic. It never underflows to zero."""
        lower = {"two-sided": -np.abs(statistic), "greater": -statistic, "less": statistic}
        at = lower[self.alternative]
        is_normal = np.ndim(df) == 0 and df == np.inf
        area = special.ndtr(at) if is_normal else special.stdtr(np.minimum(df, _NORMAL_DF), at)
        return np.maximum(area * (2 if self.alternative == "two-sided" else 1), SMALLEST_P)


def check_share(name: str, value: Any, example: float) -> None:
    """Refuse a level that does not lie between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise PathcatError(
            f"{option(name)} must lie between 0 and 1, such as {example}, not {value!r}."
        )


def as_seed(rng: Any) -> int:
    """Reduce a seed or a generator to one number that a result can keep."""
    if isinstance(rng, numbers.Integral) and int(rng) >= 0:
        return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**53))
    except (TypeError, ValueError):
        raise PathcatError(
            f"{option('rng')} must be a seed, a whole number of zero or more, not {rng!r}."
        ) from None
