import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import pathcat
from pathcat.basics.arrays import Groups, rank_by_sorting
from pathcat.measures.pairs import concordance
from pathcat.measures.pairs.inversions import inversions
from pathcat.measures.table import Column, Table
from tests.helpers import (
    NOMINAL,
    PAIR_MEASURES,
    RAW_ONLY,
    numerical_covariance,
    on_table,
    quietly,
    reference,
)
from tests.measures import definitions
from tests.note_kinds import has_note, rows_with_note, warns_of

PSPP = reference("raw_measures")["tables"]
ALL = [*PAIR_MEASURES, *NOMINAL, "epsilon_squared", *RAW_ONLY]


@pytest.mark.parametrize(("table", "measure"), [(t, m) for t in PSPP for m in PSPP[t]["values"]])
def test_raw_measures_match_pspp(table, measure):
    result = on_table(PSPP[table]["counts"], measure)
    for key, expected in PSPP[table]["values"][measure].items():
        if key != "null_statistic":
            assert getattr(result, key) == approx(expected, abs=1e-9)


@pytest.mark.parametrize("row", reference("partial_gamma")["values"])
def test_partial_gamma_matches_iarm(college, row):
    result = pathcat.association(college, row["source"], row["target"], row["given"], "gamma")
    assert result.estimate == approx(row["estimate"], abs=1e-9)
    assert result.std_error == approx(row["std_error"], abs=1e-9)


@pytest.mark.parametrize("measure", ALL)
@pytest.mark.parametrize("seed", range(2))
def test_value_and_error_match_the_definition_and_its_derivative(measure, seed):
    shape = (3, 4) if measure in RAW_ONLY else (2, 3, 4)
    counts = np.random.default_rng(seed).permutation(900)[: np.prod(shape)].reshape(shape) + 1
    result = on_table(counts, measure, inference="wald")
    assert result.estimate == approx(definitions.value(counts, measure), abs=1e-12)
    variance = numerical_covariance(lambda table: definitions.value(table, measure), counts)
    assert result.std_error == approx(np.sqrt(variance.item()), rel=1e-6)


@given(st.integers(0, 10**6), st.sampled_from([*PAIR_MEASURES, *NOMINAL, "epsilon_squared"]))
def test_sparse_tables_match_the_definition(seed, measure):
    counts = np.random.default_rng(seed).poisson(0.5, (4, 4, 3))
    counts[0, :2, :2] += 1
    with quietly():
        result = on_table(counts, measure, inference="wald")
    assert result.estimate == approx(definitions.value(counts, measure), abs=1e-12)


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 9)), min_size=1, max_size=60))
def test_inversions_match_brute_force(items):
    values, weight = np.array(items).T
    places = np.arange(len(values))
    inverted = np.subtract.outer(values, values) * np.subtract.outer(places, places) < 0
    batch = np.array([weight, weight[::-1]], dtype=float)
    assert inversions(rank_by_sorting(values), batch).tolist() == (batch @ inverted).tolist()


def test_direction_is_by_role():
    table = np.array([[26, 26, 23, 18, 9], [6, 7, 9, 14, 23]])
    found = [on_table(t, m).estimate for t in (table, table.T) for m in ("somers_d", "gk_tau")]
    assert found == approx([0.442672, 0.041217, 0.256944, 0.165233], abs=1e-6)


@pytest.mark.parametrize("dtype", [np.int32, np.int64])
@pytest.mark.parametrize("measure", ["gamma", "somers_d", "theil_u"])
def test_large_counts_do_not_overflow(dtype, measure):
    table = np.array(PSPP["hair_and_eyes"]["counts"], dtype=dtype)
    small, large = on_table(table, measure), on_table(table * dtype(10**6), measure)
    assert large.estimate == approx(small.estimate, rel=1e-12)
    assert large.std_error == approx(small.std_error / 1000, rel=1e-9)


def test_many_distinct_values_match_scipy():
    x, noise = np.random.default_rng(0).normal(size=(2, 20_000)).round(3)
    frame = pd.DataFrame({"x": x, "y": x + noise})
    result = pathcat.association(frame, "x", "y", measure="tau_b")
    assert result.estimate == approx(
        stats.kendalltau(frame.x, frame.y.round(3)).statistic, abs=1e-12
    )


