"""results.xlsx: one sheet for each table.

openpyxl makes the workbook and its header rows. The data rows are spliced in as XML, because its
cell objects would take most of the time of checking a large network.
"""

import io
import re
from collections.abc import Sequence
from html import escape
from zipfile import ZIP_DEFLATED, ZipFile

from optimizer.results.table import Cell, Table

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_END_OF_ROWS = b"</sheetData>"


def workbook_bytes(tables: Sequence[Table]) -> bytes:
    sheets = {f"xl/worksheets/sheet{n}.xml": table for n, table in enumerate(tables, start=1)}
    content = io.BytesIO()
    with (
        ZipFile(_headers_only(tables)) as empty,
        ZipFile(content, "w", ZIP_DEFLATED, compresslevel=3) as full,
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
            texts = [value for value in column.values if isinstance(value, str)]
            widest = max(map(len, [column.header, *texts]))
            sheet.column_dimensions[get_column_letter(index)].width = min(max(widest + 3, 11), 100)
            header = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", column.header))
            header.data_type, header.font = "s", Font(bold=True)
            headers.append(header)
        sheet.append(headers)
    content = io.BytesIO()
    book.save(content)
    return content


def _rows_xml(table: Table) -> bytes:
    from openpyxl.utils import get_column_letter

    letters = [get_column_letter(index + 1) for index in range(len(table.columns))]
    parts = []
    for number, row in enumerate(table.rows(), start=2):
        cells = zip(letters, row, strict=True)
        parts.append(f'<row r="{number}">')
        parts += [
            _cell_xml(f"{letter}{number}", each) for letter, each in cells if each is not None
        ]
        parts.append("</row>")
    return _NOT_IN_XML.sub("\ufffd", "".join(parts)).encode()


def _cell_xml(place: str, value: Cell) -> str:
    if isinstance(value, str):  # an inline string is never a formula
        text = escape(value, quote=False)
        return f'<c r="{place}" t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
    if isinstance(value, bool):
        return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
    return f'<c r="{place}"><v>{value}</v></c>'
