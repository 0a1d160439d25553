"""Scripts in lavaan's syntax: what is recorded of them, refused in them, and said about them."""

import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pathcat
from pathcat.app.board import Board
from pathcat.graph import checked_dag, read_model
from pathcat.graph.dialects import warn_of_dialect
from pathcat.graph.expressions import evaluate, parse_expression
from pathcat.graph.items import NO_EDGE
from pathcat.graph.statements import statements_of
from pathcat.graph.writing import model_text, statement_text
from pathcat.running.saved_models import with_saved_settings
from tests.note_kinds import warns_of

F = "f =~ a + b + c\n"
RICH = """f =~ NA*a + l*a + l*b + c(1, NA)*c + `-d`; h =~ -1*e + i + b; g =~ f + h
y ~ k*g + start(0.5)*g + 0*x + c(p, q)*w + 1e-3*z + r*w:z; a ~ j*x
a ~~ v*e; f ~~ h; y ~~ 2*y; x ~~ 0*w; y + a ~ 0*1; i | t1 + u*t2; i ~*~ 1*i; a [label="First"]
k == 2*j^2; s := v + k"""


def dag_of(text, **arguments):
    return checked_dag(text, arguments.pop("correlated", None), **arguments)


def written(dag):
    return [statement_text(each) for each in statements_of(dag)]


@pytest.mark.parametrize(
    ("term", "modifiers"),
    [
        ("x", []),
        ("-1*x", [(-1, None, None)]),
        ("(-0.5)*x", [(-0.5, None, None)]),
        ("1e-3 * x", [(0.001, None, None)]),
        ("(1e+3)*x", [(1000, None, None)]),
        ("1/4*x", [(0.25, None, None)]),
        ("NA*x", [(np.nan, None, None)]),
        ("start(0.5)*x", [(None, None, 0.5)]),
        ("0.5?x", [(None, None, 0.5)]),
        ("label('a')*x", [(None, "a", None)]),
        ('"a"*x', [(None, "a", None)]),
        ("a*x + 1*x", [(1, "a", None)]),
        ("c(1, NA)*x", [(1, None, None), (np.nan, None, None)]),
        ('c("a",\n "a")*x', [(None, "a", None), (None, "a", None)]),
        ("start(c(1, 2))*x + c(a, b)*x", [(None, "a", 1), (None, "b", 2)]),
    ],
)
def test_modifiers_are_read_on_any_parameter(term, modifiers):
    for op in ("~", "~~", "=~"):
        statement = statements_of(dag_of(f"y {op} {term}"))[0]
        assert statement[:3] == ("y", op, "x")
        np.testing.assert_equal([tuple(each) for each in statement.modifiers], modifiers)


