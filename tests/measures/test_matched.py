"""Published values are from Quade (1974), with his misprints corrected."""

import dataclasses
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import spatial, stats

import pathcat
from pathcat import datasets
from tests.helpers import on_table, one, reference
from tests.note_kinds import has_note, warns_of

CITIES = datasets.angell_cities().query("region != 'S'")


@pytest.mark.parametrize(
    ("given", "tolerance", "expected"),
    [
        ((), None, (300, 0.070000, 0.135624)),
        ("sex", None, (144, 0.104167, 0.164492)),
        ((), {"iq": 10}, (99, 0.050505, 0.133073)),
        (["sex", "iq"], {"iq": 10}, (48, 0.104167, 0.191125)),
    ],
)
def test_children(given, tolerance, expected):
    found = pathcat.association(
        datasets.quade_children(), "grade", "height", given, "tau_a", tolerance=tolerance
    )
    assert (found.pairs.matched, found.estimate, found.std_error) == approx(expected, abs=1e-6)
    assert has_note(found.note, "few_pairs", fewest=200) == (expected[0] < 200)


def test_childrens_pairs():
    """He prints 22 and 17, but his table gives 21 and 16, with the same difference."""
    children = datasets.quade_children()
    pairs = pathcat.association(children, "grade", "height", "sex", tolerance={"iq": 10}).pairs
    x, y = (
        np.subtract.outer(*[v.to_numpy(int)] * 2)
        for v in (children.grade.cat.codes, children.height)
    )
    matched = (gaps(children.iq) <= 10) & (gaps(children.sex.eq("M") * 1) == 0)
    assert (pairs.concordant, pairs.discordant) == (21, 16)
    assert ((matched & (x * y > 0)).sum(), (matched & (x * y < 0)).sum()) == (42, 32)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_cities_at_each_tolerance(dtype):
    cities = CITIES.astype({"mobility": dtype})
    table = pathcat.tolerance_table(
        cities, "moral", "hetero", "mobility", [None, 20, 15, 10, 5, 2, 1]
    )
    assert table.pairs.tolist() == [406, 349, 286, 215, 125, 47, 24]
    assert table.estimate.round(3).tolist() == [
        -0.138,
        -0.209,
        -0.294,
        -0.349,
        -0.488,
        -0.532,
        -0.583,
    ]
    assert table.std_error.round(3).tolist() == [0.100, 0.090, 0.079, 0.085, 0.103, 0.134, 0.165]
    assert pathcat.plot_tolerance(table).lines[-1].get_ydata().tolist() == table.estimate.tolist()


def test_cities_by_linear_adjustment():
    found = pathcat.association(CITIES, "moral", "hetero", "mobility", "pearson")
    assert round(found.estimate, 3) == -0.511


@pytest.mark.parametrize(
    ("measure", "given", "expected"),
    [
        ("tau_a", "education", (-0.002795, 0.011225)),
        ("gamma", "education", (-0.014325, 0.057513)),
        ("somers_phi", "education", (-0.067413,)),
        ("kendall", "education", (-0.022092,)),
        ("tau_a", (), (-0.059607,)),
        ("gamma", (), (-0.241153,)),
    ],
)
def test_reading(measure, given, expected):
    found = pathcat.association(datasets.hajda_reading(), "age", "reading", given, measure)
    assert (found.estimate, found.std_error)[: len(expected)] == approx(expected, abs=1e-6)


def test_four_concepts_of_control_disagree_on_six_points():
    data = pd.DataFrame({"x": [1, 2, 2, 3, 1, 2], "y": [2, 3, 1, 2, 2, 3], "z": [1, 1, 2, 2, 3, 3]})
    measures = ["gamma", "pearson", "kendall", "somers_phi"]
    found = [pathcat.association(data, "x", "y", "z", measure).estimate for measure in measures]
    assert found == approx([1, 1 / 17, 1 / 11, -1 / 3])


@pytest.mark.parametrize("table", reference("raw_measures")["tables"].values())
def test_the_null_statistic_matches_pspp(table):
    expected = table["values"]["gamma"]["null_statistic"]
    assert on_table(table["counts"], "gamma").null_statistic == approx(expected, abs=1e-9)


def test_the_conservative_interval_solves_his_inequality():
    found = pathcat.association(
        CITIES,
        "moral",
        "hetero",
        measure="tau_a",
        tolerance={"mobility": 5},
        inference="conservative",
    )
    for limit in (found.conf_low, found.conf_high):
        bound = stats.norm.ppf(0.975) ** 2 * 2 * (1 - limit**2) / (29 * 125 / 406)
        assert (found.estimate - limit) ** 2 == approx(bound)


def gaps(column):
    return np.abs(np.subtract.outer(column.to_numpy(), column.to_numpy()))


def mahalanobis(data):
    return spatial.distance.squareform(spatial.distance.pdist(data[["u", "v"]], "mahalanobis"))


