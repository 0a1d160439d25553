"""Raw slopes, indices of fit, the table of the sample, and scripts from lavaan and dagitty."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pathcat
from pathcat import PathcatError
from pathcat.graph import Dag, read_model
from pathcat.tables.checks import indices, normal_theory
from tests.counterfactual.test_moderators import INDICES, people
from tests.helpers import one, reference, simulate
from tests.note_kinds import has_caution, has_note, rows_with_note, warns_of

TRAITS = {"C": ["C*", "-C4", "-C5"], "N": ["N*"], "E": ["E*", "-E1", "-E2"]}


def with_categories(n=500):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({name: rng.choice(list("pqrs"), n) for name in "abc"})
    shift = sum(
        data[name].map(dict(zip("pqrs", rng.normal(size=4), strict=True))) for name in "abc"
    )
    x = shift + rng.normal(size=n)
    return data.assign(x=x, y=1000 * (0.3 * x + shift + rng.normal(size=n)))


def least_squares(data, sources):
    terms = pd.get_dummies(data[sources], drop_first=True, dtype=float).assign(one=1)
    inverse = np.linalg.pinv(terms)
    slopes = inverse @ data.y
    return pd.Series(slopes, terms.columns), np.linalg.norm(
        inverse * (data.y - terms @ slopes).to_numpy(), axis=1
    )


def test_the_personality_model_has_lavaans_slopes_and_indices():
    """The values are lavaan 0.6-14's, on the means of those who answered all 15 items."""
    data = pathcat.datasets.personality()
    data = data.dropna(subset=list(data.filter(regex="^[CNE]")))
    model = "N ~ age + gender; C ~ N + gender; E ~ C + N"
    fit = pathcat.fit(model, data, ["slope", "beta"], scales=TRAITS)
    expected = [57.4306, 3, 0.905149, 0.715446, 0.084451, 0.066188, 0.104195, 0.037979]
    assert_allclose(fit.goodness_of_fit()[INDICES], [expected] * 2, rtol=2e-5)
    assert one(fit.edges(), measure="slope", source="age").estimate == pytest.approx(
        -0.0131491, abs=1e-7
    )


def test_nominal_covariates_are_indicators_side_by_side():
    data, held = with_categories(), list("abc")
    slopes, errors = least_squares(data, ["x", *held])
    raw = pathcat.fit("x -> y", data, "slope", covariates=held).edges().iloc[0]
    beta = pathcat.fit("x -> y", data, "beta", covariates=held, adjust="model").edges().iloc[0]
    assert raw.estimate == pytest.approx(slopes.x)
    assert raw.std_error == pytest.approx(errors[0], rel=0.02)
    assert beta.estimate == pytest.approx(slopes.x * data.x.std() / data.y.std())


def test_a_nominal_cause_has_its_effects_level_by_level():
    data = with_categories()
    fit, slopes = (
        pathcat.fit("a -> x -> y; a -> y", data, "slope", nominal="a"),
        least_squares(data, ["x", "a"])[0],
    )
    assert has_note(one(fit.edges(), source="a", target="y").note, "nominal_cause")
    direct = one(fit.mediation("a", "y", compare=("p", "r")), effect="direct")
    assert direct.estimate == pytest.approx(slopes.a_r)
    found = pathcat.regression(data, ["x", "a"], "y", nominal="a")
    assert found.slopes["a[r]"] == pytest.approx(slopes.a_r)
    assert_allclose(found.residuals @ (data.a == "r"), 0, atol=1e-6)
    with pytest.raises(PathcatError, match=r"nominal=\['a'\]\.$"):
        pathcat.regression(data, ["x", "a"], "y")


def test_units_change_a_slope_and_nothing_else():
    data, model = people(), "x -> m -> y; x -> y; w -> y"
    plain, scaled = (pathcat.fit(model, d, "slope") for d in (data, data.assign(x=data.x * 1e6)))
    for table in (lambda fit: fit.effects("x", "y"), lambda fit: fit.mediation("x", "y")):
        assert_allclose(table(scaled).estimate * 1e6, table(plain).estimate, rtol=1e-6)
        assert_allclose(table(scaled).p_value, table(plain).p_value, rtol=1e-3)
    parts = plain.decompose("x", "y").iloc[0]
    assert parts.raw == pytest.approx(np.polyfit(data.x, data.y, 1)[0])
    assert f"{scaled.edges().estimate[0]:.9f}" in scaled.summary()