def test_every_written_parameter_has_a_statement():
    dag = dag_of("x -> y; x <-> w; i + s ~ 1; y ~ 0 + x:w + w; u | t1 + a*t2; u ~*~ u; w ~~ b*x")
    assert written(dag) == [
        *("y ~ x", "x ~~ b*w", "i ~ 1", "s ~ 1", "y ~ 0*1", "y ~ x:w", "y ~ w"),
        *("u | t1", "u | a*t2", "u ~*~ u"),
    ]
    assert set(dag.variables) == set("xywisu")
    assert statements_of(dag_of("x -> y; x <-> w")) == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y ~ a*x + start(1)*w + i*1; y ~~ v*y; x ~~ NA*w; v := 2*a", []),
        ("y ~ c(a, NA)*x; y ~ c(i, j)*1", []),
        ("f =~ -1*a + NA*b; g =~ 1*c + d; f -> g", []),
        ("f =~ `t*`; y ~ f", []),
        (F + "h =~ c + d; g =~ f + h; g ~ x; a ~ x; a ~~ d", []),
        ("y ~ x + 0*w", ["y ~ 0*w"]),
        ("y + z ~ a*x", ["y ~ a*x", "z ~ a*x"]),
        ("y ~ c(a, a)*x", ["y ~ c(a, a)*x"]),
        ('y ~ k*x + equal("y ~ x")*w', ["y ~ k*x", "y ~ k*w"]),
        ('y ~ x + equal("y~x")*w', ["y ~ .equal1.*x", "y ~ .equal1.*w"]),
        ("y ~ a*x + b*w\n(a + 1)^2 ==\n 2*b # why", ["(a + 1)^2 == 2*b"]),
        ("y ~ x; y | t1", ["y | t1"]),
        ("f =~ a + l*b + 1*c; y ~ f", ["f =~ l*b", "f =~ 1*c"]),
        ("f =~ a; y ~ f", ["f =~ a"]),
        (F, [NO_EDGE]),
        ("a ~~ b", [NO_EDGE]),
        ("x -> m -> y; y <-> x", ["y ~~ x"]),
        (F + "y ~ f + a", ["y ~ a"]),
        ("y ~ a*x; y ~~ v*y; r := a/v", ["r := a/v"]),
        ("y ~ a*x + a*w; r := 2*a", ["y ~ a*x", "y ~ a*w"]),
    ],
)
def test_what_only_a_joint_fit_can_take_is_listed(text, expected):
    dag = dag_of(text)
    assert list(dag.joint_only) == expected
    assert dag_of(dag.graph).graph.graph == dag.graph.graph


def test_items_are_kept_apart_from_the_structure():
    dag = dag_of(RICH)
    assert set(dag.variables) == set("gyxwz")
    assert set(dag.edges) == {("g", "y"), ("w", "y"), ("z", "y")}
    assert dag.correlated == ()
    assert dag.item_edges == (("x", "a"),)
    assert dag.item_covariances == (("a", "e"), ("f", "h"))
    latent = {"f": ["a", "b", "c", "-d"], "h": ["-e", "i", "b"], "g": ["f", "h"]}
    assert dag.graph.graph["latent"] == latent


def test_so_are_the_items_of_the_argument():
    text = "x -> f -> tenure; x -> a; t1 <-> t2; t3 <-> x"
    dag = dag_of(text, correlated=[("a", "t4")], latent={"f": ["-a", "-t*"]})
    assert set(dag.variables) == {"x", "f", "tenure", "t3"}
    assert dag.item_edges == (("x", "a"),)
    assert dag.item_covariances == (("t1", "t2"), ("a", "t4"))


def test_a_correlation_with_a_descendant_becomes_a_statement():
    dag = dag_of([("x", "y")], correlated=("x", "y"))
    assert (dag.correlated, written(dag)) == ((), ["x ~~ y"])


def test_all_that_is_refused_is_in_one_error():
    lines = {
        "a > 0": "inequality",
        "efa('e')*f1 + efa('e')*f2 =~ u + v": "exploratory",
        "k <~ u + v": "composites",
        "w ~ x + (1 | school)": "clusters='school'",
        "level: 1": "'level:' blocks",
        "z ON x w;": "write 'z ~ x + w'",
        "f BY u@1 v w;": "write 'f =~ 1*u + v + w'",
        "y ~ a*x; x ~ y": "cycle: x -> y -> x",
        "g =~ p + q; g ~ p": "cycle: g -> p -> g",
    }
    with pytest.raises(pathcat.ModelError, match="9 things") as caught:
        read_model("\n".join(lines))
    for words in lines.values():
        assert words in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("MODEL:\ny on x;", "write 'y ~ x'"),
        ("y ~ a*x; a >= 0", "inequality"),
        ("y ~ 1*x + 2*x", r"both 1\* and 2\*"),
        ("y ~ c(1, 2)*x + c(a, b, d)*x", "one entry for each group"),
        ("y ~ a*x; a == b", "Cannot hold 'a == b'"),
        ("y ~ x; 1 == 2", "no label"),
        ("y | x", "thresholds"),
        (F + "a ~ x + w + x:w", "product"),
    ],
)
def test_faulty_scripts_are_refused(text, message):
    with pytest.raises(pathcat.ModelError, match=message):
        dag_of(text)


