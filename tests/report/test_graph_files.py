"""A graph is a whole model: in memory, and as a .graphml or .gexf file."""

import datetime
import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import pathcat
from pathcat.analysis.json_values import from_text, to_text
from pathcat.cli.commands import app
from tests.note_kinds import warns_of

MODEL = "x -> m -> y; x -> y"
STEPS = ["clay", "slate", "oak"]
DOCTORS = ["nina@example.org", "omar@example.org", "ilse@example.org"]
READERS = {".graphml": nx.read_graphml, ".gexf": nx.read_gexf}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    n = 400
    base = rng.normal(size=n)
    frame = pd.DataFrame(
        {name: np.digitize(base + rng.normal(size=n), [-0.6, 0.6]) for name in [*"xmyabc", "k"]}
    )
    return frame.assign(
        stuff=np.array(STEPS)[frame.x],
        coded=frame.m.mask(frame.index % 9 == 0, 9),
        gappy=frame.m.mask(frame.index % 7 == 0),
        sex=rng.choice(["male", "female"], n),
        region=rng.choice([1, 2, 3, 99], n),
        age=rng.integers(20, 60, n),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 90, n), "D"),
        w=rng.uniform(0.5, 2, n),
        stratum=frame.index % 4,
        psu=frame.index % 40,
        doctor=rng.choice(DOCTORS, n),
        **{f"rep{number}": rng.uniform(0.5, 2, n) for number in range(1, 9)},
    )


def quiet_fit(*positional, **named):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pathcat.PathcatWarning)
        return pathcat.fit(*positional, **named)


def assert_same(first, second):
    assert_frame_equal(first.edges(), second.edges(), check_exact=True)


def described_graph():
    graph = nx.DiGraph([("stuff", "coded"), ("coded", "y")])
    graph.nodes["stuff"].update(order=list(STEPS), label="Building material")
    graph.nodes["coded"]["missing"] = [9]
    return graph


@pytest.mark.slow
def test_what_nodes_say_survives_pickling_and_refitting(data):
    graph = described_graph()
    fit = pathcat.fit(graph, data)
    graph.nodes["stuff"]["order"].reverse()
    plain = pathcat.fit(list(graph.edges), data, order={"stuff": STEPS}, missing={"coded": 9})
    stored = pickle.loads(pickle.dumps(fit))
    again = (stored.refit(), stored.refit(data=data), fit.refit(model="stuff -> coded -> y"))
    for same in (fit, stored, *again):
        assert_same(same, plain)
        assert same.to_networkx().nodes["stuff"] == {"order": STEPS, "label": "Building material"}
    assert "Building material" in fit.summary()
    assert fit.refit(model=graph).levels["stuff"] == STEPS[::-1]
    with pytest.raises(pathcat.PathcatError, match="a node's 'order' the rows must be read"):
        stored.refit(model=graph)


def test_a_nodes_attributes_are_used(data):
    fit = pathcat.fit(described_graph(), data)
    assert fit.levels["stuff"] == STEPS
    assert fit.n == (data.coded != 9).sum()
    assert "Building material" in fit.summary()


def test_an_argument_overrides_one_variable(data):
    graph = described_graph()
    graph.nodes["y"]["nominal"] = True
    nodes = (
        quiet_fit(graph, data, "auto", nominal="stuff", order={"y": [2, 1, 0]}).to_networkx().nodes
    )
    assert nodes["stuff"] == {"nominal": True, "label": "Building material"}
    assert nodes["y"] == {"order": [2, 1, 0]}
    assert nodes["coded"] == {"missing": [9]}
    assert quiet_fit(graph, data, "gk_tau", missing={"coded": []}).n == len(data)


@pytest.mark.parametrize(
    "attributes",
    [
        {"order": "0,1,2"},
        {"order": {0, 1, 2}},
        {"nominal": "perhaps"},
        {"missing": {"x": 9}},
        {"order": [0, 1, 2], "nominal": True},
    ],
)
def test_a_bad_attribute_is_refused(data, attributes):
    graph = nx.DiGraph([("x", "y")])
    graph.nodes["x"].update(attributes)
    with pytest.raises(pathcat.ModelError, match="node 'x'"):
        pathcat.fit(graph, data)


def test_attributes_that_mean_something_else_are_left_alone(data):
    graph = nx.DiGraph([("x", "y")], settings={"theme": "dark"})
    graph.nodes["x"].update(order=3, missing=False)
    fit = pathcat.fit(graph, data)
    assert_same(fit, pathcat.fit("x -> y", data))
    assert fit.to_networkx().nodes["x"] == {"order": 3, "missing": False}


