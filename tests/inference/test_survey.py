import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

import pathcat
from pathcat.inference.single.unsigned import _share_of_lone_cells
from tests.helpers import NOMINAL, PAIR_MEASURES, RAW_ONLY, one, reference
from tests.note_kinds import has_note

SURVEY = reference("survey_design")
DESIGN = {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "clusters": "SDMVPSU"}
WEIGHTS = {"weights": "WTMEC2YR"}
MODEL = "agecat + RIAGENDR -> HI_CHOL; RIAGENDR -> agecat"


@pytest.fixture
def nhanes():
    return pathcat.datasets.nhanes_cholesterol()


def age(data, measure="somers_d", **options):
    given = () if measure in RAW_ONLY else "RIAGENDR"
    return pathcat.association(data, "agecat", "HI_CHOL", given, measure, **options)


@pytest.mark.parametrize(("name", "design"), [("full_design", DESIGN), ("weights_only", WEIGHTS)])
def test_errors_match_the_survey_package(nhanes, name, design):
    for row in SURVEY[name]:
        result = age(nhanes, row["measure"], **design)
        assert result.estimate == approx(row["estimate"], abs=1e-10)
        assert result.std_error == approx(row["std_error"], rel=1e-4)
        assert (result.n, result.n_dropped) == (7846, 745)


def test_intervals_use_the_designs_degrees_of_freedom(nhanes):
    t = stats.t.ppf(0.975, SURVEY["degrees_of_freedom"])
    wald, auto = age(nhanes, inference="wald", **DESIGN), age(nhanes, **DESIGN)
    assert wald.conf_high == approx(wald.estimate + t * wald.std_error)
    z = np.arctanh(auto.estimate) + t * auto.std_error / (1 - auto.estimate**2)
    assert auto.conf_high == approx(np.tanh(z))
    assert "16 degrees of freedom" in str(pathcat.fit(MODEL, nhanes, **DESIGN))


@pytest.mark.parametrize("measure", PAIR_MEASURES + NOMINAL + RAW_ONLY)
@pytest.mark.parametrize("design", [DESIGN, WEIGHTS])
def test_the_scale_of_the_weights_changes_nothing(nhanes, measure, design):
    first, second = (
        age(nhanes.assign(WTMEC2YR=nhanes.WTMEC2YR * scale), measure, **design)
        for scale in (1, 1e-20)
    )
    for name in ("estimate", "std_error", "p_value", "conf_low", "conf_high", "debiased"):
        assert getattr(first, name) == approx(getattr(second, name), rel=1e-6, abs=1e-10)


def test_observations_are_their_own_clusters(nhanes):
    nhanes["person"] = range(len(nhanes))
    design = WEIGHTS | {"strata": "SDMVSTRA", "inference": "wald"}
    plain, clustered = (pathcat.fit(MODEL, nhanes, **design, clusters=c) for c in (None, "person"))
    assert plain.effects().std_error.tolist() == approx(clustered.effects().std_error.tolist())
    errors = [fit.decompose().residual_std_error.tolist() for fit in (plain, clustered)]
    assert errors[0] == approx(errors[1])


def test_counts_and_weights_combine(nhanes):
    nhanes["WTMEC2YR"] = (nhanes.WTMEC2YR / 30_000).round() + 0.37
    cells = nhanes.value_counts(dropna=False).reset_index()
    for design in (DESIGN, WEIGHTS):
        rows = pathcat.fit(MODEL, nhanes, ["tau_a", "gk_tau"], **design)
        counted = pathcat.fit(MODEL, cells, ["tau_a", "gk_tau"], counts="count", **design)
        assert_frame_equal(rows.edges(), counted.edges())


def test_groups_and_missing_rows_are_domains(nhanes):
    nhanes["part"] = np.where((nhanes.SDMVPSU == 1) & (nhanes.SDMVSTRA < 82), "a", "b")
    grouped = pathcat.fit(MODEL, nhanes, by="part", **DESIGN).edges()
    holed = nhanes.assign(HI_CHOL=nhanes.HI_CHOL.where(nhanes.part == "b"))
    domain = age(holed, **DESIGN)
    assert one(grouped, group="b", source="agecat").std_error == approx(domain.std_error)
    zeroed = age(nhanes.assign(WTMEC2YR=nhanes.WTMEC2YR * (nhanes.part == "b")), **DESIGN)
    assert (zeroed.std_error, zeroed.n_dropped) == approx((domain.std_error, domain.n_dropped))
    with pytest.raises(pathcat.DataError, match="Stratum 75, .* only one cluster"):
        age(nhanes[nhanes.part == "b"], **DESIGN)


