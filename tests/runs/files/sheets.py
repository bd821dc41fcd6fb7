"""Small files, made the way that spreadsheet programs make them."""

import csv
import io
import re
import zipfile

import openpyxl
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS


def as_csv(rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def csv_rows(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def as_xlsx(rows, formats=(), **more_sheets):
    """`formats` maps a cell of the first sheet, such as B2, to its number format."""
    workbook = openpyxl.Workbook()
    for sheet, its_rows in [
        (workbook.active, rows),
        *((workbook.create_sheet(t), r) for t, r in more_sheets.items()),
    ]:
        for row in its_rows:
            sheet.append(row)
    for cell, number_format in dict(formats).items():
        workbook.active[cell].number_format = number_format
    return saved(workbook)


def as_typed_xlsx(text):
    """The workbook that typing these lines into a spreadsheet gives."""
    lines = (line.split(",") for line in text.splitlines())
    return as_xlsx(
        [[float(it) if re.fullmatch(r"-?\d+(\.\d+)?", it) else it or None for it in line] for line in lines]
    )


def merged(content, *ranges):
    workbook = openpyxl.load_workbook(io.BytesIO(content))
    for cells in ranges:
        workbook.active.merge_cells(cells)
    return saved(workbook)


def saved(workbook):
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def with_sheet_xml(content, old, new, part="xl/worksheets/sheet1.xml", added=()):
    """The workbook with a piece of its XML replaced."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()} | dict(added)
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    changed = io.BytesIO()
    with zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name, xml in parts.items():
            target.writestr(name, xml)
    return changed.getvalue()


def with_strings(content, items):
    listed = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
    strings = {"xl/sharedStrings.xml": f'<sst xmlns="{SHEET_MAIN_NS}">{items}</sst>'}
    return with_sheet_xml(content, b"</Types>", listed.encode(), "[Content_Types].xml", strings)
