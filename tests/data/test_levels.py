import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pathcat
from tests.note_kinds import warns_of


def levels_of(values, **options):
    frame = pd.DataFrame({"x": values[::-1], "y": np.arange(len(values)) % 2})
    return pathcat.fit("x -> y", frame, **options).levels["x"]


@pytest.mark.parametrize(
    "labels",
    [
        ["low", "medium", "high"],
        ["Low", "LOWER MIDDLE", "upper-middle", "High"],
        ["No", "Yes"],
        ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Agree strongly"],
        ["disagree", "somewhat disagree", "neutral", "somewhat agree", "agree"],
        ["Never", "Rarely", "Sometimes", "Often", "Always"],
        ["Poor", "Fair", "Good", "Very good", "Excellent"],
        ["None", "Mild", "Moderate", "Severe"],
        ["not too happy", "pretty happy", "very happy"],
        ["1. Low", "2", "3) Zebra", "10 - Apple"],
        ["1 strongly agree", "2 agree", "3 disagree"],
        ["Under 18", "18-29", "30 to 59", "60+"],
        ["<12 yrs", "12 yrs", "13–15 yrs", ">15 yrs"],
        ["(-inf, 0]", "(0,19]", "(19,100]", "(100,Inf]"],
        ["Less than $5,000", "$5,000-$9,999", "$10k to under $100k", "$100,000 or more"],
        ["none", "1-2 times a week", "3+ times a week"],
        [-1.5, 2.0, 10.0],
        [False, True],
        [datetime.date(2019, 12, 1), datetime.date(2020, 1, 1)],
    ],
)
def test_understood_labels_are_ordered(labels):
    assert levels_of(labels) == labels


@pytest.mark.parametrize(
    "labels",
    [
        ["East", "North", "South"],
        ["low", "high", "purple"],
        ["never", "sometimes", "occasionally"],
        ["2 days", "1 week", "3 months"],
        ["1-5", "3-8", "9+"],
        ["3-month", "6-month", "1-year"],
        ["9:00 am", "11:00 am", "2:00 pm"],
        ["15-Jan", "1-Feb", "10-Mar"],
        ["500", "1 million", "2 million"],
        ["1. Low", "1. Odd", "2. High"],
    ],
)
def test_other_text_is_never_guessed(labels):
    with pytest.raises(pathcat.OrderError, match=r"order=\{'x': \["):
        levels_of(labels)
    assert sorted(levels_of(labels, measure="gk_tau")) == sorted(labels)
    assert levels_of(labels, order={"x": labels}) == labels


def test_text_is_not_ranked_by_alphabet():
    a = ["low", "low", "medium", "medium", "high", "high"]
    b = ["low", "medium", "medium", "high", "high", "high"]
    frame = pd.DataFrame({"a": a, "b": b})
    for data in (frame, frame.astype("category"), frame.astype(object)):
        assert pathcat.association(data, "a", "b", measure="gamma").estimate == 1


def test_numbers_as_text_are_numbers():
    assert levels_of(["2", "10", " 1"]) == [1, 2, 10]


def test_two_levels_are_sorted_with_a_warning():
    with warns_of("alphabetical_order", low="'rural'", high="'Urban'"):
        assert levels_of(["Urban", "rural"]) == ["rural", "Urban"]


def test_order_wins_over_a_categorical_and_numbers():
    declared = pd.Categorical(["b", "a", "c"], ["c", "b", "unused", "a"], ordered=True)
    assert levels_of(declared) == ["c", "b", "a"]
    assert levels_of(declared, order={"x": ["A", "B", "C"]}) == ["A", "B", "C"]
    assert levels_of([1, 2, 3], order={"x": [3, 2, 1, 0]}) == [3, 2, 1]


