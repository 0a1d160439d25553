"""Writes imai.json, from the made-up data of counterfactual.csv. Run it from this folder."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels
import statsmodels.api as sm
from statsmodels.stats.mediation import Mediation

ROWS = {
    "pure_indirect": "ACME (control)",
    "total_indirect": "ACME (treated)",
    "pure_direct": "ADE (control)",
    "total_direct": "ADE (treated)",
    "total": "Total effect",
    "indirect": "ACME (average)",
    "direct": "ADE (average)",
}

if __name__ == "__main__":
    data = pd.read_csv("counterfactual.csv").eval("high = (m > 2) * 1")
    np.random.seed(0)  # noqa: NPY002  It draws from NumPy's global state.
    outcome, mediator = (
        sm.GLM.from_formula(formula, data, family=sm.families.Binomial())
        for formula in ("yes ~ x * high + C(c)", "high ~ x + C(c)")
    )
    table = Mediation(outcome, mediator, "x", "high").fit(n_rep=4000).summary()
    found = {name: table.loc[row].iloc[:3].round(6).tolist() for name, row in ROWS.items()}
    source = f"statsmodels {statsmodels.__version__}, Mediation with 4,000 draws"
    Path("imai.json").write_text(json.dumps({"source": source, "effects": found}) + "\n")
