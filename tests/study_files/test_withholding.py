"""Which values are withheld. tests/system/test_published_files.py searches every kind of file."""

import pickle

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pathcat
from pathcat.app.columns import survey_of
from pathcat.cli import main
from pathcat.data.meaning.disclosure import may_identify
from tests.note_kinds import has_note
from tests.study_files.planted import drafted, exported, found_in, ordinary, personal, quietly, word


def test_labels_are_listed_unless_each_is_one_persons(tmp_path):
    turn = np.arange(60)
    data = pd.DataFrame({"faith": np.minimum(turn, 2) + 1, "who": turn + 1, "panel": turn // 4})
    names = {int(code): word(code) for code in range(61)}
    labels = {"faith": {1: "Jain", 2: "Sikh", 3: "Quaker"}, "who": names, "panel": names}
    pyreadstat.write_sav(data, str(tmp_path / "a.sav"), variable_value_labels=labels)
    text = drafted(tmp_path / "a.sav").read_text("utf-8")
    assert found_in(text) == []
    assert '["Jain", "Sikh", "Quaker"]' in text

    data = pathcat.read(tmp_path / "a.sav").assign(x=turn % 2, y=turn % 3)
    fit = quietly("x -> y", data, covariates="faith", nominal="faith")
    for same in (fit, pickle.loads(pickle.dumps(fit))):
        assert list(exported(same, "describe").level)[-3:] == ["Jain", "Sikh", "Quaker"]


@pytest.mark.parametrize(
    ("title", "values", "listed"),
    [
        ("teacher_name", ["Patel", "Doyle"] * 30, []),
        ("Q3. What is your postcode?", [2000, 3000] * 30, []),
        ("q", ["May", "Will", *map(word, range(14))] * 25, []),
        ("q", list(range(101, 131)), []),
        ("phone", ["Yes", "No"] * 30, ["Yes", "No"]),
        ("email", [0, 1] * 30, [0, 1]),
        ("q", ["Control Group", "Drug Group"] * 30, ["Control Group", "Drug Group"]),
        ("q", ["New York", "Ohio", "Texas"] * 30, ["New York", "Ohio", "Texas"]),
    ],
)
def test_a_value_is_judged_with_its_column(title, values, listed):
    sizes = pd.Series(values).value_counts(sort=False)
    options = {"is_labelled": False, "is_used": False}
    withheld = may_identify(["v1", title], sizes.index, sizes.to_numpy(), len(values), **options)
    assert sizes.index[~withheld].tolist() == listed


def test_a_first_row_of_answers_is_not_published_as_names(tmp_path, capsys):
    personal(20)[["v_mail", "v_people"]].to_csv(tmp_path / "a.csv", index=False, header=False)
    with pytest.raises(SystemExit, match="1"):
        main(["describe", str(tmp_path / "a.csv"), "--study", str(tmp_path / "s.toml")])
    assert "Add a row of names" in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "s.toml").exists()


def test_a_warning_quotes_what_its_caution_withholds(tmp_path):
    ordinary(40).join(personal(40)).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(pathcat.PathcatWarning, match="zqann lee"):
        fit = pathcat.fit("x -> y", tmp_path / "a.csv", clusters="v_people")
    assert found_in(pickle.dumps(fit)) == []


def test_a_draft_does_not_name_the_home_folder(tmp_path, monkeypatch):
    home = tmp_path / "zq_home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    ordinary(20).to_csv(home / "plain.csv", index=False)
    with pytest.raises(SystemExit, match="0"):
        main(["describe", str(home / "plain.csv"), "--study", str(tmp_path / "s.toml")])
    assert found_in((tmp_path / "s.toml").read_bytes()) == []
    assert quietly("x -> y", **pathcat.read_study(tmp_path / "s.toml")).n == 20


@pytest.mark.parametrize("name", ["q", "Q7. How much do you trust the people around you?"])
def test_two_columns_of_one_name_are_said_to_be_that(tmp_path, name):
    (tmp_path / "a.csv").write_text(f"{name},x,{name},y\n" + "1,1,2,1\n2,2,1,2\n2,1,1,2\n" * 9)
    study = drafted(tmp_path / "a.csv")
    text = study.read_text("utf-8").replace("\n#", "")
    assert has_note(text, "duplicated_name", name=repr(name), columns=2)
    assert "constant" not in text
    assert pathcat.fit("x -> y", **pathcat.read_study(study)).n == 27
    (doubt,) = survey_of(tmp_path / "a.csv", "a.csv", {}, True).columns[name].doubts
    assert has_note(doubt, "duplicated_name")


def test_a_draft_and_a_summary_list_nobody(tmp_path):
    names = ["v_mail", "v_shared_ip", "v_people", "v_staff", "v_born", "v_area", "v_inline"]
    data = ordinary(20)[["x", "y"]].join(personal(20)[names])
    data.to_csv(tmp_path / "a.csv", index=False)
    assert found_in(drafted(tmp_path / "a.csv").read_bytes()) == []
    where = {
        "v_mail": [*data.v_mail.tolist()[1:], "ZQ1@example.org"],
        "v_area": ["ab1 9xz", "AB1 9XZ", "AB2 9XZ"],
    }
    fit = quietly("x -> y", data, covariates="v_area", clusters="v_people", where=where)
    assert found_in(fit.summary()) == found_in(exported(fit, "describe").to_csv()) == []


def test_a_filter_withholds_a_day_that_finds_one_person_but_not_a_day_of_many():
    turn = np.arange(40)
    start = pd.Timestamp("2031-01-01 10:30")
    data = ordinary(40).assign(
        few=start + pd.to_timedelta(turn, "D"), many=start + pd.to_timedelta(turn, "min")
    )
    days = [f"2031-01-{day:02}" for day in range(1, 31)]
    assert found_in(quietly("x -> y", data, where={"few": days}).summary()) == []
    assert days[0] in quietly("x -> y", data, where={"many": days[0]}).summary()
