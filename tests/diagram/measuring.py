"""Measure a drawn diagram through Matplotlib alone."""

import itertools

import numpy as np
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Bbox


def artists(ax, kind):
    found = {}
    for artist in ax.get_children():
        if (artist.get_gid() or "").startswith(f"{kind}:"):
            found.setdefault(artist.get_gid().partition(":")[2], []).append(artist)
    return found


def extents(ax, kind):
    items = artists(ax, kind).items()
    return {key: Bbox.union([a.get_window_extent() for a in group]) for key, group in items}


def texts(ax, key):
    return [text.get_text() for text in artists(ax, "label")[key]]


def caption(ax):
    found = ax.figure.findobj(lambda artist: artist.get_gid() == "caption")
    return " ".join(text.get_text().replace("\n", " ") for text in found)


def faults(ax):
    """Every overlap, crossing, stray label and clipped part."""
    ax.figure.canvas.draw()
    boxes, labels, names = extents(ax, "node"), extents(ax, "label"), extents(ax, "name")
    things, found = boxes | labels, []
    for (first, a), (second, b) in itertools.combinations(things.items(), 2):
        found += [f"{first} overlaps {second}"] * bool(a.overlaps(b))
    for key, (arrow,) in artists(ax, "edge").items():
        parts = ax.transData.transform_path(arrow.get_path()).to_polygons(closed_only=False)
        for other, extent in things.items():
            crossed = any(Path(part).intersects_bbox(extent, filled=False) for part in parts)
            if crossed != (other == key):
                found.append(f"{key} {'crosses' if crossed else 'misses'} {other}")
    found += [f"{key} spills" for key in boxes if not _inside(names[key], boxes[key])]
    words = [text.get_window_extent() for text in ax.texts if isinstance(text, Text)]
    everything = [*things.values(), *extents(ax, "edge").values(), *words]
    return found + ["clipped" for extent in everything if not _inside(extent, ax.bbox)]


def _inside(inner, outer):
    return np.all(inner.min >= outer.min - 0.5) and np.all(inner.max <= outer.max + 0.5)


def smallest_type(figure):
    figure.canvas.draw()
    return min(text.get_fontsize() for text in figure.findobj(Text) if text.get_gid())


def touching_heads(ax):
    """The pairs of arrows whose heads, as drawn, meet."""
    heads = []
    for key, (arrow,) in artists(ax, "edge").items():
        parts = ax.transData.transform_path(arrow.get_path()).to_polygons(closed_only=False)
        heads += [(key, Path(part)) for part in parts[1:]]
    pairs = itertools.combinations(heads, 2)
    return [(first, second) for (first, a), (second, b) in pairs if a.intersects_path(b)]
