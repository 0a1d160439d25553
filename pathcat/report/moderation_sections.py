"""The effects at each value of a moderator, laid out for reading."""

from collections.abc import Iterator

import numpy as np

from pathcat.basics.formatting import level
from pathcat.graph.expressions import EFFECTS
from pathcat.report.contents import Contents
from pathcat.report.mediation_sections import naming
from pathcat.report.section import Section, Shown, attribute, estimate_columns, pair, section


def moderation_sections(contents: Contents) -> Iterator[Section]:
    """A section for each moderator in the model."""
    if (table := contents.reported("moderation")) is None:
        return
    for _, own in table.groupby(["source", "target", "moderator"], sort=False):
        first, is_mediated = own.iloc[0], (own.std_error[own.effect == "indirect"] != 0).any()
        own = own[own.effect.isin(EFFECTS if is_mediated else ["total"]) & (own.std_error != 0)]
        own = own.iloc[np.argsort(list(map(EFFECTS.index, own.effect)), kind="stable")]
        labels, scale = naming(own)
        labels |= {"effect": attribute("effect")}
        where: Shown = {f"at {contents.display.name(first.moderator)}": lambda row: level(row.at)}
        title = f"Effects of {pair(first)} by {contents.display.name(first.moderator)}, {scale}"
        if len(own):
            found = section(title, own, labels | where, estimate_columns(contents, "t"))
            yield found.about("moderation", own)
