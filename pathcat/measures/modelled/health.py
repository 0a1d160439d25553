"""The diagnostics of the working models behind a measure."""

from pathcat.logits.models import Diagnostics
from pathcat.measures.measure import Measure
from pathcat.measures.modelled.fitted_errors import FittedErrors
from pathcat.measures.modelled.fitted_ranks import RankErrors
from pathcat.measures.modelled.twins import TwinCounts
from pathcat.measures.table import Table


def health(table: Table, measure: Measure) -> Diagnostics | None:
    """Return the models' diagnostics, or None if there are no models or they did not converge."""
    if table.working is None or not measure.is_association:
        return None
    if measure.counts_pairs:
        return table.shared(TwinCounts).sums.health
    if measure.ranks_target:
        return table.shared(RankErrors).sums.health
    return table.shared(FittedErrors).sums.health
