import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import pathcat
from pathcat.notes import note, worded
from tests.calibration.mediation_study import SCRIPT, population
from tests.helpers import one, reference, simulate
from tests.note_kinds import has_note, rows_with_note, warns_of

LAVAAN = reference("mediation")
DATA = pd.read_csv(Path(__file__).parents[1] / "reference" / "replicates.csv")
DATA["m2"] = DATA.m + DATA.x + DATA.w % 4
DATA["y"] += DATA.x + DATA.m2 // 3
PARALLEL = LAVAAN["parallel"]["script"]
ESTIMATES = ["estimate", "std_error", "p_value", "conf_low", "conf_high"]


def people(direct, seed):
    cells = population(0.4, 0.4, direct)
    return cells.sample(3000, replace=True, weights="count", random_state=seed).drop(
        columns="count"
    )


PEOPLE = people(0.4, 1)


@pytest.mark.parametrize("name", ["parallel", "serial"])
def test_a_pasted_script_gives_lavaans_estimates_and_robust_errors(name):
    expected = pd.DataFrame(LAVAAN[name]["defined"])
    fit = pathcat.fit(LAVAAN[name]["script"], DATA, "beta")
    assert fit.defined().name.tolist() == expected.lhs.tolist()
    assert fit.defined().estimate.tolist() == approx(expected["est.std"].tolist(), abs=1e-6)
    assert fit.defined().std_error.tolist() == approx(expected.se.tolist(), rel=1e-4)
    assert fit.correlated().estimate.tolist() == approx(
        np.ravel(LAVAAN[name]["correlation"]), abs=1e-6
    )
    assert fit.decompose().residual.abs().max() < 1e-9


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"inference": "wald"},
        {"inference": "bootstrap", "n_resamples": 200},
        {"inference": "permutation", "n_resamples": 200},
        {"weights": "w", "strata": "stratum", "clusters": "cluster"},
        {"weights": "w", "replicates": pathcat.Replicates("fay*", "fay", 0.5)},
        {"adjust": "model"},
        {"impute": 6, "missing": {"m2": [8]}},
    ],
)
def test_definitions_agree_with_the_effects_under_any_inference(options):
    fit = pathcat.fit(PARALLEL, DATA, **options)
    found = fit.defined(d="direct(x, y)", i="indirect(x, `y`)", p="path(x, m, y)").set_index("name")
    effects = fit.effects("x", "y").set_index("effect")
    for name, effect in (("d", "direct"), ("i", "indirect"), ("total", "total")):
        assert found.loc[name, ESTIMATES].tolist() == approx(
            effects.loc[effect, ESTIMATES].tolist()
        )
    assert found.loc["p", ESTIMATES].tolist() == approx(found.loc["indirect1", ESTIMATES].tolist())
    share, ratio = one(fit.decompose("x", "y")), found.loc["proportion"]
    limits = [share.indirect_share_low, share.indirect_share_high]
    assert limits == approx([ratio.conf_low, ratio.conf_high], abs=0.05)


def test_arithmetic_and_ratios_that_cannot_be_trusted():
    fit = pathcat.fit(SCRIPT, PEOPLE)
    a, b = (one(fit.edges(), source=s, target=t).estimate for s, t in (("x", "m1"), ("m1", "y")))
    table = fit.defined(q="-a1 - 2 * -b1 / 4e0 - (1 - a1)", vague="a1 / gap", bad="a1 / (b1 - b1)")
    assert one(table, name="q").estimate == approx(-a + b / 2 - 1 + a)
    assert np.isnan(one(table, name="vague").conf_low)
    assert has_note(one(table, name="vague").note, "vague_denominator")
    assert one(table, name="bad").note == worded(note("divides_by_zero"))
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).defined(), fit.defined())
    assert_frame_equal(pathcat.fit(fit.graph, PEOPLE).defined(), fit.defined())
    assert list(pathcat.fit("x -> y", PEOPLE).defined()) == list(table)


