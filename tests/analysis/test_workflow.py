import html

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import pathcat
from pathcat.tables.checks.omitted import holm
from tests.helpers import (
    MODEL,
    NOMINAL,
    PAIR_MEASURES,
    numerical_covariance,
    on_table,
    one,
    random_dag,
    simulate,
)
from tests.measures import definitions
from tests.note_kinds import has_note, rows_with_note

NO_DIRECT = MODEL.replace("plans ~ ses + ", "plans ~ ")
DESIGN = {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "clusters": "SDMVPSU"}


def test_each_group_is_fitted_as_if_alone(college):
    grouped = pathcat.fit(MODEL, college, ["gamma", "gk_tau"], by="sex")
    alone = pathcat.fit(MODEL, college[college.sex == "female"], ["gamma", "gk_tau"])
    for table in ("edges", "effects", "decompose", "homogeneity"):
        part = getattr(grouped, table)().query("group == 'female'").drop(columns="group")
        assert_frame_equal(part.reset_index(drop=True), getattr(alone, table)())


def test_a_level_or_all_variation_may_be_absent_from_a_group(college):
    girls = college.sex == "female"
    fewer = college[~girls | (college.ses != "low")]
    found = one(pathcat.fit("ses -> iq", fewer, "tau_c", by="sex").edges(), group="female")
    expected = pathcat.association(fewer[fewer.sex == "female"], "ses", "iq", measure="tau_c")
    assert found.estimate == expected.estimate
    fit = pathcat.fit(MODEL, college[~girls | (college.plans == "no")], by="sex")
    edge = one(fit.edges(), group="female", source="iq", target="plans")
    assert np.isnan(edge.estimate)
    assert has_note(edge.note, "constant_end", names="'plans'")
    assert fit.compare_groups().estimate.isna().equals(fit.compare_groups().target == "plans")
    assert has_note(str(fit), "constant_end")


@pytest.mark.parametrize("inference", ["wald", "auto", "bootstrap"])
def test_independent_groups_add_their_variances(college, inference):
    fit = pathcat.fit(MODEL, college, by="sex", inference=inference)
    effects = fit.effects().set_index(["group", "source", "target", "effect"]).sort_index()
    for row in fit.compare_groups().itertuples():
        boys, girls = (
            effects.loc[g, row.source, row.target, row.effect] for g in ("male", "female")
        )
        assert row.estimate == approx(boys.estimate - girls.estimate)
        error = np.hypot(boys.std_error, girls.std_error)
        assert row.std_error == approx(error, rel=0.05 if inference == "bootstrap" else 1e-9)
        assert row.p_value == approx(2 * stats.norm.sf(abs(row.estimate) / error), abs=0.06)


@pytest.mark.parametrize("inference", ["auto", "bootstrap"])
def test_groups_that_share_clusters_are_not_independent(inference):
    data = pathcat.datasets.nhanes_cholesterol()
    twins = pd.concat([data.assign(twin=0), data.assign(twin=1)])
    fit = pathcat.fit("agecat -> HI_CHOL", twins, by="twin", inference=inference, **DESIGN)
    assert fit.compare_groups().std_error.tolist() == approx([0, 0], abs=1e-9)
    assert fit.covariance().to_numpy() == approx(fit.edges().std_error[0] ** 2)


def test_pruning_recovers_a_chain_and_keeps_its_rows():
    data = simulate([("a", "b"), ("b", "c"), ("c", "d")], seed=2).astype(float)
    data.loc[:49, "a"] = np.nan
    fit = pathcat.fit("a -> b -> c -> d; a -> c + d; b -> d", data)
    pruned = fit.prune(0.01)
    assert list(pruned.graph.edges) == [("a", "b"), ("b", "c"), ("c", "d")]
    refit = pathcat.fit(pruned.graph, data).edges()
    assert_frame_equal(pruned.edges().drop(columns="note"), refit.drop(columns="note"))
    assert (pruned.n, pruned.n_dropped, len(fit.edges())) == (1950, 50, 6)
    assert pruned.dropped().p_value[0] == fit.edges().p_value.max()
    assert rows_with_note(pruned.edges(), "after_selection").all()
    assert "Dropped" in str(pruned)
    for keep in ([("a", "d")], ("a", "d"), "a -> d"):
        assert ("a", "d") in fit.prune(0.01, keep=keep).graph.edges
    with pytest.raises(pathcat.ModelError, match="no edge d -> a"):
        fit.prune(keep=[("d", "a")])