def test_a_fit_stored_when_nodes_were_ignored_still_ignores_them(data):
    fit = pathcat.fit(nx.DiGraph([("x", "y")]), data)
    state = pickle.loads(pickle.dumps(fit.__getstate__()))
    del state["columns"]["meanings"]
    state["request"]["model"]["nodes"][0][1]["order"] = [2, 1, 0]
    stored = object.__new__(pathcat.PathFit)
    stored.__setstate__(state)
    assert_same(stored.refit(data=data), fit)


def test_a_graph_in_memory_records_its_settings_and_does_not_apply_them(data):
    fit = pathcat.fit(MODEL, data, "gamma", weights="w")
    graph = fit.to_networkx()
    assert graph.graph["settings"] == {"measure": "gamma", "weights": "w"}
    assert_same(pathcat.fit(graph, data, **graph.graph["settings"]), fit)
    with warns_of("settings_not_applied", settings="'weights'") as caught:
        unweighted = pathcat.fit(graph, data, "somers_d")
        assert_same(unweighted.refit(), pathcat.fit(MODEL, data))
    assert len(caught) == 1


QUICK = {
    "design": (
        "stuff -> coded -> y; stuff -> y [measure=tau_b]",
        {
            "measure": ["gamma", "somers_d"],
            "covariates": "region",
            "by": "sex",
            "order": {"stuff": ["clay", ["slate", "oak"]], ("y", "coded"): [2, 1, 0]},
            "nominal": "region",
            "missing": {"coded": 9, "region": [99]},
            "weights": "w",
            "strata": "stratum",
            "clusters": "psu",
            "where": {"day": (datetime.date(2020, 1, 10), None), "age": (22, 58)},
        },
    ),
}
SLOW = {
    "terms": (
        "m ~ a*x; k ~ x; y ~ b*m + k + x + p*sex:x + sex + x:x; m ~~ k; ab := a*b",
        {"measure": "slope", "labels": {"y": "Итог <&>"}, "order": {"sex": ["male", "female"]}},
    ),
    "replicates": (MODEL, {"weights": "w", "replicates": pathcat.Replicates("rep*", "fay", 0.5)}),
    "modelled": (MODEL, {"adjust": "model", "covariates": ["age"], "controls": "ancestors"}),
    "tolerance": (MODEL, {"tolerance": {"age": 5}, "layer_weights": "size"}),
    "distance": (MODEL, {"match": pathcat.Mahalanobis("age", 0.5)}),
    "imputed": (
        "x -> gappy -> y",
        {"impute": 2, "auxiliary": "a", "rng": np.random.default_rng(3)},
    ),
    "scale": ("s -> y", {"scales": {"s": ["a", "b", "coded"]}, "missing": {"s": [9]}}),
    "latent": ("s -> y", {"latent": {"s": ["a", "b", "c"]}, "impute": 2}),
    "latent in text": ("s =~ a + b + c; y ~ s", {"impute": 2, "measure": "beta"}),
    "bootstrap": (MODEL, {"inference": "bootstrap", "n_resamples": 200, "confidence": 0.9}),
    "for all": ("stuff -> coded", {"order": {"*": STEPS}, "missing": [9]}),
    "group labels": ("y ~ c(a, b)*x; d := a - b", {"by": "sex"}),
}
CASES = [pytest.param(*case, id=name) for name, case in QUICK.items()]
CASES += [pytest.param(*case, id=name, marks=pytest.mark.slow) for name, case in SLOW.items()]


@pytest.mark.parametrize(("model", "options"), CASES)
def test_a_file_gives_the_same_fit(data, tmp_path, model, options):
    fit = quiet_fit(model, data, **options)
    for suffix, read in READERS.items():
        again = quiet_fit(read(fit.save(tmp_path / f"model{suffix}")), data)
        assert_same(again, fit)
        if ":=" in model:
            assert_frame_equal(again.defined(), fit.defined())
    first, second = (one.save(tmp_path / "model.graphml").read_bytes() for one in (fit, again))
    assert first == second
    graph = fit.to_networkx(group="male" if "by" in options else None)
    assert_same(quiet_fit(graph, data, **graph.graph["settings"]), fit)


@pytest.mark.parametrize("suffix", READERS)
def test_awkward_names_survive(data, tmp_path, suffix):
    names = [0, "0", "教育 <a>\n\x01", ("t", 1)]
    frame = data[["x", "m", "y", "a"]].set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    fit = pathcat.fit(nx.path_graph(names, nx.DiGraph), frame, order={0: [2, 1, 0]})
    again = pathcat.fit(READERS[suffix](fit.save(tmp_path / f"model{suffix}")), frame)
    assert_same(again, fit)
    assert dict(again.to_networkx().nodes) == dict(fit.to_networkx().nodes)


