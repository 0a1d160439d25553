"""What chance adds to a modelled tau."""

import numpy as np
import pandas as pd
import pytest

import pathcat

pytestmark = pytest.mark.filterwarnings("ignore::pathcat.PathcatWarning")


@pytest.mark.parametrize("shares", [[0.25] * 4, [0.6, 0.3, 0.06, 0.04]])
def test_tau_is_debiased_by_its_null_mean_however_uneven_the_target(shares):
    """With no association, tau has the mean (rows - 1) / (n - 1) whatever the margins."""
    rng = np.random.default_rng(1)
    n = 4000
    data = pd.DataFrame(
        {"x": rng.integers(6, size=n), "y": rng.choice(4, n, p=shares), "z": rng.normal(size=n)}
    )
    found = pathcat.association(data, "x", "y", "z", "gk_tau", nominal=["x", "y"], adjust="model")
    assert found.estimate - found.debiased == pytest.approx(5 / (n - 1), rel=0.05)
