"""A quick, seeded part of each simulation. The limits allow for its few samples."""

import pytest

from tests.calibration import checks_study, harness, inference_study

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
    assert result.rejects.min() >= 95
    assert result.covers.min() >= 88


def test_the_model_checks_hold_their_size_and_find_a_fault():
    true = harness.seeded(checks_study.simulate, 60, ("balanced", 2000, "true"))
    faulty = harness.seeded(checks_study.simulate, 10, ("balanced", 2000, "faulty"))
    assert true.max() <= 14
    assert faulty.min() >= 80
