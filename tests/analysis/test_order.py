"""An order is never thrown away, and no coding changes a conclusion."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pathcat
from tests import invariance
from tests.helpers import on_table, one, quietly
from tests.measures import definitions
from tests.note_kinds import has_note, warns_of

TRIANGLE = "m ~ a*region; y ~ b*m + c*region; total := a*b + c; square := a*b^2"
ONE_MODE = [[140, 40, 20], [120, 30, 50]]


@pytest.fixture(scope="module")
def arms():
    rng = np.random.default_rng(1)
    arm = rng.integers(3, size=300)
    y = np.array([0, 0.4, 0.9])[arm] + rng.normal(size=300)
    return pd.DataFrame({"arm": np.array(["b", "c", "a"])[arm], "y": y})


@pytest.fixture(scope="module")
def triangles():
    return invariance.coded_fits(TRIANGLE, invariance.people(300, seed=0, long=["y"]))


def kruskal_wallis(data):
    return stats.kruskal(*(values for _, values in data.groupby("arm").y))


def guessed(data, source="arm", target="y", **options):
    return pathcat.association(data, source, target, measure="auto", nominal="arm", **options)


@pytest.mark.parametrize("step", [1e-9, 0.1, 0.5])
def test_a_nominal_cause_of_a_number_gets_kruskal_and_wallis(arms, step):
    rounded = arms.assign(y=step * np.round(arms.y / step))
    expected = kruskal_wallis(rounded)
    found = guessed(rounded)
    assert found.measure == "epsilon_squared"
    assert found.estimate == approx(expected.statistic / 299)
    assert found.p_value == approx(expected.pvalue, rel=1e-6, abs=0)
    assert found.estimate == approx(guessed(arms).estimate, abs=0.01)


@pytest.mark.parametrize("step", [1e-9, 0.1, 0.5])
def test_a_number_that_causes_a_nominal_variable_is_banded_and_tested_by_ranks(arms, step):
    rounded = arms.assign(y=step * np.round(arms.y / step))
    found = guessed(rounded, "y", "arm")
    assert has_note(found.note, "end_in_bands", names="'y'")
    assert found.estimate == approx(guessed(arms, "y", "arm").estimate, abs=found.std_error / 2)
    assert found.p_value <= 2.001 * kruskal_wallis(rounded).pvalue


def test_a_few_ordered_answers_keep_tau_and_gain_the_test_of_ranks(arms):
    items = arms.assign(y=np.digitize(arms.y, invariance.CUTS))
    found = guessed(items)
    assert found.estimate == pathcat.association(items, "arm", "y", measure="gk_tau").estimate
    assert found.p_value <= 2.001 * kruskal_wallis(items).pvalue


@pytest.mark.parametrize("model", ["arm -> y", "y -> arm"])
def test_pruning_keeps_the_edge_and_so_does_a_pickle(arms, model):
    pruned = pathcat.fit(model, arms, "auto", nominal="arm").prune()
    assert len(pruned.edges()) == 1
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(pruned)).edges(), pruned.edges())


def test_tau_by_name_warns_of_a_long_end_and_still_finds_the_edge(arms):
    with warns_of("values_as_categories", "rank_or_band", name="'y'"):
        fit = pathcat.fit("arm -> y", arms.round(1), "gk_tau", nominal="arm", n_resamples=99)
    assert fit.edges().p_value[0] <= 2.001 * kruskal_wallis(arms.round(1)).pvalue


def test_a_fit_of_release_0_3_keeps_its_tau_but_finds_the_edge(arms):
    rounded = arms.round(1)
    state = pathcat.fit("arm -> y", rounded, "auto", nominal="arm", n_resamples=99).__getstate__()
    stored = object.__new__(pathcat.PathFit)
    stored.__setstate__(state | {"methods": 2})
    edge = one(stored.edges())
    assert edge.estimate == approx(definitions.value(pd.crosstab(rounded.arm, rounded.y), "gk_tau"))
    assert edge.p_value <= 2.001 * kruskal_wallis(rounded).pvalue
    assert has_note(edge.note, "values_as_categories", "fit_anew", name="'y'")


def test_no_table_changes_with_the_coding(triangles):
    with quietly():
        assert invariance.compare_tables(*triangles, "region") == invariance.OF_GROUPS


def test_a_sum_of_signed_and_unsigned_edges_is_withheld_with_its_cause(triangles):
    fit, _ = triangles
    withheld = [
        one(fit.effects("region", "y"), effect="indirect"),
        one(fit.effects("region", "y"), effect="total"),
        one(fit.paths("region", "y"), measure="mixed"),
        one(fit.defined(), name="total"),
    ]
    for row in withheld:
        assert row[["estimate", "p_value", "conf_low"]].isna().all()
        assert has_note(row.note, "mixed_signs")
    parts = one(fit.decompose("region", "y"))
    assert parts[["indirect", "total", "residual", "indirect_share"]].isna().all()
    assert has_note(parts.note, "mixed_signs")
    assert parts.direct > 0
    assert one(fit.defined(), name="square").estimate > 0  # No coding changes it.


@pytest.mark.parametrize("inference", ["auto", "permutation", "bootstrap"])
def test_a_lambda_of_zero_has_no_small_p(inference):
    found = on_table(ONE_MODE, "lambda", inference=inference, n_resamples=199)
    assert found.estimate == 0
    assert not found.p_value < 0.5
    is_lambda_permuted = inference == "permutation"
    assert has_note(found.note, "related_in_other_ways") != is_lambda_permuted


def test_a_clear_lambda_has_a_small_p():
    found = on_table([[60, 110, 30], [130, 40, 30]], "lambda")
    assert found.conf_low > 0
    assert found.p_value < 0.05


def test_pruning_and_the_model_checks_still_test_independence_under_lambda():
    cells = pathcat.from_table(np.stack([ONE_MODE, ONE_MODE]), ["z", "x", "y"])
    fit = pathcat.fit("x -> y; z -> y", cells, "lambda", counts="count")
    assert list(fit.prune().graph.edges) == [("x", "y")]
    with quietly():
        omitted = pathcat.fit("x -> z -> y", cells, "lambda", counts="count").omitted()
    assert omitted.p_value[0] < 0.001
    assert has_note(omitted.note[0], "not_lambdas_test")
