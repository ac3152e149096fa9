"""This module writes Word tables, ruled as in booktabs, that fit the width of the page."""

import io
import os
import re
import shutil
import uuid
from pathlib import Path
from typing import Any

from ...basics.errors import SmoothTestError
from ..numbers import Numeral
from ..wording import one_line
from .grid import TextGrid, header_parts
from .latex import text_width

try:
    import docx
    from docx.document import Document
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Inches, Pt
except ImportError as error:
    raise ImportError(
        "to_docx needs python-docx. Install the extra: pip install 'smoothtests-ext[word]', "
        "or from a clone pip install '.[word]'."
    ) from error

_NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")
_OUR_PHRASES = re.compile(r"\bn = (?=\d)|% CI\)")  # which no line may break
_SIZES = (10, 9, 8, 7)  # of type, in points
_NOTE_SIZE = 8
_PADDING = 4  # points on either side of a cell
_SLACK = 1.05  # since the reader's font may be wider than the one that was measured
_WIDEST_WORD = 11  # em; Word breaks a longer one
_BOLD = 1.15  # times as wide
_SPARE = 0.4  # em
_USUAL_PAGE = 451  # points between the margins of A4
_HEAVY_RULE = 8  # eighths of a point
_LIGHT_RULE = 4


def write(grids: list[TextGrid], notes: list[str], target: Any) -> None:
    """Add the tables and notes to an open document, or write them to a path."""
    if not isinstance(target, Document | str | os.PathLike):
        raise SmoothTestError(
            f"to_docx takes a path or an open python-docx Document, not a {type(target).__name__}."
        )
    document = target if isinstance(target, Document) else _new_document()
    for at, grid in enumerate(grids):
        if grid.title or at:  # Word would join two tables that no paragraph parts
            title = document.add_paragraph()
            _add_text(title, grid.title, _SIZES[0], is_heading=True)
            title.paragraph_format.space_before = Pt(12 if grid.title else 0)
        _add_table(document, grid)
    for note in notes or [""]:
        _add_text(document.add_paragraph(), note, _NOTE_SIZE)
    if not isinstance(target, Document):
        _save(document, Path(target).expanduser())


def _new_document() -> Document:
    document = docx.Document()
    document.styles["Normal"].font.name = "Times New Roman"
    document.core_properties.author = ""
    document.core_properties.comments = ""
    document.sections[0].left_margin = Inches(1)
    document.sections[0].right_margin = Inches(1)
    return document


def _save(document: Document, path: Path) -> None:
    """Write the file beside its place and then move it there, so that it is never half written."""
    content = io.BytesIO()
    document.save(content)
    place = path.resolve()
    draft = place.parent / f".{uuid.uuid4().hex}.docx"
    try:
        if place.exists() and not os.access(place, os.W_OK):
            raise PermissionError(0, "it is read-only")
        draft.write_bytes(content.getvalue())
        if place.is_file():
            shutil.copymode(place, draft)
        draft.replace(place)
    except OSError as error:
        if os.path.exists(draft):
            draft.unlink()
        raise SmoothTestError(
            f"{str(path)!r} could not be written: {error.strerror}. Name a file in a folder that "
            "exists, and close it if it is open in Word."
        ) from error


def _add_text(paragraph: Any, text: str, size: int, *, is_heading: bool = False) -> None:
    shown = text.with_minus_signs().replace("inf", "∞") if isinstance(text, Numeral) else text
    shown = _NOT_IN_XML.sub("\ufffd", one_line(shown))
    run = paragraph.add_run(_OUR_PHRASES.sub(lambda found: found[0].replace(" ", "\xa0"), shown))
    run.font.size = Pt(size)
    run.bold = is_heading
    paragraph.paragraph_format.keep_with_next = is_heading
    paragraph.paragraph_format.space_before = Pt(2)
    paragraph.paragraph_format.space_after = Pt(2)
    paragraph.paragraph_format.line_spacing = 1


def _room(document: Document) -> float:
    page = document.sections[-1]
    if page.page_width is None or page.left_margin is None or page.right_margin is None:
        return _USUAL_PAGE
    return float(page.page_width.pt - page.left_margin.pt - page.right_margin.pt)


def _fitted(grid: TextGrid, room: float) -> tuple[int, list[float]]:
    """Return a size of type and the columns' widths, in points, which together fill the room.

    The type shrinks a little before any cell wraps, and further only so that no word breaks.
    """
    if not grid.headers:
        return _SIZES[1], [0.22 * room, 0.78 * room]
    wanted = []
    needed = []
    for header, *cells in zip(*grid.all_rows, strict=True):
        words = [text_width(word) for text in cells for word in text.split()]
        words += [_BOLD * text_width(word) for word in header.split()]
        needed.append(min(max(words, default=0), _WIDEST_WORD) + _SPARE)
        unbroken = max(map(text_width, [*cells, *header_parts(header)]), default=0)
        wanted.append(max(min(unbroken, 2 * _WIDEST_WORD), needed[-1]))
    for_text = room - 2 * _PADDING * len(wanted)
    fitting = [size for size in _SIZES[:2] if _SLACK * size * sum(wanted) <= for_text]
    fitting += [size for size in _SIZES[1:] if _SLACK * size * sum(needed) <= for_text]
    size = (fitting or [_SIZES[-1]])[0]
    spare = for_text / (_SLACK * size) - sum(needed)
    share = min(max(spare, 0) / (sum(wanted) - sum(needed) or 1), 1)
    widths = [
        _SLACK * size * (least + share * (most - least)) + 2 * _PADDING
        for least, most in zip(needed, wanted, strict=True)
    ]
    return size, [width * room / sum(widths) for width in widths]


def _element(name: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(x) for key, x in attributes.items()})
    element.extend(children)
    return element


def _add_table(document: Document, grid: TextGrid) -> None:
    size, widths = _fitted(grid, _room(document))
    table: Any = document.add_table(0, len(widths))
    table.autofit = False
    markup = document.element.body.tbl_lst[-1]  # python-docx has no other way to rules and repeats
    margins = (_element(side, w=20 * _PADDING, type="dxa") for side in ("left", "right"))
    markup.tblPr.find(qn("w:tblLayout")).addnext(_element("tblCellMar", *margins))
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Pt(width)
    for at, texts in enumerate(grid.all_rows):
        is_header = texts is grid.headers
        row = table.add_row()
        row_markup = markup.findall(qn("w:tr"))[-1]
        row_markup.get_or_add_trPr().append(_element("cantSplit"))
        rules = {"top": _HEAVY_RULE} if at == 0 else {}
        if is_header:
            row_markup.trPr.append(_element("tblHeader"))
            rules["bottom"] = _LIGHT_RULE
        if at == len(grid.all_rows) - 1:
            rules["bottom"] = _HEAVY_RULE
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            _add_text(cell.paragraphs[0], text, size, is_heading=is_header)
            if at == len(grid.all_rows) - 1:  # the notes stay with their table
                cell.paragraphs[0].paragraph_format.keep_with_next = True
            if column >= grid.n_text:
                cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
            borders = (_element(edge, val="single", sz=weight) for edge, weight in rules.items())
            looks = row_markup.tc_lst[column].get_or_add_tcPr()
            looks.append(_element("tcBorders", *borders))
            if is_header:
                looks.append(_element("vAlign", val="bottom"))
