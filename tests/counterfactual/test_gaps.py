"""Margins, and gaps step by step."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats

import pathcat
from tests.helpers import MODEL, one, quietly, reference
from tests.note_kinds import has_note

CONFOUNDED = "x ~ z; m ~ x + z; y ~ x + m + z"
NUMBERS = ["estimate", "std_error", "conf_low", "conf_high"]
DESIGN = {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "clusters": "SDMVPSU"}


@pytest.fixture(scope="module")
def college_fit():
    return pathcat.fit(MODEL, pathcat.datasets.college_plans())


def by_logits(n):
    rng = np.random.default_rng(1)
    z = rng.normal(size=n).round(1)
    x = np.searchsorted([-0.6, 0.6], 0.6 * z + rng.normal(size=len(z)))
    m = (rng.random(len(z)) < special.expit(-1 + 0.9 * x + 0.3 * z)) * 1
    y = (rng.random(len(z)) < special.expit(-1.5 + 0.4 * x + m + 0.6 * z)) * 1
    level = 0.3 * x + 0.5 * m + 0.4 * z + rng.normal(size=len(z))
    return pd.DataFrame({"z": z, "x": x, "m": m, "y": y, "level": level})


@pytest.fixture(scope="module")
def logit_people():
    return by_logits(4000)


def rows(table, **where):
    return table.loc[(table[list(where)] == pd.Series(where)).all(axis=1)]


def test_observed_margins_are_svybys():
    people = pathcat.datasets.nhanes_cholesterol()
    fit = pathcat.fit("HI_CHOL ~ race + agecat", people, "auto", nominal="race", **DESIGN)
    table = fit.margins("race", "HI_CHOL", outcome=1)
    expected = reference("margins")
    for column, values in expected["linearised"].items():
        assert rows(table, adjusted="no")[column].tolist() == approx(values, rel=1e-8)
    total = rows(table, adjusted="total")
    distances = (total.estimate - expected["standardised_by_age"]) / total.std_error
    assert distances.abs().max() < 0.15


def test_observed_margins_under_replicate_weights_are_svybys():
    people = pathcat.datasets.nhanes_cholesterol()
    factors, multipliers = {}, []
    for (stratum, cluster), _ in people.groupby(["SDMVSTRA", "SDMVPSU"]):
        is_in_stratum = stratum == people.SDMVSTRA
        n = people.SDMVPSU[is_in_stratum].nunique()
        in_stratum = np.where(cluster == people.SDMVPSU, 0, n / (n - 1))
        factors[f"r{len(factors)}"] = np.where(is_in_stratum, in_stratum, 1) * people.WTMEC2YR
        multipliers.append((n - 1) / n)
    replicates = pathcat.Replicates(list(factors), "jackknife", scale=multipliers)
    data = people.assign(**factors)
    options = {"nominal": "race", "weights": "WTMEC2YR", "replicates": replicates}
    table = pathcat.fit("race -> HI_CHOL", data, "auto", **options).margins("race", "HI_CHOL")
    observed = rows(table, adjusted="no", target_level=1)
    assert observed.std_error.tolist() == approx(reference("margins")["jackknife"]["std_error"])


def test_adjusted_margins_are_the_predictive_margins_of_a_right_logit():
    d = by_logits(30_000)

    def terms(x):
        return np.column_stack([np.ones(len(d)), x == 1, x == 2, d.m, d.z])

    slopes = np.zeros(5)
    for _ in range(8):  # Newton's method.
        chances = special.expit(terms(d.x) @ slopes)
        information = terms(d.x).T * (chances * (1 - chances)) @ terms(d.x)
        slopes += np.linalg.solve(information, terms(d.x).T @ (d.y - chances))
    expected = [special.expit(terms(np.full(len(d), x)) @ slopes).mean() for x in range(3)]
    table = pathcat.fit(CONFOUNDED, d, adjust="model").margins("x", "y", outcome=1)
    distances = ((table.estimate - np.repeat(expected, 3)) / table.std_error).abs()
    assert (distances[table.adjusted == "direct"] < 1.5).all()
    assert distances[table.adjusted == "total"].max() > 5


def test_a_simple_sample_has_wilsons_interval_even_with_no_case():
    data = pd.DataFrame({"x": [0] * 40 + [1] * 60, "y": [0] * 40 + [1] * 7 + [0] * 53})
    table = pathcat.fit("x -> y", data).margins("x", "y", outcome=1)
    for x, (cases, n) in enumerate([(0, 40), (7, 60)]):
        row = one(table, source_level=x, adjusted="no")
        wilson = stats.binomtest(cases, n).proportion_ci(method="wilson")
        assert (row.conf_low, row.conf_high) == approx(tuple(wilson))
    assert table.p_value.isna().all()


def test_with_nothing_to_hold_all_three_margins_are_the_crosstab(logit_people):
    table = pathcat.fit("x -> y", logit_people).margins("x", "y")
    for adjusted in ("total", "direct"):
        found = rows(table, adjusted=adjusted)[NUMBERS].to_numpy()
        assert found == approx(rows(table, adjusted="no")[NUMBERS].to_numpy())


@pytest.mark.parametrize("nominal", [(), ("iq", "encouragement")])
def test_margins_gaps_and_mediation_give_one_answer(nominal):
    fit = pathcat.fit(MODEL, pathcat.datasets.college_plans(), "auto", nominal=nominal)
    asked = {"compare": ("low", "high"), "outcome": "yes"}
    gap = fit.gap("iq", "plans", **asked).set_index("step")
    margins = rows(fit.margins("iq", "plans"), target_level="yes")
    high, low = (rows(margins, source_level=x).estimate.to_numpy() for x in ("high", "low"))
    assert gap.estimate.tolist() == approx(high - low)
    assert gap.explained.tolist() == approx(1 - gap.estimate / gap.estimate["raw"])

    effects = fit.mediation("iq", "plans", **asked).set_index("effect")
    for step, effect in [("raw", "raw"), ("confounders", "total")]:
        assert gap.loc[step, NUMBERS].tolist() == approx(effects.loc[effect, NUMBERS].tolist())


def test_under_least_squares_the_steps_are_nested_regressions(logit_people):
    d = logit_people
    fit = pathcat.fit("x ~ z; m ~ x + z; level ~ x + m + z", d, "slope")
    table = fit.gap("x", "level")
    for held, estimate in zip([[], ["z"], ["z", "m"]], table.estimate, strict=True):
        terms = np.column_stack([d.x, d[held], np.ones(len(d))])
        assert estimate == approx(np.linalg.lstsq(terms, d.level)[0][0])
    edge = one(fit.edges(), source="x", target="level")
    assert table[NUMBERS].iloc[-1].tolist() == approx(edge[NUMBERS].tolist())


def test_the_share_explained_has_the_error_that_a_bootstrap_finds(logit_people):
    model = "x ~ z; m ~ x + z; level ~ x + m + z"
    limits = ["explained_low", "explained_high"]
    default, bootstrap = (
        pathcat.fit(model, logit_people[:1000], "slope", inference=way, n_resamples=400)
        .gap("x", "level")[limits]
        .to_numpy()
        for way in ("auto", "bootstrap")
    )
    assert default == approx(bootstrap, abs=0.025)
    assert (default[1:, 1] - default[1:, 0] > 0.1).all()


@pytest.mark.parametrize("scale", ["difference", "risk_ratio", "odds_ratio", "mean"])
def test_mediation_has_the_raw_gap_on_every_scale(logit_people, scale):
    fit = pathcat.fit(CONFOUNDED, logit_people, adjust="model")
    table = fit.mediation("x", "y", scale=scale, reference=1)
    shares = logit_people.groupby("x").y.mean()
    link = {"risk_ratio": np.log, "odds_ratio": special.logit}.get(scale, np.copy)
    for x in (0, 2):
        effects = rows(table, source_level=x, reference=1).set_index("effect").estimate
        if "ratio" in scale:
            effects = np.log(effects)
        assert effects["raw"] == approx(link(shares[x]) - link(shares[1]))
        assert effects["total"] + effects["spurious"] == approx(effects["raw"])


def test_blocks_enter_together_and_the_last_step_does_not_hang_on_the_order(college_fit):
    in_turn = college_fit.gap("ses", "plans")
    together = college_fit.gap("ses", "plans", steps=[["iq", "encouragement"]])
    assert in_turn.step.tolist() == ["raw", "confounders", "iq", "encouragement"]
    assert together.step.tolist() == ["raw", "confounders", "iq + encouragement"]
    assert together.estimate.iloc[-1] == approx(in_turn.estimate.iloc[-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"steps": ["ses"]}, "is a confounder"),
        ({"steps": ["encouragment"]}, "lies on no path"),
        ({"steps": ["encouragement", ["encouragement"]]}, "twice"),
        ({"steps": [[]]}, "no variable"),
        ({"steps": "encouragement"}, "list of lists"),
        ({"reference": "low", "compare": ("low", "high")}, "not both"),
        ({"reference": "lowest"}, "no level"),
    ],
)
def test_mistakes_are_named(college_fit, options, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        college_fit.gap("iq", "plans", **options)


def test_a_continuous_cause_is_cut_into_fifths_and_a_continuous_outcome_has_its_mean(logit_people):
    fit = pathcat.fit("z -> level", logit_people)
    observed = rows(fit.margins("z", "level"), adjusted="no")
    assert len(observed) == 5
    assert has_note(observed.note.iloc[0], "banded")
    top = float(observed.source_level.iloc[0].split(" to ")[1])
    assert observed.estimate.iloc[0] == approx(logit_people.level[logit_people.z <= top].mean())
    with pytest.raises(pathcat.PathcatError, match="too many"):
        fit.gap("z", "level", reference=0)


def test_a_model_with_no_direct_edge_still_shows_the_gap_that_is_left(logit_people):
    def gap(model):
        return pathcat.fit(model, logit_people, adjust="model").gap("x", "y")

    table = gap("x ~ z; m ~ x + z; y ~ m + z")
    assert table.estimate.iloc[-1] == approx(gap(CONFOUNDED).estimate.iloc[-1])
    assert has_note(table.note[1], "edge_not_assumed_away")


def test_a_mediator_that_copies_the_cause_leaves_no_last_step(logit_people):
    data = logit_people.assign(x=logit_people.m)
    with quietly():
        fit = pathcat.fit("x -> m -> y; x -> y", data)
    table = fit.gap("x", "y")
    assert table.estimate.isna().tolist() == table.explained.isna().tolist() == [False, False, True]
    assert rows(fit.margins("x", "y"), adjusted="direct").estimate.isna().all()


def test_a_gap_that_may_be_zero_has_no_interval_for_its_share(logit_people):
    data = logit_people.assign(y=np.random.default_rng(0).permutation(logit_people.y))
    last = pathcat.fit(CONFOUNDED, data, adjust="model").gap("x", "y").iloc[-1]
    assert np.isnan(last.explained_low)
    assert has_note(last.note, "no_clear_gap")


def test_groups_imputations_and_pickles(logit_people):
    data = logit_people[:900].assign(g=np.arange(900) % 2)
    data = data[(data.g == 0) | (data.x < 2)]
    data["m"] = data.m.mask(np.arange(len(data)) % 7 == 0)
    fit = pathcat.fit(CONFOUNDED, data, by="g", adjust="model", impute=3)
    margins = fit.margins("x", "y", outcome=1)
    absent = rows(margins, group=1, source_level=2)
    assert absent.estimate.isna().all()
    assert all(has_note(text, "empty_level") for text in absent.note)
    observed = rows(margins, group=0, adjusted="no").estimate
    assert observed.tolist() == approx(data[data.g == 0].groupby("x").y.mean().tolist())

    gap = fit.gap("x", "y", reference=0)
    last = one(gap, group=0, source_level=2, step="m")
    assert last.explained_low < last.explained < last.explained_high
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).gap("x", "y", reference=0), gap)
