"""The app without a browser: its edits, its proposals, and the script that it writes."""

import ast
import sys

import networkx as nx
import pandas as pd
import pytest

import pathcat
from pathcat import ModelError
from pathcat.app import column_edits, study_edits
from pathcat.app.board import Board
from pathcat.app.choices import Choices
from pathcat.app.columns import survey_of
from pathcat.app.jobs import attempt
from pathcat.app.proposal import runnable, whole_study
from pathcat.app.script import script
from pathcat.app.wording import in_plain_words
from pathcat.cli import main
from pathcat.errors import option
from pathcat.graph.model_text import parse_model
from pathcat.study_files.arguments import fit_arguments
from pathcat.study_files.parsing import parse_study
from pathcat.study_files.writing import entries

RICH = """# Mine
trust =~ -1*t1 + `t 2`
m ~ a*x + w + b*x:w; y ~ c(c1, c2)*m + x; "odd`name" ~ x
y ~~ "odd`name"; m -> y [measure=gamma]; x [label="The cause"]
gap := a*b - path(x, m, y)"""


@pytest.fixture(scope="module")
def gss(tmp_path_factory):
    path = tmp_path_factory.mktemp("gss") / "gss.csv"
    pathcat.datasets.gss_2018().assign(years=lambda d: d.age // 2).to_csv(path, index=False)
    return path, survey_of(path, path.name, {}, True)


def chosen(gss, model, **study):
    return Choices.of(gss[1], {"model": model, **study}, is_new=not study)


def test_a_gesture_keeps_all_that_the_text_says():
    board = Board.of(RICH)
    board.link("w", "y")
    board.unlink("w", "y")
    rewritten, original = parse_model(board.text), parse_model(RICH)
    for graph in (rewritten, original):
        graph.graph["statements"].sort(key=str)
    assert nx.utils.graphs_equal(rewritten, original)
    assert board.text.startswith("# Mine\n")
    board.rename("x", "the x")
    assert "path(`the x`, m, y)" in board.text
    assert board.graph.edges["the x", "m"]["moderators"] == {"w": "b"}


def test_a_moderators_own_arrow_takes_its_product_along_and_can_be_put_back():
    board = Board.of("y ~ x + w + x:w")
    board.unlink("w", "y")
    assert board.text == "y ~ x\n\nw"
    board.undo()
    assert board.drawn()["moderators"] == [("w", "x", "y")]


def test_a_cycle_is_refused_and_faulty_text_stays_as_typed():
    board = Board.of("a -> b -> c")
    with pytest.raises(ModelError, match="c → a → b → c"):
        board.link("c", "a")
    assert (len(board.graph.edges), len(board.cycle)) == (2, 3)
    board.write("a -> b ->")
    with pytest.raises(ModelError, match="Correct the model's text"):
        board.add("d")
    assert (board.text, list(board.graph)) == ("a -> b ->", ["a", "b", "c"])


def test_moved_boxes_survive_a_study_file_and_serve_a_product(gss):
    board = Board.of("views ~ age + degree + age:degree")
    assert "pos" not in board.saved
    board.move("age", 100, 400)
    again = Board.of(board.saved)
    assert (again.text, again.places, again.is_arranged) == (board.text, board.places, True)
    assert pathcat.fit(board.saved, gss[0], "slope").draw().patches


@pytest.mark.parametrize(
    ("model", "proposed"),
    [
        ("sex + degree -> views", ("somers_d", "layers")),
        ("sex + degree + news + views + race -> environment", ("auto", "model")),
        ("age + degree -> views", ("somers_d", "model")),
        ("sex + age -> years", ("beta", "layers")),
    ],
)
def test_the_proposal_follows_the_docs(gss, model, proposed):
    study = whole_study(chosen(gss, model), "gss.csv")
    assert (study["measure"], study["adjust"]) == proposed


def test_edits_to_levels_reach_the_fit(gss):
    choices = chosen(gss, "race + degree -> environment")
    column_edits.merge_levels(choices, "race", step=1, into=0)
    column_edits.set_missing(choices, "degree", [0], True)
    column_edits.move_level(choices, "degree", step=3, to=0)
    column_edits.reverse(choices, "environment")
    study_edits.keep_level(choices, "sex", 0, True)
    column_edits.rename(choices, "sex", "gender")
    study = parse_study("\n".join(entries(whole_study(choices, "gss.csv"))).encode(), "a")
    data = pathcat.read(gss[0], names=study["names"])
    fit = pathcat.fit(data=data, **fit_arguments(study))
    assert fit.levels["race"] == ["black + other", "white"]
    assert fit.levels["degree"] == ["graduate", "high school", "junior college", "bachelor"]
    assert fit.levels["environment"][0] == "too much"
    assert (study["nominal"], study["where"]) == (["race"], {"gender": ["female"]})


def test_a_saved_study_is_tied_to_its_columns_however_it_spells_them(gss):
    choices = chosen(
        gss, "Degree -> envir", order={"Degree": ["graduate", ["bachelor", "junior college"]]}
    )
    assert choices.board.text == "degree -> environment"
    assert choices.steps(gss[1].columns["degree"]) == [[4], [2, 3], [0], [1]]


def test_names_stay_text_in_the_script():
    evil = 'x\')\nimport os  # """ \\'
    study = {"data": evil, "model": evil, "names": {evil: evil}, "where": {evil: [float("inf")]}}
    study["replicates"] = {"columns": evil, "method": "brr"}
    tree = ast.parse(script(study, {"source": evil, "target": "y"}))
    assert sum(isinstance(node, ast.Import) for node in ast.walk(tree)) == 1
    assert sum(getattr(node, "value", None) == evil for node in ast.walk(tree)) == 7


def test_unused_scales_do_not_reach_the_fit(gss):
    choices = chosen(gss, "degree -> views")
    study_edits.add_scale(choices, "both", ["news", "environment"])
    assert "scales" in whole_study(choices, "a")
    assert "scales" not in runnable(choices, "a")


def test_an_error_names_controls_and_never_shows_a_traceback(capsys):
    data = pd.DataFrame({"x": list("abc"), "y": [1, 2, 3]})
    with in_plain_words():
        message = attempt(pathcat.fit, "x -> y", data).error
    assert "“Order” under Variables" in message
    assert not {"=", "_"} & {*message}
    assert "choices are kept" in attempt(divmod, 1, 0).error
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_advice_names_a_choice_as_its_menu_does():
    data = pd.DataFrame({"x": list("abc"), "y": [1, 2, 3]})
    with in_plain_words():
        message = attempt(lambda: pathcat.fit("x -> y", data, nominal=["x"])).error
        assert option("adjust", "model") == "“Modelled” (“Controls” under Results)"
        assert option("measure") == "“Measure” under Results"
    assert "Use “Somers' d or tau” (“Measure” under Results), which values" in message


def test_without_the_extra_the_command_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "shiny", None)
    with pytest.raises(SystemExit):
        main(["app"])
    assert 'pip install "pathcat[app]"' in capsys.readouterr().err
