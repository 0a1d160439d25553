"""What the working models of a measure were like."""

from pathcat.logits.models import Health
from pathcat.measures.measure import Measure
from pathcat.measures.modelled.fitted_errors import FittedErrors
from pathcat.measures.modelled.twins import TwinCounts
from pathcat.measures.table import Table


def health(table: Table, measure: Measure) -> Health | None:
    """The state of the models, or None if there are none or they did not converge."""
    if table.working is None or not measure.is_association:
        return None
    counts = table.shared(TwinCounts) if measure.counts_pairs else table.shared(FittedErrors)
    return counts.sums.health
