"""Runs of items that share their answers, and hang together well enough to suggest a scale."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pathcat.data.describing import Description
from pathcat.data.files.labelled import SMALLEST_BATTERY
from pathcat.data.meaning.spelling import locate
from pathcat.data.scale import MOST_ITEMS
from pathcat.data.tallying.inputs import columns_of

_MOST_STEPS = 11
_LEAST_LOADING = 0.4  # On the first principal component, on average.
_LEAST_ALPHA = 0.5
_ROWS = 2_000


def suggested_scales(frame: pd.DataFrame, columns: Sequence[Description]) -> dict[str, list[str]]:
    """A name for each battery, and its items, with a minus on those that run against the first."""
    found: dict[str, list[str]] = {}
    sample, taken = (
        pd.DataFrame(frame).iloc[:: 1 + len(frame) // _ROWS],
        {str(one.name) for one in columns},
    )
    for items in _batteries(columns):
        related = pd.DataFrame([_ranks(sample, one) for one in items]).T.corr().fillna(0)
        variances, directions = np.linalg.eigh(related)
        signs, size = np.where(directions[:, -1] * directions[0, -1] < 0, -1, 1), len(items)
        alpha = size / (size - 1) * (1 - size / max(signs @ related.to_numpy() @ signs, 1e-9))
        if alpha >= _LEAST_ALPHA and variances[-1] / size >= _LEAST_LOADING**2:
            name = _stem(items[0]) or "scale"
            while name in taken:
                name += "_scale"
            taken.add(name)
            found[name] = [
                "-" * int(s < 0) + str(v.name) for v, s in zip(items, signs, strict=True)
            ]
    return found


def _stem(column: Description) -> str:
    """A name without its item's own number or letter."""
    return re.sub(r"[\W_]*(\d+r?|(?<=[\d_])[a-z])$|\s+-\s.*|\s*\[.*", "", str(column.name))


def _batteries(columns: Sequence[Description]) -> Iterator[list[Description]]:
    """Neighbours on one set of answers. A long run is cut where the stem of the names changes."""
    runs: list[list[Description]] = [[]]
    for column in columns:
        is_item = (
            column.variable
            and column.variable.is_quantity
            and 1 < len(column.levels) <= _MOST_STEPS
        )
        if not (is_item and runs[-1] and _are_alike(runs[-1][-1], column)):
            runs.append([])
        runs[-1] += [column] if is_item else []
    for run in runs:
        parts = [list(part) for _, part in itertools.groupby(run, _stem)]
        whole = [part for part in parts if len(part) >= SMALLEST_BATTERY] or [run]
        yield from (part for part in whole if SMALLEST_BATTERY <= len(part) <= MOST_ITEMS)


def _are_alike(first: Description, second: Description) -> bool:
    fewer, more = sorted(({*first.levels}, {*second.levels}), key=len)
    return fewer <= more and len(more) - len(fewer) <= len(fewer) // 3


def _ranks(frame: pd.DataFrame, column: Description) -> np.ndarray:
    codes, values = pd.factorize(columns_of(frame, (column.name,))[column.name])
    places = np.append(locate(pd.Index(values.tolist()), column.levels, {}), -1)[codes]
    return np.where(places < 0, np.nan, places)
