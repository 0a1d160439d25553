"""One questionnaire, typed in many ways, with a scale and a filter. NumPy has the answers."""

import ast
import json
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import pathcat
from pathcat import OrderError
from pathcat.cli import main
from tests.note_kinds import has_note, warns_of

N = 120
ITEMS = ["s1", "s2", "s3"]
LOW, HIGH = "Extremely dissatisfied", "Extremely satisfied"
AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
STUDY = {"scales": {"s": ["s1", "s2", "-s3"]}, "measure": "slope"}


@pytest.fixture
def people():
    """Three ratings from 0 to 10. Nobody gave the second a 10, or the reversed third a 0."""
    rng = np.random.default_rng(0)
    trait = np.arange(N) % 11
    noise = rng.integers(-2, 3, (3, N))
    return pd.DataFrame(
        {
            "s1": trait,
            "s2": np.clip(trait + noise[0], 0, 9),
            "s3": np.clip(10 - trait + noise[1], 1, 10),
            "y": trait + noise[2] + 3,
            "age": 20 + np.arange(N) % 50,
        }
    )


@pytest.fixture
def saved(tmp_path):
    def saved(frame, **options):
        path = tmp_path / "wave.csv"
        frame.to_csv(path, index=False, **options)
        return path

    return saved


def drafted(path):
    study = path.with_suffix(".toml")
    with pytest.raises(SystemExit) as stopped:
        main(["describe", str(path), "--study", str(study)])
    assert stopped.value.code == 0
    return study


def comments(study):
    return study.read_text().replace("\n# ", " ")


def refusal(model, data, **options):
    with pytest.raises(OrderError) as caught:
        pathcat.fit(model, data, **options)
    return str(caught.value)


def pasted(message, name):
    return ast.literal_eval(re.search(name + r"=(\{.*?\})", message)[1])


def with_ends(people, low, high):
    return people.assign(**{name: people[name].replace({0: low, 10: high}) for name in ITEMS})


def assert_right(people, **options):
    """Fit those whose mean is 4 or more, which tells scores of 0 to 10 from those of 1 to 11."""
    mean = (people.s1 + people.s2 + 10 - people.s3) / 3
    kept = mean >= 4
    fit = pathcat.fit(**options | STUDY | {"model": "s -> y", "where": {"s": (4, None)}})
    assert fit.n == kept.sum()
    assert fit.edges().estimate[0] == pytest.approx(np.polyfit(mean[kept], people.y[kept], 1)[0])


def test_the_advice_on_worded_ends_gives_the_questionnaires_scores(people, saved):
    path = saved(with_ends(people, LOW, HIGH))
    message = refusal("s -> y", path, **STUDY)
    assert "missing=" not in message
    assert_right(people, data=path, order=pasted(message, "order"))


def test_a_new_study_file_offers_worded_ends_and_drops_nobody(people, saved):
    study = drafted(saved(with_ends(people, LOW, HIGH)))
    assert tomllib.loads(study.read_text()).keys().isdisjoint({"missing", "order", "nominal"})
    assert has_note(comments(study), "words_in_rating", stray=repr(HIGH))
    study.write_text(study.read_text().replace("# order.", "order."))
    assert_right(people, **pathcat.read_study(study))


@pytest.mark.parametrize(
    ("levels", "order"),
    [
        ([HIGH, *range(4, 10)], [*range(1, 10), HIGH]),
        ([HIGH, *range(10)], [*range(10), HIGH]),
        ([LOW, *range(1, 10)], [LOW, *range(1, 10)]),
        ([HIGH, LOW, 3, 4], [LOW, 2, 3, 4, HIGH]),
        ([HIGH, LOW, "Neutral", 2, 3, 5, 6], [LOW, 2, 3, "Neutral", 5, 6, HIGH]),
        (["Left", "Right", *range(1, 10)], ["LOWEST", *range(1, 10), "HIGHEST"]),
    ],
)
def test_the_order_that_is_offered_for_a_rating(levels, order):
    data = pd.DataFrame({"x": levels * 3, "y": range(3 * len(levels))})
    assert pasted(refusal("x -> y", data), "order") == {"x": order}


