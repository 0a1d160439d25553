"""The report as a Word document, with tables in APA style."""

import datetime
import io
from dataclasses import replace
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from pathcat.basics.formatting import printable
from pathcat.diagram.scene import Scene
from pathcat.diagram.style import PAGE, Style
from pathcat.report.contents import Contents
from pathcat.report.document import Part, document
from pathcat.report.figures.for_drawing import scene_if_drawable
from pathcat.report.figures.group_pictures import report_chart
from pathcat.report.figures.pictures import picture
from pathcat.report.prose.phrases import with_minus_signs
from pathcat.report.section import Section

_FONT = "Times New Roman"
# For each style, the size of its type and the space after a paragraph, in points.
_STYLES = {"Normal": (11, 4), "Heading 1": (14, 6), "Heading 2": (12, 4), "Table Text": (9, 1)}
_IN_ITALICS = {"SE", "t", "p", "Q", "df", "n"}

# Lengths in inches. They are judgements, but for the width of the text.
_TEXT_WIDTH = PAGE[0]
_HIGHEST_FIGURE = 8.2  # This leaves room on its page for a heading and a title.
_HANGING_INDENT = 0.4  # Of a reference.
_CHARACTER_WIDTH = 0.08  # In a table. It is enough for a wider stand-in font.
_COLUMN_PADDING = 0.1
_NARROWEST_WORDS = 0.5  # A narrower column would break most words.
_NARROWING_STEP = 0.02

# Judgements on the shape of a table.
_MOST_COLUMNS = 8  # More would crowd the page, so the least needed are dropped.
_LONG_TABLE = 30  # One of so many rows may break across pages,
_ROWS_KEPT_WITH_NEXT = 3  # but not after one of its first rows, counting the header.


def to_word(contents: Contents, style: Style, dpi: float) -> bytes:
    """Return a file with the report's body, and on a new page any appendix."""
    scene = scene_if_drawable(contents, style)
    report = document(contents, scene)
    file = _blank_file()
    file.core_properties.title = _typeset(report.title)[:255]  # The format allows no more.
    file.add_heading(_typeset(report.title), 1)
    for part in report.body:
        _add_part(file, part, scene, dpi)
        if part.has_group_chart:
            _add_group_chart(file, contents, "Figure 2" if scene else "Figure 1", dpi)
    if report.appendix:
        file.add_heading("Appendix", 1).paragraph_format.page_break_before = True
    for part in report.appendix:
        _add_part(file, part, scene, dpi)
    stream = io.BytesIO()
    file.save(stream)
    return stream.getvalue()


def _typeset(text: str) -> str:
    """Put in real arrows, and take out the control characters that XML cannot hold."""
    return printable(text).replace(" <-> ", " ↔ ").replace(" -> ", " → ")


def _blank_file() -> Any:
    """Return an empty file with the report's margins and styles."""
    file = docx.Document()
    properties = file.core_properties
    properties.author = properties.comments = ""
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    page = file.sections[0]
    page.left_margin = page.right_margin = Inches(1)
    page.top_margin = page.bottom_margin = Inches(0.85)

    table_text = file.styles.add_style("Table Text", WD_STYLE_TYPE.PARAGRAPH)
    table_text.base_style = file.styles["Normal"]
    for name, (size, space_after) in _STYLES.items():
        style = file.styles[name]
        style.font.name = _FONT
        style.font.size = Pt(size)
        style.font.color.rgb = RGBColor(0, 0, 0)
        style.paragraph_format.space_after = Pt(space_after)
        style.paragraph_format.line_spacing = 1
        fonts = style.element.rPr.rFonts
        for theme in ("asciiTheme", "hAnsiTheme"):  # These would override the font's name.
            fonts.attrib.pop(qn(f"w:{theme}"), None)
    table_text.paragraph_format.space_before = Pt(1)
    return file


def _add_part(file: Any, part: Part, scene: Scene | None, dpi: float) -> None:
    file.add_heading(_typeset(part.heading), 2)
    for text in part.paragraphs:
        file.add_paragraph(_typeset(text))
    for text in part.items:
        if part.is_bulleted:
            file.add_paragraph(_typeset(text), "List Bullet")
        else:
            layout = file.add_paragraph(_typeset(text)).paragraph_format
            layout.left_indent = Inches(_HANGING_INDENT)
            layout.first_line_indent = Inches(-_HANGING_INDENT)
    if part.has_figure and scene:
        _add_figure(file, scene, dpi)
    elif part.has_figure:
        file.add_paragraph("The model has too many edges or groups to draw.")
    for section in part.tables:
        _add_table(file, section)


def _add_title(file: Any, number: str, title: str) -> None:
    paragraph = file.add_paragraph()
    paragraph.paragraph_format.space_before = Pt(10)
    paragraph.paragraph_format.keep_with_next = True
    paragraph.paragraph_format.keep_together = True
    paragraph.add_run(number).bold = True
    paragraph.add_run("\n" + _typeset(title)).italic = True


def _add_figure(file: Any, scene: Scene, dpi: float) -> None:
    _add_title(file, "Figure 1", "Path diagram")
    _add_picture(file, picture(scene, "png", dpi), f"Path diagram. {scene.caption}")


def _add_group_chart(file: Any, contents: Contents, number: str, dpi: float) -> None:
    chart = report_chart(contents)
    if chart is not None:
        _add_title(file, number, chart.title)
        _add_picture(file, chart.png(dpi), chart.title)
        _add_legend(file, chart.legend)


