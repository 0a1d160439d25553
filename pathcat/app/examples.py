"""The bundled data, each with a study."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pathcat import datasets
from pathcat.study_files.keys import StudyFile


@dataclass(frozen=True)
class Example:
    """A data set, what it shows, and its model."""

    title: str
    about: str
    load: Callable[[], pd.DataFrame]
    study: StudyFile

    def written(self, folder: Path) -> tuple[Path, StudyFile]:
        """Write the data as CSV. Return its path, and the study with the orders that CSV loses."""
        frame = self.load()
        path = folder / f"{self.load.__name__}.csv"
        frame.to_csv(path, index=False)
        orders = {
            name: list(frame[name].cat.categories) for name in frame.select_dtypes("category")
        }
        return path, {"order": orders} | self.study


EXAMPLES = {
    "college": Example(
        "College plans",
        "Does social status act on plans through encouragement? 10,318 seniors.",
        datasets.college_plans,
        {"model": "ses -> iq\nses + iq -> encouragement\nses + iq + encouragement -> plans"},
    ),
    "gss": Example(
        "General Social Survey",
        "Education, politics and the environment, with age and nominal variables.",
        datasets.gss_2018,
        {"model": datasets.GSS_MODEL, "nominal": ["race", "party"]},
    ),
    "personality": Example(
        "Personality",
        "Scales of five items each, some reversed, with missing answers.",
        datasets.personality,
        {
            "model": "gender + age -> worry\ngender + age + worry -> diligence",
            "scales": {
                "worry": ["N1", "N2", "N3", "N4", "N5"],
                "diligence": ["C1", "C2", "C3", "-C4", "-C5"],
            },
        },
    ),
}
