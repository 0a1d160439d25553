import numpy as np
import pytest
from numpy.testing import assert_allclose

import pathcat
from pathcat.basics.arrays import bands
from pathcat.logits import predictors
from pathcat.logits.likelihoods import Cumulative, Multinomial
from pathcat.logits.newton import fit
from pathcat.logits.sample import LogitData
from tests.helpers import reference

R = reference("working_models")


def gss_sample(outcome):
    data = pathcat.datasets.gss_2018().drop(columns=["degree", "news", "views"]).dropna()
    terms = [data.age / 10, data.sex == "male", data.race == "other", data.race == "white"]
    codes = {
        "environment": data.environment.cat.codes,
        "party": data.party.map(R["multinom"]["levels"].index),
    }
    weight = 1 + np.arange(1, len(data) + 1) % 3 / 2
    return LogitData(np.array(terms, float), codes[outcome].to_numpy(int), weight, np.zeros(4))


def test_the_cumulative_logit_agrees_with_polr():
    fitted = fit(Cumulative, gss_sample("environment"))
    assert_allclose(fitted.model.coefficients, R["polr"]["coefficients"], atol=1e-6)
    assert_allclose(np.sqrt(np.diag(fitted.inverse)), R["polr"]["errors"], rtol=1e-3)
    assert -2 * fitted.model.log_likelihood == pytest.approx(R["polr"]["deviance"], abs=1e-6)


def test_the_multinomial_logit_agrees_with_multinom():
    fitted = fit(Multinomial, gss_sample("party"))
    assert_allclose(fitted.model.fitted.T[:4], R["multinom"]["chances"], atol=1e-6)
    assert -2 * fitted.model.log_likelihood == pytest.approx(R["multinom"]["deviance"], abs=1e-6)


@pytest.mark.parametrize("kind", [Cumulative, Multinomial])
def test_the_derivatives_agree_with_numerical_ones(kind):
    sample = gss_sample("party")
    best = fit(kind, sample).model.coefficients
    at = best + 0.02 * np.random.default_rng(0).normal(size=len(best))
    model, steps = kind(sample, at), 1e-6 * np.eye(len(at))
    pairs = [(kind(sample, at + step), kind(sample, at - step)) for step in steps]
    gradient = [(up.log_likelihood - down.log_likelihood) / 2e-6 for up, down in pairs]
    information = [(down.gradient() - up.gradient()) / 2e-6 for up, down in pairs]
    assert_allclose(model.gradient(), gradient, atol=1e-4)
    assert_allclose(model.information(), information, atol=1e-3)
    assert_allclose(model.scores(np.eye(len(at))) @ sample.weight, gradient, atol=1e-4)


def test_bands_are_of_equal_size_and_ignore_the_direction():
    codes, count = np.arange(150), np.ones(150)
    assert np.bincount(bands(codes, count, 25)).tolist() == [6] * 25
    count = np.random.default_rng(0).integers(1, 4, 150).astype(float)
    assert (bands(codes, count, 25) == 24 - bands(149 - codes, count, 25)).all()


@pytest.mark.parametrize(
    ("levels", "is_ordered", "terms"), [(5, True, 4), (7, True, 4), (70, True, 6), (9, False, 8)]
)
def test_a_control_has_the_stated_terms(levels, is_ordered, terms):
    found = predictors.control("z", np.arange(levels), np.ones(levels), is_ordered)
    assert np.linalg.matrix_rank(found.main) == len(found.main) == terms
    assert terms <= predictors.most_terms(levels, is_ordered)
