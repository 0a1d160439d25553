"""What the HTML, LaTeX and Word reports are made of, and the HTML itself."""

import itertools
from collections.abc import Sequence
from typing import Any

import jinja2

from pathcat.basics.arrays import Name
from pathcat.basics.formatting import printable
from pathcat.diagram import geometry, style
from pathcat.diagram.scene import Scene, line_centres
from pathcat.report.contents import Contents
from pathcat.report.document import document


def environment(**settings: Any) -> jinja2.Environment:
    """Return a Jinja environment on the package's templates."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("pathcat.report.formats"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **settings,
    )


def context(contents: Contents, scene: Scene | None) -> dict[str, Any]:
    """Return the report, and what the templates need to draw its figure."""
    group_chart = None
    if contents.is_grouped:
        # Matplotlib's figures load slowly.
        from pathcat.report.figures.group_pictures import report_chart

        group_chart = report_chart(contents)
    return {
        "report": document(contents, scene),
        "group_chart": group_chart,
        "scene": scene,
        "style": style,
        "line_centres": line_centres,
        "shaft_and_heads": geometry.shaft_and_heads,
        "zip": zip,
    }


def to_html(contents: Contents, scene: Scene | None, whole_page: bool = True) -> str:
    """Fill in the template. Every name passes through Jinja's escaping."""
    numbers = {edge: number for number, edge in enumerate(contents.dag.edges)}

    def edge_numbers(path: Sequence[Name]) -> str:
        """Write the numbers by which the page's script finds a path's arrows."""
        return " ".join(str(numbers[edge]) for edge in itertools.pairwise(path))

    template = environment(autoescape=True).get_template("page.html" if whole_page else "fit.html")
    text = template.render(context(contents, scene), edge_numbers=edge_numbers, page=whole_page)
    return printable(text, keeps="\n")
