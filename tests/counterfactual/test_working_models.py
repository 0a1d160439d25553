"""Effects that hold whichever working model was chosen, and no number where the data have none."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

import pathcat
from pathcat.counterfactual import effects, uncertainty
from pathcat.inference.options import InferenceOptions
from pathcat.inference.ways import DEFAULT
from tests.calibration import working_model_study as study
from tests.helpers import one, quietly
from tests.note_kinds import has_note

ONE = "x -> m -> y; x -> y"
COLUMNS = ["estimate", "std_error", "p_value", "conf_low", "conf_high"]


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=(6, n))


@pytest.fixture(scope="module")
def survey():
    e = noise(600)
    x = study.four_levels(e)["x"]
    columns = {"x": x, "y": study.uneven(x, None, None, e), "w": np.exp(0.7 * e[5])}
    # Two mediators that go together, though no model below says so.
    columns |= {"m": study.cut(0.3 * x + e[1] - 0.5), "k": study.cut(e[1] + e[2] - 0.2 * x)}
    return pd.DataFrame(columns).assign(town=np.arange(600) % 30)


@pytest.mark.parametrize("model", ["x -> y", ONE, f"{ONE}; x -> k -> y", f"{ONE}; m -> k -> y"])
@pytest.mark.parametrize(
    ("scale", "link", "slope"),
    [
        ("difference", lambda p: p, lambda p: 1),
        ("risk_ratio", np.log, lambda p: 1 / p),
        ("odds_ratio", special.logit, lambda p: 1 / p / (1 - p)),
    ],
)
def test_with_no_controls_the_total_is_the_crosstab(survey, model, scale, link, slope):
    value, influence = 0, 0
    for level, sign in ((0, 1), (3, -1)):
        share = survey.w * (survey.x == level) / survey.w[survey.x == level].sum()
        chance = share @ (survey.y == 0)
        value += sign * link(chance)
        influence += sign * slope(chance) * share * ((survey.y == 0) - chance)
    error = np.sqrt(30 / 29 * (influence.groupby(survey.town).sum() ** 2).sum())

    with quietly():
        fit = pathcat.fit(model, survey, weights="w", clusters="town")
    row = one(fit.mediation("x", "y", compare=(3, 0), outcome=0, scale=scale), effect="total")
    if scale != "difference":
        value, error = np.exp(value), np.exp(value) * error
    assert [row.estimate, row.std_error] == approx([value, error], rel=1e-8)


def test_with_no_controls_the_total_is_the_raw_association_and_has_its_interval(survey):
    fit = pathcat.fit(ONE, survey, weights="w")
    table, raw = fit.mediation("x", "y"), one(fit.raw(), source="x", target="y")
    for effect in ("total", "raw"):
        assert one(table, effect=effect)[COLUMNS].tolist() == approx(raw[COLUMNS].tolist())
    assert one(table, effect="spurious").estimate == approx(0, abs=1e-10)
    means = survey.groupby("x").apply(lambda rows: np.average(rows.y, weights=rows.w))
    total = one(fit.mediation("x", "y", scale="mean"), effect="total")
    assert total.estimate == approx(means[3] - means[0])


def test_the_correction_removes_the_bias_of_a_wrong_model(monkeypatch):
    name = "three causes act together"
    fit = study.sample(name, 100_000, np.random.default_rng(0))
    corrected = one(fit.mediation("x", "y", outcome=1), effect="indirect")
    monkeypatch.setattr(effects, "can_be_corrected", lambda *_: False)
    plain = one(fit.refit().mediation("x", "y", outcome=1), effect="indirect")
    truth = study.truth(name)["indirect"]
    assert corrected.conf_low < truth < corrected.conf_high
    assert abs(plain.estimate - truth) > 3 * plain.std_error


def test_a_mediator_that_only_goes_with_another_is_given_nothing():
    e = noise(20_000)
    x = (e[0] > 0) * 1
    m, k = study.cut(0.8 * x + e[1]), study.cut(0.5 * x + 0.7 * e[1] + 0.7 * e[2])
    data = pd.DataFrame({"x": x, "m": m, "k": k, "y": study.cut(0.4 * (m - 2) + e[3])})
    for model in ("x -> k + m -> y; x -> y", "x -> m + k -> y; x -> y"):
        idle = one(pathcat.fit(model, data).mediation("x", "y"), via="k")
        assert idle.conf_low < 0 < idle.conf_high < 0.01


@pytest.mark.parametrize("rows", [0, 1, 3])
@pytest.mark.parametrize("inference", ["auto", "wald"])
def test_a_mediator_that_copies_its_cause_leaves_only_the_total(rows, inference):
    e = noise(300, rows)
    x = (e[0] > 0) * 1
    m = study.copied(rows)(x, None, e)
    with quietly():
        data = pd.DataFrame({"x": x, "m": m, "y": study.cut(m + e[1])})
        fit = pathcat.fit(ONE, data, inference=inference)
    table = fit.mediation("x", "y").set_index("effect")
    assert table.estimate["total"] == approx(one(fit.raw(), source="x", target="y").estimate)
    for effect in ("via", "direct", "indirect"):
        assert np.isnan([table.estimate[effect], table.share[effect]]).all()
        assert has_note(table.note[effect], "unidentified")


def test_least_squares_split_nothing_in_a_group_where_they_are_collinear():
    e = noise(400)
    group = np.arange(400) % 2
    data = pd.DataFrame({"x": e[0], "m": e[0] + group * e[1], "y": e[0] + e[2], "g": group})
    table = pathcat.fit(ONE, data, "slope", by="g").mediation("x", "y")
    assert table.query("effect == 'direct'").estimate.isna().tolist() == [True, False]
    assert table.query("effect == 'total'").estimate.notna().all()


def test_a_confounder_that_fixes_the_cause_leaves_no_total():
    e = noise(400)
    data = pd.DataFrame({"z": study.cut(e[0]), "y": study.cut(e[0] + e[1])}).eval("x = z > 2")
    with quietly():
        total = one(pathcat.fit("z -> x + y; x -> y", data).mediation("x", "y"), effect="total")
    assert np.isnan(total.estimate)
    assert has_note(total.note, "unidentified")


@pytest.mark.parametrize("inference", ["auto", "wald", "bootstrap"])
@pytest.mark.parametrize("is_numeric", [False, True])
def test_a_penalty_makes_no_finding(inference, is_numeric):
    e = noise(600)
    x = e[0] if is_numeric else (e[0] > 0) * 1
    m = study.cut(0.6 * x + e[1])
    with quietly():
        data = pd.DataFrame({"x": x, "m": m, "y": m > 2})
        fit = pathcat.fit(ONE, data, inference=inference, n_resamples=20)
    table = fit.mediation("x", "y")
    assert not one(table, effect="direct").p_value < 0.2
    assert one(table, effect="indirect").conf_low > 0


def test_an_answer_that_one_level_never_gives_has_no_ratio(survey):
    fit = pathcat.fit("x -> y", survey[(survey.x < 3) | (survey.y > 0)])
    ratio = one(fit.mediation("x", "y", outcome=0, scale="risk_ratio"), effect="total")
    assert np.isnan(ratio.estimate)
    assert has_note(ratio.note, "no_ratio")
    assert one(fit.mediation("x", "y", outcome=0), effect="total").estimate < 0


def test_numbers_that_lie_on_lines_keep_their_power():
    rng = np.random.default_rng(0)
    rows = [study.parts("numbers, mean", 200, rng).loc["indirect"] for _ in range(20)]
    assert sum(row.p_value < 0.05 for row in rows) >= 15
    assert sum(row.is_noted for row in rows) <= 3


def test_a_curve_bends_where_the_data_call_for_it():
    e = noise(1000)
    fit = pathcat.fit("x -> y", pd.DataFrame({"x": e[0], "y": 0.5 * e[0] ** 2 + e[1]}))
    total = one(fit.mediation("x", "y", scale="mean", compare=(0, 1.5)), effect="total")
    assert 0.5 < total.conf_low < 0.5 * 1.5**2 < total.conf_high


def test_under_least_squares_every_table_has_the_same_test_of_an_effect():
    e = noise(100)
    x = (e[0] > 0) * 1
    data = pd.DataFrame({"x": x, "m": 0.6 * x + e[1], "k": 0.4 * x + e[2]})
    data["y"] = 0.3 * data.m + 0.2 * data.k + 0.2 * x + e[3]
    fit = pathcat.fit(f"{ONE}; x -> k -> y", data, "slope")
    table = fit.mediation("x", "y")
    pairs = [(one(table, via="m"), one(fit.paths(), path=("x", "m", "y")))]
    for effect in ("direct", "indirect", "total"):
        pairs.append((one(table, effect=effect), one(fit.effects("x", "y"), effect=effect)))
    for ours, theirs in pairs:
        assert ours[COLUMNS].tolist() == approx(theirs[COLUMNS].tolist())


@pytest.mark.parametrize(("a", "b"), [(2.2, 2.5), (-4.0, 1.5), (0.3, 6.0)])
def test_a_product_has_the_interval_of_monte_carlo_draws(a, b):
    """Two independent slopes, each with a standard error of 1."""
    known = uncertainty.Uncertainty(
        covariance=np.array([[a**2 + b**2]]),
        of_mediators=np.array([b**2]),
        with_mediators=np.array([b**2]),
        product=np.array([np.sign(a * b)]),
        unseen=np.zeros(1),
        relative=np.zeros(1),
        df=np.array([np.inf]),
        design_df=np.inf,
    )
    (result,) = known.results(np.array([a * b]), InferenceOptions(DEFAULT))
    draws = np.random.default_rng(0).normal([a, b], size=(1_000_000, 2)).prod(axis=1)
    assert [result.conf_low, result.conf_high] == approx(
        np.quantile(draws, [0.025, 0.975]), abs=0.05
    )
    assert result.p_value == approx(2 * min(np.mean(draws < 0), np.mean(draws > 0)), rel=0.1)


@pytest.fixture(scope="module")
def regions():
    e = noise(900)
    region = np.arange(900) % 3
    y = np.array([0.5, -0.5, 0.5])[region] * e[0] + e[1]
    return pd.DataFrame({"x": e[0], "region": np.array(["a", "b", "c"])[region], "y": y})


def test_the_joint_test_of_a_nominal_moderator_is_the_f_test_of_its_products(regions):
    fit = pathcat.fit("y ~ x + region + x:region", regions, "slope", nominal="region")
    row = one(fit.mediation("x", "y", moderator="region"), at="difference", effect="total")

    levels = pd.get_dummies(regions.region).to_numpy(float)
    designs = (
        np.column_stack([levels, regions.x]),
        np.hstack([levels, levels * regions[["x"]].values]),
    )
    without, with_products = (np.linalg.lstsq(design, regions.y)[1][0] for design in designs)
    classical = (without - with_products) / 2 / (with_products / 894)
    assert row.joint_df == 2
    assert row.joint_statistic == approx(classical, rel=0.2)  # Ours has robust errors.
    assert row.joint_p_value == approx(stats.chi2.sf(2 * row.joint_statistic, 2), abs=1e-20)
    assert row.p_value > 0.05


@pytest.mark.parametrize(
    "options",
    [
        {"measure": "slope", "nominal": "region"},
        {"measure": "auto", "nominal": "region", "adjust": "model"},
        {"order": {"region": ["a", "b", "c"]}, "adjust": "model"},
    ],
)
def test_a_report_finds_a_moderator_whose_first_and_last_levels_are_alike(
    regions, options, tmp_path
):
    with quietly():
        fit = pathcat.fit("y ~ x + region + x:region", regions, **options)
        report = fit.save(tmp_path / "report.html").read_text()
    totals = fit.moderation().query("effect == 'total'")
    assert np.sign(totals.estimate[:3]).tolist() == [1, -1, 1]
    assert totals.joint_p_value.iloc[-1] < 1e-10
    assert "These differed" in report
    assert "where region is “b”" in report


def test_joint_tests_are_pooled_over_imputations(regions):
    gaps = regions.assign(y=regions.y.round().mask(regions.index % 7 == 0))
    fit = pathcat.fit("y ~ x + region + x:region", gaps, "slope", nominal="region", impute=8)
    assert one(fit.moderation(), at="difference", effect="total").joint_p_value < 1e-4


@pytest.mark.parametrize("measure", ["slope", "somers_d"])
def test_two_moderators_give_an_effect_at_each_combination(measure):
    e = noise(3000)
    data = pd.DataFrame({"x": e[0] > 0, "w": e[1] > 0, "v": e[2] > 0}) * 1
    data["y"] = (data.x * (0.2 + 0.6 * data.w - 0.5 * data.v) + e[3]).round()
    fit = pathcat.fit("y ~ x + w + v + x:w + x:v", data, measure)
    table = fit.mediation("x", "y", moderator=["w", "v"], scale="mean").query("effect == 'total'")
    expected = {(w, v): 0.2 + 0.6 * w - 0.5 * v for w in (0, 1) for v in (0, 1)}
    expected |= {("difference", 0): 0.6, ("difference", 1): 0.6}
    expected |= {(0, "difference"): -0.5, (1, "difference"): -0.5}
    assert table["at"].tolist() == list(expected)
    assert (abs(table.estimate - list(expected.values())) < 3 * table.std_error).all()
    some = fit.mediation("x", "y", moderator=["w", "v"], at={"v": [1]})
    assert set(some["at"]) == {(0, 1), (1, 1), ("difference", 1)}
    with pytest.raises(pathcat.PathcatError, match="names each moderator"):
        fit.mediation("x", "y", moderator=["w", "v"], at=[0, 1])


@pytest.mark.parametrize("model", ["m ~ x + w; y ~ m", "m ~ x + w; k ~ m; y ~ k + x"])
def test_a_moderated_effect_passes_through_variables_that_the_moderator_leaves_alone(model):
    e = noise(4000)
    data = pd.DataFrame({"x": e[0] > 0, "w": e[1] > 0}) * 1
    data["m"] = study.cut(data.x * (0.3 + 0.7 * data.w) + e[2])
    data["k"] = (data.m + e[3] > 2) * 1
    data["y"] = (data.k + e[4] > 0.5) * 1
    table = pathcat.fit(model, data).mediation("x", "y", moderator="w", outcome=1)
    low, high, _ = table.query("effect == 'indirect'").itertuples()
    assert 0 < low.conf_low < low.conf_high < high.conf_low


@pytest.mark.parametrize("measure", ["slope", "somers_d"])
@pytest.mark.parametrize(
    ("formula", "term"),
    [("x**2", "x:x"), ("log(x + 5)", "x:x"), ("(x - 1) * w", "x:w"), ("m * w", "m:w")],
)
def test_a_column_that_is_computed_from_a_cause_is_noticed(measure, formula, term):
    e = noise(300)
    data = pd.DataFrame({"x": e[0], "w": e[1], "m": e[0] + e[2], "y": e[0] + e[3]})
    data["extra"] = data.eval(formula).round(3)
    with quietly():
        fit = pathcat.fit(f"{ONE}; extra + w -> y", data, measure)
    total = one(fit.mediation("x", "y"), effect="total")
    assert np.isnan(total.estimate)
    assert has_note(total.note, "follows_source", "write_the_term", line=f"y ~ {term}")


def test_a_report_gives_one_number_for_a_cause_with_no_mediator(survey):
    fit = pathcat.fit(f"{ONE}; k -> y", survey, adjust="model", weights="w")
    edge = one(fit.edges(), source="k")
    effect = one(fit.mediation("k", "y"), effect="total")
    line = next(line for line in str(fit).split("Counterfactual")[1].splitlines() if " k " in line)
    assert f"{edge.estimate:.3f}" in line
    assert f"{effect.estimate:.3f}" not in line


def test_one_computation_serves_the_table_its_chart_and_the_note_on_products(survey, monkeypatch):
    fit = pathcat.fit(ONE, survey)
    table = fit.mediation("x", "y")
    monkeypatch.delattr("pathcat.tables.mediation.asked.Effects")
    assert len(fit.effects("x", "y")) == 3
    assert fit.plot_mediation("x", "y").get_yticklabels()
    assert fit.mediation("x", "y", scale="somers_d").equals(table)


def test_a_jump_in_a_numeric_cause_is_not_smeared_over_the_values_beside_it():
    """A smooth curve puts the direct effect between the quartiles at about 0.03, and not at 0."""
    rng = np.random.default_rng(3)
    x = rng.normal(size=40_000).round(2)
    y = rng.random(len(x)) < np.where(x > 1, 0.55, 0.3)
    fit = pathcat.fit("x -> y", pd.DataFrame({"x": x, "y": y}))
    total = fit.mediation("x", "y", compare=(-0.67, 0.67), outcome=True).set_index("effect")
    assert total.conf_low["total"] < 0 < total.conf_high["total"]
