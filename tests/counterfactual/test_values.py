"""Counterfactual effects against outside values, and against their definition."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special

import pathcat
from pathcat.counterfactual import worlds
from tests.calibration import counterfactual_study as study
from tests.documents import ROOT
from tests.helpers import MODEL, numerical_covariance, one, quietly, reference, simulate

ONE = "x -> m -> y; x -> y"
DATA = pd.read_csv(ROOT / "tests" / "reference" / "counterfactual.csv").eval("high = m > 2")


def parts(table):
    return table.set_index(table.via.fillna(table.effect))


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        ("ses", {}, {"iq": 0.0589, "encouragement": 0.1075, "direct": 0.1088}),
        ("ses", {"outcome": "yes"}, {"iq": 0.0996, "encouragement": 0.2096, "direct": 0.2097}),
        ("iq", {}, {"encouragement": 0.0658, "direct": 0.1394}),
    ],
)
def test_college_plans_give_the_values_of_an_independent_prototype(
    complete, source, options, expected
):
    found = parts(complete.mediation(source, "plans", **options)).loc[list(expected)]
    assert (abs(found.estimate - pd.Series(expected)) < found.std_error / 2).all()


def test_one_mediator_agrees_with_statsmodels():
    fit = pathcat.fit("x -> high -> yes; x -> yes", DATA, covariates="c")
    found = parts(fit.mediation("x", "yes", scale="difference"))
    for name, expected in reference("imai")["effects"].items():
        ours = found.loc[name, ["estimate", "conf_low", "conf_high"]].tolist()
        assert ours[0] == pytest.approx(expected[0], abs=found.std_error[name] / 3)
        # Its limits are simulated, and are those of the uncorrected models.
        assert ours == pytest.approx(expected, abs=found.std_error[name] / 2)


def test_least_squares_agree_with_lavaan():
    found = parts(pathcat.fit(f"{ONE}; c -> m + y", DATA, "beta").mediation("x", "y"))
    assert set(found.scale) == {"mean"}
    for row in reference("counterfactual")["linear"]:
        assert found.estimate[row["label"]] == pytest.approx(row["est"], abs=1e-8)
        assert found.std_error[row["label"]] == pytest.approx(row["se"], rel=0.005)


@pytest.mark.parametrize(("pair", "expected"), reference("counterfactual")["rho"].items())
def test_rho_agrees_with_lavaans_residual_polychoric_correlation(pair, expected):
    source, target = pair.split()
    table = pathcat.fit("x -> m -> y + yes; x -> y + yes", DATA, covariates="c").robustness()
    row = one(table, source=source, target=target)
    assert row.rho == pytest.approx(expected, abs=0.03)
    assert row.rho_low < row.rho < row.rho_high


@pytest.mark.parametrize("measure", ["somers_d", "beta"])
def test_an_edges_own_rho_explains_its_effect_away(measure):
    fit = pathcat.fit(ONE, DATA, measure, covariates="c")
    rho = one(fit.robustness(), source="m", target="y").rho
    plain, tied = (
        parts(fit.mediation("x", "y", hidden=hidden)) for hidden in (None, {("m", "y"): rho})
    )
    assert abs(tied.estimate["m"]) < plain.estimate["m"] / 8
    assert tied.estimate["total"] == pytest.approx(plain.estimate["total"], rel=0.04)


def chance_of(level, logit):
    return special.expit(logit if level else -logit)


def enumerated(to_m, to_k, to_y):
    """The joint table of c, m, k and y, with x set apart for each of its edges."""
    table = np.zeros((2, 2, 2, 3))
    for c, m, k in itertools.product(range(2), repeat=3):
        mean = 0.5 * to_y + 0.7 * m + 0.4 * k + 0.6 * to_y * m - 0.5 * c
        table[c, m, k] = (
            chance_of(c, 0.3)
            * chance_of(m, -0.5 + 1.1 * to_m + 0.4 * c)
            * chance_of(k, -0.2 - 0.6 * to_k + 0.9 * m)
            * np.diff([0, *special.expit(np.array([0, 1.2]) - mean), 1])
        )
    return table


@pytest.fixture(scope="module")
def census():
    arms = [enumerated(x, x, x).T * [chance_of(x, c - 0.7) for c in range(2)] for x in range(2)]
    cells = pathcat.from_table(np.round(1e7 * np.array(arms)), ["x", "y", "k", "m", "c"])
    model = "m ~ x + c; k ~ x + m; y ~ x + m + k + c; x ~ c"
    return pathcat.fit(model, cells, counts="count")


def midway_ranks(chances):
    middle = (enumerated(0, 0, 0) + enumerated(1, 1, 1)).sum(axis=(0, 1, 2)) / 2
    return chances @ np.sign(np.subtract.outer(range(3), range(3))) @ middle


@pytest.mark.parametrize(
    ("scale", "value"),
    [
        ("somers_d", midway_ranks),
        ("mean", lambda chances: chances @ np.arange(3)),
        ("difference", lambda chances: chances[2]),
        ("risk_ratio", lambda chances: np.log(chances[2])),
        ("odds_ratio", lambda chances: special.logit(chances[2])),
    ],
)
def test_each_scale_equals_exact_enumeration(census, scale, value):
    def at(world):
        return value(enumerated(*map(int, world)).sum(axis=(0, 1, 2)))

    expected = {
        "m": (at("100") - at("000") + at("111") - at("011")) / 2,
        "k": (at("110") - at("100") + at("011") - at("001")) / 2,
        "direct": (at("111") - at("110") + at("001") - at("000")) / 2,
        "total": at("111") - at("000"),
        "pure_direct": at("001") - at("000"),
        "total_direct": at("111") - at("110"),
        "pure_indirect": at("110") - at("000"),
        "total_indirect": at("111") - at("001"),
        "interaction": at("111") - at("001") - at("110") + at("000"),
    }
    outcome = None if scale in ("somers_d", "mean") else 2
    found = parts(census.mediation("x", "y", scale=scale, outcome=outcome)).estimate[list(expected)]
    found = np.log(found) if "ratio" in scale else found
    assert found.to_dict() == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("source", ["ses", "iq", "encouragement"])
def test_the_parts_and_the_spurious_one_add_up_to_the_raw_association(complete, source):
    table = complete.mediation(source, "plans")
    added = table[table.effect.isin(["via", "direct", "spurious"])].estimate.sum()
    raw = one(complete.raw(), source=source, target="plans", measure="somers_d").estimate
    assert [added, one(table, effect="raw").estimate] == pytest.approx([raw, raw])


def test_a_continuous_cause_with_no_confounder_leaves_nothing_spurious():
    x, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    data = pd.DataFrame({"x": x.round(2), "y": np.digitize(x + noise, [-1, 0, 1])})
    assert (
        abs(one(pathcat.fit("x -> y", data).mediation("x", "y"), effect="spurious").estimate)
        < 0.003
    )


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        ("somers_d", {}),
        ("somers_d", {"scale": "odds_ratio"}),
        ("somers_d", {"hidden": {("m", "y"): 0.4}}),
        ("beta", {"hidden": {("m", "y"): 0.4}}),
    ],
)
def test_standard_errors_equal_those_of_numerical_derivatives(measure, options):
    counts = 50 * DATA.groupby(["x", "high", "yes"]).size().to_numpy().reshape(2, 2, 2)

    def table(counts):
        cells = pathcat.from_table(counts, ["x", "m", "y"])
        fit = pathcat.fit(ONE, cells, measure, counts="count", inference="wald")
        return fit.mediation("x", "y", **options).head(4)

    # The step is a person, so that the counts stay whole.
    variances = (
        numerical_covariance(lambda c: table(np.round(c * 1e4)).estimate, counts / 1e4) / 1e4
    )
    assert table(counts).std_error.to_numpy() == pytest.approx(np.diag(variances) ** 0.5, rel=0.02)


def test_simulated_worlds_agree_with_summed_ones(monkeypatch):
    fit = study.sample("three mediators, one nominal", 400, np.random.default_rng(0))
    summed = parts(fit.mediation("x", "y"))
    monkeypatch.setattr(worlds, "_MOST_SUMMED_PER_PERSON", 0)
    drawn = parts(fit.refit().mediation("x", "y"))
    assert "simulated" in drawn.note["m"]
    assert (abs(drawn.estimate - summed.estimate) <= 0.15 * summed.std_error + 1e-12).all()
    assert drawn.std_error.to_numpy() == pytest.approx(summed.std_error, rel=0.05)
    assert drawn.equals(parts(fit.refit().mediation("x", "y")))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cause and mediator interact", {"y": 0.081, "m": 0.078}),
        ("two confounders act together", {"total": 0}),
        ("a rare cause", {"total": 0.122, "y": (0.093 + 0.102) / 2}),
        ("a shift that does not matter", {"m": 0}),
    ],
)
def test_populations_that_mislead_products_and_shares_come_out_right(name, expected):
    found = study.parts(study.sample(name, 20_000, np.random.default_rng(1)), name)
    for part, value in expected.items():
        assert abs(found.estimate[part] - value) < 2.5 * found.std_error[part] < 0.04


def test_each_arm_of_an_experiment_is_set_against_the_reference():
    rng = np.random.default_rng(2)
    arm = np.repeat(["none", "mild", "strong"], [45, 42, 42])
    m = (np.where(arm == "none", 0, 1.3) + rng.normal(size=129)).round(1)
    data = pd.DataFrame({"arm": arm, "m": m, "y": (0.6 * m + rng.normal(size=129)).round(1)})
    with quietly():
        fit = pathcat.fit("arm -> m -> y; arm -> y", data, "auto", nominal="arm")
    rows = fit.mediation("arm", "y").query("effect == 'indirect'")
    assert set(zip(rows.scale, rows.reference, rows.source_level, strict=True)) == {
        ("somers_d", "none", "mild"),
        ("somers_d", "none", "strong"),
    }
    assert (rows.p_value < 0.005).all()


def test_the_way_of_holding_controls_and_the_order_of_rows_do_not_matter(college):
    fits = pathcat.fit(MODEL, college), pathcat.fit(MODEL, college[::-1], "gamma", adjust="model")
    pd.testing.assert_frame_equal(*(fit.mediation("ses", "plans") for fit in fits))


def test_a_model_too_large_is_refused_before_any_work(monkeypatch):
    edges = [edge for at in range(60) for edge in (("x", f"m{at}"), (f"m{at}", "y"))]
    data = simulate(edges, n=20_000, levels=5, slopes=(0.1,))
    with quietly():
        fit = pathcat.fit(edges, data)
    monkeypatch.delattr("pathcat.counterfactual.effects.System")
    with pytest.raises(pathcat.LimitError, match="through 60 mediators.*limit is 1e"):
        fit.mediation("x", "y")
