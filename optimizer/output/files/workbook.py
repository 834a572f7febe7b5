"""results.xlsx: one sheet for each table.

openpyxl makes the workbook and its header rows. The data rows are spliced in as XML, because its
cell objects would take most of the time of checking a large network.
"""

import io
import re
from collections.abc import Sequence
from html import escape
from zipfile import ZIP_DEFLATED, ZipFile

from optimizer.output.content.table import Cell, Column, Table

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_END_OF_ROWS = b"</sheetData>"
_LONGEST_TEXT = 32_767  # Excel calls a workbook with a longer cell damaged


def workbook_bytes(tables: Sequence[Table]) -> bytes:
    sheets = {f"xl/worksheets/sheet{n}.xml": table for n, table in enumerate(tables, start=1)}
    content = io.BytesIO()
    with (
        ZipFile(_headers_only(tables)) as empty,
        ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as full,
    ):
        for name in empty.namelist():
            part = empty.read(name)
            if name in sheets:
                before, after = part.split(_END_OF_ROWS)
                part = before + _rows_xml(sheets[name]) + _END_OF_ROWS + after
            full.writestr(name, part)
    return content.getvalue()


def _headers_only(tables: Sequence[Table]) -> io.BytesIO:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet(table.name)
        sheet.freeze_panes = "A2"
        headers = []
        for index, column in enumerate(table.columns, start=1):
            widest = max(map(len, [column.header, *(column.spelled if column.is_text else ())]))
            sheet.column_dimensions[get_column_letter(index)].width = min(max(widest + 3, 11), 100)
            header = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", column.header))
            header.data_type, header.font = "s", Font(bold=True)
            headers.append(header)
        sheet.append(headers)
    content = io.BytesIO()
    book.save(content)
    return content


def _rows_xml(table: Table) -> bytes:
    rows = map("".join, zip(*map(_cells_xml, table.columns), strict=True))
    text = "".join([f'<row r="{number}">{row}</row>' for number, row in enumerate(rows, start=2)])
    return text.encode()


def _cells_xml(column: Column) -> list[str]:
    """Cells follow one another from column A, so an empty one is written too."""
    if set(map(type, column.values)) <= {int, float, type(None)}:
        return [f"<c><v>{text}</v></c>" if text else "<c/>" for text in column.spelled]
    texts = {value: _cell_xml(value) for value in set(column.values) if isinstance(value, str)}
    return [texts[each] if isinstance(each, str) else _cell_xml(each) for each in column.values]


def _cell_xml(value: Cell) -> str:
    if isinstance(value, str):  # an inline string is never a formula
        value = value if len(value) <= _LONGEST_TEXT else f"{value[: _LONGEST_TEXT - 1]}…"
        text = value if value.isalnum() else escape(_NOT_IN_XML.sub("\ufffd", value), quote=False)
        return f'<c t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    if isinstance(value, bool):
        return f'<c t="b"><v>{value:d}</v></c>'
    return "<c/>" if value is None else f"<c><v>{value}</v></c>"
