"""Scale means and their reliability."""

import ast
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars
import pyreadstat
import pytest
from numpy.testing import assert_allclose

import pathcat
from pathcat import PathcatError, PathcatWarning
from tests.note_kinds import has_note, warns_of

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "scales.json").read_text())
TRAITS = {"C": ["C*", "-C4", "-C5"], "N": ["N*"], "E": ["-E1", "-E2", "E3", "E4", "E5"]}
MODEL = "N ~ gender; C ~ gender + N; E ~ gender + N + C"
WORDS = ["strongly disagree", "disagree", "neutral", "agree", "strongly agree"]
TRUST = {"trust": ["t1", "t2", "-t3", "t4"]}


def survey(n=300, loading=0.7, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.integers(3, size=n)
    trust = 0.5 * (x - 1) + rng.normal(size=n)
    items = loading * trust + np.sqrt(1 - loading**2) * rng.normal(size=(4, n))
    codes = np.digitize(items, [-1.3, -0.5, 0.5, 1.3]) + 1
    data = pd.DataFrame(codes.T, columns=["t1", "t2", "t3", "t4"])
    return data.assign(t3=6 - data.t3, x=x, y=np.digitize(trust + rng.normal(size=n), [-1, 0, 1]))


def slope(data, scales=TRUST, **options):
    return pathcat.fit("x -> trust", data, "slope", scales=scales, **options).edges().estimate[0]


def by_hand(data):
    scores = data[["t1", "t2", "t4"]].assign(t3=6 - data.t3)
    mean = scores.mean(axis=1).where(scores.count(axis=1) >= 2).dropna()
    return np.polyfit(data.x[mean.index], mean, 1)[0]


def with_gaps(data, share=0.3):
    items = ["t1", "t2", "t3", "t4"]
    hidden = np.random.default_rng(1).random((len(data), 4)) < share
    return data.assign(**data[items].mask(hidden))


def test_reliability_agrees_with_psych_and_lavaan():
    data = pathcat.datasets.personality()
    complete = data.dropna(subset=list(data.filter(regex="^[CNE]")))
    fit = pathcat.fit(MODEL, complete, "beta", scales=TRAITS)
    assert_allclose(fit.edges().estimate, [0.132, 0.115, -0.247, 0.113, -0.193, 0.211], atol=6e-4)
    for row in fit.reliability().itertuples():
        expected, items = (
            REFERENCE["complete"][row.scale],
            fit.loadings().query("scale == @row.scale"),
        )
        assert row.alpha == pytest.approx(expected["alpha"], abs=1e-7)
        assert row.srmr == pytest.approx(REFERENCE["one_factor"][row.scale]["srmr"], abs=1e-4)
        assert_allclose(items.item_rest, expected["item_rest"], atol=1e-7)
        assert_allclose(items.loading, expected["loadings"], atol=1e-4)
        spread = complete[items.item].std().to_numpy()
        common = (spread @ expected["loadings"]) ** 2
        unique = spread**2 @ (1 - np.square(expected["loadings"]))
        assert row.omega == pytest.approx(common / (common + unique), abs=1e-4)
    gapped = pathcat.fit("gender -> C", data, scales=TRAITS).reliability()
    assert gapped.alpha[0] == pytest.approx(REFERENCE["with_gaps"]["C"], abs=1e-7)


def test_a_mean_needs_half_of_its_items_and_the_rest_are_counted():
    data = with_gaps(survey())
    fit = pathcat.fit("x -> trust", data, "slope", scales=TRUST)
    assert fit.edges().estimate[0] == pytest.approx(by_hand(data))
    assert fit.n_dropped == (data.filter(like="t").count(axis=1) < 2).sum() > 0
    assert pathcat.fit("x -> trust", data, scales=TRUST, impute=2).n == len(data)


def test_items_score_alike_however_they_are_stored(tmp_path):
    data = with_gaps(survey())
    data["t3"], data["t1"] = data.t3.clip(upper=4), data.t1.clip(lower=2)  # Some answers unused.
    expected, items = pytest.approx(by_hand(data)), ["t1", "t2", "t3", "t4"]
    worded = data.assign(**{t: data[t].map(dict(enumerate(WORDS, 1))) for t in items})
    odd = data.assign(**{t: data[t].map(dict(enumerate("vwxyz", 1))).fillna("?") for t in items})
    labels = dict.fromkeys(items, dict(enumerate(WORDS, 1)) | {9: "Refused"})
    pyreadstat.write_sav(
        data.fillna(9),
        tmp_path / "a.sav",
        variable_value_labels=labels,
        missing_ranges={item: [9] for item in items},
    )
    worded.to_csv(tmp_path / "a.csv", index=False)
    patterned = {"trust": ["t*", "-t3"]}
    for stored in (data, worded, tmp_path / "a.sav", tmp_path / "a.csv", polars.from_pandas(data)):
        assert slope(stored, patterned) == expected
    assert slope(odd, order={"trust": list("vwxyz")}, missing={"trust": ["?"]}) == expected
    assert slope(odd, patterned, order={"t1,t2,t3,t4": list("vwxyz")}, missing=["?"]) == expected
    assert slope(data.value_counts(dropna=False).reset_index(), counts="count") == expected


def test_a_missing_code_never_drops_a_mean_that_equals_it():
    data = survey().assign(
        **{t: lambda d, t=t: d[t].replace(3, 4) for t in ["t1", "t2", "t3", "t4"]}
    )
    with warns_of("item_against"):
        assert pathcat.fit("x -> trust", data, scales={"trust": ["t*"]}, missing=[3]).n == len(data)


def test_the_advice_on_an_item_that_runs_against_the_rest_can_be_pasted():
    data = pathcat.datasets.personality()
    with warns_of("item_against", items="'C4', 'C5'") as caught:
        pathcat.fit("N -> C", data, scales={"C": ["C*"], "N": ["N*"]})
    advised = ast.literal_eval(str(caught[0].message).split("scales=")[1].rstrip("."))
    assert advised["C"] == ["C1", "C2", "C3", "-C4", "-C5"]
    assert pathcat.fit("N -> C", data, scales=advised).loadings().loading.min() > 0.4


@pytest.mark.parametrize(
    ("extra", "kind", "particulars"),
    [
        (lambda d: d.t1.sample(frac=1, random_state=0).to_numpy(), "weak_item", {}),
        (lambda d: (d.t1 + d.t2 + 6 - d.t3 + d.t4) / 4, "item_repeats", {}),
        (lambda d: d.t1.where(d.index > 5, 99), "stray_codes", {"stray": 99}),
        (lambda d: d.y * 25, "unlike_ranges", {}),
    ],
)
def test_a_doubtful_item_is_warned_of(extra, kind, particulars):
    with pytest.warns(PathcatWarning) as caught:
        slope(survey().assign(t5=extra), {"trust": ["t*", "-t3"]})
    assert any(has_note(str(one.message), kind, **particulars) for one in caught)


@pytest.mark.parametrize("option", ["scales", "latent"])
def test_two_factors_are_warned_of(option):
    items = {"both": ["N1", "N2", "N3", "-E3", "-E4", "-E5"]}
    with pytest.warns(PathcatWarning) as caught:
        pathcat.fit("gender -> both", pathcat.datasets.personality()[:300], **{option: items})
    assert any(has_note(str(one.message), "not_one_factor") for one in caught)


def test_an_unreliable_mediator_or_control_gets_a_note():
    model = "x -> trust -> y; x -> y"
    fit = pathcat.fit(model, survey(), "beta", scales=TRUST)
    assert fit.edges().note.str.contains("latent=").all()
    assert "unreliable_mean" in set(pickle.loads(pickle.dumps(fit)).cautions().kind)
    assert "latent=" in pathcat.association(survey(), "x", "y", "trust", "beta", scales=TRUST).note
    for other, data in ((model, survey(loading=0.95)), ("x -> trust", survey())):
        notes = pathcat.fit(other, data, "beta", scales=TRUST).edges().note
        assert not notes.str.contains("latent=").any()


def test_weights_count_in_alpha_as_copies_do():
    data = survey().assign(w=np.arange(300) % 3 + 1)
    weighted = pathcat.fit("x -> trust", data, scales=TRUST, weights="w").reliability()
    copied = pathcat.fit(
        "x -> trust", data.loc[data.index.repeat(data.w)], scales=TRUST
    ).reliability()
    assert weighted.alpha[0] == pytest.approx(copied.alpha[0])
    assert (weighted.n[0], copied.n[0]) == (300, 600)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("x -> a", {"scales": {"a": ["t1"]}}, "single item"),
        ("a -> b", {"scales": {"a": ["t*"], "b": ["t4", "y"]}}, "a mean cannot share"),
        ("x -> g", {"scales": {"a": ["t1", "t2"], "g": ["a", "t3"]}}, "both to be latent"),
        ("x -> a; x -> t1", {"scales": {"a": ["t1", "t2"]}}, "only through its scale"),
        ("a =~ t1 + t2; x -> a", {"scales": {"a": ["t1", "t2"]}}, "both a mean"),
        ("a =~ t1 + t2; x -> a", {"latent": {"a": ["t1", "t2"]}}, "both after"),
        ("x -> a", {"scales": {"a": ["q*"]}}, "matches no column"),
        ("x -> a", {"scales": {"a": ["t1", "t9"]}}, "'t9' is not a column"),
        ("x -> a", {"scales": {"a": ["t1", "-t1"]}}, "twice"),
        ("x -> a", {"scales": ["t1", "t2"]}, "a name and a list"),
        ("x -> y", {"scales": {"a": ["t1", "t2"]}}, "does not use"),
        ("x -> a", {"scales": {"a": ["t1", "same"]}}, "does not vary"),
        ("x -> a", {"scales": {"a": ["t1", "words"]}}, "needs the order of 'words'"),
        ("x -> a", {"scales": {"a": ["t1", "t2"]}, "nominal": "t1"}, "nominal= cannot take"),
        ("x -> y", {"latent": {"a": ["t1", "t2"]}, "by": "a"}, "by= cannot take"),
        ("a =~ t1 + t2; a -> y", {"inference": "permutation"}, "'a' is latent"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(model, options, message):
    data = survey().assign(same=1, words=np.resize(["red", "tall", "wet"], 300))
    with pytest.raises(PathcatError, match=message):
        pathcat.fit(model, data, **options)