def test_an_edge_stays_if_any_measure_finds_it():
    cells = pathcat.from_table([[40, 10], [10, 40], [40, 10]])
    fits = [
        pathcat.fit("row -> column", cells, m, counts="count")
        for m in ("gamma", ["gamma", "gk_tau"])
    ]
    assert [len(fit.prune().graph.edges) for fit in fits] == [0, 1]


def test_a_model_pruned_to_nothing_still_reports(college, tmp_path):
    empty = pathcat.fit("sex -> iq", college).prune()
    assert empty.effects().empty
    assert empty.paths().empty
    assert empty.covariance().empty
    assert "0 edges" in str(empty)
    assert all(empty.save(tmp_path / f"x.{kind}").exists() for kind in ("svg", "html", "xlsx"))


@pytest.mark.parametrize("measure", ["somers_d", "auto"])
def test_a_model_pruned_to_nothing_names_its_measure(college, tmp_path, measure):
    empty = pathcat.fit("sex -> iq", college, measure).prune()
    page = html.unescape(empty.save(tmp_path / "x.html").read_text("utf-8"))
    assert "Edges were valued with Somers" in page


@pytest.mark.parametrize("impute", [None, 2])
@pytest.mark.parametrize("name", ["key", "result"])
def test_a_control_keeps_its_levels_in_the_layers_whatever_its_name(college, name, impute):
    data = college.assign(iq=college.iq.mask(np.arange(len(college)) % 50 == 0))
    options = {"impute": impute, "rng": 0} if impute else {}
    expected = pathcat.fit("plans ~ iq + sex", data, **options).layers("iq", "plans")
    fit = pathcat.fit(f"plans ~ iq + {name}", data.rename(columns={"sex": name}), **options)
    assert_frame_equal(fit.layers("iq", "plans"), expected.rename(columns={"sex": name}))


@pytest.mark.parametrize("seed", range(3))
def test_omitted_pairs_are_d_separated(seed):
    edges = random_dag(7, 8, seed)
    fit = pathcat.fit(edges, simulate(edges, levels=2))
    table, graph = fit.omitted(), fit.graph
    assert len(table) == len(graph) * (len(graph) - 1) / 2 - 8
    assert all(
        nx.is_d_separator(graph, r.source, r.target, set(r.given)) for r in table.itertuples()
    )
    claims = table[~rows_with_note(table, "free_roots")]
    row = fit.goodness_of_fit().iloc[0]
    assert (row.fisher_c, row.fisher_p_value) == approx(
        tuple(stats.combine_pvalues(claims.p_value))
    )


def test_holm():
    adjusted = holm(np.array([0.04, np.nan, 0.01, 0.03, 0.6]))
    assert adjusted == approx([0.09, np.nan, 0.04, 0.09, 0.6], nan_ok=True)


def test_deviance_matches_loglin(college, complete):
    """R's loglin gives 352.1046 on 24 degrees of freedom."""
    fit = pathcat.fit(NO_DIRECT, college)
    row = fit.goodness_of_fit().iloc[0]
    assert (row.deviance, row.df, row.note) == (approx(352.1046, abs=1e-4), 24, "")
    assert (row.aic, row.bic) == approx((row.deviance - 48, row.deviance - 24 * np.log(10318)))
    assert complete.goodness_of_fit().df.tolist() == [0, 0]
    assert has_note(pathcat.fit(NO_DIRECT, college[::60]).goodness_of_fit().note[0], "by_pearson")
    for report in (str(fit), fit._repr_html_()):
        assert all(text in report for text in ("352.1", "Omitted edges", "Homogeneity"))


def test_roots_are_free_and_covariates_are_held_constant(college):
    assert pathcat.fit("ses + iq -> plans", college).goodness_of_fit().df[0] == 0
    pooled = pathcat.fit(NO_DIRECT, college, covariates="sex").goodness_of_fit()
    apart = pathcat.fit(NO_DIRECT, college, by="sex").goodness_of_fit()
    assert (pooled.deviance[0], pooled.df[0]) == approx((apart.deviance.sum(), 48))


def test_checks_follow_a_design_or_say_why_not():
    data = pathcat.datasets.nhanes_cholesterol()
    fit = pathcat.fit("RIAGENDR -> agecat -> HI_CHOL", data, covariates="race", **DESIGN)
    row = fit.goodness_of_fit().iloc[0]
    assert np.isnan(row.deviance)
    assert has_note(row.note, "no_deviance_in_design")
    direct = pathcat.association(data, "RIAGENDR", "HI_CHOL", ["agecat", "race"], **DESIGN)
    assert row.fisher_p_value == approx(direct.p_value)
    domain = data.assign(race=data.race.where(data.race == 2))
    expected = pathcat.association(domain, "agecat", "HI_CHOL", "race", **DESIGN)
    layer = one(fit.layers("agecat", "HI_CHOL"), race=2)
    assert (layer.std_error, layer.conf_low) == approx((expected.std_error, expected.conf_low))


