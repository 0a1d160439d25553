"""The stretch of a scale that a label covers. Labels have an order if theirs do not overlap."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias


class Bound(NamedTuple):
    """One end of a span. The nudge breaks ties, so that "<12" comes before "12" and ">12" after."""

    value: float
    nudge: int = 0


class Span(NamedTuple):
    """The lowest and the highest point of a scale that a label can mean."""

    low: Bound
    high: Bound


# One way to understand a column's labels: a span for each, or None if it is not understood.
Reading: TypeAlias = Sequence[Span | None]

BOTTOM = Bound(-math.inf)
TOP = Bound(math.inf)


def covering(steps: Iterable[float]) -> Span | None:
    """Return the span of a label that could stand on any of these steps, or None if none is given.

    The ends are nudged outward, so that two labels which share a step overlap.
    """
    steps = list(steps)
    if not steps:
        return None
    return Span(Bound(min(steps), -1), Bound(max(steps), 1))


def ranks_of(reading: Reading) -> tuple[int, ...] | None:
    """Rank the labels, if all are understood and none overlap; ranges may share an end."""
    spans = [span for span in reading if span is not None and span.low <= span.high]
    if len(spans) < len(reading):
        return None
    ordered = sorted(spans)
    for lower, upper in itertools.pairwise(ordered):
        if lower == upper or lower.high > upper.low:
            return None
    rank_of = {span: rank for rank, span in enumerate(ordered)}
    return tuple(rank_of[span] for span in spans)
