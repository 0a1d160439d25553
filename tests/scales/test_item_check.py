"""The joint model beside a fit with latent variables, and the warnings on its items."""

import ast
import pickle

import numpy as np
import pandas as pd
import pytest

import pathcat
from pathcat.analysis.joint_fits import joint_fit_remarks, joint_fits, why_no_joint_fit
from pathcat.analysis.storage import restore, store
from tests.calibration.item_check_study import FAULTS, ITEMS, MODEL, simulate, survey, undrawn_fit
from tests.note_kinds import warns_of
from tests.scales import test_means

Y_ITEMS = ["y1", "y2", "y3", "y4"]


def people(kind="plain", n=500):
    return survey(np.random.default_rng(7), n, kind)


def said(fit):
    return {note.kind: note.particulars for note in fit._analysis.warnings}


def beside(fit):
    (joint,) = joint_fits(fit._analysis)
    return joint


def remarks(fit):
    return [note.kind for note in joint_fit_remarks(fit._analysis)]


def links(joint):
    names = {*joint.script.dag.variables, *joint.roles.exogenous}
    rows = [row for row in joint.table.rows if row.is_free and row.lhs != row.rhs]
    return {str(row) for row in rows if {row.lhs, row.rhs} <= names}


@pytest.mark.slow
def test_the_model_beside_is_the_joint_fit_of_the_same_answers():
    data = people("gaps", 400).assign(m2=lambda d: 6 - d.m2)
    data = data.fillna(dict.fromkeys(data.columns[2:], 3))
    model = MODEL.replace("+ m2", "+ -m2")
    design = {"weights": "weight", "clusters": "cluster"}
    fit = pickle.loads(pickle.dumps(undrawn_fit(model, data, **design)))
    joint = beside(pathcat.fit(model, data, estimator="wlsmv", **design))
    assert beside(fit).solution.values == pytest.approx(joint.solution.values)
    assert beside(fit).chi_square == pytest.approx(joint.chi_square)
    assert beside(fit) is beside(fit)
    assert remarks(fit) == ["joint_model_on_fewer"]


@pytest.mark.parametrize(("kind", "estimator"), [("skewed, continuous", "mlr"), ("gaps", "fiml")])
@pytest.mark.slow
def test_the_estimator_follows_the_answers(kind, estimator):
    joint = beside(undrawn_fit(MODEL, people(kind, 300)))
    assert (joint.options.estimator.name, joint.cells.n) == (estimator, 300)


def test_roots_are_free_and_outcomes_are_not():
    latent = {"M": ["m*"], "Y": Y_ITEMS}
    fit = undrawn_fit("M -> Y; x -> Y; M -> weight", people(n=300), latent=latent)
    assert links(beside(fit)) == {"Y ~ M", "Y ~ x", "weight ~ M", "M ~ x"}


@pytest.mark.parametrize(
    ("edges", "measure"), [("region ~ M\nY ~ region + x", "auto"), ("Y ~ M + x + M:x", "slope")]
)
@pytest.mark.slow
def test_edges_that_are_not_linear_are_left_free(edges, measure):
    fit = undrawn_fit(ITEMS + "M ~ x\n" + edges, people(n=300), measure=measure, nominal="region")
    assert remarks(fit) == ["edges_left_free"]
    assert beside(fit).unrestricted is beside(fit).solution


def test_a_level_that_a_group_lacks_leaves_a_note():
    data = people(n=300)
    data.loc[(data.group == 1) & (data.y1 == 5), "y1"] = 4
    fit = undrawn_fit(MODEL, data, by="group")
    assert "'y1'" in said(fit)["no_joint_model"]["why"]
    with pytest.raises(pathcat.PathcatError, match="needs a joint model.*'y1'"):
        fit.modifications()


def test_a_fit_that_was_stored_without_answers_says_so():
    state = store(undrawn_fit(MODEL, people(n=200))._analysis)
    del state["answers"]
    analysis = restore(state)
    assert joint_fits(analysis) == []
    assert [note.kind for note in why_no_joint_fit(analysis)] == ["items_not_stored"]


def test_the_line_is_safe_to_paste():
    data = people("stem of both", 800).rename(columns={"y1": "how often?"})
    model = MODEL.replace("y1", "`how often?`")
    advice = ("edge_would_move", "add_lines")
    with warns_of("items_misfit", *advice, names="'m1', 'how often?'", edge="M -> Y"):
        fit = pathcat.fit(model, data, estimator="mlr")
    line = ast.literal_eval(said(fit)["items_misfit"]["lines"])
    assert "items_misfit" not in said(fit.refit(model=f"{model}\n{line}"))


