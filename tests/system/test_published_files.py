"""Planted values that could identify someone, searched for in every file that may be published."""

import pickle
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathcat
from pathcat import DataError
from pathcat.app import column_edits, downloads
from pathcat.app.choices import Choices
from pathcat.app.columns import survey_of
from pathcat.app.desk import Desk, Source
from pathcat.study_files.parsing import parse_study
from tests.note_kinds import has_caution, has_note
from tests.study_files.planted import (
    STEPS,
    drafted,
    exported,
    found_in,
    ordinary,
    outputs,
    personal,
    quietly,
    word,
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zq_home")
    for n in (20, 240):
        pd.concat([ordinary(n), personal(n)], axis=1).to_csv(folder / f"{n}.csv", index=False)
    return folder


@pytest.mark.parametrize("n", [20, 240])
def test_a_draft_lists_nobody_and_settles_the_rest(files, n):
    study = drafted(files / f"{n}.csv", "--split", "v_ticks")
    text = study.read_text("utf-8")
    assert found_in(text) == []
    orders = tomllib.loads(text)["order"]
    assert (orders["trust"], orders["sex"]) == (STEPS, ["female", "male"])
    assert orders["band"] == ["18-29", "30-44", "45-64", "65+"]
    assert '# order.pet = ["cat", "dog", "eel"]' in text
    assert "18 < 19 < ... <" in text
    for name, lost in (("v_among_numbers", 1), ("v_declined", 2)):
        fit = quietly(f"{name} -> y", **pathcat.read_study(study))
        assert (fit.n_dropped, fit.edges().measure[0]) == (lost, "somers_d")
    for name in ("v_with_a_number", "v_in_a_rating"):  # These words may be answers.
        with pytest.raises(DataError, match="Zqbob"):
            quietly(f"{name} -> y", **pathcat.read_study(study))


@pytest.mark.parametrize("name", list(personal(20)))
def test_a_covariate_is_not_listed(files, name):
    options = {"covariates": name}
    if name.endswith("_typed"):  # Hardly anyone has a value there.
        options = {"auxiliary": name, "impute": 2}
    fit = quietly("x -> y", files / "20.csv", **options)
    for content in outputs(fit, files, []):
        assert found_in(content) == []
    assert found_in(exported(fit, "layers", source="x", target="y").to_csv()) == []


def test_no_report_lists_the_design_the_filter_or_the_folder(files):
    kept = [f"zq{row}@example.org" for row in range(2, 240)]
    fit = quietly(
        "x -> y",
        files / "240.csv",
        covariates=["v_panel", "pet"],
        clusters="v_people",
        strata="v_shared_ip",
        weights="v_north",
        where={"v_mail": kept, "sex": ["male", "female"]},
        missing={"v_mail": ["zq9@example.org"]},
    )
    assert has_caution(fit, "merged_in_file")
    assert "sex is male or female" in " ".join(fit.summary().split())
    assert {"cat", "(withheld 40)"} <= set(exported(fit, "describe").level)
    assert fit.levels["v_panel"][0] == "Zqb"
    for content in outputs(fit, files, ["json", "xlsx", "docx", "html", "tex"]):
        assert found_in(content) == []
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()


def test_pythons_tables_keep_the_levels_that_exports_withhold(files):
    fit = quietly("x -> y", files / "240.csv", covariates="v_numeric_area")
    assert fit.layers("x", "y").v_numeric_area.tolist() == [94102, 94103, 94104]
    assert fit.describe().level.tolist()[-1] == 94104
    assert fit.sensitivity("x", "y").merged.tolist()[-1] == (94103, 94104)
    merges = exported(fit, "sensitivity", source="x", target="y").merged.tolist()
    assert (merges[0], merges[-1]) == ((1, 2), ("(withheld 2)", "(withheld 3)"))


def test_ordinary_covariates_and_the_models_own_variables_are_listed():
    data = ordinary(600).assign(
        gender=["diverse"] * 2 + ["woman", "man"] * 299,
        state=[word(row % 25) for row in range(600)],
        year=1960 + np.arange(600) // 13,
    )
    data.loc[0, "pet"] = "ferret"
    fit = quietly("pet -> y", data, "gk_tau", covariates=["gender", "state", "year", "age", "band"])
    assert "withheld" not in exported(fit, "describe").to_csv()
    assert not re.search("withheld|not listed", fit.summary())


def test_the_apps_files_list_nobody_and_give_the_same_fit(files, tmp_path):
    path = files / "240.csv"
    survey = survey_of(path, path.name, {}, True)
    desk = Desk(tmp_path)
    desk.source = Source(path)
    saved = {"model": "x -> y", "covariates": ["v_among_numbers"]}
    desk.choices = Choices.of(survey, saved, is_new=True)
    column_edits.reverse(desk.choices, "v_panel")

    def download(name):
        desk.view.wanted = name
        return downloads.made(desk).value

    text = download("study.toml")
    assert found_in(text) == found_in(download("analysis.py")) == []
    assert has_note(text.decode().replace("\n#", ""), "settings_withheld")
    (files / "app.toml").write_bytes(text)
    expected = pathcat.fit(
        "x -> y", path, covariates="v_among_numbers", missing={"v_among_numbers": "ask Zqbob"}
    )
    assert_frame_equal(quietly(**pathcat.read_study(files / "app.toml")).edges(), expected.edges())
    reopened = Choices.of(survey, parse_study(text, "app.toml"), is_new=False)
    assert reopened.study["missing"]["v_among_numbers"] == ["ask Zqbob"]

    desk.choices.study["where"]["v_panel"] = [word(1), word(2)]
    for name in ("study.toml", "analysis.py"):
        with pytest.raises(DataError, match="values of 'v_panel' that could identify"):
            download(name)
