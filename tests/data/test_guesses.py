"""Kinds and orders that are guessed: what earns the one warning, and what earns none."""

import ast
import re
import warnings

import duckdb
import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pathcat
from pathcat import OrderError, PathcatWarning
from tests.note_kinds import has_note, warns_of

N = 600
MARITAL = ["married", "widowed", "divorced", "never married"]
CZECH = ["Rozhodně nesouhlasím", "Spíše nesouhlasím", "Spíše souhlasím", "Rozhodně souhlasím"]


def coded(folder, marks=None, effects=None, **columns):
    """An SPSS file. y rises with the first column's codes, or follows their `effects`."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({k: rng.integers(1, len(v) + 1, N) for k, v in columns.items()})
    first = frame.iloc[:, 0].to_numpy()
    frame["y"] = (np.take(effects, first - 1) if effects else first) + rng.integers(3, size=N)
    labels = {name: dict(enumerate(levels, 1)) for name, levels in columns.items()}
    path = folder / "coded.sav"
    pyreadstat.write_sav(frame, str(path), variable_value_labels=labels, variable_measure=marks)
    return path


def text(levels, name="x"):
    places = np.arange(60) % len(levels)
    return pd.DataFrame({name: np.take(levels, places), "y": places})


def said(data, model="x -> y", measure="auto", **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PathcatWarning)
        pathcat.fit(model, data, measure, **options)
    return [str(one.message) for one in caught if one.category is PathcatWarning]


def pasted(message, name):
    return ast.literal_eval(re.search(name + r"=(\{.*?\}|\[.*?\])", message)[1])


def test_one_warning_lists_every_guess_and_its_advice_settles_them(tmp_path):
    path = coded(
        tmp_path, x=["Freq", "None", "Some"], status=MARITAL, health=["Poor", "Fair", "Good"]
    )
    data = pathcat.read(path).assign(race=np.arange(N) % 3, pet=np.resize(["cat", "dog", "eel"], N))
    model, options = "x + status + health + race + pet -> y", {"adjust": "model"}
    (message,) = said(data, model, **options)
    assert has_note(message, "unusual_order", name="'x'")
    assert has_note(message, "unread_codes", name="'status'")
    assert has_note(message, "named_as_kind", name="'race'")
    assert has_note(message, "unread_labels", name="'pet'")
    assert [name for name in data if repr(name) not in message] == ["health", "y"]
    order, nominal = pasted(message, "order"), pasted(message, "nominal")
    assert order["x"] == ["None", "Some", "Freq"]
    assert said(data, model, order={"x": order["x"]}, nominal=nominal, **options) == []
    with pytest.raises(
        OrderError, match="'pet' holds"
    ):  # What nobody knows cannot be pasted unread.
        pathcat.fit(model, data, "auto", order=order)


def test_with_a_chosen_measure_mere_want_of_evidence_is_a_caution(tmp_path):
    cautions = pathcat.fit("x -> y", coded(tmp_path, x=MARITAL)).cautions()
    assert cautions.about[cautions.kind == "unread_codes"].tolist() == ["x"]


@pytest.mark.parametrize(
    ("levels", "options", "kind", "particulars"),
    [
        (["Ano", "Ne", "Někdy", "Zřídka"], {"marks": {"x": "ordinal"}}, "alphabetical_codes", {}),
        (["2", "3", "4", "Very difficult", "Very easy"], {}, "alphabetical_codes", {}),
        (
            CZECH,
            {"marks": {"x": "ordinal"}, "effects": [0, 3, 1, 2]},
            "contradicted_order",
            {"other": "'y'"},
        ),
        (["höheren", "niedrigeren", "Denselben"], {}, "misplaced_level", {"last": "'Denselben'"}),
        (["1. High", "2. Low", "3. Medium"], {}, "unusual_order", {}),
        (MARITAL, {"marks": {"x": "nominal"}}, "marked_nominal", {"name": "'x'"}),
    ],
)
def test_evidence_against_codes_warns_under_any_measure(
    tmp_path, levels, options, kind, particulars
):
    (message,) = said(coded(tmp_path, x=levels, **options), measure="gamma")
    assert has_note(message, kind, **particulars)


@pytest.mark.parametrize(
    "levels",
    [
        ["Never", "Once in a blue moon", "Sometimes", "Often", "Always"],
        ["Ei tuloja", "alle 500", "500-999", "1000-1999", "2000-2999 tai sitä enemmän"],
        ["Hyvin huono", "2", "3", "4", "Erittäin hyvä"],
        ["Less than high school", "High school", "Some college", "Bachelor's degree"],
        ["Female", "Male"],
    ],
)
def test_a_scale_that_spss_marks_nominal_by_default_earns_none(tmp_path, levels):
    assert said(coded(tmp_path, {"x": "nominal"}, x=levels)) == []


def test_a_battery_vouches_for_graded_labels_but_not_for_a_household_roster(tmp_path):
    assert len(said(coded(tmp_path, x=CZECH))) == 1
    assert said(coded(tmp_path, x=CZECH, b=CZECH, c=CZECH)) == []
    assert len(said(coded(tmp_path, x=MARITAL, b=MARITAL, c=MARITAL))) == 1


@pytest.mark.parametrize(
    ("name", "is_listed"),
    [
        ("race", True),
        ("MaritalStatus", True),
        ("region_4", True),
        ("state_anxiety", False),
        ("q7", False),
    ],
)
def test_bare_codes_are_doubted_by_their_name(name, is_listed):
    data = text([1, 2, 3, 4], name)
    assert len(said(data, f"{name} -> y")) == is_listed
    assert said(data, f"{name} -> y", "somers_d") == []


def test_bare_numbers_may_peak_but_not_zigzag_and_keep_their_order():
    x, noise = np.arange(N) % 5, np.random.default_rng(0).integers(3, size=N)
    assert said(pd.DataFrame({"x": x, "y": abs(x - 2) + noise})) == []
    with warns_of("contradicted_order"):
        fit = pathcat.fit("x -> y", pd.DataFrame({"x": x, "y": x % 2 * 2 + noise}), "auto")
    assert fit.levels["x"] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "levels",
    [
        ["Female", "Male"],
        ["Nie", "Tak"],
        ["Hayır", "Evet"],
        ["1", "2", "3", "4", "5 tai enemmän"],
        ["alle 18", "18-29", "30-64", "65 ja yli"],
        ["(1) Low", "(2)", "(3)", "(4) High"],
        ["very_dissatisfied", "dissatisfied", "neither_satisfied", "satisfied"],
    ],
)
def test_understood_text_earns_none(levels):
    assert pathcat.fit("x -> y", text(levels), "auto").levels["x"] == levels


@pytest.mark.parametrize(
    "levels", [["1: Head", "2: Child", "3: Lodger"], CZECH, ["6 kk", "1-2 v", "3-5 v"]]
)
def test_other_text_is_listed(levels):
    message = said(text(levels))[0]
    assert has_note(message, "unread_codes") or has_note(message, "unread_labels")


def test_a_slip_is_named_and_its_advice_merges_it():
    data = text(["Disagree", "Neutral", "Agree", "Agre", "Strongly agree"])
    with pytest.raises(OrderError, match="but for 'Agre'") as caught:
        pathcat.fit("x -> y", data, "auto")
    fit = pathcat.fit("x -> y", data, "auto", order=pasted(str(caught.value), "order"))
    assert (fit.n, fit.levels["x"][2]) == (60, "Agree")


@pytest.mark.parametrize("stray", [["20 tai enemmän"], ["Very bad", "Very good"]])
def test_nobody_is_advised_to_drop_a_step_of_a_scale(stray):
    with pytest.raises(OrderError, match="Place those in order=") as caught:
        pathcat.fit("x -> y", text([*map(str, range(2, 10)), *stray]), "auto")
    assert "missing=" not in str(caught.value)


def test_non_response_codes_are_known_by_their_labels(tmp_path):
    path = coded(tmp_path, x=["Item nonresponse", "Missing by filter", "low", "high"])
    with pytest.raises(OrderError, match="would rank 'Item nonresponse', 'Missing by filter'"):
        pathcat.fit("x -> y", path, "auto")


@pytest.mark.parametrize(
    ("oldest", "beyond", "codes"),
    [
        (89, [96, 97], None),
        (80, [94, 96, 96], None),
        (70, [77], None),
        (89, [96, 97, 999], [999]),
        (89, [97, 98, 99], [97, 98, 99]),
        (89, [97] * 8, [97]),
        (60, [96, 97], [96, 97]),
    ],
)
def test_a_few_very_old_people_are_no_missing_codes(oldest, beyond, codes):
    ages = np.array([*range(18, oldest + 1)] * 5 + beyond)
    messages = said(pd.DataFrame({"x": ages, "y": ages % 3}))
    advised = [pasted(message, "missing")["x"] for message in messages]
    assert advised == ([codes] if codes else [])


@pytest.mark.parametrize(
    "levels",
    [
        ["A - 1st decile", "B - 2nd decile", "C - 3rd decile", "J - 10th decile"],
        ["J - 1st decile", "R - 2nd decile", "C - 3rd decile"],
        ["First quartile (lowest)", "Second quartile", "Third quartile", "Fourth quartile"],
        ["Stage I", "Stage II", "Stage III", "Stage IV"],
        ["Quintil 1", "Quintil 2", "Quintil 3"],
        ["A - Never", "B - Sometimes", "C - Often"],
        ["independent", "slightly dependent", "moderately dependent", "severely dependent"],
        ["not impaired", "mildly impaired", "severely impaired", "profoundly impaired"],
    ],
    ids=lambda levels: levels[0],
)
def test_numbered_steps_and_degrees_of_severity_raise_no_alarm(tmp_path, levels):
    assert said(coded(tmp_path, {"x": "nominal"}, x=levels)) == []
    assert pathcat.fit("x -> y", text(levels[::-1]), "auto").levels["x"] == levels
    jumbled = [*levels[1:], levels[0]]
    assert has_note(said(coded(tmp_path, x=jumbled))[0], "unusual_order")


@pytest.mark.parametrize(
    "levels",
    [
        ["A - Teacher", "B - Nurse", "C - Farmer"],
        ["Site 1", "Site 2", "Site 3"],
        ["Type I", "Type II", "Type III"],
        ["Level 1 nurse", "Level 2 clerk", "Level 3 porter"],
    ],
    ids=lambda levels: levels[0],
)
def test_letters_and_numbers_that_only_name_things_are_still_doubted(tmp_path, levels):
    (message,) = said(coded(tmp_path, x=levels))
    assert has_note(message, "unread_codes") or has_note(message, "alphabetical_codes")


NOMINAL_LABELS = """Race/Hispanic origin|Race/Hispanic origin w/ NH Asian|Q12. What is your race?
Which of the following best describes your ethnicity?|Rs religious preference|Region of interview
Marital status at baseline|Religion/faith|Imputed race/ethnicity value|Race, 4 categories
Religion in which raised|Region of residence, age 16|Labor force status|Occupation (ISCO-08)
Party voted for in last national election|In which state do you live?|Familienstand des Befragten
¿Cuál es su estado civil?|Région de résidence|Qual é a sua cor ou raça?|Regione di residenza
Wat is uw burgerlijke staat?|Status perkawinan responden|Województwo zamieszkania
Ваше семейное положение|Medeni durumunuz nedir?|ما هي مهنتك؟|あなたのご職業
귀하의 직업은 무엇입니까?|您的职业是什么？"""
OTHER_LABELS = """Attitude to other races|Race relations|Importance of religion
Religion (importance)|Important in life: Religion|Religion: gives me comfort
Trust in political parties|State of health
State of the economy|State anxiety|Occupation prestige|City size|Years in country
Party loyalty|What is your current state of health?|Race/ethnicity discrimination
Language, speaking ability|Employment (months)|Religion/spirituality helps me cope
Country, how emotionally attached (scale)|Religion is a source of strength|What is your age?
Vertrauen in Parteien|Importancia de la religión|Отношение к религии|宗教的重要性|職業満足度"""


def with_label(label, name="x"):
    data = text([1, 2, 3, 4, 5], name)
    data.attrs["labels"] = {name: label}
    return data


def test_a_variable_label_is_evidence_of_a_kind():
    for label in re.split(r"[|\n]", NOMINAL_LABELS):
        assert has_note("".join(said(with_label(label))), "named_as_kind", sign="label"), label
    assert said(with_label("Race/Hispanic origin"), nominal="x") == []


def test_a_label_that_only_mentions_a_kind_is_none():
    assert [label for label in re.split(r"[|\n]", OTHER_LABELS) if said(with_label(label))] == []
    assert said(with_label("Importance of religion", "religion"), "religion -> y") == []


def test_values_far_beyond_a_dense_range_are_doubted_and_a_long_tail_is_not():
    ages = [*range(18, 70), 888888, 988888]
    assert "missing={'x': [888888, 988888]}" in said(text(ages))[0]
    assert "-12345" in said(text([-12345, *range(18, 70)]))[0]
    incomes = np.random.default_rng(0).lognormal(10, 1.5, (20, 60)).round()
    assert [message for row in incomes for message in said(text(row))] == []


def test_other_engines_keep_a_declared_order_or_say_that_they_cannot(tmp_path):
    levels, data = ["high", "medium", "low"], text([0, 1, 2])
    data.assign(x=pd.Categorical.from_codes(data.x, levels, True)).to_parquet(tmp_path / "a.pq")
    arrow = pd.read_parquet(tmp_path / "a.pq", dtype_backend="pyarrow")
    assert pathcat.fit("x -> y", arrow, "auto").levels["x"] == levels
    places = data.assign(x=pd.Categorical.from_codes(data.x, ["south", "north", "east"]))
    assert has_note(said(duckdb.from_df(places))[0], "unread_codes", name="'x'")
