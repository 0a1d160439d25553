"""Fits side by side: the test where they are nested, and the reason where there is none."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathcat
from pathcat import PathcatError, compare
from tests.note_kinds import has_note

pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")

LAVAAN = json.loads((Path(__file__).parents[1] / "reference" / "comparisons.json").read_text())
TEST = ["difference", "difference_df", "p_value"]
FULL = "m ~ x; y ~ x + m"
CHAIN = "m ~ x; y ~ m"
SATURATED = "m ~ x + w; y ~ x + w + m"
SPARSE = "m ~ x + w; y ~ m"


@pytest.fixture(scope="module")
def answers():
    """The rows that comparisons.R uses."""
    data = pd.read_csv(Path(pathcat.datasets.__file__).with_name("personality.csv"))[:900].dropna()
    columns = {"x": data.N1, "m": data.C4, "k": data.E2, "y": data.A4, "z": data.education}
    return pd.DataFrame(columns).assign(w=data.age / 10)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(1)
    n = 400
    x, noise = rng.normal(size=(2, n))
    w = 0.5 * x + noise
    m = 0.6 * x + 0.3 * w + rng.normal(size=n)
    y = 0.6 * m + 0.15 * x + rng.normal(size=n)
    items = {f"t{number}": m + rng.normal(size=n) for number in (1, 2, 3)}
    scores = {"x": x, "w": w, "m": m, "y": y, **items}
    return pd.DataFrame({name: np.digitize(v, [-0.5, 0.5]) for name, v in scores.items()}).assign(
        weight=rng.uniform(0.5, 2, n), school=np.arange(n) % 25, g=np.arange(n) % 2
    )


def last(*fits):
    return compare(*fits).iloc[-1]


@pytest.mark.parametrize(
    ("name", "larger", "smaller", "options"),
    [
        ("edges", "m ~ x + w; k ~ m + x; y ~ m + k + x + w", "m ~ x + w; k ~ m; y ~ m + k", {}),
        ("pair", "m ~ x; k ~ w; y ~ m + k; m ~~ k", "m ~ x; k ~ w; y ~ m + k", {}),
        ("beside_pair", "m + k ~ x + w; y ~ m + k; m ~~ k", "m ~ x; k ~ w; y ~ m + k; k ~~ m", {}),
        ("product", "m ~ x + w + x:w; y ~ m", "m ~ x + w; y ~ m", {}),
        ("new_root", "m ~ w; y ~ m + x", "y ~ m + x; w", {}),
        ("nominal", "m ~ x + z; y ~ m + z", "m ~ x + z; y ~ m", {"nominal": ["z"]}),
        ("covariate", FULL, CHAIN, {"covariates": ["w"]}),
    ],
)
def test_least_squares_gives_lavaans_anova_in_either_order(answers, name, larger, smaller, options):
    fits = [pathcat.fit(model, answers, "slope", **options) for model in (larger, smaller)]
    for row in (last(*fits), last(*reversed(fits))):
        assert row[TEST].tolist() == pytest.approx(LAVAAN[name], rel=1e-5)
        assert has_note(row.note, "compared_new_roots") == (name == "new_root")
        assert has_note(row.note, "compared_other_products") == (name == "product")


def test_each_fit_has_its_name_and_its_own_indices(data):
    full, chain = (pathcat.fit(model, data, ["beta", "gamma"]) for model in (FULL, CHAIN))
    table = compare(full, chain=chain)
    assert table.model.tolist() == ["model 1", "model 1", "chain", "chain"]
    assert table.n.tolist() == [400] * 4
    assert table[TEST][:2].isna().all(axis=None)
    own = chain.goodness_of_fit().rename(columns={"p_value": "deviance_p_value"})
    own = own.drop(columns="note")
    pd.testing.assert_frame_equal(table[own.columns][2:].reset_index(drop=True), own)
    assert table.difference[2:].tolist() == pytest.approx(own.chi_square.tolist())


@pytest.mark.parametrize(
    "options",
    [
        {"measure": ["somers_d", "gk_tau"]},
        {"measure": "beta", "weights": "weight", "clusters": "school"},
        {"measure": "beta", "by": "g"},
        {"measure": "somers_d", "adjust": "model"},
        pytest.param({"measure": ["gamma", "gk_tau"], "impute": 3}, marks=pytest.mark.slow),
        pytest.param({"measure": "beta", "latent": {"m": ["t*"]}}, marks=pytest.mark.slow),
        pytest.param({"inference": "bootstrap", "n_resamples": 50}, marks=pytest.mark.slow),
    ],
)
def test_one_dropped_edge_has_its_own_p_value(data, options):
    if "impute" in options:
        data = data.assign(m=data.m.mask(data.index % 7 == 0))
    if "latent" in options:
        data = data.drop(columns="m")
    full, chain = (pathcat.fit(model, data, **options) for model in (FULL, CHAIN))
    edge = full.edges().query("source == 'x' and target == 'y'")
    table = compare(full, chain).query("model == 'model 2'")
    assert table.p_value.tolist() == pytest.approx(edge.p_value.tolist())


def test_one_dropped_pair_has_its_own_p_value(data):
    larger = pathcat.fit("m ~ x; w ~ x; m ~~ w", data)
    row = last(larger, pathcat.fit("m ~ x; w ~ x", data))
    assert row.p_value == pytest.approx(larger.correlated().p_value.item())


def test_against_the_saturated_model_it_is_the_goodness_of_fit(data):
    fits = [pathcat.fit(model, data, ["somers_d", "gk_tau"]) for model in (SATURATED, SPARSE)]
    _, _, signed, unsigned = compare(*fits).itertuples()
    assert (signed.difference, signed.difference_df) == pytest.approx((signed.chi_square, 2))
    assert (unsigned.difference, unsigned.difference_df) == pytest.approx((unsigned.fisher_c, 4))
    assert unsigned.p_value == pytest.approx(unsigned.fisher_p_value)


def test_few_clusters_make_the_joint_test_more_cautious_or_impossible(data):
    design = {"weights": "weight", "clusters": "school"}
    row = last(*(pathcat.fit(model, data, **design) for model in (SATURATED, SPARSE)))
    assert row.p_value == pytest.approx(stats.chi2.sf(row.difference, 2))
    assert 0.8 * row.chi_square < row.difference < row.chi_square
    row = last(*(pathcat.fit(model, data, clusters="g") for model in (SATURATED, SPARSE)))
    assert np.isnan(row.p_value)
    assert has_note(row.note, "compared_few_clusters", terms=2, df=1)


def test_a_pruned_and_pickled_fit_may_have_a_variable_with_no_edge(data):
    full = pathcat.fit("m ~ x; y ~ m + g", data)
    pruned = pickle.loads(pickle.dumps(full.prune()))
    assert pruned.graph.degree("g") == 0
    row = last(full, pruned)
    assert row.p_value == pytest.approx(pruned.dropped().p_value.item())
    assert has_note(row.note, "after_selection")
    assert has_note(row.note, "compared_after_pruning")


def test_the_order_of_rows_and_the_names_of_clusters_do_not_matter(data):
    design = {"weights": "weight", "clusters": "school"}
    shuffled = data.sample(frac=1, random_state=0).assign(school=lambda rows: 99 - rows.school)
    full = pathcat.fit(FULL, data, **design)
    expected = last(full, pathcat.fit(CHAIN, data, **design)).p_value
    assert last(full, pathcat.fit("y ~ m; m ~ x", shuffled, **design)).p_value == expected


@pytest.mark.parametrize(
    ("kind", "model", "options"),
    [
        ("same_model", "y ~ m + x; m ~ x", {}),
        ("not_nested", "x ~ m; y ~ m", {}),
        ("other_variables", "y ~ m", {}),
        ("other_covariates", CHAIN, {"covariates": ["w"]}),
        ("other_groups", CHAIN, {"by": "g"}),
        ("other_n", CHAIN, {"where": {"g": 1}}),
        ("other_coding", CHAIN, {"order": {"x": [2, 1, 0]}}),
        ("other_weights", CHAIN, {"weights": "weight"}),
        ("other_design", CHAIN, {"clusters": "school"}),
        ("other_measure", CHAIN, {"measure": "tau_b"}),
        ("other_controls", CHAIN, {"layer_weights": "size"}),
    ],
)
def test_fits_that_differ_otherwise_get_no_test_and_the_reason(data, kind, model, options):
    row = last(pathcat.fit(FULL, data), pathcat.fit(model, data, **options))
    assert row[TEST].isna().all()
    assert has_note(row.note, f"compared_{kind}")


@pytest.mark.parametrize("options", [{}, pytest.param({"impute": 2}, marks=pytest.mark.slow)])
def test_other_rows_are_found_though_they_are_as_many(data, options):
    if options:
        data = data.assign(m=data.m.mask(data.index % 7 == 0))
    row = last(pathcat.fit(FULL, data[1:], **options), pathcat.fit(CHAIN, data[:-1], **options))
    assert row[TEST].isna().all()
    assert has_note(row.note, "compared_other_rows")


def test_a_product_is_the_same_however_it_is_written_and_is_a_term_only_of_a_regression(data):
    models = ("y ~ x + w + x:w", "y ~ w + x + w:x", "y ~ x + w")
    table = compare(*(pathcat.fit(model, data, "beta") for model in models))
    assert has_note(table.note[1], "compared_same_model")
    assert table.difference_df[2] == 1
    row = last(*(pathcat.fit(model, data) for model in models[1:]))
    assert np.isnan(row.p_value)
    assert has_note(row.note, "compared_moderators")


@pytest.mark.slow
def test_a_product_keeps_its_own_test_where_the_controls_are_curved(data):
    curved = data.assign(y=data.y + 3 * (data.x == 1))
    larger = pathcat.fit("y ~ x + w + x:w", curved, "slope", weights="weight")
    row = last(larger, pathcat.fit("y ~ x + w", curved, "slope", weights="weight"))
    assert row.p_value == pytest.approx(larger.edges().query("source == 'x:w'").p_value.item())


def test_an_edge_with_no_test_leaves_no_joint_test(data):
    options = {"measure": "slope", "nominal": ["w"], "weights": "weight"}
    row = last(*(pathcat.fit(model, data, **options) for model in (SATURATED, SPARSE)))
    assert row[TEST].isna().all()
    assert has_note(row.note, "compared_untested", terms="w -> y")


def test_anything_but_two_or_more_fits_is_refused(data):
    fit = pathcat.fit(CHAIN, data)
    with pytest.raises(PathcatError, match="two or more"):
        compare(fit)
    with pytest.raises(PathcatError, match="of type list"):
        compare([fit, fit])
    with pytest.raises(PathcatError, match="another name"):
        compare(fit, **{"model 1": fit})
