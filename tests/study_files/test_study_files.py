"""Study files: reading them, the flags over them, and the one that `describe` writes."""

import inspect
import io
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import pathcat
from pathcat import DataError
from pathcat.cli import main
from pathcat.study_files import keys, writing
from pathcat.study_files.arguments import overridden
from tests.note_kinds import has_note

STATUS = "Q3. What is the standing of your family, all told?"
STEPS = ["Strongly disagree", "Disagree", "Agree", "Strongly agree"]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def edges(run):
    def edges(*arguments):
        status, out, err = run("fit", *arguments, "--format", "csv")
        assert (status, err) == (0, "")
        return pd.read_csv(io.StringIO(out))

    return edges


@pytest.fixture
def study(tmp_path):
    rng, n = np.random.default_rng(0), 900
    data = (
        pathcat.datasets.college_plans().sample(n, random_state=0).rename(columns={"ses": STATUS})
    )
    data = data.assign(
        media=rng.choice(["tv", "tv|web", "web"], n),
        town=rng.integers(1, 5, n),
        age=rng.integers(16, 21, n),
        w=rng.uniform(0.5, 2, n),
        school=rng.integers(40, size=n),
    )
    (tmp_path / "data").mkdir()
    data.to_csv(tmp_path / "data/plans.csv", index=False, sep=";", decimal=",")
    return Path(shutil.copy(Path(__file__).parents[1] / "released/study_version_1.toml", tmp_path))


def test_every_argument_has_a_key():
    assert {*keys.FIT_KEYS, "data"} == set(inspect.signature(pathcat.fit).parameters)
    assert {*keys.READ_KEYS, "path", "columns"} == set(inspect.signature(pathcat.read).parameters)


def test_version_1_gives_the_numbers_of_the_same_call(study, edges):
    data = pathcat.read(study.parent / "data/plans.csv", split="media", names={"status": "Q3"})
    expected = pathcat.fit(
        "status -> iq -> plans; status -> plans; status -> media_tv; iq <-> media_tv",
        data,
        ["somers_d", "gamma"],
        **{"covariates": "town", "nominal": "town", "by": "sex", "adjust": "model"},
        **{"weights": "w", "clusters": "school", "inference": "wald", "confidence": 0.9},
        order={"status": ["low", ["lower middle", "upper middle"], "high"]},
        where={"age": (17, 19), "town": [1, 2, 3]},
    ).edges()
    assert_frame_equal(pathcat.fit(**pathcat.read_study(study)).edges(), expected)
    assert list(edges("--study", study).conf_low) == pytest.approx(list(expected.conf_low))


def test_one_nominal_name_overrides_as_a_list_of_one_does():
    saved = {"nominal": "region", "order": {"sex": ["f", "m"], "x": [1, 2]}}
    expected = {"nominal": ["region", "sex"], "order": {"x": [1, 2]}}
    assert overridden(saved, {"nominal": "sex"}) == expected
    assert overridden(saved, {"nominal": ["sex"]}) == expected


def test_flags_override_a_study_column_by_column(study, edges):
    flags = [
        "--measure",
        "tau_b",
        "--adjust",
        "layers",
        "--where",
        "age>=18",
        "--model",
        "status -> iq",
    ]
    flags += ["--order", "iq={low,lower middle},upper middle,high"]
    arguments = pathcat.read_study(study) | {
        "measure": "tau_b",
        "adjust": "layers",
        "model": "status -> iq",
        "correlated": [],
    }
    arguments["where"]["age"] = (18, None)
    arguments["order"]["iq"] = [["low", "lower middle"], "upper middle", "high"]
    study.write_text(study.read_text().replace("correlated =", "# ").replace("labels =", "# "))
    expected = pathcat.fit(**arguments | {"labels": None}).edges().estimate
    assert list(edges("--study", study, *flags).estimate) == pytest.approx(list(expected))


def test_replicates_matching_and_imputations_have_keys(tmp_path):
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("x,y\n1,2\n")
    (path := tmp_path / "s.toml").write_bytes(
        'data = ["a.csv", "b.csv"]\r\nmatch = { columns = ["x"], radius = 0.5 }\r\n'
        '[replicates]\r\ncolumns = "r*"\r\nmethod = "fay"\r\nfay = 0.5'.encode("utf-16")
    )
    found = pathcat.read_study(path)
    assert found["data"] == [tmp_path / "a.csv", tmp_path / "b.csv"]
    assert (found["match"].radius, found["replicates"].fay) == (0.5, 0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '# wieghts\nmodel = """\nwieghts = 1\n"""\nwieghts = "w"\n# wieghts',
            "Line 5 .*'wieghts'. Did you mean 'weights'",
        ),
        ("version = 1\n\n[ordre]\nx = [1]", "Line 3 .*'ordre'"),
        ("[where]\nage = { form = 18 }", "Line 2 .*'form'. Did you mean 'from'"),
        ('impute = "20"', "Line 1 .*impute .* like 20"),
        ('[order]\nx = [1, 2]\nmodel = "x -> y"', r"Line 3 .*no part of \[order\]"),
        ('match = { columns = ["a"] }', "Line 1 .*radius = 0.5"),
        ("\nversion = 2\nnew = 1", "Line 2 .*reads up to 1. Upgrade"),
        ('version = 1\ndata = "C:\\Users\\a.sav"', "not valid TOML.*line 2"),
    ],
)
def test_a_fault_names_its_line(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(DataError, match=message):
        pathcat.read_study(tmp_path / "s.toml")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text(st.sampled_from("ae\"'\\\n\r\t\x1b\x00\x7f#=.é ")), st.text(max_size=8))
