"""In the app, a scale keeps the answers that were on offer."""

import pytest

import pathcat
from pathcat.app import column_edits, study_edits
from pathcat.app.choices import Choices
from pathcat.app.columns import survey_of
from pathcat.app.proposal import runnable
from pathcat.study_files.arguments import fit_arguments
from pathcat.study_files.guessing import Kind
from tests.scales.test_offers import CASES, ITEMS, PSYCH, TRUST, assert_as_psych, mean_of, stored


def opened(form, folder):
    path, _ = stored(form, CASES["no_highest"], folder)
    study = {"model": "arm -> trust", "measure": "slope", "scales": TRUST}
    return path, Choices.of(survey_of(path, path.name, {}, True), study, is_new=True)


def fitted(path, choices):
    return pathcat.fit(data=path, **fit_arguments(runnable(choices, path.name)))


def test_the_range_of_bare_numbers_can_be_typed(tmp_path):
    path, choices = opened("numbers", tmp_path)
    assert choices.has_bare_numbers("trust")
    column_edits.set_kind(choices, "t3", Kind.ORDERED)  # This lists 1 to 4.
    study_edits.set_range(choices, "trust", "1 to 5")
    assert_as_psych(fitted(path, choices), "no_highest")
    assert choices.kind("trust") is Kind.NUMBER

    for slip in ("5 to 1", "3 to 3", "five", "1.5 to 4", "0 to 99999999999999999999"):
        with pytest.raises(pathcat.DataError, match="1 to 5"):
            study_edits.set_range(choices, "trust", slip)
    column_edits.reverse(choices, "t2")
    with pytest.raises(pathcat.DataError, match="'t2'"):
        study_edits.set_range(choices, "trust", "0-5")
    assert choices.study["order"] == {"trust": [1, 2, 3, 4, 5], "t2": [4, 3, 2, 1]}

    study_edits.remove_scale(choices, "trust")
    assert list(choices.study["order"]) == ["t2"]


def test_turning_items_round_keeps_an_answer_that_nobody_chose(tmp_path):
    path, choices = opened("spss", tmp_path)
    assert not choices.has_bare_numbers("trust")
    for item in ITEMS:
        column_edits.set_kind(choices, item, Kind.ORDERED)
        column_edits.reverse(choices, item)
    fit = fitted(path, choices)
    assert mean_of(fit) == pytest.approx(6 - PSYCH["no_highest"]["mean"])
    assert fit.reliability().low[0] == "Strongly agree"
