import pickle

import numpy as np
import pandas as pd
import polars
import pyreadstat
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import pathcat
from pathcat.imputation.pooling import pool_chi_squares, pool_results
from pathcat.inference.options import InferenceOptions
from pathcat.inference.result import Result
from pathcat.inference.ways import WAYS
from pathcat.report.contents import Contents
from pathcat.report.prose.methods import methods_paragraph
from tests.calibration.imputation_study import with_gaps
from tests.calibration.ordinary import MODEL, Population
from tests.helpers import one, quietly, reference, simulate
from tests.note_kinds import has_note, warns_of

R = reference("pooling")
EDGES = [("x", "m"), ("m", "y"), ("x", "y")]
FULL = simulate(EDGES, 600).assign(g=np.arange(600) % 2)
GAPS = FULL.astype(float).mask(np.random.default_rng(1).random(FULL.shape) < 0.15)
PARTS = [GAPS.fillna(simulate(EDGES, 600, seed).assign(g=FULL.g)) for seed in range(1, 5)]
STACK = pd.concat([part.assign(Imputation_=at) for at, part in enumerate([GAPS, *PARTS])])


@pytest.mark.parametrize(("name", "df"), [("large", np.inf), ("small", 16)])
def test_rubins_rules_match_mitools_and_mice(name, df):
    results = [Result(q, e, 0.5, 0, 1) for q, e in zip(R["values"], R["errors"], strict=True)]
    found, expected = pool_results(results, InferenceOptions(WAYS["wald"]), df), R[name]
    assert found.std_error**2 == approx(expected["variance"], rel=1e-9)
    assert found.p_value == approx(2 * stats.t.sf(found.statistic, expected["df"]), rel=1e-8)
    assert found.missing_information == approx(expected["fmi"], rel=1e-8)
    assert pool_chi_squares(stats.chi2.sf(R["squares"], 4), 4) == approx(R["d2"], rel=1e-8)


@pytest.mark.parametrize(
    "table",
    [
        pathcat.PathFit.edges,
        pathcat.PathFit.paths,
        pathcat.PathFit.effects,
        pathcat.PathFit.raw,
        pathcat.PathFit.explained,
        pathcat.PathFit.compare_groups,
        lambda fit: fit.shares("x", "y"),
        lambda fit: fit.level_effects("x", "y"),
        lambda fit: fit.layers("m", "y"),
    ],
)
def test_every_table_is_pooled(table):
    options = {"measure": ["somers_d", "gk_tau"], "by": "g"}
    each = [table(pathcat.fit(EDGES, part, **options)) for part in PARTS]
    found = table(pathcat.fit(EDGES, PARTS, **options))
    values, errors = (np.array([one[key] for one in each]) for key in ("estimate", "std_error"))
    total = (errors**2).mean(axis=0) + 1.25 * values.var(axis=0, ddof=1)
    assert found.estimate.tolist() == approx(values.mean(axis=0).tolist())
    assert found.std_error.tolist() == approx(np.sqrt(total).tolist(), abs=1e-10)
    assert list(found) == list(each[0])
    assert (found.p_value.isna() == each[0].p_value.isna()).all()
    assert (found.conf_low <= found.conf_high).all()


def test_ratios_covariances_and_tests_are_pooled_too():
    fit, each = pathcat.fit(EDGES, PARTS), [pathcat.fit(EDGES, part) for part in PARTS]
    shares = fit.shares("x", "y").set_index("effect")
    row = shares.loc["indirect"]
    assert row.share_low < row.share == approx(row.estimate / shares.estimate["total"])
    assert np.diag(fit.covariance()).tolist() == approx((fit.edges().std_error ** 2).tolist())
    parts = one(fit.decompose(), source="x", target="y")
    assert parts.raw == approx(parts.total + parts.residual)
    assert parts.residual_std_error > np.mean([f.decompose().residual_std_error[1] for f in each])
    chain = [pathcat.fit(EDGES[:2], data).goodness_of_fit().iloc[0] for data in (PARTS, *PARTS)]
    expected = pool_chi_squares(np.array([row.p_value for row in chain[1:]]), chain[0].df)
    assert chain[0].p_value == approx(expected)
    assert fit.to_networkx().edges["x", "y"]["std_error"] == fit.edges().std_error.iloc[1]
    single = pathcat.association(PARTS, "x", "y", "m")
    assert (single.p_value, single.n) == (approx(fit.edges().p_value.iloc[1]), 600)


