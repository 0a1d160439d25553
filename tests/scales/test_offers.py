"""Items score by the answers on offer, and every output says what a scale's ends mean."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pathcat
from pathcat.app import tasks
from pathcat.data.meaning.labels.offer import offer_of
from pathcat.data.request import DataRequest
from pathcat.data.tallying.inputs import count
from pathcat.request import Request
from pathcat.scales.items import with_scales
from pathcat.study_files.guessing import guesses
from tests.helpers import quietly
from tests.note_kinds import has_caution, has_note, warns_of

FOLDER = Path(__file__).parents[1] / "reference"
PSYCH = json.loads((FOLDER / "offers.json").read_text())
DATA = pd.read_csv(FOLDER / "offers.csv")
ITEMS = ["t1", "t2", "t3", "t4"]
TRUST = {"trust": ["t1", "t2", "-t3", "t4"]}
AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
OFTEN = ["Never", "Rarely", "Sometimes", "Often", "Always"]
NUMBERED = [f"{number} - {label}" for number, label in enumerate(AGREE, start=1)]
NO_LOWEST = DATA.assign(**DATA[ITEMS].clip(lower=2))
CASES = {
    "whole": DATA,
    "no_lowest": NO_LOWEST,
    "no_second": DATA.assign(**DATA[ITEMS].replace(2, 3)),
    "no_highest": DATA.assign(**DATA[ITEMS].clip(upper=4)),
    "unasked": NO_LOWEST.assign(t3=NO_LOWEST.t3.where(DATA.arm == 0)),
}


def in_words(data, labels):
    return data.assign(**{item: data[item].map(dict(enumerate(labels, 1))) for item in ITEMS})


def as_spss(data, folder, labels):
    path = folder / "wave.sav"
    pyreadstat.write_sav(data, path, variable_value_labels=dict.fromkeys(ITEMS, labels))
    return path


def stored(form, data, folder):
    """The questionnaire in one form, with any options that go with it."""
    if form == "spss":
        return as_spss(data, folder, dict(enumerate(AGREE, 1)) | {9: "Elsewhere"}), {}
    if form == "spss ends":
        return as_spss(data, folder, {1: "Not at all", 5: "Completely"}), {}
    if form == "stata":
        labels = {item: dict(enumerate(AGREE, 1)) for item in ITEMS}
        data.to_stata(folder / "wave.dta", write_index=False, value_labels=labels)
        return folder / "wave.dta", {}
    if form == "categories":
        declared = pd.CategoricalDtype(list("edcba"), ordered=True)
        return in_words(data, "edcba").astype(dict.fromkeys(ITEMS, declared)), {}
    if form == "order":
        return data, {"order": {"trust": range(1, 6)}}
    if form != "numbers":
        data = in_words(data, {"words": AGREE, "numbered": NUMBERED}[form])
    data.to_csv(folder / "wave.csv", index=False)
    return folder / "wave.csv", {}


def fitted(data, scales=TRUST, **options):
    return pathcat.fit("arm -> trust", data, "slope", scales=scales, **options)


def mean_of(fit):
    return fit.describe().set_index("variable")["mean"]["trust"]


def assert_as_psych(fit, case):
    found = {
        "mean": mean_of(fit),
        "slope": fit.edges().estimate[0],
        "alpha": fit.reliability().alpha[0],
    }
    assert found == pytest.approx(PSYCH[case], abs=1e-7)


FORMS = ["spss", "spss ends", "stata", "categories", "order", "words", "numbered", "numbers"]


@pytest.mark.parametrize(
    ("form", "case"), [("numbers", "unasked"), ("words", "no_second"), ("numbered", "no_highest")]
)
def test_an_unchosen_answer_counts_as_it_does_for_psych(form, case, tmp_path):
    source, _ = stored(form, CASES[case], tmp_path)
    assert_as_psych(fitted(source), case)


@pytest.mark.parametrize(
    ("form", "kept"), [("numbers", (4, 5)), ("words", AGREE[3:]), ("spss", [4, 5])]
)
def test_a_filter_on_the_reversed_item_leaves_its_range(form, kept, tmp_path):
    source, _ = stored(form, DATA, tmp_path)
    with quietly():  # Cut down to two answers, the item is weak.
        assert_as_psych(fitted(source, where={"t3": kept}), "filtered")


@pytest.mark.parametrize("form", ["numbers", "spss"])
def test_a_stray_value_is_named_and_moves_nobody_else(form, tmp_path):
    source, _ = stored(form, DATA.assign(t1=DATA.t1.mask(DATA.index == 0, 0)), tmp_path)
    with warns_of("outside_range", name="'t1'", low=1, high=5):
        assert_as_psych(fitted(source), "stray")
    assert fitted(source, missing={"t1": [0]}).n == len(DATA)


def scores_of(data, **options):
    """Each person's score, by the column `arm`, which numbers them."""
    request = DataRequest.of(Request(scales=TRUST, **options), ["arm", "trust"])
    with quietly():
        counted, _ = with_scales(count(data, request), request)
    person, score = (counted.columns[name] for name in ("arm", "trust"))
    return pd.Series(score.values[score.codes], person.values[person.codes]).sort_index()