def test_names_may_still_look_like_other_syntax():
    text = "time on task -> age > 50; time on task; age > 50; y ~ `0` + level:group + level + group"
    assert set(read_model(text)) == {"time on task", "age > 50", "y", "0", "level", "group"}


def test_a_forgotten_plus_is_warned_of():
    for text in (F + "d + e\ny ~ f", "y ~ x # first\n w"):
        with warns_of("plus_forgotten", line=2):
            read_model(text)


@pytest.mark.parametrize("estimator", [None, "ml"])
def test_a_latent_variable_with_a_columns_name_is_refused(tmp_path, estimator):
    data = pathcat.datasets.personality().head(50)
    data.to_csv(tmp_path / "items.csv", index=False)
    for given in (data, tmp_path / "items.csv"):
        with pytest.raises(pathcat.ModelError, match="name of a latent variable: 'N5'"):
            pathcat.fit("N5 =~ N1 + N2 + N3; N5 ~ age", given, estimator=estimator)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (F + "y ~ f + x", "roots_uncorrelated"),
        ("y ~ x + z + w; x ~~ z", "roots_uncorrelated"),
        ("y ~ x + z; x ~ 1", "roots_uncorrelated"),
        ("y ~ x; y ~~ v*y", "parameter_in_every_group"),
        ("y ~ x + i*1", "parameter_in_every_group"),
        ("f =~ 1*a + b; y ~ f", "unit_not_of_item"),
    ],
)
def test_where_lavaan_would_differ_is_said(text, kind):
    with warns_of(kind):
        warn_of_dialect(dag_of(text), is_grouped=True, is_least_squares=True)


def test_nothing_is_said_where_it_would_not():
    for text in (F + "g =~ d + e; y ~ f + g", F + "f ~ x + z; y ~ f", F + "y ~ f + x; f ~~ x"):
        with warnings.catch_warnings(record=True, action="always") as caught:
            warn_of_dialect(dag_of(text), is_grouped=True, is_least_squares=True)
        assert caught == []


def test_an_expression_takes_an_imaginary_step():
    term = parse_expression("-a^2 + sqrt(b)*abs(a) - log(exp(b))/2", ["a", "b"])
    value = evaluate(term, {"a": np.array([-3 + 1e-20j, -3]), "b": np.array([4, 4 + 1e-20j])})
    np.testing.assert_allclose(value.real, -5)
    np.testing.assert_allclose(value.imag * 1e20, [4, 0.25])


def test_a_script_is_written_back_whole():
    dag = dag_of(RICH)
    again = dag_of(model_text(pickle.loads(pickle.dumps(dag)).graph))
    assert sorted(written(again)) == sorted(written(dag))
    for key in ("latent", "constraints", "item_edges", "item_covariances", "other_columns"):
        assert again.graph.graph[key] == dag.graph.graph[key]


def test_the_canvas_changes_only_what_it_is_asked_to():
    board = Board.of(RICH)
    before = set(written(dag_of(RICH)))
    board.rename("a", "first")
    board.rename("first", "a")
    board.link("x", "y")
    assert set(written(dag_of(board.text))) ^ before == {"y ~ x", "y ~ 0*x"}
    board.remove("z")
    assert before - set(written(dag_of(board.text))) == {"y ~ 0*x", "y ~ 0.001*z", "y ~ r*w:z"}


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_a_graph_file_keeps_the_statements(tmp_path, suffix):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 2)), columns=["x", "y"])
    text = "y ~ NA*x + a*x + start(2)*x; y ~~ v*y"
    path = tmp_path / f"model.{suffix}"
    pathcat.fit(text, data, "slope").save(path)
    saved = with_saved_settings({"model": path})["model"]
    assert isinstance(saved, nx.DiGraph)
    assert written(dag_of(saved)) == written(dag_of(text))