@pytest.mark.parametrize("kind", ["edge into item", "cross-loading"])
@pytest.mark.slow
def test_the_advice_spells_out_the_argument_latent(kind):
    edges = "M ~ x\nY ~ M + x\n"
    fit = pathcat.fit(edges, people(kind), estimator="mlr", latent={"M": ["m*"], "Y": ["y*"]})
    advice = said(fit)["items_misfit"]
    assert advice["latent"]["Y"] == Y_ITEMS
    lines = ast.literal_eval(advice.get("lines", "''"))
    mended = fit.refit(model=edges + lines, latent=advice["latent"])
    assert "items_misfit" not in said(mended)
    assert beside(mended).chi_square.df == beside(fit).chi_square.df - 1


def test_the_advice_spells_out_a_pattern_in_the_text():
    model = MODEL.replace("y1 + y2 + y3 + y4", "`y*`")
    with warns_of("items_misfit", "list_items", listed="'Y =~ y1 + y2 + y3 + y4'"):
        pathcat.fit(model, people("edge into item"), estimator="mlr")


@pytest.mark.parametrize("estimator", ["mlr", "wlsmv"])
def test_among_very_many_pairs_the_faulty_one_is_tested(estimator, monkeypatch):
    monkeypatch.setattr("pathcat.structure.item_search._MOST_PAIRS", 3)
    fit = pathcat.fit(MODEL, people("stem of both"), estimator=estimator)
    assert said(fit)["items_misfit"]["lines"] == "'m1 ~~ y1'"


def test_an_omitted_edge_is_not_blamed_on_the_items():
    fit = pathcat.fit(ITEMS + "M ~ x\nY ~ 0*M + x", people(), estimator="mlr")
    assert "items_misfit" not in said(fit)
    assert fit.modifications().loc[0, ["lhs", "op", "rhs"]].tolist() == ["Y", "~", "M"]


@pytest.mark.parametrize("equal", [(), "loadings"])
@pytest.mark.slow
def test_unequal_loadings_are_named(equal):
    options = {"estimator": "mlr", "by": "group", "equal": equal}
    fit = pathcat.fit(MODEL, people("unequal loadings, groups", 1000), **options)
    assert set(said(fit)["loadings_differ"]["names"]) == {"m2", "m3"}
    assert "loadings_differ" not in said(fit.refit(data=people("groups", 1000)))


@pytest.mark.slow
def test_a_fit_with_drawn_values_warns_and_follows_prune():
    with warns_of("items_misfit", "add_lines", lines="'m1 ~~ m2'"):
        fit = pathcat.fit(MODEL, people("stem"), rng=1)
    pruned = fit.prune(0.001)
    assert links(beside(pruned)) == {"M ~ x", "Y ~ M"}
    assert beside(pruned).chi_square.df == beside(fit).chi_square.df + 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*FAULTS, "unequal loadings, groups"])
def test_each_fault_is_caught(kind):
    found = simulate((kind, 2000), 2, np.random.default_rng(0))
    assert (found["warned"], found["named"]) == (1, 1)


@pytest.mark.slow
def test_items_swapped_between_factors_are_caught():
    model = MODEL.replace("m6", "swap").replace("y4", "m6").replace("swap", "y4")
    with warns_of("weak_item"):
        fit = undrawn_fit(model, people())
    assert {"m6", "y4"} <= set(said(fit)["items_misfit"]["names"])


@pytest.mark.slow
def test_the_model_beside_has_lavaans_edges():
    data = pathcat.datasets.personality()
    data = data.dropna(subset=list(data.filter(regex="^[CNE]")))
    traits = {"C": ["C*"], "N": ["N*"], "E": ["-E1", "E2", "E3", "E4", "E5"]}
    with warns_of("items_misfit", "items_fit_poorly"):
        fit = undrawn_fit(test_means.MODEL, data, latent=traits)
    found = fit.parameters().query("op == '~'").standardized
    expected = pd.DataFrame(test_means.REFERENCE["edges"])["est.std"]
    assert sorted(found) == pytest.approx(sorted(expected), abs=0.001)