PEOPLE = DATA.assign(arm=DATA.index)
RIGHT_SCORES = (DATA.t1 + DATA.t2 + 6 - DATA.t3 + DATA.t4) / 4


@pytest.mark.parametrize("form", FORMS[:-1])
def test_taking_away_other_people_never_changes_a_score(form, tmp_path):
    source, options = stored(form, PEOPLE, tmp_path)
    frame = source if isinstance(source, pd.DataFrame) else pathcat.read(source)
    rng = np.random.default_rng(0)
    for _ in range(5):
        if form in ("words", "numbered"):  # Text shows its scale if a step or so is unchosen.
            unchosen = rng.choice([1, 2, 4, 5])
            rows = np.flatnonzero((DATA[ITEMS] != unchosen).all(axis=1))
            rows = rng.choice(rows, 20, replace=False)
        else:
            rows = rng.choice(len(DATA), rng.integers(1, 6), replace=False)
        scores = scores_of(frame.iloc[rows], **options)
        assert scores.tolist() == RIGHT_SCORES[np.sort(rows)].tolist()


@pytest.mark.parametrize("labels", [range(1, 6), AGREE, OFTEN])
def test_a_filter_never_changes_a_score(labels):
    frame = in_words(PEOPLE, labels)
    for person in range(6):
        scores = scores_of(frame, where={"arm": [person]})
        assert scores[person] == RIGHT_SCORES[person]


@pytest.mark.parametrize("stray", [-9, -1, 0, 6, 7, 9, 11, 55, 0.5, 99])
@pytest.mark.parametrize("item", ["t1", "t3"])
def test_no_single_value_moves_the_others(stray, item):
    spoilt = PEOPLE.assign(**{item: PEOPLE[item].mask(PEOPLE.index == 0, stray)})
    assert scores_of(spoilt)[1:].tolist() == RIGHT_SCORES[1:].tolist()


@pytest.mark.parametrize("code", [0, 6, -1, 99, "Not asked", "x"])
@pytest.mark.parametrize("skipped", [ITEMS, ["t3"]])
def test_the_codes_of_people_who_are_filtered_out_are_no_answers(code, skipped):
    others = DATA.assign(asked=0, **dict.fromkeys(skipped, code))
    both = pd.concat([DATA.assign(asked=1), others])
    assert_as_psych(fitted(both, where={"asked": [1]}), "whole")


