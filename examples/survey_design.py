"""Age and high cholesterol in NHANES, with and without its sampling design."""

import pathcat

data = pathcat.datasets.nhanes_cholesterol()
designs = {
    "ignored": {},
    "weights only": {"weights": "WTMEC2YR"},
    "in full": {"weights": "WTMEC2YR", "strata": "SDMVSTRA", "clusters": "SDMVPSU"},
}
for name, design in designs.items():
    found = pathcat.association(data, "agecat", "HI_CHOL", "RIAGENDR", **design)
    print(f"Design {name}: d = {found.estimate:.4f}, SE {found.std_error:.4f}")

model = "RIAGENDR -> agecat -> HI_CHOL; RIAGENDR -> HI_CHOL"
print()
print(pathcat.fit(model, data, covariates="race", **designs["in full"]))
