import dask.dataframe
import duckdb
import narwhals
import pandas as pd
import polars
import pyarrow
import pytest
from pandas.testing import assert_frame_equal

import pathcat
from tests.data.engine_cases import check_engine
from tests.helpers import MODEL

ENGINES = {
    "polars": polars.from_pandas,
    "polars lazy": lambda data: polars.from_pandas(data).lazy(),
    "arrow": lambda data: pyarrow.concat_tables(map(pyarrow.table, (data[:100], data[100:]))),
    "duckdb": duckdb.from_df,
    "dask": lambda data: dask.dataframe.from_pandas(data, npartitions=3),
}


@pytest.mark.parametrize("engine", ENGINES)
def test_results_equal_those_of_pandas(engine):
    check_engine(ENGINES[engine])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_declared_order_survives(college, engine):
    college["ses"] = college.ses.cat.rename_categories(list("zyxw"))
    data = ENGINES[engine](college)
    if engine.startswith("polars"):
        data = data.with_columns(
            polars.col("ses").cast(polars.String).cast(polars.Enum(list("zyxw")))
        )
    assert_frame_equal(pathcat.fit(MODEL, data).edges(), pathcat.fit(MODEL, college).edges())


@pytest.mark.parametrize("engine", ENGINES)
def test_only_cells_come_back(college, engine, monkeypatch):
    lengths, to_pandas = [], narwhals.DataFrame.to_pandas
    monkeypatch.setattr(
        narwhals.DataFrame, "to_pandas", lambda f: lengths.append(len(f)) or to_pandas(f)
    )
    pathcat.fit(MODEL, ENGINES[engine](college))
    assert lengths == [64]


@pytest.mark.parametrize("engine", ENGINES)
def test_names_that_look_like_patterns(college, engine):
    data = college.rename(columns={"ses": "*", "iq": "^i.*$"}).assign(flag=True)
    found = pathcat.association(ENGINES[engine](data), "*", "^i.*$", counts="flag")
    assert found.estimate == pathcat.association(college, "ses", "iq").estimate


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("impute", [None, 2])
@pytest.mark.parametrize("levels", [list("qwertyu"), [2.5, 10.5, 0.5, 7.5, -1.5, 3.5, 1.5]])
def test_an_error_lists_levels_in_one_order(engine, impute, levels):
    data = pd.DataFrame({"x": levels * 30, "y": [0, 1, 2] * 70})
    with pytest.raises(pathcat.OrderError) as error:
        pathcat.fit("x -> y", ENGINES[engine](data), order={"x": levels[:2]}, impute=impute)
    assert f"missing={ {'x': sorted(levels[2:])} }" in str(error.value)


def test_dask_with_unknown_categories_and_numbered_columns(college, tmp_path):
    college.to_parquet(tmp_path / "x.parquet")
    data = dask.dataframe.read_parquet(tmp_path / "x.parquet").rename(columns={"iq": 3})
    assert (
        pathcat.association(data, "ses", 3).estimate
        == pathcat.association(college, "ses", "iq").estimate
    )
