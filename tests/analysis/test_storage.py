import pickle
import pickletools
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathcat
from tests.note_kinds import warns_of


def elaborate():
    """A fit with nearly everything that there is to store."""
    data = pathcat.datasets.nhanes_cholesterol()
    model = "race -> agecat -> HI_CHOL; agecat [label=Age]; race -> HI_CHOL [measure=gamma]"
    design = {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "clusters": "SDMVPSU"}
    options = {"order": {"race": range(1, 5)}, "missing": {"race": 4}, "tolerance": {"race": 1}}
    fit = pathcat.fit(model, data, ["somers_d", "tau_b"], by="RIAGENDR", rng=7, **design, **options)
    return fit.prune(1e-5)


def test_a_fit_survives_pickling(complete):
    for fit in (complete, elaborate()):
        copy = pickle.loads(pickle.dumps(fit))
        assert str(copy) == str(fit)
        assert_frame_equal(copy.effects(), fit.effects())
        assert dict(copy.graph.nodes) == dict(fit.graph.nodes)


def test_a_pickle_of_version_1_opens():
    stored = pickle.loads(Path(__file__).with_name("version_1.pickle").read_bytes())
    assert_frame_equal(stored.edges(), elaborate().edges())
    assert len(stored.dropped()) == 2


def imputed():
    """A fit with all that version 2 adds."""
    data = pd.read_csv(Path(__file__).parents[1] / "reference" / "replicates.csv")
    data = data.assign(m=data.m.mask(data.index % 5 == 0), k=data.w % 3)
    model = "m ~ a*x; k ~ x; y ~ b*m + k; m ~~ k; ab := a*b"
    design = {"weights": "w", "replicates": pathcat.Replicates(["jkn.X1", "jkn.X3"], "jk2")}
    options = {"adjust": "model", "impute": 2, "nominal": "k", "labels": {"y": "Outcome"}}
    return pathcat.fit(model, data, "auto", **design, **options)


def test_a_pickle_of_version_2_opens():
    stored = pickle.loads(Path(__file__).with_name("version_2.pickle").read_bytes())
    assert stored.defined().estimate[0] == pytest.approx(0.11485102829582915)  # As 0.2.0 gave it.
    assert str(stored).splitlines()[:3] == str(imputed()).splitlines()[:3]
    assert str(pickle.loads(pickle.dumps(stored))) == str(stored)


def test_version_1_still_ranks_a_non_answer_that_it_did_not_know():
    # Release 0.1.0 stored this fit of x on y, with x an ordered categorical of these three labels.
    data = pd.DataFrame({"x": ["Non", "Oui", "Ne sait pas"] * 9, "y": [1, 2, 2] * 9})
    with warns_of("ranked_non_answers", stray="'Ne sait pas'"):
        stored = pickle.loads(Path(__file__).with_name("version_1_french.pickle").read_bytes())
    assert_frame_equal(stored.edges(), pathcat.fit("x -> y", data, order={"x": data.x[:3]}).edges())


def test_a_pickle_names_no_inner_class(complete):
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(complete))}
    assert {word for word in words if str(word).startswith("pathcat")} == {"pathcat.pathfit"}


def test_a_newer_pickle_is_refused(complete):
    with pytest.raises(pathcat.PathcatError, match="newer pathcat"):
        object.__new__(pathcat.PathFit).__setstate__(complete.__getstate__() | {"version": 99})


def test_an_argument_or_method_of_a_later_release_is_refused(complete):
    state = complete.__getstate__()
    for later in ({"methods": 99}, {"request": state["request"] | {"unheard_of": 1}}):
        with pytest.raises(pathcat.PathcatError, match="newer pathcat"):
            object.__new__(pathcat.PathFit).__setstate__(state | later)
