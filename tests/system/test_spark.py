"""Spark in local mode, which needs Java."""

import pytest
from pandas.testing import assert_frame_equal
from pyspark.sql import SparkSession

import pathcat
from tests.data.engine_cases import check_engine
from tests.documents import ROOT, blocks


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where Spark is started, and so where it looks for files."""
    path = tmp_path_factory.mktemp("spark")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.chdir(path)
        builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
        with builder.config("spark.sql.shuffle.partitions", "2").getOrCreate():
            yield path


def test_results_equal_those_of_pandas(folder):
    def convert(data):
        data.to_parquet(folder / "survey.parquet")
        return SparkSession.active().read.parquet("survey.parquet")

    check_engine(convert)


def test_the_cluster_example_of_the_docs(folder, college):
    college.to_parquet(folder / "census.parquet")
    names = {}
    exec(dict(blocks(ROOT / "docs" / "performance.md"))['python title="spark"'], names)
    expected = pathcat.fit("ses -> iq -> plans", college.astype(str), by="sex")
    assert_frame_equal(names["fit"].edges(), expected.edges())
