"""R's files, as R 4.2 wrote them with r_files/write.R."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import pathcat
from pathcat import DataError, LimitError
from pathcat.data.files import r_objects
from tests.note_kinds import warns_of

FOLDER = Path(__file__).with_name("r_files")


def values(column):
    return [None if pd.isna(value) else value for value in column]


@pytest.mark.parametrize(("name", "sheet"), [("wave.rds", None), ("workspace.RData", "wave")])
def test_every_kind_of_column_keeps_its_meaning(name, sheet):
    frame = pathcat.read(FOLDER / name, sheet=sheet)
    assert frame["size"].cat.ordered
    assert list(frame["size"].cat.categories) == ["twig", "bough", "log"]
    assert values(frame.town) == ["Köln", "Łódź", "Köln", None, "Gent", "Gent"]
    assert values(frame.health) == ["Poor", "Fair", "Good", None, None, None]
    assert values(frame.voted) == [True, False, None, True, True, False]
    assert values(frame.said) == ["é", None, None, "b", "b", "b"]
    assert values(frame.day)[2::3] == [pd.Timestamp("2024-02-29"), None]
    assert frame["at"][0] == pd.Timestamp("2024-03-01 23:30", tz="Europe/Berlin")
    assert frame.z.std() == pytest.approx(1)
    assert frame.attrs["labels"] == {"age": "Age in years", "health": "Health"}


def test_a_declared_missing_value_can_be_kept():
    kept = pathcat.read(FOLDER / "wave.rds", keep_missing=True).health
    assert values(kept) == ["Poor", "Fair", "Good", "Refused", None, "98"]
    order = {"health": ["Poor", "Refused", "Fair", "Good"]}
    assert pathcat.fit("health -> id", FOLDER / "wave.rds", order=order).n == 4


def test_a_factor_of_numbers_is_not_ranked_in_silence():
    with warns_of("unordered_factor", name="'zone'"):
        pathcat.fit("zone -> id", FOLDER / "wave.rds", "auto")


def test_several_frames_ask_which_and_no_code_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(DataError, match="frames 'wave', 'pilot'. Choose one .* sheet='wave'"):
        pathcat.read(FOLDER / "workspace.RData")
    with warns_of("nested_columns", columns="'notes'"):
        assert list(pathcat.read(FOLDER / "workspace.RData", sheet=1)) == ["id", "size"]
    with pytest.raises(DataError, match="'notes' holds lists"):
        pathcat.read(FOLDER / "workspace.RData", ["notes"], sheet="pilot")
    assert not list(tmp_path.iterdir())


def test_what_is_no_frame_or_too_large_is_refused(tmp_path, monkeypatch):
    with pytest.raises(DataError, match="holds no data frame"):
        pathcat.read(FOLDER / "vector.rds")
    with pytest.raises(LimitError, match="2,000,000,000 numbers"):
        pathcat.read(FOLDER / "sequence.rds")
    monkeypatch.setattr(r_objects, "MOST_R_BYTES", 10_000)
    (tmp_path / "large.rds").write_bytes(gzip.compress(bytes(20_000)))
    with pytest.raises(LimitError, match="unpacks to over"):
        pathcat.read(tmp_path / "large.rds")


def test_a_file_cut_short_anywhere_is_called_damaged(tmp_path):
    whole = gzip.decompress((FOLDER / "workspace.RData").read_bytes())
    for size in range(3, len(whole) - 8, 197):
        (tmp_path / "cut.RData").write_bytes(whole[:size])
        with pytest.raises(DataError, match="damaged"):
            pathcat.read(tmp_path / "cut.RData", sheet="wave")


@pytest.mark.parametrize(("name", "program"), [("a.omv", "jamovi"), ("a.jasp", "JASP")])
def test_a_programs_project_says_how_to_export(tmp_path, name, program):
    (tmp_path / name).write_bytes(b"PK")
    with pytest.raises(DataError, match=f"In {program}, choose Export"):
        pathcat.read(tmp_path / name)
