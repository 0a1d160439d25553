"""Figures and Axes to draw on."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pathcat.basics.arrays import Floats
from pathcat.errors import PathcatError

NewFigure: TypeAlias = Callable[..., Figure]
PLAIN_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def pyplot_figure(**settings: Any) -> Figure:
    """A figure that notebooks and `plt.show` know of."""
    from matplotlib import pyplot  # Choosing a backend is slow, and saving needs none.

    return pyplot.figure(**settings)


def users_axes(ax: Any, count: int) -> list[Axes]:
    """Check that the user gave an Axes for each panel."""
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if len(axes) != count or not all(isinstance(item, Axes) for item in axes):
        raise PathcatError(
            f"ax= needs {count} Matplotlib Axes, one for each panel. "
            f"Make them with plt.subplots(1, {count}), or leave ax out."
        )
    return axes


def least_size(axes: list[Axes]) -> Floats:
    """The width and height, in points, that all of these Axes have."""
    boxes = [
        (ax.get_position(original=True).size, ax.figure.bbox.size, ax.figure.dpi) for ax in axes
    ]
    sizes = [np.multiply(share, pixels) / dpi for share, pixels, dpi in boxes]
    return 72 * np.min(sizes, axis=0)


def one_or_many(axes: list[Axes], grouped: bool) -> Any:
    """The Axes, or under `by` an array of them."""
    return np.array(axes, dtype=object) if grouped else axes[0]
