"""Each measure straight from its definition, on a dense layer-by-source-by-target array."""

import itertools

import numpy as np
from scipy import stats


def pairs(layer):
    kinds = dict.fromkeys(["C", "D", "Ts", "Tt"], 0.0)
    for (i, j), (k, m) in itertools.combinations(np.ndindex(layer.shape), 2):
        kind = "Ts" if i == k else "Tt" if j == m else "C" if (i < k) == (j < m) else "D"
        kinds[kind] += layer[i, j] * layer[k, m]
    return list(kinds.values())


def errors(counts, measure):
    if not counts.sum():
        return 0.0
    if measure == "lambda":
        return counts.sum() - counts.max()
    shares = counts / counts.sum()
    return counts.sum() * (1 - shares @ shares if measure == "gk_tau" else stats.entropy(shares))


def squared_errors(counts, ranks):
    if not counts.sum():
        return 0.0
    return counts @ (ranks - counts @ ranks / counts.sum()) ** 2


def epsilon_squared(table):
    within = total = 0.0
    for layer in table[table.sum(axis=(1, 2)) > 0]:
        margin = layer.sum(axis=0)
        ranks = (margin.cumsum() - margin / 2) / margin.sum()
        total += squared_errors(margin, ranks)
        within += sum(squared_errors(row, ranks) for row in layer)
    return 1 - within / total


def value(table, measure):
    table = np.asarray(table, dtype=float).reshape(-1, *np.shape(table)[-2:])
    if measure == "epsilon_squared":
        return epsilon_squared(table)
    if measure in ("lambda", "gk_tau", "theil_u"):
        without = sum(errors(layer.sum(axis=0), measure) for layer in table)
        return 1 - sum(errors(row, measure) for layer in table for row in layer) / without
    if measure in ("cramers_v", "tschuprow", "phi", "contingency"):
        expected, (rows, columns) = stats.contingency.expected_freq(table[0]), table[0].shape
        squared = ((table[0] - expected) ** 2 / expected).sum() / table.sum()
        divisor = {
            "cramers_v": min(rows, columns) - 1,
            "tschuprow": np.sqrt((rows - 1) * (columns - 1)),
            "phi": 1,
            "contingency": 1 + squared,
        }
        return np.sqrt(squared / divisor[measure])
    C, D, Ts, Tt = np.transpose([pairs(layer) for layer in table])
    n, m = table.sum(axis=(1, 2)), min(table.shape[1:])
    denominator = {
        "gamma": C + D,
        "somers_d": C + D + Tt,
        "somers_symmetric": C + D + (Ts + Tt) / 2,
        "wilson_e": C + D + Ts + Tt,
        "tau_a": n * (n - 1) / 2,
        "tau_b": np.sqrt((C + D + Ts) * (C + D + Tt)),
        "tau_c": n**2 * (m - 1) / (2 * m),
    }
    return (C - D).sum() / denominator[measure].sum()