def test_an_open_range_is_stated_and_can_be_set():
    from_zero = DATA.assign(**DATA[ITEMS].clip(lower=2) - 1)  # 0 to 4, and nobody chose 0.
    note = fitted(from_zero).reliability().note[0]
    assert has_note(note, "assumed_range", low=1, high=4, items="'t3'")
    for order in (range(5), list("01234")):  # A flag gives text.
        fit = fitted(from_zero, order={"trust": order})
        assert mean_of(fit) == pytest.approx(PSYCH["no_lowest"]["mean"] - 1)
        assert fit.reliability()[["low", "high", "note"]].iloc[0].tolist() == ["0", "4", ""]


def test_categories_that_lack_different_answers_share_their_scores(tmp_path):
    people = PEOPLE.assign(t1=DATA.t1.clip(lower=2), t2=DATA.t2.replace(2, 3))
    people = people.assign(t3=DATA.t3.clip(upper=4), t4=DATA.t4.clip(upper=4))
    source, _ = stored("stata", people, tmp_path)
    right = (people.t1 + people.t2 + 6 - people.t3 + people.t4) / 4
    assert scores_of(pd.read_stata(source)).tolist() == right.tolist()


def test_categories_whose_words_imply_another_have_their_range_stated(tmp_path):
    source, _ = stored("stata", CASES["no_highest"], tmp_path)
    note = fitted(pd.read_stata(source)).reliability().note[0]
    assert has_note(note, "assumed_range", low=1, high=4)


def test_an_item_with_more_steps_keeps_them_and_lends_none():
    longer = DATA.assign(t1=np.minimum(DATA.t1 + DATA.t2 - 1, 7), arm=DATA.index)
    assert scores_of(longer).tolist() == (RIGHT_SCORES + (longer.t1 - DATA.t1) / 4).tolist()
    with warns_of("unlike_ranges"):
        fitted(longer)


@pytest.mark.parametrize("labels", [AGREE, NUMBERED, ["1. a", "2. c", "3. b", "4. e", "5. d"]])
def test_a_single_text_variable_scores_by_its_scale(labels):
    for data in (CASES["no_second"], NO_LOWEST):
        expected = pathcat.regression(data, ["t1"], "arm").coefficients.estimate
        with quietly():
            found = pathcat.regression(in_words(data, labels), ["t1"], "arm").coefficients.estimate
        assert found.tolist() == pytest.approx(expected.tolist())


def test_a_step_that_is_filtered_or_dropped_keeps_its_place():
    words = in_words(DATA, ["under 18", "18-29", "30-44", "45-59", "60+"])
    is_kept = DATA.t1 != 3
    expected = pytest.approx(np.polyfit(DATA.t1[is_kept], DATA.arm[is_kept], 1)[0])
    filtered = pathcat.fit("t1 -> arm", words.assign(kept=is_kept), "slope", where={"kept": [True]})
    dropped = pathcat.fit("t1 -> arm", words.assign(arm=words.arm.where(is_kept)), "slope")
    assert filtered.edges().estimate[0] == expected
    assert dropped.edges().estimate[0] == expected


def test_a_step_that_only_the_words_imply_is_stated():
    fit = pathcat.fit("arm -> t1", in_words(CASES["no_second"], AGREE), "slope")
    assert has_caution(fit, "unchosen_step")
    assert "(scored 1, 3, 4, 5)" in str(fit)


def test_a_filter_has_no_note_on_scores():
    words = in_words(CASES["no_second"], AGREE)
    fit = pathcat.fit("arm -> t2", words.assign(t2=DATA.t2), where={"t1": ("Neutral", None)})
    assert not has_caution(fit, "unchosen_step")


def test_a_numbered_code_is_warned_of():
    data = in_words(DATA, [*NUMBERED[:4], "97 - Elsewhere"])
    with warns_of("stray_codes", advising="missing={'t1': ['97 - Elsewhere']}"):
        pathcat.fit("arm -> t1", data, "slope")


