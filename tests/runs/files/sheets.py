"""Small files, made the way that spreadsheet programs make them."""

import csv
import io
import zipfile

import openpyxl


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


def saved(workbook):
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def with_sheet_xml(content, old, new):
    """The workbook with a piece of its first sheet's XML replaced."""
    changed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            part = source.read(name)
            if name == "xl/worksheets/sheet1.xml":
                assert old in part
                part = part.replace(old, new)
            target.writestr(name, part)
    return changed.getvalue()
