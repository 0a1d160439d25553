"""Signed measures that count pairs. Each returns its numerator and denominator by layer.

C and D count concordant and discordant pairs. Ts and Tt count pairs tied on the source only, and on
the target only. See "Measures that count pairs" in docs/formulas.md.
"""

import numpy as np

from pathcat.basics.arrays import divide
from pathcat.measures.estimate import Ratio
from pathcat.measures.modelled.twins import TwinCounts
from pathcat.measures.pairs.concordance import pair_counts
from pathcat.measures.table import Table


def gamma(table: Table) -> Ratio:
    """Goodman and Kruskal's gamma: (C - D) / (C + D)."""
    pairs = pair_counts(table)
    return Ratio(pairs.net, pairs.untied)


def somers_d(table: Table) -> Ratio:
    """Somers' d of the target on the source: (C - D) / (C + D + Tt)."""
    pairs = pair_counts(table)
    return Ratio(pairs.net, pairs.untied_on_source)


def somers_symmetric(table: Table) -> Ratio:
    """Somers' symmetric d: (C - D) / (C + D + (Ts + Tt) / 2)."""
    pairs = pair_counts(table)
    return Ratio(pairs.net, pairs.untied + (pairs.tied_source + pairs.tied_target) / 2)


def wilson_e(table: Table) -> Ratio:
    """Wilson's e: (C - D) / (C + D + Ts + Tt)."""
    pairs = pair_counts(table)
    return Ratio(pairs.net, pairs.untied + pairs.tied_source + pairs.tied_target)


def tau_a(table: Table) -> Ratio:
    """Kendall's tau-a, or Quade's matched correlation: (C - D) / all compared pairs."""
    pairs = pair_counts(table)
    return Ratio(pairs.net, pairs.compared)


def tau_b(table: Table) -> Ratio:
    """Kendall's tau-b: (C - D) / sqrt((C + D + Tt)(C + D + Ts))."""
    pairs = pair_counts(table)
    return Ratio(pairs.net, (pairs.untied_on_source * pairs.untied_on_target).sqrt())


def tau_c(table: Table) -> Ratio:
    """Stuart's tau-c: 2m(C - D) / (n²(m - 1)), with m the smaller number of occupied levels.

    The table must have one layer, since m is counted over all of it. The measure is declared with
    `takes_controls=False`, so controls and matching are refused before this is called.
    """
    m = occupied_levels(table).min(axis=0)
    return Ratio(pair_counts(table).net, table.sizes * table.sizes * divide(m - 1, 2 * m))


def untied_share(table: Table) -> Ratio:
    """The chance that two observations of one layer differ on the source: 1 - sum(p²)."""
    pairs = pair_counts(table)
    if isinstance(pairs, TwinCounts):
        # Modelled controls. A twin is an independent draw from the working models, so this is
        # sampling with replacement already: `compared` is n² / 2, and needs no self-pair.
        return Ratio(pairs.untied_on_source, pairs.compared)
    # Observed pairs are of distinct observations, n (n - 1) / 2 in a layer. But 1 - sum(p²) draws
    # with replacement, so each observation is also paired with itself, as half a pair.
    half_pair = table.observation_weight * pairs.partners.self_match / 2
    half_pair = np.broadcast_to(half_pair, table.weight.shape)
    with_itself = table.pair_estimate(table.weight * half_pair, half_pair)
    return Ratio(pairs.untied_on_source, pairs.compared + with_itself)


def occupied_levels(table: Table) -> np.ndarray:
    """Count the levels of the source, and of the target, that occur in a table with one layer.

    The result has the shape (2, ..., 1), with the source first.
    """
    n_rows = (table.rows.sum(table.weight) > 0).sum(axis=-1, keepdims=True)
    n_columns = (table.columns.sum(table.weight) > 0).sum(axis=-1, keepdims=True)
    return np.array([n_rows, n_columns], dtype=float)