RULES = [
    ({"tolerance": {"u": 3}}, lambda d: gaps(d.u) <= 3),
    ({"tolerance": {"u": 0}}, lambda d: gaps(d.u) == 0),
    ({"tolerance": {"u": 6, "v": 0.5}}, lambda d: (gaps(d.u) <= 6) & (gaps(d.v) <= 0.5)),
    ({"match": pathcat.Mahalanobis(["u", "v"], 1.2)}, lambda d: mahalanobis(d) <= 1.2),
    ({"match": pathcat.DistanceWeight(["u", "v"], 2)}, lambda d: np.exp(-mahalanobis(d) / 2)),
    (
        {"match": pathcat.MatchRule("u", lambda a, b: a["u"] + b["u"])},
        lambda d: np.add.outer(*[d.u.to_numpy()] * 2),
    ),
]


@pytest.mark.parametrize(("options", "closeness"), RULES)
@given(seed=st.integers(0, 10**6), levels=st.sampled_from([2, 5, 300]))
def test_matched_counts_and_errors_match_brute_force(options, closeness, seed, levels):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.integers([levels, levels, 2, 12], size=(60, 4)), columns=list("xygu"))
    data["v"] = rng.normal(size=60) + data.u / 9
    data = pd.concat([data, data[:15]])
    match = closeness(data) * (gaps(data.g) == 0) * (1 - np.eye(75))
    x, y = (np.sign(np.subtract.outer(*[data[name].to_numpy()] * 2)) for name in "xy")
    kinds = [
        True,
        x * y > 0,
        x * y < 0,
        (x == 0) & (y != 0),
        (x != 0) & (y == 0),
        (x == 0) & (y == 0),
    ]
    found = pathcat.association(data, "x", "y", "g", "somers_d", **options)
    assert dataclasses.astuple(found.pairs) == approx([(match * kind).sum() / 2 for kind in kinds])
    W, M = (match * x * y).sum(axis=1), (match * np.abs(x)).sum(axis=1)
    assert found.std_error == approx(2 * np.linalg.norm(W - M * W.sum() / M.sum()) / M.sum())


def test_a_bare_function_sees_the_controls():
    def rule(a, b):
        return (a["sex"] == b["sex"]) & (abs(a["iq"] - b["iq"]) <= 10)

    found = pathcat.association(
        datasets.quade_children(), "grade", "height", ["sex", "iq"], match=rule
    )
    assert found.pairs.matched == 48


@pytest.mark.parametrize("inference", ["auto", "bootstrap"])
def test_a_fit_matches_wherever_the_variable_is_a_control(inference):
    age, *noise = np.random.default_rng(0).normal(size=(3, 600))
    data = pd.DataFrame({"age": age, "x": np.sign(age + noise[0]), "y": np.round(age + noise[1])})
    options = {"tolerance": {"age": 0.2}, "inference": inference, "n_resamples": 300}
    fit = pathcat.fit("age -> x -> y; age -> y", data, **options)
    edge, expected = (
        one(fit.edges(), source="x"),
        pathcat.association(data, "x", "y", tolerance={"age": 0.2}),
    )
    assert (edge.estimate, edge.std_error) == approx(
        (expected.estimate, expected.std_error), rel=0.12
    )
    assert edge.p_value > 0.05
    assert (fit.effects("age", "y").std_error > 0).all()
    assert "Matched on age within 0.2" in str(fit)
    assert pathcat.fit("x -> y", data, **options).edges().estimate.item() == approx(edge.estimate)
    with warns_of("thin_layers", "match_on_it", advising=re.compile(r"tolerance=\{'age': 0.\d\}")):
        pathcat.fit("age -> x -> y; age -> y", data)


def test_memory_grows_with_n():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(20_000, 3)), columns=list("xyz"))
    tracemalloc.start()
    pathcat.association(data, "x", "y", tolerance={"z": 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000 * len(data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": {"iq": 5}, "measure": "gk_tau"}, "no sign"),
        ({"tolerance": {"iq": 5}, "measure": "pearson"}, "does not count matched pairs"),
        ({"tolerance": {"iq": -1}}, "zero or more"),
        ({"tolerance": 5}, "names each control"),
        ({"tolerance": {"height": 5}}, "both the target and a control"),
        ({"tolerance": {"iq": 5}, "inference": "permutation"}, "shuffles within layers"),
        ({"tolerance": {"iq": 5}, "match": max}, "not both"),
        ({"match": max}, "no columns"),
        ({"match": lambda a, b: a["iq"] - b["iq"] < 5, "given": "iq"}, "not symmetric"),
        ({"match": lambda a, b: a["iq"] - b["iq"], "given": "iq"}, "zero or more"),
        ({"match": lambda a, b: a["age"], "given": "iq"}, "sees only 'iq'"),
        ({"match": pathcat.Mahalanobis(["iq", "twice"])}, "linear function"),
        ({"measure": "somers_phi"}, "exactly one control"),
        ({"measure": "beta", "inference": "conservative"}, "count pairs"),
    ],
)
def test_bad_matching_is_named(options, message):
    data = datasets.quade_children().eval("twice = 2 * iq")
    with pytest.raises(pathcat.PathcatError, match=message):
        pathcat.association(data, "grade", "height", **options)
