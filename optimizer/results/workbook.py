"""results.xlsx: one sheet for each table."""

import io
import re
from collections.abc import Iterable
from typing import Any

from optimizer.results.table import Cell, Table

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def workbook_bytes(tables: Iterable[Table]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for table in tables:
        sheet = book.create_sheet(table.name)
        sheet.freeze_panes = "A2"
        for index, column in enumerate(table.columns, start=1):
            texts = [value for value in column.values if isinstance(value, str)]
            widest = max(map(len, [column.header, *texts]))
            sheet.column_dimensions[get_column_letter(index)].width = min(max(widest + 3, 11), 100)
        headers = [_text_cell(sheet, column.header) for column in table.columns]
        for header in headers:
            header.font = Font(bold=True)
        sheet.append(headers)
        for row in table.rows():
            sheet.append([_text_cell(sheet, each) if _needs_care(each) else each for each in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _needs_care(value: Cell) -> bool:
    """Whether openpyxl would take this text for a formula or an error code, or refuse it."""
    return isinstance(value, str) and (value.startswith(("=", "#")) or not value.isprintable())


def _text_cell(sheet: Any, text: Cell) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(text)))
    cell.data_type = "s"
    return cell
