"""A scene in Graphviz's DOT language."""

import html
import re

from pathcat.diagram.arrows import Arrow
from pathcat.diagram.scene import Panel, Scene
from pathcat.diagram.style import CAPTION_SIZE, LABEL_SIZE, NAME_SIZE


def to_dot(scene: Scene) -> str:
    """Write the graph with its labels and looks; Graphviz then lays it out afresh."""
    lines = [
        "digraph paths {",
        f'  graph [rankdir={scene.direction}, fontname="Helvetica", fontsize={CAPTION_SIZE}, '
        f"label={_quoted(*scene.caption_lines(scene.width))}];",
        f'  node [shape=box, fontname="Helvetica", fontsize={NAME_SIZE}];',
        f'  edge [fontname="Helvetica", fontsize={LABEL_SIZE}];',
    ]
    for number, panel in enumerate(scene.panels):
        if panel.title:
            lines.append(f"  subgraph cluster_{number} {{ label={_quoted(panel.title)};")
            lines += _statements(scene, panel, prefix=f"{number}:")
            lines.append("  }")
        else:
            lines += _statements(scene, panel, prefix="")
    return "\n".join([*lines, "}", ""])


def _statements(scene: Scene, panel: Panel, prefix: str) -> list[str]:
    """Write a panel's nodes and edges. The prefix tells its nodes from those of other panels."""
    # The integer 3 and the text "3" are two variables, but would be one node.
    are_distinct_as_text = len(set(map(str, scene.names))) == len(scene.names)
    spell = str if are_distinct_as_text else repr
    ids = {name: _quoted(prefix + spell(name)) for name in scene.names}
    lines = []
    for name, text in scene.names.items():
        shape = ", shape=ellipse" if text.is_latent else ""
        lines.append(f"  {ids[name]} [label={_quoted(*text.name, *text.scale)}{shape}];")

    # DOT cannot point at an edge, so a moderated one passes through a point.
    moderated = [arrow.onto for arrow in panel.arrows if arrow.onto is not None]
    joints = {edge: _quoted(f"{prefix}{edge!r}") for edge in moderated}
    for (source, _), joint in joints.items():
        lines.append(f"  {joint} [shape=point]; {ids[source]} -> {joint} [arrowhead=none];")

    for arrow in panel.arrows:
        start, end = (ids[name] for name in arrow.edge)
        if arrow.onto is not None:
            end = joints[arrow.onto]
        elif arrow.edge in joints:
            start = joints[arrow.edge]
        lines.append(f"  {start} -> {end} [{_attributes(arrow)}];")
    return lines


def _attributes(arrow: Arrow) -> str:
    label = "<br/>".join(
        f"<i>{html.escape(text)}</i>" if is_italic else html.escape(text)
        for text, is_italic in arrow.rows
    )
    attributes = [
        f"label=<{label or ' '}>",
        f"penwidth={arrow.width:.2f}",
        f'color="{arrow.colour}"',
        f"style={'dashed' if arrow.dashed else 'solid'}",
    ]
    if arrow.two_headed:
        attributes += ["dir=both", "constraint=false"]
    head = "empty" if arrow.negative else "normal"
    attributes += [f"arrowhead={head}", f"arrowtail={head}"]
    return ", ".join(attributes)


def _quoted(*lines: str) -> str:
    return '"' + "\\n".join(map(_escaped, lines)) + '"'


def _escaped(text: str) -> str:
    # Graphviz reads backslashes as commands, and character entities even in plain labels.
    text = re.sub(r'(["\\])', r"\\\1", text)
    return re.sub(r"&(?=#?\w+;)", "&amp;", text)
