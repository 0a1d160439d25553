"""Spark in local mode, which needs Java."""

from pyspark.sql import SparkSession

from tests.data.engine_cases import check_engine


def test_results_equal_those_of_pandas(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
    builder = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
    with builder.config("spark.sql.shuffle.partitions", "2").getOrCreate() as spark:

        def convert(data):
            data.to_parquet(tmp_path / "survey.parquet")
            return spark.read.parquet(str(tmp_path / "survey.parquet"))

        check_engine(convert)
