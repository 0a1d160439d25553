"""Settings in which a usual test or interval goes wrong. Each is calibrated here, or has a note.

The limits allow for the few samples that a quick test can draw.
"""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pathcat
from pathcat.report.contents import Contents
from pathcat.report.prose.methods import methods_paragraph
from tests.calibration import sweep
from tests.calibration.populations import population, random_sample
from tests.helpers import MODEL, on_table, one, quietly, simulate
from tests.note_kinds import has_note, warns_of


def rate(event, samples):
    """How often an event of a seeded generator happens."""
    rng = np.random.default_rng(0)
    with quietly():
        return np.mean([event(rng) for _ in range(samples)], axis=0)


def cut(latent, levels):
    return np.searchsorted(np.quantile(latent, np.arange(1, levels) / levels), latent)


def chain(size):
    return [(f"v{at}", f"v{at + 1}") for at in range(size - 1)]


def chain_data(size, n, rng, levels=5, slope=0.45):
    columns = [rng.integers(levels, size=n)]
    for _ in range(size - 1):
        columns.append(cut(slope * columns[-1] + rng.normal(size=n), levels))
    return pd.DataFrame({f"v{at}": column for at, column in enumerate(columns)})


@pytest.mark.parametrize(("size", "n"), [(5, 16_000), (4, 3_200)])
def test_the_deviance_holds_its_size_with_many_df(size, n):
    def rejects(rng):
        row = (
            pathcat.fit(chain(size), chain_data(size, n, rng, slope=0.25)).goodness_of_fit().iloc[0]
        )
        return row.p_value < 0.05, stats.chi2.sf(row.deviance, row.df) < 0.05

    ours, plain = rate(rejects, 40)
    assert ours <= 0.125 < plain


def test_the_deviance_of_an_all_but_empty_table_is_not_shown():
    fit = pathcat.fit(chain(8), chain_data(8, 1500, np.random.default_rng(0)))
    row = fit.goodness_of_fit().iloc[0]
    assert np.isnan([row.p_value, row.aic, row.bic]).all()
    assert has_note(row.note, "empty_table")
    assert "far too sparse" in " ".join(str(fit).split())
    assert "AIC" not in str(fit)


@pytest.mark.parametrize("measure", ["pearson", "spearman"])
def test_a_partial_correlation_of_tied_data_holds_its_size(measure):
    def outcome(rng):
        z = rng.random(1000) < 0.15
        x, y = rng.random((2, 1000)) < 0.02 + 0.4 * z
        found = pathcat.association(pd.DataFrame({"x": x, "y": y, "z": z}), "x", "y", "z", measure)
        return found.p_value < 0.05, (found.p_value < 0.05) == (
            found.conf_low * found.conf_high > 0
        )

    rejects, agrees = rate(outcome, 100)
    assert rejects <= 0.1
    assert agrees == 1


def test_pearson_covers_on_a_skewed_table():
    shares = np.array([[0.93, 0.02], [0.02, 0.03]])
    truth = on_table(shares, "pearson").estimate

    def outcome(rng):
        counts = rng.multinomial(2000, shares.ravel(), 2).reshape(2, 2, 2)
        fit = pathcat.fit("b -> c", pathcat.from_table(counts), "pearson", by="a", counts="count")
        edge = fit.edges().iloc[0]
        return edge.conf_low < truth < edge.conf_high, fit.compare_groups().p_value[0] < 0.05

    covers, differ = rate(outcome, 80)
    assert covers >= 0.9
    assert differ <= 0.1


def test_untied_data_with_uneven_variances_keep_the_textbook_and_get_a_note():
    x, noise = np.random.default_rng(0).normal(size=(2, 500))
    data = pd.DataFrame({"x": x, "y": x * noise})
    found = pathcat.association(data, "x", "y", (), "pearson")
    assert found.p_value == pytest.approx(stats.pearsonr(data.x, data.y).pvalue)
    assert has_note(found.note, "uneven_variances", advising="inference='bootstrap'")


