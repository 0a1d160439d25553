"""Score tests against lavaan's (tests/reference/modifications.R), and against fitting again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathcat
from tests.calibration.item_check_study import MODEL, survey
from tests.note_kinds import has_note

LAVAAN = json.loads((Path(__file__).parents[1] / "reference" / "modifications.json").read_text())
COLUMNS = ["A2", "A3", "A4", "A5", "N1", "N2", "N3", "N4", "C1", "age", "gender"]
PEOPLE = pathcat.datasets.personality().iloc[:700][COLUMNS].dropna()


def row_of(table, line):
    lhs, op, rhs = line.split()
    return table.set_index(["lhs", "op", "rhs"]).sort_index().loc[lhs, op, rhs]


@pytest.mark.parametrize(("case", "n_shared"), [("plain", 39), ("fixed", 39), ("groups", 72)])
def test_scores_and_changes_are_lavaans(case, n_shared):
    known = LAVAAN[case]
    table = pathcat.fit(known["model"], PEOPLE, estimator="ml", by=known.get("by")).modifications()
    both = table.merge(pd.DataFrame(known["indices"]))
    assert len(both) == n_shared
    assert both.score.to_numpy() == pytest.approx(both.mi, abs=0.005)
    assert both.change.to_numpy() == pytest.approx(both.epc, abs=1e-4)
    assert table.score.is_monotonic_decreasing


def test_equal_loadings_have_lavaans_scores():
    fit = pathcat.fit(
        LAVAAN["groups"]["model"], PEOPLE, estimator="ml", by="gender", equal="loadings"
    )
    table = fit.modifications()
    lines = ["A =~ A3", "A =~ A4", "A =~ A5", "N =~ N2", "N =~ N3", "N =~ N4"]
    rows = [row_of(table[table.group == "male"], line) for line in lines]
    assert [row.score for row in rows] == pytest.approx(LAVAAN["equal_loadings"], abs=0.001)
    assert has_note(rows[0].note, "score_of_restriction")


@pytest.mark.parametrize("estimator", ["mlr", "wlsmv"])
@pytest.mark.slow
def test_an_edge_moves_as_it_does_when_the_line_is_added(estimator):
    data = survey(np.random.default_rng(1), 800, "stem of both")
    fit = pathcat.fit(MODEL, data, "beta", estimator=estimator)
    top = fit.modifications().iloc[0]
    assert (top.lhs, top.op, top.rhs, top.edge) == ("m1", "~~", "y1", "M -> Y")
    before = fit.edges().set_index(["source", "target"]).loc["M", "Y"]
    mended = fit.refit(model=MODEL + "\nm1 ~~ y1")
    after = mended.edges().set_index(["source", "target"]).loc["M", "Y"]
    moved = abs(after.estimate - before.estimate) / before.std_error
    assert top.moves == pytest.approx(moved, rel=0.15)
    assert top.change == pytest.approx(row_of(mended.parameters(), "m1 ~~ y1").estimate, rel=0.15)


def test_the_levels_of_a_nominal_cause_are_tested_together():
    data = survey(np.random.default_rng(2), 400)
    fit = pathcat.fit(MODEL, data, estimator="ml", covariates="region", nominal="region")
    row = row_of(fit.modifications(), "y2 ~ region")
    assert row.p_value == pytest.approx(stats.chi2.sf(row.score, 4))
    assert np.isnan(row.change)
    assert has_note(row.note, "score_of_levels", df=4)


@pytest.mark.slow
def test_imputations_are_pooled():
    data = survey(np.random.default_rng(3), 300, "stem")
    alone = pathcat.fit(MODEL, data, estimator="mlr").modifications()
    twice = pathcat.fit(MODEL, [data, data], estimator="mlr").modifications()
    assert twice.score.to_numpy() == pytest.approx(alone.score)
    assert twice.moves.to_numpy() == pytest.approx(alone.moves)

    other = data.assign(m1=np.where(data.index < 100, data.m1.to_numpy()[::-1], data.m1))
    each = [pathcat.fit(MODEL, part, estimator="mlr").modifications() for part in (data, other)]
    rows = [row_of(table, "m1 ~~ m2") for table in each]
    pooled = row_of(pathcat.fit(MODEL, [data, other], estimator="mlr").modifications(), "m1 ~~ m2")
    assert pooled.change == pytest.approx(np.mean([row.change for row in rows]))
    assert pooled.score < np.mean([row.score for row in rows])


def test_a_fit_with_no_joint_model_refuses(complete):
    with pytest.raises(pathcat.PathcatError, match="modifications needs a joint model"):
        complete.modifications()
