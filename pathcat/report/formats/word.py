"""The report as a Word document, with tables in APA style."""

import datetime
import io
from dataclasses import replace
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from pathcat.basics.formatting import printable
from pathcat.diagram.scene import Scene
from pathcat.diagram.style import PAGE, Style
from pathcat.report.contents import Contents
from pathcat.report.document import Part
from pathcat.report.document import document as composed
from pathcat.report.figures.for_drawing import scene_if_drawable
from pathcat.report.figures.pictures import picture
from pathcat.report.section import Section

_FONT, _TABLE_SIZE = "Times New Roman", 9
_CHARACTER, _PADDING = 0.08, 0.1  # Inches; enough for a wider stand-in font.
_HIGHEST_FIGURE = 8.2  # Inches, which leave room on its page for a heading and a title.
_IN_ITALICS = {"SE", "t", "p", "Q", "df", "n"}


def to_word(contents: Contents, style: Style, dpi: float) -> bytes:
    """The body, and on a new page any appendix."""
    scene = scene_if_drawable(contents, style)
    report, file = composed(contents, scene), _blank()
    file.core_properties.title = _typeset(report.title)[:255]
    file.add_heading(_typeset(report.title), 1)
    for part in report.body:
        _add_part(file, part, scene, dpi)
    if report.appendix:
        file.add_heading("Appendix", 1).paragraph_format.page_break_before = True
    for part in report.appendix:
        _add_part(file, part, scene, dpi)
    stream = io.BytesIO()
    file.save(stream)
    return stream.getvalue()


def _add_part(document: Any, part: Part, scene: Scene | None, dpi: float) -> None:
    document.add_heading(_typeset(part.heading), 2)
    for text in part.paragraphs:
        document.add_paragraph(_typeset(text))
    for text in part.items:
        look = document.add_paragraph(
            _typeset(text), "List Bullet" if part.is_bulleted else None
        ).paragraph_format
        if not part.is_bulleted:
            look.left_indent, look.first_line_indent = Inches(0.4), Inches(-0.4)
    if part.has_figure and scene:
        _add_figure(document, scene, dpi)
    elif part.has_figure:
        document.add_paragraph("The model has too many edges or groups to draw.")
    for table in part.tables:
        _add_table(document, table)


def _typeset(text: str) -> str:
    """Real arrows, and none of the control characters that XML cannot hold."""
    return printable(text).replace(" <-> ", " ↔ ").replace(" -> ", " → ")


def _blank() -> Any:
    document = docx.Document()
    about = document.core_properties
    about.author, about.comments = "", ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    page = document.sections[0]
    page.left_margin = page.right_margin = Inches(1)
    page.top_margin = page.bottom_margin = Inches(0.85)
    document.styles.add_style("Table Text", 1).base_style = document.styles["Normal"]
    sizes = {"Normal": 11, "Heading 1": 14, "Heading 2": 12, "Table Text": _TABLE_SIZE}
    for (name, size), after in zip(sizes.items(), (4, 6, 4, 1), strict=True):
        look = document.styles[name]
        look.font.name, look.font.size, look.font.color.rgb = _FONT, Pt(size), RGBColor(0, 0, 0)
        look.paragraph_format.space_after, look.paragraph_format.line_spacing = Pt(after), 1
        fonts = look.element.rPr.rFonts
        for theme in ("asciiTheme", "hAnsiTheme"):  # These would override the font's name.
            fonts.attrib.pop(qn(f"w:{theme}"), None)
    document.styles["Table Text"].paragraph_format.space_before = Pt(1)
    return document


def _add_title(document: Any, number: str, title: str) -> None:
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.space_before = Pt(10)
    paragraph.paragraph_format.keep_with_next = paragraph.paragraph_format.keep_together = True
    paragraph.add_run(number).bold = True
    paragraph.add_run("\n" + _typeset(title)).italic = True