def test_a_pruned_edge_counts_as_zero():
    data = simulate([("x", "m"), ("m", "y")], seed=1)
    fit = pathcat.fit("m ~ a*x; y ~ b*m + c*x; all := a*b + c", data).prune(0.001)
    row = one(fit.defined())
    assert row.estimate == approx(one(fit.effects("x", "y"), effect="total").estimate)
    assert has_note(row.note, "pruned_edge")


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("__import__('os')", "An expression has"),
        ("a1 ** 2", "An expression has"),
        ("a1 b1", "it has 'b1'"),
        ("(a1", "ends too soon"),
        ("a11", "Did you mean 'a1'"),
        ("path(x, m1, m2)", "no edge m1 -> m2"),
        ("total(y, x)", "no path leads"),
        ("direct(x)", "takes variables"),
        ("(" * 99 + "1" + ")" * 99, "nests over 50"),
        (3, "by text"),
    ],
)
def test_bad_expressions_are_named(expression, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        pathcat.fit(SCRIPT, PEOPLE).defined(q=expression)
    if isinstance(expression, str):
        with pytest.raises(pathcat.PathcatError, match=message):
            pathcat.fit(f"{SCRIPT}\nq := {expression}", None)


@pytest.mark.parametrize("measure", ["somers_d", "gk_tau"])
def test_correlated_mediators_are_no_fault_of_the_model(measure):
    model = "x -> m1 + m2 -> y"
    data = people(0, 0)
    plain = pathcat.fit(model, data, measure)
    assert plain.goodness_of_fit().fisher_p_value[0] < 1e-6
    assert "correlated=[('m1', 'm2')]" in one(plain.omitted(), source="m1").note
    fit = pathcat.fit(model, data, measure, correlated=[("m2", "m1")])
    assert_frame_equal(fit.edges(), plain.edges())
    assert fit.omitted().source.tolist() == ["x"]
    found, chain = (
        fit.goodness_of_fit(),
        pathcat.fit(f"{model}; m1 -> m2", data, measure).goodness_of_fit(),
    )
    assert_frame_equal(found.drop(columns="srmr"), chain.drop(columns="srmr"))
    assert found.p_value[0] > 0.01
    assert (
        fit.correlated().estimate[0] == pathcat.association(data, "m1", "m2", "x", measure).estimate
    )


def test_what_runs_through_a_correlation_is_unanalysed():
    fit = pathcat.fit(SCRIPT, PEOPLE)
    pair, onward = one(fit.decompose("m1", "m2")), one(fit.decompose("m1", "y"))
    assert (pair.residual, pair.raw) == (0, approx(pair.spurious + pair.unanalysed))
    assert onward.unanalysed == approx(pair.unanalysed * one(fit.edges(), source="m2").estimate)
    for source, target in (("m1", "y"), ("m2", "y"), ("m1", "m2")):
        shares = fit.shares(source, target).set_index("effect").estimate
        assert (shares["residual"], shares["unanalysed"] > 0.01) == (0, True)


def test_a_correlation_reaches_the_effects_of_either_end():
    """Against Wright's rules as matrices, in a population that the model fits exactly."""
    graph = nx.DiGraph([("x", "a"), ("a", "b"), ("b", "c"), ("x", "d"), ("d", "e"), ("e", "f")])
    names, noise = list(nx.topological_sort(graph)), np.random.default_rng(0).normal(size=(99, 7))
    noise = pd.DataFrame(np.linalg.qr(noise - noise.mean(axis=0))[0], columns=names)
    noise["f"] += noise.a
    data = noise @ np.linalg.inv(np.eye(7) - 0.6 * nx.to_numpy_array(graph, names))
    table = pathcat.fit(
        graph, data.set_axis(names, axis=1), "beta", correlated=("a", "f")
    ).decompose()
    assert table.residual.abs().max() < 1e-9
    assert set(table[table.unanalysed.abs() > 1e-9].source) == {"a", "b", "c"}


@pytest.mark.parametrize(
    ("model", "correlated", "message"),
    [
        ("x -> m1 + m2", [("m1", "m3")], "'m3' is not in the model"),
        ("x -> m1 + m2", [("m1", "m1")], "pairs of two"),
        ("x -> m1 + m2", "m1", "pairs of two"),
    ],
)
def test_bad_correlations_are_refused(model, correlated, message):
    with pytest.raises(pathcat.ModelError, match=message):
        pathcat.fit(model, PEOPLE, correlated=correlated)


def test_an_interaction_written_as_in_r_earns_a_warning():
    with warns_of("label_is_column", labels="'m'"):
        pathcat.fit("y ~ m*x", DATA)


def test_a_raw_value_under_beta_is_noted_through_an_earlier_definition():
    model = "y ~ a*x + m + i*x:m; v := 2; s := a + i*v"
    with warns_of("raw_value_in_beta", name="'s'"):
        table = pathcat.fit(model, DATA, "beta").defined()
    assert table.name[rows_with_note(table, "raw_value_in_beta")].tolist() == ["s"]


def test_taken_names_are_all_reported_in_the_order_given():
    fit = pathcat.fit("y ~ a*x; p := a; q := 2*a; r := 3*a", DATA)
    with pytest.raises(pathcat.ModelError, match="already defines 'r', 'p', 'q'"):
        fit.defined(r="a", new="a", p="a", q="a")
