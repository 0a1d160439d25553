"""Whatever a release stored can be printed, as today's result of the same call is."""

import pickle

import pytest

from tests.helpers import quietly
from tests.released import record


@pytest.fixture(scope="module")
def made():
    with quietly():
        return record.results() | {"study": record.fit_of_study(record.FOLDER / "0.3.0.study.toml")}


@pytest.mark.parametrize("release", record.RELEASES)
def test_every_kind_of_pickle_prints(made, release):
    stored = pickle.loads((record.FOLDER / f"{release}.pickle").read_bytes())
    for name, result in stored.items():
        assert str(result)[:40] == str(made[name])[:40]
