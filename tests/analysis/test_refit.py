"""`refit` gives what `fit` would, and each table is computed once."""

import pickle

import networkx as nx
import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import pathcat
from pathcat.tables import edges
from tests.helpers import quietly
from tests.released import record

MODEL = "ses -> iq -> plans; ses -> plans"
WITHOUT_ROWS = [
    {},
    {"measure": ["gamma", "gk_tau"]},
    {"adjust": "model"},
    {"layer_weights": "size", "confidence": 0.9},
    {"inference": "bootstrap", "n_resamples": 50, "rng": 3},
    {"model": "iq -> ses -> plans", "controls": "ancestors", "inference": "permutation"},
    {"model": "iq -> plans", "covariates": "ses"},
    {"model": "ses -> iq + plans", "correlated": [("iq", "plans")]},
    {"model": "plans ~ ses + iq + ses:iq", "measure": "slope"},
    {"tolerance": {"ses": 1}, "labels": {"ses": "Status"}},
]
WITH_ROWS = [
    {"by": "sex"},
    {"where": {"sex": "male"}},
    {"covariates": "sex"},
    {"model": "ses -> plans"},
    {"order": {"plans": ["yes", "no"]}},
    {"missing": {"iq": ["low"]}},
]


def stored(fit):
    return pickle.loads(pickle.dumps(fit))


def assert_same(first, second):
    assert_frame_equal(first.edges(), second.edges())
    assert (first.n, first.n_dropped, first.levels) == (second.n, second.n_dropped, second.levels)


@pytest.mark.parametrize("changes", WITHOUT_ROWS, ids=str)
def test_a_stored_fit_can_change_whatever_needs_no_rows(college, changes):
    fit = pathcat.fit(MODEL, college)
    expected = pathcat.fit(**{"model": MODEL, "data": college} | changes)
    assert_same(fit.refit(**changes), expected)
    assert_same(stored(fit).refit(**changes), expected)


@pytest.mark.parametrize("changes", WITH_ROWS, ids=str)
def test_other_changes_read_the_rows_again(college, changes):
    fit = pathcat.fit(MODEL, college)
    expected = pathcat.fit(**{"model": MODEL, "data": college} | changes)
    assert_same(fit.refit(**changes), expected)
    assert_same(stored(fit).refit(data=college, **changes), expected)
    with pytest.raises(pathcat.PathcatError, match=r"refit\(data="):
        stored(fit).refit(**changes)


def test_a_change_can_be_taken_back(college):
    graph = nx.DiGraph([("ses", "iq"), ("ses", "plans")])
    fit = pathcat.fit(graph, college, by="sex", correlated=[("iq", "plans")])
    graph.add_edge("sex", "iq")
    plain = fit.refit(by=None, correlated=())
    assert_same(plain, pathcat.fit("ses -> iq + plans", college))
    assert plain.correlated().empty


def test_drawn_values_stay_unless_the_seed_changes():
    people = record.traits()
    options = {"latent": {"worry": ["N1", "N2", "N3"]}, "impute": 2, "weights": "w"}
    fit = pathcat.fit("age -> worry -> C4", people, **options)
    expected = pathcat.fit("age -> worry -> C4", people, "beta", **options)
    assert_same(stored(fit).refit(measure="beta"), expected)
    assert fit.refit(rng=1).edges().estimate[0] != fit.edges().estimate[0]
    with pytest.raises(pathcat.PathcatError, match="rng="):
        stored(fit).refit(rng=1)


def test_a_generator_is_drawn_from_once(college):
    options = {"inference": "bootstrap", "n_resamples": 50, "rng": np.random.default_rng(1)}
    fit = pathcat.fit(MODEL, college, **options)
    assert_same(fit.refit(), fit)


def test_doubts_about_the_rows_stay_and_those_about_the_model_are_renewed(college):
    data = college.assign(code=college.iq.cat.codes.mask(college.index % 50 == 0, 99))
    with quietly():
        fit = pathcat.fit("code ~ ses; plans ~ ses", data)
        again = stored(fit).refit(model="ses -> code -> plans")
    doubts = {one.kind for one in fit._analysis.warnings}
    assert len(doubts) == 2
    assert {one.kind for one in again._analysis.warnings} == doubts - {"outcomes_uncorrelated"}


def test_pruned_edges_stay_out_until_the_model_is_changed(college):
    pruned = pathcat.fit("sex -> iq -> plans", college).prune()
    for again in (stored(pruned).refit(measure="gamma"), pruned.refit(where={"ses": "low"})):
        assert list(again.graph.edges) == [("iq", "plans")]
        assert "after_selection" in set(again.cautions().kind)
    assert pruned.refit(model="sex -> iq -> plans").dropped().empty


def test_a_file_that_has_changed_is_not_read_unasked(college, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    college.to_csv("plans.csv", index=False)
    fit = pathcat.fit(MODEL, "plans.csv")
    monkeypatch.chdir(tmp_path.parent)
    assert fit.refit(where={"sex": "male"}).n == 4991
    college[::2].to_csv(tmp_path / "plans.csv", index=False)
    assert fit.refit(measure="gamma").n == 10318
    with pytest.raises(pathcat.DataError, match="'plans.csv' has been changed"):
        fit.refit(by="sex")


def test_a_column_that_is_replaced_later_does_not_reach_a_refit(college):
    fit = pathcat.fit(MODEL, college)
    college["sex"] = "male"
    assert fit.refit(where={"sex": "male"}).n == 4991


@pytest.mark.parametrize("release", record.RELEASES)
def test_what_a_release_stored_can_be_fitted_again(release):
    results = pickle.loads((record.FOLDER / f"{release}.pickle").read_bytes())
    for fit in (one for one in results.values() if isinstance(one, pathcat.PathFit)):
        with quietly():
            again = fit.refit(confidence=0.9).edges()
        columns = ["source", "target", "estimate", "std_error"]
        assert_frame_equal(again[columns], fit.edges()[columns])


def test_an_unknown_argument_or_table_is_named(complete):
    with pytest.raises(pathcat.PathcatError, match="Did you mean 'measure'"):
        complete.refit(measures="gamma")
    with pytest.raises(pathcat.PathcatError, match="Did you mean 'edges'"):
        complete.table("edge")
    with pytest.raises(pathcat.PathcatError, match="'shares' takes 'source', 'target'"):
        complete.table("shares")


def test_every_table_is_a_method(complete):
    assert all(callable(getattr(complete, name)) for name in complete.tables)
    assert_frame_equal(complete.table("paths", target="plans"), complete.paths(None, "plans"))


def test_a_table_is_computed_once_and_cannot_be_spoilt(college, monkeypatch):
    calls = []
    answer_rows = edges.answer_rows
    monkeypatch.setattr(edges, "answer_rows", lambda *given: calls.append(1) or answer_rows(*given))
    fit = pathcat.fit(MODEL, college)
    assert not calls
    first = fit.raw()
    first.loc[:, "estimate"] = 0.0
    assert fit.table("raw").estimate.all()
    assert len(calls) == 1


def test_tables_about_one_outcome_are_not_those_about_another(college):
    model = "ses -> iq -> encouragement -> plans"
    used = pathcat.fit(model, college)
    used.summary(True)
    about_iq = used.summary(True, outcome="iq")
    assert about_iq == pathcat.fit(model, college).summary(True, outcome="iq")
    assert used.summary(True) != about_iq
