"""Textbook values are R's output for ten pairs, from a chapter on correlation and regression."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import pathcat
from tests.helpers import MODEL, complete_dag, on_table, one, reference, simulate
from tests.note_kinds import has_note

TEN = pd.DataFrame(
    {
        "x": [4.18, 4.70, 6.43, 5.04, 5.25, 6.27, 5.34, 4.21, 4.17, 4.67],
        "y": [1.73, 1.86, 3.61, 2.09, 2.00, 4.07, 2.56, 0.33, 1.49, 1.46],
    }
)
LINEAR = ["pearson", "spearman", "kendall", "somers_phi", "beta", "kendall_beta"]


def of(x, y, measure, **options):
    return pathcat.association(pd.DataFrame({"x": x, "y": y}), "x", "y", measure=measure, **options)


def test_textbook_correlations():
    r, rho, tau = (of(TEN.x, TEN.y, measure) for measure in LINEAR[:3])
    assert (r.estimate, r.conf_low, r.conf_high) == approx((0.9163524, 0.6777747, 0.9803541))
    assert (r.null_statistic, r.p_value) == approx((6.4736, 0.0001934), rel=3e-4)
    assert (rho.estimate, tau.estimate) == approx((0.8787879, 0.7333333))
    assert tau.p_value == approx(0.002213, abs=1e-6)
    assert of(range(6), range(6), "spearman").p_value == approx(2 / 720)
    assert of(range(6), range(6), "spearman", alternative="greater").p_value == approx(1 / 720)


def test_textbook_gamma_ties_and_posterior():
    grades = on_table(
        reference("raw_measures")["tables"]["grades"]["counts"], "gamma", inference="wald"
    )
    assert (grades.estimate, grades.conf_low, grades.conf_high) == approx(
        (0.6769596, 0.4685468, 0.8853724)
    )
    tied = of([1, 2, 2, 2, 3, 4, 5, 5, 6, 7], [11, 12, 13, 13, 14, 15, 16, 17, 18, 18], "gamma")
    pairs = tied.pairs
    assert (pairs.tied_source + pairs.tied_both, pairs.tied_target + pairs.tied_both) == (4, 2)
    assert (pairs.tied_both, tied.estimate) == (1, 1)
    posterior = pathcat.concordance_posterior(TEN, "x", "y")
    assert (posterior.alpha, posterior.beta) == (40, 7)
    assert (posterior.conf_low, posterior.conf_high) == approx(stats.beta(40, 7).interval(0.95))
    assert has_note(posterior.note, "narrow_posterior")
    with pytest.raises(pathcat.PathcatError, match="plain counts"):
        pathcat.concordance_posterior(TEN.assign(w=2.0), "x", "y", weights="w")


def test_textbook_regression():
    result = pathcat.regression(pd.concat([TEN, TEN[:1].assign(y=np.nan)]), "x", "y")
    table = result.coefficients
    assert table.estimate.tolist() == approx([-3.9615, 1.2100], abs=1e-4)
    assert table.std_error.tolist() == approx([0.9505, 0.1869], abs=1e-4)
    assert table.p_value.tolist() == approx([0.003133, 0.000193], abs=1e-6)
    assert table.standardised[1] == approx(0.9163524)
    figures = [result.r_squared, result.adjusted_r_squared, result.residual_std_error]
    assert figures == approx([0.8397, 0.8197, 0.4584], abs=1e-4)
    assert (result.f_statistic, result.f_p_value) == approx((41.91, 0.0001934), rel=3e-4)
    assert result.fitted.iloc[[0, -1]].tolist() == approx([1.0963, np.nan], abs=1e-4, nan_ok=True)
    assert (result.residuals**2).sum() == approx(1.6811761)
    assert "n = 10; 1 dropped" in str(result)


def test_regression_scores_levels_and_follows_a_design(college):
    result = pathcat.regression(college.astype(str), ["ses", "iq"], "plans")
    codes = college.apply(lambda column: column.cat.codes + 1.0)
    x = np.column_stack([np.ones(len(codes)), codes.ses, codes.iq])
    expected = np.linalg.lstsq(x, codes.plans)[0]
    assert [result.intercept, *result.slopes.values()] == approx(expected)
    assert result.fitted.to_numpy() == approx(x @ expected)
    scores = np.linalg.solve(x.T @ x, x.T * result.residuals.to_numpy())
    weighted = pathcat.regression(college.assign(w=3.0), ["ses", "iq"], "plans", weights="w")
    sandwich = np.sqrt((scores**2).sum(axis=1) * 10318 / 10317)
    assert weighted.coefficients.std_error.tolist() == approx(sandwich)


def test_spearman_with_ties_text_and_gaps():
    a, b = np.array(["low", "medium", "high"])[[[0, 0, 1, 1, 2, 2], [0, 1, 1, 2, 2, 2]]]
    assert of(a, b, "spearman").estimate == approx(0.839146, abs=1e-6)
    holed = of([1, 2, 2.5, 2, np.nan], [1, 3, 2.5, 4, np.nan], "spearman")
    assert (holed.estimate, holed.n, holed.n_dropped) == approx((0.316228, 4, 1), abs=1e-6)
    x, y = np.array([[1, 1, 2, 2, 3, 3], [1, 2, 2, 3, 1, 3]])
    assert [of(x[::s], y[::s], "spearman").estimate for s in (1, -1)] == approx([0.25, 0.25])


@pytest.mark.parametrize("side", ["two-sided", "less", "greater"])
def test_tests_match_scipy_and_enumeration(side):
    data = simulate([("x", "y")], n=80, levels=6, slopes=(0.1,))
    for measure, peer in zip(
        LINEAR, (stats.pearsonr, stats.spearmanr, stats.kendalltau), strict=False
    ):
        found, expected = (
            of(data.x, data.y, measure, alternative=side),
            peer(data.x, data.y, alternative=side),
        )
        assert (found.estimate, found.p_value) == approx((expected.statistic, expected.pvalue))
    y = [2, 0, 1, 5, 3, 6, 4]
    exact = of(range(7), y, "spearman", alternative=side, inference="permutation").p_value
    assert of(range(7), y, "spearman", alternative=side).p_value == approx(exact)


def test_a_partial_correlation_loses_a_degree_of_freedom_for_each_control():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=list("xyab"))
    data["g"] = np.resize(["p", "q", "r"], 20)
    found = pathcat.association(data, "x", "y", ["a", "b", "g"], "pearson")
    design = np.column_stack([data.a, data.b, pd.get_dummies(data.g)]).astype(float)
    residuals = data[["x", "y"]] - design @ np.linalg.lstsq(design, data[["x", "y"]])[0]
    r, df = residuals.corr().iloc[0, 1], 20 - 2 - 4
    assert found.estimate == approx(r)
    assert found.p_value == approx(2 * stats.t.sf(abs(r) * np.sqrt(df / (1 - r**2)), df))
    assert has_note(found.note, "held_in_layers", names="'g'")


@pytest.mark.parametrize("measure", LINEAR)
def test_influences_match_numerical_differentiation(measure):
    counts = np.random.default_rng(0).integers(5, 60, (3, 3, 2)).astype(float)
    slopes = (
        np.array(
            [
                on_table(counts + h, measure).estimate - on_table(counts - h, measure).estimate
                for h in 1e-4 * np.eye(18).reshape(18, 3, 3, 2)
            ]
        )
        / 2e-4
    )
    found = on_table(counts, measure)
    assert found.std_error == approx(np.sqrt(counts.ravel() @ slopes**2), rel=1e-6)
    assert on_table(counts, measure, inference="bootstrap").std_error == approx(
        found.std_error, rel=0.08
    )
    shuffled = on_table(counts, measure, inference="permutation")
    assert (shuffled.p_value < 0.05) == (found.p_value < 0.05)


@pytest.mark.parametrize("measure", LINEAR[:4])
def test_a_control_that_copies_the_target_gives_nan(measure):
    found = pathcat.association(TEN.assign(z=TEN.y), "x", "y", "z", measure)
    assert np.isnan(found.estimate)
    assert has_note(found.note, "no_pairs_given")


def test_beta_matches_lavaan(college):
    lavaan, fit = reference("classical_paths"), pathcat.fit(MODEL, college, "beta")
    for key in ("estimate", "std_error"):
        assert fit.edges()[key].tolist() == approx(
            [edge[key] for edge in lavaan["edges"]], abs=1e-7
        )
        for effect, expected in lavaan["ses_on_plans"].items():
            assert one(fit.effects("ses", "plans"), effect=effect)[key] == approx(
                expected[key], abs=1e-7
            )
    assert fit.explained().estimate.tolist() == approx(list(lavaan["r_squared"].values()), abs=1e-7)


def test_kendall_beta_on_college_plans(college):
    fit = pathcat.fit(MODEL, college, "kendall_beta")
    assert fit.edges().estimate[3:].tolist() == approx([0.148299, 0.183869, 0.430291], abs=1e-6)
    row = fit.decompose("ses", "plans").iloc[0]
    assert [row.raw, row.total, row.spurious] == approx([0.3589, 0.3589, 0], abs=5e-5)


@pytest.mark.parametrize(
    ("covariates", "roots"), list(itertools.product([(), "number", "text"], [1, 2]))
)
def test_complete_models_decompose_exactly(covariates, roots):
    edges = complete_dag(5)
    data = simulate(
        [("number", "v0"), ("number", "v3"), *edges], n=500, levels=4, slopes=(-0.4, 0.5)
    )
    data["text"] = data.number.map(dict(enumerate("wzxy")))
    fit = pathcat.fit(edges[roots - 1 :], data, ["beta", "kendall_beta"], covariates=covariates)
    table = fit.decompose()
    parts = table.total + table.spurious + table.unanalysed
    assert (table.raw - parts).abs().max() < 1e-10
    assert table.residual_std_error.max() == 0
    assert "Homogeneity" not in str(fit)


@pytest.mark.parametrize("measure", ["beta", "kendall_beta"])
def test_collinear_sources_are_named(college, measure):
    college["twin"] = college.iq.cat.codes * -2
    with pytest.raises(pathcat.DataError, match="^'iq', 'twin' are collinear"):
        pathcat.fit("ses + iq + twin -> plans", college, measure)
    with pytest.raises(pathcat.DataError, match="^'iq', 'twin' are collinear"):
        pathcat.regression(college, ["ses", "iq", "twin"], "plans")


def test_a_coded_covariate_is_a_number_unless_it_is_a_category():
    data = pd.DataFrame(np.random.default_rng(0).integers(3, size=(600, 3)), columns=list("xyz"))
    data[["x", "y"]] += 3 * (data[["z"]].to_numpy() == 1)
    as_number, as_category = (
        pathcat.fit("x -> y", data.astype({"z": kind}), "beta", covariates="z").edges().iloc[0]
        for kind in (int, "category")
    )
    assert has_note(as_number.note, "coded_covariate")
    assert abs(as_category.estimate) < 0.1 < 0.6 < as_number.estimate