def test_labels_by_group_compare_a_path_between_groups():
    expected = reference("process")["grouped"]
    fit = pathcat.fit(expected["script"], people(), "slope", by="g")
    gap, paths = fit.defined().iloc[0], fit.paths("x", "y").query("path.str.len() == 3")
    assert gap.estimate == pytest.approx(expected["defined"][0]["est"], abs=1e-6)
    assert gap.std_error == pytest.approx(np.linalg.norm(paths.std_error))
    assert has_note(gap.note, "group_labels", groups="'male', 'female'")
    with pytest.raises(PathcatError, match="labels for 2 groups, but the fit has 5"):
        pathcat.fit(expected["script"], people(), "slope", by="z")
    with pytest.raises(PathcatError, match="mixes an edge of one group"):
        fit.defined(mixed="a1 * direct(m, y)")


def test_beta_says_where_it_would_mislead():
    data = people().assign(xw=lambda d: d.x * d.w)
    for product in ("x:w", "xw"):
        with warns_of("raw_value_in_beta", advising="measure='slope'"):
            pathcat.fit(f"y ~ b1*x + w + b3*{product}; high := b1 + b3*0.6", data, "beta")
    by_group = pathcat.fit("x -> y", data, ["beta", "slope"], by="g").compare_groups()
    is_noted = rows_with_note(by_group, "standardised_groups")
    assert is_noted.tolist() == (by_group.measure == "beta").tolist()


def test_other_measures_get_indices_from_the_omitted_edges():
    data = simulate([("a", "b"), ("b", "c"), ("a", "c")])
    fit = pathcat.fit("a -> b -> c", data, ["somers_d", "gk_tau"])
    signed, unsigned = fit.goodness_of_fit().itertuples()
    assert signed.chi_square == pytest.approx(fit.omitted().statistic[0] ** 2, rel=0.15)
    residuals = fit.decompose().query("measure == 'somers_d'").residual
    assert signed.srmr == pytest.approx(np.sqrt(np.mean(residuals**2)))
    assert signed.rmsea_low < signed.rmsea < signed.rmsea_high
    assert signed.cfi < 0.95
    assert np.isnan(unsigned.cfi)
    assert has_note(unsigned.note, "no_unsigned_indices")


def test_indices_of_copies_of_one_imputation_are_its_own():
    plain, pooled = (
        pathcat.fit("x -> m -> y", data, "beta").goodness_of_fit()
        for data in (people(), [people()] * 3)
    )
    assert_allclose(pooled[INDICES], plain[INDICES])
    assert has_note(pooled.note[0], "pooled_indices")


@pytest.mark.parametrize("shares", [(0.3, 0.3, 0.4), (0.005, 0.5, 0.495)])
def test_the_indicators_of_a_nominal_mediator_are_free_to_covary(shares):
    """The chain omits only x -> y, so its chi-square is that of their partial correlation."""
    rng = np.random.default_rng(0)
    n = 1000
    b = rng.choice(list("pqr"), n, p=shares)
    x, y = np.round((b == "q") + rng.normal(size=(2, n)))
    data = pd.DataFrame({"x": x, "b": b, "y": y})
    fit = pathcat.fit("x -> b [measure=gk_tau]; b -> y", data, "slope", nominal="b")
    found = fit.goodness_of_fit().iloc[0]

    within_b = data[["x", "y"]] - data.groupby("b").transform("mean")
    chi_square = -n * np.log(1 - within_b.x.corr(within_b.y) ** 2)
    assert (found.chi_square, found.chi_square_df) == pytest.approx((chi_square, 1))
    matrix = np.corrcoef([b == "q", b == "r", x, y])
    baseline = n * np.log(np.linalg.det(matrix[:2, :2]) / np.linalg.det(matrix))
    assert found.tli == pytest.approx((baseline / 5 - chi_square) / (baseline / 5 - 1))


def test_a_fit_that_does_not_converge_gives_no_indices(monkeypatch):
    model = "x -> m; w -> y; m <-> y"
    assert pathcat.fit(model, people(), "slope").goodness_of_fit()[INDICES].notna().all(axis=None)
    monkeypatch.setattr(normal_theory, "_MOST_ITERATIONS", 2)
    table = pathcat.fit(model, people(), "slope").goodness_of_fit()
    assert table[INDICES].isna().all(axis=None)
    assert has_note(table.note[0], "indices_not_converged")


