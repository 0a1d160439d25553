"""What the working models of a measure were like."""

from pathcat.measures.fitted_errors import FittedErrors
from pathcat.measures.measure import Measure
from pathcat.measures.table import Table
from pathcat.measures.twins import TwinCounts
from pathcat.working.models import Health


def health(table: Table, measure: Measure) -> Health | None:
    """The state of the models, or None if there are none or they did not converge."""
    if table.working is None or not measure.is_association:
        return None
    counts = table.shared(TwinCounts) if measure.counts_pairs else table.shared(FittedErrors)
    return counts.sums.health
