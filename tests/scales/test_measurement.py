"""Plausible values where items have several causes, against lavaan and known populations."""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pathcat
from pathcat import PathcatError, PathcatWarning
from pathcat.analysis import joint_request
from pathcat.basics.arrays import Groups
from pathcat.graph import Dag, read_model
from pathcat.imputation import plausible
from pathcat.request import Request
from pathcat.scales.item_regressions import GradedRegression
from pathcat.scales.linked_factors import LinkedFactors, separated
from tests.calibration.measurement_study import CUTS, EDGES, FAULTS, PLAIN, null_edge, sample
from tests.helpers import quietly
from tests.note_kinds import has_note

REFERENCE = Path(__file__).parents[1] / "reference" / "measurement.json"
SECOND_ORDER = FAULTS["second"].script
PAIRS = "F =~ f1 + f2; G =~ g1 + g2; F ~ x; G ~ F + x"
PERSONALITY = """
A =~ A2 + A3 + A4 + A5
E =~ E3 + E4 + E5 + E1 + E2 + N4
C =~ C1 + C2 + C3
N =~ N1 + N2 + N3 + N4 + N5
S =~ A + E + C
N1 ~~ N2; E1 ~~ E2
N5 ~ gender
S ~ gender; N ~ S + gender
"""


def personality():
    data = pathcat.datasets.personality().filter(regex="^[ACEN]\\d|gender").dropna()
    return data.assign(gender=pd.factorize(data.gender, sort=True)[0])


