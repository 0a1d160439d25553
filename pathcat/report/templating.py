"""What the HTML and LaTeX templates are given."""

from typing import Any

import jinja2

from pathcat.diagram import geometry, style
from pathcat.diagram.scene import Scene, stacked
from pathcat.report import sections
from pathcat.report.contents import Contents
from pathcat.report.methods import methods_paragraph


def environment(**settings: Any) -> jinja2.Environment:
    """A Jinja environment on the package's templates."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("pathcat.report"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **settings,
    )


def _orders(contents: Contents, scene: Scene | None) -> dict[str, str]:
    """The level orders, which also tie each variable to its name in the diagram."""
    shown = {str(name): " ".join(lines) for name, lines in scene.names.items()} if scene else {}
    renamed = {name for name in shown if "".join(shown[name].split()) != "".join(name.split())}
    return {
        f"{name} ({shown[name]})" if name in renamed else name: levels
        for name, levels in contents.orders.items()
    }


def context(contents: Contents, scene: Scene | None) -> dict[str, Any]:
    """The report's parts by name."""
    return {
        "contents": contents,
        "scene": scene,
        "sections": sections.in_full(contents),
        "orders": _orders(contents, scene),
        "notes": sections.full_notes(contents),
        "methods": methods_paragraph(contents),
        "style": style,
        "stacked": stacked,
        "shaft_and_head": geometry.arrow,
        "zip": zip,
    }
