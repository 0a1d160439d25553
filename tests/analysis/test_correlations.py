"""`correlations()`, against SciPy, lavaan and semTools."""

import pickle

import numpy as np
import pytest
from scipy import stats

import pathcat
from tests.structure.samples_of_comparisons import COMPLETE, REFERENCE, TWO_SCALES, fitted

SCALES = {"N": ["N1", "N2", "N3", "N4"], "C": ["C1", "C2", "-C4"]}


def test_the_measure_suits_the_fit_and_the_pair_and_holds_nothing_constant():
    data = COMPLETE.assign(kind=COMPLETE.C1 % 3)
    options = {"nominal": "kind", "covariates": "gender"}
    linear = pathcat.fit("N2 ~ N1 + kind", data, "slope", **options).correlations()
    ordinal = pathcat.fit("N2 ~ N1 + kind", data, "auto", **options).correlations()
    v = stats.contingency.association(stats.contingency.crosstab(data.kind, data.N2).count)
    for table, measure, expected in (
        (linear, "pearson", data.N1.corr(data.N2)),
        (ordinal, "tau_b", stats.kendalltau(data.N1, data.N2).statistic),
    ):
        rows = table.set_index(["source", "target"])
        assert len(rows) == 3
        assert rows.measure["N1", "N2"] == measure
        assert rows.estimate["N1", "N2"] == pytest.approx(expected)
        assert rows.measure["kind", "N2"] == "cramers_v"
        assert rows.estimate["kind", "N2"] == pytest.approx(v)
        assert rows.htmt.isna().all()


@pytest.mark.parametrize("structure", ["", "; C ~ 0*N"])
def test_latent_variables_have_lavaans_correlation_whatever_their_edges(structure):
    (row,) = fitted(TWO_SCALES + structure).correlations().itertuples()
    assert [row.estimate, row.std_error] == pytest.approx(REFERENCE["correlation"], abs=1e-5)
    assert row.htmt == pytest.approx(REFERENCE["htmt"])


def test_a_weight_counts_in_htmt_as_copies_do_in_each_group():
    data = COMPLETE.assign(weight=np.random.default_rng(0).integers(1, 4, len(COMPLETE)))
    fit = pathcat.fit(TWO_SCALES, data, estimator="mlr", weights="weight", by="gender")
    for row in fit.correlations().itertuples():
        own = data[data.gender == row.group]
        copies = own.loc[own.index.repeat(own.weight), [*SCALES["N"], "C1", "C2", "C4"]]
        sizes = copies.corr().abs().to_numpy()
        within = (sizes[:4, :4].sum() - 4) / 12 * (sizes[4:, 4:].sum() - 3) / 6
        assert row.htmt == pytest.approx(sizes[:4, 4:].mean() / np.sqrt(within))


@pytest.mark.parametrize("argument", ["scales", pytest.param("latent", marks=pytest.mark.slow)])
def test_scales_have_htmt_under_any_measure_and_when_stored(argument):
    options = {"impute": 3} if argument == "latent" else {}
    fit = pathcat.fit("N -> C", COMPLETE, **{argument: SCALES}, **options)
    (row,) = pickle.loads(pickle.dumps(fit)).correlations().itertuples()
    assert row.measure == "tau_b"
    assert row.htmt == pytest.approx(REFERENCE["htmt"])
