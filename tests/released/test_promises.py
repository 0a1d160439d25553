"""Programs written for a release keep working, and what they stored still opens."""

import json
import pickle

import numpy as np
import pytest
from pytest import approx

import pathcat
from tests.helpers import quietly
from tests.note_kinds import has_note
from tests.released import record, unread

CHANGED_DEFAULTS = {"direction='LR'": "direction='auto'"}
# A seven-point control now has an effect for each level.
BETTER_FITTING = {"0.2.0": {"modelled", "imputed and modelled"}}
# Their first omitted pair, age and race, was tested with each age as a category, and so was missed.
WITH_AGE_AND_RACE = {"modelled", "imputed and modelled"}


def recorded(name):
    return json.loads((record.FOLDER / f"{name}.json").read_text())


def stored_by(version):
    return pickle.loads((record.FOLDER / f"{version}.pickle").read_bytes())


def without_mixed_signs(values, today, notes):
    """Blank the sums of signed and unsigned edges, which changed with a variable's coding."""
    is_mixed = np.array([has_note(text, "mixed_signs") for text in notes], bool)
    return np.where(is_mixed & np.isnan(today), np.nan, values).tolist()


def still_promised(numbers, result):
    """What `record.numbers` should give today, if it gave these."""
    if not isinstance(result, pathcat.PathFit):
        return numbers
    return without_mixed_signs(numbers, record.numbers(result), result.effects().note.repeat(2))


@pytest.fixture(params=record.RELEASES)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def made():
    with quietly():
        return record.results() | {"study": record.fit_of_study(record.FOLDER / "0.3.0.study.toml")}


def test_no_function_argument_column_or_flag_is_gone_or_moved(made, version):
    today = record.surface(made)
    for name, parts in recorded(version)["surface"].items():
        parts = [CHANGED_DEFAULTS.get(part, part) for part in parts]
        if name.startswith("flags"):
            assert set(parts) <= set(today[name]), name
        elif parts[-1:] == ["**options"]:  # A new keyword stands before that.
            assert [*today[name][: len(parts) - 1], today[name][-1]] == parts, name
        else:
            assert today[name][: len(parts)] == parts, name


def test_the_defaults_give_the_same_estimates(made, version):
    for name, numbers in recorded(version)["numbers"].items():
        numbers = still_promised(numbers, made[name])
        if name in BETTER_FITTING.get(version, ()):
            (then, errors), now = np.reshape(numbers, (-1, 2)).T, record.numbers(made[name])[::2]
            is_withheld = np.isnan(now) & np.isnan(then)
            assert (is_withheld | (abs(now - then) <= 0.6 * errors)).all(), name
        else:
            assert record.numbers(made[name]) == approx(numbers, rel=1e-9, nan_ok=True), name


def test_every_kind_of_pickle_opens_whole(made, version):
    stored, numbers = stored_by(version), recorded(version)["numbers"]
    for name, result in stored.items():
        expected = still_promised(numbers[name], result)
        assert record.numbers(result) == approx(expected, rel=1e-9, nan_ok=True)
        assert type(result) is type(made[name])
    assert dict(stored["association"].levels) == dict(made["association"].levels)
    assert stored["association"].pairs == made["association"].pairs


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in ("0.2.0", "0.3.0") for name in recorded(f"{release}.tables")],
)
def test_a_stored_fit_gives_every_number_that_it_gave(release, name):
    fit = stored_by(release)[name]
    today = record.tables(fit)
    for column, values in recorded(f"{release}.tables")[name].items():
        table = column.split()[0]
        if table in ("effects", "decompose"):
            values = without_mixed_signs(values, today[column], fit.table(table).note)
        if name in WITH_AGE_AND_RACE and column in ("omitted p_value", "omitted p_adjusted"):
            assert today[column][0] < 0.001
            # Holm's adjustment now leaves the second, the larger of two, as it is.
            values = [today[column][0], recorded(f"{release}.tables")[name]["omitted p_value"][1]]
        assert today[column] == approx(values, rel=1e-6, abs=1e-10, nan_ok=True), column


def test_the_json_export_keeps_its_format(tmp_path, version):
    then = recorded(f"{version}.export")
    fit = pathcat.fit("iq -> plans", pathcat.datasets.college_plans())
    now = json.loads(fit.save(tmp_path / "x.json").read_text())
    assert (now["format_version"], now["levels"]) == (1, then["levels"])
    for key, value in then["settings"].items():
        assert now["settings"][key] == value or key == "pathcat_version"
    for name, rows in ((name, rows) for name, rows in then.items() if isinstance(rows, list)):
        assert [list(row)[: len(old)] for row, old in zip(now[name], rows, strict=True)] == list(
            map(list, rows)
        )


def test_a_stored_fit_leaves_unread_the_labels_that_were_learned_since():
    for fit, estimate in pickle.loads(unread.FIXTURE.read_bytes()):
        for opened in (fit, pickle.loads(pickle.dumps(fit))):
            assert opened.edges().estimate[0] == pytest.approx(estimate, rel=1e-9)
