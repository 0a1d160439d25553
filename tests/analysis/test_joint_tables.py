"""The tables of a joint fit agree with one another, and with least squares where they must."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pathcat
from tests.helpers import one
from tests.note_kinds import has_note

NUMBERS = ["estimate", "std_error", "p_value", "conf_low", "conf_high"]
ITEMS = "M =~ m1 + l*m2 + m3; Y =~ y1 + y2 + y3"
SCRIPT = f"{ITEMS}; M ~ a*x; Y ~ b*M + x; ab := a*b; square := l^2"


@pytest.fixture(scope="module")
def people():
    rng = np.random.default_rng(0)
    e = rng.normal(size=(10, 800))
    arm = rng.integers(3, size=800)
    x = (e[0] > 0) * 1
    m = 0.6 * x + 0.4 * (arm == 1) + e[1]
    y = 0.5 * m + 0.2 * x + e[2]
    data = pd.DataFrame({"x": x, "m": m, "y": y, "arm": np.array(list("abc"))[arm], "z": e[9]})
    for number in range(3):
        data[f"m{number + 1}"] = m + 0.8 * e[3 + number]
        data[f"y{number + 1}"] = y + 0.8 * e[6 + number]
    return data


@pytest.fixture(scope="module")
def fit(people):
    return pathcat.fit(SCRIPT, people, estimator="mlr")


def test_an_indirect_effect_has_one_test_in_every_table(fit):
    expected = one(fit.effects("x", "Y"), effect="indirect")[NUMBERS].tolist()
    rows = [
        one(fit.defined(), name="ab"),
        one(fit.parameters(), lhs="ab"),
        one(fit.mediation("x", "Y"), effect="indirect"),
        one(fit.paths(), path=("x", "M", "Y")),
    ]
    for row in rows:
        assert row[NUMBERS].tolist() == approx(expected)


def test_a_definition_may_use_a_loading(fit):
    loading = one(fit.parameters(), label="l")
    square = one(fit.defined(), name="square")
    assert square.estimate == approx(loading.estimate**2)
    assert square.std_error == approx(2 * loading.estimate * loading.std_error)


def test_beta_is_the_standardised_solution(fit):
    edge = one(fit.refit(measure="beta").edges(), source="M", target="Y")
    row = one(fit.parameters(), label="b")
    assert (edge.estimate, edge.std_error) == approx((row.standardized, row.standardized_std_error))


def test_the_paths_of_a_complete_model_make_up_the_raw_association(fit):
    table = fit.decompose()
    assert table.residual.tolist() == approx([0, 0, 0], abs=1e-9)
    assert has_note(one(fit.mediation("x", "Y"), effect="spurious").note, "all_accounted")


def test_a_residual_that_must_be_zero_is_exactly_so(fit):
    assert (fit.decompose().residual == 0).all()


def test_a_covariance_that_is_fixed_wrongly_shows_in_the_residual(people):
    # lavaan's default leaves a latent cause uncorrelated with an observed one.
    parts = pathcat.fit(f"{ITEMS}; Y ~ M + x", people, estimator="ml").decompose()
    (of_causes,) = parts[parts.target != "Y"].itertuples()
    assert of_causes.unanalysed == approx(0)
    assert of_causes.residual == approx(of_causes.raw)
    assert of_causes.residual_p_value < 0.001


def test_an_omitted_edge_leaves_a_residual(people, fit):
    restricted = pathcat.fit(f"{ITEMS}; M ~ x; Y ~ M", people, estimator="mlr")
    row = one(restricted.decompose("x", "Y"))
    assert row.raw == approx(one(fit.raw(), source="x", target="Y").estimate, abs=1e-5)
    assert row.residual == approx(row.raw - row.total)
    assert row.residual > row.residual_std_error > 0


def test_observed_variables_have_the_effects_of_least_squares(people):
    model = "m ~ arm + z; y ~ m + arm + z"
    apart = pathcat.fit(model, people, "slope", nominal="arm")
    joint = apart.refit(estimator="ml")
    for source in ("arm", "z"):
        found = joint.mediation(source, "y")
        expected = apart.mediation(source, "y")
        expected = expected[expected.effect.isin(found.effect)]
        assert found.estimate.tolist() == approx(expected.estimate.tolist(), abs=1e-5)
    assert joint.explained().estimate.iloc[-1] == approx(
        1 - one(joint.parameters(), lhs="y", op="~~").estimate / people.y.var(ddof=0), abs=1e-5
    )


def test_under_beta_an_effect_on_a_latent_variable_is_in_its_standard_deviations(people, fit):
    beta = fit.refit(measure="beta")
    total = one(beta.mediation("x", "Y"), effect="total")
    standardised = one(beta.effects("x", "Y"), effect="total").estimate
    assert total.estimate == approx(standardised / people.x.std(ddof=0))
    assert has_note(total.note, "in_standard_deviations")


def test_loadings_and_reliability_are_of_the_standardised_solution(fit):
    standardised = fit.parameters().query("op == '=~'")
    loadings = fit.loadings()
    assert loadings.loading.tolist() == approx(standardised.standardized.tolist())
    assert loadings.std_error.tolist() == approx(standardised.standardized_std_error.tolist())
    of_m = loadings.loading[:3]
    row = one(fit.reliability(), scale="M")
    assert row.ave == approx((of_m**2).mean())
    assert row.composite == approx(of_m.sum() ** 2 / (of_m.sum() ** 2 + (1 - of_m**2).sum()))


def test_a_growth_factor_has_no_reliability(people):
    growth = "i =~ 1*m1 + 1*m2 + 1*m3; s =~ 0*m1 + 1*m2 + 2*m3; s ~~ 0.1*s"
    table = pathcat.fit(growth, people, estimator="ml").reliability()
    assert table[["alpha", "ave", "composite"]].isna().all(axis=None)
    assert has_note(table.note[0], "no_own_item")


def test_groups_have_one_row_of_indices_and_their_own_parameters(people):
    data = people.assign(half=np.arange(800) % 2)
    script = f"{ITEMS}; Y ~ c(b1, b2)*M; gap := b1 - b2"
    fit = pathcat.fit(script, data, estimator="ml", by="half")
    assert len(fit.goodness_of_fit()) == 1
    assert len(fit.loadings()) == 12
    difference = one(fit.compare_groups(), effect="direct")
    assert one(fit.defined())[NUMBERS].tolist() == approx(difference[NUMBERS].tolist())


def test_a_pruned_edge_is_one_that_is_fixed_at_zero(people):
    pruned = pathcat.fit(f"{ITEMS}; Y ~ M + k*z; twice := 2*k", people, estimator="ml").prune()
    fixed = pathcat.fit(f"{ITEMS}; Y ~ M + 0*z", people, estimator="ml")
    assert list(pruned.graph.edges) == [("M", "Y")]
    assert one(pruned.goodness_of_fit()).chi_square == approx(
        one(fixed.goodness_of_fit()).chi_square
    )
    assert one(pruned.defined()).estimate == 0


@pytest.mark.parametrize("name", ["shares", "margins", "gap", "layers", "sensitivity"])
def test_a_table_with_no_meaning_is_refused_by_name(fit, name):
    with pytest.raises(pathcat.PathcatError, match=f"no table '{name}'"):
        fit.table(name, "x", "Y")


@pytest.mark.parametrize(
    "options",
    [
        {"measure": "somers_d"},
        {"adjust": "model"},
        {"inference": "bootstrap"},
        {"equal": "loadings"},
        {"ordered": ["m1"]},
    ],
)
def test_an_option_that_a_joint_fit_cannot_take_is_refused_by_name(people, options):
    with pytest.raises(pathcat.PathcatError, match=next(iter(options))):
        pathcat.fit(SCRIPT, people, estimator="ml", **options)


def test_a_script_with_a_constraint_is_fitted_jointly_unasked(people):
    fit = pathcat.fit("y ~ b*m1 + b*m2", people)
    assert fit.edges().estimate.nunique() == 1
    assert "fitted_jointly" in fit.cautions().kind.tolist()
    with pytest.raises(pathcat.PathcatError, match="joint fit"):
        pathcat.fit("y ~ b*m1 + b*m2", people, "gamma")


def test_a_fit_with_no_joint_model_has_no_parameters(people):
    with pytest.raises(pathcat.PathcatError, match="estimator="):
        pathcat.fit("x -> y", people, "slope").parameters()


def test_a_product_at_zero_is_refused_and_the_remedy_tests_it(people):
    with pytest.raises(pathcat.ModelError, match="b == 0"):
        pathcat.fit("y ~ x + z + 0*x:z", people, estimator="ml")
    fit = pathcat.fit("y ~ x + z + b*x:z; b == 0", people, estimator="ml")
    assert fit.goodness_of_fit().chi_square_df[0] == 1


def test_one_ordered_response_fits_exactly(people):
    fit = pathcat.fit("x ~ m + z", people, estimator="wlsmv")
    assert fit.goodness_of_fit().srmr[0] == 0
