"""Frames that R's survey packages made, against what R holds. See r_files/write_packages.R."""

import gzip
import json
import tomllib
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import pathcat
from pathcat import DataError, OrderError
from pathcat.cli import main
from pathcat.data.files import r_frames, r_objects
from tests.note_kinds import warns_of

FOLDER = Path(__file__).with_name("r_files") / "packages"
HELD = json.loads((FOLDER / "held.json").read_text("utf-8"))["frames"]
SLOPES = json.loads((FOLDER / "slopes.json").read_text("utf-8"))
TRIAL = FOLDER / "trial.rds"
FILES = ["list_2.rds", "list_3.rds", "workspace_2.RData", "workspace_3.RData", "text_3.rds"]


def values(column):
    return [None if pd.isna(value) else value for value in column]


def read(sheet, **options):
    return pathcat.read(FOLDER / "list_3.rds", sheet=sheet, **options)


def is_same(found, held):
    if found is None or held is None:
        return found is held
    if isinstance(found, pd.Timestamp):
        return found == pd.Timestamp(held)
    if isinstance(found, str):
        return found == held
    if isinstance(found, int) and isinstance(held, str):
        return found == int(held)
    return found == pytest.approx(float(held), rel=1e-14)


@pytest.mark.parametrize("name", FILES)
def test_every_column_is_what_r_holds(name, monkeypatch):
    parse = cache(lambda: r_objects.parse_r_file(r_objects.DataFile.at(FOLDER / name)))
    monkeypatch.setattr(r_frames, "parse_r_file", lambda file: parse())  # Once for all its frames.
    for sheet, held in HELD.items():
        plain = [column for column in held if held[column]["values"]]
        if (name, sheet) == ("text_3.rds", "table"):
            plain.remove("small")  # As text, R itself writes a negative integer64 as NaN.
        frame = pathcat.read(FOLDER / name, plain, sheet=sheet)
        for column in plain:
            pairs = zip(values(frame[column]), held[column]["values"], strict=True)
            assert [pair for pair in pairs if not is_same(*pair)] == [], (sheet, column)
            assert frame.attrs.get("labels", {}).get(column, "") == held[column]["label"]


def test_short_forms_are_in_the_file_and_text_is_spelt_as_in_r():
    content = gzip.decompress((FOLDER / "short.rds").read_bytes())
    wrappers = [b"wrap_real", b"wrap_integer", b"wrap_string", b"wrap_logical"]
    for form in [b"compact_intseq", b"compact_realseq", b"deferred_string", *wrappers]:
        assert form in content
    columns = dict(r_objects.parse_r_file(r_objects.DataFile.at(FOLDER / "short.rds")).members())
    for name in ("text_of_range", "text_of_integers", "text_of_doubles"):
        assert columns[name].values().tolist() == HELD["short"][name]["values"]


def test_lists_and_matrices_are_left_out_by_name():
    with warns_of("nested_columns", columns="'matrix', 'list', 'frame', 'parts'"):
        assert list(read("nested")) == ["id", "z", "array"]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("short", "4 rows, but 'y' has 3 values"),
        ("long", "4 rows, but 'y' has 5 values"),
        ("all_short", "4 rows, but 'x' has 3 values"),
        ("factor", "'y' has a value that is no level"),
    ],
)
def test_a_corrupt_frame_is_refused_and_never_padded(sheet, message):
    with pytest.raises(DataError, match=message):
        pathcat.read(FOLDER / "corrupt.rds", sheet=sheet)


@pytest.mark.parametrize(
    ("sheet", "source", "keep_missing"),
    [
        ("haven_spss", "source.sav", False),
        ("haven_spss", "source.sav", True),
        ("foreign_codes", "source.sav", False),
        ("haven_stata", "source.dta", False),
        ("haven_stata", "source.dta", True),
        ("foreign_stata", "source.dta", False),
    ],
)
def test_a_frame_reads_as_the_file_that_it_came_from(sheet, source, keep_missing):
    frame = read(sheet, keep_missing=keep_missing)
    original = pathcat.read(FOLDER / source, keep_missing=keep_missing)
    assert frame.attrs["codes"] == original.attrs["codes"]
    for name in frame.columns.drop("day", errors="ignore"):
        assert values(frame[name]) == values(original[name])


def test_a_factor_that_keeps_its_labels_is_ordered_by_their_codes():
    frame = read("sjlabelled")
    for name in ("numbers", "codes", "both"):
        assert frame[name].cat.ordered
        assert frame.attrs["codes"][name] == {"Poor": 1, "Fair": 2, "Good": 3}
    assert frame.attrs["factor_levels"]["relevelled"] == ["Good", "Fair", "Poor"]
    assert frame.attrs["factor_levels"]["merged"] == ["Not good", "Good"]


@pytest.mark.parametrize("name", ["rank", "arm"])
def test_slopes_are_those_of_lm(name):
    for data in (TRIAL, pathcat.read(TRIAL)):
        fit = pathcat.fit(f"{name} -> y", data, "slope")
        assert (fit.n, fit.edges().estimate[0]) == (200, pytest.approx(SLOPES[name]))


def test_a_factors_order_counts_only_where_someone_chose_it_and_words_say_nothing():
    with warns_of("alphabetical_order", name="'sorted'"):
        assert pathcat.fit("sorted -> y", TRIAL).levels["sorted"] == ["drug", "placebo"]
    assert pathcat.fit("said -> y", TRIAL).levels["said"] == ["no", "yes"]
    pair = pathcat.fit("care -> y", TRIAL, "slope", missing={"care": "home"})
    assert pair.edges().estimate[0] == pytest.approx(SLOPES["ward_to_clinic"])


def test_a_longer_factors_order_is_offered(tmp_path):
    order = ["ward", "clinic", "home"]
    with pytest.raises(OrderError) as refusal:
        pathcat.fit("care -> y", TRIAL)
    assert f"order={ {'care': order} }" in str(refusal.value)
    with warns_of("unread_labels") as caught:
        pathcat.fit("care -> arm", TRIAL, "auto")
    assert str(order) in str(caught[0].message)

    study = tmp_path / "study.toml"
    with pytest.raises(SystemExit):
        main(["describe", str(TRIAL), "--study", str(study)])
    study.write_text(study.read_text("utf-8").replace("# order.care", "order.care"), "utf-8")
    assert tomllib.loads(study.read_text("utf-8"))["order"]["arm"] == ["placebo", "drug"]
    fit = pathcat.fit("care -> y", **pathcat.read_study(study) | {"measure": "slope"})
    assert fit.edges().estimate[0] == pytest.approx(SLOPES["care"])
