"""Counterfactual effects with the fit's other options, their notes, and what is refused."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pathcat
from pathcat.cli import main
from tests.calibration import counterfactual_study as study
from tests.helpers import MODEL, one, quietly, simulate

ONE = "x -> m -> y; x -> y"
EDGES = [("x", "m"), ("m", "y"), ("x", "y")]


@pytest.fixture
def data():
    found = simulate(EDGES, n=600)
    return found.assign(w=1.0 + found.y, group=found.index % 2, cluster=found.index // 20)


def indirect(data, *arguments, **options):
    return one(pathcat.fit(ONE, data, *arguments, **options).mediation("x", "y"), effect="indirect")


@pytest.fixture(scope="module")
def gss():
    data = pathcat.datasets.gss_2018()
    return pathcat.fit(pathcat.datasets.GSS_MODEL, data, "auto", adjust="model")


def test_weights_move_the_estimate_as_counts_do_but_give_no_more_precision(data):
    weighted, counted = indirect(data, weights="w"), indirect(data, counts="w")
    assert weighted.estimate == pytest.approx(counted.estimate, abs=0.002)
    assert weighted.std_error > 1.3 * counted.std_error


def test_copies_in_a_cluster_add_no_precision(data):
    copied = indirect(pd.concat([data] * 4).reset_index(), clusters="index")
    assert copied.std_error == pytest.approx(indirect(data).std_error, rel=0.05)


def test_jackknife_weights_agree_with_their_clusters(data):
    columns = {f"r{at}": data.w * (data.cluster != at) * 30 / 29 for at in range(30)}
    replicates = pathcat.Replicates("r*", "jackknife")
    found = indirect(data.assign(**columns), weights="w", replicates=replicates)
    expected = indirect(data, weights="w", clusters="cluster")
    assert found.estimate == pytest.approx(expected.estimate)
    assert found.std_error == pytest.approx(expected.std_error, rel=0.03)


def test_the_bootstrap_fits_the_models_again(data):
    drawn, usual = indirect(data, inference="bootstrap", n_resamples=200), indirect(data)
    assert drawn.estimate == usual.estimate
    assert drawn.std_error != usual.std_error
    assert drawn.std_error == pytest.approx(usual.std_error, rel=0.15)


def test_imputations_are_pooled_and_ratios_as_logarithms(data):
    gaps = data.assign(m=data.m.mask(data.index % 3 == 0))
    pooled, whole = indirect(gaps, impute=8), indirect(data)
    assert abs(pooled.estimate - whole.estimate) < whole.std_error < pooled.std_error
    ratios = pathcat.fit(ONE, gaps, impute=3).mediation("x", "y", scale="risk_ratio", outcome=2)
    direct, through, total = ratios.estimate[1:4]
    assert direct * through == pytest.approx(total)


def test_a_part_is_tested_between_groups(data):
    fit = pathcat.fit(ONE, data, by="group")
    each = fit.mediation("x", "y").query("effect == 'via'")
    assert each.estimate.iloc[1] == pytest.approx(indirect(data[1::2]).estimate)
    gap = one(fit.mediation("x", "y", between_groups=True), effect="via")
    assert (gap.group, gap.other_group) == (0, 1)
    assert gap.estimate == pytest.approx(each.estimate @ [1, -1])
    assert gap.std_error == pytest.approx(np.hypot(*each.std_error), rel=0.01)


def test_a_nominal_outcome_has_chances_that_sum_to_nothing(gss):
    table = gss.mediation("sex", "party").query("effect == 'total'")
    assert set(table.scale) == {"difference"}
    assert len(table) == 4
    assert table.estimate.sum() == pytest.approx(0, abs=1e-9)
    both = gss.mediation("sex", "party", outcome=["Democrat", "Republican"])
    expected = table[table.target_level.isin(["Democrat", "Republican"])].estimate.sum()
    assert one(both, effect="total").estimate == pytest.approx(expected)


def test_a_continuous_cause_is_compared_at_its_quartiles_or_at_given_values(gss):
    row = gss.mediation("age", "degree", scale="mean").iloc[0]
    assert 30 < row.reference < 40 < 60 < row.source_level < 70
    table = gss.mediation("age", "degree", compare=(30.5, 60))
    assert one(table, effect="total").reference == 30.5
    assert "no raw association" in one(table, effect="raw").note


def test_few_black_republicans_make_that_part_an_extrapolation(gss):
    row = one(gss.mediation("race", "environment", compare=("white", "black")), via="party")
    assert "extrapolation" in row.note
    assert row.conf_low < 0.006 < row.conf_high


@pytest.mark.slow
def test_with_modelled_or_mixed_measures_these_effects_lead(gss, complete, tmp_path):
    summary, report = str(gss), gss.save(tmp_path / "gss.tex").read_text()
    assert summary.index("Counterfactual effects on") < summary.index("Edges")
    assert report.index("These effects are counterfactual") < report.index("Edges")
    assert "mixed" not in summary + report
    assert "mixed" in set(gss.effects().measure)
    assert "Counterfactual" not in str(complete)


def test_a_product_says_when_it_disagrees():
    name = "a shift that does not matter"
    fit = study.sample(name, 1000, np.random.default_rng(0))
    for table in (fit.effects("x", "y"), fit.effects().query("source == 'x' and target == 'y'")):
        row = one(table, effect="indirect")
        assert row.p_value < 0.05
        assert "mediation()" in row.note
    assert "mediation()" in one(fit.paths(), path=("x", "m", "y")).note


def test_shares_and_level_effects_say_when_they_disagree():
    fit = study.sample("two confounders act together", 4000, np.random.default_rng(0))
    assert "disagrees" in one(fit.shares("x", "y"), effect="total").note
    assert "disagrees" in fit.level_effects("x", "y").iloc[-1].note


def test_sound_products_and_shares_have_no_such_note(data):
    fit = pathcat.fit(ONE, data)
    tables = fit.effects("x", "y"), fit.shares("x", "y"), fit.level_effects("x", "y")
    assert not any(table.note.str.contains("disagrees").any() for table in tables)


def test_a_nominal_end_has_no_rho_and_least_squares_the_partial_correlation(gss, data):
    assert "no order" in one(gss.robustness(), source="race", target="degree").note
    row = one(pathcat.fit(ONE, data, "beta").robustness(), source="m", target="y")
    assert row.rho == pytest.approx(pathcat.association(data, "m", "y", "x", "pearson").estimate)


def test_a_stored_fit_gives_the_same_effects(data):
    fit = pathcat.fit(ONE, data, weights="w", clusters="cluster")
    assert pickle.loads(pickle.dumps(fit)).mediation("x", "y").equals(fit.mediation("x", "y"))


def test_a_rare_level_or_a_constant_mediator_has_a_note_and_no_number(data):
    rare = pathcat.fit(ONE, data.assign(x=data.x.mask(data.index < 3, 3)))
    with quietly():
        flat = pathcat.fit(ONE, data.assign(m=data.m * data.group), by="group")
    for table, why in (
        (rare.mediation("x", "y", compare=(0, 3)), "fewer than 5"),
        (flat.mediation("x", "y").query("group == 0"), "constant"),
    ):
        assert table.estimate.isna().all()
        assert table.note.str.contains(why).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": "odds"}, "odds_ratio"),
        ({"compare": "low"}, "names the reference and a level"),
        ({"compare": ("low", "hihg")}, "Did you mean 'high'"),
        ({"compare": ("low", "low")}, "twice"),
        ({"outcome": ["no", "yes"]}, "not all"),
        ({"outcome": "yes", "scale": "mean"}, "scale='difference'"),
        ({"hidden": {("iq", "plans"): 1}}, "from -0.95 to 0.95"),
        ({"hidden": 0.3}, r"\('iq', 'plans'\): 0.3"),
        ({"hidden": {("iq", "plans"): 0.1, ("encouragement", "plans"): 0.1}}, "one pair at most"),
        ({"between_groups": True}, "by="),
    ],
)
def test_a_bad_request_names_its_remedy(complete, options, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        complete.mediation("ses", "plans", **options)


def test_a_pair_with_no_path_is_refused(college):
    with pytest.raises(pathcat.ModelError, match="No path leads from 'ses' to 'iq'"):
        pathcat.fit("ses + iq -> plans", college).mediation("ses", "iq")


def test_the_charts_show_the_tables_numbers(data):
    fit = pathcat.fit(ONE, data)
    (curve,) = (
        line
        for line in fit.plot_robustness("x", "y").lines
        if line.get_label() == "indirect effect"
    )
    rhos, values = curve.get_data()
    assert np.interp(0, rhos, values) == pytest.approx(indirect(data).estimate, abs=1e-5)
    assert (np.diff(values) < 0).all()
    assert len(pathcat.fit(ONE, data, by="group").plot_mediation("x", "y", outcome=2)) == 2


@pytest.mark.parametrize(
    ("chart", "options", "upright_at"),
    [
        ("plot_mediation", {"moderator": "group"}, []),
        ("plot_mediation", {"outcome": 2, "scale": "risk_ratio"}, [1]),
        ("plot_robustness", {}, [0]),
    ],
)
def test_a_chart_leaves_the_users_own_line_alone(data, chart, options, upright_at):
    fit = pathcat.fit(ONE, data, covariates="group")
    ax = pyplot.subplots()[1]
    (own,) = ax.plot([0.5, 2], [1, 2], color="red")
    getattr(fit, chart)("x", "y", ax=ax, **options)
    assert own in ax.lines
    assert (list(own.get_xdata()), own.get_color(), own.get_linestyle()) == ([0.5, 2], "red", "-")
    upright = [line for line in ax.lines if np.ptp(line.get_xdata()) == 0]
    assert [line.get_xdata()[0] for line in upright] == upright_at


def test_the_command_takes_each_option(college, tmp_path, capsys):
    college.to_csv(path := tmp_path / "plans.csv", index=False)
    flags = "--table mediation --source ses --target plans --format json --compare low,high"
    flags += " --outcome yes --scale risk_ratio --hidden iq,plans=0.2"
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(path), "--model", MODEL, *flags.split()])
    expected = pathcat.fit(MODEL, college).mediation(
        "ses", "plans", outcome="yes", scale="risk_ratio", hidden={("iq", "plans"): 0.2}
    )
    found = pd.read_json(io.StringIO(capsys.readouterr().out))
    assert found.estimate.to_numpy() == pytest.approx(expected.estimate)