def test_a_stack_a_list_and_a_file_agree(tmp_path):
    expected = pathcat.fit(EDGES, PARTS).edges()
    labels = {"Imputation_": {0: "Original data"}}
    pyreadstat.write_sav(STACK, tmp_path / "x.sav", variable_value_labels=labels)
    for data in (STACK, polars.from_pandas(STACK), tmp_path / "x.sav"):
        fit = pathcat.fit(EDGES, data, imputations="Imputation_")
        assert_frame_equal(fit.edges(), expected)
        assert (fit.n, fit.n_dropped) == (600, 0)
        with warns_of("stacked_imputations", advising="imputations='Imputation_'"):
            pathcat.fit(EDGES, data)
    for at, part in enumerate(PARTS):
        part.to_csv(tmp_path / f"{at}.csv")
    assert_frame_equal(pathcat.fit(EDGES, sorted(tmp_path.glob("*.csv"))).edges(), expected)


def test_each_imputation_has_the_design_of_one_sample():
    design = {"weights": "w", "strata": "g"}
    same = [FULL.assign(w=1 + FULL.index % 3)] * 3
    found, single = (pathcat.fit(EDGES, data, **design).edges() for data in (same, same[0]))
    assert found.std_error.tolist() == approx(single.std_error.tolist())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (STACK[:-1], {"imputations": "Imputation_"}, "differ in size"),
        ([PARTS[0], PARTS[1][1:]], {}, "differ in size"),
        ([PARTS[0], GAPS], {}, "differ in their complete rows"),
        (STACK.query("Imputation_ < 2"), {"imputations": "Imputation_"}, "two or more"),
        (PARTS, {"impute": 5}, "imputed already"),
        (GAPS, {"impute": True}, "such as 20"),
        (GAPS, {"impute": 5000}, "limits are"),
        (GAPS.assign(m=np.nan), {"impute": 2}, "every value of 'm'"),
        (GAPS.assign(m=GAPS.m[:6]), {"impute": 2}, "'m' cannot be imputed"),
        (GAPS.assign(m=GAPS.m[:300], x=GAPS.x[300:]), {"impute": 2}, "nobody has both"),
    ],
)
def test_mistakes_are_named(data, options, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        pathcat.fit(EDGES, data, **options)


def test_imputing_is_seeded_and_ignores_the_order_and_form_of_the_rows():
    data = GAPS.assign(w=1 + GAPS.index % 4, cluster=GAPS.index % 30)
    options = {"impute": 3, "by": "g", "weights": "w", "clusters": "cluster"}
    fit = pathcat.fit(EDGES, data, **options)
    for other in (data.sample(frac=1, random_state=0), polars.from_pandas(data)):
        assert_frame_equal(pathcat.fit(EDGES, other, **options).edges(), fit.edges())
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).effects(), fit.effects())
    assert not pathcat.fit(EDGES, data, **options, rng=1).edges().equals(fit.edges())
    cells = GAPS.value_counts(dropna=False).reset_index()
    found, expected = (
        pathcat.fit(EDGES, cells, counts="count", impute=2),
        pathcat.fit(EDGES, GAPS, impute=2),
    )
    assert_frame_equal(found.edges(), expected.edges())
    assert (fit.n, fit.n_dropped) == (600, 0)


def test_imputed_people_keep_their_own_replicate_weights():
    rng = np.random.default_rng(0)
    data = GAPS.assign(w=2.0, **{f"r{at}": rng.choice([1.0, 3.0], 600) for at in range(30)})
    options = {"weights": "w", "replicates": pathcat.Replicates("r*", "fay", 0.5), "impute": 5}
    found, plain = pathcat.fit(EDGES, data, **options), pathcat.fit(EDGES, data, impute=5)
    assert found.edges().std_error.tolist() == approx(plain.edges().std_error.tolist(), rel=0.35)


