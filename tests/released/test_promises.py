"""Programs written for a release keep working, and what they stored still opens."""

import json
import pickle

import pytest
from pytest import approx

import pathcat
from tests.helpers import quietly
from tests.released import record

RELEASE = json.loads((record.FOLDER / "0.1.0.json").read_text())
CHANGED_DEFAULTS = {"direction='LR'": "direction='auto'"}


@pytest.fixture(scope="module")
def made():
    with quietly():
        return record.results()


def test_no_function_argument_column_or_flag_is_gone_or_moved(made):
    today = record.surface(made)
    for name, parts in RELEASE["surface"].items():
        parts = [CHANGED_DEFAULTS.get(part, part) for part in parts]
        if name.startswith("flags"):
            assert set(parts) <= set(today[name]), name
        else:
            assert today[name][: len(parts)] == parts, name


def test_the_defaults_give_the_same_estimates(made):
    for name, numbers in RELEASE["numbers"].items():
        assert record.numbers(made[name]) == approx(numbers, rel=1e-9, nan_ok=True), name


def test_every_kind_of_pickle_opens_whole(made):
    stored = pickle.loads((record.FOLDER / "0.1.0.pickle").read_bytes())
    for name, result in stored.items():
        assert record.numbers(result) == approx(RELEASE["numbers"][name], rel=1e-9, nan_ok=True)
        assert str(result)[:40] == str(made[name])[:40]
    assert dict(stored["association"].levels) == dict(made["association"].levels)
    assert stored["association"].pairs == made["association"].pairs


def test_the_json_export_keeps_its_format(tmp_path):
    then = json.loads((record.FOLDER / "0.1.0.export.json").read_text())
    fit = pathcat.fit("iq -> plans", pathcat.datasets.college_plans())
    now = json.loads(fit.save(tmp_path / "x.json").read_text())
    assert (now["format_version"], now["levels"]) == (1, then["levels"])
    for key, value in then["settings"].items():
        assert now["settings"][key] == value or key == "pathcat_version"
    for name, rows in ((name, rows) for name, rows in then.items() if isinstance(rows, list)):
        assert [list(row)[: len(old)] for row, old in zip(now[name], rows, strict=True)] == list(
            map(list, rows)
        )