@given(st.integers(0, 10**6))
def test_tied_lambda_ignores_the_order_of_levels(seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 4, (2, 3, 4)) * 10
    shuffled = counts[:, rng.permutation(3)][:, :, rng.permutation(4)]
    first, second = (on_table(t, "lambda", inference="wald") for t in (counts, shuffled))
    assert second.std_error == approx(first.std_error, abs=1e-12)


def test_tied_lambda_has_a_note():
    assert has_note(on_table(PSPP["two_by_five"]["counts"], "lambda").note, "tied_modes")
    assert not has_note(on_table(PSPP["hair_and_eyes"]["counts"], "lambda").note, "tied_modes")


@pytest.mark.parametrize("measure", ["gk_tau", "theil_u", "cramers_v"])
def test_merging_levels_can_weaken_or_strengthen(measure):
    """Tables 29 and 30 of Ritschard et al., with the source in rows."""
    fine = np.transpose([[0.1, 0, 0.15], [0, 0.15, 0.1], [0.15, 0.1, 0.25]])
    assert on_table(fine, measure).estimate > 0.05
    assert on_table(np.full((2, 2), 0.25), measure).estimate == 0
    fine = np.transpose([[0.1, 0.3, 0], [0.2, 0.1, 0], [0, 0, 0.3]])
    assert on_table(fine, measure).estimate < 0.8
    assert on_table([[0.7, 0], [0, 0.3]], measure).estimate == approx(1)


@pytest.mark.parametrize("measure", PAIR_MEASURES + NOMINAL)
def test_opposite_layers_cancel_only_for_signed_measures(measure):
    """Tables 31 to 33 of Ritschard et al."""
    cells = pathcat.from_table([[[0.25, 0], [0, 0.25]], [[0, 0.25], [0.25, 0]]], ["e", "b", "a"])
    fit = pathcat.fit("b -> e -> a; b -> a", cells, measure, counts="count")
    assert fit.raw().estimate.tolist() == [0, 0, 0]
    assert fit.edges().estimate.tolist() == [0, *[int(measure in NOMINAL)] * 2]
    assert fit.edges().std_error.isna().all()
    effects = fit.effects().query("estimate != 0")
    if measure in NOMINAL:
        assert rows_with_note(effects, "no_sample_size").all()
    else:
        assert effects.empty


@pytest.mark.parametrize("measure", PAIR_MEASURES + NOMINAL)
@pytest.mark.parametrize("copied", ["iq", "plans"])
def test_a_control_that_copies_an_end_gives_nan(college, measure, copied):
    result = pathcat.association(college.assign(z=college[copied]), "iq", "plans", "z", measure)
    assert np.isnan(result.estimate)
    assert has_note(result.note, "no_pairs_given")


def test_fine_controls_give_a_note_and_a_warning(college):
    college["pupil"] = (np.random.default_rng(0).permutation(len(college)) // 2).astype(str)
    with warns_of("thin_layers") as caught:
        result = pathcat.association(college, "iq", "plans", "pupil")
    assert has_note(result.note, "thin_layers")
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "tau"}, "ambiguous.*gk_tau"),
        ({"measure": "gama"}, "Did you mean 'gamma'.*theil_u"),
        ({"measure": "tau_c", "given": "ses"}, "no partial form"),
        ({"given": "iq"}, "both the source and a control"),
        ({"measure": "lambda", "alternative": "less"}, "no sign"),
        ({"confidence": 95}, "between 0 and 1"),
        ({"inference": "exact"}, "choices are 'auto'"),
        ({"n_resamples": 0}, "whole number"),
        ({"rng": "x"}, "must be a seed"),
    ],
)
def test_bad_options_are_named(college, options, message):
    with pytest.raises(pathcat.PathcatError, match=message):
        pathcat.association(college, "iq", "plans", **options)


@given(st.integers(0, 10**6))
def test_both_ways_of_counting_pairs_agree(seed):
    rng = np.random.default_rng(seed)
    layer, x, y = np.nonzero(rng.random((3, 5, 6)) < 0.7)
    columns = (Column(x, np.arange(5)),), Column(y, np.arange(6))
    table = Table(Groups(layer, 3), *columns, rng.random((2, len(x))))
    by_product, by_inversions = (
        vars(concordance._by_product(table)),
        vars(concordance._by_inversions(table)),
    )
    for kind, partners in by_product.items():
        assert by_inversions[kind] == approx(partners, abs=1e-12)