@pytest.mark.parametrize("design", [DESIGN, WEIGHTS, WEIGHTS | {"strata": "SDMVSTRA"}])
def test_the_bootstrap_follows_the_design(nhanes, design):
    boot, linear = age(nhanes, inference="bootstrap", **design), age(nhanes, **design)
    assert boot.std_error == approx(linear.std_error, rel=0.06)


def test_the_test_of_an_unsigned_measure_sees_through_copied_rows(college):
    people = college.sample(400, random_state=0).assign(person=lambda frame: frame.index)
    copies = people.loc[people.index.repeat(30)]
    plain = pathcat.association(people, "sex", "iq", measure="gk_tau")
    naive = pathcat.association(copies, "sex", "iq", measure="gk_tau")
    adjusted = pathcat.association(copies, "sex", "iq", measure="gk_tau", clusters="person")
    assert naive.p_value < plain.p_value / 10
    assert adjusted.p_value == approx(plain.p_value, abs=0.02)
    assert adjusted.debiased == approx(plain.debiased, abs=1e-10)


@pytest.mark.parametrize(
    ("column", "value", "options", "message"),
    [
        ("WTMEC2YR", -1, {}, "'WTMEC2YR'.*negative"),
        ("WTMEC2YR", np.nan, {}, "'WTMEC2YR'.*missing"),
        ("SDMVPSU", np.nan, {}, "'SDMVPSU' has missing"),
        ("SDMVSTRA", 1, {}, "Stratum 1 of 'SDMVSTRA' has only one cluster"),
        ("race", 1, {"inference": "permutation"}, "would ignore the survey design"),
        ("race", 0.5, {"counts": "race"}, "whole numbers"),
        ("race", 1, {"counts": "WTMEC2YR"}, "another role"),
    ],
)
def test_a_bad_design_is_named(nhanes, column, value, options, message):
    nhanes[column] = nhanes[column].where(nhanes.index > 0, value)
    with pytest.raises(pathcat.PathcatError, match=message):
        age(nhanes, **DESIGN, **options)


@pytest.mark.parametrize("inference", ["auto", "bootstrap"])
def test_a_group_has_the_degrees_of_freedom_of_its_own_clusters(inference):
    data = pd.DataFrame(np.random.default_rng(0).integers(3, size=(600, 2)), columns=["a", "b"])
    data["cluster"] = data.index // 20
    data["g"] = np.digitize(data.cluster, [1, 3])
    fit = pathcat.fit(
        "a -> b", data, ["somers_d", "gk_tau"], by="g", clusters="cluster", inference=inference
    )
    lone, few, _ = fit.edges().query("measure == 'somers_d'").itertuples()
    assert np.isnan(lone.std_error)
    assert has_note(lone.note, "one_cluster")
    assert few.p_value > 0.05
    assert has_note(few.note, "few_clusters", df=1)
    assert fit.compare_groups().p_value.isna().equals(fit.compare_groups().group == 0)
    assert has_note(str(fit), "one_cluster")


@pytest.mark.parametrize("design", [{"weights": "WTMEC2YR"}, {"strata": "SDMVSTRA"}])
def test_the_bootstrap_of_observations_ignores_the_order_of_rows(nhanes, design):
    data = nhanes.astype({"race": float, "RIAGENDR": str}).sample(500, random_state=0)
    options = {"covariates": ["RIAGENDR", "race"], "inference": "bootstrap", "n_resamples": 100}
    first, second = (
        pathcat.fit("agecat -> HI_CHOL", rows, **options, **design).edges()
        for rows in (data, data[::-1])
    )
    assert_frame_equal(first, second)


def test_counting_lone_cells_does_not_reorder_the_designs_sums(nhanes):
    cells = pathcat.fit(MODEL, nhanes[:200], **DESIGN, lonely="adjust")._analysis.tally.cells
    margin, _ = cells.collapse(["HI_CHOL", "agecat"])
    totals = margin.design.totals
    before = totals.indices.tolist()
    assert before != totals.sorted_indices().indices.tolist()
    is_lone = np.count_nonzero(totals.toarray(), axis=0) == 1
    assert _share_of_lone_cells(margin) == is_lone.mean()
    assert totals.indices.tolist() == before