@pytest.mark.parametrize(
    ("size", "n", "options"),
    [
        (12, 2000, {"inference": "bootstrap", "n_resamples": 200}),
        (7, 500, {"measure": "gk_tau", "n_resamples": 200}),
        (7, 500, {"inference": "permutation", "n_resamples": 50}),
    ],
)
def test_one_overwhelming_omitted_edge_is_enough(size, n, options):
    rng = np.random.default_rng(0)
    data = chain_data(size, n, rng, 3)
    data[f"v{size - 1}"] = cut(2 * data.v0 + data[f"v{size - 2}"] / 2 + rng.normal(size=n), 3)
    with quietly():
        fit = pathcat.fit(chain(size), data, **options)
    assert fit.goodness_of_fit().fisher_p_value[0] < 1e-4
    assert fit.omitted().p_adjusted.min() < 1e-6


def test_pruning_is_not_stopped_by_the_floor_of_a_simulation(college):
    fit = pathcat.fit(MODEL, college, inference="bootstrap", n_resamples=100)
    assert fit.prune(0.001).dropped().empty


@pytest.mark.parametrize("measure", ["somers_d", "gk_tau"])
def test_fishers_c_allows_for_correlated_roots(measure):
    def outcome(rng):
        common = rng.normal(size=600)
        data = pd.DataFrame(
            {f"r{at}": cut(3 * common + rng.normal(size=600), 2) for at in range(6)}
        )
        data["m"] = rng.integers(2, size=600)
        data["y"] = cut(data.m + rng.normal(size=600), 2)
        row = pathcat.fit(f"m -> y; {'; '.join(data.columns[:6])}", data, measure).goodness_of_fit()
        return row.fisher_p_value[0] < 0.05, stats.chi2.sf(row.fisher_c[0], row.fisher_df[0]) < 0.05

    ours, plain = rate(outcome, 60)
    assert ours <= 0.1
    assert ours < plain


def test_bootstrapped_effects_and_groups_inherit_their_edges_guard():
    def outcome(rng):
        a = rng.random(800) < 0.1
        b = rng.random(800) < 0.03 + 0.5 * a
        data = pd.DataFrame({"a": a, "b": b, "c": rng.random(800) < 0.04, "g": np.arange(800) % 2})
        fit = pathcat.fit("a -> b -> c", data, by="g", inference="bootstrap", n_resamples=300)
        indirect = one(fit.effects("a", "c"), group=0, effect="indirect").p_value
        return indirect < 0.05, one(
            fit.compare_groups(), source="b", effect="direct"
        ).p_value < 0.05

    assert (rate(outcome, 60) <= 0.085).all()


def driven_by_age(rng, n=900):
    age = rng.integers(18, 80, n)
    x = rng.integers(3, size=n)
    m, y = (cut(age / 12 + extra + rng.normal(size=n), 5) for extra in (x / 2, 0))
    return pd.DataFrame({"age": age, "x": x, "m": m, "y": y})


@pytest.mark.parametrize("measure", ["kendall", "kendall_beta"])
def test_a_control_that_is_removed_in_part_is_noted_and_not_trusted_by_the_checks(measure):
    data = driven_by_age(np.random.default_rng(0))
    fit = pathcat.fit("x -> m -> y", data, measure, covariates="age")
    for note in [
        *fit.edges().note,
        *fit.paths().note,
        one(fit.effects("x", "y"), effect="total").note,
    ]:
        assert has_note(note, "signs_adjusted")

    def rejects(rng):
        fit = pathcat.fit(chain(4), chain_data(4, 2000, rng), measure)
        return fit.goodness_of_fit().fisher_p_value[0] < 0.05

    assert rate(rejects, 15) <= 0.15


def test_a_linear_adjustment_for_a_curved_control_is_noted():
    z, x, y = np.random.default_rng(0).normal(size=(3, 1000))
    curved, straight = (
        pathcat.association(pd.DataFrame({"z": z, "x": x + f, "y": y + f}), "x", "y", "z", "beta")
        for f in (z**2 / 2, z)
    )
    assert curved.p_value < 0.001
    assert has_note(curved.note, "curved_controls")
    assert straight.note == ""


