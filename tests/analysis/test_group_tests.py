"""The tests of all groups, their trend, and what summaries and reports make of them."""

import json

import docx
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from pytest import approx
from scipy import stats

import pathcat
from pathcat.inference.testing.equality import Compared
from pathcat.report.contents import Contents
from pathcat.report.prose.groups import on_groups
from tests.calibration import group_study, harness
from tests.calibration.group_study import MODEL, cohorts
from tests.helpers import one, quietly
from tests.note_kinds import has_note, rows_with_note

EDGE = "origin -> school"


def people(n=1500, groups=5, seed=0, **options):
    return cohorts(np.random.default_rng(seed), n, groups, **options)


def fit_by_cohort(data, model=EDGE, measure="somers_d", **options):
    with quietly():
        return pathcat.fit(model, data, measure, by="cohort", **options)


def findings(fit):
    contents = Contents(fit._analysis).for_report()
    return " ".join(finding.text for finding in on_groups(contents))


@pytest.fixture(scope="module")
def fading():
    return fit_by_cohort(people(8000, fading=0.1), MODEL)


def test_there_is_a_row_for_each_edge_and_each_total_with_an_indirect_path(fading):
    table = fading.group_tests()
    totals = table[table.effect == "total"]
    assert (table.effect == "direct").sum() == 5
    assert list(zip(totals.source, totals.target, strict=True)) == [
        ("origin", "job"),
        ("origin", "health"),
        ("school", "health"),
    ]
    assert table.p_value.tolist() == approx(stats.chi2.sf(table.chi_square, table.df))
    ranked = table.sort_values("p_value")
    holm = np.minimum(np.maximum.accumulate(ranked.p_value * np.arange(8, 0, -1)), 1)
    assert ranked.holm_p_value.tolist() == approx(holm.tolist())


def test_large_groups_get_cochrans_q_and_a_weighted_slope(fading):
    edges = fading.edges().query("target == 'school'")
    precisions = edges.std_error**-2
    q = precisions @ (edges.estimate - np.average(edges.estimate, weights=precisions)) ** 2
    slope, _ = np.polyfit(range(5), edges.estimate, 1, w=np.sqrt(edges.n))
    row = one(fading.group_tests(), target="school")
    assert [row.chi_square, row.df, row.trend] == approx([q, 4, slope], rel=1e-3)


def test_boxs_test_of_means_is_brown_and_forsythes():
    sizes = np.array([120, 30, 12, 8.0])
    covariance = np.diag(np.array([1, 2, 0.7, 3]) / sizes)
    found = Compared(np.array([0.1, 0.5, -0.4, 1.2]), covariance, sizes - 1, np.inf).box_test(sizes)
    # From statsmodels 0.15.0: anova_generic(means, variances, sizes, use_var="bf").
    assert [found.statistic, found.p_value] == approx([2.97060220, 0.06281541])


@pytest.mark.parametrize("measure", ["somers_d", "gk_tau"])
def test_two_groups_agree_with_their_difference(measure):
    fit = fit_by_cohort(people(600, 2), "origin -> school -> job", measure)
    both = fit.group_tests().merge(fit.compare_groups(), on=["source", "target", "effect"])
    assert len(both) == 3
    assert both.p_value_x.tolist() == approx(both.p_value_y.tolist())
    assert both.trend.tolist() == approx((-both.estimate).tolist())


def test_the_trend_allows_for_shared_clusters():
    data = people(3000, 3, clusters=60)
    data["school"] += 3 * (data.cluster % 2) * data.origin  # Clusters differ much, in all groups.
    fit = fit_by_cohort(data, measure="slope", weights="weight", clusters="cluster")
    sizes = fit.edges().n.to_numpy()
    deviations = np.arange(3) - np.average(range(3), weights=sizes)
    contrast = sizes * deviations / (sizes @ deviations**2)
    covariance = fit.covariance().to_numpy()
    error = fit.group_tests().trend_std_error[0]
    assert error == approx(np.sqrt(contrast @ covariance @ contrast), rel=0.02)
    assert error < 0.8 * np.sqrt(contrast**2 @ np.diag(covariance))


def test_more_groups_than_clusters_are_tested_with_a_note():
    fit = fit_by_cohort(people(4000, 35, clusters=12, fading=0.03), clusters="cluster")
    row = one(fit.group_tests())
    assert row.df == 34
    assert row.p_value < 0.001
    assert has_note(row.note, "many_groups_for_design")


def test_uneven_years_and_dates_keep_their_spacing():
    data = people(900, 3, fading=0.2)
    years = data.assign(cohort=data.cohort.map({1940: 1990, 1950: 1994, 1960: 2010}))
    fit = fit_by_cohort(years)
    slope, _ = np.polyfit([0, 0.4, 2], fit.edges().estimate, 1, w=np.sqrt(fit.edges().n))
    assert fit.group_tests().trend[0] == approx(slope)
    dates = years.assign(cohort=pd.to_datetime(years.cohort.astype(str), format="%Y"))
    assert fit_by_cohort(dates).group_tests().trend[0] == approx(slope, rel=1e-3)


def test_groups_with_no_order_have_no_trend():
    data = people(600, 3)
    names = data.assign(cohort=data.cohort.map({1940: "Peru", 1950: "Chad", 1960: "Fiji"}))
    for fit in (fit_by_cohort(names), fit_by_cohort(data, nominal=["cohort"])):
        row = one(fit.group_tests())
        assert np.isnan(row.trend)
        assert row.p_value > 0


