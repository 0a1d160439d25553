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
        "dag G { a -> { b -> c } }",
        'dag "my model" { a -> { { b } c } b -> c }',
        "b ~ 1 + k*a ! b ~ c\nc ~ NA*a\n\n # more\n + start(1)*j*b\nc ~ i*1; c ~~ v*c",
        "model <- '\n b ~ a\n c ~ label(\"k\")*a + b\n'",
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
        ("f <~ a + b", "composites"),
        ("dag { u [latent] u -> a }", "no items"),
        ("dag { x [l] x -> a }", "no items"),
        ("dag { x [u] x -> a }", "no items"),
        ("b ~ k*a + j*a", "second label"),
        ("y ~ a*x\ny ~ b*x", "Line 2.*x -> y a second label, 'b'"),
        ("y ~ c(a,b)*x\ny ~ c(d,e)*x", r"Line 2.*x -> y a second label, 'c\(d,e\)'"),
        ("y ~ a*x\ny ~ c(d,e)*x", "Line 2.*second label"),
        ("y ~ c(d,e)*x\ny ~ a*x", "Line 2.*second label"),
        ("y ~ x + w + a*x:w\ny ~ b*x:w", "Line 2.*x:w -> y a second label, 'b'"),
        ("y ~ x + w + a*x:w + b*x:w", "'x:w' a second label, 'b'"),
        ("x ~ w; y ~ x + w + a*x:w; y ~ b*w:x", "w:x -> y a second label, 'b'"),
        ("group: a\ny ~ x", "'group:' blocks"),
        ("b ~ equal(c~a)*a", "no one parameter is written so"),
        ("b ~ k*a; k > 0", "constraints"),
        ("k<1; b ~ k*a", "constraints"),
        ("b ~ k*a + j*c; k*j > 0", "constraints"),
        ("a -> k*b", "labels go after"),
        ("dag { a -> { b c }", "nothing in place"),
        ("dag { a -- b }", "undirected"),
        ("pdag { a -> b }", "pdag"),
        ("a:c -> b", "product belongs after"),
        ("a -> b[2]", "backticks"),
        ("a -> b; {} := 1", "no name before ':='"),
        ("a -> b; {} =~ x", "no name before '=~'"),
        ("b ~ a\0c", "NUL"),
        ("b ~ a:`c\0d`", "NUL"),
        ("a -> b; a:c := 1", "product 'a:c' before ':='"),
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


def test_labels_definitions_and_correlations_are_kept():
    graph = read_model("m ~ a*x; n ~ x; m ~~ n\nd := (a\n - 1) * # twice\n 2\n + a; e := d")
    assert graph.edges["x", "m"] == {"name": "a"}
    assert graph.graph == {
        "correlated": [("m", "n")],
        "defined": {"d": "(a - 1) * 2 + a", "e": "d"},
        "dialect": "lavaan",
        "statements": [
            ["m", "~", "x", [[None, "a", None]]],
            ["n", "~", "x", []],
            ["m", "~~", "n", []],
        ],
    }
    assert read_model("dag { x -> {m n} m <-> n }").graph["correlated"] == [("m", "n")]


@pytest.mark.parametrize(
    "model",
    [
        "y ~ x + w + a*x:w; y ~ x:w",
        "y ~ x + w + x:w; y ~ a*x:w",
        "y ~ x + w + a*x:w; y ~ a*x:w",
        "x ~ w; y ~ x + w + a*x:w; y ~ w:x",
    ],
)
def test_a_repeated_product_keeps_its_label(model):
    assert read_model(model).edges["x", "y"]["moderators"] == {"w": "a"}


def test_a_repeated_edge_keeps_its_label():
    for repeat in ("x", "c(a, 'b')*x"):
        assert read_model(f"y ~ c(a,b)*x; y ~ {repeat}").edges["x", "y"] == {"names": ("a", "b")}
    for model in ("y ~ a*x; y ~ x", "y ~ a*x; y ~ a*x", "y ~ a*x + {x w}"):
        assert read_model(model).edges["x", "y"] == {"name": "a"}


def test_long_text_is_read_and_limits_are_stated():
    assert list(read_model("b ~ " + " + ".join(["a"] * 20_000) + "\na -> b" * 20_000)) == ["a", "b"]
    for text, message in [
        ("dag { a -> " + "{" * 60 + "b" + "}" * 60 + " }", "50 groups deep"),
        (" " * 4_000_001, "4,000,000"),
        ("a -> " + " + ".join(f"v{at}" for at in range(300)), "limits are 200"),
    ]:
        with pytest.raises(pathcat.LimitError, match=message):
            read_model(text)