def test_the_advised_tolerance_is_tight_and_a_loose_one_is_noted():
    z, *noise = np.random.default_rng(0).normal(size=(3, 10_000))
    data = pd.DataFrame(
        {name: cut(0.9 * z + 0.44 * e, 5) for name, e in zip("xy", noise, strict=True)}
    )
    data["z"] = z
    with warns_of("thin_layers", advising=re.compile(r"adjust='model'.*tolerance=\{'z': 0.07\}")):
        pathcat.association(data, "x", "y", "z")
    loose, tight = (pathcat.association(data, "x", "y", tolerance={"z": t}) for t in (0.25, 0.05))
    assert has_note(loose.note, "loose_matching")
    assert tight.note == ""


@pytest.mark.parametrize("inference", ["auto", "bootstrap"])
def test_an_exposure_in_three_clusters_has_their_degrees_of_freedom(inference):
    def rejects(rng):
        cluster = np.arange(900) % 30
        y = cut(0.5 * rng.normal(size=30)[cluster] + rng.normal(size=900), 4)
        data = pd.DataFrame({"x": cluster < 3, "y": y, "cluster": cluster})
        options = {"clusters": "cluster", "inference": inference, "n_resamples": 200}
        return pathcat.association(data, "x", "y", **options).p_value < 0.05

    assert rate(rejects, 100) <= 0.09


def test_thin_layers_weighted_by_size_are_noted():
    counts = np.random.default_rng(0).poisson(
        [[1.3, 0.5, 0.3], [0.5, 1.2, 0.5], [0.3, 0.5, 1.3]], (300, 3, 3)
    )
    with quietly():
        thin = on_table(counts, "gamma", layer_weights="size")
    assert has_note(thin.note, "small_layers_by_size")
    assert on_table(100 * counts[:5] + 30, "gamma", layer_weights="size").note == ""


def test_u_in_many_small_layers_is_noted():
    counts = np.random.default_rng(0).poisson([[6, 3, 2], [3, 5, 3], [2, 3, 6]], (600, 3, 3))
    assert has_note(on_table(counts, "theil_u").note, "thin_for_interval")


def test_one_person_a_layer_gives_no_debiased_value_or_interval():
    data = driven_by_age(np.random.default_rng(0)).assign(w=np.arange(900) % 5)
    with quietly():
        fit = pathcat.fit("x -> age; y ~ age + x + m + w", data, "gk_tau")
    edge = one(fit.edges(), source="age")
    assert edge.estimate > 0.8
    assert np.isnan([edge.debiased, edge.conf_low, edge.conf_high]).all()
    assert has_note(edge.note, "all_bias", advising="adjust='model'")
    assert np.isnan(one(fit.effects("x", "y"), effect="indirect").conf_low)


def test_the_index_of_noise_parents_reaches_zero():
    data = pd.DataFrame(
        np.random.default_rng(0).integers(3, size=(300, 8)), columns=list("abcdefgy")
    )
    with quietly():
        row = pathcat.fit("y ~ a + b + c + d + e + f + g", data).explained().iloc[0]
    assert row.estimate > 0.15
    assert row.conf_low == 0
    assert has_note(row.note, "biased_index")


@pytest.mark.parametrize("options", [{}, {"inference": "bootstrap"}, {"clusters": "cluster"}])
@pytest.mark.parametrize("measure", ["somers_d", "gk_tau"])
def test_p_values_do_not_depend_on_the_confidence_level(measure, options):
    data = simulate([("a", "b"), ("b", "c"), ("a", "c")], 300, slopes=(0.3,))
    data = data.assign(cluster=np.arange(300) % 14, g=np.arange(300) < 150)
    found = []
    for level in (0.9, 0.95, 0.99):
        fit = pathcat.fit("a -> b -> c; a -> c", data, measure, by="g", confidence=level, **options)
        tables = (fit.effects(), fit.compare_groups(), fit.homogeneity())
        found.append(np.concatenate([table.p_value for table in tables]))
        rows = tables[0].dropna(subset="p_value") if measure == "somers_d" else tables[1]
        assert ((rows.p_value < 1 - level) == (rows.conf_low * rows.conf_high > 0)).all()
    for first, second in itertools.pairwise(found):
        np.testing.assert_allclose(first, second, rtol=1e-9)