def test_a_group_with_no_edge_is_left_out_of_that_test():
    data = people(800, 4)
    data.loc[data.cohort == 1950, "job"] = 1
    table = fit_by_cohort(data, "origin -> school -> job", "gamma").group_tests()
    assert table.df.tolist() == [3, 2, 2]
    assert rows_with_note(table, "groups_not_tested", groups="1950").tolist() == [False, True, True]


def test_a_fit_without_groups_is_refused():
    fit = pathcat.fit(EDGE, people(200), "somers_d")
    for method in (fit.group_tests, fit.plot_groups):
        with pytest.raises(pathcat.PathcatError, match="by="):
            method()


def test_the_findings_give_the_trend(fading):
    trend = one(fading.group_tests(), target="school").trend
    text = findings(fading)
    assert f"origin on school weakened from cohort to cohort, by {-trend:.4f}" in text


def test_a_difference_between_two_of_the_groups_is_no_finding():
    fit = fit_by_cohort(people(seed=1), MODEL)
    assert fit.compare_groups().query("effect == 'direct'").p_value.min() < 0.05
    assert fit.group_tests().holm_p_value.min() > 0.05
    assert "groups differ" not in findings(fit)


@pytest.mark.slow
def test_each_measure_is_a_family_of_its_own():
    both = fit_by_cohort(people(), MODEL, ["gamma", "gk_tau"]).group_tests()
    alone = fit_by_cohort(people(), MODEL, "gk_tau").group_tests()
    assert both.query("measure == 'gk_tau'").holm_p_value.tolist() == approx(alone.holm_p_value)


@pytest.mark.slow
@pytest.mark.parametrize("way", ["bootstrap", "replicates", "imputations"])
def test_other_sources_of_errors_give_about_the_same_answer(way):
    data = people(2400, 3, clusters=40, fading=0.2)
    design = {"weights": "weight", "clusters": "cluster"}
    expected = one(fit_by_cohort(data, **design).group_tests())
    if way == "bootstrap":
        options = design | {"inference": "bootstrap"}
    elif way == "replicates":
        for left_out in range(40):
            data[f"r{left_out}_"] = data.weight * (data.cluster != left_out) * 40 / 39
        options = {"weights": "weight", "replicates": pathcat.Replicates("r*_", "jackknife")}
    else:
        data.loc[::25, "school"] = np.nan
        options = design | {"impute": 10}
    found = one(fit_by_cohort(data, **options).group_tests())
    for column in ("chi_square", "trend", "trend_std_error"):
        assert found[column] == approx(expected[column], rel=0.25)


@pytest.mark.slow
def test_groups_dealt_at_random_seldom_differ():
    by_holm, *_, covered = harness.seeded(group_study.simulate, 60, "five groups")
    assert by_holm <= 10
    assert covered > 92


@pytest.mark.slow
@pytest.mark.parametrize("n_groups", [5, 20])
def test_ten_edges_with_long_names_fit_a_page(n_groups):
    data = people(4000, n_groups)
    data["income"] = data.job.sample(frac=1, random_state=0).to_numpy()
    if n_groups == 20:
        data["cohort"] = [f"Republic of {chr(65 + year // 10 % 26)}land" for year in data.cohort]
    model = "school ~ origin; job ~ origin + school; income ~ origin + school + job; "
    model += "health ~ origin + school + job + income"
    labels = {name: f"The {name} of the respondent, as reported" for name in data}
    fit = fit_by_cohort(data, model, labels=labels)
    axes = fit.plot_groups()
    figure = axes[0].figure
    drawn = figure.get_tightbbox()
    (estimates,) = [line for line in axes[0].lines if line.get_gid() == "estimates"]
    plt.close(figure)
    assert len(axes) == 10
    assert (drawn.p0 >= 0).all()
    assert (drawn.p1 <= (6.5, 8.5)).all()
    values = estimates.get_xdata() if n_groups == 20 else estimates.get_ydata()
    assert values == approx(fit.edges().query("target == 'school'").estimate.to_numpy())


@pytest.mark.slow
def test_reports_hold_the_chart_and_exports_the_table(fading, tmp_path):
    for suffix in ("html", "tex"):
        assert "Figure 2." in fading.save(tmp_path / f"report.{suffix}").read_text()
    assert len(docx.Document(fading.save(tmp_path / "report.docx")).inline_shapes) == 2
    assert "group_tests" in json.dumps(json.loads(fading.save(tmp_path / "fit.json").read_text()))


@pytest.mark.slow
def test_the_summary_of_five_cohorts_has_one_test_of_them_all(fading):
    summary = fading.summary()
    assert "Holm p" in summary
    assert "1940 less 1950" not in summary
    assert len(summary.splitlines()) < 100


def test_imputing_leaves_each_group_its_own_effect():
    """With one effect for all, the middle group's would lose about a third."""
    rng = np.random.default_rng(0)
    cohort, x = rng.integers(3, size=(2, 3000))
    y = np.digitize((cohort == 1) * (x - 1) + rng.normal(size=3000), [-0.5, 0.5])
    data = pd.DataFrame(
        {"cohort": cohort, "x": x, "y": np.where(rng.random(3000) < 0.5, np.nan, y)}
    )
    imputed = pathcat.fit("x -> y", data, by="cohort", impute=10).edges().estimate
    complete_cases = pathcat.fit("x -> y", data.dropna(), by="cohort").edges().estimate
    assert imputed.tolist() == approx(complete_cases.tolist(), abs=0.025)
