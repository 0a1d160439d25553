import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pathcat
from tests.calibration.ordinary import MODEL as ORDINARY
from tests.calibration.ordinary import Population
from tests.helpers import (
    MODEL,
    PAIR_MEASURES,
    complete_dag,
    numerical_covariance,
    one,
    quietly,
    reference,
    simulate,
)
from tests.note_kinds import has_note, rows_with_note

WITH_SHARES = [*PAIR_MEASURES, "gk_tau", "theil_u"]
TRIANGLE = "x -> m -> y; x -> y"
# From ses to plans, by an independent prototype: direct, by iq, by encouragement, by both.
COLLEGE = {
    "somers_d": [0.115565, 0.038448, 0.103633, 0.017340],
    "gamma": [0.249143, 0.082888, 0.223418, 0.037383],
    "gk_tau": [0.071958, 0.022690, 0.059583, 0.010155],
    "theil_u": [0.057248, 0.018415, 0.048740, 0.008266],
}


def parts(table):
    return table[table.effect != "path"].set_index("effect").estimate


def triangle(n=1500, seed=0):
    return simulate([("x", "m"), ("m", "y"), ("x", "y")], n, seed)


@pytest.mark.parametrize("measure", COLLEGE)
def test_the_shares_of_the_college_plans(college, measure):
    table = pathcat.fit(MODEL, college, measure).shares("ses", "plans")
    paths = table[table.effect == "path"]
    assert_allclose(paths.estimate, COLLEGE[measure], atol=1e-6)
    assert paths.share.sum() == pytest.approx(1)
    assert ((paths.share_low < paths.share) & (paths.share < paths.share_high)).all()
    assert set(paths.note) == {""}
    if measure == "somers_d":
        assert_allclose(paths.std_error, [0.006473, 0.002165, 0.003517, 0.001014], atol=1e-6)


def test_the_level_effects_of_the_college_plans(complete):
    table = complete.level_effects("ses", "plans")
    rows = table.query("source_level == 'high' and target_level == 'yes' and effect == 'path'")
    assert_allclose(rows.estimate, [0.220182, 0.072838, 0.192674, 0.032840], atol=1e-6)
    assert len(table) == 3 * 2 * 7
    assert set(table.reference) == {"low"}


def test_a_nominal_cause_and_mediator_agree_with_lavaan_and_lm():
    data, theirs = pathcat.datasets.gss_2018(), reference("level_effects")
    fit = pathcat.fit("race -> party -> environment; race -> environment", data, "auto")
    table = fit.level_effects("race", "environment")
    rows = table.query(
        "source_level == 'black' and target_level == 'too little' and effect != 'path'"
    )
    assert set(table.reference) == {"white"}
    assert_allclose(rows.estimate, theirs["estimate"], atol=1e-6)
    assert_allclose(rows.std_error, theirs["std_error"], atol=1e-6)
    assert rows.estimate.iloc[0] == pytest.approx(theirs["lm_direct"], abs=1e-9)
    assert_allclose(
        parts(fit.shares("race", "environment"))[["indirect", "raw"]],
        [0.003012, 0.003958],
        atol=1e-6,
    )


def test_somers_d_is_split_through_a_nominal_mediator():
    data = pathcat.datasets.gss_2018()
    fit = pathcat.fit("degree -> party -> environment; degree -> environment", data, "auto")
    rows = fit.shares("degree", "environment").query("effect in ('direct', 'indirect')")
    assert set(rows.measure) == {"somers_d"}
    assert_allclose(rows.estimate, [0.064170, -0.005289], atol=1e-6)
    assert_allclose(rows.std_error, [0.015266, 0.004835], atol=1e-6)
    assert rows_with_note(rows, "opposed_parts").all()


@given(strategies.integers(0, 10**6), strategies.sampled_from(WITH_SHARES))
def test_the_parts_add_up_in_any_complete_dag(seed, measure):
    rng = np.random.default_rng(seed)
    size, roots = rng.integers(3, 6), rng.integers(1, 3)
    edges = [(a, b) for a, b in complete_dag(size) if int(b[1]) >= roots]
    data = simulate(edges, 300, seed, rng.integers(2, 5), (-0.7, 0.6))
    data["z"], data["w"] = (data.v0 + data.v2 + rng.integers(2, size=300)) % 3, rng.random(300)
    source, target = (f"v{at}" for at in sorted(rng.choice(size, 2, replace=False)))
    options = [{}, {"covariates": "z"}, {"weights": "w"}][seed % 3]
    with quietly():
        table = pathcat.fit(edges, data, measure, **options).shares(source, target)
    found, options = parts(table), {key: "w" for key in options if key == "weights"}
    raw = pathcat.association(data, source, target, (), measure, **options).estimate
    assert found.residual == 0
    assert found.raw == pytest.approx(raw, abs=1e-12)
    assert found.total + found.spurious + found.unanalysed == pytest.approx(raw, abs=1e-10)
    assert table.estimate[table.effect == "path"].sum() == pytest.approx(found.total, abs=1e-10)