def test_one_imputation_that_does_not_converge_is_noted(monkeypatch):
    models = []

    def failing_once(model):
        models.append(model)
        if len(models) == 2:
            raise normal_theory.NotConvergedError
        return normal_theory.discrepancy(model)

    monkeypatch.setattr(indices, "discrepancy", failing_once)
    table = pathcat.fit("x -> m -> y", [people()] * 3, "beta").goodness_of_fit()
    assert table[INDICES].isna().all(axis=None)
    assert has_note(table.note[0], "indices_not_converged")


def test_the_sample_is_described_with_its_weights():
    data = people().assign(weight=lambda d: d.z, x=lambda d: d.x.mask(d.index < 150))
    table = pathcat.fit("g -> x; w -> x", data, "beta", weights="weight").describe()
    kept = data.dropna()
    women, age = one(table, level="female"), one(table, variable="w")
    assert women.n == (kept.g == "female").sum()
    assert women.percent == pytest.approx(100 * np.average(kept.g == "female", weights=kept.weight))
    assert age["mean"] == pytest.approx(np.average(kept.w, weights=kept.weight))
    assert (table.missing[table.variable == "x"] == data.x.isna().sum()).all()
    plain = one(pathcat.fit("w -> x", kept, "beta").describe(), variable="w")
    assert plain.sd == pytest.approx(kept.w.std())


def test_the_sample_counts_missing_values_in_each_group():
    data = people().assign(half=lambda rows: np.where(np.arange(len(rows)) % 2, "odd", "even"))
    data["x"] = data.x.mask((data.half == "odd") & (np.arange(len(data)) < 20))
    table = pathcat.fit("x -> y", data, "beta", by="half").describe().query("variable == 'x'")
    assert dict(zip(table.group, table.missing, strict=True)) == {"even": 0, "odd": 10}


def test_lavaans_correlated_outcomes_earn_a_line_to_paste():
    with warns_of("outcomes_uncorrelated", advising="'y ~~ k'"):
        pathcat.fit("m ~ x; y ~ m; k ~ m", people(), "beta")
    row = pathcat.fit("m ~ x; y ~ m; k ~ m; y ~~ k", people(), "beta").goodness_of_fit().iloc[0]
    assert row.chi_square_df == 2


def test_what_lavaan_would_constrain_or_fit_jointly_is_warned_of():
    data = people().assign(half=lambda rows: np.arange(len(rows)) % 2)
    with warns_of("label_in_every_group", advising="c(a1, a2)"):
        pathcat.fit("m ~ a*x", data, "slope", by="half")
    with warns_of("fitted_apart", pair="'y' and 'k'"):
        pathcat.fit("y ~ m + x; k ~ m; y ~~ k", data, "slope")
    labelled_apart = pathcat.fit("m ~ c(a1, a2)*x", data, by="half")
    assert "lavaan" not in " ".join(labelled_apart.cautions().text)
    assert not has_caution(labelled_apart, "label_in_every_group")


def test_dagittys_independent_roots_are_noted():
    fit = pathcat.fit("dag{x->m z->m}", people(), "beta")
    assert has_note(fit.goodness_of_fit().note[0], "roots_left_free")


@pytest.mark.parametrize(
    ("text", "edges", "correlated"),
    [
        ("dag{x->m, z->y}", {"xm", "zy"}, []),
        ("dag{x->m, z}", {"xm", "xz"}, []),
        ("digraph{x->m [dir=back]; x->y [dir=both]}", {"mx"}, [("x", "y")]),
        ("m \u02dc x; y ~ x; m ~ ~ y", {"xm", "xy"}, [("m", "y")]),
    ],
)
def test_text_means_what_it_means_elsewhere(text, edges, correlated):
    graph = read_model(text)
    assert set(map("".join, graph.edges)) == edges
    assert graph.graph.get("correlated", []) == correlated


@pytest.mark.parametrize(
    "text",
    [
        "m ~~ r*y; m ~~ r*k",
        "y ~~ v*y; k ~~ v*k",
        "y ~ i*1; k ~ i*1",
        "y ~ c(a, a)*m",
        "y ~ a*m; y ~~ a*k",
    ],
)
def test_one_label_on_two_parameters_calls_for_a_joint_fit(text):
    assert Dag(read_model(f"m ~ x; {text}")).joint_only


def test_a_matrix_is_refused_as_data(tmp_path):
    numbers = people().drop(columns="g")
    lower = numbers.corr().where(np.tri(6, dtype=bool)).round(2)
    numbers.corr().to_csv(tmp_path / "r.csv")
    for data in (numbers.corr(), numbers.cov(), lower, tmp_path / "r.csv"):
        with pytest.raises(PathcatError, match="matrix of correlations"):
            pathcat.fit("x -> m -> y", data, "beta")
