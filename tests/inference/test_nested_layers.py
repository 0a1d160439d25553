"""Errors when the layers of the controls lie within clusters, or are strata."""

import pickle

import numpy as np
import pytest
from scipy import stats

import pathcat
from tests.calibration.nested_layers_study import BY_BLOCK, BY_CLUSTER, DESIGNS, people
from tests.note_kinds import has_note, rows_with_note, warns_of

pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")


def sample(n_clusters, size, design="clusters"):
    return people(np.random.default_rng(1), np.full(n_clusters, size), 0.2, design)


def edge(data, measure="somers_d", **design):
    return pathcat.fit("m -> y", data, measure, **design).edges().iloc[0]


def pairs_by_cluster(data):
    """Each cluster's weighted C - D, and its pairs that are untied on m, by brute force."""
    counts = []
    for _, cluster in data.groupby("id", observed=True):
        m, y, w = (cluster[name].to_numpy() for name in ("m", "y", "w"))
        on_m = np.sign(m[:, None] - m) * np.outer(w, w) / 2
        counts.append([(on_m * np.sign(y[:, None] - y)).sum(), np.abs(on_m).sum()])
    return np.array(counts).T


@pytest.mark.parametrize(("n_clusters", "size"), [(20, 12), (100, 2)])
def test_somers_d_has_the_error_of_a_ratio_of_cluster_totals(n_clusters, size):
    data = sample(n_clusters, size)
    net, untied = pairs_by_cluster(data)
    d = net.sum() / untied.sum()
    variance = n_clusters / (n_clusters - 1) * ((net - d * untied) ** 2).sum() / untied.sum() ** 2
    found = edge(data, weights="w", **BY_CLUSTER)
    assert (found.estimate, found.std_error) == pytest.approx((d, np.sqrt(variance)))


def test_replicate_weights_give_the_jackknife_of_clusters():
    data = sample(20, 12, "replicate weights")
    net, untied = pairs_by_cluster(data)
    changes = (net.sum() - net) / (untied.sum() - untied) - net.sum() / untied.sum()
    found = edge(data, **DESIGNS["replicate weights"])
    assert found.std_error == pytest.approx(np.sqrt(19 / 20 * changes @ changes))


def test_the_bootstrap_agrees_with_the_default_in_each_kind_of_measure():
    data = sample(40, 8)
    measures = ["somers_d", "gamma", "tau_a", "tau_b", "kendall", "kendall_beta", "slope"]
    default = pathcat.fit("m -> y", data, measures, **BY_CLUSTER)
    drawn = pathcat.fit(
        "m -> y", data, measures, inference="bootstrap", n_resamples=400, **BY_CLUSTER
    )
    expected = default.edges().std_error.to_numpy()
    assert drawn.edges().std_error.to_numpy() == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("measure", ["somers_d", "slope"])
def test_small_strata_that_are_held_constant_serve_as_clusters(measure):
    data = sample(100, 2)
    found = edge(data, measure, covariates="id", strata="id")
    assert found.std_error == pytest.approx(edge(data, measure, **BY_CLUSTER).std_error)
    assert has_note(found.note, "strata_as_clusters")


def test_strata_stay_where_they_hide_next_to_nothing():
    data = sample(10, 100)
    data["half"] = np.arange(len(data)) // 50  # The halves of a cluster differ only by chance.
    found = edge(data, covariates="id", strata="id", clusters="half")
    assert not has_note(found.note, "strata_as_clusters")


def test_a_trait_of_the_stratum_that_enters_a_line_leaves_the_strata_alone():
    data = sample(100, 2)
    data["rate"] = np.sqrt(data.id.astype(float))
    found = edge(data, "slope", covariates="rate", strata="id")
    assert not has_note(found.note, "strata_as_clusters")


