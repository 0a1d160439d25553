import networkx as nx
import pytest

import pathcat
from pathcat.graph import Dag, read_model

TRIANGLE = {("a", "b"), ("b", "c"), ("a", "c")}


@pytest.mark.parametrize(
    "model",
    [
        "a -> b -> c; a -> c",
        "a->b->c\na->c  # the direct path",
        "b ~ a\nc ~ a +\n  b",
        "c <- b <- a -> c",
        "a --> b + c; b → c",
        "`a` -> b; a, b -> c",
        "dag { a -> b b -> c a -> c }",
        'dag {\nbb="0,0,1,1"\n"a" [exposure,pos="0.1,0.2"]\nc [outcome]\na -> { b c }\nb -> c\n}',
        [("a", "b"), ["b", "c"], ("a", "c", {})],
        nx.DiGraph(TRIANGLE).edges,
    ],
)
def test_every_form_gives_the_same_graph(model):
    assert set(read_model(model).edges) == TRIANGLE


def test_awkward_names_and_attributes():
    graph = read_model("`a -> b; #` -> b b -> 2nd -> R&D -> 教育 -> x-y.z [measure=gamma]")
    assert list(graph) == ["a -> b; #", "b b", "2nd", "R&D", "教育", "x-y.z"]
    assert graph.edges["2nd", "R&D"] == {"measure": "gamma"}
    assert read_model('dag { a [pos="1,2"] a -> b }').nodes["a"]["pos"] == (1, -2)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("a -> b -> c -> a", "cycle: a -> b -> c -> a"),
        ([("a", "a")], "cycle: a -> a"),
        (nx.Graph([("a", "b")]), "undirected"),
        (nx.MultiDiGraph([("a", "b")]), "multigraph"),
        ("", "no edge"),
        (["ab"], "not an edge"),
        (7, "int"),
        ("a ->", "nothing in place of a variable"),
        ("a -> b\nb -> `c", "Line 2.*unmatched"),
        ("a -> c; a -> b; b -> c a -> c", "runs 'c a' together"),
        ("f =~ a + b", "latent variables"),
        ("dag { u [latent] u -> a }", "latent variables"),
        ("a ~~ b", "two-headed"),
        ("dag { a <-> b }", "two-headed"),
        ("dag { a -- b }", "undirected"),
        ("pdag { a -> b }", "pdag"),
        ("b ~ c*a", "labelled"),
        ("b ~ a:c", "interaction"),
        ("b ~ 1", "intercepts"),
        ("a -> b[2]", "backticks"),
    ],
)
def test_bad_models_are_refused_by_name(model, message):
    with pytest.raises(pathcat.ModelError, match=message):
        read_model(model)


def test_a_huge_model_is_refused():
    with pytest.raises(pathcat.LimitError, match="limits are 200"):
        read_model(nx.path_graph(201, nx.DiGraph))


def test_control_sets():
    dag = Dag(read_model("d ~ c + b; a -> b; e -> c"))
    assert dag.variables == ("a", "e", "c", "b", "d")
    assert dag.controls("b", "d", "parents") == ("c",)
    assert dag.controls("b", "d", "ancestors") == ("a", "e", "c")
