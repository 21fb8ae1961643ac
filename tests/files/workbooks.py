"""Workbooks written by libraries other than the one that reads them."""

import openpyxl
import xlwt
from odf import namespaces, opendocument, table, text

CALCEXT = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"
namespaces.nsdict[CALCEXT] = "calcext"


def save_workbook(path, sheets, merges=()):
    """Each merge is (first row, last row, first column, last column) on every sheet, counted from 0."""
    if path.suffix == ".ods":
        book = opendocument.OpenDocumentSpreadsheet()
        for title, rows in sheets.items():
            book.spreadsheet.addElement(_ods_sheet(title, rows, merges))
    elif path.suffix == ".xls":
        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if cell is not None:
                        sheet.write(row, column, cell)
            sheet.merged_ranges.extend(merges)
    else:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for cells in rows:
                sheet.append(list(cells))
            for top, bottom, left, right in merges:
                sheet.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1)
    book.save(path)
    return path


def _ods_sheet(title, rows, merges):
    sheet = table.Table(name=title)
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merges}
    for row, cells in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for column, cell in enumerate(cells or [None]):
            down, across = spans.get((row, column), (1, 1))
            given = {"numberrowsspanned": down, "numbercolumnsspanned": across}
            if isinstance(cell, int | float):
                given |= {"valuetype": "float", "value": cell}
            elif cell:
                given["valuetype"] = "string"
            line.addElement(element := table.TableCell(**given))
            if cell == "#REF!":  # as LibreOffice writes an error
                element.setAttribute("stringvalue", "")
                element.setAttrNS(CALCEXT, "value-type", "error")
            if cell not in (None, ""):
                element.addElement(text.P(text=str(cell)))
    return sheet
