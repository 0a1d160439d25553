"""Messages that name the page's controls, and not the arguments behind them."""

import re
import tempfile
from contextlib import AbstractContextManager
from typing import Any

from pathcat.errors import options_spelt_by
from pathcat.measures import MEASURES

READING = {
    **{"sheet": "Sheet or data frame", "encoding": "Encoding", "delimiter": "Between fields"},
    **{"decimal": "Decimal mark", "header": "Row of names"},
}
_CONTROLS = {
    "Variables": {
        **{"order": "Order", "missing": "Missing", "nominal": "No order", "names": "Short name"},
        **{"split": "Give each option a column", "scales": "Scales", "latent": "Latent variable"},
        **{"weights": "Weights", "strata": "Strata", "clusters": "Clusters", "by": "Groups"},
        **{"counts": "Frequencies", "where": "Study only", "imputations": "Imputation number"},
    },
    "Results": {
        **{"measure": "Measure", "adjust": "Controls", "impute": "Fill in missing answers"},
        **{"covariates": "Also hold constant"},
    },
    "Data": READING,
}
_IF_NO_ORDER = "If it has no order, say so under Variables, and take the proposed measure."
_MEASURE = re.compile(rf"(?<![\w'])({'|'.join(name for name in MEASURES if '_' in name)})(?![\w'])")


def _control(name: str, _: Any) -> str:
    for step, controls in _CONTROLS.items():
        if name in controls:
            return f"“{controls[name]}” under {step}"
    return f"“{name}” in the study file"


def in_plain_words() -> AbstractContextManager[None]:
    """Within it, a message names a control where it would name an argument."""
    return options_spelt_by(_control)


def plainly(message: str) -> str:
    """A message with measures under their titles, and uploads under their own names."""
    message = re.sub(
        rf"{re.escape(tempfile.gettempdir())}[\\/]+\w+[\\/]+", "", message.replace("\\\\", "\\")
    )
    message = re.sub(r"If (it|one) has no order, name it .*", _IF_NO_ORDER, message)
    return _MEASURE.sub(lambda found: MEASURES[found[0]].title, message)
