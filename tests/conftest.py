import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

import pathcat

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def college():
    return pathcat.datasets.college_plans()


@pytest.fixture(scope="session")
def complete():
    data = pathcat.datasets.college_plans()
    return pathcat.fit(pathcat.datasets.COLLEGE_MODEL, data, ["somers_d", "gamma"])