def test_a_control_needs_no_order(college):
    college["region"] = np.resize(["East", "North", "South"], len(college))
    fit = pathcat.fit("iq -> plans", college, covariates="region")
    expected = pathcat.association(college, "iq", "plans", "region").estimate
    assert fit.edges().estimate.item() == fit.raw().estimate.item() == expected


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ({"x": ["low", "high"]}, "holds 'medium', which order= leaves out"),
        ({"x": ["low", "low"]}, "repeats 'low'"),
        ({"x": "low"}, "needs a list"),
        ({"xx": ["low"]}, "Did you mean 'x'"),
        (["low"], "names each column"),
    ],
)
def test_a_bad_order_is_an_error(order, message):
    with pytest.raises(pathcat.DataError, match=message):
        levels_of(["low", "medium", "high"], order=order)


def test_spellings_merge_only_on_a_known_scale():
    with warns_of("merged_spellings", groups="'HIGH', 'high '"):
        assert levels_of(["low", "high ", "HIGH"]) == ["low", "HIGH"]
    with warns_of("spellings_apart"):
        assert len(levels_of(["AA", "Aa", "aa"], measure="gk_tau")) == 3
    assert levels_of(["aa", "Aa", "AA"], order={"x": ["aa", "Aa", "AA"]}) == ["aa", "Aa", "AA"]


@pytest.mark.parametrize(
    "label", ["Don't know", "Don’t Know", "REFUSED", "8. DK", "Not applicable"]
)
def test_non_answers_are_never_ranked(label):
    labels = ["1. No", "2. Yes", label]
    for values in (labels, pd.Categorical(labels, labels, ordered=True)):
        with pytest.raises(pathcat.OrderError, match=r"missing=\{'x': \["):
            levels_of(values)
        assert levels_of(values, missing=[label]) == labels[:2]
        assert levels_of(values, order={"x": labels}) == labels


@pytest.mark.parametrize(("scale", "stray"), [([1, 2, 3, 4, 5], [99]), ([1, 2, 3, 4], [-9, 8, 9])])
def test_a_stray_code_warns(scale, stray):
    with warns_of("stray_codes") as caught:
        levels_of(scale + stray)
    assert f"missing={{'x': {stray}}}" in str(caught[0].message)
    assert levels_of(scale + stray, missing={"x": stray}) == scale


@pytest.mark.parametrize("scale", [range(1, 10), range(-3, 4), [1, 2, 3, 4, 5, 7], range(18, 100)])
def test_a_plain_scale_does_not_warn(scale, recwarn):
    assert levels_of(list(scale)) == approx(list(scale))
    assert not recwarn.list


def test_a_typo_among_numbers_is_named():
    with pytest.raises(pathcat.OrderError, match="holds numbers but also 'about 4'"):
        levels_of(["1", "2", "3", "about 4"])


def test_a_declared_order_that_jumbles_a_scale_warns():
    def declared(*labels):
        return pd.Categorical(labels, labels, ordered=True)

    for labels in (["high", "low", "medium"], ["high", "low"]):
        with warns_of("unusual_order"):
            assert levels_of(declared(*labels)) == labels
    assert levels_of(declared("Yes", "No")) == ["Yes", "No"]


def test_a_misspelt_code_and_a_row_of_totals_warn():
    with warns_of("unknown_missing_code", near="'Refused'"):
        levels_of(["a", "b", "Refused"], measure="gk_tau", missing=["Refsued", None])
    cells = pd.DataFrame({"x": ["m", "f", "Total"], "y": [1, 2, 1], "n": [3, 4, 7]})
    with warns_of("totals_counted"):
        pathcat.fit("x -> y", cells, "gk_tau", counts="n")


@pytest.mark.parametrize("stray", [5, "5"])
def test_a_misspelt_step_is_merged_only_if_the_rest_form_a_scale(stray):
    labels = ["Never", "Sometimes", "Sometimse", "Often", "Always"]
    with pytest.raises(pathcat.OrderError, match="looks like 'Sometimes' misspelt"):
        levels_of(labels)
    with pytest.raises(pathcat.OrderError, match="Write out the levels"):
        levels_of([*labels, stray])


def test_zero_has_one_name():
    assert str(levels_of([-0.0, 0.0, 0.5, -0.5])) == "[-0.5, 0.0, 0.5]"
