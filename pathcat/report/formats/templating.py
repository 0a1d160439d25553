"""What the HTML, LaTeX and Word reports are made of, and the HTML itself."""

import itertools
from collections.abc import Sequence
from typing import Any

import jinja2

from pathcat.basics.arrays import Name
from pathcat.diagram import geometry, style
from pathcat.diagram.scene import Scene, stacked
from pathcat.report import fit_sections
from pathcat.report.contents import Contents
from pathcat.report.prose import facts
from pathcat.report.prose.findings import findings, on_outcome
from pathcat.report.prose.footnotes import footnotes
from pathcat.report.prose.methods import methods_paragraph


def environment(**settings: Any) -> jinja2.Environment:
    """A Jinja environment on the package's templates."""
    return jinja2.Environment(
        loader=jinja2.PackageLoader("pathcat.report.formats"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **settings,
    )


def _orders(contents: Contents, scene: Scene | None) -> list[tuple[str, str]]:
    """The level orders, which also tie each variable to any other name in the diagram."""
    found = facts.orders(contents)
    for at, variable in enumerate(contents.dag.plain.variables):
        name, levels = found[at]
        drawn = " ".join(scene.names[variable].name) if scene and variable in scene.names else name
        if "".join(drawn.split()) != "".join(name.split()):
            found[at] = f"{name} ({drawn})", levels
    return found


def context(contents: Contents, scene: Scene | None) -> dict[str, Any]:
    """The report's parts by name."""
    warnings = sorted(contents.analysis.warnings, key=lambda one: one.severity)
    return {
        "title": facts.title(contents),
        "facts": list(facts.facts(contents)),
        "findings": [*on_outcome(contents), *(finding.text for finding in findings(contents))],
        "scene": scene,
        "main_sections": fit_sections.main_sections(contents),
        "further_sections": fit_sections.further_sections(contents),
        "orders": _orders(contents, scene),
        "methods": methods_paragraph(contents),
        "warnings": [contents.worded((one,)) for one in warnings],
        "notes_of": lambda section: footnotes(contents, section.noted),
        "style": style,
        "stacked": stacked,
        "shaft_and_heads": geometry.shaft_and_heads,
        "zip": zip,
    }


def to_html(contents: Contents, scene: Scene | None, whole_page: bool = True) -> str:
    """Fill in the template. Every name passes through Jinja's escaping."""
    numbers = {edge: number for number, edge in enumerate(contents.dag.edges)}

    def edge_numbers(path: Sequence[Name]) -> str:
        return " ".join(str(numbers[edge]) for edge in itertools.pairwise(path))

    template = environment(autoescape=True).get_template("page.html" if whole_page else "fit.html")
    return template.render(context(contents, scene), edge_numbers=edge_numbers, page=whole_page)
