"""What every engine must reproduce, shared with the Spark test."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import pathcat
from tests.note_kinds import has_note

MODEL = "`age.band` + 3 -> count; 3 -> `age.band`"
OPTIONS = [
    {},
    {"counts": "n", "by": "race", "missing": {"race": [4]}},
    {"weights": "WTMEC2YR", "strata": "SDMVSTRA"},
    {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "clusters": "SDMVPSU", "counts": "n"},
]


def survey():
    data = pathcat.datasets.nhanes_cholesterol()
    data = data.rename(columns={"agecat": "age.band", "RIAGENDR": "3", "HI_CHOL": "count"})
    data.loc[::50, "age.band"] = None
    return data.assign(n=np.arange(len(data)) % 3, bad=np.where(data.index == 7, np.nan, 1.0))


def check_engine(convert):
    data = survey()
    theirs = convert(data)
    for options in OPTIONS:
        found, expected = (
            pathcat.fit(MODEL, d, ["tau_a", "gk_tau"], **options) for d in (theirs, data)
        )
        assert (found.n, found.n_dropped) == (expected.n, expected.n_dropped)
        assert_frame_equal(found.effects(), expected.effects(), rtol=1e-8)
    with pytest.raises(pathcat.DataError, match="'bad'.* missing value in 1 of the rows"):
        pathcat.fit(MODEL, theirs, weights="bad")
    with pytest.raises(pathcat.DataError, match="Did you mean 'race'"):
        pathcat.fit("rase -> count", theirs)
    fractional = pathcat.association(theirs, "3", "count", counts="WTMEC2YR")
    assert has_note(fractional.note, "no_sample_size")
    slopes = [pathcat.regression(d, "age.band", "count").slopes for d in (theirs, data)]
    assert slopes[0] == pytest.approx(slopes[1])
