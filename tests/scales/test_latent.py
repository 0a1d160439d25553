"""Latent variables: their values against lavaan and known populations, and their options."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.patches import Ellipse
from numpy.testing import assert_allclose
from scipy import signal, special, stats

import pathcat
from pathcat import PathcatError, PathcatWarning
from pathcat.cli import main
from pathcat.imputation import plausible
from pathcat.scales import item_models
from pathcat.scales.sampler import effective_size
from tests.calibration.latent_study import LATENT, MODEL, Population, sample
from tests.note_kinds import has_note, rows_with_note
from tests.scales import test_means

TEXT = "trust =~ NA*t0 + t1 + t2 + t3\nloyalty =~ 1*l0 + l1 +\n l2 + l3\n" + MODEL


def drawn(seed=0, **population):
    return sample(Population(**population), np.random.default_rng(seed))[0]


@pytest.fixture(scope="module")
def small():
    return pathcat.fit(TEXT, drawn(n=250), impute=3, labels={"t0": "Keeps <promises>"})


def test_edges_and_loadings_agree_with_lavaan():
    data = pathcat.datasets.personality()
    data = data.dropna(subset=list(data.filter(regex="^[CNE]")))
    traits = {"C": ["C*"], "N": ["N*"], "E": ["-E1", "E2", "E3", "E4", "E5"]}
    fit = pathcat.fit(test_means.MODEL, data, "beta", latent=traits)
    expected, items = pd.DataFrame(test_means.REFERENCE["edges"]), fit.loadings()
    assert_allclose(fit.edges().estimate, expected["est.std"], atol=0.04)
    assert items.item[items.reversed].tolist() == ["C4", "C5", "E1", "E2"]
    assert_allclose(items.loading, test_means.REFERENCE["ordinal_loadings"], atol=0.03)
    assert fit.reliability().set_index("scale").alpha["E"] == pytest.approx(0.763304, abs=1e-6)


@pytest.mark.slow
def test_the_false_direct_effect_of_means_is_gone():
    data = drawn(n=4000)
    means = {name: [f"{name[0]}*", f"-{name[0]}1"] for name in LATENT}
    weakened = pathcat.fit(MODEL, data, "beta", scales=means).edges().estimate
    freed = pathcat.fit(MODEL, data, "beta", latent=LATENT, impute=10).edges()
    assert (abs(freed.estimate - [0.454, 0, 0.396]) < 2.5 * freed.std_error).all()
    assert weakened[1] > freed.estimate[1] + 0.03
    assert weakened[2] < 0.33


@pytest.mark.slow
def test_a_skew_is_learned_and_none_is_invented():
    skews = {}
    for shape in ("gamma", "normal"):
        data = drawn(n=1500, loading=0.8, shape=shape)
        tally = pathcat.fit(MODEL, data, "beta", latent=LATENT, impute=2)._analysis.tally
        values = tally.cells.variables["trust"].scores[tally.cells.codes["trust"]]
        skews[shape] = stats.skew(values.repeat(tally.cells.count.astype(int)))
    assert skews == pytest.approx({"gamma": 1.4 * 0.877**3, "normal": 0}, abs=0.3)


def test_reliable_items_and_nearly_equal_variables_stay_stable():
    for seed, cuts in enumerate([(), (-1.3, -0.5, 0.5, 1.3)]):
        data = drawn(seed, n=75, loading=0.93, cuts=cuts, slope=0.97)
        edge = pathcat.fit(MODEL, data, "beta", latent=LATENT).edges().iloc[2]
        assert abs(edge.estimate - 0.97) < 3 * edge.std_error
        assert edge.std_error < 0.08


@pytest.mark.slow
def test_a_seed_fixes_the_result_whatever_the_order_of_the_rows():
    data = drawn(n=200)
    first, shuffled, other = (
        pathcat.fit(MODEL, rows, "beta", latent=LATENT, rng=seed).edges()
        for rows, seed in ((data, 1), (data[::-1], 1), (data, 2))
    )
    assert_allclose(first.estimate, shuffled.estimate, atol=1e-4)
    assert (abs(first.estimate - other.estimate) / first.std_error).between(1e-6, 0.6).all()


def test_the_first_item_sets_the_direction_and_slopes_are_in_deviations():
    data = drawn(n=400)
    plain, turned = (
        pathcat.fit("x -> trust", data, ["slope", "beta"], latent={"trust": items}, impute=8)
        for items in (["t*"], ["t1", "t*"])
    )
    slope, beta = plain.edges().estimate
    assert slope * data.x.std(ddof=0) == pytest.approx(beta, abs=1e-4)
    assert turned.edges().estimate[1] == pytest.approx(-beta, abs=0.05)
    assert has_note(turned.reliability().note[0], "runs_with_first")


def test_each_group_keeps_its_own_slope():
    rising, falling = drawn(1, slope=0.5), drawn(2, slope=-0.5)
    data = pd.concat([rising.assign(g=0), falling.assign(g=1)])
    edges = pathcat.fit(MODEL, data, "beta", latent=LATENT, by="g", impute=8).edges()
    assert_allclose(edges.estimate[[2, 5]], [0.5, -0.5], atol=0.12)


def test_gaps_in_items_cost_no_row_and_other_gaps_are_imputed():
    data, rng = drawn(n=500), np.random.default_rng(1)
    items = data.filter(regex=r"\d")
    data = data.assign(**items.mask(rng.random(items.shape) < 0.3))
    data["x"] = data.x.mask(rng.random(500) < 0.1 + 0.1 * data.t0.fillna(0))
    assert pathcat.fit(MODEL, data, "beta", latent=LATENT).n_dropped == data.x.isna().sum()
    fit = pathcat.fit(MODEL, data, "beta", latent=LATENT, impute=8, auxiliary="age")
    assert fit.n == 500
    assert fit.edges().estimate[0] == pytest.approx(0.454, abs=0.12)
    unasked = data.assign(**items.mask(data.age > 65, axis=0))
    with pytest.raises(PathcatError, match="needs its items"):
        pathcat.fit(MODEL, unasked, latent=LATENT, covariates="age")


def test_clusters_widen_the_error_of_a_cause_that_they_share():
    rng = np.random.default_rng(0)
    cluster = np.arange(800) % 40
    value = 0.7 * rng.normal(size=40)[cluster] + 0.7 * rng.normal(size=800)
    items = {
        f"t{at}": np.digitize(value + 1.3 * rng.normal(size=800), [-1, 0, 1]) for at in range(3)
    }
    data, options = pd.DataFrame(items).assign(x=cluster % 2, c=cluster), {"clusters": "c"}
    found = pathcat.association(data, "x", "v", measure="slope", latent={"v": ["t*"]}, **options)
    true = pathcat.association(
        data.assign(v=value / value.std()), "x", "v", measure="slope", **options
    )
    assert 0.9 < found.std_error / true.std_error < 1.3


@pytest.mark.slow
def test_imputations_from_elsewhere_get_a_draw_each():
    data = drawn(n=150)
    fit = pathcat.fit(MODEL, [data, data, data], "beta", latent=LATENT)
    assert fit.n == fit.reliability().n[0] == 150
    assert "3 plausible values" in fit.summary()


def test_a_measure_without_order_sees_bands():
    data = drawn(n=300)
    edge = pathcat.association(data, "x", "trust", measure="gk_tau", latent=LATENT, impute=5)
    assert 0.02 < edge.estimate < 0.12
    assert has_note(edge.note, "latent_in_bands", bands=5)


def test_every_table_speaks_of_the_latent_variables(small):
    assert "latent_is_modelled" in set(small.cautions().kind)
    for table in (small.mediation("x", "loyalty"), small.shares("x", "loyalty"), small.effects()):
        indirect = table.query("effect == 'indirect' and source == 'x' and target == 'loyalty'")
        assert 0.02 < indirect.estimate.item() < 0.25
        assert indirect.std_error.item() > 0
    again = pickle.loads(pickle.dumps(small))
    assert again.edges().equals(small.edges())
    assert again.loadings().equals(small.loadings())


@pytest.mark.slow
def test_pictures_and_reports_show_the_measurement(small, tmp_path):
    ax = small.draw(items=True)
    ellipses = {patch.get_gid() for patch in ax.patches if isinstance(patch, Ellipse)}
    assert ellipses == {"node:trust", "node:loyalty"}
    (label,) = (text.get_text() for text in ax.texts if text.get_gid() == "label:trust->t1")
    assert label == f"−{small.loadings().loading[1]:.2f}"
    html, tex, dot = (
        small.save(tmp_path / f"a.{x}", items=True).read_text() for x in ("html", "tex", "dot")
    )
    assert (
        html.count("<ellipse")
        == len(re.findall(r"\) ellipse \(", tex))
        == dot.count("=ellipse")
        == 2
    )
    assert "Keeps &lt;promises&gt;" in html
    assert "omega" in tex
    exported = json.loads(small.save(tmp_path / "a.json").read_text())
    assert "with t1 reversed" in exported["methods"]
    assert "plausible values" in exported["methods"]
    assert "made beforehand" not in exported["methods"]
    assert "chained" not in exported["methods"]
    assert len(exported["loadings"]) == 8
    assert exported["settings"]["latent"]["trust"][0] == "t0"


def test_the_command_takes_scales_and_latent_variables(tmp_path, capsys):
    drawn(n=200).to_csv(path := tmp_path / "a.csv", index=False)
    flags = ["--scales", "trust=t*,-t1", "--latent", "loyalty=l*", "--impute", "2"]
    flags += ["--table", "loadings", "--format", "json"]
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(path), "--model", "trust -> loyalty", *flags])
    rows = json.loads(capsys.readouterr().out)
    assert [row["item"] for row in rows if row["reversed"]] == ["t1", "l1"]


@pytest.mark.slow
def test_a_chain_that_has_not_settled_is_reported(monkeypatch):
    monkeypatch.setattr(plausible, "_MOST_DOUBLINGS", 0)
    data = drawn(n=1000, items=2, loading=0.3)
    with pytest.warns(PathcatWarning) as caught:
        fit = pathcat.fit(MODEL, data, "beta", latent=LATENT)
    assert any(has_note(str(one.message), "unsettled") for one in caught)
    assert rows_with_note(fit.edges(), "unsettled").all()


def test_the_effective_size_of_an_autoregression():
    noise = np.random.default_rng(0).normal(size=(20_000, 4))
    series = signal.lfilter([1], [1, -0.8], noise, axis=0)
    assert_allclose(effective_size(series), 20_000 * 0.2 / 1.8, rtol=0.2)


def test_item_parameters_are_drawn_from_their_posterior():
    """Against the posterior of one binary item, summed over a grid."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=400).round(1)
    answers = values + rng.normal(size=400) > 0.5
    model, draws = item_models.GradedItems(answers[None] * 1.0, np.array([0.3])), []
    for _ in range(800):
        model.draw(values[None], rng)
        draws.append([model.slopes[0], model.thresholds[0, 0]])
    grid = np.reshape(np.meshgrid(np.linspace(0.4, 1.8, 50), np.linspace(0, 1, 50)), (2, -1))
    logs = special.log_ndtr((np.outer(grid[0], values) - grid[1, :, None]) * (2 * answers - 1))
    chances = special.softmax(logs.sum(axis=1) - 1.5 * np.log1p(grid[0] ** 2))
    means = grid @ chances
    assert_allclose(np.mean(draws[10:], axis=0), means, atol=0.04)  # They centre on the mode.
    assert_allclose(np.std(draws[10:], axis=0), np.sqrt(grid**2 @ chances - means**2), rtol=0.1)
