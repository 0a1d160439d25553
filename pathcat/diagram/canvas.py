"""Figures and Axes to draw on."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pathcat.basics.arrays import Floats
from pathcat.diagram.style import POINTS_PER_INCH
from pathcat.errors import PathcatError

NewFigure: TypeAlias = Callable[..., Figure]
# Names are drawn as they were typed, even with a $ or a backslash.
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def pyplot_figure(**settings: Any) -> Figure:
    """Return a new figure that notebooks and `plt.show` know of."""
    from matplotlib import pyplot  # Choosing a backend is slow, and saving needs none.

    return pyplot.figure(**settings)


def users_axes(ax: Any, count: int) -> list[Axes]:
    """Return the user's Axes as a list, having checked that there is one for each panel."""
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if len(axes) != count or not all(isinstance(item, Axes) for item in axes):
        raise PathcatError(
            f"ax= needs {count} Matplotlib Axes, one for each panel. "
            f"Make them with plt.subplots(1, {count}), or leave ax out."
        )
    return axes


def smallest_axes_size(axes: list[Axes]) -> Floats:
    """Return the width and height, in points, that all of these Axes have."""
    inches = []
    for ax in axes:
        share_of_figure = ax.get_position(original=True).size
        inches.append(np.multiply(share_of_figure, ax.figure.bbox.size) / ax.figure.dpi)
    return POINTS_PER_INCH * np.min(inches, axis=0)


def one_or_many(axes: list[Axes], grouped: bool) -> Any:
    """Return the one Axes, or under `by` an array of them."""
    return np.array(axes, dtype=object) if grouped else axes[0]
