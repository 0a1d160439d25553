"""Errors when the layers of the controls lie within clusters, or are strata."""

import numpy as np
import pytest

import pathcat
from tests.calibration.nested_layers_study import BY_CLUSTER, DESIGNS, people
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