def few_items(kind):
    """Items that a quarter of people answer with the lowest level throughout, or skewed ones."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=1000)
    first = 0.3 * x + 0.95 * rng.normal(size=1000)
    second = 0.3 * first + 0.2 * x + 0.9 * rng.normal(size=1000)
    data = {"x": x.round(1)}
    for letter, factor in (("f", first), ("g", second)):
        items = 0.75 * factor + 0.66 * rng.normal(size=(3, 1000))
        if kind == "floor":
            items = np.digitize(items, CUTS) * (rng.random(1000) > 0.25)
        else:
            items = np.exp(0.7 * items)
        data |= {f"{letter}{at}": item for at, item in enumerate(items, start=1)}
    return pd.DataFrame(data)


def drawn(fault, n, cuts=CUTS):
    return sample(fault, n, np.random.default_rng(0), cuts)


def signed_loadings(fit):
    rows = fit.loadings().itertuples()
    return {f"{row.scale} =~ {row.item}": row.loading * (-1) ** row.reversed for row in rows}


def assert_edges_are_lavaans(fit, name, errors=1.0):
    expected = json.loads(REFERENCE.read_text())[name]
    for edge in fit.edges().itertuples():
        estimate, std_error = expected[f"{edge.target} ~ {edge.source}"]
        assert abs(edge.estimate - estimate) < errors * std_error


@pytest.fixture(autouse=True)
def slopes_of_draws(monkeypatch):
    """Slopes alone would get a joint fit. Those of the draws are what lavaan can check."""
    monkeypatch.setattr(joint_request, "_is_linear", lambda request: False)


@pytest.fixture
def short_chain(monkeypatch):
    """A few sweeps, for tests of everything but the numbers."""
    monkeypatch.setattr(LinkedFactors, "burn_in_sweeps", 20)
    for name in ("_MOST_DOUBLINGS", "_FEWEST_SWEEPS", "_LEAST_EFFECTIVE_SIZE"):
        monkeypatch.setattr(plausible, name, 0)


@pytest.mark.slow
def test_edges_and_loadings_agree_with_lavaan():
    fit = pathcat.fit(PERSONALITY, personality(), "beta")
    assert_edges_are_lavaans(fit, "personality", errors=1.5)  # The two weigh the misfit apart.
    expected = json.loads(REFERENCE.read_text())["personality"]
    loadings = signed_loadings(fit)
    assert_allclose(list(loadings.values()), [expected[key][0] for key in loadings], atol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["floor", "lognormal"])
def test_factors_of_two_items_agree_with_lavaan(kind):
    assert_edges_are_lavaans(pathcat.fit(PAIRS, few_items(kind), "beta", impute=20), kind)


@pytest.mark.slow
def test_a_long_tail_beyond_ordered_items_is_reported():
    with pytest.warns(PathcatWarning) as caught:
        pathcat.fit("F =~ f1 + f2 + f3; F ~ x", few_items("floor"), "beta", impute=10)
    assert any(has_note(str(one.message), "skewed_latent") for one in caught)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:lavaan")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_mended_script_has_no_false_edge(fault):
    fit = pathcat.fit(FAULTS[fault].script, drawn(fault, 3000, cuts=()), "beta", impute=10)
    edge = null_edge(fault, fit).iloc[0]
    assert abs(edge.estimate) < 2.5 * edge.std_error


def test_a_cross_loading_is_found_and_makes_no_edge():
    fit = pathcat.fit(FAULTS["cross"].script, drawn("cross", 600, cuts=()), "beta", impute=5)
    loadings = signed_loadings(fit)
    assert loadings["M =~ y4"] == pytest.approx(-0.4, abs=0.08)
    assert loadings["Y =~ y4"] == pytest.approx(-0.65, abs=0.08)
    assert null_edge("cross", fit).p_value.item() > 0.05
    assert has_note(fit.reliability().note[0], "reliability_of_one_factor")


@pytest.mark.slow
def test_errors_may_correlate_negatively_and_a_minus_turns_each_factor_apart():
    data = drawn("wording", 2000, cuts=())
    script = f"M =~ m1 + m2 + -m3 + m4; Y =~ y1 + y2 + y3 + y4; W =~ m3 + m4 + y3 + y4; {EDGES}"
    loadings = signed_loadings(pathcat.fit(script, data, "beta", impute=5))
    found = [loadings[key] for key in ("M =~ m3", "W =~ m3", "W =~ y4")]
    assert_allclose(found, [-0.65, 0.4, 0.4], atol=0.08)
    data = drawn("stems", 2000).assign(y1=lambda frame: -frame.y1)
    edge = null_edge("stems", pathcat.fit(FAULTS["stems"].script, data, "beta", impute=10))
    assert edge.p_value.item() > 0.05


@pytest.mark.slow
def test_an_item_helps_to_impute_its_own_cause():
    data, rng = drawn("bias", 3000, cuts=()), np.random.default_rng(1)
    data["y4"] -= 1.5 * data.x
    whole = pathcat.fit(FAULTS["bias"].script, data, "beta", impute=10)
    data["x"] = data.x.mask(rng.random(3000) < special.expit(data.y4))
    data["y4"] = data.y4.mask(rng.random(3000) < 0.1)
    imputed = pathcat.fit(FAULTS["bias"].script, data, "beta", impute=10)
    assert_allclose(imputed.edges().estimate, whole.edges().estimate, atol=0.035)
    assert_allclose(imputed.loadings().loading, whole.loadings().loading, atol=0.025)


@pytest.mark.slow
def test_a_product_is_kept_beside_a_cross_loading():
    data, rng = drawn("cross", 2000, cuts=()), np.random.default_rng(1)
    first, second = rng.normal(size=(2, 2000))
    for at in range(1, 5):
        data[f"m{at}"] = 0.7 * first + 0.7 * rng.normal(size=2000)
        data[f"y{at}"] = 0.7 * second + 0.7 * rng.normal(size=2000)
    data["y4"] += 0.5 * first
    data["out"] = 0.4 * first * second + 0.7 * rng.normal(size=2000)
    script = "M =~ m1 + m2 + m3 + m4 + y4; Y =~ y1 + y2 + y3 + y4; out ~ M + Y + M:Y"
    estimates = pathcat.fit(script, data, "slope", impute=10).edges().estimate
    assert_allclose(np.sort(estimates), [0, 0, 0.4], atol=0.06)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:lavaan")
def test_everything_at_once_is_stored_and_reported(short_chain, tmp_path):
    data, rng = drawn("second", 300), np.random.default_rng(1)
    data = data.mask(rng.random(data.shape) < 0.1)
    data = data.assign(w=rng.uniform(0.5, 2, 300), c=np.arange(300) % 20, g=np.arange(300) // 150)
    script = f"{SECOND_ORDER}; y2 ~~ m1; y4 ~ x; W =~ m3 + m4 + y3 + y4"
    fit = pathcat.fit(script, data, weights="w", clusters="c", by="g", impute=2)
    assert set(fit.reliability().scale) == set("ABCMYW")
    assert "A mean was taken" not in fit.save(tmp_path / "a.html", items=True).read_text()
    stored = pickle.loads(pickle.dumps(fit))
    assert stored.refit(measure="somers_d").loadings().equals(fit.loadings())
    with pytest.raises(PathcatError, match="has no rows"):
        stored.refit(model=script.replace("y2 ~~ m1", "y2 ~~ m2"))
    with pytest.raises(PathcatError, match="drawn again"):
        stored.refit(model=f"{script}; Y ~ W")


def test_a_second_order_name_stands_for_all_its_items(short_chain):
    data = drawn("second", 150)
    latent = {"M": ["A", "-B", "C"], "A": ["m1", "m2"], "B": ["m5", "m6"], "C": ["m7", "m8"]}
    coded = data.assign(m5=data.m5.mask(data.index < 9, 99))
    blank = data.assign(m5=data.m5.mask(data.index < 9))
    first = pathcat.fit("x -> M", coded, "beta", latent=latent, missing={"M": [99]}, impute=2)
    second = pathcat.fit("x -> M", blank, "beta", latent=latent, impute=2)
    assert_allclose(first.loadings().loading, second.loadings().loading)
    assert signed_loadings(first)["M =~ B"] > 0.5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:lavaan")
def test_first_order_factors_may_have_edges(short_chain):
    data = drawn("second", 1000)
    with pytest.warns(PathcatWarning) as caught:
        pathcat.fit(f"{SECOND_ORDER}; A ~ x", data, "beta", impute=2)
    assert any(has_note(str(one.message), "facet_without_edge") for one in caught)
    joined = pathcat.fit(f"{SECOND_ORDER}; A ~ M + x", data, "beta", impute=10).edges()
    assert_allclose(joined[joined.target == "A"].estimate.sort_values(), [0, 0.8], atol=0.12)
    apart = SECOND_ORDER.replace(EDGES, "A ~ x; Y ~ A + B")
    loadings = signed_loadings(pathcat.fit(apart, data, "beta", impute=10))
    assert_allclose([loadings[f"M =~ {name}"] for name in "ABC"], [0.8, -0.8, 0.8], atol=0.1)


@pytest.mark.filterwarnings("ignore:lavaan")
@pytest.mark.parametrize(
    ("script", "message"),
    [
        (f"{PLAIN}; W =~ m3 + m4", "'W' is not identified, at 'm3', 'm4'"),
        (f"{PLAIN}; W =~ m2 + m3 + m4; W ~ x; W ~~ M", "'M', 'W' is not identified"),
        (f"{PLAIN}; y1 + y2 + y3 + y4 ~ x", "'Y' is not identified"),
        (f"{SECOND_ORDER} + A + B; A + B ~ M", "'M' is not identified"),
        (f"{PLAIN}; y1 ~~ x", "only with that of another item"),
        ("M =~ A + m1; A =~ M + m2; M ~ x", "circle|cycle"),
    ],
)
def test_what_cannot_be_drawn_is_refused_by_name(script, message):
    with pytest.raises(PathcatError, match=message):
        pathcat.fit(script, drawn("second", 100), "beta")


@pytest.mark.parametrize(
    ("name", "recode"),
    [("m2", lambda m1: m1), ("m2", lambda m1: 6 - m1), ("y1", lambda m1: 1 * (m1 > 3))],
)
def test_a_copied_item_is_named(name, recode):
    data = drawn("stem", 200)
    data[name] = recode(data.m1)
    with pytest.warns(PathcatWarning) as caught:
        pathcat.fit("M -> Y", data, "beta", scales={"M": ["m1", "m2", "m3"], "Y": ["y1", "y2"]})
    (message,) = [str(one.message) for one in caught if has_note(str(one.message), "copied_item")]
    assert "'m1'" in message
    assert repr(name) in message


def test_separating_a_likelihood_keeps_the_posterior():
    """Many chains at once, under a standard normal prior, against the exact posterior."""
    rng = np.random.default_rng(0)
    precision = np.array([[2.0, 1.0, -0.6], [1.0, 1.5, 0.3], [-0.6, 0.3, 1.0]])
    weighted_mean = np.array([1.0, -1.0, 0.5])
    theta, everyone = np.zeros((3, 10_000)), Groups(np.zeros(10_000, dtype=int), 1)
    for _ in range(15):
        apart = separated(precision[None], weighted_mean[:, None], theta, everyone, rng)
        variances = 1 / (1 + apart.precision)
        theta = rng.normal(variances * apart.weighted_mean, np.sqrt(variances))
    covariance = np.linalg.inv(precision + np.eye(3))
    assert_allclose(theta.mean(axis=1), covariance @ weighted_mean, atol=0.025)
    assert_allclose(np.cov(theta), covariance, atol=0.025)


def test_an_ordered_regression_is_drawn_from_its_posterior():
    """Against the posterior of a binary item on two predictors, summed over a grid."""
    rng = np.random.default_rng(0)
    predictors = rng.normal(size=(2, 300))
    answers = [0.8, -0.5] @ predictors + rng.normal(size=300) > 0.3
    model, draws = GradedRegression(answers * 1.0), []
    for _ in range(500):
        model.draw(predictors, rng)
        draws.append([*model.slopes, *model.thresholds])
    steps = np.linspace(-0.6, 0.6, 13)
    grid = np.reshape(np.meshgrid(0.8 + steps, steps - 0.5, 0.3 + steps), (3, -1))
    logs = special.log_ndtr((grid[:2].T @ predictors - grid[2, :, None]) * (2 * answers - 1))
    chances = special.softmax(logs.sum(axis=1) - 2 * np.log1p(grid[0] ** 2 + grid[1] ** 2))
    means = grid @ chances
    assert_allclose(np.mean(draws[10:], axis=0), means, atol=0.04)
    assert_allclose(np.std(draws[10:], axis=0), np.sqrt(grid**2 @ chances - means**2), rtol=0.12)


if __name__ == "__main__":
    studies = {kind: (PAIRS, few_items(kind)) for kind in ("floor", "lognormal")}
    for name, (script, data) in (studies | {"personality": (PERSONALITY, personality())}).items():
        data.to_csv(Path(sys.argv[1], f"{name}.csv"), index=False)
        Path(sys.argv[1], f"{name}.txt").write_text(script + "\n")


def test_a_wording_factor_may_be_declared_uncorrelated_as_for_lavaan():
    def asked(lines):
        dag = Dag(read_model(f"{FAULTS['wording'].script}; {lines}"))
        return joint_request.joint_options(Request(measure="somers_d"), dag)

    assert asked("W ~~ 0*M + 0*Y + 0*x") is None
    assert asked("W ~~ 0.3*M") is not None
    assert asked("z ~~ 0*x; Y ~ z") is not None


@pytest.mark.slow
def test_a_report_names_the_other_causes_of_items(tmp_path, short_chain):
    data = sample("stem", 300, np.random.default_rng(0))
    with quietly():
        fit = pathcat.fit(f"{PLAIN}; m1 ~~ m2; y4 ~ x", data, "somers_d", impute=2)
    text = fit.save(tmp_path / "report.html").read_text()
    assert "The errors of m1 and m2 were free to correlate." in text
    assert "The item y4 was free to depend on x as well." in text
