"""Long tails, empty cells, lone clusters and gaps give a right number, or none and the reason."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pathcat
from pathcat.inference.testing import equality
from tests.helpers import one, quietly
from tests.note_kinds import has_note

ONE = "x -> m -> y; x -> y"


def coins(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng, pd.DataFrame(rng.integers(2, size=(n, 3)), columns=["x", "m", "y"])


@pytest.mark.parametrize("model", ["x -> y", ONE])
def test_the_total_of_a_long_tailed_outcome_is_its_difference_of_means(model):
    rng, data = coins(500)
    data["y"] = np.exp((0.3 + 1.2 * data.x) * rng.normal(size=500))
    row = one(pathcat.fit(model, data).mediation("x", "y", scale="mean"), effect="total")
    groups = data.groupby("x").y
    assert row.estimate == approx(groups.mean().diff().iloc[1])
    assert row.std_error == approx(np.hypot(*groups.sem()), rel=0.01)


def test_each_combination_of_ordered_moderators_has_its_own_crosstab():
    rng, data = coins(900)
    data["w"] = rng.integers(3, size=900)
    data["y"] = rng.random(900) < 0.3 + 0.4 * data.x * data.m * (data.w == 1)
    fit = pathcat.fit("y ~ x + w + m + x:w + x:m", data)
    table = fit.mediation("x", "y", moderator=["w", "m"], outcome=True)
    found = table[table.effect == "total"].set_index("at").estimate.to_dict()
    shares = data.groupby(["w", "m", "x"]).y.mean().unstack()
    for at, expected in (shares[1] - shares[0]).items():
        assert found[at] == approx(expected)


def test_an_ordered_moderator_has_no_effect_where_nobody_is_exposed():
    rng, data = coins(400)
    data["w"] = rng.integers(4, size=400)
    data.loc[data.w == 1, "x"] = 0
    with quietly():
        table = pathcat.fit("y ~ x + w + x:w", data).mediation("x", "y", moderator="w")
    totals = table[table.effect == "total"].set_index("at")
    assert has_note(totals.note[1], "no_variation_at")
    assert totals.estimate.isna().tolist() == [False, True, False, False, False]
    assert totals.joint_df["difference"] == 2


def test_a_level_of_a_moderator_in_one_cluster_has_no_test():
    _, data = coins(400)
    data = data.assign(town=np.arange(400) % 20).assign(w=lambda frame: frame.town > 0)
    fit = pathcat.fit("y ~ x + w + x:w", data, clusters="town")
    totals = fit.mediation("x", "y", moderator="w").query("effect == 'total'")
    assert totals.estimate.notna().all()
    assert totals.p_value.isna().tolist() == [True, False, True]
    assert has_note(totals.note.iloc[0], "one_cluster")


def test_values_in_a_gap_or_a_tail_are_not_compared_in_silence():
    rng, data = coins(300)
    data["x"] = 5 * data.x + rng.random(300)
    data.loc[0, "x"] = 9
    fit = pathcat.fit("x -> y", data)

    def total(*compare):
        return one(fit.mediation("x", "y", compare=compare, outcome=1), effect="total")

    assert np.isnan(total(2, 4).estimate)
    assert has_note(total(2, 4).note, "nobody_near")
    assert has_note(total(0.5, 8.9).note, "few_near")
    assert total(0.5, 5.5).note == ""


def test_a_mediator_that_parts_the_levels_leaves_only_the_total():
    rng, data = coins(400)
    data["m"] = data.x + rng.random(400)
    with quietly():
        table = pathcat.fit(ONE, data, adjust="model").mediation("x", "y").set_index("effect")
    assert table.estimate[["direct", "indirect"]].isna().all()
    assert has_note(table.note["direct"], "unidentified")
    assert table.estimate["total"] == approx(table.estimate["raw"])
    assert not has_note(table.note["total"], "extrapolated")


def test_few_people_with_one_event_leave_room_for_more():
    data = pd.DataFrame({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1], "n": [2400, 600, 16, 1]})
    table = pathcat.fit("x -> y", data, counts="n").mediation("x", "y", outcome=1)
    # One event in 17 is no rarity if the chance is 0.2 at both levels.
    assert stats.binom.cdf(1, 17, 0.2) > 0.1
    assert one(table, effect="total").conf_high > 0


def test_the_joint_test_of_unequal_groups_is_welchs():
    means = np.array([0.1, 0.5, -0.4, 1.2])
    variances = np.array([1.0, 2.0, 0.7, 3.0])
    sizes = np.array([120, 30, 12, 8])
    precisions = sizes / variances
    chi_square = precisions @ (means - np.average(means, weights=precisions)) ** 2
    found = equality._welch(chi_square, 3, 1 / precisions, sizes - 1)
    # From statsmodels 0.15.0: anova_generic(means, variances, sizes).
    assert [found.statistic, found.p_value] == approx([3.10634971, 0.04844304])


@pytest.mark.parametrize("impute", [None, 3])
def test_a_trend_is_the_weighted_slope_of_the_effects(impute):
    rng, data = coins(800)
    data["w"] = rng.choice([1, 2, 3, 6], size=800)
    data["y"] = (rng.random(800) < 0.3 + 0.07 * data.x * data.w).astype(float)
    data.loc[:5, "y"] = np.nan
    table = pathcat.fit("y ~ x + w + x:w", data, impute=impute).moderation()
    *_, difference = table.query("effect == 'total'").itertuples()
    levels = table.query("effect == 'total'").iloc[:-1]
    (slope, _), covariance = np.polyfit(
        [1, 2, 3, 6], levels.estimate, 1, w=1 / levels.std_error, cov="unscaled"
    )
    assert difference.trend == approx(slope, rel=0.01)
    assert difference.trend_std_error == approx(np.sqrt(covariance[0, 0]), rel=0.1)
    z = difference.trend / difference.trend_std_error
    assert difference.trend_p_value == approx(2 * stats.norm.sf(z), rel=0.3)


def test_no_indirect_effect_is_given_where_the_direct_one_is_unknown():
    # The three who break the tie of m to x give extreme answers, which seem to pin m's effect down.
    counts = {
        (0, 0): [17, 41, 43, 36, 21],
        (0, 1): [0, 0, 0, 0, 1],
        (1, 0): [2, 0, 0, 0, 0],
        (1, 1): [2, 9, 22, 40, 66],
    }
    rows = [(*causes, y, n) for causes, of_y in counts.items() for y, n in enumerate(of_y)]
    data = pd.DataFrame(rows, columns=["x", "m", "y", "n"])
    with quietly():
        fit = pathcat.fit(ONE, data, adjust="model", counts="n")
        table = fit.mediation("x", "y").set_index("effect")
    assert table.estimate[["via", "direct", "indirect"]].isna().all()
    assert table.p_value["total"] < 0.001


def test_a_larger_value_in_the_top_band_moves_the_effect_of_a_numeric_cause():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=1000), "y": np.exp(rng.normal(size=1000))})
    top = data.nlargest(20, "y").sort_values("x").index

    def total_with_a_bill_for(person):
        y = data.y.mask(data.index == person, data.y + 500)
        table = pathcat.fit("x -> y", data.assign(y=y)).mediation(
            "x", "y", compare=(-1, 1), scale="mean"
        )
        return one(table, effect="total").estimate

    # The bands are the same in both, so only the remainder can tell them apart.
    change = total_with_a_bill_for(top[-1]) - total_with_a_bill_for(top[0])
    by_least_squares = 2 * 500 * (data.x[top[-1]] - data.x[top[0]]) / data.x.var() / 999
    assert change == approx(by_least_squares)