def test_values_keep_their_types():
    day = pd.Timestamp("2020-01-31 12:00")
    values = [
        day,
        day.date(),
        day.to_pydatetime(),
        day.to_period("M"),
        day - day,
        pd.Interval(0, 1),
    ]
    values += [{("a", 1): (None, 2.5), "$tuple": True}, frozenset([1]), "\x00é"]
    assert repr(from_text(to_text(values))) == repr(values)


def test_an_argument_overrides_the_file_even_with_the_default(data, tmp_path):
    fit = pathcat.fit(MODEL, data, "gamma", weights="w", covariates="a", labels={"a": "Item"})
    path = fit.save(tmp_path / "model.gexf")
    assert_same(pathcat.fit(str(path), data), fit)
    defaults = pathcat.fit(path, data, "somers_d", weights=None, covariates=())
    assert_same(defaults, pathcat.fit(MODEL, data))


def test_the_estimates_are_numbers_for_each_group(data, tmp_path):
    fit = pathcat.fit("x -> y", data, by="sex")
    edge = nx.read_gexf(fit.save(tmp_path / "model.gexf")).edges["x", "y"]
    for row in fit.edges().itertuples():
        assert edge[f"estimate [{row.group}]"] == row.estimate
        assert edge[f"std_error [{row.group}]"] == row.std_error
    assert "estimate" not in edge


@pytest.mark.slow
def test_a_pruned_fit_keeps_its_definitions(data, tmp_path):
    fit = quiet_fit("m ~ a*x; y ~ b*m + c*stratum; ab := a*b + c", data).prune(1e-3)
    again = quiet_fit(fit.save(tmp_path / "model.gexf"), data)
    assert len(fit.dropped()) == 1
    for table in ("edges", "defined"):  # Only the fit that was pruned has a note of that.
        assert_frame_equal(*(one.table(table).drop(columns="note") for one in (again, fit)))


def same_age(first, second):
    return first["age"] == second["age"]


@pytest.mark.parametrize(
    ("kind", "shown", "hidden"),
    [
        ("setting_not_saved", {"covariates": "age"}, {"match": same_age}),
        ("values_not_saved", {"covariates": "doctor"}, {"order": {"doctor": DOCTORS}}),
        ("values_not_saved", {"covariates": "doctor"}, {"missing": {"doctor": DOCTORS[:1]}}),
        ("values_not_saved", {"covariates": "doctor"}, {"missing": DOCTORS[:1]}),
        ("conditions_not_saved", {}, {"where": {"doctor": DOCTORS[:2]}}),
    ],
)
def test_what_a_file_leaves_out_must_be_given_again(data, tmp_path, kind, shown, hidden):
    fit = quiet_fit("x -> y", data, **shown, **hidden)
    with warns_of(kind):
        path = fit.save(tmp_path / "model.graphml")
    assert not any(name in path.read_text("utf-8") for name in DOCTORS)
    with pytest.raises(pathcat.ModelError, match=f"{next(iter(hidden))}=.*Give it again"):
        pathcat.fit(path, data)
    assert_same(quiet_fit(path, data, **hidden), fit)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("print(1)", "not the JSON"),
        ('{"$unknown": 1}', "not the JSON"),
        ('{"version": 1}', "not the JSON"),
        ('{"version": 99}', "newer pathcat"),
    ],
)
def test_a_damaged_record_is_refused(data, record, message):
    graph = nx.DiGraph([("x", "y")])
    graph.nodes["x"]["pathcat_model"] = record
    with pytest.raises(pathcat.ModelError, match=message):
        pathcat.fit(graph, data)


def test_a_file_that_is_no_graph_is_refused(data, tmp_path):
    path = tmp_path / "model.gexf"
    with pytest.raises(pathcat.ModelError, match="Cannot open the model"):
        pathcat.fit(path, data)
    path.write_text("x -> y")
    with pytest.raises(pathcat.ModelError, match="no graph that networkx can read"):
        pathcat.fit(path, data)


@pytest.mark.slow
def test_the_command_and_a_study_file_take_a_graph(data, tmp_path):
    fit = pathcat.fit(described_graph(), data, "gamma", weights="w")
    model = str(fit.save(tmp_path / "model.graphml"))
    data.to_csv(tmp_path / "data.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text('data = "data.csv"\nmodel = "model.graphml"')
    assert_frame_equal(pathcat.fit(**pathcat.read_study(study)).edges(), fit.edges())

    out = tmp_path / "out.gexf"
    for source in ([str(tmp_path / "data.csv"), "--model", model], ["--study", str(study)]):
        for flags, measure in (([], "gamma"), (["--measure", "somers_d"], "somers_d")):
            result = CliRunner().invoke(app, ["fit", *source, *flags, "--out", str(out)])
            assert "Building material" in result.output
            assert_same(pathcat.fit(out, data), fit.refit(measure=measure))
