import pytest

import pathcat
from tests.benchmarks.workloads import ORDINARY, ordinary_data
from tests.helpers import MODEL, quietly, random_dag, simulate
from tests.note_kinds import has_note, warns_of


def test_one_measure_fits_one_screen(college):
    lines = str(pathcat.fit(MODEL, college)).splitlines()
    assert len(lines) <= 55
    assert max(map(len, lines)) <= 100
    text = " ".join(" ".join(lines).split())
    for expected in [
        "n = 10,318; no rows dropped",
        "ses low < lower middle < upper middle < high",
        "ses -> plans iq, encouragement 0.107 0.006 17.63 <0.001",
        "plans 0.275 (44.12) 0.265 (42.57) 0.510 (67.15)",
        "ses -> iq -> plans 0.030 (17.75)",
        "iq -> plans 0.265 0.131 0.060 0.191 0.048 0.026",
    ]:
        assert expected in text
    assert not has_note(text, "past_the_scale")
    assert not has_note(text, "large_residual")


def test_trouble_is_said_in_plain_words(complete):
    text = " ".join(str(complete).split())
    assert "The sum of paths leaves [-1, 1]" in text
    assert "The residual is large" in text


@pytest.mark.slow
@pytest.mark.parametrize("adjust", ["model", "layers"])
def test_an_ordinary_study_fits_a_screen_and_names_what_it_leaves_out(adjust):
    with quietly():
        fit = pathcat.fit(ORDINARY, ordinary_data(1500), adjust=adjust)
    lines = str(fit).splitlines()
    assert len(lines) <= 80
    assert max(map(len, lines)) <= 100
    text = " ".join(" ".join(lines).split())
    assert all(f"{value:.3f}" in text for value in fit.edges().estimate.dropna())
    assert "summary(full=True)" in text
    assert ("Counterfactual effects on z" in text) == (adjust == "model")
    for title in ("Effects on z", "Exact shares of age -> z"):
        assert (title in text) == (adjust == "layers")
    assert ("adjust='model'" in text) == (adjust == "layers")
    assert all(
        title in fit.summary(full=True) for title in ("Paths", "Raw associations", "Omitted")
    )


def test_a_large_model_says_where_the_rest_is():
    edges = random_dag(30, 45, 0)
    text = str(pathcat.fit(edges, simulate(edges, levels=2)))
    assert "5 more in edges()" in text
    assert len(text.splitlines()) < 130


def test_blank_labels_are_passed_over_and_equal_ones_earn_a_warning():
    data = pathcat.datasets.college_plans()
    assert "ses -> iq" in pathcat.fit("ses -> iq", data, labels={"ses": None, "iq": " "}).summary(
        full=True
    )
    with warns_of("shared_label", labels="'S'"):
        pathcat.fit("ses -> iq", data, labels={"ses": "S", "iq": "S"})