def _add_figure(document: Any, scene: Scene, dpi: float) -> None:
    _add_title(document, "Figure 1", "Path diagram")
    shape = document.add_picture(io.BytesIO(picture(scene, "png", dpi)))
    shrink = min(1, Inches(PAGE[0]) / shape.width, Inches(_HIGHEST_FIGURE) / shape.height)
    shape.width, shape.height = int(shape.width * shrink), int(shape.height * shrink)
    shape._inline.docPr.set("descr", _typeset(f"Path diagram. {scene.caption}"))


def _with_limits_apart(section: Section) -> Section:
    """Give each limit of an interval a column, so that its decimals line up too."""
    at = next((at for at, title in enumerate(section.header) if title.endswith("% interval")), None)
    if at is None:
        return section
    level = section.header[at].removesuffix("interval")
    limits = ((row[at].strip("[]").split(", ") * 2)[:2] for row in section.rows)
    header = [*section.header[:at], f"{level}lower", f"{level}upper", *section.header[at + 1 :]]
    rows = [[*r[:at], *two, *r[at + 1 :]] for r, two in zip(section.rows, limits, strict=True)]
    return replace(section, header=header, rows=rows)


def _widths(section: Section) -> list[float]:
    """Numbers get the room that they need, and words share the rest."""
    lengths = (
        max(*map(len, cells), *map(len, title.split()), 2)
        for title, *cells in zip(section.header, *section.rows, strict=True)
    )
    widths = [_CHARACTER * length + _PADDING for length in lengths]
    words, numbers = widths[: section.labels], widths[section.labels :]
    if sum(widths) <= PAGE[0]:
        return [width * PAGE[0] / sum(widths) for width in widths]
    widest = min(max(words, default=0), PAGE[0])
    while sum(min(width, widest) for width in words) > PAGE[0] - sum(numbers) and widest > 0.5:
        widest -= 0.02
    return [*(min(width, widest) for width in words), *numbers]


def _rule(properties: Any, kind: str, sides: tuple[str, ...]) -> None:
    borders = OxmlElement(f"w:{kind}")
    for side in sides:
        look = {qn("w:val"): "single", qn("w:sz"): "6", qn("w:color"): "000000"}
        borders.append(OxmlElement(f"w:{side}", look))
    # The schema wants borders before these.
    later = properties.xpath("w:tblLayout | w:tblLook | w:vAlign")
    (later[0].addprevious if later else properties.append)(borders)


def _add_table(document: Any, whole: Section) -> None:
    """Rules above, below and under the heads. Numbers have equal places, and stand flush right."""
    section = _with_limits_apart(whole)
    for column in ("given", "t"):
        if column in section.header and len(section.header) > 8:
            section = section.without(column)
    _add_title(document, section.number, section.title)
    widths, style = _widths(section), document.styles["Table Text"].style_id
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    _rule(table._tbl.tblPr, "tblBorders", ("top", "bottom"))
    margins = OxmlElement("w:tblCellMar")
    margins.extend(
        OxmlElement(f"w:{side}", {qn("w:w"): "50", qn("w:type"): "dxa"})
        for side in ("left", "right")
    )
    table._tbl.tblPr.find(qn("w:tblLook")).addprevious(margins)
    for place, texts in enumerate([section.header, *section.rows]):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
        for at, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph, is_number = cell.paragraphs[0], at >= section.labels
            paragraph._p.style = style
            text = text if place or text in _IN_ITALICS else text[:1].upper() + text[1:]
            run = paragraph.add_run(
                _typeset(text.replace("-", "−") if is_number and place else text)
            )
            if is_number:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            if place < 3 or len(section.rows) < 30:  # Only a long table may break across pages.
                paragraph.paragraph_format.keep_with_next = place < len(section.rows)
            if not place:
                run.italic = text in _IN_ITALICS
                _rule(cell._tc.get_or_add_tcPr(), "tcBorders", ("bottom",))
    table.rows[0]._tr.trPr.append(OxmlElement("w:tblHeader"))
    if section.legend:
        paragraph = document.add_paragraph(style="Table Text")
        paragraph.add_run("Note. ").italic = True
        paragraph.add_run(section.legend)
