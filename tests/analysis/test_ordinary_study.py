"""Every table of a fit with modelled controls, nominal variables and measure="auto"."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pathcat
from pathcat.report.contents import Contents
from pathcat.report.prose.facts import facts
from pathcat.report.prose.methods import methods_paragraph
from tests.calibration.ordinary import CONTROLS, MODEL, Population
from tests.helpers import one
from tests.note_kinds import warns_of

SMALL = "x ~ age + region; m ~ x + age; y ~ x + m + age + region"


def people(n=1500, seed=0, clustered=False):
    return Population(0.2).sample(n, np.random.default_rng(seed), clustered)[0]


@pytest.fixture(scope="module")
def study():
    return pathcat.fit(MODEL, people(), "auto", adjust="model")


def test_auto_suits_each_pair_and_every_row_says_how(study):
    for table in (study.edges(), study.raw(), study.omitted(), study.decompose()):
        is_nominal = (table.source == "region") | (table.target == "region")
        assert (table.measure == np.where(is_nominal, "gk_tau", "somers_d")).all()
    assert study.effects("region", "y").measure.tolist() == ["gk_tau", "mixed", "mixed"]
    assert set(study.paths("x", "y").measure) == {"somers_d"}
    assert "valued with gk_tau: region" in " ".join(facts(Contents(study._analysis)))
    labels = [text.get_text() for text in study.draw().texts if "label:" in text.get_gid()]
    assert sorted(label[:3] for label in labels) == ["d ="] * 18 + ["τ ="] * 4


def test_ordinary_data_get_no_notes_and_the_true_edges_are_found(study):
    edges = study.edges()
    assert set(edges[edges.measure == "somers_d"].note) == {""}
    assert (edges[edges.target == "y"].p_value < 0.01).all()
    assert study.goodness_of_fit().fisher_p_value.item() > 0.05
    assert (study.explained().estimate < 0.5).all()


def test_the_methods_paragraph_states_the_working_models(study):
    text = methods_paragraph(Contents(study._analysis))
    for words in ("cumulative logit", "multinomial logit", "age entered by natural cubic", "ridge"):
        assert words in text
    assert "within layers" not in text


def test_there_are_no_layers(study):
    with pytest.raises(pathcat.PathcatError, match="there are no layers"):
        study.layers("x", "y")


@pytest.mark.parametrize("measure", ["somers_d", "gk_tau"])
def test_homogeneity_finds_an_effect_that_varies_with_a_control(measure):
    data = people(3000)
    flipped = data.assign(x=data.x.where(data.sex == 1, 4 - data.x))
    same, varying = (
        pathcat.fit("x -> y", rows, measure, covariates=CONTROLS, adjust="model").homogeneity()
        for rows in (data, flipped)
    )
    assert same.p_value.item() > 0.01
    assert varying.p_value.item() < 0.001


def test_an_omitted_edge_is_found_and_pruning_drops_a_null_one():
    data = people().assign(noise=np.arange(1500) % 3)
    fit = pathcat.fit("age -> x; x + age + noise -> m; x + age -> y", data, adjust="model")
    assert one(fit.omitted(), source="m", target="y").p_adjusted < 1e-6
    assert fit.goodness_of_fit().fisher_p_value.item() < 1e-6
    assert fit.prune().dropped().source.tolist() == ["noise"]


@pytest.mark.slow
def test_the_bootstrap_refits_and_agrees_with_the_influences():
    data, options = people(500), {"measure": "auto", "adjust": "model"}
    model = "m ~ x + region; y ~ x + m"
    fits = [
        pathcat.fit(model, data, **options, **more)
        for more in ({}, {"inference": "bootstrap", "n_resamples": 100})
    ]
    assert_allclose(*(fit.effects("x", "y").std_error for fit in fits), rtol=0.2)


def test_groups_and_designs():
    data = people(clustered=True)
    design = {"weights": "weight", "strata": "stratum", "clusters": "cluster"}
    fit = pathcat.fit(SMALL, data, "auto", adjust="model", by="sex", **design)
    women = pathcat.fit(SMALL, data[data.sex == 1], "auto", adjust="model", weights="weight")
    assert_allclose(fit.edges().query("group == 1").estimate, women.edges().estimate, atol=1e-9)
    differences = fit.compare_groups().query("effect == 'direct'")
    assert differences.p_value.between(0.001, 1).all()


def test_the_decomposition_with_a_continuous_covariate_leaves_little():
    options = {"covariates": ["age", "region"], "adjust": "model"}
    parts = pathcat.fit("x -> m -> y; x -> y", people(), **options).decompose("m", "y").iloc[0]
    assert parts.spurious > 0.05
    assert abs(parts.residual) < 0.25 * parts.raw
    assert 0 < parts.residual_std_error < 0.02


@pytest.mark.slow
def test_it_pickles_and_saves(tmp_path):
    data = people(400).assign(region=np.arange(400) % 4)
    fit = pathcat.fit(SMALL, data, "auto", adjust="model", nominal="region")
    copy = pickle.loads(pickle.dumps(fit))
    assert_frame_equal(copy.edges(), fit.edges())
    assert "0, 1, 2, 3 (nominal)" in str(copy)
    for suffix in ("html", "tex", "json", "xlsx", "dot"):
        assert fit.save(tmp_path / f"fit.{suffix}").stat().st_size > 1000
    assert fit.plot_decomposition(target="y").get_yticklabels()


def test_a_signed_measure_on_a_nominal_variable_shows_auto():
    data = people(200)
    with pytest.raises(pathcat.OrderError, match="nominal= says.*measure='auto'"):
        pathcat.fit("education -> y", data, nominal=["education"])
    with pytest.raises(pathcat.OrderError, match="measure='auto'"):
        pathcat.fit("region -> y", data)
    with pytest.raises(pathcat.DataError, match="'regoin' is not a column"):
        pathcat.fit("x -> y", data, nominal="regoin")
    with pytest.raises(pathcat.DataError, match="both order= and nominal="):
        pathcat.fit("x -> y", data, "auto", nominal="x", order={"x": range(5)})
    with pytest.raises(pathcat.PathcatError, match="cannot be combined with other measures"):
        pathcat.fit("x -> y", data, ["auto", "gamma"])


def test_auto_takes_a_binary_as_signed_and_refuses_a_spoilt_scale():
    data = people(200)
    assert pathcat.association(data, "sex", "y", (), "auto", nominal="sex").measure == "somers_d"
    data["x"] = data.x.map(dict(enumerate(["low", "medium", "high", "high", "Don't know"])))
    with pytest.raises(pathcat.OrderError, match='would rank "Don\'t know"'):
        pathcat.association(data, "x", "y", (), "auto")
    assert pathcat.association(data, "x", "y", (), "auto", nominal="x").measure == "gk_tau"


def test_thin_layers_get_one_warning_that_shows_the_remedy():
    with warns_of("thin_layers", advising="adjust='model'") as caught:
        pathcat.fit("x ~ age; y ~ x + age + m + income", people(), by="sex")
    assert len(caught) == 1


def test_the_warning_comes_when_most_information_is_lost_though_pairs_abound():
    rng = np.random.default_rng(0)
    skewed = {name: rng.choice(4, 1500, p=[0.7, 0.15, 0.1, 0.05]) for name in "abcd"}
    with warns_of("wasteful_layers", kept=re.compile(r"\d+%"), advising="adjust='model'"):
        found = pathcat.association(people().assign(**skewed), "x", "y", list(skewed))
    assert found.pairs.matched > 50 * 1500
