import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

import pathcat

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=30, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# The bundled personality items do not fit their factors, and many tests use them for something
# else. `pytest.warns` still sees these warnings, and a fit still lists them among its cautions.
ITEM_WARNINGS = ("The answers to .* are related in ways", "The loadings of .* differ among")


def pytest_collection_modifyitems(items):
    for item in items:
        for text in ITEM_WARNINGS:
            item.add_marker(pytest.mark.filterwarnings(f"ignore:{text}:pathcat.PathcatWarning"))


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
