"""What a long target's bands leave out of its mean, where no correction puts that back.

The logits score each band by its mean, and so miss a tail that grows with the source. The rest,
y less its band's mean, gets effects of its own by least squares, and the two are added.
"""

from dataclasses import replace

import numpy as np

from pathcat.basics.arrays import Floats, Ints
from pathcat.counterfactual.linear import LinearWorlds
from pathcat.counterfactual.modelled import ModelledEffects
from pathcat.counterfactual.parts import Parts
from pathcat.counterfactual.scoring import Scoring
from pathcat.errors import LimitError
from pathcat.inference.options import InferenceOptions


def effects_on_remainder(
    scoring: Scoring, band_codes: Ints, options: InferenceOptions
) -> ModelledEffects | None:
    """Return the effects on the remainder, or None if there is none. `band_codes` is (n_cells,).

    There are none either if the models have too many columns for least squares.
    """
    between = scoring.between
    cells = scoring.cells
    request = scoring.parts.request
    target = cells.variables[between.target]
    codes = cells.codes[target.name]
    if request.scale != "mean" or band_codes.max() + 1 == len(np.unique(codes)):
        return None

    (band_means,) = scoring.answer_scores
    remainders: Floats = np.zeros(len(target.scores))
    remainders[codes] = target.scores[codes] - band_means[band_codes]
    variables = {**cells.variables, target.name: replace(target, scores=remainders)}
    cells = replace(cells, variables=variables)
    parts = Parts(between, replace(request, is_linear=True), scoring.parts.wanted)
    try:
        worlds = LinearWorlds(between, cells, parts.request, parts.worlds, ties={})
    except LimitError:
        return None
    return ModelledEffects(worlds, Scoring(between, parts, cells, None, options))
