"""Search every table of a fit for one estimate that is shown with two tests or two intervals."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd

import pathcat
from pathcat.tables.registry import TABLES, Pair

# The columns of an estimate, its p-value and its limits, wherever a table has them.
COLUMNS = [
    ("estimate", "p_value", "conf_low", "conf_high"),
    ("total", "total_p_value", "total_conf_low", "total_conf_high"),
    ("residual", "residual_p_value", "", ""),
    ("share", "", "share_low", "share_high"),
    ("indirect_share", "", "indirect_share_low", "indirect_share_high"),
]
LABELS = ["group", "measure", "name", "source", "target", "effect", "via", "path", "at", "scale"]
ROUND = (0, 0.5, 1)  # Different estimates can have these values.


class Shown(NamedTuple):
    """An estimate, turned to be positive, and where it stands."""

    estimate: float
    p_value: float
    low: float
    high: float
    table: str
    levels: str
    row: str


def people(n=300, seed=0):
    """Ordinal x, m, k and y; binary b, c and d; numeric u, v and z; and a design."""
    rng = np.random.default_rng(seed)
    e = rng.normal(size=(9, n))
    u = e[0]
    v = 0.4 * u + e[1]
    z = 0.3 * v + 0.15 * u + e[2]
    data = pd.DataFrame({"u": u, "v": v, "z": z, "age": rng.integers(18, 80, n)})
    for name, values in {"x": u, "m": v, "k": 0.3 * u + e[3], "y": z}.items():
        data[name] = np.searchsorted([-0.5, 0.6], values)
    for name, values in {"b": u, "c": v, "d": z, "sex": e[4], "g": e[5]}.items():
        data[name] = (values > 0.1).astype(int)
    data["region"] = np.array(["north", "east", "south"])[np.searchsorted([-0.5, 0.5], u + e[6])]
    data["w"] = np.exp(0.4 * e[7])
    data["id"] = np.arange(n) // 10
    data["gappy"] = data.m.where(e[8] < 1)
    return data


def tables_of(fit, source, target):
    """Yield every table that the fit can give, and those of a pair on every scale."""
    requests = [
        (name, {"source": source, "target": target} if TABLES[name].pair is Pair.REQUIRED else {})
        for name in fit.tables
    ]
    pair = {"source": source, "target": target}
    for scale in ("somers_d", "difference", "mean"):
        requests.append(("mediation", pair | {"scale": scale}))
        requests.append(("mediation", pair | {"scale": scale, "between_groups": True}))
    for name, arguments in requests:
        try:
            yield name, fit.table(name, **arguments)
        except pathcat.PathcatError:  # It does not apply to this fit.
            continue


def shown_in(name, table):
    for row in table.to_dict("records"):
        label = " ".join(str(row[column]) for column in LABELS if row.get(column))
        levels = f"{row.get('source_level')} {row.get('target_level')}"
        for columns in COLUMNS:
            estimate, p_value, low, high = (row.get(column, math.nan) for column in columns)
            if not math.isfinite(estimate) or round(abs(estimate), 9) in ROUND:
                continue
            if estimate < 0:
                estimate, low, high = -estimate, -high, -low
            yield Shown(estimate, p_value, low, high, f"{name}.{columns[0]}", levels, label)


def are_at_odds(first, second):
    """Whether a p-value or a limit that both have differs."""
    differences = np.subtract(first[1:4], second[1:4])
    return bool((np.abs(differences) > 1e-6).any())


def is_coincidence(first, second):
    """Differences of counts at other levels of one table can be equal by chance."""
    return first.table == second.table and first.levels != second.levels


def repeated_estimates(fit, source, target):
    """Return each two places that show one estimate."""
    shown = {row for table in tables_of(fit, source, target) for row in shown_in(*table)}
    runs = [[]]
    for row in sorted(shown):
        if runs[-1] and row.estimate - runs[-1][-1].estimate > 1e-9:
            runs.append([])
        runs[-1].append(row)
    pairs = [pair for run in runs for pair in itertools.combinations(run, 2)]
    return [pair for pair in pairs if not is_coincidence(*pair)]


def check_one_test_each(model, measure, options, pair):
    fit = pathcat.fit(model, people(), measure, **options)
    repeated = repeated_estimates(fit, *pair)
    assert len({place.table for places in repeated for place in places}) >= 4
    assert [places for places in repeated if are_at_odds(*places)] == []


def mediated(x, m, y):
    """A model with one mediator, which defines its effects again."""
    return f"""
        {m} ~ a1*{x}
        {y} ~ b1*{m} + c1*{x}
        ind := a1*b1
        tot := c1 + a1*b1
    """