def _add_picture(file: Any, png: bytes, alt_text: str) -> None:
    shape = file.add_picture(io.BytesIO(png))
    shrink = min(1, Inches(_TEXT_WIDTH) / shape.width, Inches(_HIGHEST_FIGURE) / shape.height)
    shape.width = int(shape.width * shrink)
    shape.height = int(shape.height * shrink)
    shape._inline.docPr.set("descr", _typeset(alt_text))


def _add_table(file: Any, section: Section) -> None:
    """Add a table with rules above, below and under the header, and its numbers flush right."""
    section = _with_limits_apart(section)
    for column in ("given", "t"):
        if column in section.header and len(section.header) > _MOST_COLUMNS:
            section = section.without(column)
    _add_title(file, section.number, section.title)

    table = _add_empty_table(file, _column_widths(section))
    style_id = file.styles["Table Text"].style_id
    for index in range(len(section.rows) + 1):
        _add_row(table, section, index, style_id)
    table.rows[0]._tr.trPr.append(OxmlElement("w:tblHeader"))  # It is repeated on each page.

    if section.legend:
        _add_legend(file, section.legend)


def _add_legend(file: Any, legend: str) -> None:
    paragraph = file.add_paragraph(style="Table Text")
    paragraph.add_run("Note. ").italic = True
    paragraph.add_run(legend)


def _with_limits_apart(section: Section) -> Section:
    """Give each limit of an interval a column, so that its decimals line up too."""
    titles = [title for title in section.header if title.endswith("% interval")]
    if not titles:
        return section
    index = section.header.index(titles[0])

    def with_two(texts: list[str], lower: str, upper: str) -> list[str]:
        return [*texts[:index], lower, upper, *texts[index + 1 :]]

    confidence = titles[0].removesuffix(" interval")
    header = with_two(section.header, f"{confidence} lower", f"{confidence} upper")
    rows = []
    for row in section.rows:
        limits = row[index].strip("[]").split(", ")  # Of "n/a" there is one, which serves for both.
        rows.append(with_two(row, limits[0], limits[-1]))
    return replace(section, header=header, rows=rows)


def _column_widths(section: Section) -> list[float]:
    """Return widths in inches. Numbers get the room that they need, and words share the rest."""
    widths = []
    for title, *texts in zip(section.header, *section.rows, strict=True):
        length = max(*map(len, texts), *map(len, title.split()), 2)  # A title may wrap.
        widths.append(_CHARACTER_WIDTH * length + _COLUMN_PADDING)
    if sum(widths) <= _TEXT_WIDTH:
        return [width * _TEXT_WIDTH / sum(widths) for width in widths]

    of_words = widths[: section.n_word_columns]
    of_numbers = widths[section.n_word_columns :]
    room_for_words = _TEXT_WIDTH - sum(of_numbers)
    cap = min(max(of_words, default=0), _TEXT_WIDTH)
    while sum(min(width, cap) for width in of_words) > room_for_words and cap > _NARROWEST_WORDS:
        cap -= _NARROWING_STEP
    return [min(width, cap) for width in of_words] + of_numbers


def _add_empty_table(file: Any, widths: list[float]) -> Any:
    table = file.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    properties = table._tbl.tblPr
    _add_rules(properties, "tblBorders", ("top", "bottom"))
    margins = OxmlElement("w:tblCellMar")
    for side in ("left", "right"):  # The unit, "dxa", is a twentieth of a point.
        margins.append(OxmlElement(f"w:{side}", {qn("w:w"): "50", qn("w:type"): "dxa"}))
    properties.find(qn("w:tblLook")).addprevious(margins)
    return table


def _add_row(table: Any, section: Section, index: int, style_id: str) -> None:
    """Add the header if `index` is 0, and otherwise the row of that number."""
    is_header = index == 0
    is_last = index == len(section.rows)
    may_break_after = len(section.rows) >= _LONG_TABLE and index >= _ROWS_KEPT_WITH_NEXT
    texts = section.header if is_header else section.rows[index - 1]

    row = table.add_row()
    row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
    for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
        is_number = column >= section.n_word_columns
        paragraph = cell.paragraphs[0]
        paragraph._p.style = style_id
        if is_header:
            _write_heading(cell, paragraph, text)
        else:
            paragraph.add_run(_typeset(with_minus_signs(text) if is_number else text))
        if is_number:
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        if not may_break_after:
            paragraph.paragraph_format.keep_with_next = not is_last


def _write_heading(cell: Any, paragraph: Any, title: str) -> None:
    """Write a column's title over a rule: a symbol in italics, and a word with a capital."""
    if title not in _IN_ITALICS:
        title = title[:1].upper() + title[1:]
    paragraph.add_run(_typeset(title)).italic = title in _IN_ITALICS
    _add_rules(cell._tc.get_or_add_tcPr(), "tcBorders", ("bottom",))


def _add_rules(properties: Any, tag: str, sides: tuple[str, ...]) -> None:
    """Add thin black borders to the properties of a table or of one of its cells."""
    borders = OxmlElement(f"w:{tag}")
    for side in sides:
        line = {qn("w:val"): "single", qn("w:sz"): "6", qn("w:color"): "000000"}
        borders.append(OxmlElement(f"w:{side}", line))
    # The schema wants borders before these.
    later = properties.xpath("w:tblLayout | w:tblLook | w:vAlign")
    if later:
        later[0].addprevious(borders)
    else:
        properties.append(borders)
