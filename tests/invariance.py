"""Compare all the tables of two fits, whose variables differ only in how they are coded."""

import re

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import pathcat

REGIONS = np.array(["east", "north", "south", "west"])
PARTIES = np.array(["blue", "green", "red"])
# The prefixes sort the levels in another order.
RENAMED = {"east": "b_east", "north": "d_north", "south": "a_south", "west": "c_west"}
RENAMED |= {"blue": "c_blue", "green": "a_green", "red": "b_red"}
CUTS = [-1.1, -0.35, 0.35, 1.1]
# Limits and p-values of products are simulated, and a reversed edge meets other draws.
SIMULATED = {"paths", "effects", "defined", "mediation", "compare_groups", "sensitivity", "layers"}
SIMULATED |= {"group_tests"}  # For two groups it has the p-values of `compare_groups`.
SIMULATION_ERROR = {
    "chi_square": 0.15,
    "holm_p_value": 0.04,
    "trend_p_value": 0.02,
    "p_value": 0.02,
    "conf_low": 0.006,
    "conf_high": 0.006,
}
OF_RANDOM_TABLES = {"p_value": 0.002}  # The test of a sparse table is simulated too.


def people(n, seed, long=()):
    """A region and a party with no order, and five-level x, m and y, unless they are `long`."""
    rng = np.random.default_rng(seed)
    region = rng.choice(4, n, p=[0.2, 0.4, 0.15, 0.25])
    x = 0.4 * (region == 1) + rng.normal(size=n)
    m = np.array([0, 0.8, -0.5, 0.2])[region] + 0.4 * x + rng.normal(size=n)
    party = (np.outer(m, [0, 0.6, -0.5]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
    y = np.array([0, 0.4, 0.9, 0])[region] + 0.5 * m + 0.5 * (party == 1) + rng.normal(size=n)
    data = pd.DataFrame({"region": REGIONS[region], "party": PARTIES[party]})
    for name, values in {"x": x, "m": m, "y": y}.items():
        data[name] = values if name in long else np.digitize(values, CUTS)
    data["sex"] = rng.integers(2, size=n)
    data["age"] = rng.integers(18, 80, size=n)
    data["town"] = rng.integers(40, size=n)
    data["w"] = np.exp(0.5 * rng.normal(size=n))
    return data


def coded_fits(model, data, measure="auto", **options):
    """Fit twice. The second time, m is reversed and the nominal levels stand in another order."""
    nominal = [name for name in ("region", "party") if name in model]
    rising = sorted(data.m.unique())
    recoded = data.assign(region=data.region.map(RENAMED), party=data.party.map(RENAMED))
    first = pathcat.fit(model, data, measure, nominal=nominal, order={"m": rising}, **options)
    second = pathcat.fit(
        model, recoded, measure, nominal=nominal, order={"m": rising[::-1]}, **options
    )
    for name in ("m", *nominal):
        assert _without_prefixes(list(first.levels[name])) != _without_prefixes(
            list(second.levels[name])
        )
    return first, second


OF_JOINT_MODELS = {"parameters", "modifications", "invariance"}  # These fits have none.
OF_GROUPS = {"compare_groups", "group_tests"}


def compare_tables(first, second, source):
    """Assert that each table says the same of both fits. Return those that both refuse."""
    arguments = dict.fromkeys(
        ["shares", "level_effects", "mediation", "margins", "gap"], (source, "y")
    )
    arguments |= dict.fromkeys(["layers", "sensitivity"], ("m", "y"))
    refused = set()
    for name in first.tables:
        before, after = (_table(fit, name, arguments.get(name, ())) for fit in (first, second))
        if before is None or after is None:
            assert before is after, name
            refused.add(name)
        elif name == "covariance":
            assert_allclose(after.abs(), before.abs(), rtol=1e-4, atol=1e-9)
        else:
            _compare(name, _in_standard_form(before), _in_standard_form(after))
    return refused - OF_JOINT_MODELS


def _without_prefixes(labels):
    return re.sub(r"\b[a-d]_", "", repr(labels))


def _table(fit, name, arguments):
    try:
        return fit.table(name, *arguments)
    except pathcat.PathcatError:
        return None


def _compare(name, before, after):
    assert after.index.tolist() == before.index.tolist(), name
    errors = SIMULATION_ERROR if name in SIMULATED else OF_RANDOM_TABLES
    for column in before:
        allowed = errors.get(column, 1e-6)
        message = f"{column} of {name}"
        assert_allclose(after[column], before[column], rtol=1e-4, atol=allowed, err_msg=message)


def _in_standard_form(table):
    """Sort the rows by their labels, and take the signs from those that have m as an end."""
    numbers = table.select_dtypes("float").copy()
    labels = table.drop(columns=[*numbers, "note", "text"], errors="ignore")
    is_turned = (labels.reindex(columns=["source", "target", "variable"]) == "m").any(axis=1)
    if "merged" in labels:  # Every row of `sensitivity` is about the edge from m.
        is_turned[:] = True
        labels["merged"] = labels.merged.map(sorted)
    if "weight" in numbers:  # So is every row of `layers`.
        is_turned[:] = True
    if "about" in labels:
        labels["about"] = labels.about.str.split("; ").map(sorted)
    if "joint_p_value" in numbers:  # Only the joint test takes in all of a moderator's levels.
        of_two_levels = [column for column in numbers if not column.startswith("joint_")]
        numbers.loc[table["at"] == "difference", of_two_levels] = np.nan

    numbers[is_turned] = numbers[is_turned].abs()
    for low in (column for column in numbers if column.endswith("_low")):
        limits = [low, low.removesuffix("low") + "high"]
        numbers.loc[is_turned, limits] = np.sort(numbers.loc[is_turned, limits], axis=1)
    numbers.index = [_without_prefixes(row) for row in labels.to_numpy().tolist()]
    return numbers.sort_index(kind="stable")
