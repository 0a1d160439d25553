"""The terms that the data add to a working model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pathcat
from pathcat.logits.likelihoods import Cumulative, Multinomial
from pathcat.logits.newton import fit
from pathcat.logits.predictors import polynomials
from pathcat.logits.responses import best_ordered
from pathcat.logits.sample import LogitData
from pathcat.logits.terms import indicators
from pathcat.report.contents import Contents
from pathcat.report.prose.methods import methods_paragraph
from tests.calibration import harness, misfit_study, untidy
from tests.helpers import quietly
from tests.note_kinds import has_note


def sample(spread=1.0, n=800):
    rng = np.random.default_rng(0)
    terms = rng.integers(2, size=(2, n)).astype(float)
    outcome = misfit_study.cut(0.5 * terms[0] + spread ** terms[1] * rng.logistic(size=n) / 2)
    return LogitData(terms, outcome, rng.uniform(0.5, 1.5, n), np.full(2, 0.01))


@pytest.mark.parametrize("kind", [Cumulative, Multinomial])
def test_absorbed_levels_give_what_their_indicators_would(kind):
    rows = indicators(np.arange(9), np.arange(800) % 9)
    absorbed = replace(sample(), absorbed=rows, penalty=np.full(11, 0.05))
    written = replace(absorbed, absorbed=None, terms=np.vstack([rows.toarray(), absorbed.terms]))
    first, second = fit(kind, absorbed), fit(kind, written)
    assert_allclose(first.information, second.information, atol=1e-8)
    gradients = np.eye(len(first.ridge))
    assert_allclose(first.influence(gradients), second.influence(gradients), atol=1e-8)


def test_the_derivatives_of_a_model_with_shapes_agree_with_numerical_ones():
    shaped = replace(sample(), shapes=polynomials(sample().totals, 2))
    at = np.random.default_rng(0).normal(0, 0.3, 8)
    pairs = [[Multinomial(shaped, at + h * s) for s in (1, -1)] for h in 1e-6 * np.eye(8)]
    gradient = [(up.log_likelihood - down.log_likelihood) / 2e-6 for up, down in pairs]
    information = [(down.gradient() - up.gradient()) / 2e-6 for up, down in pairs]
    assert_allclose(Multinomial(shaped, at).information(), information, atol=1e-4)
    assert_allclose(Multinomial(shaped, at).scores(np.eye(8)) @ shaped.weight, gradient, atol=1e-4)


@pytest.mark.parametrize(("spread", "kind"), [(1, Cumulative), (2, Multinomial)])
def test_a_response_changes_its_spread_only_if_the_data_ask(spread, kind):
    assert type(best_ordered(fit(Cumulative, sample(spread))).model) is kind


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        ("the same, zigzagging", 15),
        ("the same, in exact ages", 15),
        ("50 states as numbers", 15),
        ("imputing a U-shaped age", 6),
        ("imputing a mediator whose spread changes", 12),
        ("imputing a covariate of schools", 10),
    ],
)
def test_no_edge_is_made_where_a_smooth_model_would_make_one(name, samples):
    found = harness.seeded(misfit_study.simulate, samples, name)
    assert abs(found.bias) < 3 * found.error / np.sqrt(samples)


@pytest.mark.parametrize("name", ["30 such schools", "level effects on a rare outcome, weighted"])
def test_errors_allow_for_few_units(name):
    assert harness.seeded(misfit_study.simulate, 100, name).rejects <= 0.09


def test_hundreds_of_fixed_effects_get_an_estimate():
    data, options, truth = misfit_study.VILLAGES(np.random.default_rng(0), slope=0.15)
    found = pathcat.association(data, "x", "y", **options)
    assert data.place.nunique() > 480
    assert abs(found.estimate - truth) < 3 * found.std_error < 0.12


def test_the_methods_say_which_terms_were_added():
    def methods(population):
        data, options, _ = population(np.random.default_rng(0))
        fitted = pathcat.fit("x -> y", data, covariates=options["given"], adjust="model")
        return methods_paragraph(Contents(fitted._analysis))

    assert "An indicator for each level of place was added" in methods(misfit_study.places)
    assert "was added" not in methods(misfit_study.u_shaped_age)


def test_levels_that_would_determine_the_source_are_withheld_with_a_note():
    data, options, _ = misfit_study.places(np.random.default_rng(0))
    found = pathcat.association(data.assign(x=data.place * 7 % 11 > 5), "x", "y", **options)
    assert has_note(found.note, "nearly_determined", name="'x'")


def test_an_unsigned_interval_holds_zero_if_its_test_does():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers([9000, 5, 5], size=(1525, 3)), columns=["z", "x", "y"])
    with quietly():
        found = pathcat.association(data, "x", "y", "z", "theil_u")
    assert found.p_value > 0.05
    assert not found.conf_low > 0


def test_a_diagram_shows_the_debiased_value_where_bias_is_much_of_it():
    data = pd.DataFrame(np.random.default_rng(0).integers(7, size=(50, 2)), columns=["x", "y"])
    fitted = pathcat.fit("x -> y", data, "gk_tau")
    ax, edge = fitted.draw(), fitted.edges().iloc[0]
    texts = " ".join(t.get_text() for t in (*ax.texts, *ax.figure.texts)).replace("\n", " ")
    assert f"{max(edge.debiased, 0):.2f}†" in texts
    assert "†: debiased" in texts


def test_arbitrary_codes_of_few_clusters_get_their_levels():
    setting = untidy.Untidy("gamma", "codes", "even", "own control and source", "none", "none", 600)
    rng = np.random.default_rng(0)
    with quietly():
        p_values = [untidy.null_tests(setting, rng)[0][1] for _ in range(30)]
    assert np.mean(np.less(p_values, 0.05)) <= 0.15  # On a curve it is 0.3 or more.
