"""One filter keeps the same people in every form of data, by every way of asking."""

import json
import pickle

import duckdb
import numpy as np
import pandas as pd
import polars
import pytest

import pathcat
from pathcat import DataError
from pathcat.cli import main
from pathcat.data.tallying import streaming

pytestmark = pytest.mark.filterwarnings("error::pathcat.PathcatWarning")

BANDS = ["Under 25", "25-34", "35-44", "45-64", "65+"]


@pytest.fixture(scope="module")
def survey():
    """Some people, a filter of each kind, and who meets them all or may do so."""
    rng = np.random.default_rng(0)
    n = 600
    data = pd.DataFrame({"x": rng.integers(3, size=n), "y": rng.integers(3, size=n)})
    trait = rng.normal(size=n)
    for item in ("t1", "t2", "t3"):
        data[item] = np.digitize(trait + 0.6 * rng.normal(size=n), [-1, -0.3, 0.3, 1]) + 1.0
    data["band"] = rng.choice(BANDS, n)
    data["income"] = rng.choice(["low", "medium", "high"], n)
    hours = pd.to_timedelta(rng.integers(24 * 6, size=n), "h")
    data["ended"] = pd.Timestamp("2020-03-27", tz="Asia/Tokyo") + hours
    filters = ["t1", "t2", "band", "income", "ended"]
    data[filters] = data[filters].mask(rng.random((n, len(filters))) < 0.1)

    items = data[["t1", "t2", "t3"]]
    trust = items.mean(axis=1).where(items.count(axis=1) >= 2)
    columns = [data.band, data.income, data.ended, trust]
    meets = [data.band.isin(BANDS[1:]), data.income.isin(["medium", "high"])]
    meets += [data.ended.dt.month == 3, trust >= 7 / 3 - 1e-9]
    n_inside = np.all(meets, axis=0).sum()
    n_possible = (np.array(meets) | pd.isna(np.array(columns, dtype=object))).all(axis=0).sum()
    return data, n_inside, n_possible - n_inside


WHERE = {
    "band": (25, None),
    "income": ("medium", None),
    "ended": (None, "2020-03-31"),
    "trust": (7 / 3, None),
}
SCALES = {"trust": ["t1", "t2", "t3"]}


@pytest.mark.parametrize(
    "form", ["frame", "polars", "duckdb", "csv", "parquet", "streamed csv", "streamed parquet"]
)
def test_every_form_of_data_keeps_the_same_people(survey, form, tmp_path, monkeypatch):
    data, n_inside, n_unknown = survey
    if "streamed" in form:
        monkeypatch.setattr(streaming, "STREAMED_BYTES", 0)
        monkeypatch.setattr(streaming, "STREAMED_ROWS", 0)
    if "csv" in form:
        data.to_csv(data := tmp_path / "a.csv", index=False)
    elif "parquet" in form:
        data.to_parquet(data := tmp_path / "a.parquet")
    elif form == "polars":
        data = polars.from_pandas(data).lazy()
    elif form == "duckdb":
        database = duckdb.connect()
        database.execute("SET TimeZone = 'Asia/Tokyo'")
        data = database.from_df(data)
    found = pathcat.association(data, "x", "y", where=WHERE, scales=SCALES)
    assert (found.n, found.n_unknown, found.n_outside) == (n_inside, n_unknown, 600 - n_inside)
    assert f"{n_unknown} of them for a missing value" in str(found)


def test_the_command_and_a_study_file_keep_them_too(survey, tmp_path, capsys):
    data, n_inside, n_unknown = survey
    data.assign(ended=data.ended.dt.tz_localize(None)).to_excel(tmp_path / "a.xlsx", index=False)
    study = tmp_path / "study.toml"
    study.write_text(
        'data = "a.xlsx"\nmodel = "x -> y"\nscales.trust = ["t*"]\n'
        "where.ended = { to = 2020-03-31 }\nwhere.band = { from = 25 }\n"
    )
    with pytest.raises(SystemExit):
        main(["fit", "--study", str(study), "--where", "income>=medium", "--where", "trust=2.3.."])
    printed = " ".join(capsys.readouterr().out.split())
    assert f"n = {n_inside};" in printed
    assert f"{n_unknown} had no value of ended or band or income or trust" in printed


def test_those_with_no_value_are_reported_and_stored(survey, tmp_path):
    data, _, n_unknown = survey
    fit = pathcat.fit("x -> y", data, where=WHERE, scales=SCALES)
    assert str(pickle.loads(pickle.dumps(fit))) == str(fit)
    assert f"Of those, {n_unknown} had no value of" in fit.save(tmp_path / "a.html").read_text(
        "utf-8"
    )
    exported = json.loads(fit.save(tmp_path / "a.json").read_text("utf-8"))
    assert exported["settings"]["n_unknown"] == n_unknown


def test_a_scale_that_is_cut_keeps_the_reliability_of_those_it_is_cut_from(survey):
    data = survey[0]
    whole = pathcat.fit("trust -> y", data, scales=SCALES)
    for model in ("trust -> y", "x -> y"):
        cut = pathcat.fit(model, data, scales=SCALES, where={"trust": (2.5, 3.5)})
        assert cut.reliability().alpha[0] == pytest.approx(whole.reliability().alpha[0])


def test_a_latent_variable_is_refused_by_name(survey):
    for model in ("trust -> y", "x -> y"):
        with pytest.raises(DataError, match="latent variable 'trust'"):
            pathcat.fit(model, survey[0], latent=SCALES, where={"trust": (0, None)})
