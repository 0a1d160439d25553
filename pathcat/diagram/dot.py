"""A scene in Graphviz's DOT language."""

import html
import re

from pathcat.diagram.scene import Scene
from pathcat.diagram.style import CAPTION_SIZE, LABEL_SIZE, NAME_SIZE


def _quoted(*lines: str) -> str:
    # Graphviz reads backslashes as commands, and character entities even in plain labels.
    escaped = [re.sub(r"&(?=#?\w+;)", "&amp;", re.sub(r'(["\\])', r"\\\1", text)) for text in lines]
    return '"' + "\\n".join(escaped) + '"'


def to_dot(scene: Scene) -> str:
    """Write the graph with its labels and looks; Graphviz then lays it out afresh."""
    lines = [
        "digraph paths {",
        f'  graph [rankdir={scene.direction}, fontname="Helvetica", fontsize={CAPTION_SIZE}, '
        f"label={_quoted(*scene.caption_lines(scene.width))}];",
        f'  node [shape=box, fontname="Helvetica", fontsize={NAME_SIZE}];',
        f'  edge [fontname="Helvetica", fontsize={LABEL_SIZE}];',
    ]
    # The integer 3 and the text "3" are two variables, but would be one node.
    distinct = len(set(map(str, scene.names))) == len(scene.names)
    for number, panel in enumerate(scene.panels):
        prefix = f"{number}:" if panel.title else ""
        ids = {name: _quoted(prefix + (str if distinct else repr)(name)) for name in scene.names}
        if panel.title:
            lines.append(f"  subgraph cluster_{number} {{ label={_quoted(panel.title)};")
        for name, text in scene.names.items():
            shape = ", shape=ellipse" * text.is_latent
            lines.append(f"  {ids[name]} [label={_quoted(*text.name, *text.scale)}{shape}];")
        # DOT cannot point at an edge, so a moderated one passes through a point.
        moderated = dict.fromkeys(arrow.onto for arrow in panel.arrows if arrow.onto)
        joints = {edge: _quoted(f"{prefix}{edge!r}") for edge in moderated}
        for (source, _), joint in joints.items():
            lines.append(f"  {joint} [shape=point]; {ids[source]} -> {joint} [arrowhead=none];")
        for arrow in panel.arrows:
            start, end = (ids[name] for name in arrow.edge)
            start, end = (
                (start, joints[arrow.onto]) if arrow.onto else (joints.get(arrow.edge, start), end)
            )
            label = "<br/>".join(
                f"<i>{html.escape(text)}</i>" if italic else html.escape(text)
                for text, italic in arrow.rows
            )
            head = "empty" if arrow.negative else "normal"
            lines.append(
                f"  {start} -> {end} [label=<{label or ' '}>, "
                f'penwidth={arrow.width:.2f}, color="{arrow.colour}", '
                f"style={'dashed' if arrow.dashed else 'solid'}, "
                f"{'dir=both, constraint=false, ' * arrow.two_headed}"
                f"arrowhead={head}, arrowtail={head}];"
            )
        if panel.title:
            lines.append("  }")
    return "\n".join([*lines, "}", ""])
