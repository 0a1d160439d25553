"""Moderators: against lavaan, against known populations, and in pictures and reports."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import pathcat
from pathcat import PathcatError, PathcatWarning
from pathcat.cli import main
from tests.diagram.measuring import artists
from tests.helpers import one, reference
from tests.note_kinds import warns_of

MODELS = reference("process")["models"]
FIRST_STAGE = "m ~ x + w + x:w; y ~ x + m"
INDICES = ["chi_square", "chi_square_df", "cfi", "tli", "rmsea", "rmsea_low", "rmsea_high", "srmr"]


def people():
    data = pathcat.datasets.personality()[:900].dropna()
    names = {"N1": "x", "C4": "m", "E2": "k", "A4": "y", "education": "z", "gender": "g"}
    return data[list(names)].rename(columns=names).assign(w=data.age / 10)


def study(n=800, seed=0):
    rng = np.random.default_rng(seed)
    x, w, g = rng.integers(2, size=n), rng.normal(size=n).round(1), rng.choice(list("abc"), n)
    m = x * (0.4 + 0.5 * w) + 0.3 * w**2 + rng.normal(size=n)
    y = 0.3 * x + 0.6 * m + rng.normal(size=n)
    return pd.DataFrame({"x": x, "w": w, "g": g, "m": m.round(1), "y": y.round(1)})


@pytest.mark.filterwarnings("ignore:'m' and 'k' are correlated but have different causes")
@pytest.mark.parametrize("name", MODELS)
def test_the_models_of_process_come_out_as_in_lavaan(name):
    expected = MODELS[name]
    fit = pathcat.fit(expected["script"], people(), "slope")
    # lavaan holds a product unrelated to its own mediator, and only a joint fit follows it there.
    tested = fit
    if name in ("14", "58"):
        with warns_of("product_unrelated"):
            tested = pathcat.fit(expected["script"], people(), estimator="ml")
    assert_allclose(tested.goodness_of_fit()[INDICES].iloc[0], expected["fit"], atol=2e-5)
    edges = fit.edges()
    for row in expected["edges"] if name != "correlated" else ():
        found = one(edges, source=row["rhs"], target=row["lhs"])
        assert found.estimate == pytest.approx(row["est"], abs=1e-6)
    defined = fit.defined().set_index("name")
    assert_allclose(defined.estimate, [row["est"] for row in expected["defined"]], atol=1e-6)
    if "at_2" in defined.index:
        table = fit.mediation("x", "y", moderator="w", at=[2])
        row = one(table, effect="indirect" if "m ~" in expected["script"] else "total")
        assert row.estimate == pytest.approx(defined.estimate["at_2"], abs=1e-9)
        assert row.std_error == pytest.approx(defined.std_error["at_2"], rel=0.02)


def test_the_average_effect_and_its_error_allow_for_the_moderators_own_spread():
    data, model = people(), "m ~ x + w + x:w; y ~ x + m + w + m:w"

    def by_hand(weight):
        def slopes(target, *terms):
            rows = np.column_stack([np.ones(len(data)), *terms]) * np.sqrt(weight)[:, None]
            return np.linalg.lstsq(rows, target * np.sqrt(weight))[0][1:]

        a, _, a3 = slopes(data.m, data.x, data.w, data.x * data.w)
        _, b, _, b3 = slopes(data.y, data.x, data.m, data.w, data.m * data.w)
        return np.average((a + a3 * data.w) * (b + b3 * data.w), weights=weight)

    found, ones = (
        one(pathcat.fit(model, data, "slope").mediation("x", "y"), effect="indirect"),
        np.ones(len(data)),
    )
    influences = [(by_hand(ones + 1e-5 * row) - by_hand(ones)) / 1e-5 for row in np.eye(len(data))]
    assert found.estimate == pytest.approx(by_hand(ones), abs=1e-9)
    assert found.std_error == pytest.approx(np.linalg.norm(influences), rel=0.01)


def test_somers_d_at_each_value_finds_the_populations():
    fit = pathcat.fit(FIRST_STAGE, study(6000), adjust="model")
    table = fit.mediation("x", "y", moderator="w", at=[-1, 0, 1])
    totals = table[table.effect == "total"]
    shifts = 0.3 + 0.6 * (0.4 + 0.5 * np.array([-1, 0, 1]))
    true = 2 * special.ndtr(shifts / np.sqrt(2 * 1.36)) - 1
    assert totals["at"].tolist() == [-1, 0, 1, "difference"]
    assert (abs(totals.estimate - [*true, true[2] - true[0]]) < 2.5 * totals.std_error).all()
    assert totals.estimate.iloc[3] == pytest.approx(
        totals.estimate.iloc[2] - totals.estimate.iloc[0]
    )
    plain = pathcat.fit("m ~ x + w; y ~ x + m", study(6000), adjust="model")
    assert fit.edges().estimate.equals(plain.edges().estimate)


@pytest.mark.parametrize("measure", ["slope", "auto"])
def test_a_nominal_moderator_of_a_pair_with_no_mediator(measure):
    data = study(2000).assign(y=lambda d: d.y + d.x * d.g.map({"a": 0, "b": 1.5, "c": -1}))
    graph = nx.DiGraph([("x", "y", {"moderators": ["g"]}), ("g", "y")])
    fit = pathcat.fit(graph, data, measure, nominal="g")
    table = fit.mediation("x", "y", moderator="g", scale="mean").query("effect == 'total'")
    means = data.groupby(["g", "x"]).y.mean().unstack()
    assert table["at"].tolist() == ["a", "b", "c", "difference"]
    assert_allclose(
        table.estimate[:3], means[1] - means[0], atol=1e-9 if measure == "slope" else 0.1
    )


def test_moderators_work_with_imputation_groups_designs_and_ratios():
    data = study().assign(c=np.arange(800) % 40, h=np.arange(800) // 400)
    data = data.assign(w=data.w.mask(data.index % 9 == 0), y=data.y > 0.5)
    fit = pathcat.fit(FIRST_STAGE, data, "slope", impute=2, by="h", clusters="c")
    again = pickle.loads(pickle.dumps(fit))
    assert again.edges().equals(fit.edges())
    table = fit.mediation("x", "y", moderator="w", at=[-1, 1], scale="risk_ratio", outcome=True)
    low, high, ratio = table.query("group == 0 and effect == 'indirect'").estimate
    assert ratio == pytest.approx(high / low)
    assert ratio > 1
    between = fit.mediation("x", "y", moderator="w", between_groups=True)
    assert between.query("effect == 'indirect'").p_value.between(0.001, 1).all()


def test_a_latent_cause_keeps_its_interaction():
    rng = np.random.default_rng(0)
    w, trust, noise = rng.normal(size=(3, 1500))
    values = {"t": trust, "l": 0.3 * trust + 0.4 * trust * w + 0.866 * noise}
    items = {
        f"{name}{at}": np.digitize(value + rng.normal(size=1500), [-1.5, -0.5, 0.5, 1.5])
        for name, value in values.items()
        for at in range(4)
    }
    latent, data = {"b": ["l*"], "a": ["t*"]}, pd.DataFrame(items).assign(w=w)
    fit = pathcat.fit("b ~ a + w + a:w", data, "slope", latent=latent, impute=8)
    assert one(fit.edges(), source="a:w").estimate == pytest.approx(0.4, abs=0.07)


def test_a_curve_that_passes_for_a_product_is_noted():
    rng = np.random.default_rng(0)
    w = rng.normal(size=1000)
    data = pd.DataFrame({"w": w, "x": w + rng.normal(size=1000), "y": w**2 + rng.normal(size=1000)})
    row = one(pathcat.fit("y ~ x + w + x:w", data, "slope").edges(), source="x:w")
    assert row.p_value < 0.001
    assert "along a curve" in row.note


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["slope", "somers_d"])
def test_pictures_and_reports_show_the_moderator(measure, tmp_path):
    fit = pathcat.fit(FIRST_STAGE, study(), measure, adjust="model", labels={"w": "Age"})
    patches = {patch.get_gid(): patch for patch in fit.draw().patches}
    tip, edge = (patches[key]._path_original.vertices for key in ("edge:w->x->m", "edge:x->m"))
    along = np.linspace(edge[0], edge[-1], 500)
    assert np.hypot(*(along - tip[-1]).T).min() < 1
    assert "node:x:w" not in patches
    ax = fit.plot_mediation("x", "y", moderator="w")
    crossing = max(
        float(text.get_text().replace("−", "-")) for text in ax.texts if text.xy[0] < 0.5
    )
    there = fit.mediation("x", "y", moderator="w", at=crossing)
    assert abs(there.conf_low[there.effect.isin(["direct", "indirect"])]).min() < 0.01
    assert "Effects of x -> y by Age" in fit.summary()
    assert "vary with Age" in fit.save(tmp_path / "a.html").read_text()
    assert "shape=point" in fit.save(tmp_path / "a.dot").read_text()
    assert ("x", "m") in fit.prune(0.001).graph.edges


def test_a_moderator_points_at_the_only_edge_that_is_not_hidden():
    rng = np.random.default_rng(0)
    x, w = rng.normal(size=(2, 500)).round(1)
    data = pd.DataFrame({"x": x, "w": w, "y": x + x * w + rng.normal(size=500)})
    ax = pathcat.fit("y ~ x + w + x:w", data, "slope").draw(hide=0.01)
    assert list(artists(ax, "edge")) == ["x->y", "w->x->y"]


def test_the_command_takes_a_moderator(tmp_path, capsys):
    study().to_csv(path := tmp_path / "a.csv", index=False)
    flags = "--measure slope --table mediation --source x --target y --moderator w --at -1,1"
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(path), "--model", FIRST_STAGE, *flags.split(), "--format", "csv"])
    assert capsys.readouterr().out.splitlines()[-1].endswith(",difference")


def test_a_missing_main_effect_is_added_with_a_warning():
    with pytest.warns(PathcatWarning, match="from 'w' to 'y' was added"):
        assert ("w", "y") in pathcat.fit("y ~ x + x:w", study(), "slope").graph.edges


@pytest.mark.parametrize(
    ("model", "measure", "options", "message"),
    [
        (FIRST_STAGE, "slope", {"moderator": "m"}, "'x' affects 'm'"),
        (FIRST_STAGE, "slope", {"moderator": "w", "at": [99]}, "at= names 99"),
        (FIRST_STAGE, "slope", {"at": [1]}, "Name it in moderator="),
        ("y ~ x + w", "slope", {"moderator": "w"}, "only the products that the model writes"),
        ("x -> y; w -> m; y <-> m", "beta", {"moderator": "w"}, "has no edge into"),
        ([("x", "y", {"moderators": ["m"]}), ("x", "m")], "slope", {}, "'x' affects 'm'"),
        (FIRST_STAGE, "kendall", {}, "Fit the measures apart"),
        ("y ~ x + w + b*x:w; d := 2*b", "gamma", {}, "only 'slope' and 'beta'"),
        ("y ~ x + w + m + x:w:m", "slope", {}, "product of three"),
    ],
)
def test_what_cannot_moderate_is_refused(model, measure, options, message):
    data = study(200).round()
    with pytest.raises(PathcatError, match=message):
        pathcat.fit(model, data, measure).mediation("x", "y", **options)
