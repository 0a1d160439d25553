"""Modelled controls: their values, their influences, and data that strain them."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pathcat
from pathcat.logits import newton
from tests.calibration.ordinary import CONTROLS, Population
from tests.helpers import NOMINAL, PAIR_MEASURES, quietly
from tests.note_kinds import has_note, warns_of

GSS = ["age", "sex", "race", "degree", "views", "party"]


def modelled(data, measure="somers_d", given=CONTROLS, source="x", target="y", **options):
    return pathcat.association(data, source, target, given, measure, adjust="model", **options)


def people(n=600, seed=0, direct=0.3):
    return Population(direct, 0.3).sample(n, np.random.default_rng(seed))[0]


def measured(data, measure, given=CONTROLS):
    fit = pathcat.fit("x -> y", data, measure, covariates=given, adjust="model")
    (model,) = fit._analysis.models
    return model.study.measured(model.edges["x", "y"])


@pytest.mark.parametrize(
    ("source", "measure", "value", "error"),
    [
        ("ses", "somers_d", 0.104, 0.006),
        ("ses", "gamma", 0.350, 0.018),
        ("ses", "gk_tau", 0.044, 0.005),
        ("views", "somers_d", -0.120, 0.015),
        ("degree", "somers_d", 0.045, 0.015),
        ("age", "somers_d", -0.057, 0.011),
        ("party", "gk_tau", 0.009, 0.004),
    ],
)
def test_the_values_of_an_independent_prototype_are_met(college, source, measure, value, error):
    if source == "ses":
        found = modelled(college, measure, ["iq", "encouragement"], "ses", "plans")
    else:
        given = [name for name in GSS if name != source]
        found = modelled(pathcat.datasets.gss_2018(), measure, given, source, "environment")
    assert abs(found.estimate - value) < error / 2
    assert found.std_error == pytest.approx(error, abs=max(0.15 * error, 0.0007))
    assert found.note == ""


@pytest.mark.parametrize("measure", [*PAIR_MEASURES, *NOMINAL])
def test_with_no_controls_it_is_the_raw_measure(measure):
    data = people()
    with quietly():
        raw = pathcat.association(data, "age", "y", (), measure)
        assert modelled(data, measure, (), "age") == raw


def test_the_counts_follow_their_definition():
    found = measured(people(150), "gamma", ["age", "region"])
    table = found.data.table
    both = table.working.ordinal(table.weight)
    whole, (source,), totals = both.on_all.model.sample, table.working.sources, np.zeros(2)
    controls = both.on_controls.model.sample.terms
    cells = list(itertools.product(range(5), repeat=2))
    kernel = np.array([[np.sign((a - c) * (b - d)) for a, b in cells] for c, d in cells])
    for at, weight in enumerate(table.weight):
        of_source = both.on_controls.model.chances(replace(whole, terms=controls[:, [at]]))[:, 0]
        terms = np.vstack([controls[:, [at] * 5], source.main])
        of_target = both.on_all.model.chances(replace(whole, terms=terms))
        twin = (of_source * of_target).T.ravel()
        own = cells.index((table.source.codes[at], table.target.codes[at]))
        totals += [weight * (2 * k[own] @ twin - twin @ k @ twin) for k in (kernel, abs(kernel))]
    assert found.value == pytest.approx(totals[0] / totals[1], abs=1e-9)


def test_tau_with_one_indicated_control_and_no_interaction_is_the_layered_tau():
    odds = np.exp(np.multiply.outer([0, 1], [0, 0.5, 1])[:, None] + np.outer([0, 1, 3], [0, 1, -1]))
    cells = pathcat.from_table(odds / odds.sum(axis=2, keepdims=True) / 6, ["z", "x", "y"])
    for measure in NOMINAL:
        layered = pathcat.association(cells, "x", "y", "z", measure, counts="count").estimate
        assert modelled(cells, measure, "z", counts="count").estimate == pytest.approx(
            layered, 1e-4
        )


@pytest.mark.parametrize("measure", [*PAIR_MEASURES, *NOMINAL, "epsilon_squared"])
def test_the_influence_agrees_with_numerical_differentiation(measure, monkeypatch):
    monkeypatch.setattr(newton, "_SETTLED", 1e-14)
    found = measured(people(250), measure)
    weight, chosen = found.data.cells.weight, np.arange(0, 250, 25)
    steps = 1e-4 * (np.eye(len(weight))[chosen] - weight / weight.sum())
    slopes = (found.on_weights(weight + steps) - found.on_weights(weight - steps)) / 2e-4
    assert_allclose(found.influence[chosen], slopes, atol=1e-8)


@pytest.mark.parametrize("measure", ["somers_d", "gk_tau"])
def test_only_what_the_data_say_matters(measure):
    """Not the order of rows, controls or nominal levels, nor the unit of age or of weights."""
    data = people().assign(w=np.random.default_rng(1).uniform(1, 3, 600))
    first = modelled(data, measure, weights="w")
    renamed = data.region.map({"north": 4, "east": 3, "south": 1, "west": 2})
    other = data.assign(region=renamed, age=-np.log(data.age), w=1000 * data.w)[::-1]
    second = modelled(other, measure, CONTROLS[::-1], weights="w", nominal="region")
    for name in ("estimate", "std_error", "p_value", "conf_low"):
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=1e-6)


def test_counts_are_observations(college):
    cells = college.value_counts().reset_index()
    asked = ("gamma", ["iq", "sex"], "ses", "plans")
    assert modelled(cells, *asked, counts="count") == modelled(college, *asked)
    cells["count"] *= 10**6
    huge = modelled(cells, *asked, counts="count")
    assert huge.estimate == pytest.approx(modelled(college, *asked).estimate, abs=1e-3)


@pytest.mark.parametrize("measure", ["somers_d", "gk_tau"])
def test_twenty_mixed_controls(measure):
    rng, n = np.random.default_rng(0), 1500
    kinds = [lambda: rng.integers(2, size=n), lambda: rng.integers(5, size=n)]
    kinds += [lambda: rng.normal(size=n), lambda: rng.integers(3, size=n)]
    data = pd.DataFrame({f"z{at}": kinds[at % 4]() for at in range(20)})
    given, common = list(data), data.z1 / 2 + data.z2 + (data.z3 == 2)
    data["x"], data["y"] = (pd.qcut(common + rng.normal(size=n), 3, False) for _ in "xy")
    found = modelled(data, measure, given, nominal=given[3::4])
    assert pathcat.association(data, "x", "y", (), measure).p_value < 1e-20
    assert found.p_value > 0.05
    assert found.std_error < 0.035


STRAINS = {
    "separation": (lambda d: d.assign(y=d.y.where(d.region != "west", 0)), "separation", {}),
    "a rare level": (
        lambda d: d.assign(region=["isle", *d.region[1:]]),
        "rare_in_model",
        {"fewest": 5},
    ),
    "collinear": (
        lambda d: d.assign(income=d.education),
        "collinear_controls",
        {"names": "'education', 'income'"},
    ),
    "nearly determined": (
        lambda d: d.assign(x=d.m.where(d.index % 25 > 0, d.x)),
        "nearly_determined",
        {"name": "'x'"},
    ),
    "many terms": (lambda d: d[:80], "many_terms", {"n": 80}),
}
HOPELESS = {
    "too many terms": (lambda d: d[:40], "too_few_for_terms", {"terms": 27}),
    "source determined": (lambda d: d.assign(x=d.m), "determined_end", {"name": "'x'"}),
    "target determined": (lambda d: d.assign(y=d.income), "determined_end", {"name": "'y'"}),
    "age determined": (lambda d: d.assign(x=2020 - d.age), "determined_end", {"name": "'x'"}),
}


@pytest.mark.parametrize("measure", ["somers_d", "gk_tau", "lambda"])
@pytest.mark.parametrize("case", [*STRAINS, *HOPELESS])
def test_strained_data_get_an_answer_with_a_note_or_a_reason(case, measure):
    change, kind, particulars = (STRAINS | HOPELESS)[case]
    found = modelled(change(people()), measure)
    assert has_note(found.note, kind, **particulars)
    numbers = [found.estimate, found.std_error, found.p_value, found.conf_low, found.conf_high]
    assert np.isfinite(numbers).all() if case in STRAINS else np.isnan(numbers).all()


def test_separation_at_a_rare_level_is_named_once_for_counts_and_for_fractions():
    data = people()
    data.loc[:3, ["region", "y"]] = ["isle", 0]
    whole = modelled(data).note
    assert "A level of 'region' has fewer than 5" in whole
    assert "separation" not in whole
    fractions = modelled(data.assign(share=0.99), counts="share").note
    assert "At some level of 'region' an answer never occurs" in fractions
    assert "fewer than 5" not in fractions


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(newton, "MOST_ITERATIONS", 1)
    found = modelled(people())
    assert np.isnan(found.estimate)
    assert has_note(found.note, "no_convergence")


def test_products_past_their_limit_are_left_out_with_a_note():
    data = people(1500).assign(a=np.arange(1500) % 30, b=np.arange(1500) % 31)
    found = modelled(data, given=["a", "b", "sex"], nominal=["a", "b"])
    assert has_note(found.note, "products_left_out", pairs=1)


def test_too_many_terms_or_cells_are_refused(monkeypatch):
    data = people(3100).assign(person=[f"p{number}" for number in range(3100)])
    with pytest.raises(pathcat.LimitError, match="'person' has 3,100"):
        modelled(data, given=["age", "person"])
    assert has_note(modelled(data[:600], given=["age", "person"]).note, "too_few_for_terms")
    monkeypatch.setattr(pathcat.adjustments.modelling, "MOST_CELLS", 100)
    with pytest.raises(pathcat.LimitError, match="at most 100 distinct"):
        modelled(data)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tolerance": {"age": 5}}, "tolerance="),
        ({"match": pathcat.Mahalanobis(["age"], 1)}, "match="),
        ({"layer_weights": "size"}, "layer_weights="),
        ({"inference": "permutation"}, "permutation"),
        ({"inference": "conservative"}, "conservative"),
        *(({"measure": name}, name) for name in ("pearson", "kendall_beta", "somers_phi", "tau_c")),
    ],
)
def test_what_cannot_be_combined_is_refused_by_name(options, words):
    with pytest.raises(pathcat.PathcatError, match=f"adjust='model' cannot be .*{words}"):
        modelled(people(50), **options)


def test_a_stray_text_in_a_continuous_control_earns_a_warning():
    data = people(1500).astype({"age": object})
    data.loc[0, "age"] = "refused"
    with warns_of("spoilt_control", advising="missing={'age': ['refused']}"):
        modelled(data)


@pytest.mark.slow
def test_the_interval_of_a_strong_gamma_is_centred_on_the_truth_in_a_small_sample():
    population, rng = Population(1.0), np.random.default_rng(0)
    found = [
        pathcat.association(
            population.sample(300, rng)[0], "x", "y", CONTROLS, "gamma", adjust="model"
        )
        for _ in range(40)
    ]
    centres = np.arctanh([[one.conf_low, one.conf_high] for one in found]).mean()
    truth = population.truth("x", "y")["gamma"]
    assert np.mean([one.estimate for one in found]) > truth + 0.02
    assert np.tanh(centres) == approx(truth, abs=0.015)
