"""The stretch of a scale that a label covers. Labels have an order if theirs do not overlap."""

import itertools
from collections.abc import Iterable, Sequence
from typing import TypeAlias

# A bound is a number and a nudge, so that "<12" comes before "12" and ">12" after it.
Bound: TypeAlias = tuple[float, int]
Span: TypeAlias = tuple[Bound, Bound]
Reading: TypeAlias = Sequence[Span | None]  # A span for each label that is understood.


def covering(steps: Iterable[float]) -> Span | None:
    """The span of a label that could stand on any of these steps, if there are some."""
    found = list(steps)
    return ((min(found), -1), (max(found), 1)) if found else None


def ranks_of(reading: Reading) -> tuple[int, ...] | None:
    """Rank the labels, if all are understood and none overlap; ranges may share an end."""
    spans = [span for span in reading if span is not None and span[0] <= span[1]]
    ordered = sorted(spans)
    if len(spans) < len(reading) or any(
        a == b or a[1] > b[0] for a, b in itertools.pairwise(ordered)
    ):
        return None
    places = {span: place for place, span in enumerate(ordered)}
    return tuple(places[span] for span in spans)
