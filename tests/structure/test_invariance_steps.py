"""`invariance()`, against lavaan's group.equal and semTools' measEq.syntax."""

import numpy as np
import pytest

import pathcat
from tests.note_kinds import has_note
from tests.structure.samples_of_comparisons import COMPLETE, ITEMS, REFERENCE, TWO_SCALES, fitted

FIVE_ITEMS = "N =~ N1 + N2 + N3 + N4 + N5"
slow = pytest.mark.slow


@pytest.mark.parametrize(
    "estimator", ["ml", pytest.param("mlr", marks=slow), pytest.param("fiml", marks=slow), "wlsmv"]
)
def test_each_step_is_lavaans(estimator):
    model = f"{TWO_SCALES}; C ~ N"
    steps = ["configural", "loadings", "intercepts", "residuals", "edges"]
    if estimator == "wlsmv":
        model = FIVE_ITEMS
        steps = ["configural", "thresholds", "loadings", "intercepts", "residuals"]
    table = fitted(model, estimator, by="gender", equal="loadings").invariance()
    expected = REFERENCE["invariance"][estimator]
    assert table.step.tolist() == steps
    assert table.chi_square_df.tolist() == expected["df"]
    assert table.chi_square.tolist() == pytest.approx(expected["chi_square"], rel=2e-4)
    assert table.difference[1:].tolist() == pytest.approx(expected["difference"], rel=2e-4)
    assert table.cfi_change[1:].tolist() == pytest.approx(np.diff(expected["cfi"]), abs=1e-5)
    assert np.isnan(table.p_value[0])
    assert (table.note == "").all()


@slow
def test_binary_items_have_their_loadings_and_intercepts_tested_together():
    data = COMPLETE.assign(**(COMPLETE[ITEMS] > 3).astype(int))
    fit = pathcat.fit(FIVE_ITEMS, data, estimator="wlsmv", by="gender")
    table = fit.invariance().set_index("step")
    assert has_note(table.note["thresholds"], "step_has_no_df")
    assert has_note(table.note["loadings"], "loadings_of_binary_items")
    assert has_note(table.note["intercepts"], "step_against_earlier", step="'thresholds'")
    statistic, df, _ = REFERENCE["invariance"]["binary"]
    assert table.difference["intercepts"] == pytest.approx(statistic, rel=2e-4)
    assert table.difference_df["intercepts"] == df


@slow
def test_a_step_that_is_not_identified_has_a_note():
    """The second group's factor gets its unit only from the loadings that it shares."""
    model = "N =~ NA*N1 + N2 + N3 + N4; N ~~ c(1, NA)*N"
    table = fitted(model, by="gender", equal="loadings").invariance().set_index("step")
    assert has_note(table.note["configural"], "step_not_fitted")
    assert has_note(table.note["loadings"], "step_not_nested")
    assert table.difference_df["intercepts"] == 3


def test_it_needs_groups_and_a_joint_model():
    with pytest.raises(pathcat.PathcatError, match="by="):
        fitted(FIVE_ITEMS).invariance()
    with pytest.raises(pathcat.PathcatError, match="estimator="):
        pathcat.fit("N1 -> N2", COMPLETE, by="gender").invariance()


@slow
def test_drawn_latent_variables_have_the_steps_of_the_joint_model_beside_them():
    model = f"{TWO_SCALES}; C ~ N"
    beside = pathcat.fit(model, COMPLETE, by="gender", impute=3).invariance()
    joint = fitted(model, "wlsmv", by="gender").invariance()
    assert beside.step.tolist() == joint.step.tolist()
    assert beside.difference[1:].tolist() == pytest.approx(joint.difference[1:].tolist(), rel=1e-3)
