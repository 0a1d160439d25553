"""Merged levels, tick-all-that-apply questions, and columns by their code or a short name."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathcat
from pathcat import DataError, OrderError
from tests.note_kinds import has_caution, warns_of

MERGED = {"ses": ["low", ["lower middle", "upper middle"], "high"]}
PLACE = "G01Q02. How content are you with the place where you live?"


@pytest.fixture(scope="module")
def plans():
    return pathcat.datasets.college_plans().sample(800, random_state=0).astype({"ses": str})


@pytest.mark.parametrize("options", [{}, {"measure": "slope"}, {"adjust": "model", "by": "sex"}])
def test_merging_equals_recoding(plans, options):
    model = "ses -> iq -> plans; ses -> plans"
    fit = pathcat.fit(model, plans, order=MERGED, **options)
    recoded = plans.assign(ses=plans.ses.str.replace(r"\w+ middle", "middle", regex=True))
    assert fit.levels["ses"] == ["low", "lower middle + upper middle", "high"]
    assert_frame_equal(
        pickle.loads(pickle.dumps(fit)).edges(), pathcat.fit(model, recoded, **options).edges()
    )


def test_merging_serves_numbers_filters_regressions_and_nominal_variables(plans):
    data = pd.DataFrame({"x": [1, 2, 3, 4, 4, 1], "y": [1, 2, 2, 3, 3, 1]})
    fitted = pathcat.regression(data, ["x"], "y", order={"x": [1, [2, 3], 4]}).fitted
    assert list(fitted) == pytest.approx(list(data.y))
    upper = pathcat.fit("ses -> iq", plans, order=MERGED, where={"ses": ("upper middle", None)})
    assert upper.n == (plans.ses != "low").sum()
    edge = pathcat.fit("ses -> iq", plans, "auto", order=MERGED, nominal="ses").edges()
    assert edge.measure[0] == "gk_tau"


@pytest.mark.parametrize(
    "order", [["low", [], "high"], ["low", ["a", ["b"]]], ["low", ["low", "high"]]]
)
def test_a_faulty_merge_is_refused(plans, order):
    with pytest.raises(OrderError, match="The order of 'ses'"):
        pathcat.fit("ses -> iq", plans, order={"ses": order})


@pytest.mark.parametrize("mark", [" ", ";", ", ", "|"])
def test_ticks_are_noticed_and_split(tmp_path, mark):
    options = ["radio", "tv", "web", "Books, papers" if mark == ", " else "daily paper"]
    rows = [row for row in itertools.product([0, 1], repeat=4) if any(row)]
    cells = [mark.join(itertools.compress(options, row)) for row in rows]
    path = tmp_path / "ticks.csv"
    pd.DataFrame({"media": [*cells, ""], "y": np.arange(16) % 2}).to_csv(path, index=False)
    with warns_of("ticks", advising="split=['media']"):
        pathcat.fit("media -> y", path, "auto")
    with pytest.raises(OrderError, match=r"split=\['media'\]"):
        pathcat.fit("media -> y", path)
    names = [f"media_{name.replace(',', '').replace(' ', '_')}" for name in options]
    frame = pathcat.read(path, names, split="media")
    assert frame[:-1].to_numpy().tolist() == list(map(list, rows))
    assert frame.iloc[-1].isna().all()


@pytest.fixture
def long_names(tmp_path):
    names = [
        PLACE,
        "G01Q020. Other",
        "Trust in the police [T1]",
        "How old are you?",
        "How well?",
        "income_net",
        "q10",
        "y",
    ]
    pd.DataFrame({name: np.arange(30) % (at + 2) for at, name in enumerate(names)}).to_csv(
        tmp_path / "long.csv", index=False
    )
    return tmp_path / "long.csv"


@pytest.mark.parametrize("load", [str, pathcat.read, pd.read_csv])
@pytest.mark.parametrize(("name", "levels"), [("G01Q02", 2), ("T1", 4), ("how o", 5)])
def test_a_long_column_answers_to_its_code_or_beginning(long_names, load, name, levels):
    fit = pathcat.fit([(name, "y")], load(long_names))
    assert len(fit.levels[name]) == levels
    assert has_caution(fit, "found_by_beginning") == (name == "how o")


def test_a_beginning_is_never_a_silent_guess(long_names):
    with pytest.raises(DataError, match="could mean 'How old are you.', 'How well.'"):
        pathcat.fit("How -> y", long_names)
    with pytest.raises(DataError, match="'q1' is not a column"):
        pathcat.fit("q1 -> y", long_names)
    with warns_of("found_by_beginning", column="'income_net'"):
        pathcat.fit("income -> y", long_names)


def test_short_names(long_names):
    frame = pathcat.read(long_names, names={"place": "G01Q02", "trust": "T1"})
    assert list(frame)[:3] == ["place", "G01Q020. Other", "trust"]
    with pytest.raises(DataError, match="short name 'y' is another column's"):
        pathcat.read(long_names, names={"y": "T1"})


def test_qualtrics_identifiers_may_lack_their_first_cell(tmp_path):
    rows = [
        ["id", "x", "y"],
        ["Response", "How often?", "How much?"],
        [None, '{"ImportId":"QID1"}', '{"ImportId":"QID2"}'],
    ]
    rows += [[1, "Never", "Low"], [2, "Always", "High"]]
    pd.DataFrame(rows).to_excel(tmp_path / "q.xlsx", header=False, index=False)
    assert pathcat.read(tmp_path / "q.xlsx").x.tolist() == ["Never", "Always"]