@pytest.mark.slow
def test_imputing_recovers_what_dropping_loses(tmp_path):
    rng = np.random.default_rng(0)
    full, _ = Population(0.3).sample(1500, rng)
    data = with_gaps(full, rng).assign(age=full.age.mask(rng.random(1500) < 0.1))
    data["region"] = full.region.mask(rng.random(1500) < 0.1)
    truth, dropped, imputed = (
        pathcat.fit(MODEL, *given, "auto", adjust="model", **options)
        for *given, options in ((full, {}), (data, {}), (data, {"impute": 3}))
    )
    distances = [
        (f.edges().estimate - truth.edges().estimate).abs().mean() for f in (imputed, dropped)
    ]
    assert distances[0] < 0.7 * distances[1]
    assert imputed.levels == truth.levels


def test_summaries_say_what_was_lost_or_imputed(tmp_path):
    assert f"Missing: x {GAPS.x.isna().sum()}, " in str(
        pathcat.fit("x -> g", GAPS.assign(g=GAPS.g.fillna(FULL.g[9:])))
    )
    assert "use impute=20" in str(pathcat.fit(EDGES, GAPS))
    fit = pathcat.fit([*EDGES, ("g", "y")], GAPS, impute=3)
    assert "largest fraction of missing information" in " ".join(str(fit).split())
    assert "chained equations" in fit.prune().save(tmp_path / "x.html").read_text()
    with warns_of("mostly_missing", names="'m'"):
        pathcat.fit(EDGES, GAPS.assign(m=GAPS.m[:200]), impute=2)
    with quietly():
        assert_frame_equal(
            pathcat.fit(EDGES, FULL, impute=5).edges(), pathcat.fit(EDGES, FULL).edges()
        )


def clustered_gaps(seed, size=30):
    rng, cluster = np.random.default_rng(seed), np.arange(1500) // size
    y = np.digitize(0.7 * rng.normal(size=1500)[cluster] + rng.normal(size=1500), [-1, 0, 1])
    gaps = np.where(rng.random(1500) < 0.4, np.nan, y)
    return pd.DataFrame({"cluster": cluster, "x": cluster % 2, "y": gaps, "whole": y})


def test_imputed_values_are_as_alike_within_clusters_as_the_rest():
    def ratio(data):
        imputed = pathcat.association(data, "x", "y", clusters="cluster", impute=10)
        whole = pathcat.association(data, "x", "whole", clusters="cluster")
        return imputed.std_error / whole.std_error

    assert 0.97 < np.mean([ratio(clustered_gaps(seed)) for seed in range(8)]) < 1.15


def test_the_methods_say_whether_clusters_entered_the_imputation():
    def methods_of(data):
        fit = pathcat.fit("x -> y", data, clusters="cluster", impute=2)
        return methods_paragraph(Contents(fit._analysis))

    assert "random intercept" in methods_of(clustered_gaps(0))
    with warns_of("clusters_not_imputed", clusters="1,500"):
        assert "random intercept" not in methods_of(clustered_gaps(0, 1))


def test_an_association_says_that_it_was_imputed():
    assert "3 imputations" in str(pathcat.association(GAPS, "x", "y", impute=3))
    assert "imputations" not in str(pathcat.association(GAPS, "x", "y"))


def test_a_pooled_deviance_of_many_degrees_of_freedom_admits_its_weakness():
    chain = [("a", "b"), ("b", "c"), ("c", "d")]
    data = simulate(chain, 1500, levels=4).astype(float)
    data.loc[::5, "c"] = np.nan
    pooled = pathcat.fit(chain, data, impute=5).goodness_of_fit().note[0]
    plain = pathcat.fit(chain, data).goodness_of_fit().note[0]
    assert has_note(pooled, "pooled_indices")
    assert not has_note(plain, "pooled_indices")
    assert not has_note(plain, "weak_pooled_test")