@pytest.mark.parametrize("measure", ["somers_d", "slope"])
@pytest.mark.parametrize("design", ["layers of two clusters", "layers of five clusters"])
def test_blocks_of_a_few_clusters_serve_as_clusters(design, measure):
    data = sample(60, 8, design)
    options = {"covariates": ["pair", "sex"], "weights": "w"}
    found = edge(data, measure, clusters="id", strata="region", **options)
    expected = edge(data, measure, clusters="pair", **options)
    columns = ["estimate", "std_error", "conf_low", "p_value"]
    assert list(found[columns]) == pytest.approx(list(expected[columns]))
    assert has_note(found.note, "blocks_as_clusters", names="'pair'")


def test_blocks_outlast_a_few_who_moved_an_empty_cluster_and_a_pickle():
    data = sample(40, 8, "layers of two clusters")
    data.loc[[0, 50, 100], "pair"] = 19
    data["y"] = data.y.mask(data.id == 7)
    fit = pathcat.fit("m -> y", data, "slope", **BY_BLOCK)
    found = pickle.loads(pickle.dumps(fit)).edges().iloc[0]
    assert has_note(found.note, "blocks_as_clusters", size=20)


def test_clusters_stay_where_blocks_are_large_or_hide_next_to_nothing():
    data = sample(40, 50)
    assert edge(data, covariates="region", clusters="id").note == ""
    data["half"] = np.arange(len(data)) // 25  # The halves of a cluster differ only by chance.
    found = edge(data, "slope", covariates="id", clusters="half")
    assert not has_note(found.note, "blocks_as_clusters")


def test_a_cause_of_the_model_forms_no_blocks():
    data = sample(40, 8, "layers of two clusters").astype({"pair": int})
    edges = pathcat.fit("pair -> m -> y; pair -> y", data, "somers_d", clusters="id").edges()
    assert not rows_with_note(edges, "blocks_as_clusters").any()


@pytest.mark.parametrize("design", ["layers of two clusters", "layers are strata of two clusters"])
def test_tau_within_blocks_has_the_t_test_of_their_excess_counts(design):
    data = sample(40, 12, design)
    data[["m", "y"]] = data[["m", "y"]] > 2
    centred = data[["m", "y"]] - data.groupby("pair", observed=True)[["m", "y"]].transform("mean")
    excess = (centred.m * centred.y).groupby(data.pair, observed=True).sum()
    found = edge(data, "gk_tau", **DESIGNS[design])
    assert found.p_value == pytest.approx(stats.ttest_1samp(excess, 0).pvalue)


def test_epsilon_squared_within_clusters_is_not_taken_for_chance():
    data = sample(20, 50)
    found = edge(data, "epsilon_squared", **BY_CLUSTER)
    unclustered = edge(data, "epsilon_squared", covariates="id")
    assert found.debiased == pytest.approx(unclustered.debiased, abs=0.01)
    assert found.debiased > 0.04


def test_layers_within_clusters_are_compared_by_their_people_and_blocks_are_not():
    data = sample(20, 30)
    nested = pathcat.fit("m -> y", data, weights="w", **BY_CLUSTER).homogeneity()
    unclustered = pathcat.fit("m -> y", data, weights="w", covariates="id").homogeneity()
    assert nested.p_value[0] == pytest.approx(unclustered.p_value[0])
    blocked = pathcat.fit("m -> y", data, **BY_BLOCK).homogeneity()
    assert np.isnan(blocked.p_value[0])
    assert has_note(blocked.note[0], "layer_without_error")


def test_the_clusters_own_numbers_are_pointed_out_if_they_enter_a_line():
    data = sample(30, 6).astype({"id": int})
    assert has_note(edge(data, "slope", **BY_CLUSTER).note, "coded_covariate", names="'id'")
    data["size"] = data.id**2
    assert edge(data, "slope", covariates="size", clusters="id").note == ""


def test_no_working_model_is_advised_or_fitted_for_small_clusters():
    with warns_of("thin_layers", "only_within_clusters"):
        fit = pathcat.fit("x -> m -> y", sample(100, 2), "somers_d", **BY_CLUSTER)
    table = fit.mediation("x", "y")
    assert table.estimate.isna().all()
    assert rows_with_note(table, "small_clusters_held", name="'id'", size=2).all()