@pytest.mark.parametrize("measure", PAIR_MEASURES + NOMINAL)
@pytest.mark.parametrize("layer_weights", ["denominator", "size"])
def test_the_edge_is_the_weighted_mean_of_its_layers(college, measure, layer_weights):
    data = college.sample(150, random_state=0)
    fit = pathcat.fit(
        "ses + iq -> plans; encouragement -> plans",
        data,
        measure,
        layer_weights=layer_weights,
        n_resamples=50,
    )
    layers = fit.layers("iq", "plans")
    assert list(layers.columns[:5]) == ["measure", "ses", "encouragement", "n", "weight"]
    assert (layers.weight.sum(), layers.n.sum()) == approx((1, 150))
    assert (layers.weight * layers.estimate).sum() == approx(one(fit.edges(), source="iq").estimate)


@pytest.mark.parametrize("measure", ["gamma", "theil_u"])
def test_weighting_by_size_matches_its_definition(measure):
    def by_size(table):
        return np.average([definitions.value(t, measure) for t in table], weights=table.sum((1, 2)))

    counts = np.random.default_rng(0).integers(1, 50, (3, 2, 3))
    result = on_table(counts, measure, layer_weights="size")
    assert result.estimate == approx(by_size(counts))
    assert result.std_error**2 == approx(numerical_covariance(by_size, counts).item(), rel=1e-6)


@pytest.mark.parametrize("inference", ["auto", "wald", "bootstrap", "permutation"])
def test_opposite_layers_are_found(inference):
    def fitted(second):
        cells = pathcat.from_table([[[60, 20], [20, 60]], second], ["n", "x", "y"])
        return pathcat.fit("x -> y", cells, covariates="n", counts="count", inference=inference)

    opposite, alike = fitted([[20, 60], [60, 20]]), fitted([[30, 10], [10, 30]])
    assert opposite.homogeneity().p_value[0] < 0.001 < 0.9 < alike.homogeneity().p_value[0]
    assert has_note(str(opposite), "cancelling_layers")
    summary = str(alike)
    for kind in ("cancelling_layers", "opposed_effects", "opposed_parts"):
        assert not has_note(summary, kind)
    assert alike.layers("x", "y").n_level.tolist() == [0, 1]


def test_the_forest_plot_shows_each_layer_and_the_edge(complete):
    ax = complete.plot_layers("iq", "plans", measure="gamma")
    layers = complete.layers("iq", "plans").query("measure == 'gamma'")
    assert ax.collections[1].get_offsets()[:, 0].tolist() == approx(layers.estimate.tolist())
    assert ax.collections[3].get_offsets()[0, 0] == approx(0.435159410696)
    assert ax.get_yticklabels()[1].get_text() == "low, high"


def test_sensitivity_is_a_refit_on_merged_levels(college):
    table = pathcat.fit(MODEL, college).sensitivity("ses", "plans")
    assert table.variable.tolist() == ["ses"] * 3 + ["iq"] * 3
    merged = college.assign(iq=college.iq.cat.codes.replace(2, 1))
    expected, row = pathcat.fit(MODEL, merged).effects("ses", "plans"), table.iloc[4]
    assert row.merged == ("lower middle", "upper middle")
    assert [row.direct, row.indirect, row.total] == approx(expected.estimate.tolist())
    assert row.total_std_error == approx(expected.std_error.iloc[-1])
    assert row.total_change == approx(row.total - 0.250552, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.compare_groups(), "Fit with by="),
        (lambda fit: fit.layers("plans", "iq"), "no edge plans -> iq"),
        (lambda fit: fit.prune(5), "between 0 and 1"),
        (lambda fit: fit.sensitivity("iq", "iq"), "No path"),
    ],
)
def test_bad_requests_are_named(complete, call, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        call(complete)


def test_the_bootstrap_of_homogeneity_agrees_with_chi_square(college):
    auto, boot = (pathcat.fit(MODEL, college, "gamma", inference=i) for i in ("auto", "bootstrap"))
    expected = auto.homogeneity().p_value.tolist()
    assert boot.homogeneity().p_value.tolist() == approx(expected, abs=0.05, nan_ok=True)
