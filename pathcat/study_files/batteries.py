"""Runs of items that share their answers, and hang together well enough to suggest a scale."""

import itertools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pathcat.basics.arrays import Floats, Ints
from pathcat.data.describing import Description
from pathcat.data.files.labelled import SMALLEST_BATTERY
from pathcat.data.meaning.spelling import locate
from pathcat.data.scale import MOST_ITEMS
from pathcat.data.tallying.inputs import columns_of

# These are judgements. They decide only what is suggested, and never a result.
_MOST_LEVELS = 11  # A rating from 0 to 10 is still an item.
_LEAST_LOADING = 0.4  # The root mean square of the loadings on the first principal component.
_LEAST_ALPHA = 0.5  # Low, since the user has yet to drop any weak item.
_MOST_ROWS = 2_000  # They give a correlation to about 0.02.
_LEAST_VARIANCE = 1e-9  # It stands in for zero as a divisor.

# What follows the stem in "trust_1", "t3r", "q5a", "Trust - police" or "Trust [police]".
_ITEM_SUFFIX = re.compile(r"[\W_]*(\d+r?|(?<=[\d_])[a-z])$|\s+-\s.*|\s*\[.*")


def suggested_scales(frame: pd.DataFrame, columns: Sequence[Description]) -> dict[str, list[str]]:
    """Return the items of each likely scale by its name. A minus marks a reversed item."""
    stride = 1 + len(frame) // _MOST_ROWS
    rows = pd.DataFrame(frame).iloc[::stride]
    taken = {str(column.name) for column in columns}
    scales = {}
    for items in _batteries(columns):
        ranks = pd.DataFrame([_level_ranks(rows, item) for item in items]).T
        signs = _signs_if_scale(ranks.corr().fillna(0).to_numpy())
        if signs is None:
            continue
        name = _stem(items[0]) or "scale"
        while name in taken:
            name += "_scale"
        taken.add(name)
        scales[name] = [
            f"-{item.name}" if sign < 0 else str(item.name)
            for item, sign in zip(items, signs, strict=True)
        ]
    return scales


def _signs_if_scale(correlations: Floats) -> Ints | None:
    """Return each item's sign, relative to the first item's, if the items form a scale.

    The signs s are those of the first principal component of the correlations R, (k, k).
    Cronbach's alpha of the standardised items is then k / (k - 1) · (1 - k / s'Rs).
    """
    n_items = len(correlations)
    eigenvalues, eigenvectors = np.linalg.eigh(correlations)
    component = eigenvectors[:, -1]
    signs = np.where(component * component[0] < 0, -1, 1)
    variance_of_sum = max(signs @ correlations @ signs, _LEAST_VARIANCE)
    alpha = n_items / (n_items - 1) * (1 - n_items / variance_of_sum)
    mean_squared_loading = eigenvalues[-1] / n_items
    if alpha >= _LEAST_ALPHA and mean_squared_loading >= _LEAST_LOADING**2:
        return signs
    return None


def _stem(column: Description) -> str:
    """Return a name without its item's own number, letter or words."""
    return _ITEM_SUFFIX.sub("", str(column.name))


def _batteries(columns: Sequence[Description]) -> list[list[Description]]:
    """Return the runs of items. One is cut where the stem changes, if that leaves any battery."""
    batteries = []
    for run in _runs_of_items(columns):
        by_stem = [list(items) for _, items in itertools.groupby(run, _stem)]
        parts = [items for items in by_stem if len(items) >= SMALLEST_BATTERY]
        if not parts:
            parts = [run]
        batteries += [items for items in parts if SMALLEST_BATTERY <= len(items) <= MOST_ITEMS]
    return batteries


def _runs_of_items(columns: Sequence[Description]) -> list[list[Description]]:
    """Group neighbouring items that have one set of answers."""
    runs: list[list[Description]] = []
    previous = None
    for column in columns:
        if not _could_be_item(column):
            previous = None
            continue
        if previous is not None and _share_answers(previous, column):
            runs[-1].append(column)
        else:
            runs.append([column])
        previous = column
    return runs


def _could_be_item(column: Description) -> bool:
    if column.variable is None:
        return False
    return column.variable.is_quantity and 1 < len(column.levels) <= _MOST_LEVELS


def _share_answers(first: Description, second: Description) -> bool:
    """Whether two items have the same answers, but for up to a quarter that either lacks."""
    n_answers = len({*first.levels, *second.levels})
    n_fewer = min(len(first.levels), len(second.levels))
    return n_answers - n_fewer <= n_fewer // 3


def _level_ranks(frame: pd.DataFrame, column: Description) -> Floats:
    """Return the place of each row's answer among the column's levels, or NaN if it has none."""
    answers = columns_of(frame, (column.name,))[column.name]
    codes, values = pd.factorize(answers)
    rank_of_value = locate(pd.Index(values.tolist()), column.levels, {})
    ranks = np.append(rank_of_value, -1)[codes]  # A blank has the code -1, and so gets the last.
    return np.where(ranks < 0, np.nan, ranks)