def test_numbers_among_words_are_not_taken_as_nominal_in_silence(people):
    people["x"] = [LOW, 2, 3, 4, HIGH] * (N // 5)
    with warns_of("unread_labels", advising=f"order={{'x': [{LOW!r}, 2, 3, 4, {HIGH!r}]}}"):
        pathcat.fit("x -> y", people, "auto")


def test_a_control_with_worded_ends_is_not_advised_to_drop_them(people):
    with warns_of("worded_control", advising=f"order={{'s1': [{LOW!r}, 1, 2,"):
        pathcat.fit("age -> y", with_ends(people, LOW, HIGH), covariates=["s1"], adjust="model")


def test_a_new_study_file_keeps_the_range_of_numbered_ends(people, saved):
    study = drafted(saved(with_ends(people, "0 - Not at all", "10 - Completely")))
    assert_right(people, **pathcat.read_study(study))


def test_a_scale_is_suggested_though_its_items_lack_different_answers(people, saved):
    assert '# scales.s = ["s1", "s2", "-s3"]' in drafted(saved(people)).read_text()


@pytest.mark.parametrize("slip", ["{0}-{1}", "{0}"])
def test_a_numbered_answer_is_one_level_however_it_is_typed(people, slip):
    codes = np.array([1, 3, 4, 5] * (N // 4))
    forms = ["{0} - {1}", "{0} - {1}", slip] * (N // 3)
    people["x"] = [form.format(x, AGREEMENT[x - 1]) for form, x in zip(forms, codes, strict=True)]
    with warns_of("merged_spellings"):
        fit = pathcat.fit("x -> y", people, "slope")
    assert fit.levels["x"][-1].endswith("Strongly agree")
    assert fit.edges().estimate[0] == pytest.approx(np.polyfit(codes, people.y, 1)[0])


def test_a_band_is_kept_however_its_dash_is_typed(people, saved):
    people["band"] = ["18-29", "30-44", "30 - 44", "45–64", "45-64", "65+"] * (N // 6)
    options = pathcat.read_study(drafted(saved(people)))
    with warns_of("merged_spellings"):
        fit = pathcat.fit(**options | {"model": "s1 -> y", "where": {"band": (30, 64)}})
    assert fit.n == N * 4 / 6


def test_a_dash_for_no_answer_is_named_among_words(people, saved):
    people["x"] = [*AGREEMENT, "-"] * (N // 6)
    path = saved(people)
    for options in ({"model": "x -> y"}, {"model": "s1 -> y", "where": {"x": ("Agree", None)}}):
        assert pasted(refusal(data=path, **options), "missing") == {"x": ["-"]}
    assert pathcat.read_study(drafted(path))["missing"] == {"x": ["-"]}


@pytest.mark.parametrize(("typed", "stray"), [("{},5", "?"), ("{}.000", "oops")])
def test_a_stray_word_does_not_change_how_numbers_are_read(people, saved, typed, stray):
    people["x"] = [stray, *map(typed.format, people.age[1:])]
    people["weight"] = "1,5"  # It shows the file's decimal mark.
    fit = pathcat.fit("x -> y", saved(people, sep=";"), "slope", missing=[stray])
    assert fit.levels["x"][0] == {"{},5": 20.5, "{}.000": 20_000}[typed]


@pytest.mark.parametrize("answers", [["23 years", "24 years", "25 years"], ["Very high"]])
def test_answers_among_numbers_are_neither_ticks_nor_missing(people, saved, answers):
    people["age"] = [*answers, *people.age[len(answers) :]]
    path = saved(people)
    message = refusal("age -> y", path)
    assert "split=" not in message
    assert "missing=" not in message
    study = drafted(path)
    assert "missing" not in tomllib.loads(study.read_text())
    assert has_note(comments(study), "words_unplaced", stray=re.compile(".+?"))


DAYS = pd.date_range("2024-01-05", periods=N)
IN_FEBRUARY = {"day": ("2024-02-01", "2024-02-29")}


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y",
        "%m/%d/%Y %H:%M",
        "%d.%m.%Y",
        "%Y.%m.%d",
        "%d %b %Y",
        "%d%b%Y",
        "%B %d, %Y",
        "%Y/%m/%d 11:04:05 PM GMT+1",
    ],
)
def test_a_filter_reads_dates_that_leave_no_doubt(people, form):
    people["day"] = DAYS.strftime(form)
    found = pathcat.association(people, "s1", "y", where=IN_FEBRUARY)
    expected = pathcat.association(people[DAYS.month == 2], "s1", "y")
    assert (found.n, found.estimate) == (29, expected.estimate)


def test_a_clock_of_twelve_hours_is_read(people):
    times = ["12:30 AM", "11:30 AM", "12:30 PM", "1:30 PM"]
    people["day"] = [f"2024/01/05 {time} GMT+1" for time in times] * (N // 4)
    where = {"day": ("2024-01-05T11:00Z", None)}
    assert pathcat.association(people, "s1", "y", where=where).n == N / 2


@pytest.mark.parametrize("others", [DAYS.to_pydatetime(), DAYS.strftime("%m/%d/%Y")])
def test_dates_of_two_forms_are_refused_and_not_called_missing(people, others):
    people["day"] = [*DAYS.strftime("%d/%m/%Y")[:20], *others[20:]]
    message = refusal("s1 -> y", people, where=IN_FEBRUARY)
    assert "year first" in message
    assert "missing=" not in message


def test_one_odd_date_does_not_show_which_part_is_the_day(people):
    people["day"] = ["13/02/2024", *np.resize(["02/01/2024", "02/05/2024", "03/01/2024"], N - 1)]
    assert "year first" in refusal("s1 -> y", people, where=IN_FEBRUARY)


def test_dates_score_in_days_as_text_too(people):
    days = people.s1**2
    people["day"] = (DAYS[0] + pd.to_timedelta(days, "D")).dt.strftime("%Y-%m-%d")
    slope = pathcat.fit("day -> y", people, "slope").edges().estimate[0]
    assert slope == pytest.approx(np.polyfit(days, people.y, 1)[0])


def test_a_row_of_totals_does_not_stop_a_new_study_file(people, saved):
    people.loc[N] = people.sum() + 10_000
    text = drafted(saved(people)).read_text()
    assert "CHECK" in text
    assert str(people.age[N]) not in text


def test_typed_text_stays_out_of_the_offered_order_and_the_exports(people, saved, tmp_path):
    typed = "ask zed@example.org"
    people["x"] = [typed, *np.resize(AGREEMENT, N - 1)]
    path = saved(people)
    text = drafted(path).read_text()
    assert f"# order.x = {json.dumps(AGREEMENT)}" in text
    for missing in ({"x": [typed, "Refused"]}, [typed, "Refused"]):
        pathcat.fit("x -> y", path, missing=missing).save(tmp_path / "fit.json")
        text += (tmp_path / "fit.json").read_text()
    assert "zed" not in text
    assert text.count('"Refused"') == 2