@pytest.mark.parametrize(
    ("labels", "scores", "highest"),
    [
        ("neutral|agree|strongly agree", [3, 4, 5], 5),
        ("disagree|agree|strongly agree", [2, 3, 4], 4),
        ("very unsafe|neither safe nor unsafe|fairly safe|very safe", [1, 3, 4, 5], 5),
        ("muy en desacuerdo|en desacuerdo|neutral|de acuerdo", [1, 2, 3, 4], 5),
        ("never|rarely|often|always", [1, 2, 4, 5], 5),
        ("not at all|several days|nearly every day", [1, 2, 4], 4),
        ("slightly useful|moderately useful|very useful|extremely useful", [2, 3, 4, 5], 5),
        ("0 - none|1 - one|3 - many", [0, 1, 3], 3),
        # These are often all that was on offer.
        ("strongly disagree|disagree|agree|strongly agree", [1, 2, 3, 4], 4),
        ("never|sometimes|often|always", [1, 2, 3, 4], 4),
        ("never|often", [1, 2], 2),
        ("none|mild|severe", [1, 2, 3], 3),
        ("low|moderate|high|very high", [1, 2, 3, 4], 4),
        ("not too happy|pretty happy|very happy", [1, 2, 3], 3),
        ("very unhappy|unhappy|somewhat happy|happy|very happy", [1, 2, 3, 4, 5], 5),
    ],
)
def test_labels_take_their_places_on_a_known_scale_only(labels, scores, highest):
    offer = offer_of(labels.split("|"))
    assert [offer.scores[label] for label in labels.split("|")] == scores
    assert offer.high == highest


@pytest.mark.parametrize("labels", [AGREE, NUMBERED])
@pytest.mark.parametrize("case", ["no_highest", "no_second"])
def test_a_first_guess_at_a_study_keeps_the_scores(labels, case):
    frame = in_words(CASES[case], labels)
    found = guesses(frame, DataRequest(tuple(ITEMS)))
    order = {one.raw.name: one.settings["order"] for one in found if "order" in one.settings}
    assert_as_psych(fitted(frame, order=order), case)


def ends_of(fit):
    return fit.reliability()[["low", "high"]].iloc[0].tolist()


def test_codes_and_words_may_run_opposite_ways_and_each_says_so(tmp_path):
    labels = dict(enumerate(reversed(AGREE), 1))
    coded = fitted(as_spss(DATA, tmp_path, labels))
    worded = fitted(in_words(DATA, labels.values()))
    assert coded.edges().estimate[0] == pytest.approx(-worded.edges().estimate[0])
    assert ends_of(coded) == ["Strongly agree", "Strongly disagree"]
    assert ends_of(worded) == ["Strongly disagree", "Strongly agree"]
    assert ends_of(pickle.loads(pickle.dumps(coded))) == ends_of(coded)
    assert "from 1 (“Strongly agree”) to 5 (“Strongly disagree”) on t1, t2 and t4" in str(coded)
    study = {"data": str(tmp_path / "wave.sav"), "scales": TRUST}
    assert tasks.reliability(study, "trust").fit.direction.high == "Strongly disagree"
    printed = str(pathcat.association(tmp_path / "wave.sav", "arm", "trust", scales=TRUST))
    assert "Strongly disagree (high)" in printed


def test_the_ends_follow_the_items_that_are_not_reversed():
    words = in_words(DATA, AGREE)
    turned = fitted(words, {"trust": ["-t1", "-t2", "t3"]})
    assert "to 5 (“Strongly agree”) on t3" in str(turned)
    assert ends_of(fitted(words, {"trust": ["-t1", "-t2"]})) == [AGREE[-1], AGREE[0]]
    assert ends_of(fitted(in_words(NO_LOWEST, AGREE))) == ["below Disagree", "Strongly agree"]


def test_a_fit_that_was_stored_without_its_ends_names_the_items():
    fit = pickle.loads((FOLDER.parent / "released" / "0.3.0.pickle").read_bytes())["scales"]
    assert ends_of(fit) == ["lowest level", "highest level"]
