"""Joint fits of awkward models and data."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pathcat
from pathcat.errors import DataError, LimitError, ModelError
from tests.note_kinds import rows_with_note, warns_of
from tests.structure.joint_data import REFERENCE, people

MODEL = "N =~ N1 + N2 + N3 + N4; N ~ age; m ~ N + x"
ITEMS = ["N1", "N2", "N3", "N4"]
ROBUST = ("mlr", "fiml", "wlsmv")
LABELS = ["never", "rarely", "sometimes", "often", "mostly", "always"]

slow = pytest.mark.slow
pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")


def free_of_units(fit):
    """The standardised arrows with their errors, and the test."""
    table = fit.parameters()
    arrows = table[table.op.isin(["=~", "~"])].sort_values(["op", "lhs", "rhs"])
    test = fit.goodness_of_fit().iloc[0]
    return [*arrows.standardized, *arrows.standardized_std_error, test.chi_square, test.df]


def assert_alike(first, second):
    assert free_of_units(first) == approx(free_of_units(second), rel=1e-4, abs=1e-5)


def fit(model=MODEL, data=None, estimator="mlr", **options):
    return pathcat.fit(model, people() if data is None else data, estimator=estimator, **options)


@slow
@pytest.mark.parametrize("estimator", ["ml", *ROBUST])
def test_units_and_origins_change_nothing(estimator):
    data = people()
    changed = data.assign(N1=data.N1 * 1e4, N3=data.N3 / 1e4, m=data.m / 1e4, x=data.x + 1e4)
    assert_alike(fit(data=changed, estimator=estimator), fit(estimator=estimator))


@slow
def test_a_huge_mean_is_taken_off_or_refused_by_name():
    far = people().assign(x=people().x + 1e9)
    assert_alike(fit(data=far), fit())
    with pytest.raises(DataError, match="'x' are too far from zero"):
        fit(data=far, estimator="fiml")


@slow
def test_a_constraint_holds_in_any_units():
    model = "m ~ a*x + z; y ~ b*m + c*x; c == a*b"
    changed = people().assign(x=people().x * 1e4, y=people().y / 1e4)
    assert_alike(fit(model, changed), fit(model))


@slow
@pytest.mark.parametrize(("left", "value"), [("a*b", 0.2), ("a/b", 2), ("3*a", 0)])
def test_a_constraint_needs_no_start(left, value):
    found = fit(f"m ~ a*x; y ~ b*m; left := {left}; {left} == {value}")
    assert found.defined().estimate.item() == approx(value)
    assert found.goodness_of_fit().df.item() == 2


@pytest.mark.parametrize(
    ("model", "at_fault"),
    [
        ("N =~ N1 + N2", "'N =~ N2', 'N1 ~~ N1', 'N2 ~~ N2', 'N ~~ N'"),
        ("m ~ x; y ~ m + x; m ~~ y", "'y ~ x', 'y ~ m', 'm ~~ y'"),
        ("N =~ N1 + N2 + N3; N ~ 1", "'N1 ~ 1', 'N2 ~ 1', 'N3 ~ 1', 'N ~ 1'"),
        (
            "N =~ N1 + N2 + N3; C =~ C1 + C2; N ~~ 0*C",
            "'C =~ C2', 'C1 ~~ C1', 'C2 ~~ C2', 'C ~~ C'",
        ),
    ],
)
def test_a_model_that_is_not_identified_is_refused_with_its_parameters(model, at_fault):
    with pytest.raises(ModelError, match=f"the values of {at_fault} apart"):
        fit(model)


@slow
@pytest.mark.parametrize("estimator", ROBUST)
@pytest.mark.parametrize("marker", ["O4", "z", "E4"])  # Weak, unrelated and reversed.
def test_the_marker_does_not_change_the_test(marker, estimator):
    first = fit(f"N =~ {marker} + N1 + N2 + N3", estimator=estimator).goodness_of_fit()
    last = fit(f"N =~ N1 + N2 + N3 + {marker}", estimator=estimator).goodness_of_fit()
    assert first.chi_square.item() == approx(last.chi_square.item(), rel=1e-3, abs=1e-3)


def test_a_negative_variance_is_said_on_every_row():
    with warns_of("negative_variance"):
        found = fit("N =~ N1 + N2; y ~ N")
    assert rows_with_note(found.parameters(), "negative_variance").all()


@slow
def test_no_convergence_leaves_no_estimates():
    found = fit("N =~ N1 + N2 + N3 + N4; N ~ age; y ~ N + x", people().head(8))
    for table in (found.parameters(), found.edges(), found.goodness_of_fit()):
        assert rows_with_note(table, "joint_not_converged").all()
    assert found.edges().estimate.isna().all()


@slow
def test_an_empty_cell_is_noted():
    data = people().assign(top=(people().N1 > 5) * 1)
    table = fit("N =~ top + B1 + B2 + B3", data, "wlsmv").parameters()
    assert rows_with_note(table, "sparse_polychoric", pairs="'top ~~ B1'").all()
    loadings = table.iloc[
        1:4
    ]  # Against lavaan 0.6-14; docs/agreement.md has why the errors differ.
    assert list(loadings.estimate) == approx([1.201, 1.227, 0.842], abs=0.001)
    assert list(loadings.std_error) == approx([0.151, 0.162, 0.124], rel=0.05)


@slow
def test_a_robust_test_whose_usual_scaling_is_negative_has_another():
    found = fit("N =~ N1 + N2; C =~ C4 + C5; C ~ N").goodness_of_fit().iloc[0]
    # lavaan 0.6-14 has none under "MLR". This is its test="yuan.bentler", with
    # information="observed", observed.information="h1" and h1.information="unstructured".
    assert found.chi_square == approx(9.796618, rel=1e-4)


@slow
def test_a_pair_that_nobody_has_costs_a_degree_of_freedom():
    """The two halves of a split ballot are two groups that share every parameter."""
    data = people().dropna(subset=ITEMS)
    is_first = data.index < 200
    split = data.assign(N1=data.N1.mask(is_first), N4=data.N4.where(is_first))
    found = fit("N =~ N1 + N2 + N3 + N4", split, "fiml")
    assert found.goodness_of_fit().df.item() == 1

    table = found.parameters()
    loadings = table.estimate[table.op == "=~"].to_numpy()
    means = table.estimate[table.op == "~1"].to_numpy()[:4]
    *residuals, variance = table.estimate[table.op == "~~"]
    covariance = variance * np.outer(loadings, loadings) + np.diag(residuals)
    log_likelihood = sum(
        stats.multivariate_normal(means[has], covariance[has, has]).logpdf(half.iloc[:, has]).sum()
        for half, has in ((data[is_first][ITEMS], slice(1, 4)), (data[~is_first][ITEMS], slice(3)))
    )
    assert found.goodness_of_fit().aic.item() == approx(-2 * log_likelihood + 2 * 12)


@slow
@pytest.mark.parametrize("errors", ["normal", "skewed", "uneven"])
def test_wlsmv_warns_of_a_continuous_response_that_is_not_normal(errors):
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 500))
    noise = {"normal": noise, "skewed": rng.exponential(size=500), "uneven": noise * np.hypot(x, 1)}
    data = pd.DataFrame({"x": x, "y": x + noise[errors], "b": rng.integers(2, size=500)})
    table = fit("y + b ~ x", data, "wlsmv").parameters()
    is_noted = rows_with_note(table, "continuous_not_normal", names="'y'")
    assert (is_noted == (errors != "normal")).all()


def test_a_variance_that_has_no_error_gets_a_finite_weight():
    data = pd.DataFrame({"even": [0, 1] * 32, "y": people().m.head(64)})
    table = fit("even ~~ y", data, "wlsmv", ordered=[]).parameters().set_index(["lhs", "op", "rhs"])
    assert table.estimate["even", "~~", "even"] == approx(0.25)
    assert table.estimate["even", "~~", "y"] == approx(data.cov(ddof=0).iloc[0, 1], abs=1e-4)


@slow
@pytest.mark.parametrize("estimator", ROBUST)
def test_other_ways_of_saying_the_same_give_the_same(estimator):
    data = people()
    plain = fit(estimator=estimator)
    graph = nx.DiGraph([("age", "N"), ("N", "m"), ("x", "m")])
    assert_alike(fit(graph, estimator=estimator, latent={"N": ITEMS}), plain)

    as_text = {item: data[item].map(dict(enumerate(LABELS, 1))).fillna("refused") for item in ITEMS}
    labelled = data.assign(**as_text).drop(columns="N5")
    meanings = {"order": {"N": LABELS}, "missing": {"N": ["refused"]}}
    assert_alike(fit(MODEL, labelled, estimator, **meanings), plain)
    assert_alike(fit(graph, labelled, estimator, latent={"N": "N*"}, **meanings), plain)

    reversed_item = data.assign(N2=7 - data.N2)
    assert_alike(
        fit(graph, reversed_item, estimator, latent={"N": ["N1", "-N2", "N3", "N4"]}), plain
    )
    women = data[data.female == 1]
    assert_alike(fit(estimator=estimator, where={"female": 1}), fit(MODEL, women, estimator))


@slow
@pytest.mark.parametrize("estimator", ROBUST)
def test_a_nominal_covariate_is_its_indicators(estimator):
    region = people().index % 3
    data = people().assign(region=region, second=(region == 1) * 1, third=(region == 2) * 1)
    held = fit(MODEL, data, estimator, covariates="region", nominal="region").goodness_of_fit()
    written = fit(f"{MODEL}; N + m ~ second + third", data, estimator).goodness_of_fit()
    assert held.chi_square.item() == approx(written.chi_square.item(), rel=1e-5)


@slow
@pytest.mark.parametrize("estimator", ROBUST)
def test_a_stored_fit_with_a_pattern_is_refitted_without_its_rows(estimator):
    found = fit("age -> A", estimator=estimator, latent={"A": ["A*", "-A1"]})
    stored = pickle.loads(pickle.dumps(found))
    assert_alike(stored, found)
    assert_alike(stored.refit(measure="beta"), found)
    assert_alike(found.refit(estimator="ml").refit(estimator=estimator), found)


@slow
@pytest.mark.parametrize("estimator", ROBUST)
def test_a_pruned_edge_is_fixed_at_zero(estimator):
    pruned = fit("N =~ N1 + N2 + N3 + N4; N ~ age; y ~ N + x", estimator=estimator).prune()
    written = fit("N =~ N1 + N2 + N3 + N4; N ~ 0*age; y ~ 0*N + x", estimator=estimator)
    assert_alike(pruned, written)


@slow
def test_identical_imputations_give_the_complete_fit():
    complete = people().dropna(subset=ITEMS)
    assert_alike(fit(data=[complete] * 3), fit(data=complete))


@slow
@pytest.mark.parametrize(
    ("n_items", "estimator", "words"),
    [(120, "ml", "7,380 moments"), (100, "fiml", "patterns of missing answers")],
)
def test_a_model_past_the_limits_is_refused(n_items, estimator, words):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(5, size=(3_200, n_items))).add_prefix("i")
    if estimator == "fiml":
        data = data.mask(rng.random(data.shape) < 0.1)
    with pytest.raises(LimitError, match=words):
        fit("F =~ " + " + ".join(data), data, estimator)


@slow
def test_a_weak_marker_that_starts_on_the_wrong_side_of_zero_is_found():
    data = pd.read_csv(REFERENCE / "weak_marker.csv")  # Simulated.
    model = "; ".join(f"F{k} =~ " + " + ".join(data.filter(like=f"y{k}")) for k in range(3))
    table = fit(model, data, "wlsmv").parameters()
    assert table.estimate[table.rhs == "y13"].iloc[0] == approx(7.229, abs=0.01)  # lavaan 0.6-14
