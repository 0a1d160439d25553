"""Find chains a -> m -> b for which the product of two edges misleads.

A product takes one number to sum up what passes through m. That fails if a moves people among
levels of m other than those that move b. The raw two-way tables show it: Somers' d through the
product of the tables is then far from the product of their d.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pathcat.adjustments.question import Question
from pathcat.analysis import PathModel
from pathcat.basics.arrays import Floats, Name
from pathcat.measures.modelled.twins import signs

# A chain is broken if its two values differ by more than all three of these. They are judgements.
_GAP_IN_ERRORS = 2.5  # Standard errors of the product, so that the gap is beyond chance.
_GAP_AS_SHARE = 0.5  # Of the larger of the two values.
_VISIBLE_GAP = 0.01  # A smaller one hardly shows in two decimals.
_MOST_LEVELS = 25  # A variable with more is not checked, as its table is thin. A judgement.
_TINY = 1e-12  # It stands for a divisor of zero, from an empty level or a constant source.


class _Profile(NamedTuple):
    """What an edge's two-way table says, level by level."""

    shifts: Floats  # The change in the target's chances as the source rises: (target levels,).
    mean_ranks: Floats  # The target's mean rank at each level of the source: (source levels,).
    somers_d: float  # To first order.
    strength: float  # |d|, or more if the shifts cancel in d.


def broken_chains(model: PathModel) -> Iterator[tuple[Name, Name, Name]]:
    """Yield each chain (a, m, b) whose product of edges misleads."""
    if not model.measure.signed or model.joint.no_errors:
        return
    results = dict(zip(model.edges, model.joint.results, strict=True))
    profiles = {edge: _profile(model, question) for edge, question in model.edges.items()}
    for (middle, end), second in profiles.items():
        if second is None:
            continue
        for start in model.dag.parents(middle):
            first = profiles[start, middle]
            if first is None:
                continue
            first_error = results[start, middle].std_error
            second_error = results[middle, end].std_error
            if _is_broken(first, second, first_error, second_error):
                yield start, middle, end


def _is_broken(first: _Profile, second: _Profile, first_error: float, second_error: float) -> bool:
    """Whether d through the two tables is far from the product d₁·d₂.

    Through the tables, it is the sum over the levels of m of the shift that a makes there, times
    the mean rank of b there. The product's error is √((d₁·se₂)² + (d₂·se₁)²) by the delta method,
    with each edge's strength in place of its d.
    """
    through_tables = float(first.shifts @ second.mean_ranks)
    product = first.somers_d * second.somers_d
    error = math.hypot(first.strength * second_error, second.strength * first_error)
    larger = max(abs(through_tables), abs(product))
    tolerance = max(_GAP_IN_ERRORS * error, _GAP_AS_SHARE * larger, _VISIBLE_GAP)
    return abs(through_tables - product) > tolerance


def _profile(model: PathModel, question: Question) -> _Profile | None:
    """Describe an edge's table with its layers merged, if its measure counts pairs.

    Let J be the table as proportions, (source levels, target levels), with the margins p and q. Let
    A and B hold sign(i - j) for the two variables. A level's rank, r = B q, is the share of people
    below it less the share above it. Then

        shifts     = 2 (A p)ᵀ J / (1 - Σ p²)
        mean_ranks = J r / p
        somers_d   = shifts · r

    Of two people who differ on the source, the shifts are the higher's chances less the lower's.
    """
    table = model.study.tabulate(question).table
    n_rows = len(table.source.scores)
    n_columns = len(table.target.scores)
    if max(n_rows, n_columns) > _MOST_LEVELS or not question.measure.counts_pairs:
        return None
    flat_index = table.source.codes * np.intp(n_columns) + table.target.codes
    weights = np.bincount(flat_index, table.weight, n_rows * n_columns)
    joint = weights.reshape(n_rows, n_columns) / weights.sum()

    source_margin = joint.sum(axis=1)
    source_ranks = signs(n_rows) @ source_margin
    target_ranks = signs(n_columns) @ joint.sum(axis=0)
    chance_untied = max(1 - source_margin @ source_margin, _TINY)
    shifts = source_ranks @ joint * 2 / chance_untied
    mean_ranks = joint @ target_ranks / np.maximum(source_margin, _TINY)
    somers_d = float(shifts @ target_ranks)
    # Half of Σ |shifts| is the share of people who move. The strength is at least half of that.
    strength = max(abs(somers_d), float(np.abs(shifts).sum()) / 4)
    return _Profile(shifts, mean_ranks, somers_d, strength)
