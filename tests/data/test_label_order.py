import itertools
import re

import pandas as pd
import pytest

import pathcat
from pathcat.data.meaning.labels.label_order import label_ranks
from pathcat.data.meaning.labels.non_answers import is_non_answer
from tests.data.scale_cases import ANSWERS, NON_ANSWERS, ORDERED, UNORDERED
from tests.note_kinds import warns_of

ODD = ["ant", "bee", "cat"]


@pytest.mark.parametrize("scale", ORDERED, ids=lambda scale: scale[0])
def test_a_scale_is_ordered_and_no_part_of_it_wrongly(scale):
    frame = pd.DataFrame({"x": scale[::-1], "y": range(len(scale))})
    assert pathcat.fit("x -> y", frame).levels["x"] == scale
    for part in itertools.combinations(scale, 3):
        assert label_ranks(part) in (None, (0, 1, 2))


@pytest.mark.parametrize("labels", UNORDERED, ids=lambda labels: labels[0])
def test_doubtful_labels_get_no_order(labels):
    assert label_ranks(labels) is None


def test_non_answers_in_several_languages():
    assert [label for line in NON_ANSWERS for label in line if not is_non_answer(label)] == []
    assert [label for line in ANSWERS for label in line if is_non_answer(label)] == []


@pytest.fixture
def battery():
    return pd.DataFrame(
        {
            "q1": ODD * 2,
            "q2": ODD[::-1] * 2,
            "q3": ["Never", "Often", "Refused"] * 2,
            "q4": ["x", "y", "z", "x", "Ne sait pas", "z"],
        }
    )


def test_one_error_names_every_variable_and_cannot_be_pasted_unread(battery):
    with pytest.raises(pathcat.OrderError) as caught:
        pathcat.fit("q1 -> q2 -> q3 -> q4", battery)
    message = str(caught.value)
    assert "order of 'q1', 'q2', whose levels" in message
    assert "missing={'q3': ['Refused'], 'q4': ['Ne sait pas']}" in message
    assert "order={('q1', 'q2'): ['LOWEST', '...', 'HIGHEST'], 'q4': [" in message
    assert "nominal=" in message
    with pytest.raises(pathcat.OrderError, match="(?s)'q1' holds.*'q2' holds"):
        pathcat.fit("q1 -> q2", battery, order={("q1", "q2"): ["LOWEST", "...", "HIGHEST"]})


@pytest.mark.parametrize("key", ["*", ("q1", "q2"), "q1, q2"])
def test_one_order_serves_a_battery(battery, key):
    fit = pathcat.fit("q1 -> q2 -> q3", battery, order={key: ODD[::-1]}, missing=["Refused"])
    assert fit.levels["q1"] == ["bee", "ant"]
    assert fit.levels["q2"] == ["cat", "bee"]
    assert fit.levels["q3"] == ["Never", "Often"]


def test_an_order_for_any_column_gives_way_and_says_when_it_nearly_fits(battery):
    fit = pathcat.fit("q1 -> q2", battery, order={"*": ODD, "q2": ODD[::-1]})
    assert (fit.levels["q1"], fit.levels["q2"]) == (ODD, ODD[::-1])
    with warns_of("shared_order_unused", name=re.compile("'q.'"), absent="'cat'"):
        pathcat.fit("q1 -> q2", battery, "gk_tau", order={"*": ["ant", "bee", "cot"]})
    with pytest.raises(pathcat.OrderError, match="'q1' two orders"):
        pathcat.fit("q1 -> q2", battery, order={("q1", "q2"): ODD, "q1": ODD[::-1]})