def test_any_text_stays_text(text, more):
    lines = [
        writing.comment(text + more),
        writing.entry([text, [more]], "order", text + more),
        writing.entry(text, "model"),
    ]
    assert tomllib.loads("\n".join(lines)) == {
        "order": {text + more: [text, [more]]},
        "model": text,
    }


@pytest.fixture
def untidy(tmp_path):
    rng, n = np.random.default_rng(1), 300
    trait = rng.normal(size=n)
    places = [np.digitize(sign * trait + rng.normal(size=n), [-1, 0, 1]) for sign in (1, 1, -1)]
    data = pd.DataFrame({f"trust{at}": np.take(STEPS, one) for at, one in enumerate(places, 1)})
    data["trust2"] = data.trust2.replace(STEPS[0], "Don't know")
    data[STATUS] = rng.choice(["Low", "Middle", "High", "Hihg "], n)
    data["pet"], data["age"] = (
        rng.choice(["cat", "dog", "eel"], n),
        rng.choice([*range(18, 60), 999], n),
    )
    data.to_csv(tmp_path / "untidy.csv", index=False)
    return tmp_path / "untidy.csv"


def test_the_written_study_runs_as_it_is_and_keeps_its_doubts(untidy, tmp_path, run, edges):
    (tmp_path / "work").mkdir()
    study = tmp_path / "work/study.toml"
    assert run("describe", untidy, "--study", study)[0] == 0
    text = study.read_text("utf-8")
    found = tomllib.loads(text)
    assert (found["version"], found["data"], found["names"]) == (1, "../untidy.csv", {"Q3": STATUS})
    assert found["order"]["trust2"] == STEPS  # Nobody chose its first step.
    assert found["missing"] == {"trust2": ["Don't know"]}
    assert edges("--study", study, "--model", "trust1 -> trust2").estimate[0] > 0.1
    complaint = run("fit", "--study", study, "--model", "pet -> trust1")[2]
    assert has_note(complaint, "unread_labels", name="'pet'")
    for line in (
        "nominal.pet = true",
        "missing.age = [999]",
        'scales.trust = ["trust1", "trust2", "-trust3"]',
    ):
        assert f"# {line}" in text
        text = text.replace(f"# {line}", line)
    study.write_text(text + 'model = "pet + age -> trust"\nadjust = "model"', "utf-8")
    assert edges("--study", study).measure.tolist() == ["epsilon_squared", "somers_d"]


def test_a_written_study_changes_no_score(tmp_path, run, edges):
    codes = np.random.default_rng(0).integers(4, size=(200, 3))
    data = pd.DataFrame({"a": codes[:, 0] + 1, "b": 2 ** codes[:, 1], "y": codes.sum(axis=1)})
    labels = {"a": dict(enumerate(STEPS, 1)), "b": dict(zip([1, 2, 4, 8], STEPS, strict=True))}
    pyreadstat.write_sav(data, str(path := tmp_path / "a.sav"), variable_value_labels=labels)
    run("describe", path, "--study", tmp_path / "s.toml")
    flags = ["--model", "a + b -> y", "--measure", "slope"]
    assert_frame_equal(edges("--study", tmp_path / "s.toml", *flags), edges(path, *flags))


def test_describes_flags_go_into_the_study(study, run, edges):
    path, data = study.with_name("new.toml"), study.parent / "data/plans.csv"
    flags = ["--split", "media=|", "--names", "ses=Q3", "--nominal", "town", "--missing", "age=20"]
    flags += ["--order", "ses=low,{lower middle,upper middle},high", "--decimal", ","]
    assert run("describe", data, "--study", path, *flags)[0] == 0
    model = ["--model", "ses -> media_tv -> town; age -> town", "--measure", "auto"]
    assert_frame_equal(edges("--study", path, *model), edges(data, *flags, *model))


def test_writing_destroys_nothing_and_a_model_is_asked_for(untidy, tmp_path, run):
    before = untidy.read_bytes()
    status, _, err = run("describe", untidy, "--study", untidy)
    assert (status, untidy.read_bytes()) == (1, before)
    assert "never written over" in err
    run("describe", untidy, "--study", tmp_path / "s.toml")
    assert run("fit", "--study", tmp_path / "s.toml")[0] == 2


def test_an_empty_study_file_is_not_taken_for_data(tmp_path):
    path = tmp_path / "study.toml"
    path.touch()
    with pytest.raises(DataError, match=r"it is empty\. Write the study in it"):
        pathcat.read_study(path)
