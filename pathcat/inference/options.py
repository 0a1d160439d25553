"""The options of inference: its way, confidence level, alternative and seed."""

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

MOST_RESAMPLES = 1_000_000  # A limit on time and memory, listed in docs/performance.md.
_NORMAL_DF = 1e12  # It stands for infinite degrees of freedom: t on so many is all but normal.
SMALLEST_P = float(np.finfo(float).tiny)  # The floor of a p-value, so that it has a logarithm.


@dataclass(frozen=True)
class Way:
    """A way of inference, with its traits. `ways.py` lists them.

    `single` gives one value its test and interval. It takes the `Measured` value, the options, and
    the value's bootstrap replicates or None.
    """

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
        """Return a fresh generator for a task, so that no number depends on what ran before."""
        return np.random.default_rng([self.seed, zlib.crc32(task.encode())])

    @cached_property
    def at_95(self) -> "InferenceOptions":
        """The same options at 95% confidence.

        Whatever a p-value rests on is worked out at this level, so that no p-value depends on the
        confidence that was asked for.
        """
        return replace(self, confidence=0.95)

    @property
    def n_tails(self) -> int:
        """Two for a two-sided test, and otherwise one."""
        return 2 if self.alternative == "two-sided" else 1

    @property
    def tail(self) -> float:
        """The chance that the truth lies beyond one limit of an interval."""
        return (1 - self.confidence) / self.n_tails

    def critical(self, df: Any = np.inf) -> Any:
        """Return the value that Student's t on `df` exceeds with the chance `tail`.

        With no `df` it is the normal value, such as 1.96. An array of `df` gives an array.
        """
        if np.ndim(df) > 0:
            return -special.stdtrit(np.minimum(df, _NORMAL_DF), self.tail)
        if df < np.inf:
            return float(-special.stdtrit(df, self.tail))
        return self._normal_critical

    @cached_property
    def _normal_critical(self) -> float:
        return float(-special.ndtri(self.tail))

    def p_value(self, statistic: Any, df: Any = np.inf) -> Floats:
        """Return the p-value of a t statistic on `df`, or with no `df` of a normal one.

        With F the distribution function and s the statistic, it is 2 F(-|s|) if two-sided, F(-s)
        for "greater" and F(s) for "less". It never underflows to zero. Arrays are broadcast.
        """
        if self.alternative == "two-sided":
            quantile = -np.abs(statistic)
        elif self.alternative == "greater":
            quantile = -statistic
        else:
            quantile = statistic
        if np.ndim(df) == 0 and df == np.inf:
            area = special.ndtr(quantile)
        else:
            area = special.stdtr(np.minimum(df, _NORMAL_DF), quantile)
        return np.maximum(area * self.n_tails, SMALLEST_P)


def check_share(name: str, value: Any, example: float) -> None:
    """Refuse an option, such as a confidence level, that is not strictly between 0 and 1."""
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
