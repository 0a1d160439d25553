"""A quick, seeded part of each simulation. The limits allow for its few samples."""

import numpy as np
import pytest

import pathcat
from tests.calibration import (
    checks_study,
    counterfactual_study,
    harness,
    imputation_study,
    inference_study,
    misfit_study,
    modelled_study,
    order_study,
    shares_study,
)
from tests.calibration.populations import SLOPES, population, survey_sample
from tests.helpers import quietly
from tests.note_kinds import has_note

SAMPLES = 100


@pytest.mark.parametrize("setting", [("skewed", 250, "null"), ("survey", 2000, "null")])
def test_a_null_edge_is_rarely_rejected(setting):
    result = harness.seeded(inference_study.simulate, SAMPLES, setting)
    edges = result.xs("edge", level="effect")
    assert edges.rejects.max() <= 11
    assert result.covers.min() >= 89
    assert edges.wald_rejects["gk_tau"] > 95


def test_a_strong_edge_is_found_and_covered():
    result = harness.seeded(inference_study.simulate, SAMPLES, ("balanced", 250, "strong"))
    assert result.rejects.drop("lambda", level="measure").min() >= 95  # Lambda's test is stricter.
    assert result.covers.min() >= 88


@pytest.mark.parametrize("case", ["8 layers, weights", "modelled", "number to nominal"])
def test_an_edge_between_a_nominal_variable_and_a_number_is_calibrated(case):
    figures = np.array(harness.seeded(order_study.simulate, 40, (case, 300)), float)
    (null, _, strong), covered = figures[::2], figures[1::2]
    assert null <= 15
    assert strong >= 85
    assert covered.min() >= 85


def test_the_model_checks_hold_their_size_and_find_a_fault():
    true = harness.seeded(checks_study.simulate, 60, ("balanced", 2000, "true"))
    faulty = harness.seeded(checks_study.simulate, 10, ("balanced", 2000, "faulty"))
    assert true.max() <= 14
    assert faulty.min() >= 80


def test_theil_u_is_covered_when_cells_rest_on_few_clusters():
    table, rng = population(SLOPES["strong"]), np.random.default_rng(0)
    whole = pathcat.from_table(table)
    truth = pathcat.association(whole, "a", "d", ["b", "c"], "theil_u", counts="count").estimate
    with quietly():
        found = [
            pathcat.association(data, "a", "d", ["b", "c"], "theil_u", **design)
            for data, design in (survey_sample(table, 250, rng) for _ in range(200))
        ]
    assert np.mean([one.conf_low <= truth <= one.conf_high for one in found]) >= 0.9
    assert np.mean([has_note(one.note, "thin_for_interval") for one in found]) >= 0.9


def test_modelled_controls_hold_their_size_where_controls_interact():
    result = harness.seeded(modelled_study.simulate, 50, ("clustered", 300, "one", "null"))
    assert result.xs("edge", level="effect").rejects.max() <= 14
    assert result.covers.min() >= 86
    signed = result.loc["edge", "somers_d"]
    assert abs(signed.estimate) < signed.spread / 2
    assert 0.75 < signed.std_error / signed.spread < 1.35


def test_shares_cover_and_a_null_path_is_rarely_rejected():
    result = harness.seeded(shares_study.simulate, 50, ("simple", 500, "is not moved"))
    assert result.rejects.xs("path", level="effect").max() <= 14
    assert result.covers[["somers_d", "level"]].min() >= 86


def test_imputing_removes_the_bias_of_dropping_rows():
    found = harness.seeded(imputation_study.simulate, 30, ("layers", "edge"))
    assert found["imputing"].bias.abs().max() < 0.5  # Each mean has an error of 0.18.
    assert found["dropping"].bias.mean() < found["imputing"].bias.mean() - 0.2
    assert found["imputing"].covers.min() >= 83


@pytest.mark.parametrize(
    "name", ["the same, zigzagging", "50 states as numbers", "30 such schools"]
)
def test_modelled_controls_hold_their_size_where_no_curve_fits(name):
    assert harness.seeded(misfit_study.simulate, 50, name).rejects <= 0.14


def test_counterfactual_effects_cover_and_a_null_part_is_rarely_rejected():
    setting = ("two correlated mediators", 300, "simple")
    found = harness.seeded(counterfactual_study.simulate, 30, setting)
    assert found.covers.min() >= 83
    assert found.bias.abs().max() < 0.6  # Each mean has an error of 0.18.