@given(strategies.integers(0, 10**6), strategies.sampled_from(["gk_tau", "theil_u"]))
def test_the_order_of_nominal_levels_changes_nothing(seed, measure):
    edges, rng = complete_dag(4), np.random.default_rng(seed)
    data = simulate(edges, 400, seed, slopes=(-0.7, 0.6))
    shuffled = data.apply(lambda column: rng.permutation(3)[column])
    numbers = ["estimate", "std_error", "p_value", "conf_low", "share", "share_low"]
    with quietly():
        tables = [pathcat.fit(edges, rows, measure).shares("v1", "v3") for rows in (data, shuffled)]
    first, second = (table[numbers][:-1] for table in tables)
    assert_frame_equal(first, second, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("measure", ["somers_d", "tau_b", "gk_tau", "theil_u"])
def test_the_errors_agree_with_numerical_differentiation(measure):
    counts = np.random.default_rng(0).integers(5, 60, (2, 2, 2, 2))

    def table(counts):
        cells = pathcat.from_table(counts)
        return pathcat.fit("b ~ a; c ~ b; d ~ c + a", cells, measure, counts="count").shares(
            "b", "d"
        )

    spread = numerical_covariance(lambda counts: table(counts).estimate.to_numpy(), counts)
    assert parts(table(counts)).residual != 0
    assert_allclose(table(counts).std_error, np.sqrt(np.diag(spread)), atol=1e-7)


def test_covariates_are_causes_of_every_variable():
    data = simulate(complete_dag(5))
    held = pathcat.fit("v2 -> v3 -> v4; v2 -> v4", data, covariates=["v0", "v1"])
    drawn = pathcat.fit(complete_dag(5)[1:], data)
    for name in ("shares", "level_effects"):
        first, second = (
            getattr(fit, name)("v2", "v4").drop(columns="note") for fit in (held, drawn)
        )
        assert_frame_equal(first, second, atol=1e-9)


def test_a_cause_that_moves_people_between_like_levels_has_no_indirect_share():
    """Its product of taus is large all the same, and the note on that says where to look."""
    of_m = np.array([[0.6, 0.1, 0.3], [0.1, 0.6, 0.3]])
    of_y = np.array([[0.8, 0.2], [0.8, 0.2], [0.2, 0.8]])
    cells = pathcat.from_table((2000 * of_m[..., None] * of_y).round(), ["x", "m", "y"])
    fit = pathcat.fit(TRIANGLE, cells, "auto", nominal="m", counts="count")
    product = one(fit.effects("x", "y"), effect="indirect")
    assert product.p_value < 1e-50
    assert has_note(product.note, "only_edges_tested")
    assert "shares()" in product.note
    assert parts(fit.shares("x", "y")).indirect == 0
    assert fit.level_effects("x", "y").estimate.abs().max() == 0


def test_notes_name_shares_wherever_products_fail(complete):
    assert "shares()" in one(complete.decompose("ses", "plans"), measure="gamma").note
    assert "shares()" in one(complete.effects("ses", "plans"), measure="gamma", effect="total").note
    assert one(complete.decompose("ses", "plans"), measure="somers_d").note == ""


@pytest.mark.parametrize(
    "options",
    [{}, {"weights": "weight", "strata": "stratum", "clusters": "cluster"}],
    ids=["simple", "clustered"],
)
def test_the_bootstrap_agrees_with_the_influences(options):
    data = Population(0.3).sample(1500, np.random.default_rng(0), clustered=True)[0]
    plain, drawn = (
        pathcat.fit(TRIANGLE, data, by="sex", covariates="region", inference=method, **options)
        for method in ("auto", "bootstrap")
    )
    for name in ("shares", "level_effects"):
        first, second = (getattr(fit, name)("x", "y") for fit in (plain, drawn))
        assert_allclose(first.estimate, second.estimate)
        assert_allclose(first.std_error, second.std_error, rtol=0.1, atol=0.002)
    limits = [fit.shares("x", "y").share_low for fit in (plain, drawn)]
    assert_allclose(*limits, atol=0.04)


def test_counts_and_groups_change_nothing(college):
    boys = pathcat.fit(MODEL, college[college.sex == "male"]).shares("iq", "plans")
    fit = pathcat.fit(MODEL, college.value_counts().reset_index(), by="sex", counts="count")
    grouped = fit.shares("iq", "plans").query("group == 'male'").drop(columns="group")
    assert_frame_equal(grouped, boys)


def test_a_continuous_variable_is_banded_and_the_note_says_how():
    data = Population(0.3).sample(1500, np.random.default_rng(0))[0]
    fit = pathcat.fit(ORDINARY, data, "auto", adjust="model")
    table = fit.shares("age", "y")
    assert rows_with_note(table, "banded", name="'age'", bands=10).all()
    assert table.estimate.notna().all()
    levels = fit.level_effects("age", "x", reference=50)
    low, high = map(float, levels.reference[0].split(" to "))
    assert low <= 50 <= high
    assert levels.source_level.nunique() == 9


def test_a_rare_or_unused_level_spoils_only_its_own_rows():
    data = triangle().assign(g=np.arange(1500) % 2)
    data.loc[[0, 2], "x"] = 3
    fit = pathcat.fit(TRIANGLE, data, by="g")
    table = fit.level_effects("x", "y")
    assert (table.estimate.isna() == (table.source_level == 3)).all()
    notes = table[table.source_level == 3].groupby("group").note.first()
    assert has_note(notes[0], "rare_level", fewest=5)
    assert has_note(notes[1], "empty_level")
    assert fit.shares("x", "y").estimate.notna().all()


def test_a_collinear_level_spoils_only_its_own_rows():
    data = triangle()
    data.loc[:99, ["x", "m"]] = 3
    fit = pathcat.fit(TRIANGLE, data)
    table = fit.level_effects("x", "y")
    is_touched = (table.source_level == 3) & (table.effect != "total")
    assert (table.estimate.isna() == is_touched).all()
    levels = "3 of 'x' and 3 of 'm'"
    assert rows_with_note(table[is_touched], "collinear_levels", levels=levels).all()
    found = parts(fit.shares("x", "y"))
    assert found[["direct", "indirect"]].isna().all()
    assert found.total == pytest.approx(found.raw)


def test_a_total_near_zero_and_a_biased_share_are_noted():
    data = triangle(400).assign(y=np.random.default_rng(0).integers(3, size=400))
    table = pathcat.fit(TRIANGLE, data, ["somers_d", "gk_tau"]).shares("x", "y")
    direct = one(table, measure="somers_d", effect="direct")
    assert has_note(direct.note, "total_near_zero")
    assert np.isnan(direct.share_low)
    assert has_note(one(table, measure="gk_tau", effect="direct").note, "biased_share")


def test_past_the_limit_only_the_paths_are_left_out():
    edges = complete_dag(13)
    with quietly():
        fit = pathcat.fit(edges, simulate(edges, 600, levels=2, slopes=(0.2,)))
    for table in (fit.shares("v0", "v12"), fit.level_effects("v0", "v12")):
        assert "path" not in set(table.effect)
        assert has_note(table.note[0], "unlisted_paths", paths="2,048")
        assert table.estimate.notna().all()


def test_what_cannot_be_split_is_refused(college, complete):
    with pytest.raises(pathcat.PathcatError, match="lambda has no exact shares.*gk_tau"):
        pathcat.fit(MODEL, college, "lambda").shares("ses", "plans")
    both = pathcat.fit(MODEL, college, ["beta", "gamma"]).shares("ses", "plans")
    assert has_note(one(both, measure="beta", effect="total").note, "no_shares", measure="beta")
    with pytest.raises(pathcat.PathcatError, match="'low', 'lower middle', 'upper middle', 'high'"):
        complete.level_effects("ses", "plans", reference="top")
    with pytest.raises(pathcat.ModelError, match="source first"):
        complete.shares("plans", "ses")
    wide = pd.DataFrame(itertools.product(range(90), range(90)), columns=["x", "y"])
    with pytest.raises(pathcat.LimitError, match="Merge levels"):
        pathcat.fit("x -> y", wide, "auto", nominal=["x", "y"]).shares("x", "y")


def test_the_summary_and_reports_show_the_main_pair(college, complete, tmp_path):
    assert "Exact shares of ses -> plans, somers_d" in str(pathcat.fit(MODEL, college))
    assert "Exact shares of ses -> plans" in str(complete)
    assert "Change in the chances of plans" in complete.save(tmp_path / "a.html").read_text()
    stored = json.loads(complete.save(tmp_path / "a.json").read_text())
    assert stored["shares"][0]["estimate"] == pytest.approx(0.115565, abs=1e-6)


def test_the_charts_show_the_tables(college):
    fit = pathcat.fit(MODEL, college, by="sex")
    shares, panel = (
        fit.shares("iq", "plans").query("group == 'female'"),
        fit.plot_shares("iq", "plans")[1],
    )
    bars = {bar.get_gid(): bar.get_width() for bar in panel.patches}
    assert bars["part:spurious"] == one(shares, effect="spurious").estimate
    total = fit.level_effects("ses", "plans").query("group == 'male' and effect == 'total'")
    total = total[total.target_level == "yes"]
    lines, marks = fit.plot_level_effects("ses", "plans")[0].collections[:2]
    assert_allclose(marks.get_offsets()[:, 0], total.estimate)
    assert_allclose([segment[0, 0] for segment in lines.get_segments()], total.conf_low)


def test_a_mediator_whose_bands_leak_is_noted():
    x, first, second = np.random.default_rng(0).normal(size=(3, 20_000))
    data = pd.DataFrame({"x": x, "m": x + 0.4 * first, "y": x + 0.4 * (first + second)}).round(1)
    fit = pathcat.fit(TRIANGLE, data, adjust="model")
    table = fit.shares("x", "y")
    assert one(fit.edges(), source="x", target="y").p_value > 0.05
    assert has_note(one(table, effect="direct").note, "coarse_bands")
    assert not has_note(one(table, effect="total").note, "coarse_bands")
