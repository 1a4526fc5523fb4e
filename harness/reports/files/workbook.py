"""Writes `report.xlsx`. No cell is ever a formula."""

import io
from typing import Any

import xlsxwriter

from harness.reports.model.report import Report
from harness.reports.model.sheets import Remark

_A4 = 9
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13},
    "strong": {"bold": True},
    "head": {"bold": True, "bottom": 1, "text_wrap": True, "valign": "top", "bg_color": "#EEF1F4"},
    "plain": {},
    "right": {"align": "right"},
}


def workbook(report: Report) -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as file:
        styles = {name: file.add_format(style) for name, style in _STYLES.items()}
        for content in report.sheets:
            sheet = file.add_worksheet(content.name)
            sheet.set_paper(_A4)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            for column, width in enumerate(content.widths):
                sheet.set_column(column, column, width)
            for row, (values, style) in enumerate(content.rows):
                for column, value in enumerate(values):
                    if isinstance(value, bool):
                        value = report.words("page.yes" if value else "page.no")
                    look = styles["plain" if isinstance(value, Remark) else style]
                    _write_cell(sheet, row, column, value, look)
                if style == "head" and content.frozen_columns is not None:
                    sheet.freeze_panes(row + 1, content.frozen_columns)
                if style == "head" and content.has_filter:
                    sheet.autofilter(row, 0, len(content.rows) - 1, len(values) - 1)
    return output.getvalue()


def _write_cell(sheet: Any, row: int, column: int, value: object, look: object) -> None:
    if isinstance(value, int | float):
        sheet.write_number(row, column, value, look)
    elif value:
        # XlsxWriter would copy text that looks like <r>…</r> into the file as markup.
        text = f"{value} " if str(value).startswith("<r>") else str(value)
        sheet.write_string(row, column, text, look)