def test_an_interval_that_leaves_out_its_estimate_says_so():
    data = pd.DataFrame({"x": np.arange(150) % 4, "y": np.arange(150) % 10})
    found = pathcat.association(data, "x", "y", (), "theil_u")
    assert found.conf_high < found.estimate
    assert has_note(found.note, "outside_interval")


def test_walds_test_of_homogeneity_in_small_layers_is_noted(college):
    cells = pathcat.from_table(np.random.default_rng(0).poisson(3, (25, 3, 3)))
    fit = pathcat.fit("b -> c", cells, covariates="a", counts="count", inference="wald")
    assert has_note(fit.homogeneity().note[0], "wald_layers")
    assert pathcat.fit("iq + ses -> plans", college, inference="wald").homogeneity().note[0] == ""


def test_the_summary_prints_no_number_without_its_note(college):
    text = " ".join(
        str(pathcat.fit("ses -> plans; iq -> plans", college, "gk_tau", by="sex")).split()
    )
    assert has_note(text, "free_roots")
    assert has_note(text, "debiased_difference")


@pytest.mark.parametrize(
    ("model", "options", "said", "unsaid"),
    [
        (MODEL, {"measure": "gk_tau", "inference": "bootstrap"}, "bias-corrected", "percentile"),
        (MODEL, {"inference": "bootstrap"}, "percentile", "Fisher"),
        (MODEL, {"measure": "beta"}, "plus and minus", "Fisher"),
        (MODEL, {}, "Fisher's z", "chi-square"),
        ("ses -> iq -> plans", {"tolerance": {"ses": 1}}, "No edge has a control", "matched"),
        ("ses + iq -> plans", {"tolerance": {"ses": 1}}, "matched on ses", "simulated"),
        ("ses -> iq", {"layer_weights": "size"}, "Somers' d", "weighted"),
    ],
)
def test_the_methods_paragraph_says_what_was_done(college, model, options, said, unsaid):
    text = methods_paragraph(Contents(pathcat.fit(model, college, **options)._analysis))
    assert said in text
    assert unsaid not in text


def test_the_methods_paragraph_names_an_edge_that_pruning_had_to_keep(college):
    fit = pathcat.fit("sex -> iq -> plans", college).prune(keep=[("sex", "iq")])
    assert "We kept sex to iq without" in methods_paragraph(Contents(fit._analysis))


@pytest.mark.parametrize("inference", ["auto", "wald", "bootstrap"])
@pytest.mark.parametrize("measure", ["somers_d", "gamma", "beta", "spearman"])
def test_well_filled_data_get_no_notes(measure, inference):
    data, options = random_sample(population(0.5), 5000, np.random.default_rng(0))
    fit = pathcat.fit(
        "b ~ a; c ~ a + b; d ~ a + b + c", data, measure, inference=inference, **options
    )
    assert set(fit.edges().note) | set(fit.raw().note) == {""}


def test_the_sweep_counts_silent_rejections():
    setting = sweep.Setting("somers_d", "layers", "balanced", "skewed", 2, 400, "weights", "auto")
    silent, _ = sweep.rates(setting, 20, np.random.default_rng(0))
    assert len(silent) == 6
    assert max(silent.values()) <= 0.2


def test_a_weighted_test_of_independence_holds_its_size_in_tiny_layers():
    setting = sweep.Setting("gk_tau", "layers", "binary", "balanced", 20, 400, "weights", "auto")
    rng, rejected = np.random.default_rng(0), 0
    for _ in range(60):
        data, _ = sweep.sample(setting, rng)
        with quietly():
            found = pathcat.association(data, "x", "y", ["z", "m"], "gk_tau", weights="w")
        rejected += found.p_value < 0.05
    assert rejected <= 3
